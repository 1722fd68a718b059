from dataclasses import replace

import numpy as np
import pytest

import bridgeopt
from bridgeopt.common.arrays import random_keys
from bridgeopt.decks.fleet import Fleet
from bridgeopt.decks.sampling import deck_samplers
from bridgeopt.studies import evaluate_observed_rates, perfect_information_bound
from bridgeopt.studies.observed_rates import ObservedRates

DECK = bridgeopt.reference_deck()


def test_a_rate_once_seen_is_the_decks_own():
    rng, decks = np.random.default_rng(0), 500
    fleet, record = Fleet(deck_samplers(DECK), random_keys(0, 9, decks)), ObservedRates(decks)
    for _ in range(75):
        beta, actions = fleet.beta, rng.choice(3, decks, p=[0.92, 0.07, 0.01])
        fleet.advance(actions)
        record.add_year(actions, beta - fleet.beta)
        for name in ("rate", "slow_rate"):
            is_seen = ~np.isnan(seen := getattr(record, name))
            np.testing.assert_allclose(seen[is_seen], fleet._lives[name][is_seen], atol=1e-9)
    assert np.mean(~np.isnan(record.rate)) > 0.5 < np.mean(~np.isnan(record.slow_rate))


def test_it_lies_between_the_bound_and_3d():
    observed = evaluate_observed_rates(DECK, trials=600, seed=2)
    plain = bridgeopt.evaluate_policy(bridgeopt.solve_facility(DECK), 600, seed=2)
    assert (
        observed.costs >= perfect_information_bound(DECK, trials=600, seed=2).costs - 1e-6
    ).all()
    saving = plain.costs - observed.costs
    assert saving.mean() > 2 * saving.std() / np.sqrt(len(saving))
    assert observed.breach_probability == 0
    assert observed.yearly_cost @ DECK.discount_factors[:-1] == pytest.approx(observed.mean_cost)


def test_with_known_rates_it_is_the_3d_policy():
    deck = replace(
        DECK,
        deterioration=replace(DECK.deterioration, rate=0.125),
        maintenance=(replace(DECK.maintenance[0], rate=0.03125, user_cost=10.0),),
    )
    observed = evaluate_observed_rates(deck, 6.0, step=0.5, trials=500)
    plain = bridgeopt.evaluate_policy(bridgeopt.solve_facility(deck, 6.0, step=0.5), 500)
    np.testing.assert_allclose(observed.costs, plain.costs)
    assert observed.below_probability == plain.below_probability > 0


def test_several_maintenance_types_are_refused():
    with pytest.raises(bridgeopt.InputError, match="one maintenance type"):
        evaluate_observed_rates(bridgeopt.twenty_bridges()[0])
