"""The usual work and growth that a history shows, and rates pooled over places."""

from dataclasses import replace

import numpy as np
import pytest
from margins import assert_frequencies, assert_near, fresh_random
from structures.fitting.histories import RISING, paced, simulated, typed

from bridgeopt.model.structure.growth import Growth, UsualWork
from bridgeopt.structures.fitting import pooling
from bridgeopt.structures.fitting.evidence import Past
from bridgeopt.structures.fitting.habits import Habits, own_habits


def habits_of(counts, **columns):
    history = typed(*(record for record, count in counts.items() for _ in range(count)))
    columns = {"area_m2": np.ones(len(history))} | {n: f(history) for n, f in columns.items()}
    return Habits.of(Past.of(replace(history, **columns)))


def test_work_replacement_and_growth_by_hand():
    found = habits_of(
        {"444 444": 700, "444 555": 100, "444 999": 100, "444": 100}
        | {"577 577": 850, "577 677": 100, "567 867": 50}  # upkeep, and a new deck
        | {"777 777": 1980, "777": 20, ". 888": 170, ". 555": 500}  # the last were only unlisted
    )
    assert found.renewed[4, [5, 9]] == pytest.approx([0.1, 0.1], abs=2e-3)
    assert found.renewed[5, 6] == pytest.approx(0.05, abs=2e-3)
    assert found.replaced[4] == pytest.approx(0.1 - 0.01, abs=2e-3)
    assert found.growth == pytest.approx([(170 - 90) / 4000, 0.01], abs=1e-3)


def test_a_structure_that_is_listed_every_other_year_has_not_come_or_gone():
    found = habits_of({"777 . 777 . 777": 100, ". 777 . 777": 100})
    assert found.growth == pytest.approx([0, 0], abs=1e-3)


@pytest.mark.parametrize("years", [range(7), (0, 6)])
def test_the_chance_of_work_is_yearly_whatever_the_gap(years):
    found = Habits.of(Past.of(simulated(RISING, 6000, years, replacing=0.15)))
    count = found.years[4] / (1 if len(years) > 2 else 3)  # two files hide when work was done
    assert_frequencies(0.15, found.renewed[4].sum(), count)
    assert found.renewed[6].sum() < 0.01


def test_a_rating_that_is_never_seen_keeps_the_borrowed_chances():
    borrowed = UsualWork({4: {9: 0.1}, 6: {9: 0.1}}, {4: 0.05}, "elsewhere"), Growth(0.01)
    work, growth = own_habits(habits_of({"666 666": 5000}), *borrowed)
    assert (work.renewed[4][9], work.replaced[4]) == pytest.approx((0.1, 0.05), rel=0.03)
    assert work.renewed[6][9] < 0.002
    assert (growth.new_share, work.borrowed_from) == (0.0075, "")


def test_places_count_alike_and_keep_only_the_traits_that_travel():
    """Steel is faster everywhere. State bridges are faster in two places and slower in two."""
    places, paces = [], (2.0, 1.0, 1.0, 0.5)
    for seed, (pace, count) in enumerate(zip(paces, (2400, 600, 600, 600), strict=True)):
        is_steel, is_state = fresh_random(50 + seed).choice([-0.5, 0.5], (2, count))
        history = simulated(
            paced(RISING, pace),
            count,
            (0, 4),
            seed=seed,
            factors=np.exp(0.8 * is_steel + (-1) ** seed * 0.6 * is_state),
            material=np.where(is_steel > 0, "steel", "concrete"),
            owner=np.where(is_state > 0, "state", "county"),
        )
        places.append(pooling.Place.of(f"place {seed}", history))
    traits = pooling.helpful_traits(places)
    assert "material" in traits and "owner" not in traits
    pool = pooling.PooledRates(places, ["material"])
    error = 150**-0.5  # the slowest place has about that many falls
    found = [pool.log_factors(place)[0] for place in places]
    assert_near(np.diff(found), np.diff(np.log(paces)), np.sqrt(2) * error)
    assert_near(np.mean(found), 0, error / 2)  # weighed by their falls, it would be −0.5
