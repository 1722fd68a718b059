import re

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bridgeopt
from bridgeopt.model.money import format_money
from bridgeopt.reports.drawing import round_ticks
from bridgeopt.reports.page import report
from bridgeopt.reports.page.deck_map import deck_map

FITS = "document.documentElement.scrollWidth <= innerWidth"


def ids_shown(page):
    return page.locator("#deck-table tbody button").all_text_contents()


def test_every_mode_opens_with_the_answer_and_fits_laptop_and_phone(any_mode, open_report):
    plan, page = any_mode.plan, open_report(any_mode.folder)
    answer, everything = page.inner_text("#answer"), page.inner_text("body")
    for expected in (format_money(plan.expected_cost), format_money(plan.simulated_cost)):
        assert expected in answer
    assert all(warning.replace("`", "") in answer for warning in plan.warnings)
    assert "not the federal whole-bridge measure" in everything
    assert ("notional" in everything) == plan.inventory.rated
    assert not re.search(r"\b(nan|inf|None|null|undefined)\b", page.inner_html("main"))
    assert len(ids_shown(page)) == min(len(plan.inventory), 25)
    assert page.locator("#map").count() == (not np.isnan(plan.inventory.latitude).all())
    assert page.evaluate("[...document.links].every((link) => document.querySelector(link.hash))")
    assert page.locator("svg:not([aria-label]):not([aria-hidden])").count() == 0
    assert page.evaluate(FITS)
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate(FITS)


def test_a_yearly_plan_shows_its_gap_baselines_and_prices(written, open_report):
    yearly = written("yearly")
    own, page = yearly.plan.programme.scenarios[0], open_report(yearly.folder)
    assert f"{own.gap:.2%}" in page.inner_text("#answer")
    assert f"${own.shadow_prices[0]:,.2f}" in page.inner_text("#spending")
    for rule in own.baselines.values():
        assert format_money(rule.objective) in page.inner_text("#baselines")
    assert "$5.00M" in page.inner_text("#outcome")
    assert open_report(written("zero").folder).locator("#baselines, #spending svg").count() == 0


def test_users_text_stays_text(written, open_report, awkward):
    page = open_report(written("yearly").folder)
    assert "<!--<script>=1+1.csv" in page.title()
    assert awkward[0] in page.inner_text("#spending .columns")  # an action's name
    for text in awkward:
        page.fill("#search", text)
        assert text in ids_shown(page)
    assert page.evaluate("[window.ran, document.scripts.length, document.images.length]") == [
        None,
        2,
        0,
    ]


def test_24000_decks_are_searched_sorted_and_paged(written, open_report):
    page = open_report(written("large").folder)
    assert page.inner_text("#count") == "1 to 25 of 24,000"
    assert page.evaluate("document.querySelectorAll('*').length") < 3000
    page.click("#deck-table th:has-text('Area') button")
    assert ids_shown(page)[:12] == [str(k) for k in range(12)]
    page.click("#next")
    assert ids_shown(page)[0] == "25"
    page.press("#deck-table th:has-text('Area') button", "Enter")
    assert ids_shown(page)[0] == "23999"
    page.fill("#search", "2399 POOR")
    assert ids_shown(page) == ["23995", "23990"]
    page.click("#deck-table tbody button")
    assert "Rated 4 (poor)" in page.inner_text("tr.reason")
    page.select_option("#status", "likely")
    assert page.inner_text("#count") == "No deck matches."


def test_a_capped_table_says_so(written, open_report, tmp_path, monkeypatch):
    plan = written("threshold").plan
    monkeypatch.setattr(report, "MAX_PAGE_DECKS", 7)
    bridgeopt.write_plan(plan, tmp_path)
    page = open_report(tmp_path)
    assert "7 most pressing of 40 decks; all are in bridges.csv" in page.inner_text("#decks")
    assert set(ids_shown(page)) == set(plan.inventory.id[plan.inventory.rating == 3])


def test_a_point_on_the_map_names_its_deck(written, open_report):
    page = open_report(written("threshold").folder)
    assert "1 deck without coordinates; 1 deck far from" in page.inner_text("#map")
    box = page.locator("#map-plot").bounding_box()
    page.click("#map-plot", position={"x": box["width"] * 0.17, "y": box["height"] * 0.92})
    assert "Rated 3" in page.inner_text("#map-pick")  # the south-westernmost deck


def test_the_report_prints_within_the_paper(written, open_report):
    page = open_report(written("yearly").folder, width=680)  # A4, less its margins
    page.emulate_media(media="print")
    assert page.evaluate(FITS)
    assert not page.is_visible("#search")
    assert 4 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 12


def map_of(latitude, longitude):
    decks = pl.DataFrame({"latitude": latitude, "longitude": longitude, "condition": "good"})
    return deck_map(decks, np.zeros(len(decks), bool))


@pytest.mark.parametrize("count", [3, 500])
@pytest.mark.parametrize("wrong", [(0, 0), (33.5, 112), (39, -112)])
def test_one_wrong_coordinate_does_not_squash_the_map(count, wrong):
    latitude, longitude = np.linspace(33, 34, count), np.linspace(-112, -111, count)
    alone = map_of(latitude, longitude)
    spoilt = map_of(np.r_[latitude, wrong[0]], np.r_[longitude, wrong[1]])
    assert (alone.strays, spoilt.strays) == (0, 1)
    assert spoilt.x[:-1] == pytest.approx(alone.x, abs=1)


def test_a_map_may_cross_the_date_line():
    drawn = map_of([52.0, 52.1, 52.2], [179.8, 179.9, -179.9])
    assert (np.diff(drawn.x) > 0).all() and (np.diff(drawn.y) < 0).all()


@given(st.floats(-1e3, 1e3), st.floats(0, 1e12))
def test_a_few_ticks_cover_any_range(low, span):
    values = [value for value, _ in round_ticks(low, low + span, str, least_step=0.01)]
    slack = 1e-6 * (values[1] - values[0])
    assert 2 <= len(values) <= 7
    assert values[0] - slack <= low and low + span <= values[-1] + slack
