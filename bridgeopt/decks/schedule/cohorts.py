"""Bridges gathered into cohorts, which differ only in costs and so share their simulations."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import require
from bridgeopt.decks.sampling import Samplers, deck_samplers
from bridgeopt.model.config import Config
from bridgeopt.model.deck.costs import FREE, CostCurve
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import LinearDecline
from bridgeopt.model.deck.distributions import support
from bridgeopt.model.inventory.decks import Inventory
from bridgeopt.model.ratings import RatingScale

Bridges = Inventory | Sequence[Deck]
Indexes = NDArray[np.intp]

MAX_BRIDGES = 50_000
MAX_COHORTS = 5_000
_LONG_AGO_YEARS = 2000.0


class Start(NamedTuple):
    """A deck in year 0: β is uniform from `beta` over `width`, or None for a new deck."""

    beta: float | None = None
    width: float = 0.0
    last_action: int = 0
    years_since: float = 0.0
    overrides: tuple[float | None, ...] = ()


class Charge(NamedTuple):
    """Dollars per m² for an action (from 0; one past the last is the terminal value).

    `shape` is the cost curve divided by `dollars`, or None where it is level.
    """

    action: int
    shape: CostCurve | None
    dollars: float


@dataclass(frozen=True, eq=False)
class Cohort:
    """Bridges that behave alike.

    The simulator fills one channel for each action with its probability, and one for each of
    `curves` with its expected height. `prices`, (members, channels), turns them into dollars.
    """

    deck: Deck
    start: Start
    scale: RatingScale | None
    members: Indexes
    curves: tuple[tuple[int, CostCurve], ...]
    prices: Floats

    @cached_property
    def samplers(self) -> Samplers:
        overrides = np.array([self.start.overrides], np.float64) if self.start.overrides else None
        return deck_samplers(self.deck, overrides)

    @cached_property
    def fingerprint(self) -> int:
        """Names its random numbers, so that they do not depend on the other bridges."""
        start = np.array(self.start[:4], np.float64)
        numbers = np.nan_to_num(np.append(self.samplers.parameters, start))
        return zlib.crc32(numbers.astype("<f4").tobytes())


@dataclass(frozen=True, eq=False)
class CohortSystem:
    """All the bridges. `place` gives each one's cohort and its row there."""

    ids: tuple[str, ...]
    states: tuple[str, ...]
    decks: tuple[Deck, ...]
    area_m2: Floats
    failure_cost: Floats
    inspection_cost: float
    scale: RatingScale | None
    cohorts: tuple[Cohort, ...]
    place: Indexes

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def discount(self) -> Floats:
        """αᵗ for t = 0…T."""
        return self.decks[0].discount_factors


def gather(bridges: Bridges, config: Config) -> CohortSystem:
    require(
        isinstance(bridges, Inventory)
        or (isinstance(bridges, Sequence) and all(isinstance(deck, Deck) for deck in bridges)),
        "the bridges must be an Inventory or a list of decks",
    )
    count = len(bridges)
    require(1 <= count <= MAX_BRIDGES, f"schedules take 1 to {MAX_BRIDGES:,} decks, not {count:,}")
    if isinstance(bridges, Inventory):
        keys = list(zip(bridges.group, bridges.is_overridden.tolist(), strict=True))
        by_key = {
            key: config.deck(rated=bridges.rated, group=key[0], overridden=key[1])
            for key in set(keys)
        }
        decks = tuple(by_key[key] for key in keys)
        scale = config.rating_scale if bridges.rated else None
        starts = list(_starts(bridges, decks, scale))
        ids, states = tuple(bridges.id), tuple(bridges.state)
        area_m2, factor = bridges.area_m2, np.nan_to_num(bridges.cost_factor, nan=1.0)
    else:
        decks, scale, starts = tuple(bridges), None, [Start()] * count
        ids, states = tuple(str(number + 1) for number in range(count)), ("",) * count
        area_m2, factor = np.array([deck.area_m2 for deck in decks], np.float64), np.ones(count)
    require(
        len({(deck.horizon_years, deck.discount_rate) for deck in decks}) == 1,
        "all decks must have the same horizon_years and discount_rate",
    )
    distinct = {id(deck): deck for deck in decks}
    kinds: dict[Any, int] = {}
    kind = {key: kinds.setdefault(_behaviour(deck), len(kinds)) for key, deck in distinct.items()}
    charges = {key: list(_charges(deck)) for key, deck in distinct.items()}
    alike: dict[Any, list[int]] = {}
    for bridge, (deck, start) in enumerate(zip(decks, starts, strict=True)):
        alike.setdefault((kind[id(deck)], start), []).append(bridge)
    require(
        len(alike) <= MAX_COHORTS,
        f"schedules take at most {MAX_COHORTS:,} decks that differ in condition, age or "
        f"deterioration, not {len(alike):,}; round the values or split the inventory",
    )
    cohorts: list[Cohort] = []
    place = np.empty((count, 2), np.intp)
    for (_, start), listed in alike.items():
        members, deck = np.array(listed), decks[listed[0]]
        place[members, 0], place[members, 1] = len(cohorts), np.arange(len(members))
        listed_charges = [charges[id(decks[bridge])] for bridge in listed]
        curves, prices = _channels(
            listed_charges, len(deck.actions), area_m2[members], factor[members]
        )
        cohorts.append(Cohort(deck, start, scale, members, curves, prices))
    dearest = {
        key: max(dollars for _, dollars in _whole_cost(deck.replacement).points)
        for key, deck in distinct.items()
    }
    replacement_cost = area_m2 * factor * [dearest[id(deck)] for deck in decks]
    return CohortSystem(
        ids=ids,
        states=states,
        decks=decks,
        area_m2=area_m2,
        failure_cost=config.schedule.failure_cost_factor * replacement_cost,
        inspection_cost=config.schedule.inspection_cost,
        scale=scale,
        cohorts=tuple(cohorts),
        place=place,
    )


def _starts(
    inventory: Inventory, decks: Sequence[Deck], scale: RatingScale | None
) -> Iterator[Start]:
    beta = inventory.beta if scale is None else scale.beta(inventory.rating)
    overrides = inventory.overrides
    last_actions, years_since = inventory.last_work(len(decks[0].maintenance))
    memory_years = {key: _memory_years(deck) for key, deck in {id(d): d for d in decks}.items()}
    for row, deck in enumerate(decks):
        last_action, years = int(last_actions[row]), years_since[row]
        override = tuple(None if np.isnan(value) else float(value) for value in overrides[row])
        if override == (None,) * len(override):
            override = ()
        if np.isnan(years) or (
            not last_action and not override and years >= memory_years[id(deck)]
        ):
            years = _LONG_AGO_YEARS
        width = 0.0 if scale is None else scale.width
        yield Start(float(beta[row]), width, last_action, float(years), override)


def _memory_years(deck: Deck) -> float:
    """The age beyond which a deck's age changes nothing."""
    decline = deck.deterioration
    onset = support(decline.onset_years)[1] if isinstance(decline, LinearDecline) else 0.0
    return max([onset, *(action.min_interval_years for action in deck.maintenance)])


def _behaviour(deck: Deck) -> Any:
    actions = tuple(replace(action, cost=FREE, user_cost=FREE) for action in deck.maintenance)
    return deck.deterioration, actions


def _whole_cost(action: Any) -> CostCurve:
    betas = sorted({beta for beta, _ in action.cost.points + action.user_cost.points})
    return CostCurve(tuple(zip(betas, action.cost(betas) + action.user_cost(betas), strict=True)))


def _charges(deck: Deck) -> Iterator[Charge]:
    for action, curve in enumerate([*map(_whole_cost, deck.actions), deck.terminal_value]):
        heights = [dollars for _, dollars in curve.points]
        largest = max(heights, key=abs)
        if min(heights) == max(heights) and action < len(deck.actions):
            yield Charge(action, None, largest)
        elif largest:
            shape = tuple((beta, round(dollars / largest, 12)) for beta, dollars in curve.points)
            yield Charge(action, CostCurve(shape), largest)


def _channels(
    charges: list[list[Charge]], actions: int, area_m2: Floats, cost_factor: Floats
) -> tuple[tuple[tuple[int, CostCurve], ...], Floats]:
    shaped = {(action, shape): 0 for charged in charges for action, shape, _ in charged if shape}
    curves = tuple(sorted(shaped, key=lambda curve: curve[0]))
    channel = {curve: actions + index for index, curve in enumerate(curves)}
    prices = np.zeros((len(charges), actions + len(curves)))
    for row, charged in enumerate(charges):
        for action, shape, dollars in charged:
            factor = cost_factor[row] if action < actions else 1.0
            prices[row, channel[action, shape] if shape else action] = dollars * factor
    return curves, prices * area_m2[:, None]
