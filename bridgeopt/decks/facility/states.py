"""The states of the 1d, 3d and 4d models (sections 4.1.2 and 4.3.1)."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from bridgeopt._kernels.decks import state_index
from bridgeopt.common.errors import check_whole, require
from bridgeopt.decks.facility.grid import Grid, Int32s
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.plan_options import check_state_model

MAX_POLICY_BYTES = 1_500_000_000
MAX_ROWS = 500_000
UNKNOWN = -1


def _indexes(values: ArrayLike) -> Int32s:
    return np.ascontiguousarray(values, dtype=np.int32)


class StateSpace:
    """The states of one deck, and the tables that lead from each to the next.

    A state is a pair (row, bin). The *bin* is the deck's β on `grid`. On a split grid it also says
    whether the deck has *just fallen*: whether its rating is below last year's. The *row* numbers
    what the model remembers of the deck's past, which in the 1d model is nothing:

    mode    the last action: 0 for a new or replaced deck, else the maintenance type 1…M
    years   since that action, counted up to `max_years[mode]`
    origin  4d only: the bin just before that maintenance, or when new. One that is not in
            `origins[mode]` is UNKNOWN
    usage   how often each type with `max_applications` was used in this life, as one number

    Rows that differ only in usage deteriorate alike, and share a *kind*. Rows that permit the same
    actions with the same usage share a *menu*. An *entry* is an action with the usage after it.
    Tables by action start at action 1, so their last column is replacement.

    Table                               Shape                       Holds
    first_row                           (M + 1, usages, bins + 1)   The row at 0 years, by mode,
                                                                    usage and origin. The last
                                                                    origin, and in 3d the only one,
                                                                    is UNKNOWN
    next_row                            (rows,)                     The row after a year's wait
    kind, menu, usage, years            (rows,)                     Each row's own
    kind_mode, kind_origin, kind_years  (kinds,)                    Each kind's own
    new_row                             (bins,)                     The row of a deck built in a bin
    menu_permits, menu_entry            (menus, M + 1)              Whether an action may be done,
                                                                    and its entry
    entry_action                        (entries,)                  The entry's action
    entry_row                           (entries, bins)             The row a year after an entry,
                                                                    by its origin
    """

    def __init__(
        self,
        deck: Deck,
        model: str,
        grid: Grid,
        max_years: Sequence[int],
        origins: Sequence[Sequence[int]],
    ) -> None:
        check_state_model(model)
        self.model, self.grid = model, grid
        modes = len(deck.maintenance) + 1
        require(len(max_years) == len(origins) == modes, "the states do not fit the deck's actions")
        for years in max_years:
            check_whole("the years remembered", years, model != "1d", 1000 * (model != "1d"))
        self.max_years = _indexes(max_years)
        self.origins = [sorted({int(bin_) for bin_ in bins}) for bins in origins]
        known = [bin_ for bins in self.origins for bin_ in bins]
        require(all(model == "4d" and 0 <= bin_ < grid.bins for bin_ in known), "bad origin bins")
        self._limits = [
            _binding_limit(deck, action.max_applications) for action in deck.maintenance
        ]
        self._intervals = [action.min_interval_years for action in deck.maintenance]
        self._radices = [1 if limit is None else max(limit, 1) + 1 for limit in self._limits]
        require(
            model != "1d" or (max(self._radices, default=1) == 1 and not any(self._intervals)),
            "the 1d model has no memory, so it cannot keep min_interval_years or "
            "max_applications; use the 3d or 4d model",
        )
        self._refuse_if_too_large(deck.horizon_years)
        self._lay_out_rows()
        self._lay_out_menus()

    def _refuse_if_too_large(self, horizon_years: int) -> None:
        usages = math.prod(self._radices)
        counts = [1] + [usages // radix * max(radix - 1, 1) for radix in self._radices]
        rows = sum(
            count * (len(bins) + 1) * (int(years) + 1)
            for count, bins, years in zip(counts, self.origins, self.max_years, strict=True)
        )
        size = rows * self.grid.width * horizon_years
        require(
            self.model == "1d" or (rows <= MAX_ROWS and size <= MAX_POLICY_BYTES),
            f"this model has {rows:,} histories and a policy of {size / 1e9:,.1f} GB; the limits "
            f"are {MAX_ROWS:,} and {MAX_POLICY_BYTES / 1e9:g} GB. Use a coarser step, the 3d "
            "model, or fewer limits on applications",
        )

    def _lay_out_rows(self) -> None:
        self._usages = list(itertools.product(*map(range, self._radices)))
        slots = self.grid.bins + 1 if self.model == "4d" else 1
        self.first_row = np.zeros((len(self.origins), len(self._usages), slots), np.int32)
        self.first_kind: dict[tuple[int, int], int] = {}
        rows: list[tuple[int, ...]] = []
        kinds: list[tuple[int, int, int]] = []
        for mode in range(1 if self.model == "1d" else len(self.origins)):
            ages = range(self.max_years[mode] + 1)
            for origin in (UNKNOWN, *self.origins[mode]):
                self.first_kind[mode, origin] = kind = len(kinds)
                kinds += [(mode, origin, years) for years in ages]
                for code, usage in enumerate(self._usages):
                    if not self._can_follow(mode, usage):
                        continue
                    first = len(rows)
                    self.first_row[mode, code, slice(None) if origin == UNKNOWN else origin] = first
                    rows += [(first + min(age + 1, ages[-1]), kind + age, code) for age in ages]
        self.rows = len(rows)
        self.next_row, self.kind, self.usage = map(_indexes, np.transpose(rows))
        self.kind_mode, self.kind_origin, self.kind_years = map(_indexes, np.transpose(kinds))
        self.years = self.kind_years[self.kind]
        self.new_row = self._rows_by_origin(0, 0)

    def _can_follow(self, mode: int, usage: tuple[int, ...]) -> bool:
        """A new deck has had nothing, and a maintained one has had its last action."""
        if mode == 0:
            return not any(usage)
        return self._limits[mode - 1] is None or usage[mode - 1] > 0

    def _rows_by_origin(self, mode: int, usage: int) -> Int32s:
        return _indexes(np.resize(self.first_row[mode, usage], self.grid.bins))

    def _lay_out_menus(self) -> None:
        intervals = np.array(self._intervals, int)
        rested = self.years[:, None] >= intervals
        menus, menu = np.unique(np.column_stack([self.usage, rested]), axis=0, return_inverse=True)
        self.menu = _indexes(menu.reshape(-1))
        types = len(self._limits)
        self.menu_entry = np.zeros((len(menus), types + 1), np.int32)
        self.menu_permits = np.ones((len(menus), types + 1), np.uint8)
        entries: dict[tuple[int, int], int] = {}
        for index, (code, *is_rested) in enumerate(menus.tolist()):
            for action, limit in enumerate(self._limits):
                used = np.array(self._usages[code])
                is_left = limit is None or used[action] < limit
                self.menu_permits[index, action] = is_rested[action] and is_left
                used[action] += 1
                entry = (action + 1, int(self._usage_code(used)))
                self.menu_entry[index, action] = entries.setdefault(entry, len(entries))
        self.menu_entry[:, types] = len(entries)
        self.entry_action = _indexes([action for action, _ in entries] + [types + 1])
        starts = [self._rows_by_origin(*entry) for entry in entries] + [self.new_row]
        self.entry_row = self.next_row[np.array(starts)]

    def _usage_code(self, applications: np.ndarray) -> np.ndarray:
        code = np.zeros(applications.shape[:-1], np.int64)
        for action, radix in enumerate(self._radices):
            code = code * radix + np.minimum(applications[..., action], radix - 1).astype(int)
        return code

    def row_of(
        self,
        last_action: ArrayLike = 0,
        years_since: ArrayLike = 0,
        origin_bin: ArrayLike = UNKNOWN,
        applications: ArrayLike | None = None,
        threads: int = 1,
    ) -> Int32s:
        """Rows of decks. The last axis of `applications` counts each type's uses in this life."""
        types = len(self._limits)
        mode, years = np.asarray(last_action, float), np.asarray(years_since, float)
        unknown = self.first_row.shape[2] - 1
        is_known = (np.asarray(origin_bin) >= 0) & (np.asarray(origin_bin) < unknown)
        slot = np.where(is_known, origin_bin, unknown).astype(np.int32)
        require(
            np.isin(mode, np.arange(types + 2)).all(),
            f"last_action must be 0 for a new or replaced deck, or a maintenance type to {types}",
        )
        require((years >= 0).all(), "years_since must be a number, and not negative")
        mode = np.where(mode > types, 0, mode).astype(np.int32)
        usage = np.zeros((), np.int64)
        if applications is not None or max(self._radices, default=1) > 1:
            counts = np.zeros(types) if applications is None else np.asarray(applications, float)
            require(
                counts.shape[-1:] == (types,) and (counts >= 0).all(),
                f"applications needs a count for each of the {types} maintenance types",
            )
            at_least_last = np.maximum(counts, mode[..., None] == np.arange(1, types + 1))
            usage = np.where(mode == 0, 0, self._usage_code(at_least_last))
        columns = np.broadcast_arrays(mode, usage.astype(np.int32), years, slot)
        rows = np.empty(columns[0].size, np.int32)
        flat = [column.flatten() for column in columns]
        state_index.to_rows(self, flat[0], flat[1], flat[2], flat[3], rows, threads)
        return rows.reshape(columns[0].shape)

    def rows_after(self, rows: Int32s, actions: np.ndarray, origin_bin: Int32s) -> Int32s:
        """Next year's rows. `origin_bin` is the bin before the maintenance, or the new deck's."""
        following = self.next_row[rows]
        acted = np.flatnonzero(actions > 0)
        entries = self.menu_entry[self.menu[rows[acted]], actions[acted] - 1]
        following[acted] = self.entry_row[entries, origin_bin[acted]]
        return following


def _binding_limit(deck: Deck, limit: int | None) -> int | None:
    return None if limit is None or limit > deck.horizon_years else limit
