"""The cost to a planner who knows each deck's parameters in advance: a bound on every policy.

Each deck's problem is solved exactly, with no grid. A *plan* is the work done so far, known by its
cost, the year and type of its last maintenance, and β just before that. Of two plans that do the
same work in the same year, the one that is neither cheaper nor in better condition is dropped.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from bridgeopt.common.arrays import Floats, random_keys
from bridgeopt.common.errors import check_number, check_whole, require
from bridgeopt.decks.facility.evaluation import EVALUATION_STREAM
from bridgeopt.decks.facility.grid import ROUNDING
from bridgeopt.decks.fleet import Fleet
from bridgeopt.decks.sampling import deck_samplers
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import LinearDecline

MAX_TRIALS = 1_000_000
MAX_PLANS = 20_000_000
_BATCH = 64


@dataclass(frozen=True, eq=False)
class LowerBound:
    """Each deck's least cost in dollars, as `costs`, with their `mean_cost` and its
    `standard_error`.

    They are paired with those of `evaluate_policy` for the same seed.
    """

    costs: Floats = field(repr=False)
    mean_cost: float
    standard_error: float

    def excess(self, costs: Floats) -> tuple[float, float]:
        """The fraction by which these paired `costs` exceed the bound, and its standard error."""
        require(len(costs) == len(self.costs), "the costs must be those of the same decks")
        require(self.mean_cost > 0, "the bound is zero, so no cost is a fraction above it")
        ratio = float(np.mean(costs)) / self.mean_cost
        spread = float(np.std(costs - ratio * self.costs, ddof=1))
        return ratio - 1, spread / math.sqrt(len(costs)) / self.mean_cost


def perfect_information_bound(
    deck: Deck, threshold: float = 4.0, *, trials: int = 10_000, seed: int = 0
) -> LowerBound:
    """The least that each new deck could cost, if its whole future were known.

    Two things are granted to the planner, so the bound stays valid: a replacement deck needs no
    further work, and the limits on maintenance do not apply.

    Parameters
    ----------
    deck
        Its deterioration, actions and horizon.
    threshold
        It must end every year at or above this β.
    trials, seed
        The number of decks, and which ones, as for `evaluate_policy`.
    """
    _check_deck(deck)
    check_number("threshold", threshold)
    check_whole("trials", trials, 2, MAX_TRIALS)
    keys = random_keys(seed, EVALUATION_STREAM, trials)
    batches = (keys[first : first + _BATCH] for first in range(0, trials, _BATCH))
    per_m2 = [_least_costs(deck, threshold, *_futures(deck, batch)) for batch in batches]
    costs = np.concatenate(per_m2) * deck.area_m2
    return LowerBound(costs, float(costs.mean()), float(costs.std(ddof=1)) / math.sqrt(trials))


def _check_deck(deck: Deck) -> None:
    require(isinstance(deck, Deck), f"deck must be a Deck, not {type(deck).__name__}")
    require(isinstance(deck.deterioration, LinearDecline), "the bound needs a LinearDecline")
    curves = [curve for action in deck.actions for curve in (action.cost, action.user_cost)]
    require(
        all((np.diff(np.array(curve.points)[:, 1]) <= 0).all() for curve in curves),
        "the bound needs costs that do not rise with β",
    )
    require(
        not any(cost for _, cost in deck.terminal_value.points),
        "the bound needs a terminal value of zero",
    )


def _futures(deck: Deck, keys: NDArray[np.uint64]) -> tuple[Floats, Floats]:
    """β when new, and its change as (decks, new or each maintenance type, years 0…T after)."""
    uncapped = tuple(replace(action, beta_cap=None) for action in deck.maintenance)
    samplers = deck_samplers(replace(deck, maintenance=uncapped))
    paths = np.empty((len(keys), len(deck.actions), deck.horizon_years + 1))
    for mode in range(len(deck.actions)):
        fleet = Fleet(samplers, keys)
        for year in range(deck.horizon_years + 1):
            paths[:, mode, year] = fleet.beta
            fleet.advance(0 if year else mode)
    return paths[:, 0, 0], paths - paths[..., :1]


def _least_costs(deck: Deck, threshold: float, initial: Floats, change: Floats) -> Floats:
    """Dollars per m² for the decks that `_futures` describes."""
    years, floor = deck.horizon_years, threshold - ROUNDING
    best = _latest_work_costs(deck, floor, initial, change)
    # `curve + year` is where a plan's change in β stands in the flattened array.
    flat, stride = change.reshape(-1), change[0].size
    owner = np.arange(len(initial))
    curve, origin, cost = owner * stride, initial, np.zeros(len(initial))
    for year, discount in enumerate(deck.discount_factors[:-1]):
        beta = origin + flat[curve + year]
        plans = [(owner, curve, origin, cost)]
        for mode, action in enumerate(deck.actions, start=1):
            total = cost + discount * (action.cost(beta) + action.user_cost(beta))
            useful = (total < best[owner]).nonzero()[0]
            if action is deck.replacement:
                np.minimum.at(best, owner[useful], total[useful])
                continue
            kept = useful[_undominated(owner[useful], beta[useful], total[useful])]
            start = owner[kept] * stride + mode * (years + 1) - year
            plans.append((owner[kept], start, beta[kept], total[kept]))
        owner, curve, origin, cost = map(np.concatenate, zip(*plans, strict=True))
        is_safe = origin + flat[curve + year + 1] >= floor
        is_done = origin + flat[curve + years] >= floor  # β only falls until the next work
        np.minimum.at(best, owner[is_done], cost[is_done])
        going = (is_safe & (cost < best[owner])).nonzero()[0]
        owner, curve, origin, cost = owner[going], curve[going], origin[going], cost[going]
        require(len(owner) <= MAX_PLANS, "this deck has too many plans for an exact bound")
    return best


def _undominated(owner: NDArray[np.intp], beta: Floats, cost: Floats) -> NDArray[np.intp]:
    """The plans that are cheaper than every plan before them in order of falling β, by deck."""
    if not len(owner):
        return owner
    order = np.argsort(owner * (np.ptp(beta) + 1) - beta)
    lowered = cost[order] - owner[order] * (cost.max() + 1)  # so that each deck starts afresh
    return order[lowered < np.r_[np.inf, np.minimum.accumulate(lowered)[:-1]]]


def _latest_work_costs(deck: Deck, floor: float, initial: Floats, change: Floats) -> Floats:
    """A cost to beat: the first maintenance type as late as it can be, else replacement."""
    decks, work = np.arange(len(initial)), min(len(deck.maintenance), 1)
    origin, cost = initial, np.zeros(len(initial))
    mode, since = np.zeros((2, len(initial)), int)
    for discount in deck.discount_factors[:-1]:
        beta = origin + change[decks, mode, since]
        is_due = origin + change[decks, mode, since + 1] < floor
        is_lost = is_due & ((beta + change[:, work, 1] < floor) | (work == 0))
        for action, chosen in ((deck.actions[0], is_due & ~is_lost), (deck.replacement, is_lost)):
            cost += chosen * discount * (action.cost(beta) + action.user_cost(beta))
        origin = np.where(is_lost, np.inf, np.where(is_due, beta, origin))
        mode, since = np.where(is_due, work, mode), np.where(is_due, 1, since + 1)
    return cost
