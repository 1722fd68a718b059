import itertools
from dataclasses import replace

import numpy as np
import pytest

import bridgeopt
from bridgeopt import (
    Commitment,
    Config,
    InputError,
    Inventory,
    LinearDecline,
    Maintenance,
    PlanOptions,
    ProgrammeOptions,
    Reason,
    Replacement,
    Uniform,
    WorkDone,
    budgeting,
    least_yearly_budget,
    plan_yearly,
)
from bridgeopt.common.parallel import no_progress
from bridgeopt.decks.yearly.preparation import Workers, prepare
from bridgeopt.decks.yearly.problem import pose

TINY = Config(
    horizon_years=5,
    discount_rate=0.05,
    deterioration=LinearDecline(Uniform(6, 9), 0, Uniform(0.3, 1.5)),
    maintenance=(Maintenance("patch", 100, 20, Uniform(1, 2), 0.2, 1),),
    replacement=Replacement(400, 50),
    plan=PlanOptions(model="1d", step=1.5, thresholds=(4.5,)),
    programme=ProgrammeOptions(
        threshold=4.5, penalty=150, max_project_years=1, runs=2000, after_horizon="nothing"
    ),
)


def exact_optimum(inventory, budget):
    """Backward recursion over the joint states and joint actions of all the decks."""
    sparse = bridgeopt.build_mdp(TINY.deck(), "1d", 1.5).to_sparse(4.5)
    matrices = [matrix.toarray() for matrix in sparse.transitions]
    areas, count = inventory.area_m2, len(inventory)
    depth = np.maximum(4.5 - sparse.beta, 0)
    penalty = sum(
        np.ix_(*(150 * a * w * depth for a, w in zip(areas, inventory.weight, strict=True)))
    )
    values = np.zeros(penalty.shape)
    for money in budget[::-1]:
        best = np.full(values.shape, np.inf)
        for actions in itertools.product(range(3), repeat=count):
            if areas @ np.array([0, 100, 400])[list(actions)] <= money:
                later = values + penalty
                for axis, action in enumerate(actions):
                    later = np.moveaxis(np.tensordot(matrices[action], later, (1, axis)), 0, axis)
                best = np.minimum(
                    best, areas @ np.array([0, 120, 450])[list(actions)] + later / 1.05
                )
        values = best
    return values[tuple((inventory.beta // 1.5).astype(int))]


@pytest.mark.parametrize(
    "budget", [[0] * 5, [250] * 5, [650] * 5, [1300, 0, 350, 0, 900], [9000] * 5]
)
def test_the_exact_optimum_lies_between_the_bound_and_the_plan(budget):
    inventory = Inventory(list("abc"), [1, 2, 3], beta=[2, 4.6, 3.2], weight=[1, 2.5, 0.7])
    scenario = plan_yearly(inventory, budget, TINY).programme.scenarios[0]
    optimum = exact_optimum(inventory, budget)
    assert scenario.lower_bound <= optimum * (1 + 1e-5)
    for rule in (scenario.plan, *scenario.baselines.values()):
        assert rule.objective >= optimum * (1 - 1e-5) - 4 * rule.objective_standard_error
    assert scenario.plan.objective <= optimum * 1.15
    if budget[0] in (0, 9000):
        assert scenario.lower_bound == pytest.approx(optimum, rel=1e-4)


def rated_network(count=150):
    rng = np.random.default_rng(0)
    return Inventory(
        id=[f"d{number}" for number in range(count)],
        area_m2=np.r_[6000, rng.uniform(100, 900, count - 1)],
        rating=np.r_[3, rng.integers(3, 9, count - 1)],
        age_years=rng.integers(0, 80, count),
        traffic=rng.lognormal(8, 1, count),
    )


NETWORK = rated_network()
SHORT = Config(horizon_years=25, programme=ProgrammeOptions(runs=16, outlook_years=15))


@pytest.fixture(scope="module")
def plan():
    return plan_yearly(NETWORK, "5M", SHORT, compare=["2M", "1B"])


def test_no_year_overspends_and_the_plan_beats_the_baselines(plan):
    for scenario in plan.programme.scenarios:
        rules = (scenario.plan, *scenario.baselines.values())
        assert all(rule.largest_overspend == 0 for rule in rules)
        assert all((rule.outlook.spending <= scenario.budget).all() for rule in rules)
        assert all(scenario.plan.objective < rule.objective for rule in rules[1:])


def test_more_money_does_better_until_it_has_no_price(plan):
    middling, scarce, ample = plan.programme.scenarios
    assert scarce.lower_bound > middling.lower_bound > ample.lower_bound
    assert scarce.shadow_prices[0] > middling.shadow_prices[0] > 0
    assert (ample.gap, ample.shadow_prices.max()) == (0, 0)


def test_shadow_prices_are_the_slope_of_the_bound():
    """Projects are paid at once, since more money would otherwise change their installments."""
    config, extra = replace(SHORT, programme=replace(SHORT.programme, max_project_years=1)), 1e5
    own, richer = (
        plan_yearly(NETWORK, [5e6 + more] * 5 + [5e6], config).programme.scenarios[0]
        for more in (0, extra)
    )
    worth = extra * own.shadow_prices[:5] @ 1.02 ** -np.arange(5)
    assert own.lower_bound - richer.lower_bound == pytest.approx(worth, rel=0.005)


def test_the_work_plan_fits_the_year_and_lists_what_does_not(plan):
    work = plan.work
    assert 0.95 * 5e6 < work.cost[work.is_this_year].sum() <= 5e6
    unfunded = work.reason == Reason.UNFUNDED
    assert unfunded.any()
    assert (work.cost_of_waiting[unfunded] > 0).all()
    assert not plan.decks.action[work.deck[unfunded]].any()
    assert plan.yearly_cost @ 1.02 ** -np.arange(25) == pytest.approx(plan.expected_cost)


def test_a_project_too_large_for_a_year_is_spread():
    inventory = Inventory(["big"], [1000], rating=[2])
    plan = plan_yearly(inventory, "1M", SHORT)
    assert (plan.work.total_cost[0], plan.work.payment_years[0]) == (pytest.approx(2818e3), 12)
    assert plan.outlook.spending[0, :12].min() >= 2818e3 / 12 - 1e-6


def set_up(config, commitments=()):
    given = {"threshold": None, "history": None, "work_done": None, "seed": 0}
    workers = Workers(None, None, no_progress)
    return prepare(NETWORK, config, 0, workers, commitments=commitments, **given).network


def test_the_bound_and_the_objective_hold_against_costs_that_are_added_up():
    """With weights between classes, spread projects and a commitment all in play.

    The objective is the bound plus regret, so it cannot be under the bound. These sums can.
    """
    options = ProgrammeOptions(weight_by="traffic", runs=1500, after_horizon="nothing")
    network = set_up(replace(SHORT, programme=options), [Commitment("d5", 3, "replacement")])
    problem = pose(network, None, network.amounts(5e6))
    relaxed = budgeting.best_prices(problem)
    rule = budgeting.priced_rule(problem, relaxed)
    runs = budgeting.simulate(problem, rule, 1500, judge=rule)
    regret = runs.objective.mean() - relaxed.bound
    error = (runs.cost - runs.objective).std() / np.sqrt(1500)
    assert abs(runs.cost.mean() - runs.objective.mean()) < 4 * error < 0.5 * regret
    assert relaxed.bound < runs.cost.mean() - 4 * runs.cost.std() / np.sqrt(1500)


def test_a_zero_budget_is_the_do_nothing_forecast():
    plan = plan_yearly(NETWORK, 0, SHORT, outcomes=True)
    own = plan.programme.scenarios[0]
    assert plan.expected_cost == plan.simulated_cost == 0
    assert own.plan.objective == pytest.approx(own.baselines["do_nothing"].objective, rel=1e-4)
    assert own.gap < 1e-3


def funded(plan):
    """This year's money, by id and action."""
    work = plan.work
    keys = zip(plan.inventory.id[work.deck], work.action, strict=True)
    return {k: cost for k, cost, now in zip(keys, work.cost, work.is_this_year, strict=True) if now}


def money_moved(before, after):
    return sum(cost for key, cost in before.items() if key not in after) / sum(before.values())


FEW_RUNS = replace(SHORT, programme=ProgrammeOptions(runs=2, outlook_years=15))


def test_the_order_of_the_rows_changes_nothing(plan):
    order = np.random.default_rng(1).permutation(len(NETWORK))
    shuffled = plan_yearly(NETWORK.take(order), "5M", SHORT)
    assert list(funded(shuffled).items()) == list(funded(plan).items())
    assert np.array_equal(shuffled.outlook.poor, plan.outlook.poor)
    assert np.array_equal(shuffled.decks.simulated_cost, plan.decks.simulated_cost[order])


def test_equal_decks_are_funded_by_traffic_and_then_by_id():
    config = replace(SHORT, programme=ProgrammeOptions(max_project_years=1, runs=2))
    inventory = Inventory(list("dcba"), [100] * 4, rating=[3] * 4, traffic=[9, 5, 5, 1])
    work = plan_yearly(inventory, "600k", config).work
    now = work.is_this_year
    assert dict(zip(inventory.id[work.deck[now]], work.rank[now], strict=True)) == {"d": 1, "b": 2}
    assert work.candidates[now].tolist() == [4, 4]


def test_the_list_survives_a_nudge_of_the_prices_and_a_doubled_horizon():
    network = set_up(FEW_RUNS)
    problem = pose(network, 1, network.amounts(2e6))
    relaxed, lists = budgeting.best_prices(problem), []
    for factor in (1, 1.00001):
        relaxed.prices.money[:] *= factor
        firm = budgeting.simulate(problem, budgeting.priced_rule(problem, relaxed), 2, years=1).firm
        lists.append(dict(zip(zip(firm.item, firm.action, strict=True), firm.cost, strict=True)))
    assert money_moved(*lists) < 0.02
    short, long = (plan_yearly(NETWORK, "2M", replace(FEW_RUNS, horizon_years=n)) for n in (25, 50))
    assert money_moved(funded(short), funded(long)) < 0.1


def test_work_goes_on_to_the_horizon_unless_the_world_ends_there():
    def last_replacements(config):
        plan = plan_yearly(NETWORK, "2M", config)
        return plan.outlook.treated_area_m2[-1, -1], plan.summary()["after_horizon"]

    ending = replace(FEW_RUNS, programme=replace(FEW_RUNS.programme, after_horizon="nothing"))
    assert last_replacements(ending) == (0, "nothing")
    assert last_replacements(replace(FEW_RUNS, terminal_value=-1)) == (0, "nothing")
    assert last_replacements(replace(FEW_RUNS, horizon_years=3))[0] > 0


def test_a_budget_that_cannot_sustain_the_outlook_is_told_one_that_would():
    config = Config(horizon_years=50, programme=ProgrammeOptions(runs=36, outlook_years=15))
    sound = NETWORK.take(NETWORK.rating >= 5)
    plan = plan_yearly(sound, "400k", config)
    assert plan.warnings[0].startswith("This budget cannot sustain")
    held, enough = plan.outlook.poor[0, 14], plan.program.sustaining_budget
    assert plan.outlook.poor[0, -10:].mean() > held + 0.05
    fresh = plan_yearly(sound, enough, config, seed=1)
    assert fresh.outlook.poor[0, -10:].mean() == pytest.approx(held + 0.01, abs=0.025)
    assert plan_yearly(sound, "1B", FEW_RUNS).program.sustaining is None


def test_the_risk_in_waiting_is_the_chance_of_turning_poor():
    inventory = Inventory(["a", "b"], [100, 100], rating=[5, 3], age_years=[50, 50])
    config = replace(SHORT, programme=ProgrammeOptions(runs=2000, outlook_years=1), horizon_years=6)
    promises = [Commitment(name, 5, "3") for name in "ab"]
    plan = plan_yearly(inventory, "3M", config, commitments=promises)
    chance = dict(zip(plan.work.deck, plan.work.fall_chance, strict=True))
    assert chance == pytest.approx({0: 2 * plan.outlook.poor[0, 5] - 1, 1: 1}, abs=0.025)


def test_earlier_projects_are_still_paid_for():
    work = WorkDone(["d0"], year=[-1], action=["replacement"], cost=[6e6], payment_years=[4])
    plan = plan_yearly(NETWORK, "2M", FEW_RUNS, work_done=work)
    assert 0.4e6 < sum(funded(plan).values()) <= 0.5e6
    assert plan.outlook.spending[0, 0] == pytest.approx(1.5e6 + sum(funded(plan).values()))
    assert plan.yearly_cost @ 1.02 ** -np.arange(25) == pytest.approx(plan.expected_cost)


def test_last_years_list_is_past_work_or_is_carried_while_it_suits():
    inventory = Inventory(list("abcd"), [100] * 4, rating=[9, 6, 3, 8], age_years=[0, 50, 50, 50])
    carried = [
        Commitment("a", 2029, "replacement", 3e5, payment_years=3, is_carried=True),
        Commitment("b", 2030, "preservation", is_carried=True, is_locked=False),
        Commitment("c", 2030, "preservation", is_carried=True, is_locked=False),
        Commitment("d", 2049, "replacement", is_carried=True),
    ]
    plan = plan_yearly(inventory, {2030: 2e6}, FEW_RUNS, commitments=carried)
    work = plan.work
    assert work.year[work.reason == Reason.COMMITTED].tolist() == [0, 19]
    assert plan.decks.action.tolist() == [0, 1, 3, 0]
    assert plan.outlook.spending[0, 0] == pytest.approx(1e5 + 21_600 + 281_800)
    assert plan.work_done.year.tolist() == [2029, 2030, 2030]
    assert any(warning.endswith("no longer suit them: c") for warning in plan.warnings)


def test_funds_and_targets_are_not_ignored_in_silence():
    config = replace(FEW_RUNS, targets=(bridgeopt.Target(poor_share=0.1, by_year=5),))
    plan = plan_yearly(NETWORK.take(np.arange(3)), "1B", config)
    assert any("funds and targets are not used" in warning for warning in plan.warnings)


def test_importance_decides_between_equal_decks():
    config = replace(SHORT, programme=ProgrammeOptions(max_project_years=1, runs=4))
    for weights, first in (([1, 3], 1), ([3, 1], 0)):
        inventory = Inventory(["a", "b"], [100, 100], rating=[3, 3], weight=weights)
        assert plan_yearly(inventory, "300k", config).decks.action.nonzero()[0].tolist() == [first]


def test_only_agency_cost_counts_against_the_budget():
    config = replace(SHORT, replacement=Replacement(100, user_cost=900))
    plan = plan_yearly(Inventory(["a"], [10], rating=[2]), 4000, config)
    assert (plan.outlook.spending[0, 0], plan.yearly_cost[0]) == pytest.approx((1000, 10_000))


def test_inflation_erodes_the_budget():
    config = replace(SHORT, programme=ProgrammeOptions(inflation=0.1, runs=4))
    plan = plan_yearly(NETWORK, "2M", config)
    assert (plan.outlook.spending[2] <= 2e6 / 1.1 ** np.arange(25)).all()


def test_commitments_are_done_whatever_the_limits_and_are_paid_first():
    inventory = Inventory(["new", "bad"], [100, 100], rating=[9, 3], age_years=[0, 70])
    promises = [Commitment("new", 2027, "Preservation", 5e4), Commitment("bad", 2029, "3")]
    plan = plan_yearly(inventory, {2027: 2e6}, SHORT, commitments=promises)
    assert plan.decks.action.tolist() == [1, 0]
    assert plan.outlook.spending[0, :3] == pytest.approx([5e4, 0, 281_800])
    assert plan.outlook.poor[0, :4] == pytest.approx([0.5, 0.5, 0.5, 0])
    assert plan.work.year[plan.work.reason == Reason.COMMITTED].tolist() == [0, 2]


@pytest.mark.parametrize(
    ("promises", "message"),
    [
        (
            [Commitment(f"d{n}", 1, "replacement", 2e5) for n in range(9)],
            r"\$1.80M in year 1.*\$1.00M",
        ),
        ([Commitment("x", 0, "replacement", where="c.csv, line 2")], "c.csv, line 2: no planned"),
        ([Commitment("d1", 0, "replacment")], "Did you mean 'replacement'"),
        ([Commitment("d1", 25, "1")], "outside 0 to 24"),
        ([Commitment("d1", 2030, "1")], "start_year"),
        ([Commitment("d1", 0, "1"), Commitment("d1", 4, "2")], "has two"),
    ],
)
def test_commitments_that_cannot_stand_are_refused(promises, message):
    with pytest.raises(InputError, match=message):
        plan_yearly(NETWORK, "1M", SHORT, commitments=promises)


def test_unlike_decks_are_pooled_and_the_plan_says_so():
    plan = plan_yearly(
        bridgeopt.example_inventory(40), "1M", replace(SHORT, horizon_years=15, terminal_value=1)
    )
    assert "pooled into" in plan.programme.bound_holds_for
    own = plan.programme.scenarios[0]
    assert own.plan.objective < own.baselines["do_nothing"].objective
    assert own.plan.largest_overspend == 0


def test_the_least_budget_meets_the_target_and_less_does_not():
    network, config = rated_network(60), replace(SHORT, plan=PlanOptions(model="3d"))
    plan = least_yearly_budget(network, 0.1, config)
    budget = plan.programme.scenarios[0].budget[0]
    assert plan.outlook.poor[0, 10:15].max() <= 0.1
    assert plan_yearly(network, 0.85 * budget, config).outlook.poor[0, 10:15].max() > 0.1
    with pytest.raises(InputError, match="no budget keeps"):
        least_yearly_budget(network, 1e-6, config)


def test_maryland_at_a_middling_budget(real_data):
    inventory = bridgeopt.read_inventory(real_data / "MD07.txt")
    own = plan_yearly(
        inventory, "85M", Config(programme=ProgrammeOptions(runs=12))
    ).programme.scenarios[0]
    assert own.gap <= 0.03
    assert own.plan.largest_overspend == 0
    assert all(own.plan.objective < rule.objective for rule in own.baselines.values())
