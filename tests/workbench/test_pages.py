"""The workbench in Chromium, which can reach no host but the server that the test started."""

import shutil

import pytest

import bridgeopt

pytest.importorskip("httpx")
playwright = pytest.importorskip("playwright.sync_api")
from workbench_server import QUICK_SETTINGS  # noqa: E402

ONLY_LOOPBACK = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
FITS = "document.documentElement.scrollWidth <= innerWidth"
HOSTILE_ID = "=<b id=planted>"


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        pytest.skip("needs Chromium on the PATH (on Debian: apt install chromium)")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=[ONLY_LOOPBACK])


@pytest.fixture(scope="module")
def server(launch, tmp_path_factory):
    with launch(tmp_path_factory.mktemp("bench")) as started:
        yield started


@pytest.fixture
def page(browser, server):
    """On an empty folder. A script's error, or a request to another server, fails the test."""
    for path in server.folder.iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    page, faults = browser.new_page(), []
    page.set_default_timeout(45_000)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda r: r.url.startswith((server.origin, "data:")) or faults.append(r.url))
    page.goto(server.address)
    yield page
    page.close()
    assert faults == []


class Mouse:
    def __init__(self, page):
        self.page = page

    def press(self, control):
        control.click()

    def type(self, field, text):
        field.click(click_count=3)
        self.page.keyboard.type(text)

    def choose(self, select, value):
        select.select_option(value)


class Keyboard(Mouse):
    """It reaches each control by Tab alone."""

    def reach(self, control):
        element = control.element_handle()
        side = """e => e === document.activeElement ? ""
            : e.compareDocumentPosition(document.activeElement) & 4 ? "Shift+Tab" : "Tab" """
        for _ in range(150):
            if not (key := element.evaluate(side)):
                return
            self.page.keyboard.press(key)
        pytest.fail(f"Tab does not reach {control}")

    def press(self, control):
        self.reach(control)
        self.page.keyboard.press("Space" if control.get_attribute("type") == "file" else "Enter")

    def type(self, field, text):
        self.reach(field)
        self.page.keyboard.press("Control+a")
        self.page.keyboard.type(text)

    def choose(self, select, value):
        self.reach(select)
        self.page.keyboard.press("Home")
        for _ in range(select.locator("option").count()):
            if select.input_value() != value:
                self.page.keyboard.press("ArrowDown")
        assert select.input_value() == value


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def follow(user, control):
    with user.page.expect_navigation():
        user.press(control)
    assert user.page.evaluate(FITS)
    assert user.page.evaluate("window.planted") is None  # as an element's id, or set by a script


def add_file(user, name, data):
    with user.page.expect_file_chooser() as chooser:
        user.press(user.page.locator("input[type=file]"))
    chooser.value.set_files({"name": name, "mimeType": "text/plain", "buffer": data})


def open_settings(user, county):
    add_file(user, "quick.toml", QUICK_SETTINGS.encode())
    user.page.locator("[name=settings] option[value='quick.toml']").wait_for(state="attached")
    with user.page.expect_navigation():
        add_file(user, "county.csv", county)


@pytest.mark.parametrize(("kind", "width"), [(Mouse, 390), (Keyboard, 1280)])
def test_from_an_empty_folder_to_two_compared_scenarios(page, server, county, kind, width):
    user = kind(page)
    page.set_viewport_size({"width": width, "height": 800})
    open_settings(user, county)
    assert "30" in page.locator(".tiles dd").first.inner_text()

    user.choose(page.locator("[name='choices.where.county']"), "1")
    user.type(page.get_by_label("Yearly budget"), "1M")
    user.press(button(page, "Add a target"))
    percent = page.get_by_label("Percent of area")
    user.type(percent, "200")
    user.type(page.get_by_label("From the year"), "2035")
    user.press(button(page, "Make the program"))
    assert "from 0 to 100" in page.locator("label:has([aria-invalid]) .error").inner_text()
    assert percent.evaluate("field => field === document.activeElement")
    user.type(percent, "25")
    follow(user, button(page, "Make the program"))
    assert page.locator(".headline").inner_text().startswith("With $1.00M a year")
    user.type(page.get_by_label("Name this scenario"), "Base")
    follow(user, button(page, "Keep"))

    user.press(page.locator("#table").get_by_role("button", name=HOSTILE_ID).first)
    user.choose(page.locator("#steer [name=kind]"), "forbid")
    user.choose(page.locator("#steer [name=action]"), "")
    follow(user, button(page, "Plan with this choice"))
    assert f"Forbid all work on {HOSTILE_ID}" in page.locator("#choices").inner_text()
    assert "went" in page.locator("#change p").first.inner_text()
    steered = page.url
    follow(user, page.get_by_role("link", name="Undo"))
    assert page.locator("h1").inner_text() == "Base" and not page.locator("#choices").count()
    page.go_back()
    assert page.url == steered
    user.type(page.get_by_label("Name this scenario"), "Banned")
    follow(user, button(page, "Keep"))
    follow(user, button(page, "Compare"))

    comparison = bridgeopt.compare(*(server.folder / "scenarios" / n for n in ("Base", "Banned")))
    rows = page.get_by_role("region", name="Projects that differ").locator("tbody tr")
    assert rows.count() == len(comparison.projects)
    assert rows.filter(has_text=HOSTILE_ID).first.locator("td").nth(2).inner_text() == "went"


def test_a_late_answer_is_dropped_and_long_work_is_cancelled(page, server, county):
    open_settings(Mouse(page), county)
    budget, make = page.get_by_label("Yearly budget"), button(page, "Make the program")
    budget.fill("777")
    make.click()
    page.get_by_text("Endless").wait_for()
    with page.expect_response(lambda answer: answer.request.method == "DELETE"):
        button(page, "Cancel").click()

    held = []
    page.route("**/jobs/*", lambda route: held.append(route), times=1)
    budget.fill("300k")
    make.click()
    while not held:
        page.wait_for_timeout(10)
    late = server.wait(held[0].request.url.partition("/jobs/")[2].partition("?")[0])
    assert late["state"] == "done"  # so the endless work before it was cancelled
    budget.fill("777")
    make.click()
    page.get_by_text("Endless").wait_for()
    settings = page.url
    held[0].fulfill(json=late)
    for _ in range(3):  # the newer work goes on asking
        page.wait_for_event("requestfinished")
    assert page.url == settings
    budget.fill("600k")
    follow(Mouse(page), make)
    assert page.locator(".headline").inner_text().startswith("With $600k a year")
