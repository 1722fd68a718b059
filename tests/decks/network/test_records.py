from dataclasses import replace

import numpy as np
import pytest

from bridgeopt import Config, History, InputError, Inventory, PlanOptions, plan_network
from bridgeopt.decks.network.portfolio import arrange
from bridgeopt.decks.network.records import MatchedRecords
from bridgeopt.model.projects.commitment import Commitment
from bridgeopt.model.projects.work_done import WorkDone

IN_2030 = Config(horizon_years=12, plan=PlanOptions(start_year=2030))


def history_of(**ratings):
    """Each deck's ratings, up to 2029. None is a year with no record."""
    rows = [
        (name, 2030 - len(own) + place, rating)
        for name, own in sorted(ratings.items())
        for place, rating in enumerate(own)
        if rating is not None
    ]
    ids, years, values = map(np.array, zip(*rows, strict=True))
    blank, unknown = np.full(len(ids), "", object), np.full(len(ids), np.nan)
    return History(ids.astype(object), blank, blank, years, values, unknown, unknown)


def work_of(*rows):
    ids, years, actions = zip(*rows, strict=True)
    return WorkDone(id=ids, year=years, action=actions)


def known(inventory, history=None, work=None):
    return arrange(inventory, IN_2030, MatchedRecords.of(inventory, history, work, 2030)).known


def test_work_counts_within_the_present_life_and_the_latest_wins():
    inventory = Inventory(
        list("abcd"),
        [1] * 4,
        rating=[6] * 4,
        age_years=[50, 50, 8, 50],
        last_action=[np.nan, np.nan, np.nan, 2],
        years_since_action=[np.nan, np.nan, np.nan, 3],
    )
    work = work_of(
        *[("a", 2001, "preservation"), ("a", 2012, "preservation"), ("a", -5, "2")],
        *[("b", 2001, "rehabilitation"), ("b", 2026, "replacement")],
        *[("c", 2010, "rehabilitation"), ("d", 2010, "preservation"), ("gone", 2010, "paint")],
    )
    found = known(inventory, work=work)
    assert found.last_action.tolist() == [2, 0, 0, 2]
    assert found.years_since.tolist() == [5, 4, 8, 3]
    assert found.applications.tolist() == [[2, 1], [0, 0], [0, 0], [1, 1]]


def test_ratings_give_the_time_in_the_rating_and_the_origin():
    inventory = Inventory(list("abcdef"), [1] * 6, rating=[5, 5, 5, 5, 8, 5], age_years=[50] * 6)
    history = history_of(
        a=[6, 6], b=[6, None, 5, 5], c=[5, 5, 5], d=[5, 4, 5, 5], e=[9, 9], z=[7, 7]
    )
    found = known(inventory, history, work_of(("d", 2027, "2"), ("e", 2029, "replacement")))
    assert found.in_rating_from.tolist() == [0, 2, 3, 0, 0, 0]
    assert found.in_rating_to.tolist() == [1, 4] + [np.inf] * 4
    assert found.origin_bin.tolist() == [-1, -1, -1, 2 * 4 + 1, 2 * 8, -1]


def test_the_forecast_follows_the_time_spent_in_the_rating():
    """Against the Weibull law of the shipped spells in rating 7."""
    config = replace(IN_2030, maintenance=(), plan=PlanOptions(thresholds=(1,), start_year=2030))
    inventory = Inventory(["a"], [1], rating=[7], age_years=[90])
    years = np.arange(0.005, 200, 0.01)
    lasts = np.exp(-((np.maximum(years - 1, 0) / 21.27) ** 1.228))
    for past, (least, most) in (([8], (0, 1)), ([8] + [7] * 20, (20, 21)), ([7] * 30, (30, 150))):
        plan = plan_network(inventory, config, threshold=1, history=history_of(a=past))
        now, later = (lasts[(years > least + t) & (years < most + t)].sum() for t in (0, 10))
        assert plan.outlook.good[0, 10] == pytest.approx(later / now, abs=0.012)


def test_a_treatment_that_is_used_up_is_not_planned_again():
    inventory = Inventory(["a"], [100], rating=[5], age_years=[60])
    work = work_of(("a", 2005, "rehabilitation"), ("a", 2016, "preservation"))
    assert plan_network(inventory, IN_2030, threshold=5).decks.action.tolist() == [2]
    plan = plan_network(inventory, IN_2030, threshold=5, work_done=work)
    assert plan.work_done.year.tolist() == [2005, 2016, 2030]
    assert plan.work_done.action[-1] == "replacement"


def test_a_deck_replaced_since_its_inspection_is_not_replaced_again():
    inventory = Inventory(["done", "long ago"], [100, 100], rating=[3, 3])
    work = work_of(("done", 2029, "replacement"), ("long ago", 1960, "replacement"))
    assert plan_network(inventory, IN_2030, work_done=work).decks.action.tolist() == [0, 3]


def test_maintenance_since_the_inventory_lifts_the_rating_once():
    inventory = Inventory(["new", "seen"], [1, 1], rating=[4, 4], age_years=[50, 50])
    inventory = replace(inventory, source=replace(inventory.source, year=2029))
    work = work_of(("new", 2029, "rehabilitation"), ("seen", 2027, "rehabilitation"))
    lifted, seen = known(inventory, work=work).beta
    assert lifted > seen == known(inventory).beta[1]


def test_a_plan_with_no_calendar_is_dated_by_the_work_done():
    inventory, work = Inventory(["a"], [100], rating=[6]), work_of(("a", -1, "replacement"))
    carried = [Commitment("a", 0, "replacement", is_carried=True)]
    for done, coming in ((work, 0), (None, 1)):
        records = MatchedRecords.of(inventory, None, done, None, carried)
        assert len(arrange(inventory, Config(horizon_years=12), records).record.coming) == coming


def test_without_a_calendar_the_record_counts_from_the_next_run():
    inventory, config = Inventory(["a"], [100], rating=[2]), Config(horizon_years=12)
    plan = plan_network(inventory, config, work_done=work_of(("a", -3, "preservation")))
    assert plan.work_done.year.tolist() == [-4, -1]


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ({"work_done": work_of(("a", 2030, "1"))}, "not before the plan's first, 2030"),
        ({"work_done": work_of(("a", 2020, "replacment"))}, "'a'.*Did you mean"),
        ({"work_done": work_of(("a", 2020, "1"), ("a", -10, "2"))}, "twice"),
        ({"history": history_of(b=[5])}, "ids differ"),
    ],
)
def test_records_that_cannot_stand_are_refused(records, message):
    with pytest.raises(InputError, match=message):
        plan_network(Inventory(["a"], [1], rating=[5]), IN_2030, **records)
