"""The priced problems of many classes of structure, solved together.

For each m² of a class, in state s before the work of year t,

    V_t(s) = min(W_t(s), min over the treatments a that suit s of price_t(a) · cost(a) + W_t(a(s)))
    W_t(s) = E[α^(t+1) · yearly_cost(s′) + surcharge_(t+1)(s′) + V_(t+1)(s′)],

where s′ is s after a year's deterioration, and V is 0 at the end. All is discounted to now.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bridgeopt._arrays import Integers
from bridgeopt._kernels import structure_recursion
from bridgeopt.errors import require
from bridgeopt.model.components import StructureDecline
from bridgeopt.model.distributions import Floats
from bridgeopt.structure.states import SIZES, StructureStates, components_of

LANES = 8
_PLACES_WORTH_A_THREAD = 1000 * LANES
BARRED = 1e20  # the price of what cannot be paid for
MAX_TABLE_BYTES = 6_000_000_000


@dataclass(frozen=True, eq=False)
class Classes:
    """By class. A *term* is a row of prices by year, and a *group* a row of surcharges."""

    layout: Integers
    pace: Floats
    yearly_cost: Floats  # (classes, ratings)
    unit_cost: Floats  # (classes, treatments)
    term: Integers  # (classes, treatments)
    group: Integers


class Arrivals(NamedTuple):
    """Area that joins a class, in a state, before the work of a year."""

    class_: Integers
    year: Integers
    state: Integers
    mass: Floats


class Charges(NamedTuple):
    discount: Floats  # (years + 1,)
    price: np.ndarray  # (terms, years): what a dollar of a project costs
    surcharge: np.ndarray  # (groups, years + 1, 2): on area that is not good, and that is poor


class Solved(NamedTuple):
    value: Floats  # by block
    started: np.ndarray  # (blocks, terms, years): the cost of the projects begun
    shares: np.ndarray  # (blocks, years + 1, 2, LANES): area that is not good, and that is poor
    kept: np.ndarray  # (kept years, places): W; see `Blocks.place`


class Blocks:
    """Classes of one layout, LANES to a block, in the arrays that the kernel reads.

    In a row of `Solved.kept`, a class's value in a state is at `place[class] + LANES * state`.
    """

    def __init__(
        self,
        states: StructureStates,
        decline: StructureDecline,
        classes: Classes,
        arrivals: Arrivals,
        years: int,
    ) -> None:
        self.years = years
        layouts = sorted(set(classes.layout.tolist()), key=lambda layout: -SIZES[layout])
        members = [np.flatnonzero(classes.layout == layout) for layout in layouts]
        self.slot = np.empty(len(classes.layout), np.int64)  # block × LANES + lane
        class_at: Integers = np.empty(0, np.int64)
        for own in members:
            self.slot[own] = len(class_at) + np.arange(len(own))
            class_at = np.r_[class_at, own, own[-1:].repeat(-len(own) % LANES)]
        class_at = class_at.reshape(-1, LANES)
        layout = classes.layout[class_at[:, 0]]
        size, first = SIZES[layout], states.first[layout]
        offset = size.cumsum() - size
        counts = [len(components_of(own)) for own in layout]
        self.shape = np.column_stack([counts, size, first, offset]).astype("i4")
        self.places = int(size.sum()) * LANES
        self.place = LANES * (offset - first)[self.slot // LANES] + self.slot % LANES
        self.lowest, self.first_move = states.lowest, states.first_move
        own_first = states.first[states.layout[states.moves[:, 0]]]
        self.moves = (states.moves - np.outer(own_first, [1, 0, 1])).astype(np.int32)

        def by_lane(values: np.ndarray, kind: type) -> np.ndarray:
            return np.ascontiguousarray(np.moveaxis(values[class_at], 1, -1), kind)

        falls, self.kinds = _falls(decline, classes)
        self.falls = by_lane(falls, np.float32)
        self.yearly_cost = by_lane(classes.yearly_cost, np.float32)
        # Work that is free must still be barred where nothing may pay for it.
        self.unit_cost = by_lane(np.maximum(classes.unit_cost, 1e-9), np.float32)
        self.term, self.group = by_lane(classes.term, np.int32), by_lane(classes.group, np.int32)

        block, lane = np.divmod(self.slot[arrivals.class_], LANES)
        state, year = arrivals.state - first[block], arrivals.year
        require(((state >= 0) & (state < size[block]) & (year >= 0)).all(), "a start is unknown")
        span = LANES * int(size.max())
        keys = ((block * years + year) * span + state * LANES + lane)[year < years]
        keys, merged = np.unique(keys, return_inverse=True)
        self.arrival_mass = np.bincount(merged, arrivals.mass[year < years]).astype(np.float64)
        self.arrival_at = (keys % span).astype(np.int32)
        cells = np.arange(len(size) * years + 1)
        self.first_arrival = np.searchsorted(keys // span, cells).astype(np.int32)

    def solve(self, charges: Charges, threads: int, *, kept_years: int = 0) -> Solved:
        """With `kept_years` the values of those years are kept, and the policy is not followed."""
        count, years = len(self.shape), self.years
        require(
            len(charges.discount) == years + 1
            and charges.price.shape[1] == years >= kept_years
            and charges.surcharge.shape[1:] == (years + 1, 2)
            and 0 <= self.term.min() <= self.term.max() < len(charges.price)
            and 0 <= self.group.min() <= self.group.max() < len(charges.surcharge),
            "the prices do not fit the classes",
        )
        size = 4 * kept_years * self.places
        require(
            size <= MAX_TABLE_BYTES,
            f"this program needs about {size / 1e9:.0f} GB; the limit is "
            f"{MAX_TABLE_BYTES / 1e9:g}. Use a shorter horizon, or fewer funds and targets",
        )
        followed = 0 if kept_years else count
        solved = Solved(
            np.zeros(count),
            np.zeros((followed, *charges.price.shape)),
            np.zeros((followed, years + 1, 2, LANES), np.float32),
            np.empty((kept_years, self.places), np.float32),
        )
        room = structure_recursion.scratch_bytes(self.shape[:, 1].max(), years)
        typed = Charges(*map(np.ascontiguousarray, charges, (np.float64, np.float32, np.float32)))
        threads = max(min(threads, count, self.places // _PLACES_WORTH_A_THREAD), 1)
        structure_recursion.solve(self, typed, solved, np.empty((threads, room), np.uint8))
        return solved


def _falls(decline: StructureDecline, classes: Classes) -> tuple[Floats, int]:
    """Each class's steps with its own components first, and the number of kinds of year."""
    bad_chance, drops = decline.steps(classes.pace)
    falls = np.zeros(drops.shape)
    for layout in set(classes.layout.tolist()):
        own, components = classes.layout == layout, components_of(layout)
        falls[own, :, : len(components)] = drops[own][:, :, components]
    falls[:, :, 0] *= np.column_stack([1 - bad_chance, bad_chance])[..., None, None]
    return falls, 1 + bool(bad_chance.any())
