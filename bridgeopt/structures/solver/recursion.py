"""The priced problems of many classes of structure, solved together.

A state s is the ratings and the memory. For each m² of a class, before the work of year t,

    V_t(s) = min(W_t(s), min over the treatments a that suit s of O_t(s, a, lead(a)))
    O_t(s, a, 0) = price_t(a) · cost(a) + W_t(a(s)) if a's `when` still holds, and else V_t(s)
    O_t(s, a, j) = E[charge_(t+1)(s′) + O_(t+1)(s′, a, j − 1)]
    W_t(s) = E[charge_(t+1)(s′) + V_(t+1)(s′)],

where s′ is s after a year's deterioration, and V is 0 at the end. A year's charge is the cost of
its rating and its needs, with any target's price. All is discounted to now.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from bridgeopt._kernels.structures import recursion as kernel
from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.common.errors import require
from bridgeopt.model.ratings import FAIR_FROM, RATINGS
from bridgeopt.model.structure.components import COMPONENTS, StructureDecline
from bridgeopt.structures.solver.memory import Memories
from bridgeopt.structures.solver.sheets import NONE, Moves, Sheets
from bridgeopt.structures.solver.states import components_of, yearly_changes

LANES = kernel.LANES
BARRED = 1e20
MAX_TABLE_BYTES = 6_000_000_000
_CELLS_WORTH_A_THREAD = 2000
_MOST_RUNS = 255  # a policy is kept in bytes


@dataclass(frozen=True, eq=False)
class Classes:
    """By class. A *term* is a row of prices by year, and a *group* a row of surcharges."""

    kind: Integers  # its `Sheets`
    pace: Floats
    yearly_cost: Floats  # (classes, ratings)
    need_cost: Floats  # (classes, needs)
    unit_cost: Floats  # (classes, treatments)
    term: Integers  # (classes, treatments)
    group: Integers


class Arrivals(NamedTuple):
    """Area that joins a class, in a state and with a memory, before the work of a year."""

    class_: Integers
    year: Integers
    state: Integers
    memory: Integers
    mass: Floats


class Charges(NamedTuple):
    discount: Floats  # (years + 1,)
    price: np.ndarray  # (terms, years): what a dollar of a project costs
    barrier: np.ndarray  # (terms, years): BARRED where no such project may start, and else 0
    surcharge: np.ndarray  # (groups, years + 1, 2): on area that is not good, and that is poor


class Priced(NamedTuple):
    """The last axis is the lane. `acted` and `shares` are there where the policy was followed."""

    value: Floats  # (blocks,)
    acted: np.ndarray  # (blocks, years, treatments): the area on which work starts
    shares: np.ndarray  # (blocks, years + 1, 2): area that is not good, and that is poor
    gains: np.ndarray  # the kept years' tables, one after another; see `Blocks.gains_at`
    ready_gains: np.ndarray
    sheets: np.ndarray  # (kept years, cells): the first class's values, if they were asked for


class Tail(NamedTuple):
    """Every state's value in one year. Once that `is_known`, a solve can start from there."""

    year: int = NONE
    values: np.ndarray = np.zeros(1, np.float32)
    is_known: bool = False


NO_TAIL = Tail()


class Blocks:
    """Classes of one kind, LANES to a block, in the arrays that the kernel reads.

    `slot` is each class's block × LANES + lane. A class's gain number n stands in a year's table at
    `gains_at[class] + LANES * n`, and likewise with `ready_at`.
    """

    def __init__(
        self,
        kinds: Sequence[Sheets],
        moves: Moves,
        memories: Memories,
        decline: StructureDecline,
        classes: Classes,
        arrivals: Arrivals,
        years: int,
    ) -> None:
        self.years, self.pairs, self.boxes = years, moves.pairs, _boxes()
        class_at = self._fill(kinds, classes.kind)
        self._gather(kinds, classes.kind[class_at[:, 0]])

        def by_lane(values: np.ndarray, kind: type) -> np.ndarray:
            return np.ascontiguousarray(np.moveaxis(values[class_at], 1, -1), kind)

        layout = np.array([one.layout for one in kinds])[classes.kind]
        chances, row, self.kinds = _chances(decline, memories, layout, classes.pace)
        self.has_rises = decline.has_rises
        self.chances = np.ascontiguousarray(np.moveaxis(chances[row[class_at]], 1, -1))
        self.yearly_cost = by_lane(classes.yearly_cost, np.float32)
        self.need_cost = by_lane(np.pad(classes.need_cost, ((0, 0), (0, 1))), np.float32)
        self.unit_cost = by_lane(classes.unit_cost, np.float32)
        self.term, self.group = by_lane(classes.term, np.int32), by_lane(classes.group, np.int32)
        self._admit(kinds, moves, memories, classes.kind, arrivals)

    def _fill(self, kinds: Sequence[Sheets], kind: Integers) -> Integers:
        """(blocks, LANES): each lane's class. Slow blocks come first, to even out threads."""
        self.slot = np.empty(len(kind), np.int64)
        class_at: Integers = np.empty(0, np.int64)
        for number in sorted(set(kind.tolist()), key=lambda number: -kinds[number].cells):
            members = np.flatnonzero(kind == number)
            self.slot[members] = len(class_at) + np.arange(len(members))
            class_at = np.r_[class_at, members, members[-1:].repeat(-len(members) % LANES)]
        return class_at.reshape(-1, LANES)

    def _gather(self, kinds: Sequence[Sheets], kind: Integers) -> None:
        self.steps = np.vstack([one.steps for one in kinds])
        self.decisions = np.vstack([one.decisions for one in kinds])
        self.runs = np.vstack([*(one.runs for one in kinds), np.zeros((1, 7), np.int32)])
        most = (self.decisions[:, 5] - self.decisions[:, 4]).max()
        require(most <= _MOST_RUNS, "treatments: with their lead_years they make too many choices")
        lengths = np.array([(len(one.steps), len(one.decisions), len(one.runs)) for one in kinds])
        end = lengths.cumsum(axis=0)[kind]
        first = end - lengths[kind]
        sizes = np.array([(one.cells, one.choices, one.gains, one.ready_gains) for one in kinds])
        tables = sizes[kind, 2:].cumsum(axis=0) - sizes[kind, 2:]
        tails = sizes[kind, 0].cumsum() - sizes[kind, 0]
        components = [len(components_of(kinds[number].layout)) for number in kind]
        places = (first[:, 0], end[:, 0], first[:, 1], end[:, 1], first[:, 2])
        self.shapes = np.column_stack([components, *places, sizes[kind, :2], tables, tails])
        self.shapes = np.ascontiguousarray(self.shapes, np.int64)
        self.table_size, self.ready_size = (LANES * sizes[kind, 2:].sum(axis=0)).tolist()
        self.cells = int(sizes[kind, 0].sum())
        block, lane = np.divmod(self.slot, LANES)
        self.gains_at, self.ready_at = LANES * tables[block].T + lane

    def _admit(
        self,
        kinds: Sequence[Sheets],
        moves: Moves,
        memories: Memories,
        kind: Integers,
        arrivals: Arrivals,
    ) -> None:
        arrivals = Arrivals._make(column[arrivals.year < self.years] for column in arrivals)
        states, arriving_kind = moves.states, kind[arrivals.class_]
        is_poor = states.is_poor[arrivals.state]
        entry = np.array([one.entry for one in kinds])
        sheet = entry[arriving_kind, memories.settled[arrivals.memory, is_poor], is_poor]
        is_alike = (
            states.layout[arrivals.state] == np.array([one.layout for one in kinds])[arriving_kind]
        )
        require(((sheet != NONE) & is_alike & (arrivals.year >= 0)).all(), "a start is unknown")
        block, lane = np.divmod(self.slot[arrivals.class_], LANES)
        span = LANES * max(one.cells for one in kinds)
        cell = sheet + moves.cell[arrivals.state]
        keys = (block * self.years + arrivals.year) * span + cell * LANES + lane
        keys, merged = np.unique(keys, return_inverse=True)
        # The last entry is never read. It keeps these from being empty.
        self.arrival_mass = np.r_[np.bincount(merged, arrivals.mass), 0.0]
        self.arrival_at = np.r_[keys % span, 0].astype(np.int32)
        cells = np.arange(len(self.shapes) * self.years + 1)
        self.first_arrival = np.searchsorted(keys // span, cells).astype(np.int32)

    def solve(
        self,
        charges: Charges,
        threads: int,
        *,
        kept_years: Integers | None = None,
        first_year: int = 0,
        acts: bool = True,
        keeps_sheets: bool = False,
        tail: Tail = NO_TAIL,
    ) -> Priced:
        """With `kept_years` those years' gains are kept, and the policy is not followed.

        Unless it `acts`, a structure does nothing ever after the work that is being valued. Years
        before `first_year` are not solved.
        """
        count, years = len(self.shapes), len(charges.discount) - 1
        kept = np.empty(0, np.int64) if kept_years is None else kept_years
        require(
            years == self.years == charges.price.shape[1]
            and charges.barrier.shape == charges.price.shape
            and charges.surcharge.shape[1:] == (years + 1, 2)
            and 0 <= self.term.min() <= self.term.max() < len(charges.price)
            and 0 <= self.group.min() <= self.group.max() < len(charges.surcharge)
            and (tail.year == NONE or tail.year < years and len(tail.values) == LANES * self.cells)
            and 0 <= first_year <= kept.min(initial=first_year * (kept_years is not None))
            and (not keeps_sheets or count == 1 and (kept == np.arange(len(kept))).all()),
            "the prices do not fit the classes",
        )
        followed = count * (kept_years is None)
        room = max(
            kernel.scratch_bytes(components, cells, choices * years * bool(followed))
            for components, cells, choices in self.shapes[:, [0, 6, 7]].tolist()
        )
        threads = max(min(threads, count, self.cells // _CELLS_WORTH_A_THREAD), 1)
        size = 4 * len(kept) * self.table_size + threads * room
        require(
            size <= MAX_TABLE_BYTES,
            f"this program needs about {size / 1e9:.0f} GB; the limit is "
            f"{MAX_TABLE_BYTES / 1e9:g}. Use a shorter horizon, fewer funds and targets, or "
            "treatments with less memory",
        )
        row_at = np.full(years, NONE, np.int64)
        row_at[kept] = np.arange(len(kept)) * (self.table_size // LANES)
        priced = Priced(
            np.zeros((count, LANES)),
            np.zeros((followed, years, *self.unit_cost.shape[1:]), np.float32),
            np.zeros((followed, years + 1, 2, LANES), np.float32),
            np.empty(len(kept) * self.table_size + 1, np.float32),
            np.zeros(bool(len(kept)) * self.ready_size + 1, np.float32),
            np.empty((len(kept) * keeps_sheets, self.cells), np.float32),
        )
        typed = Charges(*map(np.ascontiguousarray, charges, ("f8", "f4", "f4", "f4")))
        scratch = np.empty((threads, room), np.uint8)
        kernel.solve(self, typed, priced, tail, row_at, first_year, acts, scratch)
        return priced

    def new_tail(self, year: int) -> Tail:
        return Tail(year, np.empty(LANES * self.cells, np.float32))

    def by_class(self, by_block: np.ndarray) -> np.ndarray:
        block, lane = np.divmod(self.slot, LANES)
        return by_block[block, ..., lane]


def _chances(
    decline: StructureDecline, memories: Memories, layout: Integers, pace: Floats
) -> tuple[np.ndarray, Integers, int]:
    """Rows of (profiles, changes) with a layout's own components first; each class's row; and the
    number of kinds of year, whose chances are folded into the first component's.
    """
    pairs, row = np.unique(np.column_stack([layout, pace]), axis=0, return_inverse=True)
    kinds, changes = yearly_changes(decline, pairs[:, 1], memories.slowing)
    packed = np.zeros(changes.shape)
    for number, first in enumerate(pairs[:, 0].astype(int).tolist()):
        packed[number, :, :, : len(components_of(first))] = changes[number][
            :, :, components_of(first)
        ]
    packed[:, :, :, 0] *= kinds[:, None, :, None, None]
    by_kind = np.moveaxis(packed, 2, -1).reshape(*packed.shape[:2], -1).astype(np.float32)
    return by_kind, row.reshape(-1), 1 + bool(kinds[:, 1].any())


@cache
def _boxes() -> np.ndarray:
    """For each number of components, the rows of the kernel's `Boxes`."""
    boxes = np.zeros((len(COMPONENTS), 5, RATINGS ** len(COMPONENTS)), np.int32)
    for count, rows in enumerate(boxes, 1):
        lowest = np.indices((RATINGS,) * count).min(axis=0).reshape(-1)
        fair, edge = (np.flatnonzero(lowest >= floor) for floor in (FAIR_FROM, FAIR_FROM - 2))
        poor = np.where(lowest < FAIR_FROM, lowest, RATINGS)
        for row, values in zip(rows, (fair, edge, lowest[fair], poor[edge], poor), strict=True):
            row[: len(values)] = values
    return boxes
