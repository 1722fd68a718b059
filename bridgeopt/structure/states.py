"""The states of whole structures, and what each treatment does to them.

A *layout* is a set of components, as bits in the order of COMPONENTS. One with c components has 10ᶜ
states, whose digits are the components' ratings: 746 is a deck at 7 on a superstructure at 4 and a
substructure at 6. The layouts' states are numbered one after another.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bridgeopt._arrays import Integers
from bridgeopt.model.components import COMPONENTS, StructureDecline
from bridgeopt.model.distributions import Floats
from bridgeopt.model.ratings import RATINGS
from bridgeopt.model.structures import ABSENT, lowest_rating
from bridgeopt.model.treatments import LOWEST, Treatment

LAYOUTS = 1 << len(COMPONENTS)
_HAS = (np.arange(LAYOUTS)[:, None] >> np.arange(len(COMPONENTS)) & 1).astype(bool)
SIZES = RATINGS ** _HAS.sum(axis=1)
STRIDES = _HAS * RATINGS ** np.maximum(_HAS[:, ::-1].cumsum(axis=1)[:, ::-1] - 1, 0)


def layout_of(ratings: NDArray[np.int8]) -> Integers:
    return (ratings != ABSENT) @ (1 << np.arange(len(COMPONENTS)))


def components_of(layout: int) -> Integers:
    return np.flatnonzero(_HAS[layout])


class StructureStates:
    """Tables by state: `layout`, `ratings`, `lowest`; and by state and treatment: `after`, `suits`.

    A treatment suits a state where its `when` holds and it changes something. Each such pair is
    a *move*; those of state s are rows `first_move[s]` up to `first_move[s + 1]` of `moves`,
    whose columns are the state, the treatment and the state after it. `applies` says, by layout
    and treatment, whether there is any such move.
    """

    def __init__(self, layouts: Integers, treatments: Sequence[Treatment]) -> None:
        sizes = SIZES * (np.bincount(layouts, minlength=LAYOUTS) > 0)
        self.first = np.r_[0, sizes.cumsum()]
        self.layout = np.repeat(np.arange(LAYOUTS), sizes)
        number, strides = np.arange(sizes.sum()) - self.first[self.layout], STRIDES[self.layout]
        digits = number[:, None] // np.maximum(strides, 1) % RATINGS
        self.ratings = np.where(strides > 0, digits, ABSENT).astype(np.int8)
        self.lowest = lowest_rating(self.ratings).astype(np.uint8)
        self.after = np.column_stack([self._after(one) for one in treatments]).astype(np.uint16)
        self.suits = np.column_stack([self._holds(one) for one in treatments])
        self.suits &= self.after != np.arange(len(number))[:, None]
        state, treatment = np.nonzero(self.suits)
        self.moves = np.column_stack([state, treatment, self.after[self.suits]]).astype(np.int32)
        self.applies = np.array([self.suits[self.of_layout(n)].any(0) for n in range(LAYOUTS)])
        self.first_move = np.searchsorted(state, np.arange(len(number) + 1)).astype(np.int32)

    def state_of(self, ratings: NDArray[np.int8]) -> Integers:
        layout = layout_of(ratings)
        return self.first[layout] + (STRIDES[layout] * ratings).sum(axis=-1)

    def of_layout(self, layout: int) -> slice:
        return slice(self.first[layout], self.first[layout + 1])

    def _after(self, treatment: Treatment) -> Integers:
        lifted = self.ratings.copy()
        for column, name in enumerate(COMPONENTS):
            table = [treatment.lifted(name, rating) for rating in range(RATINGS)]
            lifted[:, column] = np.array([*table, ABSENT])[self.ratings[:, column]]
        return self.state_of(lifted)

    def _holds(self, treatment: Treatment) -> NDArray[np.bool_]:
        holds = np.ones(len(self.lowest), bool)
        for name, (low, high) in treatment.when.items():
            rating = self.lowest if name == LOWEST else self.ratings[:, COMPONENTS.index(name)]
            holds &= (rating == ABSENT) | ((rating >= low) & (rating <= high))
        return holds


def step_matrices(decline: StructureDecline, pace: float) -> tuple[Floats, Floats]:
    """The chance of each kind of year, and (kinds, components, from, to) for the ratings in it."""
    bad_chance, drops = decline.steps(pace)
    matrices = sum(drops[..., d, None] * np.eye(RATINGS, k=-d) for d in range(drops.shape[-1]))
    return np.array([1 - bad_chance, bad_chance]), np.asarray(matrices)


def a_year_on(chances: Floats, layout: int, steps: tuple[Floats, Floats]) -> Floats:
    """The chances of a layout's states, on the last axis, after a year with no work."""
    components, later = components_of(layout), np.zeros(chances.shape)
    for weight, matrices in zip(*steps, strict=True):
        own = chances * weight
        for component in components:
            by_rating = own.reshape(-1, RATINGS, STRIDES[layout, component])
            own = matrices[component].T @ by_rating
        later += own.reshape(chances.shape)
    return later
