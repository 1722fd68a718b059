"""An agency's structures, arranged for any budget."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bridgeopt._arrays import Integers
from bridgeopt.model.columns import Mask
from bridgeopt.model.components import StructureDecline
from bridgeopt.model.distributions import Floats
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM
from bridgeopt.model.structures import Structures
from bridgeopt.model.treatments import Treatment
from bridgeopt.structure.states import StructureStates

NOT_GOOD, POOR = range(2)
COUNTED_BELOW = np.array([GOOD_FROM, FAIR_FROM])  # the rating, for each of those
LEAST_WEIGHT, MOST_WEIGHT = 0.5, 4.0
USUAL_TRAFFIC, DOUBLING_DETOUR_KM, LONGEST_DETOUR_KM = 20_000, 10, 50
_PACE_EDGES = (1 / 1.2, 1.2)


class Measure(NamedTuple):
    """The share of some structures' area that is NOT_GOOD, or that is POOR."""

    structures: Mask
    kind: int


@dataclass(frozen=True, eq=False)
class Network:
    """Arrays are by structure, from the busiest down and then by id; `order` gives each one's row.

    `measures` are the whole network's poor share, and then each target's. `payers` has, by
    structure and treatment, a bit for each fund that may pay.
    """

    order: Integers
    states: StructureStates
    decline: StructureDecline
    treatments: tuple[Treatment, ...]
    condition_cost: Floats  # by rating
    discount: Floats
    horizon: int
    state: Integers
    area_m2: Floats
    measured_m2: Floats  # the area that shares count, which is nearly always the same
    cost_factor: Floats
    weight: Floats
    pace: Floats
    pace_spread: Floats
    nhs: Mask
    measures: tuple[Measure, ...]
    payers: np.ndarray
    seed: int

    def __len__(self) -> int:
        return len(self.order)

    @property
    def years(self) -> int:
        return len(self.discount) - 1

    @cached_property
    def layout(self) -> Integers:
        return self.states.layout[self.state]

    @cached_property
    def project_cost(self) -> Floats:
        """(structures, treatments)."""
        unit, fixed = np.transpose([(one.cost, one.fixed_cost) for one in self.treatments])
        return (self.area_m2[:, None] * unit + fixed) * self.cost_factor[:, None]

    @cached_property
    def membership(self) -> Integers:
        """A bit for each measure that counts the structure."""
        return np.sum([one.structures << bit for bit, one in enumerate(self.measures)], axis=0)

    @cached_property
    def pace_classes(self) -> tuple[Integers, Floats]:
        """Slow, usual or fast, which is all that decisions see of a pace; and each class's mean."""
        usual = np.average(self.pace, weights=self.area_m2)
        number = np.searchsorted(_PACE_EDGES, self.pace / usual)
        area = np.bincount(number, self.area_m2)
        means = np.bincount(number, self.area_m2 * self.pace) / np.maximum(area, 1e-300)
        return number, np.where(area > 0, means, usual)


def tie_order(structures: Structures) -> Integers:
    by_name = np.lexsort((structures.state.astype(str), structures.id.astype(str)))
    return by_name[np.argsort(-np.nan_to_num(structures.traffic[by_name]), kind="stable")]


def traffic_weights(structures: Structures) -> Floats:
    """An assumption. It uses no average of the network, so a selection changes no weight."""
    detour = np.minimum(np.nan_to_num(structures.detour_km), LONGEST_DETOUR_KM)
    users = structures.traffic * (1 + detour / DOUBLING_DETOUR_KM)
    weight = np.minimum(LEAST_WEIGHT + np.sqrt(users / USUAL_TRAFFIC), MOST_WEIGHT)
    return np.nan_to_num(weight, nan=1.0)
