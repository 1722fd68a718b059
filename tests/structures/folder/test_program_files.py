import json
from dataclasses import replace

import numpy as np
import openpyxl
import polars as pl
import pytest
from reading_back import contents, rows_of, sheet_text
from sample_program import FUNDS, banded

import bridgeopt
from bridgeopt import InputError
from bridgeopt.cli.program_text import describe
from bridgeopt.common.arrays import take
from bridgeopt.model.inventory.source import RowNotes, Source
from bridgeopt.structures.folder import writing
from bridgeopt.structures.report import findings as program_findings
from bridgeopt.structures.report import money as program_money
from bridgeopt.structures.report.tables import program_tables

TABLES = ("work_plan.csv", "structures.csv", "yearly.csv", "work_done.csv", "changes.csv")
TABLES += ("needs.csv", "life_cycles.csv", "cyclical.csv", "payments.csv")
FILES = {
    *TABLES,
    "program.npz",
    "run.toml",
    "skipped.csv",
    "summary.json",
    "program.xlsx",
    "program.geojson",
    "report.html",
}


@pytest.fixture(scope="module")
def book(filed):
    return openpyxl.load_workbook(filed.folder / "program.xlsx")


def test_a_program_gives_the_same_bytes_again_and_may_replace_its_files(
    filed, tmp_path, monkeypatch
):
    monkeypatch.setattr(writing, "_ROWS_AT_ONCE", 50)
    bridgeopt.write_program(filed.program, tmp_path, jobs=1)
    assert set(contents(tmp_path)) == FILES and contents(tmp_path) == contents(filed.folder)
    bridgeopt.write_program(replace(filed.program, changes=()), tmp_path)
    assert set(contents(tmp_path)) == FILES - {"changes.csv"}


def test_the_record_of_work_that_was_read_is_not_replaced(filed):
    done = replace(filed.program.work_done, where=[f"{filed.folder / 'work_done.csv'}, line 2"])
    with pytest.raises(InputError, match="work_done.csv is an input"):
        bridgeopt.write_program(replace(filed.program, work_done=done, others=()), filed.folder)


@pytest.mark.parametrize("horizon", [1, 3])
def test_a_solved_program_with_a_short_horizon_is_written(horizon, tmp_path, capsys):
    structures = bridgeopt.Structures(["a", "b"], [300, 9000], deck=[4, 3], nhs=[True, False])
    program = bridgeopt.plan_program(structures, "1M", bridgeopt.Config(horizon_years=horizon))
    bridgeopt.write_program(program, tmp_path)
    describe(program)
    assert "poor area goes from 100.0% today" in " ".join(capsys.readouterr().out.split())
    assert len(rows_of(tmp_path / "yearly.csv")) == horizon
    assert len(rows_of(tmp_path / "work_plan.csv")) == len(program.projects)


def test_the_work_plan_holds_each_project_with_both_of_its_costs(filed):
    projects, rows = filed.program.projects, rows_of(filed.folder / "work_plan.csv")
    assert [row["status"] for row in rows] == list(projects.status)
    assert [row["locked"] for row in rows[:2]] == ["true", "false"]
    assert [row["id"] for row in rows if row["needs_own_funding"] == "true"] == ["B58"]
    assert {row["fund"] for row in rows if row["status"] == "unfunded"} == {""}
    assert rows[3] == rows[3] | {
        **{"id": "B6", "state": "04", "year": "0", "calendar_year": "2030", "fund": FUNDS[1]},
        **{"cost": "53000.0", "total_cost": "106000.0", "payment_years": "2", "area_m2": "106.0"},
        **{"deck": "", "culvert": "3", "rating": "3", "nhs": "false", "district": "2"},
    }
    assert rows_of(filed.folder / "work_done.csv") == [
        {"id": "007", "state": "", "year": "2030", "action": "'=1+1", "cost": "500000.0"}
        | {"fund": "", "payment_years": "2", "project": "", "payments": "", "ratings_before": ""}
    ]


def test_the_yearly_table_adds_up_by_work_type_and_by_fund(filed):
    yearly, outlook = pl.read_csv(filed.folder / "yearly.csv"), filed.program.outlook
    assert yearly["calendar_year"].to_list() == list(range(2030, 2051))
    assert yearly["nhs_poor_share_p95"].to_numpy() == pytest.approx(outlook.nhs_poor[2], abs=1e-6)
    for total, parts in (
        ("spending", ["maintenance", "preservation", "rehabilitation", "reconstruction"]),
        ("spending", [f"spending_fund_{fund}" for fund in FUNDS]),
        ("budget", [f"budget_fund_{fund}" for fund in FUNDS]),
    ):
        assert yearly[parts].to_numpy().sum(axis=1) == pytest.approx(yearly[total].to_numpy())


def test_the_geojson_has_a_point_for_each_structure_with_its_next_project(filed, awkward):
    collection = json.loads((filed.folder / "program.geojson").read_text("utf-8"))
    features, structures = collection["features"], filed.program.structures
    assert collection["type"] == "FeatureCollection" and len(features) == len(structures)
    assert tuple(feature["properties"]["id"] for feature in features[:6]) == awkward
    place = [structures.longitude[8], structures.latitude[8]]
    assert features[8]["geometry"] == {"type": "Point", "coordinates": pytest.approx(place)}
    assert features[-1]["geometry"] is None and features[-1]["properties"]["action"] is None
    row = next(row for row in rows_of(filed.folder / "work_plan.csv") if row["id"] == "B8")
    for name in ("action", "status", "reason", "calendar_year", "total_cost"):
        assert str(features[8]["properties"][name]) == row[name]


def test_users_text_stays_text(filed, book, awkward):
    for name in TABLES:
        for row in rows_of(filed.folder / name):
            assert not any(cell.startswith("=") for cell in [*row, *row.values()])
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "b"}
    assert tuple(cell.value for cell in book["Structures"]["A"][1:6]) == awkward[:5]


def test_the_workbook_lists_each_project_once_and_prints_legibly(filed, book):
    lists = [
        book[name] for name in ("Firm list", "Cyclical list", "Planned", "Unfunded", "Own funding")
    ]
    assert [sheet.max_row - 1 for sheet in lists] == [13, 2, 9, 5, 1]
    assert "rates are borrowed" in sheet_text(book["Summary"])
    reason = next(cell for cell in lists[0][2] if str(cell.value).startswith("Rated"))
    letters = lists[0].column_dimensions[reason.column_letter].width
    assert lists[0].row_dimensions[2].height >= 13 * len(reason.value) / letters > 45
    for sheet in book:
        assert "&A" in sheet.oddHeader.left.text and "&P" in sheet.oddFooter.right.text
        area = sheet.print_area.partition("!")[2] or sheet.dimensions
        last = openpyxl.utils.range_boundaries(area)[2]
        spans = sheet.column_dimensions.values()
        letters = sum(one.width * max(min(one.max, last) - one.min + 1, 0) for one in spans)
        fits = sheet.sheet_properties.pageSetUpPr and sheet.sheet_properties.pageSetUpPr.fitToPage
        # A landscape page holds 140 digits of 11-point Calibri.
        points = 11 * (min(140 / letters, 1) if fits else sheet.page_setup.scale / 100)
        assert points >= 8, sheet.title
        assert fits or sheet not in lists


def test_people_read_square_feet_for_a_us_inventory_and_programs_always_square_meters(
    filed, book, tmp_path
):
    bridgeopt.write_program(filed.program, tmp_path, units="metric")
    metric = openpyxl.load_workbook(tmp_path / "program.xlsx")
    us, metric = (
        dict(zip(*list(one["Structures"].values)[:2], strict=True)) for one in (book, metric)
    )
    assert (us["Area (ft²)"], metric["Area (m²)"]) == (pytest.approx(1076.391), 100)
    changed = {
        name for name, data in contents(tmp_path).items() if data != contents(filed.folder)[name]
    }
    assert changed == {"report.html", "program.xlsx"}
    with pytest.raises(InputError, match="'us' or 'metric'"):
        bridgeopt.write_program(filed.program, tmp_path, units="feet")


@pytest.mark.parametrize(
    ("state", "source", "symbol"),
    [
        ("", Source(formats=("native table",)), "m²"),
        ("Ontario", Source(), "m²"),
        ("AZ", Source(), "ft²"),
        ("", Source(formats=("NBI, delimited",)), "ft²"),
        ("", Source(synthetic=True), "ft²"),
    ],
)
def test_the_default_units_follow_the_inventory(filed, state, source, symbol):
    structures = replace(filed.program.structures, state=[state] * 120, source=source)
    assert program_findings.units_of(structures, None).symbol == symbol


@pytest.mark.parametrize(
    ("budget", "has_targets", "sustaining", "verdict"),
    [
        (0, True, None, "Not for the targets"),
        (0, False, None, "No"),
        (1, True, None, "Only for the targets"),
        (1, False, None, "Only to hold poor area"),
        (1, True, 9e6, "Only until 2050"),
    ],
)
def test_whether_the_money_is_enough(filed, budget, has_targets, sustaining, verdict):
    scenario = filed.program.others[budget]
    scenario = replace(scenario, targets=scenario.targets * has_targets)
    program = replace(filed.program, scenario=scenario, others=(), sustaining_budget=sustaining)
    answer = program_findings.answers(program, scenario)[-1]
    assert answer.verdict == verdict
    held = "Holding poor area at that 1.0% afterward takes about $9M a year"
    assert (held in " ".join(answer.details)) == bool(sustaining)
    assert answer.tone == ("partly" if verdict.startswith(("Only for", "Only to")) else "no")


@pytest.mark.parametrize(
    ("first", "last", "tone"), [(0.55, 0.52, "yes"), (0.37, 0.1, "partly"), (0.08, 0.04, "partly")]
)
def test_the_money_is_not_called_enough_beside_a_good_share_that_falls_far(
    filed, first, last, tone
):
    rich = filed.program.others[1]
    scenario = replace(rich, outlook=replace(rich.outlook, good=banded(first, last)))
    assert program_findings.answers(filed.program, scenario)[-1].tone == tone


@pytest.mark.parametrize(
    ("changes", "alarm", "words"),
    [
        ({}, False, "add up to $101M (standard error $2.00M), which agrees"),
        ({}, False, "benefit-cost, costs 1.0% more (standard error 0.14%)"),
        ({"is_consistent": False}, True, "fails its own check"),
        ({"lower_bound": 1.002e8}, False, "0.2% under the least that any program"),
        ({"lower_bound": 1.05e8}, True, "5.0% under what it proves to be the least possible"),
    ],
)
def test_a_failed_check_comes_first_and_a_negative_gap_is_shown(
    filed, capsys, changes, alarm, words
):
    describe(replace(filed.program, **changes))
    text = " ".join(capsys.readouterr().out.split())
    assert words in text and ("CHECK FAILED" in text.partition("One more dollar")[0]) == alarm


@pytest.mark.parametrize(("low", "is_range"), [(1.0e6, True), (1.9e6, False)])
def test_a_budget_that_is_uncertain_by_a_factor_of_two_is_given_as_a_range(filed, low, is_range):
    program = replace(
        filed.program, budget_basis="least for the targets", budget_range=(low, 3.14e6)
    )
    headline = program_findings.headline(program, program.scenario)
    assert ("from $1M to $3.1M a year" in headline, "$2.00M" in headline) == (
        is_range,
        not is_range,
    )


def test_money_is_also_given_in_the_dollars_of_its_year(filed):
    config = replace(filed.program.config, program=bridgeopt.ProgramOptions(inflation=0.1))
    tables = program_tables(replace(filed.program, config=config))
    assert tables.yearly["budget_yoe"][2] == pytest.approx(2e6 * 1.21)
    in_two = tables.work.filter(id="B16").row(0, named=True)  # $116k, paid in 2032 and 2033
    assert (in_two["cost"], in_two["cost_yoe"]) == (58_000, pytest.approx(58_000 * 1.21))
    assert in_two["total_cost_yoe"] == pytest.approx(58_000 * (1.21 + 1.331))


def test_the_printed_workbook_is_the_agencys_program(filed, tmp_path):
    ids = np.array([f"other {k}" for k in range(50)], object)
    causes = np.array(["no area", *["not selected"] * 49], object)
    source = Source(skipped=RowNotes(ids, np.arange(2, 52), ids, causes, ids))
    structures = replace(filed.program.structures, county=["A&B"] * 120, source=source)
    config = replace(filed.program.config, program=bridgeopt.ProgramOptions(inflation=0.1))
    bridgeopt.write_program(replace(filed.program, structures=structures, config=config), tmp_path)
    book = openpyxl.load_workbook(tmp_path / "program.xlsx")
    assert book["Skipped"].max_row == 2 and len(rows_of(tmp_path / "skipped.csv")) == 50
    assert all("Arizona, county A&&B, 2030" in sheet.oddHeader.left.text for sheet in book)
    left = [row for row in rows_of(tmp_path / "structures.csv") if row["left_poor"] == "true"]
    last_printed = {
        name: int(book[name].print_area.rpartition("$")[2]) for name in ("Poor left", "Structures")
    }
    assert last_printed == {"Poor left": 1 + len(left), "Structures": 16} and len(left) > 16
    assert "first 15 of 120 rows" in book["Structures"].oddHeader.right.text
    for name in ("Condition", "Firm list", "Poor left", "Risk left", "Risk register"):
        assert book[name].sheet_properties.pageSetUpPr.fitToPage, name  # one page wide
    assert [row[0] for row in book["Cyclical work"].values] == ["District", "2", "10", "All"]


def test_money_that_holds_poor_area_for_a_while_says_until_when(filed):
    own = filed.program.scenario
    poor = np.tile(np.interp(range(21), [0, 6, 12, 20], [0.04, 0.01, 0.04, 0.12]), (3, 1))
    scenario = replace(own, targets=(), outlook=replace(own.outlook, poor=poor))
    assert program_findings.answers(filed.program, scenario)[-1].verdict == "Only until 2042"


def test_a_funds_amounts_are_shown_with_their_years():
    assert program_money.amounts(np.array([4e6, 4e6, 0, 5e6, 5e6]), 2030) == (
        "$4.00M a year in 2030 to 2031, $0 in 2032, $5.00M a year from 2033"
    )


def test_the_terminal_gives_the_first_screen(filed, capsys):
    (target,) = filed.program.targets
    target = replace(target, is_reachable=False, best_share=0.05, blockers=np.array([6, 7]))
    describe(replace(filed.program, scenario=replace(filed.program.scenario, targets=(target,))))
    text = " ".join(capsys.readouterr().out.split())
    for expected in (
        "NHS: $1.20M a year. One more dollar in 2030 would save $2.50 later.",
        "2030 55.0% 4.0% 60.0% 3.0% 2034 51.0% 4.8% 58.0% 3.2% 2040 45.0% 6.0%",
        "missed from 2040, by 5.0 points in 2050",
        "the best that can be reached is 5.0%. Most in the way: B6 and B7.",
        "could save more than 1.2%",
        "1 dropped",
        "rates are borrowed",
    ):
        assert expected in text


def test_a_program_with_no_work_no_money_and_no_nhs_is_written(filed, tmp_path, capsys):
    own, unknown = filed.program.scenario, np.full((3, 21), np.nan)
    outlook = replace(own.outlook, nhs_good=unknown, nhs_poor=unknown, spending=np.zeros((3, 21)))
    idle = replace(own, budget=0 * own.budget, outlook=outlook, targets=())
    idle = replace(idle, projects=take(own.projects, np.arange(0)))
    given = filed.program.structures
    bare = type(given)(given.id, given.area_m2, deck=given.lowest, source=Source(synthetic=True))
    program = replace(filed.program, structures=bare, scenario=idle, others=(), changes=())
    bridgeopt.write_program(program, tmp_path)
    describe(program)
    assert "With no money to spend" in capsys.readouterr().out
    assert rows_of(tmp_path / "work_plan.csv") == []
    assert {row["note"] for row in rows_of(tmp_path / "structures.csv")} == {"synthetic"}
    assert {row["nhs_poor_share"] for row in rows_of(tmp_path / "yearly.csv")} == {""}
