"""The bound and the objective, against answers that the planner had no part in."""

from dataclasses import replace

import numpy as np
import pytest
import structure_world as twin
from hypothesis import given, settings
from hypothesis import strategies as st
from small_structures import SETTINGS, config, random_structures, structures

import bridgeopt
from bridgeopt import Commitment, Planner, plan_program, solve_structure
from bridgeopt.budgeting import best_prices, priced_rule, simulate
from bridgeopt.budgeting.prices import relax

AT_ONCE = {"firm_years": 1, "max_project_years": 1, "weight_by": "weight"}


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.booleans())
def test_the_exact_optimum_lies_between_the_bound_and_the_plan(seed, has_two_funds):
    random = np.random.default_rng(seed)
    ratings = np.full((3, 4), -1)
    ratings[0, :2], ratings[1, 3], ratings[2, 0] = (
        random.integers(3, 8, 2),
        *random.integers(3, 8, 2),
    )
    areas, weights = random.uniform(50, 400, 3), random.uniform(0.4, 3, 3)
    budgets = random.choice([0, 1e5, 2.5e5, 5e5], (1 + has_two_funds, 5))
    funds = [{"name": "any", "budget": budgets[0].tolist()}]
    if has_two_funds:
        limits = {"for": {"nhs": True}, "work_types": ["preservation", "reconstruction"]}
        funds.append({"name": "nhs", "budget": budgets[1].tolist(), **limits})

    def may_pay(structure, treatment):
        return [0, 1][: 1 + (has_two_funds and structure < 2 and treatment["name"] != "deck")]

    optimum = twin.exact_optimum(SETTINGS, ratings, areas, weights, may_pay, budgets)
    network = structures(ratings, areas, weight=weights, nhs=[True, True, False])
    program = plan_program(network, None, config(5, AT_ONCE | {"runs": 60}, funds=funds), jobs=1)
    assert 0.5 * optimum <= program.lower_bound <= optimum * (1 + 1e-5)
    for rule in (program, *program.baselines.values()):
        assert rule.objective >= 0.995 * optimum - 4 * rule.objective_standard_error


@pytest.mark.parametrize("has_target", [False, True])
def test_shared_solves_lie_just_under_each_structures_own(has_target):
    random = np.random.default_rng(1)
    count, targets = 150 + 250 * has_target, [{"poor_share": 1.0, "by_year": 1}] * has_target
    ratings = np.column_stack([np.full((count, 3), -1), random.integers(3, 9, count)])
    areas, weights = random.lognormal(5, 1, count), random.lognormal(0, 0.6, count)
    factors = random.uniform(0.7, 1.5, count)
    network = structures(ratings, areas, weight=weights, cost_factor=factors)
    own = config(15, AT_ONCE, targets=targets)
    exact = sum(
        area
        * factor
        * solve_structure(own, ("culvert",), area_m2=area, weight=weight / factor).value(
            culvert=int(rating)
        )
        for area, weight, factor, rating in zip(areas, weights, factors, ratings[:, 3], strict=True)
    )
    planner = Planner(network, "10B", own)
    problem = planner._pose(planner._own).problem
    assert len(problem.assets.nodes.like) < count
    assert 0.99 * exact < relax(problem, problem.no_prices()).bound < exact


def test_the_regret_identity_matches_plain_adding_up():
    """With two funds, firm years, nodes, spread projects and a commitment all in play."""
    funds = [{"name": "a", "budget": 4e5}, {"name": "b", "budget": 3e5, "for": {"nhs": True}}]
    promise = [Commitment("s5", 3, "replace")]
    planner = Planner(random_structures(90), None, config(12, funds=funds), commitments=promise)
    problem = planner._pose(planner._own).problem
    assert problem.spans.max() > 1
    relaxed = best_prices(problem, rounds=8)
    rule = priced_rule(problem, relaxed)
    runs = simulate(problem, rule, 1500, judge=rule)
    difference = runs.cost - runs.objective
    error = difference.std() / np.sqrt(1500)
    assert abs(difference.mean()) < 4 * error < 0.3 * (runs.objective.mean() - relaxed.bound)
    assert (runs.spending <= problem.budget).all()


def test_a_solve_says_what_it_spends_and_achieves():
    """The bound's slopes in the prices, by finite differences."""
    targets = [{"poor_share": 0.1, "by_year": 2, "for": {"nhs": True}}, {"good_share": 0.3}]
    promise = [Commitment("s4", 2, "replace")]
    planner = Planner(
        random_structures(60), "600k", config(12, targets=targets), commitments=promise
    )
    problem = planner._pose(planner._own).problem
    prices = problem.no_prices()
    prices.money[:], prices.measures[1:] = 0.7, 2e6
    solution = problem.assets.solve(prices)
    dearer = problem.assets.solve(prices._replace(money=prices.money + 1e-3))
    spent = (solution.spending * problem.discount[:-1]).sum()
    assert dearer.value - solution.value == pytest.approx(1e-3 * spent, rel=0.02)
    stricter = problem.assets.solve(prices._replace(measures=prices.measures + 2e3))
    assert stricter.value - solution.value == pytest.approx(2e3 * solution.measures.sum(), rel=0.02)


def test_no_money_is_the_exact_forecast_with_no_work():
    network = random_structures(40)
    program = plan_program(network, 0, config(8, AT_ONCE | {"runs": 200}))
    cost, poor, by_rating = 0, np.zeros(9), twin.by_rating(SETTINGS["condition_cost"])
    for ratings, area in zip(network.ratings, network.area_m2, strict=True):
        states, matrix = twin.chain(SETTINGS, ratings)
        chances = (states == ratings).all(axis=1)
        for year in range(9):
            poor[year] += area * chances @ (twin.lowest(states) < 5) / network.area_m2.sum()
            cost += (year > 0) * area * chances @ by_rating[twin.lowest(states)] / 1.04**year
            chances = chances @ matrix
    assert program.lower_bound == pytest.approx(cost, rel=1e-4)
    assert program.baselines["do_nothing"].objective == pytest.approx(cost, rel=1e-5)
    assert program.outlook.poor[0] == pytest.approx(poor[:8], abs=0.01)


def test_the_exact_case_on_arizona(real_data):
    own = bridgeopt.load_config(real_data.parent / "check.toml")
    bridge = solve_structure(own)
    assert bridge.value(deck=7, superstructure=7, substructure=7) == pytest.approx(682.27, rel=1e-4)
    assert bridge.value(deck=3, superstructure=2, substructure=4) == pytest.approx(
        6262.05, rel=1e-4
    )
    network = bridgeopt.read_structures(real_data / "AZ19.txt")
    own = replace(own, program=replace(own.program, runs=4))
    program = plan_program(network.take(network.area_m2 <= 3000), "60M", own)
    assert program.lower_bound == pytest.approx(3525.29e6, rel=5e-4)  # the linear program's value
    assert program.gap < 0.005
    assert program.outlook.spending[0, 0] > 0.97 * 60e6
