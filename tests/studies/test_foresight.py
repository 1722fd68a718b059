import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bridgeopt
from bridgeopt import CostCurve, Deck, Fixed, LinearDecline, Maintenance, Replacement
from bridgeopt.studies import perfect_information_bound

DECK = bridgeopt.reference_deck()


def brute_force(deck, threshold):
    """Every sequence of actions on a deck of fixed parameters. A replacement ends the costs."""
    decline, best = deck.deterioration, np.inf
    for plan in itertools.product(range(len(deck.actions)), repeat=deck.horizon_years):
        beta, slow_years, slow = decline.initial_beta.value, decline.onset_years.value, 0.0
        cost = 0.0
        for discount, action in zip(deck.discount_factors, plan, strict=False):
            best = min(best, cost + discount * deck.replacement.cost(beta))
            if action:
                work = deck.maintenance[action - 1]
                cost += discount * np.interp(beta, *zip(*work.cost.points, strict=True))
                beta += work.gain.value
                slow_years, slow = work.duration_years.value, work.rate.value
            share = min(max(slow_years, 0), 1)
            beta -= share * slow + (1 - share) * decline.rate.value
            slow_years -= 1
            if beta < threshold - 1e-9:
                break
        else:
            best = min(best, cost)
    return best


@given(
    initial=st.floats(3.7, 5.5),
    onset=st.floats(0, 3),
    rate=st.floats(0.05, 0.6),
    effects=st.lists(
        st.tuples(st.floats(0.05, 0.7), st.floats(0, 0.2), st.floats(0.5, 4), st.floats(50, 400)),
        max_size=2,
    ),
    slope=st.floats(0, 2),
    replacement=st.floats(100, 3000),
)
def test_the_bound_is_the_best_of_all_plans(initial, onset, rate, effects, slope, replacement):
    types = [
        Maintenance(
            f"type {number}",
            CostCurve.rising(cost, slope, 5.5),
            gain=gain,
            rate=slow,
            duration_years=years,
        )
        for number, (gain, slow, years, cost) in enumerate(effects)
    ]
    deck = Deck(
        LinearDecline(Fixed(initial), Fixed(onset), Fixed(rate)),
        types,
        Replacement(replacement),
        area_m2=1.0,
        horizon_years=6 if len(types) == 2 else 9,
        discount_rate=0.05,
    )
    bound = perfect_information_bound(deck, 4.0, trials=2)
    assert bound.costs == pytest.approx([brute_force(deck, 4.0)] * 2)


@pytest.mark.parametrize("threshold", [4.0, 6.0])
def test_no_deck_costs_less_under_a_policy(threshold):
    limited = replace(DECK.maintenance[0], beta_cap=7.0, min_interval_years=3)
    bound = perfect_information_bound(DECK, threshold, trials=300, seed=3)
    for deck in (DECK, replace(DECK, maintenance=(limited,))):
        policy = bridgeopt.solve_facility(deck, threshold)
        costs = bridgeopt.evaluate_policy(policy, 300, seed=3).costs
        assert (costs >= bound.costs - 1e-6).all()
        assert np.corrcoef(costs, bound.costs)[0, 1] > 0.6
    assert np.array_equal(
        perfect_information_bound(deck, threshold, trials=70, seed=3).costs, bound.costs[:70]
    )


def test_the_excess_of_a_multiple_has_no_error():
    bound = perfect_information_bound(DECK, trials=50)
    assert bound.excess(1.25 * bound.costs) == pytest.approx((0.25, 0), abs=1e-12)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"terminal_value": 5.0}, "terminal value"),
        ({"replacement": Replacement(CostCurve(((0, 1), (9, 2))))}, "do not rise"),
        ({"deterioration": bridgeopt.RatingDurations((Fixed(5.0),) * 9)}, "LinearDecline"),
    ],
)
def test_decks_that_would_void_the_bound_are_refused(change, cause):
    with pytest.raises(bridgeopt.InputError, match=cause):
        perfect_information_bound(replace(DECK, **change))
