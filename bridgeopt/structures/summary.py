"""A program as plain data, for `--json` and `summary.json`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from bridgeopt.structures.results import Program, Scenario, TargetResult

FORMAT_VERSION = 1
_REPORTED_YEARS = (2, 4, 10)
_SHARES = ("good", "poor", "nhs_good", "nhs_poor")


def summarize(program: "Program") -> dict[str, Any]:
    structures, projects, prices = program.structures, program.projects, program.shadow_prices
    horizon, is_now = program.config.horizon_years, projects.is_firm & (projects.year == 0)
    at_once = program.objective - program.cost_of_firmness
    return {
        "format_version": FORMAT_VERSION,
        "mode": "program",
        "records": structures.records,
        "structures": len(structures),
        "culverts": int(structures.is_culvert.sum()),
        "condition": structures.condition(),
        "skipped": structures.source.skipped.counts(),
        "synthetic": structures.source.synthetic,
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


def _totals(program: "Program", rows: np.ndarray) -> dict[str, float]:
    projects = program.projects
    return {
        "structures": int(rows.sum()),
        "area_m2": float(program.structures.area_m2[projects.structure[rows]].sum()),
        "cost": float(projects.cost[rows].sum()),
        "total_cost": float(projects.total_cost[rows].sum()),
    }


def _scenario(program: "Program", scenario: "Scenario") -> dict[str, Any]:
    outlook = scenario.outlook
    last = outlook.good.shape[1] - 1

    def shares(year: int) -> dict[str, float | None]:
        means = {f"{name}_share": getattr(outlook, name)[0, year] for name in _SHARES}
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


def _target(program: "Program", result: "TargetResult") -> dict[str, Any]:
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
