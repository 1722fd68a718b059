"""The small tables of an asset management plan, for any one of a program's budgets."""

import numpy as np
import polars as pl

from bridgeopt.model.plan_options import PLANNED_YEARS
from bridgeopt.model.structure.treatments import WORK_TYPES
from bridgeopt.reports.shared_tables import cents, named, rules_compared, six_places
from bridgeopt.reports.tables import as_frame
from bridgeopt.reports.units import Units
from bridgeopt.structures.report.tables import cyclical_table, yearly_table
from bridgeopt.structures.report.work import is_voted
from bridgeopt.structures.results import (
    ProgramResults,
    RuleResult,
    Scenario,
    TargetResult,
    budget_by_year,
)

REPORTING_YEARS = (0, 2, 4, PLANNED_YEARS)  # federal targets are for 2 and 4 years


def last_year(scenario: Scenario) -> int:
    return scenario.outlook.good.shape[1] - 1


def tenth_year(scenario: Scenario) -> int:
    """Or the outlook's last, if that comes first."""
    return min(PLANNED_YEARS, last_year(scenario))


def has_nhs(program: ProgramResults) -> bool:
    return bool(program.structures.nhs.any())


def has_growth(scenario: Scenario) -> bool:
    """Whether the future inventory's shares differ from those of today's structures alone."""
    outlook = scenario.outlook
    differences = (outlook.good - outlook.today_good, outlook.poor - outlook.today_poor)
    return bool((np.abs(differences) > 1e-6).any())


def spending_years(scenario: Scenario) -> int:
    return max(tenth_year(scenario), 1)


def condition_table(program: ProgramResults, scenario: Scenario) -> pl.DataFrame:
    """Today, at 2, 4 and 10 years, and at the end of the outlook."""
    years = sorted({min(year, last_year(scenario)) for year in (*REPORTING_YEARS, 1000)})
    nhs = [pl.col("^nhs_.*$"), pl.col("penalty_chance")] if has_nhs(program) else []
    alone = ["today_good_share", "today_poor_share"] * has_growth(scenario)
    yearly = yearly_table(program, scenario)[years]
    shares = pl.col("^(good|poor)_share.*$")
    return yearly.select("calendar_year", shares, *alone, *nhs, "asset_value")


def spending_table(program: ProgramResults, scenario: Scenario) -> pl.DataFrame:
    """Ten years by work type."""
    yearly = yearly_table(program, scenario).head(spending_years(scenario))
    inflated = ["spending_yoe", "budget_yoe"] * bool(program.config.program.inflation)
    return yearly.select("calendar_year", *WORK_TYPES, "spending", "budget", *inflated)


def treatment_spending_table(program: ProgramResults, scenario: Scenario) -> pl.DataFrame:
    """The ten years' sums, the largest first."""
    spent = scenario.outlook.spending_by_treatment[: spending_years(scenario)].sum(axis=0)
    shares = six_places(spent / (spent.sum() or 1))
    table = _treatments(program).with_columns(spending=cents(spent), spending_share=shares)
    return table.filter(spent > 0).sort(-pl.col("spending"), maintain_order=True)


def reserve_table(program: ProgramResults, scenario: Scenario) -> pl.DataFrame:
    """The years in which this run books money, or holds some back."""
    yearly = yearly_table(program, scenario).select("calendar_year", "budget", "booked", "reserve")
    taken = pl.col("booked") + pl.col("reserve")
    return yearly.filter(taken > 0).with_columns(unassigned=(pl.col("budget") - taken).clip(0))


def cyclical_line(program: ProgramResults, scenario: Scenario) -> pl.DataFrame:
    """Ten years of cyclical work: a row for each district, and one for their sum."""
    rows = cyclical_table(program, scenario).filter(pl.col("year") < spending_years(scenario))
    if not rows["spending"].sum():
        return pl.DataFrame()
    rows = rows.with_columns(heading=pl.format("spending_in_{}", "calendar_year"))
    table = rows.pivot("heading", index="district", values="spending")
    total = table.sum().with_columns(district=pl.lit("All"))
    if len(table) == 1:
        return total
    return pl.concat([table.with_columns(pl.col("district").replace("", "Unknown")), total])


def minimums_table(scenario: Scenario) -> pl.DataFrame:
    rows = [(one.label, bool(one.met), one.share, one.price) for one in scenario.minimums]
    numbers = dict.fromkeys(("spending_share", "discount"), pl.Float64)
    return pl.DataFrame(rows, {"minimum": pl.String, "met": pl.Boolean, **numbers}, orient="row")


def _treatments(program: ProgramResults) -> pl.DataFrame:
    rows = [(one.name, one.work_type) for one in program.treatments]
    return pl.DataFrame(rows, ["action", "work_type"], orient="row")


def fund_years_table(program: ProgramResults, scenario: Scenario) -> pl.DataFrame:
    """Ten years by fund and work type."""
    years, funds = spending_years(scenario), len(program.funds)
    spent = (
        scenario.outlook.spending_by_fund[:years].transpose(1, 0, 2).reshape(-1, len(WORK_TYPES))
    )
    return as_frame(
        {
            "fund": named(program.funds, np.arange(funds).repeat(years)),
            "calendar_year": np.tile(np.arange(years), funds) + program.start_year,
            **dict(zip(WORK_TYPES, cents(spent).T, strict=True)),
            "spending": cents(spent.sum(axis=1)),
            "budget": cents(budget_by_year(scenario)[:, :years].ravel()),
        }
    )


def funds_table(program: ProgramResults, scenario: Scenario) -> pl.DataFrame:
    """The ten years' sums."""
    parts = fund_years_table(program, scenario).partition_by("fund")
    sums = pl.col(*WORK_TYPES, "spending", "budget").sum()
    return pl.concat(part.select(pl.first("fund"), sums) for part in parts)


def firm_table(program: ProgramResults, scenario: Scenario, years: int) -> pl.DataFrame:
    """The firm projects of the first years by treatment, the dearest first. None is cyclical."""
    projects = scenario.projects
    rows = is_voted(program, projects) & (projects.year < years)

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(projects.treatment[rows], values[rows], len(program.treatments))

    table = as_frame(
        {
            **_treatments(program).to_dict(),
            "projects": total(np.ones(len(projects))),
            "area_m2": total(program.structures.area_m2[projects.structure]),
            "cost": total(projects.cost),
            "total_cost": total(projects.total_cost),
        }
    )
    return table.filter(pl.col("projects") > 0).sort(-pl.col("total_cost"), maintain_order=True)


def shortfall(result: TargetResult) -> float:
    """How far the worst year is on the wrong side of the target."""
    excess = result.worst_share - result.target.share
    return 0.0 if result.met else max(excess if result.target.measure == "poor" else -excess, 0.0)


def targets_table(program: ProgramResults, scenario: Scenario) -> pl.DataFrame:
    def row(result: TargetResult) -> dict[str, object]:
        mean, low, high = result.shares[:, min(result.first_year, result.shares.shape[1] - 1)]
        return {
            "target": result.label,
            "met": bool(result.met),
            "today": float(result.shares[0, 0]),
            "forecast": float(mean),
            "forecast_p05": float(low),
            "forecast_p95": float(high),
            "chance": float(result.chance),
            "worst": float(result.worst_share),
            "shortfall": 100 * float(shortfall(result)),
            "added_cost": float(result.cost),
        }

    table = pl.DataFrame([row(result) for result in scenario.targets]).fill_nan(None)
    return table if scenario is program.scenario else table.drop("added_cost", strict=False)


def by_rising_budget(program: ProgramResults) -> list[Scenario]:
    return sorted((program.scenario, *program.others), key=lambda one: one.budget.sum())


def budgets_table(program: ProgramResults) -> pl.DataFrame:
    """What each budget has bought by the tenth year."""

    def row(scenario: Scenario) -> pl.DataFrame:
        year = program.start_year + tenth_year(scenario)
        reached = condition_table(program, scenario).filter(pl.col("calendar_year") == year)
        met = f"{sum(one.met for one in scenario.targets)} of {len(scenario.targets)}"
        return reached.select(
            pl.lit(float(scenario.budget[:, 0].sum())).alias("yearly_budget"),
            pl.exclude("^today_.*$"),
            *[pl.lit(met).alias("targets_met")] * bool(program.targets),
        )

    return pl.concat(map(row, by_rising_budget(program))) if program.others else pl.DataFrame()


def rules_table(program: ProgramResults) -> pl.DataFrame:
    good, poor = (
        float(shares[0].mean()) for shares in (program.outlook.good, program.outlook.poor)
    )
    planned = RuleResult(program.objective, program.objective_standard_error, good, poor)
    return rules_compared(planned, program.baselines, "good_share", "poor_share")


def treatments_table(program: ProgramResults, units: Units) -> pl.DataFrame:
    treatments = program.treatments
    unit_cost = "unit_cost_m2" if units.per_m2 == 1 else "unit_cost_ft2"
    return as_frame(
        {
            **_treatments(program).to_dict(),
            unit_cost: [one.cost / units.per_m2 for one in treatments],
            "fixed_cost": [float(one.fixed_cost) for one in treatments],
            **{
                name: [getattr(one, name) or None for one in treatments]
                for name in ("lead_years", "lasts_years", "rest_years")
                if any(getattr(one, name) for one in treatments)
            },
            "source": [one.source for one in treatments],
        }
    )
