"""Every result's tables, plots and notebook summary."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import small_structures
from matplotlib.figure import Figure

import bridgeopt
from bridgeopt import Config, InputError, ProgramOptions, ScheduleOptions


def drawn(result, name=None):
    axes = Figure().subplots()
    assert result.plot(name, axes) is axes
    return axes


def assert_shows(result):
    view, axes = result._view(), Figure().subplots()
    assert view.tables
    for name in view.tables:
        assert isinstance(view.table(name), pl.DataFrame) and name in view.html()
    for name in view.plots:
        before = len(axes.get_children())
        assert len(view.plot(name, axes).get_children()) > before, name


def test_a_programs_tables_are_its_files_and_its_plots_are_its_outlook(program, folder):
    for name in ("work_plan", "yearly", "structures"):
        table, written = program.table(name), pl.read_csv(folder / f"{name}.csv")
        assert (table.columns, len(table)) == (written.columns, len(written))
    assert program.table("yearly")["poor_share"][10] == round(program.outlook.poor[0, 10], 6)
    x, y = drawn(program, "poor").lines[0].get_data()
    assert x[0] == program.start_year and y.tolist() == program.outlook.poor[0].tolist()
    stacked = sum(bar.get_height() for bar in drawn(program, "spending").patches)
    assert stacked == pytest.approx(program.outlook.spending_by_fund[:10].sum())
    assert program.table_names[0] == "work_plan" and "poor" in program.plot_names
    with pytest.raises(InputError, match="Did you mean 'work_plan'.*yearly"):
        program.table("workplan")


def test_whole_structures_results_show(program, folder):
    old = bridgeopt.load_program(Path(__file__).parents[1] / "stored/release_0_2")
    parts = bridgeopt.Parts("owner", program.structures, {"a": program, "b": program}, False, 0.0)
    policy = bridgeopt.solve_structure(config=small_structures.config())
    comparison = bridgeopt.compare(program, old)
    for result in (program, program.others[0], old, parts, policy, comparison):
        assert_shows(result)
    assert len(parts.table("work_plan").filter(part="b")) == len(program.table("work_plan"))
    ratings = {"deck": 3, "superstructure": 7, "substructure": 6}
    assert policy.table().filter(**ratings)["value_per_m2"].item() == policy.value(**ratings)


def test_users_text_stays_text(program):
    hostile = r"<img src=x> $\frac$"
    comparison = bridgeopt.compare(program, program, names=(hostile, "B"))
    assert "<img" not in comparison._repr_html_() and "&lt;img" in comparison._repr_html_()
    axes = drawn(comparison)
    axes.figure.draw_without_rendering()  # as a formula, the name would not parse
    assert axes.get_legend().get_texts()[0].get_text() == hostile


def test_one_decks_results_show():
    deck = replace(bridgeopt.reference_deck(), horizon_years=40)
    result = bridgeopt.assess_facility(deck, step=0.5, trials=200, jobs=1)
    policy, trace = result.policy, bridgeopt.trace_policy(result.policy, 3)
    for one in (result, policy, result.evaluation, trace):
        assert_shows(one)
    for year, beta, action in policy.table("actions").gather_every(37).rows():
        assert action == deck.action_names[policy.action(year, beta + 0.1, years_since=year)]
    assert set(policy.table("actions")["action"]) > {deck.action_names[0]}
    assert trace.table().filter(deck=2)["beta"].to_list() == trace.beta[2].tolist()


def test_networks_of_decks_show():
    inventory = bridgeopt.example_inventory(6)
    config = Config(horizon_years=10, program=ProgramOptions(runs=4))
    plan = bridgeopt.plan_network(inventory, config, jobs=1)
    for result in (plan, plan.frontier, bridgeopt.plan_yearly(inventory, "1M", config, jobs=1)):
        assert_shows(result)
    by_threshold = plan.frontier.table("decks").group_by("threshold").sum().sort("threshold")
    assert by_threshold["cost"].to_numpy() == pytest.approx(plan.frontier.costs)


def test_schedules_show():
    config = Config(schedule=ScheduleOptions(trials=256, effort=0.1))
    result = bridgeopt.optimize_schedules(bridgeopt.twenty_bridges()[:1], config=config, jobs=1)
    for one in (result, result.plan, bridgeopt.InspectionValue(result, result)):
        assert_shows(one)
    assert result.table()["expected_cost"].sum() == pytest.approx(result.expected_cost)
    assert [bar.get_height() for bar in drawn(result).patches] == result.plan.yearly_total.tolist()


def test_ratings_read_fitted_and_forecast_show():
    random, years = np.random.default_rng(0), np.arange(2010, 2022, 2)
    falls = (random.random((3, 150, len(years))) < 0.2).cumsum(axis=2).reshape(3, -1)
    table = pl.DataFrame(
        {"id": np.arange(150).repeat(len(years)), "year": np.tile(years, 150)}
        | dict(zip(("deck", "superstructure", "substructure"), 8 - falls, strict=True))
    ).with_columns(area_m2=100, age_years=pl.col("year") - 2000)
    structures = bridgeopt.read_structures(table)
    forecast = bridgeopt.forecast_structures(structures, years=3)
    inspection = bridgeopt.inspect_inventory(table)
    fit = bridgeopt.fit_structures(bridgeopt.read_structure_history(table), backtest=False)
    deck_fit = bridgeopt.fit_deterioration(bridgeopt.read_history(table), family="durations")
    earlier = bridgeopt.read_structures(table.filter(year=2016))
    hindcast = bridgeopt.hindcast_structures(earlier, structures)
    for result in (forecast, inspection, fit, deck_fit, hindcast, hindcast.forecast):
        assert_shows(result)
    good = structures.condition()["all"]["good_share"]
    assert forecast.table("yearly")["good_share"][0] == pytest.approx(good)
    assert inspection.table("condition")["good_share"][0] == good
