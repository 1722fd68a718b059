"""What a program holds. Money is in today's dollars, years count from 0, and shares are by area."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridgeopt.common.arrays import Floats, Integers, Mask, Texts
from bridgeopt.common.money import format_money
from bridgeopt.model.budget import YearlyBudget
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.history import StructureHistory
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.plan_options import PLANNED_YEARS
from bridgeopt.model.projects.commitment import Commitment
from bridgeopt.model.projects.work_done import WorkDone
from bridgeopt.model.structure.funding import Minimum, Target
from bridgeopt.model.structure.needs import Needs
from bridgeopt.model.structure.treatments import Treatment
from bridgeopt.reports.tables import as_frame, band_columns
from bridgeopt.reports.view import View, Views
from bridgeopt.structures.decline.as_usual import AsUsual
from bridgeopt.structures.shares import SHARES, yearly_view

Budgets = YearlyBudget | Mapping[str, YearlyBudget]
FUNDED, COMMITTED, PLANNED, UNFUNDED = "funded", "committed", "planned", "unfunded"
LIFE_CYCLE_YEARS = 30
RISK_YEARS = 5
PENALTY_LINE, PENALTY_YEARS = 0.1, 3  # 23 CFR 490.413
# What stands between a structure and firm work. See `StructureResults`.
OBSTACLES = (
    "",  # nothing: it has firm work
    "outranked",  # worth doing, but other work returns more for the money
    "did not fit",  # it returns as much as funded work, but the money left was too little
    "too large",  # no fund could ever hold an instalment
    "no fund",  # no fund may pay for it
    "better later",  # the work returns less than it costs, against waiting
    "resting",  # its last work is too recent
    "forbidden",  # by the agency
    "nothing suits",
)
FORMAT_VERSION = 1
_REPORTED_YEARS = (2, 4, 10)


@dataclass(frozen=True, eq=False)
class Question:
    """The arguments of `plan_program`, as they were given."""

    structures: Structures
    budget: Budgets | None = None
    config: Config = field(default_factory=Config)
    history: StructureHistory | None = None
    work_done: WorkDone = field(default_factory=WorkDone)
    commitments: tuple[Commitment, ...] = ()
    seed: int = 0


@dataclass(frozen=True, eq=False)
class ProjectList:
    """The work plan as equally long columns: firm work by year and rank, planned, then unfunded.

    `structure`, `treatment` and `fund` index the program's lists; an unfunded row has fund -1.
    A planned row is a structure's next project beyond the firm list: `probability` is that this
    treatment comes by year ten, and `year` its median year. An unfunded row is worth doing now,
    and has no money in the firm years.

    `rank` is a funded row's place among the `candidates` structures that competed for its year's
    money, and 0 on other rows. `benefit_ratio` is the condition cost that the work avoids, against
    leaving the structure alone, for each dollar. `fall_chance` and `poor_chance` are that, left
    alone for `RISK_YEARS`, its lowest rating falls, and that it is then poor. `survives_faster`
    and `survives_slower` say whether a structure of year 0 still gets firm work at another
    pace; they are 1, 0, or NaN where that was not tried.

    `return_per_dollar` is the figure that ranks the work: what doing it in its year saves later,
    against waiting and then doing the best thing, for each dollar. It is NaN on a planned row and
    on the agency's own. `partner` is the parallel structure that shares the project's year, or -1.
    """

    structure: Integers
    year: Integers
    treatment: Integers
    status: Texts
    fund: Integers
    total_cost: Floats
    payment_years: Integers
    probability: Floats
    rank: Integers
    candidates: Integers
    benefit_ratio: Floats
    fall_chance: Floats
    poor_chance: Floats
    needs_own_funding: Mask  # unfunded, and too large for any budget
    is_locked: Mask  # the agency's own commitment
    survives_faster: Floats
    survives_slower: Floats
    return_per_dollar: Floats
    partner: Integers
    number: Texts  # the agency's own project number
    payments: Texts  # its own schedule, where that is not in equal parts
    first_payment: Floats  # NaN where the parts are equal

    def __len__(self) -> int:
        return len(self.structure)

    @property
    def cost(self) -> Floats:
        """What the row takes from its own year's budget."""
        equal_part = self.total_cost / self.payment_years
        return np.where(np.isnan(self.first_payment), equal_part, self.first_payment)

    @property
    def is_firm(self) -> Mask:
        return (self.status == FUNDED) | (self.status == COMMITTED)


@dataclass(frozen=True, eq=False)
class Outlook:
    """The network before each year's work, from year 0 through the outlook's last year.

    Shares and `spending` are (3, years): the mean, then the 5th and 95th percentiles, which
    include the uncertainty of the rates. NHS shares are NaN where no structure is on it. Shares
    are of the future inventory, but `today_good` and `today_poor` of today's structures alone.

    `booked` is what today's firm list and earlier work take from each year, and `reserve` what this
    run holds back in it for quicker and urgent work. Later years have neither.
    """

    good: Floats
    poor: Floats
    nhs_good: Floats
    nhs_poor: Floats
    spending: Floats
    spending_by_fund: Floats  # (years, funds, work types), in the order of WORK_TYPES
    asset_value: Floats  # (years,): replacement cost, less a straight line from rating 9 to 2
    penalty_chance: Floats  # (years,): that by then the NHS has been over the line for three years
    today_good: Floats
    today_poor: Floats
    booked: Floats  # (years,)
    reserve: Floats  # (years,)
    spending_by_treatment: Floats  # (years, treatments)
    cyclical_spending: Mapping[str, Floats]  # (years,) by district; "" is for those with none
    need_cost: Floats  # (years, needs): the mean yearly cost that is left of each of `needs.names`


@dataclass(frozen=True, eq=False)
class TargetResult:
    """How a target fares. `shares` is its own measure on its own selection, as in `Outlook`.

    `worst_share` is the worst mean from `first_year` on, and `met` says that it keeps the target.
    `chance` is the share of futures that keep it in `first_year`. `cost` is what pursuing the
    targets adds to the objective, as far as it is due to this one. Where no money would meet it,
    `best_share` is the best that can be reached and `blockers` the structures most in the way.
    """

    target: Target
    label: str
    first_year: int
    shares: Floats
    worst_share: float
    met: bool
    chance: float
    cost: float
    is_reachable: bool
    best_share: float
    blockers: Integers


@dataclass(frozen=True, eq=False)
class MinimumResult:
    """`share` is what the work gets of the first ten years' mean spending.

    To reach the minimum, such work is ranked as if it cost less by the fraction `price`.
    """

    minimum: Minimum
    label: str
    share: float
    met: bool
    price: float


@dataclass(frozen=True, eq=False)
class Scenario(Views):
    """One set of budgets, (funds, horizon years), and what it buys."""

    budget: Floats
    outlook: Outlook
    targets: tuple[TargetResult, ...]
    projects: ProjectList
    minimums: tuple[MinimumResult, ...] = ()

    def _view(self) -> View:
        outlook, budget = self.outlook, budget_by_year(self).sum(axis=0)
        columns: dict[str, Any] = {"year": np.arange(len(budget)), "budget": budget}
        columns |= band_columns("spending", outlook.spending)
        for name in SHARES:
            columns |= band_columns(f"{name}_share", getattr(outlook, name))
        lines = [f"{one.label}: {'met' if one.met else 'missed'}." for one in self.targets]
        title = f"{format_money(budget[0])} in the first year"
        return yearly_view(title, lines, {"yearly": as_frame(columns)}, "year")


@dataclass(frozen=True, eq=False)
class RuleResult:
    """One way to spend the money. The shares are means over futures and the outlook's years."""

    objective: float
    objective_standard_error: float
    good_share: float
    poor_share: float
    margin_standard_error: float = np.nan  # of its objective less the program's, in like futures


@dataclass(frozen=True, eq=False)
class Change:
    """How the firm list differs from last year's: a project is "done", "dropped" or "added"."""

    id: str
    year: int
    action: str
    kind: str
    reason: str


@dataclass(frozen=True, eq=False)
class StructureResults:
    """By structure. The forecasts are (structures, up to PLANNED_YEARS + 1), under the program.

    `obstacle` is one of OBSTACLES. `best_treatment` is the work that came nearest to being funded,
    or -1 where none suits; a poor structure's lifts it out of poor, if any does. `best_return` is
    its return, as in `ProjectList`, and `cutoff_return` that of the last project that its money
    funded, or NaN where money was left. `last_treatment` is -1 where none is remembered.
    """

    weight: Floats
    pace: Floats
    mean_rating: NDArray[np.float32]
    good_chance: NDArray[np.float32]
    poor_chance: NDArray[np.float32]
    obstacle: Texts
    best_treatment: Integers
    best_cost: Floats
    best_return: Floats
    cutoff_return: Floats
    last_treatment: Integers
    years_since_work: Integers


@dataclass(frozen=True, eq=False)
class LifeCycles:
    """Each structure's likely work over LIFE_CYCLE_YEARS, as columns, by structure and year.

    A row is the first, second or later use of a treatment on a structure. `probability` is that
    this use comes in those years, and `year` its median year where it does.
    """

    structure: Integers
    year: Integers
    treatment: Integers
    probability: Floats
    cost: Floats


_NO_LIFE_CYCLES = LifeCycles(*np.empty((3, 0), np.int64), *np.empty((2, 0)))


@dataclass(frozen=True, eq=False, repr=False)
class ProgramResults:
    """All that a `Program` holds, which is explained there. The report reads this."""

    structures: Structures
    config: Config
    start_year: int
    firm_years: int
    treatments: tuple[Treatment, ...]
    funds: tuple[str, ...]
    budget_basis: str
    scenario: Scenario
    others: tuple[Scenario, ...]
    by_structure: StructureResults
    objective: float
    objective_standard_error: float
    lower_bound: float
    cost_of_firmness: float
    cost_of_missing_history: float
    shadow_prices: Floats
    baselines: Mapping[str, RuleResult]  # worst_first, benefit_cost and do_nothing
    sustaining_budget: float | None
    changes: tuple[Change, ...]
    work_done: WorkDone
    runs: int
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]
    life_cycles: LifeCycles = _NO_LIFE_CYCLES
    question: Question = None  # type: ignore[assignment]
    summed_cost: float = np.nan
    summed_cost_standard_error: float = np.nan
    is_consistent: bool = True
    needs: Needs = field(default_factory=Needs)
    need_left: Floats = field(default_factory=lambda: np.zeros((0, PLANNED_YEARS + 1)))
    cost_of_steering: float = 0.0
    payments: Mapping[str, list[Any]] = field(default_factory=dict)
    replacement_cost_ft2: float | None = None
    budget_range: tuple[float, float] | None = None
    as_usual: AsUsual | None = None

    def __post_init__(self) -> None:
        if self.question is None:  # callers of release 0.2 give none
            budget = None if self.config.funds else self.scenario.budget[0].tolist()
            object.__setattr__(self, "question", Question(self.structures, budget, self.config))

    def __repr__(self) -> str:
        return f"Program({len(self.structures):,} structures, ${self.yearly_budget:,.0f} a year)"

    @property
    def yearly_budget(self) -> float:
        """All funds' money in year 0."""
        return float(self.scenario.budget[:, 0].sum())

    @property
    def projects(self) -> ProjectList:
        return self.scenario.projects

    @property
    def outlook(self) -> Outlook:
        return self.scenario.outlook

    @property
    def targets(self) -> tuple[TargetResult, ...]:
        return self.scenario.targets

    @property
    def gap(self) -> float:
        """The most that any plan could save, as a fraction of this one's objective.

        It is under 0 only by the simulation's noise, or if the bound is wrong.
        """
        return 1 - self.lower_bound / self.objective if self.objective else 0.0

    def summary(self) -> dict[str, Any]:
        """What `program --json` prints and `summary.json` holds."""
        return summarize(self)


def budget_by_year(scenario: Scenario) -> Floats:
    """(funds, the outlook's years). The last amount holds."""
    years = np.arange(scenario.outlook.good.shape[1])
    return scenario.budget[:, np.minimum(years, scenario.budget.shape[1] - 1)]


def inventory_summary(structures: Structures) -> dict[str, Any]:
    return {
        "records": structures.records,
        "structures": len(structures),
        "culverts": int(structures.is_culvert.sum()),
        "condition": structures.condition(),
        "skipped": structures.source.skipped.counts(),
        "synthetic": structures.source.synthetic,
    }


def summarize(program: ProgramResults) -> dict[str, Any]:
    structures, projects, prices = program.structures, program.projects, program.shadow_prices
    horizon, is_now = program.config.horizon_years, projects.is_firm & (projects.year == 0)
    at_once = program.objective - program.cost_of_firmness
    return {
        "format_version": FORMAT_VERSION,
        "mode": "program",
        **inventory_summary(structures),
        "start_year": program.start_year,
        "firm_years": program.firm_years,
        "budget_basis": program.budget_basis,
        **_scenario(program, program.scenario),
        "sustaining_budget": program.sustaining_budget,
        "objective": program.objective,
        "objective_standard_error": program.objective_standard_error,
        "summed_cost": _known(program.summed_cost),
        "summed_cost_standard_error": _known(program.summed_cost_standard_error),
        "is_consistent": program.is_consistent,
        "lower_bound": program.lower_bound,
        "gap": program.gap,
        "gap_without_firm_years": 1 - program.lower_bound / at_once if at_once else 0.0,
        "cost_of_firmness": program.cost_of_firmness,
        "cost_of_missing_history": program.cost_of_missing_history,
        "cost_of_steering": program.cost_of_steering,
        "replacement_cost_ft2": program.replacement_cost_ft2,
        "budget_range": program.budget_range and list(program.budget_range),
        "as_usual_yearly_cost": program.as_usual and program.as_usual.yearly_cost,
        "baselines": {
            name: {key: _known(value) for key, value in asdict(rule).items()}
            for name, rule in program.baselines.items()
        },
        **({"shadow_prices": prices[0].tolist()} if len(prices) == 1 else {}),
        "funds": [
            {
                "name": name,
                "budget": program.scenario.budget[fund, :horizon].tolist(),
                "spent_this_year": float(program.outlook.spending_by_fund[0, fund].sum()),
                "worth_of_a_dollar": 1 + float(prices[fund, 0]),
                "shadow_prices": prices[fund].tolist(),
            }
            for fund, name in enumerate(program.funds)
        ],
        "this_year": {
            treatment.name: _totals(program, is_now & (projects.treatment == number))
            for number, treatment in enumerate(program.treatments)
        },
        "unfunded": _totals(program, projects.status == "unfunded"),
        "needs_own_funding": structures.id[projects.structure[projects.needs_own_funding]].tolist(),
        "changes": [asdict(change) for change in program.changes],
        "other_budgets": [_scenario(program, other) for other in program.others],
        "runs": program.runs,
        "warnings": list(program.warnings),
        "assumptions": list(program.assumptions),
    }


def _totals(program: ProgramResults, rows: np.ndarray) -> dict[str, float]:
    projects = program.projects
    return {
        "structures": int(rows.sum()),
        "area_m2": float(program.structures.area_m2[projects.structure[rows]].sum()),
        "cost": float(projects.cost[rows].sum()),
        "total_cost": float(projects.total_cost[rows].sum()),
    }


def _scenario(program: ProgramResults, scenario: Scenario) -> dict[str, Any]:
    outlook = scenario.outlook
    last = outlook.good.shape[1] - 1

    def shares(year: int) -> dict[str, float | None]:
        means = {f"{name}_share": getattr(outlook, name)[0, year] for name in SHARES}
        return {name: _known(float(mean)) for name, mean in means.items()}

    return {
        "yearly_budget": float(scenario.budget[:, 0].sum()),
        "outlook": [
            {"year": year, "calendar_year": program.start_year + year, **shares(year)}
            for year in sorted({min(year, last) for year in (*_REPORTED_YEARS, last)})
        ],
        "targets": [_target(program, result) for result in scenario.targets],
        "minimums": [
            {"label": one.label, "share": one.share, "met": bool(one.met), "price": one.price}
            for one in scenario.minimums
        ],
    }


def _target(program: ProgramResults, result: TargetResult) -> dict[str, Any]:
    return {
        "label": result.label,
        f"{result.target.measure}_share": result.target.share,
        "by_year": program.start_year + result.first_year,
        "for": {name: _plain(value) for name, value in result.target.for_.items()},
        "met": bool(result.met),
        "chance": result.chance,
        "worst_share": result.worst_share,
        "cost": _known(result.cost),
        "is_reachable": result.is_reachable,
        "best_share": result.best_share,
        "blockers": program.structures.id[result.blockers].tolist(),
    }


def _known(value: float) -> float | None:
    return None if np.isnan(value) else value


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set):
        return [_plain(item) for item in value]
    return value if isinstance(value, bool | int | float | str) else str(value)
