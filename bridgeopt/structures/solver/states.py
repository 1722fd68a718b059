"""The ratings of whole structures as numbered states, and what each treatment does to them.

A *layout* is a set of components, as bits in the order of COMPONENTS. One with c components has 10ᶜ
states, whose digits are the components' ratings: 746 is a deck at 7 on a superstructure at 4 and a
substructure at 6. The layouts' states are numbered one after another.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bridgeopt.common.arrays import Floats, Integers, Mask
from bridgeopt.model.inventory.structures import ABSENT, lowest_rating
from bridgeopt.model.ratings import FAIR_FROM, RATINGS
from bridgeopt.model.structure.components import COMPONENTS, StructureDecline
from bridgeopt.model.structure.treatments import LOWEST, Treatment

LAYOUTS = 1 << len(COMPONENTS)
HAS = (np.arange(LAYOUTS)[:, None] >> np.arange(len(COMPONENTS)) & 1).astype(bool)
SIZES = RATINGS ** HAS.sum(axis=1)
STRIDES = HAS * RATINGS ** np.maximum(HAS[:, ::-1].cumsum(axis=1)[:, ::-1] - 1, 0)
CHANGES = np.array([0, -1, -2, 1])  # of a rating in a year, in the order of their chances


def layout_of(ratings: NDArray[np.int8]) -> Integers:
    return (ratings != ABSENT) @ (1 << np.arange(len(COMPONENTS)))


def components_of(layout: int) -> Integers:
    return np.flatnonzero(HAS[layout])


class StructureStates:
    """Tables by state: `layout`, `ratings`, `lowest` and `is_poor`; and by state and treatment:

    after      the state after the work
    holds      its `when` holds
    suits      that, and it lifts a rating or slows a component that the structure has

    `applies` says, by layout and treatment, whether it could ever be of use.
    """

    def __init__(self, layouts: Integers, treatments: Sequence[Treatment]) -> None:
        sizes = SIZES * (np.bincount(layouts, minlength=LAYOUTS) > 0)
        self.first = np.r_[0, sizes.cumsum()]
        self.layout = np.repeat(np.arange(LAYOUTS), sizes)
        number, strides = np.arange(sizes.sum()) - self.first[self.layout], STRIDES[self.layout]
        digits = number[:, None] // np.maximum(strides, 1) % RATINGS
        self.ratings = np.where(strides > 0, digits, ABSENT).astype(np.int8)
        self.lowest = lowest_rating(self.ratings).astype(np.uint8)
        self.is_poor = (self.lowest < FAIR_FROM).astype(np.uint8)
        self.after = np.column_stack([self._after(one) for one in treatments]).astype(np.uint16)
        self.holds = np.column_stack([self._holds(one) for one in treatments])
        slows = HAS @ np.array([[name in one.slows for one in treatments] for name in COMPONENTS])
        lifts = self.after != np.arange(len(number))[:, None]
        self.suits = self.holds & (lifts | slows[self.layout])
        only_clears = np.array([not (one.sets or one.raises or one.slows) for one in treatments])
        used = [self.suits[self.of_layout(layout)].any(axis=0) for layout in range(LAYOUTS)]
        self.applies = np.array(used) | only_clears
        for_needs = np.array([one.also_for_needs for one in treatments])
        self._holds_for_a_need = (self.holds | for_needs) & self.applies[self.layout]

    def state_of(self, ratings: NDArray[np.int8]) -> Integers:
        layout = layout_of(ratings)
        return self.first[layout] + (STRIDES[layout] * ratings).sum(axis=-1)

    def of_layout(self, layout: int) -> slice:
        return slice(self.first[layout], self.first[layout + 1])

    def may_order(self, clears_a_need: bool) -> Mask:
        """By state and treatment. Work that clears a need is of use even if it lifts nothing."""
        return self._holds_for_a_need if clears_a_need else self.suits

    def may_start(self, clears_a_need: bool) -> Mask:
        """By state and treatment: where an order that is due does not lapse."""
        return self._holds_for_a_need if clears_a_need else self.holds

    def _after(self, treatment: Treatment) -> Integers:
        lifted = self.ratings.copy()
        for column, name in enumerate(COMPONENTS):
            table = [treatment.lifted(name, rating) for rating in range(RATINGS)]
            lifted[:, column] = np.array([*table, ABSENT])[self.ratings[:, column]]
        return self.state_of(lifted)

    def _holds(self, treatment: Treatment) -> Mask:
        holds = np.ones(len(self.lowest), bool)
        for name, (low, high) in treatment.when.items():
            rating = self.lowest if name == LOWEST else self.ratings[:, COMPONENTS.index(name)]
            holds &= (rating == ABSENT) | ((rating >= low) & (rating <= high))
        return holds


def yearly_changes(
    decline: StructureDecline, paces: Floats, slowing: Floats
) -> tuple[Floats, Floats]:
    """The chances of a quiet and a bad year, and of each of CHANGES in them.

    `slowing` is (profiles, components), factors on the chances of falling. The shapes are
    (paces, 2) and (paces, profiles, 2, components, ratings, changes).
    """
    bad_chance, usual = decline.changes(paces)
    changes = np.repeat(usual[:, None], len(slowing), axis=1)
    spared = changes[..., 1:3] * (1 - slowing)[:, None, :, None, None]
    changes[..., 1:3] -= spared
    changes[..., 0] += spared.sum(axis=-1)
    return np.column_stack([1 - bad_chance, bad_chance]), changes


def step_matrices(changes: Floats) -> Floats:
    """(..., from, to) for the ratings, from (..., ratings, changes)."""
    return np.einsum("...rc,crs->...rs", changes, [np.eye(RATINGS, k=k) for k in CHANGES])


def a_year_on(chances: Floats, layout: int, kinds: Floats, matrices: Floats) -> Floats:
    """The chances of a layout's states, on the last axis, after a year with no work.

    `kinds` are the chances of the two kinds of year, and `matrices` (2, components, from, to).
    """
    later = np.zeros(chances.shape)
    for weight, by_component in zip(kinds, matrices, strict=True):
        if weight:
            weighted = chances * weight
            for component in components_of(layout):
                by_rating = weighted.reshape(-1, RATINGS, STRIDES[layout, component])
                weighted = by_component[component].T @ by_rating
            later += weighted.reshape(chances.shape)
    return later
