from dataclasses import replace

import numpy as np
import pytest
from decks.schedule import schedule_twin
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import ndtr

from bridgeopt.common.arrays import random_keys
from bridgeopt.common.errors import InputError
from bridgeopt.decks.fleet import Fleet
from bridgeopt.decks.sampling import deck_samplers
from bridgeopt.decks.schedule.cohorts import gather
from bridgeopt.decks.schedule.evaluation import evaluate_schedules
from bridgeopt.decks.schedule.policies import PeriodicPolicy, Repair, SchedulePolicy, describe
from bridgeopt.decks.schedule.published import (
    published_policies,
    replacement_example,
    twenty_bridges,
)
from bridgeopt.model.config import Config
from bridgeopt.model.deck.actions import Maintenance, Replacement
from bridgeopt.model.deck.costs import CostCurve
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import LinearDecline, RatingDurations
from bridgeopt.model.deck.distributions import Lognormal, Uniform, Weibull
from bridgeopt.model.inventory.decks import Inventory
from bridgeopt.model.schedule_options import ScheduleOptions

ONLY_WORK = Config(schedule=ScheduleOptions(inspection_cost=0, failure_cost_factor=0))
NO_FAILURE_COST = Config(schedule=ScheduleOptions(failure_cost_factor=0))


def test_table_3_4_costs_what_was_published():
    table = evaluate_schedules(twenty_bridges(), published_policies())
    assert table.expected_cost == pytest.approx(2.0e7, rel=0.03)
    assert (table.failure_probability > 1e-6).all() and (table.failure_probability < 1.2e-5).all()
    assert table.coefficient_of_variation.max() < 0.02


@pytest.mark.parametrize(("years", "chance"), [(20, 0.0), (25, 0.4), (32, 0.75), (39, 38 / 39)])
def test_the_example_of_3_4_2_matches_its_closed_form(years, chance):
    deck, policy = replacement_example(years)
    result = evaluate_schedules([deck], [policy], config=ONLY_WORK, trials=40_000)
    assert chance == pytest.approx((0.2 - 4 / years) / 0.1, abs=1e-12)
    margin = 4 * result.total_error / 1000 + 1 / 40_000  # or one trial, where the batches agree
    assert result.expected_cost / 1000 == pytest.approx(chance, abs=margin)
    assert result.replacements[0] == pytest.approx(chance, abs=margin)


def test_a_rare_failure_probability_matches_quadrature():
    """Nearly all of it comes from the worst deck in a thousand."""
    initial = Lognormal(8.5, 1.5)
    deck = Deck(LinearDecline(initial, 0.0, 0.05), horizon_years=20)

    def failure(score):
        beta = initial.quantile(ndtr(score)) - 0.05 * np.arange(1, 21)
        return (1 - np.prod(ndtr(beta))) * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)

    result = evaluate_schedules([deck], [SchedulePolicy()], trials=20_000)
    exact = quad(failure, -8, 3, epsabs=1e-12)[0]
    assert exact < 1e-5
    assert abs(result.failure_probability[0] - exact) < 4 * result.failure_error[0] < 0.2 * exact


LIMITED = Deck(
    deterioration=LinearDecline(7.03, 1.5, 0.37),
    maintenance=(
        Maintenance(
            "seal",
            CostCurve(((4.0, 90.0), (5.5, 40.0), (6.5, 30.0))),
            CostCurve(((5.0, 10.0), (7.0, 0.0))),
            gain=0.31,
            rate=0.02,
            duration_years=2.5,
            min_beta=4.501,
            max_beta=6.801,
            max_applications=2,
            beta_cap=6.7,
        ),
        Maintenance("overlay", 300.0, gain=0.9, rate=0.1, duration_years=1.2, min_interval_years=3),
    ),
    replacement=Replacement(CostCurve.rising(2000.0, 0.1), 50.0),
    horizon_years=24,
    terminal_value=CostCurve(((4.0, 0.0), (7.0, -500.0))),
)
YEARS = st.integers(0, LIMITED.horizon_years - 1)
TRIGGERS = st.sampled_from([3.0005, 4.5005, 5.5005, 6.5005])


@st.composite
def general_policies(draw):
    inspections = draw(st.lists(YEARS, unique=True, min_size=2, max_size=20))
    triggers = TRIGGERS | st.tuples(*[TRIGGERS] * len(inspections))
    blocks = st.integers(0, 5) | st.tuples(st.integers(0, 5), st.integers(0, 5))
    actions = draw(st.sets(st.integers(1, 3), min_size=1))
    return SchedulePolicy(
        inspection_years=inspections,
        repairs=[Repair(action, draw(triggers), draw(blocks)) for action in actions],
        work=draw(st.lists(st.tuples(YEARS, st.sampled_from([1, 1, 2, 2, 3])), max_size=25)),
    )


@given(st.lists(general_policies(), min_size=4, max_size=4))
def test_general_policies_on_a_certain_deck_match_the_twin_exactly(policies):
    result = evaluate_schedules([LIMITED] * 4, policies, config=NO_FAILURE_COST, trials=16, jobs=1)
    for row, policy in enumerate(policies):
        twin = schedule_twin.simulate(LIMITED, policy, 1)
        assert result.yearly_cost[row] == pytest.approx(twin.yearly_cost)
        assert result.cost[row] == pytest.approx(twin.cost[0])
        assert result.failure_probability[row] == pytest.approx(twin.failure[0], rel=0.003)


@pytest.mark.parametrize(
    "policy",
    [
        published_policies()[8],
        PeriodicPolicy(inspection_interval=1, threshold=7.5),  # many lives
        SchedulePolicy(work=((12, 3), (20, 2), (30, 3), (45, 3), (60, 3))),
    ],
)
def test_random_decks_match_the_twin_within_error(policy):
    deck, trials = twenty_bridges()[8], 40_000
    result = evaluate_schedules([deck], [policy], config=NO_FAILURE_COST, trials=trials)
    twin = schedule_twin.simulate(deck, policy, trials)
    error = np.hypot(result.cost_error[0], twin.cost.std() / trials**0.5)
    assert abs(result.cost[0] - twin.cost.mean()) <= 4 * error + 1e-3
    error = np.hypot(result.failure_error[0], twin.failure.std() / trials**0.5)
    assert abs(result.failure_probability[0] - twin.failure.mean()) <= 4 * error


def test_a_rated_deck_with_durations_matches_the_fleet():
    """The policy sees only the rating, so its threshold of 4.2 replaces all decks rated 4."""
    decline = RatingDurations((Weibull(2.0, 6.0, 1.0),) * 9)
    config = replace(ONLY_WORK, deterioration=decline, maintenance=(Maintenance("seal", 200.0),))
    inventory = Inventory(id=["a"], area_m2=[1.0], rating=[6], age_years=[30])
    policy = PeriodicPolicy(
        inspection_interval=4, threshold=4.2, maintenance_type=1, maintenance_interval=20
    )
    policy, trials = replace(policy, first_maintenance_year=3), 40_000
    result = evaluate_schedules(inventory, [policy], config=config, trials=trials)
    deck, found = config.deck(rated=True), np.random.default_rng(0).uniform(6, 7, trials)
    fleet = Fleet(deck_samplers(deck), random_keys(5, 5, trials), beta=found, years_since=30)
    cost, failure = np.zeros((2, trials))
    for year in range(75):
        actions = 2 * (fleet.beta < 5) * (year > 0 and year % 4 == 0) + (year % 20 == 3)
        cost += deck.discount_factors[year] * np.array([0, 200, 2818])[actions]
        fleet.advance(actions)
        failure += (1 - failure) * ndtr(-fleet.beta)
    error = np.hypot(result.cost_error[0], cost.std() / trials**0.5)
    assert abs(result.cost[0] - cost.mean()) < 4 * error
    error = np.hypot(result.failure_error[0], failure.std() / trials**0.5)
    assert abs(result.failure_probability[0] - failure.mean()) < 4 * error


def test_an_inventory_starts_from_its_condition_history_and_overrides():
    config = replace(
        ONLY_WORK,
        discount_rate=0.0,
        horizon_years=30,
        deterioration=LinearDecline(20.0, 10.0, 0.2),
        maintenance=(Maintenance("seal", 1.0, gain=0, rate=0, duration_years=7),),
    )
    unknown = np.nan
    inventory = Inventory(
        id=list("abcde"),
        area_m2=[1, 1, 1, 1, 3],
        beta=[6.1] * 5,
        age_years=[unknown, 4, 40, 40, 40],
        last_action=[unknown, unknown, 1, unknown, unknown],
        years_since_action=[unknown, unknown, 2, unknown, unknown],
        rate_min=[unknown, unknown, unknown, 0.5, unknown],
        rate_max=[unknown, unknown, unknown, 0.5, unknown],
        cost_factor=[unknown, 1, 1, 1, 2],
    )
    policy = PeriodicPolicy(inspection_interval=1, threshold=5.0)
    result = evaluate_schedules(inventory, [policy] * 5, config=config, trials=16)
    assert result.yearly_cost.argmax(axis=1).tolist() == [6, 12, 11, 3, 6]
    assert result.cost == pytest.approx([2818, 2818, 2818, 2818, 6 * 2818])


def test_standard_errors_describe_the_spread_between_seeds():
    deck, policy = twenty_bridges()[4], published_policies()[4]
    runs = [evaluate_schedules([deck], [policy], trials=1024, seed=s, jobs=1) for s in range(40)]
    for value, error in (("cost", "cost_error"), ("failure_probability", "failure_error")):
        spread = np.std([getattr(run, value)[0] for run in runs], ddof=1)
        stated = np.sqrt(np.mean([getattr(run, error)[0] ** 2 for run in runs]))
        assert abs(np.log(stated / spread)) < 4 / np.sqrt(2 * (len(runs) - 1))


def test_the_cost_of_failure_is_added_undiscounted():
    deck = Deck(LinearDecline(3.0, 100.0, 0.0), horizon_years=10)
    config = Config(schedule=ScheduleOptions(failure_cost_factor=5))
    result = evaluate_schedules([deck], [SchedulePolicy()], config=config, trials=16)
    assert result.expected_cost == pytest.approx(5 * 2818e3 * (1 - ndtr(3.0) ** 10), rel=0.002)


def test_bridges_that_differ_only_in_costs_share_a_cohort():
    decks = list(twenty_bridges())
    curved = replace(decks[0].maintenance[0], cost=CostCurve.rising(100.0, 0.2))
    decks.append(replace(decks[0], area_m2=50.0, maintenance=(curved, decks[0].maintenance[1])))
    assert [len(cohort.members) for cohort in gather(decks, Config()).cohorts] == [5, 4, 4, 4, 4]
    policy = published_policies()[0]
    together = evaluate_schedules(decks, [policy] * 21, trials=256)
    for bridge in (0, 20):
        alone = evaluate_schedules([decks[bridge]], [policy], trials=256)
        assert together.cost[bridge] == pytest.approx(alone.cost[0], rel=1e-12)


def test_threads_do_not_change_a_bit():
    one, three = (
        evaluate_schedules(twenty_bridges(), published_policies(), trials=1000, jobs=jobs)
        for jobs in (1, 3)
    )
    assert np.array_equal(one.yearly_cost, three.yearly_cost)
    assert np.array_equal(one.failure_probability, three.failure_probability)


def test_a_hopeless_deck_has_finite_results():
    deck = Deck(LinearDecline(1.0, 0.0, Uniform(5.0, 10.0)), horizon_years=300)
    result = evaluate_schedules([deck], [SchedulePolicy()], trials=16)
    assert result.failure_probability[0] == pytest.approx(1.0)
    assert np.isfinite(list(result.summary().values())).all()


@pytest.mark.parametrize(
    ("policy", "cause"),
    [
        (SchedulePolicy(work=((75, 1),)), "a year of work"),
        (SchedulePolicy(work=((0, 4),)), "an action"),
        (SchedulePolicy(work=((0, 0),)), "an action"),
        (SchedulePolicy(inspection_years=(-1,)), "inspection's year"),
        (SchedulePolicy(inspection_years=(1, 2), repairs=(Repair(3, (4.0,)),)), "one for each"),
        (SchedulePolicy(repairs=(Repair(3, float("nan")),)), "finite"),
        (SchedulePolicy(repairs=(Repair(3, 4.0), Repair(3, 5.0))), "only one"),
        (PeriodicPolicy(maintenance_interval=5), "maintenance_type"),
        (PeriodicPolicy(inspection_interval=2, first_inspection_year=-1), "first_inspection_year"),
        ("every 5 years", "a policy is"),
    ],
)
def test_a_policy_that_does_not_fit_is_refused(policy, cause):
    with pytest.raises(InputError, match=f"bridge '1'.*{cause}"):
        evaluate_schedules(twenty_bridges()[:1], [policy])


def test_policies_in_words():
    deck = twenty_bridges()[0]
    assert describe(published_policies()[0], deck) == (
        "every 5 years from year 5",
        "replacement if beta < 4.5, then no maintenance for 10 years",
        "type 1 every 10 years from year 10",
    )
    irregular = SchedulePolicy(
        inspection_years=(3, 9, 20), repairs=(Repair(3, (4.0, 4.0, 5.0)),), work=((7, 2),)
    )
    assert describe(irregular, deck) == (
        "in years 3 9 20",
        "replacement if beta < 4, 5 from year 20",
        "type 2 in year 7",
    )
