"""The reports in Chromium, with the network off. All tests share one browser and one tab."""

import io
import re
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from reading_back import rows_of

import bridgeopt
from bridgeopt.common.money import format_money
from bridgeopt.reports.page import document, explorer
from bridgeopt.reports.page.explorer import map_view

FITS = "document.documentElement.scrollWidth <= innerWidth"
NO_HOSTS = "--host-resolver-rules=MAP * ~NOTFOUND"
MOCK_SERVER = "https://tiles.invalid"
CHART = "Chart.getChart(document.querySelector('#answer [data-budget]:not([hidden]) canvas'))"


@pytest.fixture(scope="module")
def tab():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        pytest.skip("needs Chromium on the PATH (on Debian: apt install chromium)")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=[NO_HOSTS])
        page, faults = browser.new_context(offline=True).new_page(), []
        page.set_default_timeout(15_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda one: one.url.startswith("http") and faults.append(one.url))
        yield SimpleNamespace(page=page, faults=faults)


@pytest.fixture
def open_report(tab):
    """Open a folder's report. Any script error or request to a server fails the test."""

    def open_page(folder, width=1280):
        tab.page.emulate_media(media="null")
        tab.page.set_viewport_size({"width": width, "height": 800})
        tab.page.goto((folder / "report.html").as_uri())
        return tab.page

    tab.faults.clear()
    yield open_page
    assert tab.faults == []


def ids_shown(page):
    return page.locator("#table tbody button").all_text_contents()


def rows_found(page):
    return int(page.inner_text("#count").split(" of ")[1])


def show_map(page):
    page.locator("#map").scroll_into_view_if_needed()
    page.wait_for_selector("#map[data-points]")


def check_any_report(page):
    assert not re.search(r"\b(nan|NaN|inf|None(?! set)|null|undefined)\b", page.inner_text("main"))
    assert page.evaluate(
        "[...document.querySelectorAll('nav a')].every((a) => byId(a.hash.slice(1)))"
    )
    assert page.locator("svg:not([aria-hidden]), canvas[role=img]:not([aria-label])").count() == 0
    assert page.evaluate(FITS)
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function(f"() => {FITS}")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")  # draws what is out of sight
    undrawn = "(all) => all.filter((canvas) => !Chart.getChart(canvas)).length"
    assert page.locator("canvas[data-chart]:visible").evaluate_all(undrawn) == 0


def test_the_first_screen_answers_a_boards_questions_without_jargon(filed, open_report):
    page = open_report(filed.folder)
    now = [row for row in rows_of(filed.folder / "work_plan.csv") if row["year"] == "0"]
    now = [row for row in now if row["status"] != "unfunded"]
    answer = page.inner_text("#answer")
    for expected in (
        "poor area goes from 4.0% today to 6.0% in 2040, and good from 55.0% to 45.0%",
        f"What do we do in 2030?\n{len(now)} projects",
        f"{format_money(sum(float(row['cost']) for row in now))} this year",
        "Are the targets met?\nNo",
        "Not for the targets\nOf the budgets tried, $4.00M a year meets them",
        "rates are borrowed",
    ):
        assert expected in answer
    assert page.evaluate("byId('answer').getBoundingClientRect().bottom") < 800
    before_method = page.inner_text("body").partition("Method and assumptions")[0]
    assert not re.search(r"β|Lagrang|shadow|bound|objective|m²", before_method, re.IGNORECASE)
    assert "would leave 3.0% poor and 52.5% good in 2040" in answer and "roughly $1M a" in answer
    assert "assumed to cost $500 per ft²" in answer
    assert "Today's structures alone" in page.inner_text("#condition")
    assert "ft²" in before_method and "no claim of compliance" in page.inner_text("#method")
    check_any_report(page)


def test_the_budget_switch_changes_the_answers_the_tables_and_the_list(filed, open_report):
    page = open_report(filed.folder)
    page.select_option("#filter-status", "funded")
    assert rows_found(page) == (filed.program.projects.status == "funded").sum()
    page.press("#budget", "ArrowDown")
    assert "With $4.00M a year" in page.inner_text("#answer")
    assert "Are the targets met?\nYes" in page.inner_text("#answer")
    assert "$2.00M" not in page.inner_text("#spending")
    assert re.search(r"2050\s+35.0%\s+\S+ to \S+\s+1.0%", page.inner_text("#condition"))
    assert rows_found(page) == (filed.program.others[1].projects.status == "funded").sum()
    page.wait_for_function(f"() => {CHART}")


def test_each_filter_finds_what_the_files_hold(filed, open_report):
    page = open_report(filed.folder)
    rows = rows_of(filed.folder / "work_plan.csv")
    rows += [row for row in rows_of(filed.folder / "structures.csv") if not row["action"]]
    wanted = {"district": "1", "owner": "state", "nhs": "true", "calendar_year": "2031"}
    wanted |= {"work_type": "preservation", "fund": "NHS", "status": "planned", "condition": "poor"}
    for name, value in wanted.items():
        page.select_option(f"#filter-{name}", value.replace("true", "yes"))
        assert 0 < rows_found(page) == sum(row[name] == value for row in rows) < len(rows)
        page.select_option(f"#filter-{name}", "")
    page.select_option("#filter-district", "1")
    page.select_option("#filter-status", "funded")
    both = [row for row in rows if (row["district"], row["status"]) == ("1", "funded")]
    both.sort(key=lambda row: row["cyclical"] == "true")
    assert ids_shown(page) == [row["id"] for row in both]
    assert format_money(sum(float(row["total_cost"]) for row in both)) in page.inner_text("#totals")
    page.press("#clear", "Enter")
    assert rows_found(page) == len(rows)


def test_the_table_is_searched_sorted_and_paged(filed, open_report):
    page, area = open_report(filed.folder), "#table th:has-text('Area') button"
    first = ids_shown(page)
    page.click(area)
    assert ids_shown(page)[6:9] == ["B6", "B7", "B8"]
    page.click("#next")
    assert (ids_shown(page)[0], page.inner_text("#count")) == ("B25", "Rows 26 to 50 of 120")
    page.press("#previous", "Enter")
    assert page.is_disabled("#previous")
    page.press(area, "Enter")
    assert ids_shown(page)[0] == "B119"
    page.press(area, "Enter")
    assert ids_shown(page) == first
    page.fill("#search", "b11 POOR")
    assert ids_shown(page) == ["B114", "B115"]
    page.fill("#search", "no such bridge")
    assert page.inner_text("#count") == "No structure matches."
    for summary in page.locator("summary:visible").all():
        summary.press("Enter")
    assert page.locator("details[open] table").count() == 3
    left = [row for row in rows_of(filed.folder / "structures.csv") if row["left_poor"] == "true"]
    assert sorted(page.locator("#poor li p").all_inner_texts()) == sorted(
        one["reason"] for one in left
    )


def test_a_structure_opens_with_its_ratings_forecast_and_reason(filed, open_report):
    page = open_report(filed.folder, width=375)
    (row,) = (row for row in rows_of(filed.folder / "work_plan.csv") if row["id"] == "B14")
    page.fill("#search", "B14")
    page.press("#table tbody button", "Enter")
    text = page.inner_text("#detail")
    for expected in ("Deck\n6", "Superstructure\n5", "1,227", row["reason"], row["action"]):
        assert expected in text
    assert "5.0 in 2030, 4.6 in 2034, 4.0 in 2040" in text
    poor = page.evaluate("Chart.getChart('detail-chart').data.datasets[1].data")
    assert poor == pytest.approx(np.linspace(0, 0.5, 11))
    assert re.search(r"2044\s+rebuilding\s+60%\s+\$700k", page.inner_text("#detail-cycle"))
    page.keyboard.press("Escape")
    assert page.evaluate("document.activeElement.textContent") == "B14"
    page.fill("#search", "B119")
    page.click("#table tbody button")
    assert rows_of(filed.folder / "structures.csv")[119]["reason"] in page.inner_text("#detail")
    assert not page.is_visible("#detail-cycle")
    page.click("#detail-close")
    assert not page.is_visible("#detail")


def test_a_chart_shows_its_values_to_a_pointer_and_to_the_keys(filed, open_report):
    page = open_report(filed.folder)
    page.wait_for_function(f"() => {CHART}")
    x, y = page.evaluate(
        f"[{CHART}.scales.x.getPixelForValue(10) - 2, {CHART}.chartArea.bottom - 9]"
    )
    canvas = page.locator("#answer canvas").first
    canvas.hover(position={"x": x, "y": y})
    page.wait_for_function(f"() => {CHART}.tooltip.title?.[0] === '2040'")
    assert page.evaluate(f"{CHART}.tooltip.body.flatMap((one) => one.lines)") == [
        "All structures: 45.0% (40.5% to 49.5%)",
        "National Highway System (NHS): 55.0%",
        "Work as usual: 52.5%",
    ]
    canvas.press("End")
    canvas.press("ArrowLeft")
    spoken = page.locator("#answer [role=status]").first.text_content()
    assert spoken.startswith("2039. All structures: 46.0%")


def test_the_map_follows_the_filters_and_opens_a_structure(filed, open_report):
    page = open_report(filed.folder)
    show_map(page)
    assert page.get_attribute("#map", "data-points") == "119"
    assert "1 structure without coordinates" in page.inner_text("#map-figure")
    page.fill("#search", "B14")
    assert page.get_attribute("#map", "data-points") == "1"
    show_map(page)
    pixels = np.asarray(Image.open(io.BytesIO(page.locator("#map").screenshot())).convert("RGB"))
    down, across = np.nonzero((pixels == (0xE6, 0x9F, 0x00)).all(axis=2))  # the one fair mark
    page.click("#map", position={"x": across.mean(), "y": down.mean()})
    assert page.inner_text("#detail-title").startswith("B14 ")
    page.keyboard.press("Escape")

    def scale():
        return page.locator(".leaflet-control-scale-line").first.inner_text()

    whole = scale()
    page.click(".leaflet-control-zoom-in")
    closer = scale()
    page.click("#map-reset")
    assert closer != whole == scale()
    page.click(".leaflet-control-zoom-out")
    assert scale() not in (whole, closer)
    page.fill("#search", "B16")
    page.press("#map", "Enter")
    assert page.inner_text("#detail-title").startswith("B16 ")


def test_the_base_map_is_asked_for_only_once_it_is_switched_on(
    filed, open_report, tab, tmp_path, monkeypatch
):
    monkeypatch.setattr(document, "TILE_SERVER", MOCK_SERVER)
    bridgeopt.write_program(filed.program, tmp_path)
    page, tile = open_report(tmp_path), io.BytesIO()
    Image.new("RGB", (1, 1)).save(tile, "PNG")
    reply = {"body": tile.getvalue()}
    page.route(f"{MOCK_SERVER}/**", lambda route: route.fulfill(**reply, content_type="image/png"))
    show_map(page)
    assert tab.faults == []
    page.press("#base-map", "Space")
    page.wait_for_selector("#map img.leaflet-tile-loaded", state="attached")
    assert "USGS" in page.inner_text("#map")
    page.uncheck("#base-map")
    assert page.locator("#map img").count() == 0
    reply["body"] = b"not a picture"
    page.click(".leaflet-control-zoom-in")
    page.check("#base-map")
    page.wait_for_selector("#map-note:has-text('could not be loaded')")
    page.goto("about:blank")
    page.unroute_all(behavior="wait")
    assert tab.faults and all(url.startswith(MOCK_SERVER) for url in tab.faults)
    tab.faults.clear()


@pytest.mark.parametrize("kind", ["plan", "program"])
def test_users_text_stays_text(kind, written, filed, open_report, awkward):
    page = open_report(filed.folder if kind == "program" else written("yearly").folder)
    assert "<!--<script>=1+1.csv" in page.title()
    assert awkward[0] in page.inner_text("#spending")  # an action's or a fund's name
    for text in awkward:
        page.fill("#search", text)
        assert text in ids_shown(page)
    page.click("#table tbody button")
    assert awkward[-1] in page.inner_text("#detail-title")
    assert page.evaluate("[window.ran, document.images.length]") == [None, 0]


def test_the_report_prints_within_the_paper_and_names_its_filters(filed, open_report):
    page = open_report(filed.folder, width=680)  # A4, less its margins
    page.select_option("#filter-district", "2")
    page.emulate_media(media="print")
    assert page.evaluate(FITS)
    assert not page.is_visible("#search") and "District: 2." in page.inner_text("#explorer")
    assert 4 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 12
    assert page.get_attribute("#map", "data-points") == "24"


def test_a_capped_page_says_so_and_keeps_the_pressing_rows(
    filed, open_report, tmp_path, monkeypatch
):
    monkeypatch.setattr(explorer, "MAX_PAGE_ASSETS", 7)
    bridgeopt.write_program(filed.program, tmp_path)
    page = open_report(tmp_path)
    assert "7 most pressing of 120 structures; all are in structures.csv" in page.inner_text("main")
    assert ids_shown(page) == list(
        filed.program.structures.id[[0, 2, 4, 6, 8, 12, 14]]
    )  # B10 is sealed
    assert "Road 58 over" in page.inner_text("#work")  # it needs its own funding


def test_a_page_holds_the_full_notice_of_each_library_in_it(filed, by_parts):
    with_map, without = (
        (one.folder / "report.html").read_text("utf-8") for one in (filed, by_parts)
    )
    assert [page.count("Permission is hereby granted") for page in (with_map, without)] == [4, 4]
    assert [page.count("Redistribution and use") for page in (with_map, without)] == [1, 0]
    years = re.search(r"\(c\) (\d+-\d+) Vladimir Agafonkin", with_map)[1]  # in Leaflet's own script
    assert f"Copyright (c) {years}, Vladimir Agafonkin" in with_map


def test_the_summary_of_parts_leads_to_each_parts_report(by_parts, open_report):
    page = open_report(by_parts.folder)
    answer = page.inner_text("#answer")
    assert "With $8.00M a year, poor area goes from 4.0% today to 4.8% in 2040" in answer
    assert "In 1 of 3 parts" in answer
    check_any_report(page)
    page.click("#parts a:text-is('b/nul')")
    assert "With $4.00M a year" in page.inner_text("#answer:has(.yes)")


def test_every_plan_opens_with_the_answer_and_fits_laptop_and_phone(any_mode, open_report):
    plan, page = any_mode.plan, open_report(any_mode.folder)
    answer, everything = page.inner_text("#answer"), page.inner_text("body")
    for expected in (format_money(plan.expected_cost), format_money(plan.simulated_cost)):
        assert expected in answer
    assert all(warning.replace("`", "") in answer for warning in plan.warnings)
    assert "not the federal whole-bridge measure" in everything
    assert ("notional" in everything) == plan.inventory.rated
    assert rows_found(page) == len(plan.work) + len(plan.inventory) - len(set(plan.work.deck))
    assert page.locator("#map").count() == (not np.isnan(plan.inventory.latitude).all())
    if plan.programme:
        own = plan.programme.scenarios[0]
        assert f"{own.gap:.2%}" in answer
        assert page.locator("#baselines").count() == own.budget.any()
        if own.budget.any():
            assert f"${own.shadow_prices[0]:,.2f}" in page.inner_text("#spending")
            assert all(format_money(one.objective) in everything for one in own.baselines.values())
    check_any_report(page)


@pytest.mark.parametrize("count", [3, 500])
@pytest.mark.parametrize("wrong", [(0, 0), (33.5, 112), (39, -112)])
def test_one_wrong_coordinate_does_not_squash_the_map(count, wrong):
    latitude, longitude = np.linspace(33, 34, count), np.linspace(-112, -111, count)
    spoilt = map_view(np.r_[latitude, wrong[0]], np.r_[longitude, wrong[1]])
    assert (map_view(latitude, longitude).strays, spoilt.strays) == (0, 1)
    assert spoilt.bounds == [[33, -112], [34, -111]]


def test_a_map_may_cross_the_date_line():
    view = map_view(np.array([52.0, 52.1, 52.2]), np.array([179.8, 179.9, -179.9]))
    assert np.diff(view.longitude) == pytest.approx([0.1, 0.2])
