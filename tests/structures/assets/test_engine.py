"""The engine's own arithmetic on whole structures, and the checks that would catch it out."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from small_structures import SETTINGS, config, random_structures, structures
from tiny_networks import WITH_NEEDS, WORK, work_config

from bridgeopt import Commitment, InputError, Planner, Target, plan_program, solve_structure
from bridgeopt._kernels.structures import recursion as structure_recursion
from bridgeopt.budgeting import best_prices, futures, priced_rule, prices, simulate
from bridgeopt.budgeting.prices import by_lead, relax
from bridgeopt.structures.program.system import System
from bridgeopt.structures.results import Question

AT_ONCE = {"firm_years": 1, "max_project_years": 1, "weight_by": "weight"}
NETWORK = random_structures(90)


def posed(network, budget, settings, commitments=()):
    model = System.of(Question(network, budget, settings, commitments=tuple(commitments)), 1)
    return model.problem_for(budget)


@pytest.mark.parametrize("has_target", [False, True])
def test_shared_solves_lie_just_under_each_structures_own(has_target):
    random = np.random.default_rng(1)
    count, targets = 150 + 550 * has_target, [{"poor_share": 1.0, "by_year": 1}] * has_target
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
    problem = posed(network, "10B", own)
    assert len(problem.assets.nodes.like) < count
    assert 0.99 * exact < relax(problem, problem.no_prices()).bound < exact


def twins(network):
    """Each structure beside the next, as the two bridges of a divided road."""
    place = np.arange(len(network)) // 2
    sides, names = ["left", "right"] * (len(network) // 2), [f"Road {n} over Creek" for n in place]
    return replace(
        network, parallel=sides, name=names, latitude=30 + place / 50, longitude=-99 + 0 * place
    )


FUNDS = [{"name": "a", "budget": 4e5}, {"name": "b", "budget": 3e5, "for": {"nhs": True}}]
SPREAD = WORK["shared_decline"] | {"pace_spread": 0.6}
ORDER = Commitment("s2", 2, WORK["treatments"][-1]["name"], is_carried=True, is_locked=False)


@pytest.mark.parametrize(
    ("options", "more"),
    [
        ({"firm_years": 4, "max_project_years": 5}, {}),
        ({"ready_designs": True, "carry_over": True, "inflation": 0.03}, {}),
        ({"pair_saving": 0.1}, {"shared_decline": SPREAD}),
    ],
)
def test_the_regret_identity_matches_plain_adding_up(options, more):
    """With memory, leads, two funds, nodes, twins, a commitment and an order all in play."""
    settings = work_config(WORK, 12, options | {"weight_by": "traffic"}, funds=FUNDS, **more)
    promised = [replace(ORDER, id="s5", year=3, is_carried=False, is_locked=True), ORDER]
    problem = posed(twins(NETWORK), None, settings, promised)
    relaxed = best_prices(problem, rounds=8)
    rule = priced_rule(problem, relaxed)
    runs = simulate(problem, rule, 1500, judge=rule)
    difference = runs.cost - runs.objective
    error = difference.std() / np.sqrt(1500)
    assert abs(difference.mean()) < 4 * error < 0.5 * (runs.objective.mean() - relaxed.bound)
    kept = problem.carried_share ** np.maximum(np.arange(12)[:, None] - np.arange(12), 0)
    assert ((problem.budget - runs.spending) @ np.tril(kept).T > -1e-3).all()


def test_a_solve_says_what_it_spends_and_achieves():
    """The bound's slopes in the prices, by finite differences."""
    targets = [{"poor_share": 0.1, "by_year": 2, "for": {"nhs": True}}, {"good_share": 0.3}]
    minimums = [{"share": 0.5, "for": {"district": 1}}]
    settings = work_config(WORK, 12, {"max_project_years": 5}, targets=targets, minimums=minimums)
    problem = posed(NETWORK, "600k", settings, [ORDER])
    given = problem.no_prices()
    given.money[:], given.measures[1:] = 0.7, 2e6
    solution = problem.assets.solve(given)
    dearer = problem.assets.solve(given._replace(money=given.money + 1e-3))
    spent = (by_lead(solution.spending) * problem.discount[:-1]).sum()
    assert dearer.value - solution.value == pytest.approx(1e-3 * spent, rel=0.02)
    for rows in (slice(3), slice(3, 4)):
        stricter = given.measures.copy()
        stricter[rows] += 5e3
        rise = problem.assets.solve(given._replace(measures=stricter)).value - solution.value
        assert rise == pytest.approx(5e3 * solution.measures[rows].sum(), rel=0.02)


def test_a_solve_from_a_kept_tail_is_the_whole_solve():
    problem = posed(NETWORK, "600k", work_config(WORK, 20))
    given = problem.no_prices()
    given.money[:] = 0.5
    early, _ = problem.assets.until(8, given)
    given.money[:, :8] = 2
    part, whole = early.solve(given), problem.assets.solve(given)
    assert part.value == whole.value
    assert np.array_equal(part.spending[..., :8], whole.spending[..., :8])


@pytest.mark.parametrize("after_horizon", ["nothing", "continue"])
@pytest.mark.parametrize("error", [0, 0.05, -0.05])
def test_a_wrong_bound_is_shown_up_by_the_summed_cost(monkeypatch, after_horizon, error):
    true_bound = prices.bound_at
    monkeypatch.setattr(prices, "bound_at", lambda *given: true_bound(*given) * (1 + error))
    settings = work_config(WORK, 15, {"after_horizon": after_horizon, "runs": 40})
    program = plan_program(random_structures(400), "5M", settings)
    assert program.is_consistent == (not error) == program.summary()["is_consistent"]
    apart = program.objective - program.summed_cost - error / (1 + error) * program.lower_bound
    assert abs(apart) < 4 * program.summed_cost_standard_error


def test_an_answer_depends_on_its_question_alone():
    settings, target = config(8), [Target(poor_share=0.2, by_year=4)]
    planner = Planner(NETWORK, config=settings)
    first = planner.what_if("1M").projects
    assert planner.plan("2M", targets=target).targets
    assert planner.plan("3M", commitments=[Commitment("s1", 1, "replace")]).projects.is_locked.any()
    program = planner.plan("1M")
    assert not program.targets and not program.projects.is_locked.any()
    assert program.objective == plan_program(NETWORK, "1M", settings).objective
    for again in (program.projects, planner.what_if("1M").projects):
        assert np.array_equal(again.structure, first.structure)
        assert np.array_equal(again.treatment, first.treatment)


SCRIPT = """
import json, bridgeopt
from small_structures import random_structures
from tiny_networks import WITH_RISES, work_config
options = {"weight_by": "traffic", "max_project_years": 5, "firm_years": 4, "runs": 8}
program = bridgeopt.plan_program(random_structures(300), None, work_config(WITH_RISES, 12, options))
own = program.projects
print(json.dumps([program.yearly_budget, own.structure[own.is_firm].tolist()]))
"""


def test_the_processors_vector_width_changes_no_project():
    def run(**more):
        paths = os.pathsep.join([str(Path(__file__).parents[2]), *sys.path])
        environment = os.environ | more | {"PYTHONPATH": paths}
        done = subprocess.run([sys.executable, "-c", SCRIPT], env=environment, capture_output=True)
        return json.loads(done.stdout)

    assert run() == run(NPY_DISABLE_CPU_FEATURES="X86_V4 AVX512_ICL AVX512_SPR")


@pytest.mark.skipif(not structure_recursion.USES_AVX512, reason="needs a processor with AVX-512")
def test_both_kinds_of_year_at_once_give_the_same_bits(monkeypatch):
    paired = solve_structure(work_config(WORK, 9)).values()
    monkeypatch.setattr(structure_recursion, "USES_AVX512", False)
    assert np.array_equal(solve_structure(work_config(WORK, 9)).values(), paired)


def test_many_futures_keep_details_of_only_some(monkeypatch):
    monkeypatch.setattr("bridgeopt.structures.assets.futures._DETAILED_ITEMS", 5 * len(NETWORK))
    model = System.of(Question(NETWORK, "1M", config(6, {"runs": 300})), 1)
    runs = model.driver.plan(model.problem_for("1M")).attempt.forecast.runs
    assert len(runs.cost) == 300 and runs.work.item.max() < 5 * len(NETWORK)
    assert sum(len(record.ratings) for record in runs.records) == 5


def test_parallel_structures_get_their_work_together_unless_that_is_dear():
    def years(weights, **options):
        network = twins(structures([[-1, -1, -1, 4]] * 4, [100] * 4, weight=weights))
        program = plan_program(network, "330k", config(15, AT_ONCE | {"firm_years": 2} | options))
        own = program.projects
        now = own.is_firm & (own.year == 0)
        return sorted(own.structure[now]), own.total_cost[now].sum(), own.partner[now].max()

    close = [2, 1.7, 1.9, 1.6]
    assert years(close, pair_tolerance=0) == ([0, 2], 320_000, -1)
    assert years(close) == ([0, 1], 320_000, 1)
    assert years(close, pair_saving=0.1) == ([0, 1], pytest.approx(288_000), 1)
    assert years([2, 0.01, 1.9, 0.01])[0] == [0, 2]


def test_steering_costs_what_the_better_plan_would_have_saved():
    """With money no limit the prices are 0, and both bounds are exact."""
    network, settings = (
        structures([[-1, -1, -1, 2], [-1, -1, -1, 8]], [100, 200]),
        config(10, AT_ONCE),
    )
    free = plan_program(network, "1B", settings)
    for steering in (
        Commitment("s1", 1, "replace"),
        Commitment("s0", 0, "replace", status="forbidden"),
    ):
        steered = plan_program(network, "1B", settings, commitments=[steering])
        assert steered.cost_of_steering > 1000
        assert steered.cost_of_steering == pytest.approx(
            steered.lower_bound - free.lower_bound, 1e-4
        )
    assert steered.by_structure.obstacle[0] in ("forbidden", "")
    assert not (steered.projects.is_firm & (steered.projects.year == 0)).any()


def test_inflation_alone_makes_no_instalments():
    network = structures([[-1, -1, -1, 2]] * 9, [150] * 9)
    program = plan_program(network, "1M", config(40, {"inflation": 0.04}))
    now = program.projects.is_firm & (program.projects.year == 0)
    assert program.projects.payment_years[now].max() == 1
    assert program.projects.total_cost[now].sum() <= 1e6


def test_the_year_rebuilt_starts_a_rest():
    resting = [one | {"rest_years": 10} for one in SETTINGS["treatments"]]
    network = structures([[6, 5, -1, -1]] * 2, [300] * 2, years_since_rebuilt=[3, 30])
    own = plan_program(network, "1B", config(20, treatments=resting)).by_structure
    assert own.obstacle.tolist() == ["resting", ""]
    assert own.years_since_work.tolist() == [3, 0]


def test_the_cost_level_scales_every_treatment():
    per_ft2 = [
        {"cost_ft2": one.pop("cost") * 0.3048**2, **one}
        for one in map(dict, SETTINGS["treatments"])
    ]
    assert config(treatments=per_ft2).treatments[2].cost == pytest.approx(1000)
    settings = config(program={"replacement_cost_ft2": 2 * 1060 * 0.3048**2})
    assert [one.cost for one in settings.structure_treatments()] == pytest.approx([300, 900, 2000])
    assert settings.structure_treatments()[0].fixed_cost == pytest.approx(18_000)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"slows": {"deck": 1.5}, "lasts_years": 3}, r"slows.deck must be at most 1"),
        ({"slows": {"deck": 0.5}}, "slows needs lasts_years"),
        ({"raises": {}}, "sets, raises or slows is needed"),
        ({"lead_years": 9}, r"treatments\[1\].lead_years: .*horizon"),
        ({"for": {"district": 7}}, r"treatments\[1\].for: .*0, 1, 2"),
        ({"for": {"colour": "red"}}, r"treatments\[1\].for: there is no column"),
        ({"cost_ft2": 5}, "either cost or cost_ft2"),
    ],
)
def test_a_treatment_that_cannot_stand_is_named(change, message):
    with pytest.raises(InputError, match=message):
        treatments = [SETTINGS["treatments"][0] | change]
        plan_program(NETWORK, "1M", config(8, treatments=treatments))


def test_too_many_states_are_refused_before_they_are_made():
    long = SETTINGS["treatments"][0] | {"lasts_years": 60, "lead_years": 20, "when": {}}
    treatments = [long | {"name": str(n), "slows": {"deck": n / 20}} for n in range(12)]
    with pytest.raises(InputError, match="states, which is the limit"):
        solve_structure(config(30, treatments=treatments))


def test_a_need_is_cleared_and_its_cost_falls():
    network = structures([[8, 8, -1, -1]] * 2, [200] * 2)
    need = WITH_NEEDS["needs"][0] | {"for": {"id": "s0"}, "yearly_cost": 50_000}
    program = plan_program(network, "1M", work_config(WITH_NEEDS, 12, needs=[need]))
    assert program.outlook.need_cost[0, 0] == 50_000 and program.outlook.need_cost[5, 0] == 0
    assert program.need_left[0, [0, 5]].tolist() == [1, 0]


def test_settling_the_ledgers_every_year_changes_no_future(monkeypatch):
    problem = posed(NETWORK, "3M", work_config(WORK, 12))
    rule = priced_rule(problem, best_prices(problem))
    once = simulate(problem, rule, 3, judge=rule, logged_years=5, logged_runs=2)
    monkeypatch.setattr(futures, "_MOST_UNSETTLED", 0)
    yearly = simulate(problem, rule, 3, judge=rule, logged_years=5, logged_runs=2)
    assert len(once.work) and np.array_equal(once.work.item, yearly.work.item)
    for name in ("spending", "spending_by_action", "cost", "objective"):
        assert getattr(yearly, name) == pytest.approx(getattr(once, name))
