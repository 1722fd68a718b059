"""What a plan holds. Money is in today's dollars; costs over many years are present values."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from scipy.special import ndtr

from bridgeopt.common.arrays import Floats, Integers, Mask
from bridgeopt.common.columns import unknown
from bridgeopt.decks.frontier import Frontier
from bridgeopt.decks.policies import PlanPolicies
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.decks import Inventory
from bridgeopt.model.projects.work_done import WorkDone

FORMAT_VERSION = 1
LOOK_AHEAD_YEARS = 10
RISK_YEARS = 5
LIKELY_FROM = 0.2
BAND = (0.05, 0.95)
_PRECISION = 1e-7  # of the solver's float32 values


class Reason(IntEnum):
    """Why a row is in the work plan."""

    BELOW_THRESHOLD = 0  # the deck is under the threshold already
    AT_RISK = 1  # left alone, it could fall under the threshold within the year
    CHEAPER_NOW = 2  # waiting would add to the cost of its life
    MONEY_SCARCER_LATER = 3  # it could wait, but later budgets are tighter
    COMMITTED = 4  # the agency has committed to it
    UNFUNDED = 5  # it is due now, and this year's money did more good elsewhere
    LIKELY = 6  # not due now; expected within LOOK_AHEAD_YEARS


@dataclass(frozen=True, eq=False)
class WorkPlan:
    """Equally long columns: this year's work, most urgent first; then unfunded; then later work.

    `deck` indexes the inventory, and `year` counts from 0. A LIKELY row stands for the first use of
    its action in the next ten years: `probability` is that it comes by then (at least
    `LIKELY_FROM`), and `year` its median year. The agency pays `total_cost` over `payment_years`.
    `cost_of_waiting` is what a year's delay now adds to the present value of the deck's costs,
    with any penalty; it is negative where delay saves money and only safety or scarcity forbids it,
    and 0 for later work, which loses nothing by waiting this year.

    Under a yearly budget, `rank` is a funded row's place among the `candidates` decks that competed
    for this year's money; both are 0 on other rows. `fall_chance` is that the deck, left alone for
    `RISK_YEARS`, is then below its threshold, or NaN where that was not worked out.
    """

    deck: Integers
    year: Integers
    action: Integers
    reason: Integers
    probability: Floats
    total_cost: Floats
    cost_of_waiting: Floats
    payment_years: Integers
    rank: Integers = unknown()
    candidates: Integers = unknown()
    fall_chance: Floats = unknown()

    def __len__(self) -> int:
        return len(self.deck)

    @property
    def cost(self) -> Floats:
        """What the row takes from its own year's budget."""
        return self.total_cost / self.payment_years

    @property
    def is_this_year(self) -> Mask:
        return (self.year == 0) & (self.reason != Reason.UNFUNDED)


@dataclass(frozen=True, eq=False)
class DeckOutlook:
    """The network year by year on the continuous model, before each year's work.

    `good`, `fair`, `poor` and `below_threshold` are shares of deck area; they and `spending`, the
    agency's payments, are (3, years): the mean, then the 5th and 95th percentiles.
    `treated_area_m2` is (years, M + 1).
    """

    spending: Floats
    good: Floats
    fair: Floats
    poor: Floats
    below_threshold: Floats
    treated_area_m2: Floats


@dataclass(frozen=True, eq=False)
class DeckRuleResult:
    """How one way of spending a yearly budget does.

    `objective` (costs plus penalty) is on the Markov model that the bound holds for; everything
    else is on the continuous model. `average_rating` and `poor_share` are means by area over the
    outlook years. `largest_overspend` is over all years and runs of both models.
    """

    objective: float
    objective_standard_error: float
    continuous_objective: float
    continuous_standard_error: float
    simulated_cost: float
    average_rating: float
    poor_share: float
    largest_overspend: float
    outlook: DeckOutlook

    def summary(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if name != "outlook"}


@dataclass(frozen=True, eq=False)
class DeckScenario:
    """One yearly budget. `shadow_prices[t]` is the net gain, in year t, from a dollar more then."""

    budget: Floats
    shadow_prices: Floats
    lower_bound: float
    plan: DeckRuleResult
    baselines: dict[str, DeckRuleResult]  # worst_first, benefit_cost and do_nothing

    @property
    def gap(self) -> float:
        """The most that any plan could save, as a fraction of this one's objective."""
        excess = self.plan.objective - self.lower_bound
        size = max(abs(self.plan.objective), abs(self.lower_bound))
        return excess / size if excess > _PRECISION * size else 0.0

    def summary(self) -> dict[str, Any]:
        return {
            "yearly_budget": float(self.budget[0]),
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            **self.plan.summary(),
            "baselines": {name: rule.summary() for name, rule in self.baselines.items()},
        }


@dataclass(frozen=True, eq=False)
class BudgetOutcome:
    """One point of budget against outcome; the last two fields are as in `DeckRuleResult`."""

    yearly_budget: float  # the mean over the outlook years
    average_rating: float
    poor_share: float


@dataclass(frozen=True, eq=False)
class SustainingBudget:
    """A budget does not keep the poor share that the outlook ends on.

    `late_share` is the mean over the ten years up to `year`. `budget` is the least level amount, in
    today's dollars, that keeps it within a point of `outlook_share`; None if no amount does.
    """

    outlook_share: float
    late_share: float
    year: int
    budget: float | None


@dataclass(frozen=True, eq=False)
class Programme:
    """What only a plan under yearly budgets has. The first scenario is the plan's own.

    Objectives and bounds include `tail_years` after the horizon; costs and outlooks do not.
    `cost_of_missing_history` is what the horizon's simulated costs and penalty would fall by if
    later runs were given earlier ratings. It is None where they are, or could not use them.
    """

    scenarios: tuple[DeckScenario, ...]
    outcomes: tuple[BudgetOutcome, ...]
    penalty: float
    outlook_years: int
    runs: int
    bound_holds_for: str
    poor_share_target: float | None = None  # set where the budget was found from this target
    tail_years: int = 0
    sustaining: SustainingBudget | None = None
    cost_of_missing_history: float | None = None
    missing_history_standard_error: float | None = None

    @property
    def sustaining_budget(self) -> float | None:
        return self.sustaining.budget if self.sustaining else None


@dataclass(frozen=True, eq=False)
class DeckResults:
    """By deck. `action` is this year's, and `breach_probability` as in `Evaluation`."""

    threshold: Floats
    is_backlog: Mask
    action: Integers
    expected_cost: Floats
    simulated_cost: Floats
    breach_probability: Floats


@dataclass(frozen=True, eq=False, repr=False)
class PlanResults:
    """All that a `Plan` holds, which is explained there. The report reads this."""

    inventory: Inventory
    config: Config
    action_names: tuple[str, ...]
    start_year: int | None
    threshold: float
    frontier: Frontier
    decks: DeckResults
    simulated_standard_error: float
    yearly_cost: Floats
    outlook: DeckOutlook
    work: WorkPlan
    policies: PlanPolicies
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]
    budget: float | None = None
    programme: Programme | None = None
    work_done: WorkDone = WorkDone()

    def __repr__(self) -> str:
        decks, cost = len(self.inventory), self.expected_cost
        return f"Plan({decks:,} decks, threshold {self.threshold:g}, ${cost:,.0f})"

    @property
    def program(self) -> Programme | None:
        return self.programme

    @property
    def expected_cost(self) -> float:
        return float(self.decks.expected_cost.sum())

    @property
    def simulated_cost(self) -> float:
        return float(self.decks.simulated_cost.sum())

    def summary(self) -> dict[str, Any]:
        """What `plan --json` prints and `summary.json` holds."""
        inventory, decks = self.inventory, self.decks
        summary = {
            "format_version": FORMAT_VERSION,
            "mode": "yearly_budget"
            if self.programme
            else "threshold"
            if self.budget is None
            else "budget",
            "records": inventory.records,
            "decks": len(inventory),
            "deck_area_m2": float(inventory.area_m2.sum()),
            "skipped": inventory.source.skipped.counts(),
            "synthetic": inventory.source.synthetic,
            "start_year": self.start_year,
            "threshold": self.threshold,
            "probability_of_failure": float(ndtr(-self.threshold)),
            "probabilities_are_notional": inventory.rated,
            "expected_cost": self.expected_cost,
            "simulated_cost": self.simulated_cost,
            "simulated_standard_error": self.simulated_standard_error,
            "breach_probability": float(decks.breach_probability.mean()),
            "backlog_decks": int(decks.is_backlog.sum()),
            "backlog_area_m2": float(inventory.area_m2[decks.is_backlog].sum()),
            "this_year": self._by_action(self.work.is_this_year),
            "frontier": self.frontier.points(),
        }
        if self.budget is not None:
            best = self.frontier.optimal_threshold(self.budget)
            summary |= {
                "budget": self.budget,
                "unspent": self.budget - self.expected_cost,
                "optimal_threshold": best,
                "optimal_probability_of_failure": float(ndtr(-best)),
                "lifted_decks": int((decks.threshold > self.threshold).sum()),
            }
        if self.programme is not None:
            planned = self.programme.scenarios[0]
            summary |= planned.summary() | {
                "simulated_cost": self.simulated_cost,
                "unfunded": self._by_action(self.work.reason == Reason.UNFUNDED),
                "shadow_prices": planned.shadow_prices.tolist(),
                "penalty": self.programme.penalty,
                "runs": self.programme.runs,
                "bound_holds_for": self.programme.bound_holds_for,
                "poor_share_target": self.programme.poor_share_target,
                "after_horizon": "continue" if self.programme.tail_years else "nothing",
                "sustaining_budget": self.programme.sustaining_budget,
                "cost_of_missing_history": self.programme.cost_of_missing_history,
                "scenarios": [scenario.summary() for scenario in self.programme.scenarios],
            }
        return summary | {"warnings": list(self.warnings), "assumptions": list(self.assumptions)}

    def _by_action(self, is_counted: Mask) -> dict[str, dict[str, float]]:
        totals = {}
        for action, name in enumerate(self.action_names[1:], start=1):
            rows = is_counted & (self.work.action == action)
            totals[name] = {
                "decks": int(rows.sum()),
                "area_m2": float(self.inventory.area_m2[self.work.deck[rows]].sum()),
                "cost": float(self.work.cost[rows].sum()),
                "total_cost": float(self.work.total_cost[rows].sum()),
            }
        return totals
