"""Policies applied to the continuous model (section 4.3.3)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridgeopt._kernels.decks import simulation
from bridgeopt.common.arrays import Floats, Integers, random_keys
from bridgeopt.common.errors import check_number, check_whole, require
from bridgeopt.common.parallel import Progress, no_progress, thread_count
from bridgeopt.decks.facility.grid import Int32s
from bridgeopt.decks.facility.policy import Policy
from bridgeopt.decks.facility.states import StateSpace
from bridgeopt.decks.fleet import Fleet
from bridgeopt.decks.sampling import Samplers, deck_samplers
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM, RatingScale
from bridgeopt.reports.charts import Chart, Series, distinct_line
from bridgeopt.reports.style import BLUE
from bridgeopt.reports.tables import as_frame
from bridgeopt.reports.view import View, Views, chart_plots
from bridgeopt.reports.wording import counted

# These mirror _kernels/decks/simulation.pxd.
AGENCY, USER, GOOD, POOR, BELOW, ACTING = range(6)
_CROSSED, _WAS_BELOW = 1, 2
START = np.dtype(
    [("beta", "f8"), ("spread", "f8"), ("last_action", "i4"), ("years_since", "f8"), ("row", "p")]
    + [("in_rating_from", "f8"), ("in_rating_to", "f8")],
    align=True,
)

MAX_TRIALS = 20_000_000
EVALUATION_STREAM = 1
_BLOCK, _BLOCKS_PER_CALL = 2048, 64
_TRACED_DECKS = 5


@dataclass(frozen=True, eq=False)
class TrialSetting:
    """What the trial kernel reads."""

    samplers: Samplers
    space: StateSpace
    discount: Floats
    curves: Floats
    good_from: float
    fair_from: float

    @classmethod
    def of(
        cls, deck: Deck, samplers: Samplers, space: StateSpace, scale: RatingScale
    ) -> "TrialSetting":
        curves = [curve for action in deck.actions for curve in (action.cost, action.user_cost)]
        points = [curve.points for curve in (*curves, deck.terminal_value)]
        knots = max(map(len, points))
        table = np.array([curve + curve[-1:] * (knots - len(curve)) for curve in points])
        good_from, fair_from = scale.beta([GOOD_FROM, FAIR_FROM])
        return cls(samplers, space, deck.discount_factors, table, good_from, fair_from)

    def tallies(self, count: int, years: int | None = None) -> Floats:
        rows = len(self.discount) if years is None else years + 1
        return np.zeros((count, rows, ACTING + 3 * self.space.menu_entry.shape[1]))


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Views):
    """A policy's results on independent continuous decks. Money is in dollars.

    Attributes
    ----------
    costs
        Each deck's present value.
    breach_probability
        The share of decks that ever fell from the threshold or above to below it.
    below_probability
        That, with those found below it or drawn below it when new, which no policy can prevent.
    yearly_cost
        The mean agency and user cost in each year.
    action_rates
        The share of decks given each action in each year: (years, M + 1).
    """

    costs: Floats
    breach_probability: float
    below_probability: float
    yearly_cost: Floats
    action_rates: Floats

    def __repr__(self) -> str:
        return f"Evaluation(${self.mean_cost:,.0f} ± {self.standard_error:,.0f})"

    @property
    def mean_cost(self) -> float:
        return float(self.costs.mean())

    @property
    def standard_error(self) -> float:
        return float(self.costs.std(ddof=1) / math.sqrt(len(self.costs)))

    def _view(self, action_names: Sequence[str] = ()) -> View:
        """Without their names, actions go by their numbers."""
        years, rates = np.arange(len(self.yearly_cost)), self.action_rates.T
        numbered = [f"action_{number}" for number in range(1, len(rates) + 1)]
        shares = dict(zip(action_names[1:] or numbered, rates, strict=True))
        yearly = {"year": years, "simulated_cost": self.yearly_cost}
        yearly |= {f"share_{name}": rate for name, rate in shares.items()}
        levels = np.linspace(0, 0.999, 1000)
        charts = {
            "costs": Chart(
                "Share of decks that cost no more",
                np.quantile(self.costs, levels),
                [Series("Decks", levels, BLUE, "steps")],
                "chance",
                "money",
                "Simulated cost, present value",
            ),
            "actions": Chart(
                "Share of decks given each action",
                years,
                [distinct_line(k, name, rate) for k, (name, rate) in enumerate(shares.items())],
                "share",
            ),
        }
        sentence = (
            f"The mean cost is ${self.mean_cost:,.0f}, with a standard error of "
            f"${self.standard_error:,.0f}, and {self.breach_probability:.2%} of decks "
            "fell through the threshold."
        )
        tables = {"yearly": as_frame(yearly), "costs": as_frame({"cost": self.costs})}
        title = counted(len(self.costs), "simulated deck")
        return View(title, [sentence], tables, chart_plots(charts))


def evaluate_policy(
    policy: Policy,
    trials: int = 100_000,
    *,
    seed: int = 0,
    deck: Deck | None = None,
    beta: float | None = None,
    last_action: int = 0,
    years_since: float = 0,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> Evaluation:
    """Apply a policy to decks that follow the continuous model.

    Parameters
    ----------
    policy
        From `solve_facility` or `load_policy`.
    trials
        The number of decks.
    seed
        One seed gives the same decks to every policy, so their costs are paired.
    deck
        The truth to test against, where it differs from the deck that the policy was made for.
    beta
        The β at which the decks are found. Left out, they are new.
    last_action, years_since
        A found deck's last maintenance type, or 0 for none, and the years since that or since it
        was new.
    jobs
        Threads: by default one for each core. The result does not depend on it.
    progress
        Called with a stage's name, the steps done and the steps in all.
    """
    check_whole("trials", trials, 2, MAX_TRIALS)
    truth = _truth(policy, deck)
    start: Any = {"beta": math.nan, "spread": 0.0, "last_action": 0, "years_since": 0.0, "row": 0}
    start |= {"in_rating_from": 0.0, "in_rating_to": math.inf}
    if beta is not None:
        check_number("beta", beta)
        row = int(policy._space.row_of(last_action, years_since))
        mode = int(last_action) % len(truth.actions)
        start |= {"beta": beta, "last_action": mode, "years_since": years_since, "row": row}
    setting = TrialSetting.of(truth, deck_samplers(truth), policy._space, RatingScale())
    keys = random_keys(seed, EVALUATION_STREAM, trials)
    costs, outcomes = np.empty(trials), np.empty(trials, np.uint8)
    tally = setting.tallies(1)[0]
    for first in range(0, trials, _BLOCK * _BLOCKS_PER_CALL):
        part = slice(first, first + _BLOCK * _BLOCKS_PER_CALL)
        tallies = setting.tallies(-(-len(keys[part]) // _BLOCK))
        simulation.simulate(
            setting,
            policy._table,
            policy.threshold,
            start,
            keys[part],
            _BLOCK,
            costs[part],
            outcomes[part],
            tallies,
            thread_count(jobs),
        )
        tally += tallies.sum(axis=0)
        progress("Simulating", min(part.stop, trials), trials)
    yearly = tally[:-1] / trials
    return Evaluation(
        costs=costs * truth.area_m2,
        breach_probability=float(np.mean(outcomes & _CROSSED > 0)),
        below_probability=float(np.mean(outcomes & _WAS_BELOW > 0)),
        yearly_cost=(yearly[:, AGENCY] + yearly[:, USER]) * truth.area_m2,
        action_rates=yearly[:, ACTING : ACTING + len(truth.actions)],
    )


class ObservedFleet:
    """Continuous decks together with the states that an agency sees them in."""

    def __init__(self, fleet: Fleet, space: StateSpace, rows: Int32s) -> None:
        self._fleet, self._space = fleet, space
        self.beta, self.rows = fleet.beta, rows
        self.bins = space.grid.bin_of(self.beta)

    def advance(self, actions: NDArray[np.uint8]) -> None:
        self._fleet.advance(actions)
        grid, previous, origin_bins = self._space.grid, self.beta.copy(), self.bins.copy()
        replaced = (actions == self._space.menu_entry.shape[1]).nonzero()[0]
        previous[replaced] = self._fleet.origin[replaced]
        origin_bins[replaced] = grid.bin_of(previous[replaced])
        self.rows = self._space.rows_after(self.rows, actions, origin_bins)
        self.beta = self._fleet.beta
        self.bins = grid.bin_of(self.beta, previous)


@dataclass(frozen=True, eq=False)
class Trace(Views):
    """Single decks under a policy: `beta` is (decks, years + 1), `actions` (decks, years)."""

    beta: Floats
    actions: Integers

    def _view(self) -> View:
        decks, points = self.beta.shape
        table = {
            "deck": np.arange(decks).repeat(points),
            "year": np.tile(np.arange(points), decks),
            "beta": self.beta.ravel(),
            "action": np.pad(self.actions, [(0, 0), (0, 1)]).ravel(),
        }
        paths = [
            distinct_line(k, f"Deck {k}", one) for k, one in enumerate(self.beta[:_TRACED_DECKS])
        ]
        chart = Chart("Reliability index β", np.arange(points), paths, "decimal")
        title = f"{counted(decks, 'deck')} over {counted(points - 1, 'year')}"
        return View(title, [], {"paths": as_frame(table)}, chart_plots({"paths": chart}))


def trace_policy(
    policy: Policy, decks: int = 1, *, seed: int = 0, deck: Deck | None = None
) -> Trace:
    """Follow a few new decks under a policy, year by year.

    Parameters
    ----------
    policy, seed, deck
        As for `evaluate_policy`.
    decks
        How many. They are the first that `evaluate_policy` draws for this seed.
    """
    check_whole("decks", decks, 1, 200_000)
    truth = _truth(policy, deck)
    fleet = Fleet(deck_samplers(truth), random_keys(seed, EVALUATION_STREAM, decks))
    space = policy._space
    observed = ObservedFleet(fleet, space, space.new_row[space.grid.bin_of(fleet.beta)])
    beta, actions = [observed.beta], []
    for decisions in policy._table:
        actions.append(decisions[observed.rows, observed.bins])
        observed.advance(actions[-1])
        beta.append(observed.beta)
    return Trace(np.transpose(beta), np.transpose(actions).astype(np.int64))


def _truth(policy: Policy, deck: Deck | None) -> Deck:
    truth, solved_for = deck or policy.deck, policy.deck
    require(
        (len(truth.actions), truth.horizon_years)
        == (len(solved_for.actions), solved_for.horizon_years),
        "the deck must have the same horizon and number of actions as the policy's",
    )
    return truth
