from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from decks.schedule import schedule_twin
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from bridgeopt.common.errors import InputError
from bridgeopt.decks.schedule.effort import Clock
from bridgeopt.decks.schedule.evaluation import evaluate_schedules
from bridgeopt.decks.schedule.menu import Menu
from bridgeopt.decks.schedule.optimize import optimize_schedules, value_of_inspections
from bridgeopt.decks.schedule.policies import PeriodicPolicy, SchedulePolicy
from bridgeopt.decks.schedule.published import twenty_bridges
from bridgeopt.decks.schedule.relaxation import relax
from bridgeopt.model.config import Config
from bridgeopt.model.deck.actions import Maintenance, Replacement
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import LinearDecline
from bridgeopt.model.inventory.decks import Inventory
from bridgeopt.model.schedule_options import ScheduleOptions


def quick(**changes):
    return Config(schedule=ScheduleOptions(**{"trials": 1024, "effort": 0.15} | changes))


def certain_decks(years):
    seal = Maintenance("seal", 100.0, gain=0.33, rate=0.05, duration_years=2.0)
    return [
        Deck(
            LinearDecline(beta, 1.0, rate),
            (seal,),
            Replacement(260.0),
            area_m2=area_m2,
            horizon_years=years,
            discount_rate=0.1,
        )
        for beta, rate, area_m2 in ((5.61, 0.52, 100.0), (5.43, 0.41, 130.0), (6.02, 0.63, 80.0))
    ]


def enumerate_plans(decks, policies):
    """The cost and the yearly spending of every reliable combination, by the twin."""
    costs, spending = np.zeros(1), np.zeros((1, decks[0].horizon_years))
    for deck in decks:
        twins = [schedule_twin.simulate(deck, policy, 1) for policy in policies]
        twins = [twin for twin in twins if twin.failure[0] <= 1e-5]
        own = np.unique([[twin.cost[0], *twin.yearly_cost] for twin in twins], axis=0)
        costs = (costs[:, None] + own[:, 0]).ravel()
        spending = (spending[:, None] + own[:, 1:]).reshape(len(costs), -1)
    return costs, spending.max(axis=1)


TINY = ScheduleOptions(
    failure_cost_factor=0,
    inspection_intervals=(0, 1, 2),
    first_inspection_years=(1, 2),
    thresholds=(4.95, 5.35),
    maintenance_intervals=(0, 2, 3),
    first_maintenance_years=(0, 1, 2),
    blocked_years=(2,),
    irregular="never",
    trials=16,
)


def tiny_case(formulation):
    if formulation == "deterministic":
        plans = product(range(3), repeat=5)
        work = [tuple((year, a) for year, a in enumerate(plan) if a) for plan in plans]
        return certain_decks(5), [SchedulePolicy(work=each) for each in work]
    return certain_decks(8), [
        PeriodicPolicy(
            inspection_interval=inspections,
            first_inspection_year=first,
            threshold=threshold,
            maintenance_type=1,
            maintenance_interval=interval,
            first_maintenance_year=start,
            blocked_years=2,
        )
        for inspections, first, threshold, interval, start in product(
            (0, 1, 2), (1, 2), (4.95, 5.35), (0, 2, 3), (0, 1, 2)
        )
    ]


@pytest.mark.parametrize("formulation", ["policies", "deterministic"])
def test_tiny_cases_match_enumeration(formulation):
    decks, policies = tiny_case(formulation)
    costs, peaks = enumerate_plans(decks, policies)
    least, loose = peaks.min(), peaks[costs.argmin()]
    assert least < 0.8 * loose, "the budget must matter"

    def solve(budget):
        config = Config(schedule=TINY)
        return optimize_schedules(
            decks, yearly_budget=budget, formulation=formulation, config=config, jobs=1
        )

    for budget in (None, least, (least + loose) / 2):
        result = solve(budget)
        best = costs[peaks <= (budget or np.inf) + 1e-6].min()
        assert result.status == "feasible" and result.bound_scope.startswith("every")
        assert result.expected_cost == pytest.approx(best)
        assert result.lower_bound == pytest.approx(best)
        assert result.lower.expected_cost == pytest.approx(costs.min())
    budget = least - 50 if formulation == "policies" else 0.0
    refused = solve(budget)
    assert refused.status == "proven_infeasible"
    assert refused.lowest_budget_met == pytest.approx(least)
    assert refused.shortfall == pytest.approx(least - budget)


@given(st.integers(0, 1000), st.sampled_from([3, 150]), st.floats(0.2, 0.7))
def test_the_decomposition_solves_the_relaxation(seed, bridges, tightness):
    random = np.random.default_rng(seed)
    cost, spending = random.uniform(1, 9, (bridges, 5)), random.uniform(0, 1, (bridges, 5, 4))
    spending[:, 0], cost[:, 0] = 0.1, 12.0
    menu, budget = (
        Menu(cost, spending, np.zeros((bridges, 5), int)),
        np.full(4, tightness * bridges),
    )
    relaxed = relax(menu, budget, np.zeros(4), Clock(100), steps=100)
    one_each = np.kron(np.eye(bridges), np.ones(5))
    exact = linprog(cost.ravel(), spending.reshape(-1, 4).T, budget, one_each, np.ones(bridges)).fun
    bound = menu.values(relaxed.prices).min(axis=1).sum() - relaxed.prices @ budget
    assert exact * (1 - 3e-4) <= bound <= exact + 1e-7
    assert (np.einsum("bo,bot->t", relaxed.shares, spending) <= budget + 1e-6).all()


@pytest.fixture(scope="module")
def budgeted():
    config = quick(trials=4096, effort=0.3)
    return optimize_schedules(yearly_budget="1,286,000", config=config, jobs=1)


def test_the_20_bridges_beat_the_published_plan_on_independent_trials(budgeted):
    assert budgeted.status == "feasible" and budgeted.plan.peak_yearly_cost <= 1_286_000
    assert budgeted.plan.failure_probability.max() <= 1e-5
    assert budgeted.lower_bound <= budgeted.expected_cost <= 2.0e7
    again = evaluate_schedules(twenty_bridges(), budgeted.plan.policies, trials=20_000, seed=9)
    plan = budgeted.plan
    error = np.hypot(again.total_error, plan.total_error)
    assert abs(again.expected_cost - plan.expected_cost) < 4 * error
    error = np.hypot(again.failure_error, plan.failure_error)
    assert (again.failure_probability <= 1e-5 + 4 * error).all()
    error = np.hypot(again.yearly_error, plan.yearly_error)
    assert (again.yearly_total <= 1_286_000 + 4 * error).all()


def test_the_upper_combination_is_flatter_and_dearer_than_the_lower(budgeted):
    lower, upper = budgeted.lower, budgeted.upper
    assert (upper.yearly_cost.max(axis=1) <= 1.05 * lower.yearly_cost.max(axis=1)).all()
    assert lower.expected_cost < upper.expected_cost


def test_identical_bridges_get_identical_answers():
    """Bridges 17 and 18 differ only in the cost of type 2."""
    decks, config = twenty_bridges(), quick(maintenance_types=("type 1",))
    result = optimize_schedules([decks[16], decks[0], decks[17], decks[16]], config=config, jobs=1)
    assert result.plan.policies[0] == result.plan.policies[2] == result.plan.policies[3]
    assert result.plan.cost[0] == result.plan.cost[3]


def test_the_result_does_not_depend_on_threads():
    decks, config = twenty_bridges()[2:6], quick(trials=256, irregular="always")
    one, two = (
        optimize_schedules(decks, yearly_budget=500e3, config=config, jobs=jobs) for jobs in (1, 2)
    )
    assert one.plan.policies == two.plan.policies and one.summary() == two.summary()


def test_a_policy_that_fails_its_confirmation_is_replaced():
    """So few trials flatter many policies; the confirming ones must catch them."""
    config = quick(trials=16, confirming_trials=8192, effort=0.5)
    result = optimize_schedules(twenty_bridges()[::4], config=config, jobs=1)
    assert result.plan.failure_probability.max() <= 1e-5


def test_a_budget_by_year_is_kept_in_each_year():
    budget = {2030 + year: 0.0 if year < 4 else 400e3 for year in range(5)}
    result = optimize_schedules(twenty_bridges()[:2], yearly_budget=budget, config=quick(), jobs=1)
    assert result.status == "feasible" and result.first_year == 2030
    assert result.plan.yearly_total[:4].sum() == 0 and result.plan.peak_yearly_cost <= 400e3


def test_many_bridges_fit_a_budget_that_binds():
    random = np.random.default_rng(1)
    inventory = Inventory(
        id=np.arange(200),
        area_m2=random.uniform(200, 2000, 200),
        beta=random.choice([6.5, 7.5, 9.0], 200),
    )
    config = replace(quick(effort=0.3), horizon_years=40)
    free = optimize_schedules(inventory, config=config, jobs=1)
    budget = 0.4 * free.plan.peak_yearly_cost
    result = optimize_schedules(inventory, yearly_budget=budget, config=config, jobs=1)
    assert result.status == "feasible" and result.plan.peak_yearly_cost <= budget
    assert 0 <= result.gap < 0.05


def test_a_deck_that_cannot_be_reliable_is_flagged_and_the_others_are_planned():
    nan = np.nan
    inventory = Inventory(
        id=["fine", "failed", "hopeless"],
        area_m2=[500] * 3,
        beta=[8.0, 1.0, 8.0],
        onset_mean=[nan, nan, 0.01],
        onset_sd=[nan, nan, 0.0],
        rate_min=[nan, nan, 6.0],
        rate_max=[nan, nan, 7.0],
    )
    config = replace(quick(), maintenance=())
    result = optimize_schedules(inventory, config=config, jobs=1)
    assert result.unreliable.tolist() == [False, False, True]
    assert result.plan.yearly_cost[1, 0] >= 500 * 2818, "the failed deck is replaced at once"
    assert result.summary()["unreliable_decks"] == 1
    assert any("For 1 of the decks" in note for note in result.notes)


def test_inspections_are_worth_something_only_where_the_future_is_uncertain():
    uncertain = value_of_inspections(twenty_bridges()[:1], config=quick(effort=0.3), jobs=1)
    assert uncertain.is_comparable and uncertain.saving > 0.05 * uncertain.policies.expected_cost
    assert not uncertain.deterministic.plan.policies[0].inspection_years
    certain = value_of_inspections(certain_decks(5), config=quick(trials=16), jobs=1)
    assert certain.saving == pytest.approx(0, abs=1e-6)


def test_the_time_limit_is_reported_and_still_gives_a_confirmed_plan():
    config = quick(time_limit_seconds=1e-6)
    result = optimize_schedules(yearly_budget="900k", config=config, jobs=1)
    assert result.time_limit_hit and any("time limit" in note for note in result.notes)
    assert result.plan.failure_probability.max() <= 1e-5
    assert result.status == "none_found" and result.lowest_budget_met > 900e3


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: optimize_schedules(formulation="determinstic"), "Did you mean 'deterministic'"),
        (lambda: optimize_schedules([]), "1 to 50,000"),
        (lambda: optimize_schedules([Deck(), Deck(horizon_years=9)]), "same horizon"),
        (lambda: optimize_schedules(config=quick(maintenance_types=("type1",))), "'type 1'"),
        (lambda: optimize_schedules(yearly_budget="-3"), "negative"),
        (lambda: ScheduleOptions(thresholds=()), "thresholds needs"),
        (lambda: ScheduleOptions(inspection_intervals=(-1,)), "inspection_intervals"),
        (lambda: ScheduleOptions(trials=10**9), "trials"),
        (
            lambda: optimize_schedules(
                Inventory(id=np.arange(5001), area_m2=np.ones(5001), beta=np.linspace(5, 9, 5001))
            ),
            "at most 5,000",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
