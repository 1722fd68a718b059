"""Reading a history of whole structures, its likelihood, and the paces that follow."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from margins import (
    assert_near,
)
from scipy.stats import gamma
from structures.fitting.histories import (
    RISING,
    TRUE,
    inventory_of,
    paced,
    simulated,
    typed,
    whole_matrix,
)

from bridgeopt import InputError
from bridgeopt.model.inventory.source import Source
from bridgeopt.model.projects.work_done import WorkDone
from bridgeopt.model.structure.components import SharedDecline
from bridgeopt.structures.decline.intervals import HistoryRows, Intervals, Works
from bridgeopt.structures.decline.likelihood import ObservedMoves
from bridgeopt.structures.decline.pace import estimate_paces

VARIED = paced(TRUE, 1, pace_spread=0.5)


def intervals_of(history, holds_rises=False):
    rows = HistoryRows.of(history)
    return Intervals.of(rows, Works.in_history(history, rows.unit), holds_rises=holds_rises)


def test_a_rise_of_one_is_upkeep_unless_it_starts_from_poor():
    found = intervals_of(typed("7 6 7 6 5", "466 566", "465 466"))
    assert (found.before - found.after)[:4, 0].tolist() == [1, -1, 1, 1]
    assert found.is_improved.tolist() == [False] * 4 + [True, False]


def test_a_model_without_rises_does_not_count_the_fall_back_as_a_drop():
    found = intervals_of(typed("7 6 7 6 5"), holds_rises=True)
    assert found.shows_decline.all()
    assert (found.before - found.after)[:, 0].tolist() == [1, 0, 0, 1]
    assert found.has_small_rise.tolist() == [False, True, False, False]


def test_clear_rises_closures_and_absent_components():
    found = intervals_of(typed("577 777 677", "5 6 7 6", "677 077 . 977", "777 -76"), True)
    assert found.is_improved.tolist() == [1, 0, 0, 1, 0, 0, 1, 0]
    assert found.is_closed.tolist() == [0, 0, 0, 0, 0, 1, 0, 0]
    assert found.years.tolist() == [1, 1, 1, 1, 1, 1, 2, 1]
    assert (found.before[4, 0], found.after[4, 0]) == (7, 6)
    assert (found.before[-1].tolist(), found.after[-1].tolist()) == ([-1, 7, 7, -1], [-1, 7, 6, -1])


def test_a_project_makes_a_small_rise_work():
    years = [np.nan, 2001, np.nan, np.nan, np.nan]
    found = intervals_of(typed("6 6 7 6 6", project_start=years, project_end=years))
    assert found.is_worked.tolist() == [False, True, False, False]
    assert (found.before - found.after)[2, 0] == 1


def test_only_inspections_count_where_they_are_dated():
    found = intervals_of(typed("7 7 6 6 6", inspection_year=[1999, 1999, 2002, 2002, 2004]))
    assert (found.row.tolist(), found.years.tolist()) == ([2, 4], [3, 2])


@pytest.mark.parametrize("gap", [1, 2, 10])
def test_the_likelihood_against_the_whole_matrix(gap):
    ends = ["876", "866", "765", "874", "877"]
    moves = ObservedMoves(intervals_of(typed(*(f"876 {'. ' * (gap - 1)}{end}" for end in ends))))
    constant, falls, exposure = moves.tallies(RISING.arrays())[moves.of_interval].T
    for pace, error in ((1.0, 0.04), (0.7, 0.06), (1.5, 0.06)):
        row = reduce(np.dot, [whole_matrix(RISING, pace)] * gap, np.eye(1000)[876])
        row *= (np.indices((10,) * 3).reshape(3, -1).T < [10, 9, 8]).all(axis=1)  # no clear rise
        lowest = np.bincount(np.indices((10,) * 3).min(axis=0).ravel(), row)
        expected = [[row[int(end)] for end in ends], [lowest[int(min(end))] for end in ends]]
        found = np.exp(constant + falls * np.log(pace) - exposure * pace)
        assert found == pytest.approx(np.array(expected), rel=error)


def test_a_pace_against_bayes_rule_on_a_grid():
    records = ["777 777 777 777 777 777 777", "887 777 776 776 665 665 655"]
    history = typed(*records)
    found = estimate_paces(inventory_of(history, 2006), VARIED, history)
    grid = np.linspace(0.05, 5, 100)
    bad_chance, drops = VARIED.steps(grid)
    for number, record in enumerate(records):
        path = np.array([list(map(int, ratings)) for ratings in record.split()])
        kinds = drops[:, :, np.arange(3), path[:-1], path[:-1] - path[1:]].prod(axis=-1)
        years = (1 - bad_chance[:, None]) * kinds[:, 0] + bad_chance[:, None] * kinds[:, 1]
        weights = gamma.pdf(grid, 4, scale=0.25) * years.prod(axis=1)
        mean = np.average(grid, weights=weights)
        spread = np.sqrt(np.average((grid - mean) ** 2, weights=weights)) / mean
        assert (found.mean[number], found.spread[number]) == pytest.approx((mean, spread), rel=0.05)
    assert found.matched == 2


def test_paces_average_one_and_keep_their_whole_variance():
    history = simulated(VARIED, 3000, range(0, 17, 2))
    found = estimate_paces(inventory_of(history, 2016), VARIED, history)
    assert_near(found.mean.mean(), 1, found.mean.std() / np.sqrt(3000))
    assert found.mean.std() > 0.2
    squares = (found.mean - 1) ** 2 + (found.mean * found.spread) ** 2
    assert_near(squares.mean(), 0.25, squares.std() / np.sqrt(3000))


def test_work_and_later_years_tell_nothing():
    history, now = typed("777 666 555"), inventory_of(typed("666"), 2001)
    fallen = estimate_paces(now, VARIED, history).mean
    assert fallen > 1.1
    assert estimate_paces(now, VARIED, typed("777")).mean == fallen
    assert estimate_paces(replace(now, source=Source()), VARIED, typed("777")).mean == fallen
    for year in (2000, -1):
        work = WorkDone(id=now.id, year=[year], action=["repair"])
        assert estimate_paces(now, VARIED, history, work).mean == 1


def test_a_plain_chain_has_one_pace():
    history = typed("777 555", "777 777")
    found = estimate_paces(inventory_of(history), replace(TRUE, shared=SharedDecline()), history)
    assert (found.mean.tolist(), found.spread.tolist()) == ([1, 1], [0, 0])


def test_traits_multiply_and_unknown_ones_are_average():
    effects = {"area_m2:300": 0.2, "area_m2:0": -0.1, "Material:Steel": 0.3, "traffic:0": 1.0}
    now = inventory_of(typed("7", "7", "7"), area_m2=[299, 300, 300], material=["", "", "steel"])
    found = estimate_paces(now, paced(TRUE, 1, pace_effects=effects))
    assert np.log(found.mean) == pytest.approx([-0.1, 0.2, 0.5])


@pytest.mark.parametrize("key", ["materal:steel", "area_m2:big", "nhs:yes", "owner"])
def test_a_wrong_effect_is_refused(key):
    with pytest.raises(InputError, match=f"pace_effects.{key}"):
        SharedDecline(pace_effects={key: 0.1})


def test_ids_that_do_not_match_are_refused_with_their_share():
    history = typed(*["7 7"] * 4)
    now = replace(inventory_of(history), id=["s000000", "b", "c", "d"])
    with pytest.raises(InputError, match="only 25% of the ids match"):
        estimate_paces(now, VARIED, history)
