"""The views of one deck's results (chapter 4) and of a network's (chapter 5)."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from bridgeopt.common.money import format_money
from bridgeopt.decks.facility.assessment import FacilityResult
from bridgeopt.decks.facility.evaluation import Evaluation, Trace
from bridgeopt.decks.facility.policy import Policy
from bridgeopt.decks.network.frontier import Frontier
from bridgeopt.decks.report.charts import plan_charts
from bridgeopt.decks.report.findings import findings_of
from bridgeopt.decks.report.tables import plan_tables
from bridgeopt.decks.results import Plan
from bridgeopt.reports.charts import Chart, Series, distinct_line
from bridgeopt.reports.shared_tables import named, work_done_table
from bridgeopt.reports.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from bridgeopt.reports.tables import as_frame
from bridgeopt.reports.units import METRIC
from bridgeopt.reports.view import View, chart_plots, grid_of
from bridgeopt.reports.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLAN_CHARTS = {
    "spending": ("spending", "treated_area"),
    "conditions": ("good", "fair", "poor"),
    "frontier": ("frontier",),
    "outcomes": ("poor_by_budget", "rating_by_budget"),
    "rules": ("poor_by_rule", "good_by_rule"),
    "prices": ("prices",),
}
_TRACED_DECKS = 5


def plan_view(plan: Plan) -> View:
    tables, charts = plan_tables(plan), plan_charts(plan)
    findings = findings_of(plan, tables, METRIC)
    frames = {"work_plan": tables.work, "bridges": tables.bridges, "yearly": tables.yearly}
    frames |= {"frontier": tables.frontier, "work_done": work_done_table(plan.work_done)}
    frames |= {"skipped": tables.notes.table, "rules": findings.rules}
    by_name = {
        name: chart
        for place, names in _PLAN_CHARTS.items()
        for name, chart in zip(names, charts.get(place, ()), strict=False)
    }
    lines = [findings.headline, *(f"Note: {warning}" for warning in plan.warnings)]
    return View(findings.subject, lines, frames, chart_plots(by_name))


def frontier_view(frontier: Frontier) -> View:
    decks, levels = frontier.deck_costs.shape
    points = pl.DataFrame(frontier.points())
    by_deck = {
        "deck": np.arange(decks).repeat(levels),
        "threshold": np.tile(frontier.thresholds, decks),
        "cost": frontier.deck_costs.ravel(),
    }
    chart = Chart(
        "The threshold that a budget holds",
        frontier.costs,
        [Series("Threshold", frontier.thresholds, BLUE)],
        "decimal",
        "money",
        "Cost, present value",
        "Threshold β",
        is_zoomed=True,
    )
    return View(
        f"The frontier of {counted(decks, 'deck')}",
        [],
        {"frontier": points, "decks": as_frame(by_deck)},
        chart_plots({"frontier": chart}),
        grid_of(points.rename({"cost": "present_cost"})),
    )


def policy_view(policy: Policy) -> View:
    """A deck that has had no maintenance since it was new in year 0, by year and β."""
    grid = policy._space.grid
    levels = grid.start + grid.step * np.arange(grid.levels)
    years = np.arange(policy.deck.horizon_years)[:, None]
    middles = levels + grid.step / 2
    actions = policy.action(years, middles, years_since=years)
    table = {
        "year": years.repeat(len(levels)),
        "beta_from": np.tile(levels, len(years)).round(9),
        "action": named(policy.deck.action_names, actions.ravel()),
    }
    values = {"beta_from": levels.round(9), "cost_to_go": policy.cost_to_go(middles)}
    chart = Chart(
        "Cost to go in year 0",
        middles,
        [Series("Cost to go", values["cost_to_go"], BLUE)],
        "money",
        "decimal",
        "Reliability index β",
        "Present value",
    )
    return View(
        f"A {policy.model} policy at step {policy.step:g}, for threshold {policy.threshold:g}",
        [f"A new deck costs {format_money(policy.expected_cost)} in present value, by the solver."],
        {"actions": as_frame(table), "values": as_frame(values)},
        {"actions": partial(_draw_actions, policy, middles, actions)}
        | dict(chart_plots({"values": chart})),
    )


def _draw_actions(policy: Policy, betas: np.ndarray, actions: np.ndarray, axes: "Axes") -> None:
    from matplotlib.colors import to_rgb
    from matplotlib.patches import Patch

    names, palette = policy.deck.action_names, (SKY, BLUE, GREEN, PURPLE, ORANGE, GREY)
    colors = ["#F3F6F9", *(palette[k % len(palette)] for k in range(len(names) - 2)), RED]
    picture = np.array(list(map(to_rgb, colors)))[actions.T]
    half = policy.step / 2
    extent = (-0.5, len(actions) - 0.5, betas[0] - half, betas[-1] + half)
    axes.imshow(picture, origin="lower", extent=extent, aspect="auto", interpolation="nearest")
    keys = [Patch(fc=colors[k], ec=GREY, label=names[k]) for k in np.unique(actions)]
    axes.legend(handles=keys, fontsize="small")
    axes.set(
        title="The first work on a deck that was new in year 0",
        xlabel="Year",
        ylabel="Reliability index β",
    )


def evaluation_view(evaluation: Evaluation, policy: Policy | None = None) -> View:
    """Without the policy, actions go by their numbers."""
    years, rates = np.arange(len(evaluation.yearly_cost)), evaluation.action_rates.T
    numbered = [f"action_{number}" for number in range(1, len(rates) + 1)]
    shares = dict(zip(policy.deck.action_names[1:] if policy else numbered, rates, strict=True))
    yearly = {"year": years, "simulated_cost": evaluation.yearly_cost}
    yearly |= {f"share_{name}": rate for name, rate in shares.items()}
    levels = np.linspace(0, 0.999, 1000)
    charts = {
        "costs": Chart(
            "Share of decks that cost no more",
            np.quantile(evaluation.costs, levels),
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
        f"The mean cost is ${evaluation.mean_cost:,.0f}, with a standard error of "
        f"${evaluation.standard_error:,.0f}, and {evaluation.breach_probability:.2%} of decks "
        "fell through the threshold."
    )
    tables = {"yearly": as_frame(yearly), "costs": as_frame({"cost": evaluation.costs})}
    title = counted(len(evaluation.costs), "simulated deck")
    return View(title, [sentence], tables, chart_plots(charts))


def facility_view(result: FacilityResult) -> View:
    policy, trial = policy_view(result.policy), evaluation_view(result.evaluation, result.policy)
    return View(
        policy.title,
        [*policy.lines, *trial.lines],
        {**trial.tables, "policy": policy.tables["actions"]},
        {**trial.plots, "policy": policy.plots["actions"]},
    )


def trace_view(trace: Trace) -> View:
    decks, points = trace.beta.shape
    table = {
        "deck": np.arange(decks).repeat(points),
        "year": np.tile(np.arange(points), decks),
        "beta": trace.beta.ravel(),
        "action": np.pad(trace.actions, [(0, 0), (0, 1)]).ravel(),
    }
    paths = [distinct_line(k, f"Deck {k}", one) for k, one in enumerate(trace.beta[:_TRACED_DECKS])]
    chart = Chart("Reliability index β", np.arange(points), paths, "decimal")
    title = f"{counted(decks, 'deck')} over {counted(points - 1, 'year')}"
    return View(title, [], {"paths": as_frame(table)}, chart_plots({"paths": chart}))
