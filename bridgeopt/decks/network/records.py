"""An agency's records of earlier years, matched to the decks of this year's inventory."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bridgeopt.budgeting.problem import Work
from bridgeopt.common.errors import InputError, require
from bridgeopt.common.money import format_money
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.decks import Inventory
from bridgeopt.model.inventory.history import History
from bridgeopt.model.inventory.matching import IdMatcher
from bridgeopt.model.projects.commitment import Commitment
from bridgeopt.model.projects.payments import total
from bridgeopt.model.projects.project import Project
from bridgeopt.model.projects.reconciling import year_after
from bridgeopt.model.projects.rows import Actions, RowReader, some
from bridgeopt.model.projects.work_done import WorkDone

UNRATED = -1
_LONGEST_MEMORY = 100  # years
_INSPECTION_YEARS = 2


@dataclass(frozen=True, eq=False)
class MatchedRecords:
    """What a run is given of the past. `year` is the calendar year of year 0, where known.

    `work` and `commitments` are as they were given, and not yet reconciled.
    """

    history: History | None = None
    work: WorkDone = WorkDone()
    year: int | None = None
    commitments: Sequence[Commitment] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        inventory: Inventory,
        history: History | None,
        work: WorkDone | None,
        start_year: int | None,
        commitments: Sequence[Commitment] = (),
    ) -> "MatchedRecords":
        require(isinstance(inventory, Inventory), "give an Inventory; read_inventory reads a file")
        require(isinstance(history, History | None), "give a History; read_history reads files")
        require(isinstance(work, WorkDone | None), "give a WorkDone; read_work_done reads a file")
        work = WorkDone() if work is None else work
        year, warnings = start_year or inventory.source.year, []
        if history is not None and not inventory.rated:
            history = None
            warnings.append("The history is not used: it holds ratings, and the inventory β.")
        after = max(year_after(commitments, work) or 0, history.year.max() + 1 if history else 0)
        if year is not None and start_year is None:
            year = max(year, year_after(commitments, work, is_dated=True) or 0)
        elif year is None and after:
            year = int(after)
            warnings.append(
                f"The inventory gives no year, so it is taken to be of {year}, the year after the "
                "last record. Set plan.start_year if it is not."
            )
        return cls(history, work, year, commitments, tuple(warnings))

    def unseen_years(self, inventory: Inventory) -> int:
        """Work that is this recent may be newer than the inventory's inspections."""
        return _INSPECTION_YEARS + max((self.year or 0) - (inventory.source.year or 9999), 0)

    def ratings(self, inventory: Inventory) -> NDArray[np.int8]:
        """(decks, years): today's rating, then each earlier year's, or UNRATED."""
        history = self.history
        assert history is not None and self.year is not None
        is_first = (history.id[1:] != history.id[:-1]) | (history.state[1:] != history.state[:-1])
        first = np.r_[0, np.flatnonzero(is_first) + 1][: len(history)]
        matcher = IdMatcher(inventory.id, inventory.state, "deck", inventory.source.skipped)
        found = matcher.match(history.id[first], history.state[first])
        require(
            (found >= 0).any(),
            f"none of the history's {len(first):,} decks is in the inventory: their ids differ",
        )
        deck = np.repeat(found, np.diff(first, append=len(history)))
        ago = (inventory.source.year or self.year) - history.year
        is_used = (deck >= 0) & (ago > 0) & (ago <= _LONGEST_MEMORY)
        ratings = np.full((len(inventory), ago[is_used].max(initial=0) + 2), UNRATED, np.int8)
        ratings[deck[is_used], ago[is_used]] = history.rating[is_used]
        ratings[:, 0] = inventory.rating
        return ratings


def deck_reader(
    records: MatchedRecords, inventory: Inventory, config: Config, action_names: tuple[str, ...]
) -> RowReader:
    """`action_names` start with doing nothing, so an action's number is one more than its place."""
    names = action_names[1:]
    aliases = {str(number): name for number, name in enumerate(names, 1)} | {"replace": names[-1]}
    matcher = IdMatcher(inventory.id, inventory.state, "deck", inventory.source.skipped)
    actions = Actions(names, config.actions, aliases)
    return RowReader(
        matcher, inventory.area_m2, actions, records.year or 0, config.program.inflation
    )


def past_work(past: Sequence[Project], reader: RowReader, notes: list[str]) -> Work:
    """The past work on the planned decks, with years that count from now and no costs."""
    start, years = reader.start_year, {}
    for one in (one for one in past if one.asset >= 0 and one.is_work):
        try:
            require(
                one.year < start,
                f"year {one.year} is not before the plan's first, {start}. A run's work_done.csv "
                "is for the next year's; give coming work as commitments, or set plan.start_year",
            )
            if one.treatment < 0:
                raise InputError(reader.actions.why_not(one.action))
            require(
                (one.asset, one.year - start) not in years, "the deck has work twice in that year"
            )
        except InputError as error:
            raise InputError(f"{one.place}: {error}") from error
        years[one.asset, one.year - start] = one.treatment
    if strays := [one for one in past if one.asset < 0]:
        owed = sum(total(one.owed_from(start)) for one in strays)
        notes.append(
            f"{len(strays):,} of {len(past):,} records of past work are of decks that are not "
            f"planned here ({some(one.id for one in strays)})"
            + (f"; the {format_money(owed)} still owed on them is not counted." if owed else ".")
        )
    deck, year = np.array(list(years), np.int64).reshape(-1, 2).T
    action, zeros = np.array(list(years.values()), np.int64), 0 * deck
    return Work(deck, year, action, zeros * 0.0, zeros + 1, zeros, zeros)
