import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_decks import decks
from scipy.special import ndtr
from twins import backward_values

import bridgeopt
from bridgeopt import (
    Config,
    Frontier,
    Group,
    InputError,
    Inventory,
    LinearDecline,
    PlanOptions,
    Reason,
    example_inventory,
    plan_network,
)

RATED = Inventory(
    id=list("abcdefgh"),
    area_m2=[100, 2000, 300, 4000, 500, 600, 700, 800],
    rating=[0, 3, 4, 5, 5, 6, 8, 9],
    age_years=[90, 60, 50, 3, 45, np.nan, 70, 0],
)


@pytest.fixture(scope="module")
def plan():
    return plan_network(example_inventory(60), threshold=4.5)


def test_the_tuned_path_agrees_with_a_float64_solve_of_each_deck(plan):
    inventory = plan.inventory
    for index in range(0, 60, 12):
        policy = plan.policies.policy(inventory.id[index])
        mdp = bridgeopt.build_mdp(policy.deck)
        state = mdp.space.row_of(0, inventory.age_years[index]) * mdp.space.grid.bins
        state += mdp.space.grid.bin_of(inventory.beta[index])
        for level in (0, 3, 6):
            expected = backward_values(mdp.to_sparse(plan.frontier.thresholds[level]))[state]
            ours = plan.frontier.deck_costs[index, level] / inventory.area_m2[index]
            assert ours == pytest.approx(expected, rel=1e-4, abs=1e-3)


@given(decks(), st.sampled_from([0.1, 0.4]), st.floats(0, 12), st.integers(0, 30), st.booleans())
def test_a_frontier_agrees_with_solving_each_threshold_alone(deck, step, beta, age, has_company):
    thresholds = (0.1, 1, 2, 2.5, 3, 3.3, 4, 4.6, 5, 5.5)
    parts = {name: value for name, value in vars(deck).items() if name != "area_m2"}
    config = Config(**parts, plan=PlanOptions(step=step, thresholds=thresholds))
    inventory = Inventory(["a", "b"], [1000, 1], beta=[beta, 7], age_years=[age, 3])
    plan = plan_network(inventory.take(np.arange(1 + has_company)), config)
    mdp = bridgeopt.build_mdp(deck, step=step)
    alone = [mdp.solve(threshold).cost_to_go(beta, 0, age) for threshold in thresholds]
    assert plan.frontier.deck_costs[0] == pytest.approx(alone, rel=1e-5, abs=1e-2)


def test_rebuilt_policies_give_the_plans_actions_and_costs(plan):
    inventory = plan.inventory
    assert plan.decks.action.any()
    for index, name in enumerate(inventory.id):
        policy, state = (
            plan.policies.policy(name),
            (inventory.beta[index], 0, inventory.age_years[index]),
        )
        assert policy.action(0, *state) == plan.decks.action[index]
        assert policy.cost_to_go(*state) == pytest.approx(plan.decks.expected_cost[index], rel=1e-5)


def test_yearly_costs_add_up_and_simulation_stands_beside_them(plan):
    assert plan.yearly_cost @ 1.02 ** -np.arange(75) == pytest.approx(plan.expected_cost, rel=1e-5)
    margin = 0.04 * plan.expected_cost + 4 * plan.simulated_standard_error  # the grid, and chance
    assert plan.simulated_cost == pytest.approx(plan.expected_cost, abs=margin)
    assert plan.decks.breach_probability.max() <= 0.001
    assert plan.work.cost[plan.work.is_this_year].sum() == pytest.approx(plan.yearly_cost[0])
    assert plan.outlook.good[0] + plan.outlook.fair[0] + plan.outlook.poor[0] == pytest.approx(1)


def test_likely_work_has_the_probability_that_its_policy_gives(plan):
    row = np.flatnonzero((plan.work.reason == Reason.LIKELY) & (plan.work.probability < 0.7))[0]
    deck, action = plan.work.deck[row], plan.work.action[row]
    policy, inventory = plan.policies.policy(plan.inventory.id[deck]), plan.inventory
    rates = bridgeopt.evaluate_policy(
        policy, 20_000, beta=inventory.beta[deck], years_since=inventory.age_years[deck]
    ).action_rates[1:11, action - 1]
    error = 0.5 * np.sqrt(1 / 20_000 + 1 / 5000)  # the plan simulates each of its decks 5,000 times
    assert rates.max() - 4 * error <= plan.work.probability[row] <= rates.sum() + 4 * error


def test_one_threshold_for_all_beats_every_other_assignment():
    frontier = plan_network(example_inventory(4, seed=3)).frontier
    assignments = np.array(list(itertools.product(range(7), repeat=4)))
    costs = frontier.deck_costs[np.arange(4), assignments].sum(axis=1)
    for budget in np.linspace(frontier.costs[0] + 1, frontier.costs[-1] * 1.1, 40):
        affordable, levels = assignments[costs <= budget], frontier.levels_within(budget)
        best = affordable.min(axis=1).max()
        assert levels.min() == best
        most_lifted = (affordable[affordable.min(axis=1) == best] > best).sum(axis=1).max()
        assert (levels > best).sum() == most_lifted


@given(st.integers(0, 10**6), st.floats(0, 1.2))
def test_the_delivered_plan_never_exceeds_the_budget(seed, fraction):
    rng = np.random.default_rng(seed)
    frontier = Frontier(
        np.arange(3.0, 7), (rng.random((30, 4)) * rng.integers(0, 2, (30, 4))).cumsum(1)
    )
    budget = frontier.costs[0] + fraction * np.ptp(frontier.costs)
    levels = frontier.levels_within(budget)
    assert frontier.deck_costs[np.arange(30), levels].sum() <= budget * (1 + 1e-14)
    assert 0 <= frontier.optimal_threshold(budget) - frontier.thresholds[levels.min()] < 1


def test_a_budget_between_thresholds():
    costs = plan_network(RATED).frontier.costs
    summary = plan_network(RATED, budget=(costs[1] + costs[2]) / 2).summary()
    assert (summary["threshold"], summary["optimal_threshold"]) == pytest.approx((4, 4.5))
    assert summary["optimal_probability_of_failure"] == pytest.approx(ndtr(-4.5))
    assert costs[1] < summary["expected_cost"] <= summary["budget"]


def test_a_budget_holds_the_cost_that_will_be_paid():
    """At low thresholds the Markov model forgets that a fast deck stays fast, and costs less."""
    inventory = Inventory(list("abcdef"), np.arange(1, 7) * 100, beta=[8] * 6, age_years=[5] * 6)
    config = Config(plan=PlanOptions(thresholds=(2, 3)))
    low, high = (plan_network(inventory, config, threshold=level) for level in (2, 3))
    budget = 1.02 * high.expected_cost
    assert low.simulated_cost < budget < high.simulated_cost
    plan = plan_network(inventory, config, budget=budget)
    assert 0 < plan.summary()["lifted_decks"] < 6
    fresh = [
        bridgeopt.evaluate_policy(plan.policies.policy(name), seed=7, beta=8, years_since=5)
        for name in inventory.id
    ]
    error = sum(deck.standard_error for deck in fresh)  # they share their random numbers
    assert sum(deck.mean_cost for deck in fresh) <= budget + 4 * error
    with pytest.raises(InputError, match="holds no threshold"):
        plan_network(inventory, config, budget=1.02 * low.expected_cost)


def test_the_least_budget_that_a_refusal_names_is_enough():
    with pytest.raises(InputError, match="least that would do") as refusal:
        plan_network(RATED, budget="1k")
    least = str(refusal.value).split("would do is ")[1].split()[0]
    assert plan_network(RATED, budget=least).threshold == 3


def test_a_budget_beyond_all_need_is_not_spent():
    plan = plan_network(RATED, budget="5B")
    assert (plan.threshold, plan.expected_cost) == (6, pytest.approx(plan.frontier.costs[-1]))
    assert any("more than the highest" in warning for warning in plan.warnings)


def test_the_backlog_is_counted_and_done_first():
    plan = plan_network(RATED, threshold=5)
    assert plan.decks.is_backlog.tolist() == [True] * 3 + [False] * 5
    assert plan.work.deck[:3].tolist() == [0, 1, 2]
    assert plan.decks.action.tolist() == [3, 3, 3, 3, 2, 0, 0, 0]  # too young to be rehabilitated
    assert plan.decks.breach_probability.max() == 0


def test_unreachable_thresholds():
    with pytest.raises(InputError, match="unreachable"):
        plan_network(RATED, threshold=9)
    plan = plan_network(RATED, Config(plan=PlanOptions(thresholds=(4, 9))))
    assert (plan.frontier.thresholds.tolist(), plan.frontier.unreachable) == ([4], (9,))


def test_groups_cost_factors_and_overrides_reach_their_decks():
    nan = np.nan
    inventory = Inventory(
        id=list("abcde"),
        area_m2=[10, 30, 10, 10, 10],
        beta=[6] * 5,
        cost_factor=[nan, 2, nan, nan, nan],
        group=["", "", "fast", "", "dear"],
        rate_min=[nan, nan, nan, 0.3, nan],
    )
    groups = {"fast": Group(LinearDecline(rate=0.3)), "dear": Group(cost_factor=3)}
    costs = plan_network(inventory, Config(groups=groups)).decks.expected_cost
    assert costs[[1, 4]] / costs[0] == pytest.approx([6, 3], rel=1e-5)
    assert costs[3] == pytest.approx(costs[2], rel=1e-4)
    assert costs[2] > 1.2 * costs[0]


def test_rated_decks_with_overrides_follow_them():
    inventory = Inventory(id=["a", "b"], area_m2=[1, 1], rating=[7, 7], rate_max=[0.05, 0.4])
    slow, fast = plan_network(inventory).decks.simulated_cost
    assert fast > 5 * slow


def test_excluded_decks_are_counted():
    plan = plan_network(RATED, Config(plan=PlanOptions(exclude=("b",))))
    assert plan.summary()["skipped"] == {"excluded by the configuration": 1}
    assert (plan.inventory.records, len(plan.inventory)) == (8, 7)
    with pytest.raises(InputError, match="'zz'"):
        plan_network(RATED, Config(plan=PlanOptions(exclude=("zz",))))


def test_the_order_of_the_rows_changes_nothing(plan):
    turned = plan_network(plan.inventory.take(np.arange(60)[::-1]), threshold=4.5)
    assert np.array_equal(turned.decks.simulated_cost[::-1], plan.decks.simulated_cost)


def test_an_action_beyond_the_configuration_names_the_deck():
    with pytest.raises(InputError, match="deck 'h'.*2 maintenance types"):
        plan_network(replace(RATED, last_action=[0] * 7 + [9]))


def test_arizona(real_data):
    plan = plan_network(bridgeopt.read_inventory(real_data / "AZ19.txt"), budget="5B")
    assert (len(plan.inventory), round(plan.inventory.area_m2.sum())) == (3681, 4_841_765)
    assert plan.expected_cost <= 5e9
    assert 0.98 * 5e9 < plan.simulated_cost <= 5e9
    assert plan.simulated_cost == pytest.approx(plan.expected_cost, rel=0.06)
    assert plan.inventory.rating[plan.decks.action == 3].max() <= 5
    assert (plan.outlook.treated_area_m2.sum(axis=0) > 1e6).all()
