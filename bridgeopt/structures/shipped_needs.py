"""What scour, posting and closure cost. Every figure is an assumption; docs/needs.md has why."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bridgeopt.common.arrays import Floats, Mask
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.structure.needs import CLOSURE, POSTING, SCOUR, Needs
from bridgeopt.model.structure.shipped import shipped_treatments
from bridgeopt.model.structure.treatments import Treatment

_REPLACEMENTS = ("bridge replacement", "culvert replacement")
CLEARED_BY = {
    SCOUR: ("scour countermeasures", *_REPLACEMENTS),
    POSTING: ("superstructure replacement", *_REPLACEMENTS),
    CLOSURE: _REPLACEMENTS,
}
CRITICAL_CHANCE = 1e-3
CHANCE_BY_SCOUR_RATING = {2: 5e-3, 1: 2e-2, 0: 2e-2}
UNAPPRAISED, UNAPPRAISED_CHANCE = ("unknown foundation", "not evaluated"), 3e-4
DAYS_OUT_AFTER_FAILURE = 183
CAR_DOLLARS_PER_KM, TRUCK_DOLLARS_PER_KM = 0.8, 1.3  # driving and time together
SHORTEST_DETOUR_KM, LONGEST_DETOUR_KM = 1, 30
TRUCKS_TURNED_AWAY = 0.1
TRIPS_AFTER_CLOSURE = 0.5
SOUND_FROM = 6
MOST_LOSS_OF_REBUILDING = 0.25  # in a year
_IF_UNKNOWN = {
    "detour_km": (5.0, "detour, which is taken as 5 km"),
    "traffic": (200.0, "traffic count, which is taken as 200 vehicles a day"),
    "truck_share": (0.05, "share of trucks, which is taken as 5%"),
}


class Risk(NamedTuple):
    """One need, for every structure. Where either array is 0, the structure does not carry it."""

    chance: Floats
    consequence: Floats


def shipped_risk(name: str, structures: Structures, treatments: Sequence[Treatment]) -> Risk:
    return _RISKS[name](structures, _rebuilding(structures, treatments))


def _scour(structures: Structures, rebuilding: Floats) -> Risk:
    scour = structures.scour
    chance = np.select(
        [*(structures.scour_rating == rating for rating in CHANCE_BY_SCOUR_RATING)]
        + [scour == "critical", np.isin(scour, UNAPPRAISED)],
        [*CHANCE_BY_SCOUR_RATING.values(), CRITICAL_CHANCE, UNAPPRAISED_CHANCE],
    )
    cars, trucks = _daily_detour_costs(structures)
    # Those whom a posting or a closure turns away lose nothing more by a failure.
    trucks = trucks * (1 - TRUCKS_TURNED_AWAY * (structures.status == "posted"))
    users = (cars + trucks) * (structures.status != "closed")
    return Risk(chance, rebuilding + users * DAYS_OUT_AFTER_FAILURE)


def _posting(structures: Structures, rebuilding: Floats) -> Risk:
    _, trucks = _daily_detour_costs(structures)
    return _certain(structures.status == "posted", trucks * TRUCKS_TURNED_AWAY, rebuilding)


def _closure(structures: Structures, rebuilding: Floats) -> Risk:
    daily = np.add(*_daily_detour_costs(structures)) * TRIPS_AFTER_CLOSURE
    return _certain(structures.status == "closed", daily * ~_is_sound(structures), rebuilding)


def _is_sound(structures: Structures) -> Mask:
    """If it is closed, the cause lies elsewhere, as in a lost road. A new one would not open it."""
    has_failing_foundation = np.isin(structures.scour_rating, list(CHANCE_BY_SCOUR_RATING))
    return (structures.lowest >= SOUND_FROM) & ~has_failing_foundation


_RISKS: dict[str, Callable[[Structures, Floats], Risk]] = {
    SCOUR: _scour,
    POSTING: _posting,
    CLOSURE: _closure,
}


def _certain(is_carried: Mask, daily: Floats, rebuilding: Floats) -> Risk:
    """A loss far above the cost of ending it comes from a count that is out of date."""
    most = np.where(rebuilding > 0, MOST_LOSS_OF_REBUILDING * rebuilding, np.inf)
    return Risk(is_carried.astype(float), np.minimum(365 * daily, most))


def _known(structures: Structures, column: str) -> Floats:
    return np.nan_to_num(getattr(structures, column), nan=_IF_UNKNOWN[column][0])


def _daily_detour_costs(structures: Structures) -> tuple[Floats, Floats]:
    """For all cars, and for all trucks. Any road has at least one of each in a day."""
    km = _known(structures, "detour_km").clip(SHORTEST_DETOUR_KM, LONGEST_DETOUR_KM)
    traffic = _known(structures, "traffic")
    trucks = np.maximum(traffic * _known(structures, "truck_share"), 1)
    cars = np.maximum(traffic - trucks, 1)
    return cars * km * CAR_DOLLARS_PER_KM, trucks * km * TRUCK_DOLLARS_PER_KM


def _rebuilding(structures: Structures, treatments: Sequence[Treatment]) -> Floats:
    def least_cost(component: str) -> Floats:
        def rebuilds(one: Treatment) -> bool:
            return one.work_type == "reconstruction" and component in one.sets

        found = list(filter(rebuilds, treatments)) or filter(rebuilds, shipped_treatments())
        return np.min([one.project_cost(structures.area_m2) for one in found], axis=0)

    cost = np.where(structures.is_culvert, least_cost("culvert"), least_cost("substructure"))
    return cost * np.nan_to_num(structures.cost_factor, nan=1.0)


def crossing_traffic(structures: Structures, needs: Needs) -> Floats:
    """The traffic that still crosses each structure, which is all that its weight may count.

    The loss of the others is in a need already.
    """
    traffic, posted = structures.traffic.copy(), needs.carriers(POSTING)
    traffic[posted] *= 1 - TRUCKS_TURNED_AWAY * _known(structures, "truck_share")[posted]
    traffic[needs.is_rebuilt_only] = 0
    return traffic


def shipped_notes(structures: Structures, carriers: dict[str, Mask]) -> list[str]:
    """How unknown values were taken, given who carries each of the shipped needs in use."""
    counted = []
    if SCOUR in carriers:
        appraised = ("critical", "stable", "protected", "no water")
        counted += [
            (
                carriers[SCOUR] & np.isin(structures.scour, UNAPPRAISED),
                "Structures with an unknown foundation or no scour appraisal: {:,}. Each is given "
                f"a chance of failure of {UNAPPRAISED_CHANCE * 1e4:g} in 10,000 a year.",
            ),
            (
                ~np.isin(structures.scour, (*appraised, *UNAPPRAISED)),
                "Structures whose scour code is blank or unknown: {:,}. They carry no scour risk.",
            ),
        ]
    if CLOSURE in carriers:
        counted.append(
            (
                (structures.status == "closed") & _is_sound(structures),
                f"Closed structures rated {SOUND_FROM} or better: {{:,}}. Their closure is given "
                "no cost, since its cause is probably not the structure.",
            )
        )
    has_any = np.logical_or.reduce([np.zeros(len(structures), bool), *carriers.values()])
    for column, (_, words) in _IF_UNKNOWN.items():
        is_unknown = has_any & np.isnan(getattr(structures, column))
        counted.append((is_unknown, f"Structures with a need but no {words}: {{:,}}."))
    counted.append(
        (
            has_any & (structures.detour_km > LONGEST_DETOUR_KM),
            f"Structures with a need and a detour over {LONGEST_DETOUR_KM} km, or no way around: "
            f"{{:,}}. Their detour counts as {LONGEST_DETOUR_KM} km.",
        )
    )
    return [words.format(is_counted.sum()) for is_counted, words in counted if is_counted.any()]
