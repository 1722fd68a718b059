"""A state that holds the rates which a deck's own inspections have shown.

Error-free yearly inspections reveal δ in the second year of decline, and θ in the second year
after a maintenance. Each pair of classes of these rates has its own 3d policy, solved as if the
deck's rates were drawn from those classes alone.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bridgeopt.common.arrays import Floats, Integers, random_keys
from bridgeopt.common.errors import check_whole, require
from bridgeopt.decks.facility.evaluation import EVALUATION_STREAM, Evaluation
from bridgeopt.decks.facility.grid import ROUNDING
from bridgeopt.decks.facility.policy import Policy
from bridgeopt.decks.facility.solving import solve_facility
from bridgeopt.decks.fleet import Fleet
from bridgeopt.decks.sampling import deck_samplers
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import LinearDecline
from bridgeopt.model.deck.distributions import TAIL, Distribution, Uniform, support

MAX_TRIALS = 1_000_000
_RATE_CLASSES, _SLOW_RATE_CLASSES = 8, 4
_MAINTENANCE, _REPLACEMENT = 1, 2


class _RateClasses:
    """Equally likely ranges of a rate, numbered from 1. Class 0 is a rate not yet seen."""

    def __init__(self, rate: Distribution, count: int) -> None:
        self._edges = rate.quantile(np.linspace(TAIL, 1 - TAIL, count + 1))
        self._edges[[0, -1]] = support(rate)
        self.rates = [rate, *map(Uniform, self._edges[:-1].tolist(), self._edges[1:].tolist())]

    def of(self, seen: Floats) -> NDArray[np.intp]:
        return np.where(np.isnan(seen), 0, 1 + np.searchsorted(self._edges[1:-1], seen))


class ObservedRates:
    """What the yearly changes in β have shown of each deck. A rate is NaN until it is seen."""

    def __init__(self, decks: int) -> None:
        self.rate, self.slow_rate = np.full((2, decks), np.nan)
        self.last_action, self.years_since = np.zeros((2, decks), int)
        self._last_fall = np.zeros(decks)

    def add_year(self, actions: np.ndarray, fall: Floats) -> None:
        waited, is_maintained = actions == 0, self.last_action == _MAINTENANCE
        is_slow = waited & is_maintained & (self.years_since == 1)
        self.slow_rate[is_slow] = fall[is_slow]
        # The year in which the slow phase ends is a mixture; the one after shows the rate itself.
        has_ended = np.abs(self._last_fall - np.where(is_maintained, self.slow_rate, 0)) > ROUNDING
        is_plain = waited & (self.years_since > 1) & has_ended
        self.rate[is_plain] = fall[is_plain]
        self.rate[actions == _REPLACEMENT] = self.slow_rate[actions == _REPLACEMENT] = np.nan
        self.last_action = np.where(waited, self.last_action, actions == _MAINTENANCE)
        self.years_since = np.where(waited, self.years_since + 1, 1)
        self._last_fall = fall


class _ClassPolicies:
    """One policy for each pair of classes."""

    def __init__(self, deck: Deck, decline: LinearDecline, threshold: float, step: float) -> None:
        (action,) = deck.maintenance
        self._classes = _RateClasses(decline.rate, _RATE_CLASSES)
        self._slow_classes = _RateClasses(action.rate, _SLOW_RATE_CLASSES)
        self._policies: list[Policy] = []
        for rate in self._classes.rates:
            for slow_rate in self._slow_classes.rates:
                narrowed = replace(
                    deck,
                    deterioration=replace(decline, rate=rate),
                    maintenance=(replace(action, rate=slow_rate),),
                )
                self._policies.append(solve_facility(narrowed, threshold, "3d", step))

    def actions(self, year: int, beta: Floats, record: ObservedRates) -> Integers:
        member = self._classes.of(record.rate) * len(self._slow_classes.rates)
        member += self._slow_classes.of(record.slow_rate)
        actions = np.zeros(len(beta), np.int64)
        for number in np.bincount(member).nonzero()[0]:
            members = (member == number).nonzero()[0]
            history = record.last_action[members], record.years_since[members]
            actions[members] = self._policies[number].action(year, beta[members], *history)
        return actions


def evaluate_observed_rates(
    deck: Deck, threshold: float = 4.0, *, step: float = 0.1, trials: int = 100_000, seed: int = 0
) -> Evaluation:
    """Test policies that know each deck's own rates, once its inspections have shown them.

    Parameters
    ----------
    deck, threshold, step
        As for `solve_facility`.
    trials, seed
        The number of new decks, and which ones, as for `evaluate_policy`.
    """
    check_whole("trials", trials, 2, MAX_TRIALS)
    family = _ClassPolicies(deck, _checked_decline(deck), threshold, step)
    fleet = Fleet(deck_samplers(deck), random_keys(seed, EVALUATION_STREAM, trials))
    record, floor = ObservedRates(trials), threshold - ROUNDING
    costs, crossed, was_below = np.zeros(trials), np.zeros(trials, bool), fleet.beta < floor
    yearly, action_rates = np.zeros(deck.horizon_years), np.zeros((deck.horizon_years, 2))
    for year, discount in enumerate(deck.discount_factors[:-1]):
        beta = fleet.beta
        actions = family.actions(year, beta, record)
        for number, action in enumerate(deck.actions, start=1):
            members = (actions == number).nonzero()[0]
            paid = (action.cost(beta[members]) + action.user_cost(beta[members])) * deck.area_m2
            costs[members] += discount * paid
            yearly[year] += paid.sum() / trials
            action_rates[year, number - 1] = len(members) / trials
        fleet.advance(actions)
        record.add_year(actions, beta - fleet.beta)
        was_safe = np.where(actions == _REPLACEMENT, fleet.origin, beta) >= floor
        crossed |= was_safe & (fleet.beta < floor)
        was_below |= fleet.beta < floor
    costs += deck.discount_factors[-1] * deck.terminal_value(fleet.beta) * deck.area_m2
    return Evaluation(costs, float(crossed.mean()), float(was_below.mean()), yearly, action_rates)


def _checked_decline(deck: Deck) -> LinearDecline:
    require(isinstance(deck, Deck), f"deck must be a Deck, not {type(deck).__name__}")
    decline = deck.deterioration
    require(isinstance(decline, LinearDecline), "observing a rate needs a LinearDecline")
    require(
        len(deck.maintenance) == 1
        and deck.maintenance[0].max_applications is None
        and support(deck.maintenance[0].duration_years)[0] >= 2,
        "observing rates needs one maintenance type, with no max_applications and an effect that "
        "lasts two years or more",
    )
    assert isinstance(decline, LinearDecline)
    return decline
