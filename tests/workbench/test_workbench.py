"""The workbench's server, started by these tests on a loopback port of its own."""

import html
import http.client
import json
import re
import shlex
import signal
from urllib.parse import quote

import polars as pl
import pytest

import bridgeopt

httpx = pytest.importorskip("httpx")
from workbench_server import QUICK_SETTINGS  # noqa: E402

BUDGET = {"budget": "1M"}


@pytest.fixture(scope="module")
def server(launch, county, tmp_path_factory):
    with launch(tmp_path_factory.mktemp("bench") / "folder") as started:
        (started.folder.parent / "secret.csv").write_bytes(county)
        yield started


def read(server, county):
    server.client.put("/files/county.csv", content=county).raise_for_status()
    server.client.put("/files/quick.toml", content=QUICK_SETTINGS).raise_for_status()
    return server.do("/read", inventory="county.csv", settings="quick.toml")


@pytest.fixture(scope="module")
def draft(server, county):
    return read(server, county)


@pytest.fixture(scope="module")
def planned(server, draft):
    return server.do(f"{draft}/plan", choices=BUDGET)


def text(server, page):
    return html.unescape(server.client.get(page).raise_for_status().text)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_it_listens_on_loopback_and_needs_its_token(server):
    assert server.address == f"http://127.0.0.1:{server.port}/?token={server.token}"
    page = server.client.get("/")
    assert page.status_code == 200 and "set-cookie" not in page.headers
    assert "default-src 'none'" in page.headers["content-security-policy"]
    for query in ("", "?token=", f"?token={server.token[:-1]}", "?token=%ff%00"):
        for method, path in (("GET", "/"), ("POST", "/example"), ("PUT", "/files/a.csv")):
            answer = httpx.request(method, server.origin + path + query, trust_env=False)
            assert answer.status_code == 403 and server.token not in answer.text
    assert not (server.folder / "a.csv").exists()
    assert server.client.get("/docs").status_code == 404


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.invalid"},
        {"Host": "127.0.0.1.other.invalid:{}", "Origin": "http://127.0.0.1.other.invalid:{}"},
        {"Origin": "https://other.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused(server, headers):
    headers = {name: value.format(server.port) for name, value in headers.items()}
    assert server.client.get("/", headers=headers).status_code == 403
    assert server.client.put("/files/b.csv", headers=headers, content="b").status_code == 403
    assert not (server.folder / "b.csv").exists()
    assert server.client.get("/", headers={"Origin": server.origin}).status_code == 200


def test_no_path_leaves_the_folder(server, planned):
    outside = server.folder.parent
    (outside / "elsewhere").mkdir()
    (outside / "elsewhere/summary.json").write_text("{}")
    (outside / "elsewhere/report.html").write_text("private")
    (server.folder / "scenarios/inner").mkdir(parents=True)
    (server.folder / "link.csv").symlink_to(outside / "secret.csv")
    (server.folder / "scenarios/linked").symlink_to(outside / "elsewhere")
    (server.folder / "scenarios/inner/report.html").symlink_to(outside / "elsewhere/report.html")
    before = contents(outside)
    for name in ("../secret.csv", str(outside / "secret.csv"), "..\\secret.csv", "link.csv", ".."):
        status = server.wait(server.start("/read", inventory=name))
        assert list(status["errors"]) == ["inventory"]
    for name in ("../new.csv", "..\\new.csv", ".hidden.csv", "script.py", "a\0.csv"):
        assert server.client.put(f"/files/{quote(name, safe='')}", content="x").is_client_error
    for name in ("../../escaped", "a/b", "", "linked", "nul"):
        assert list(server.wait(server.start(f"{planned}/keep", name=name))["errors"]) == ["name"]
    for path in ("linked", "inner", "%2E%2E%2F%2E%2E%2Felsewhere", "%2E%2E"):
        answer = server.client.get(f"/scenarios/{path}/report.html")
        assert answer.is_client_error and "private" not in answer.text
    assert "link.csv" not in text(server, "/") and "scenarios/linked" not in text(server, "/")
    assert contents(outside) == before


def test_an_oversize_upload_is_refused_before_it_is_sent(server):
    for method, path, length in (("PUT", "/files/big.csv", 10**9), ("POST", "/read", 2 * 10**6)):
        connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
        connection.request(method, f"{path}?token={server.token}", None, {"Content-Length": length})
        answer = connection.getresponse()
        assert answer.status == 413 and "The limit is" in json.load(answer)["errors"][""]
        connection.close()
    assert server.client.put("/files/big.csv", content=iter([])).status_code == 411
    assert not (server.folder / "big.csv").exists()


def test_an_upload_replaces_nothing(server):
    names = [server.client.put("/files/x.csv", content=one).json()["name"] for one in "aab"]
    assert names == ["x.csv", "x.csv", "x-2.csv"]
    assert (server.folder / "x.csv").read_text() == "a"


def test_each_error_names_its_field(server, draft):
    choices = {
        "budget": "1M",
        "inflation": "nan",
        "funds": [{"name": "A", "budget": "1M"}, {"name": "", "budget": "2030: 1M; 2M"}],
        "targets": [{"percent": "140", "by_year": "soon", "selection": {"county": "9"}}],
        "minimums": [{"percent": "10"}],
        "costs": [{"name": "bridge replacement", "cost": "dear"}],
    }
    errors = server.wait(server.start(f"{draft}/plan", choices=choices))["errors"]
    assert set(errors) == {
        *("budget", "inflation", "funds.1.name", "funds.1.budget", "costs.0.cost"),
        *("targets.0.percent", "targets.0.by_year", "targets.0.selection", "minimums.0.work_types"),
    }
    assert server.client.post(f"{draft}/plan", json={"choices": []}).status_code == 400


def test_the_command_line_repeats_a_scenario(server, draft, cli, tmp_path):
    choices = {
        "where": {"county": "1"},
        "funds": [
            {"name": "NHS", "budget": "2030: 400k; 2031: 500k", "selection": {"nhs": True}},
            {"name": "Own", "budget": "2M"},
        ],
        "targets": [{"percent": "20", "by_year": "2034"}],
        "minimums": [{"percent": "10", "work_types": ["preservation"]}],
        "costs": [{"name": "bridge replacement", "cost": "100"}],
    }
    page = server.do(f"{draft}/plan", choices=choices)
    work = {"id": "=<b id=planted>", "action": "bridge replacement"}
    page = server.do(f"{page}/steer", kind="reprice", **work, year="2031", cost="123k")
    page = server.do(f"{page}/steer", kind="move", **work, year="2033")
    page = server.do(f"{page}/steer", kind="forbid", id="0006")
    server.do(f"{page}/keep", name="Élan's $2M")

    kept = server.folder / "scenarios/Élan's $2M"
    program = bridgeopt.load_program(kept)
    rows = program.table("work_plan").filter(**work).select("calendar_year", "total_cost")
    assert rows.row(0) == (2033, 123_000)
    assert "0006" not in program.table("work_plan")["id"]
    replacement = next(one for one in program.treatments if one.name == work["action"])
    assert replacement.cost == pytest.approx(1076.391)  # $100 a ft²
    assert (len(program.structures), program.targets[0].target.poor_share) == (15, 0.2)

    for name in ("county.csv", "scenarios"):
        (tmp_path / name).symlink_to(server.folder / name)
    cli(*shlex.split((kept / "command.txt").read_text("utf-8"))[1:], "--jobs", "1")
    again = tmp_path / "repeated" / kept.name
    assert (again / "work_plan.csv").read_bytes() == (kept / "work_plan.csv").read_bytes()
    download = server.client.get(f"/scenarios/{quote(kept.name)}/program.xlsx")
    assert download.content == (kept / "program.xlsx").read_bytes()


def test_an_earlier_file_gives_a_hindcast_and_rates_to_plan_with(server, draft, county):
    earlier = pl.read_csv(county, infer_schema=False).with_columns(
        pl.col("deck", "superstructure").cast(int) + pl.int_range(pl.len()) % 2, year=2024
    )
    server.client.put("/files/earlier.csv", content=earlier.write_csv()).raise_for_status()
    wrong = server.wait(server.start(f"{draft}/fit", choices=BUDGET, earlier="county.csv"))
    assert list(wrong["errors"]) == ["earlier"]
    page = server.do(f"{draft}/fit", choices=BUDGET, earlier="earlier.csv")
    poor = bridgeopt.read_structures(server.folder / "county.csv").condition()["all"]["poor_share"]
    assert re.search(rf"What happened</td>.*>{poor:.1%}</td>", text(server, page))
    assert 'name="choices.budget" value="1M"' in text(server, f"{page}/settings")
    server.do(server.do(f"{page}/plan", choices=BUDGET) + "/keep", name="fitted")
    made = bridgeopt.load_program(server.folder / "scenarios/fitted").question
    assert made.config.components == bridgeopt.load_config(server.folder / "fitted.toml").components
    assert made.config.components and set(made.history.year) == {2024}
    assert "--history earlier.csv" in (server.folder / "scenarios/fitted/command.txt").read_text()


def test_two_tabs_keep_their_own_drafts_and_cannot_take_one_name(server, planned):
    jobs = [server.start(f"{planned}/plan", choices={"budget": one}) for one in ("300k", "700k")]
    pages = [server.wait(job)["page"] for job in jobs]
    for page, words in zip((planned, *pages), ("$1.00M", "$300k", "$700k"), strict=True):
        assert f"With {words} a year" in text(server, page)
    undo = re.search(r'href="(/drafts/\w+)\?[^"]*">Undo', text(server, pages[1]))
    assert undo[1] == planned
    jobs = [server.start(f"{p}/keep", name=n) for p, n in zip(pages, ("Ours", "ours"), strict=True)]
    assert [server.wait(job)["state"] for job in jobs] == ["done", "failed"]
    assert bridgeopt.load_program(server.folder / "scenarios/Ours").yearly_budget == 300_000


def test_long_work_shows_progress_and_can_be_cancelled(server, planned):
    endless = server.start(f"{planned}/plan", choices={"budget": "777"})
    waiting = server.start(f"{planned}/keep", name="never")
    while (status := server.client.get(f"/jobs/{endless}").json())["stage"] != "Endless":
        pass
    assert (status["done"], status["total"]) == (1, 2)
    assert "With $1.00M a year" in text(server, planned)  # pages are served meanwhile
    for job in (waiting, endless):
        server.client.delete(f"/jobs/{job}")
    assert [server.wait(job)["state"] for job in (waiting, endless)] == ["cancelled"] * 2
    assert not (server.folder / "scenarios/never").exists()


def test_a_kill_during_a_save_loses_nothing(launch, county, tmp_path):
    with launch(tmp_path) as first:
        page = first.do(f"{read(first, county)}/plan", choices=BUDGET)
        first.do(f"{page}/keep", name="safe")
        saved = contents(tmp_path / "scenarios")
        with pytest.raises(httpx.TransportError):
            first.do(f"{page}/keep", name="fatal")
        assert first.process.wait() == -signal.SIGKILL
    assert list(tmp_path.glob(".*/scenario/work_plan.csv"))  # it died with files written
    assert contents(tmp_path / "scenarios") == saved
    with launch(tmp_path) as second:
        assert second.token != first.token and "fatal" not in text(second, "/").split("Kept")[1]
        settings = re.search(r'href="(/drafts/\w+/settings)', text(second, "/scenarios/safe"))[1]
        assert 'name="choices.budget" value="1M"' in text(second, settings)
