import json
import re
from dataclasses import replace

import numpy as np
import openpyxl
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from reading_back import contents, rows_of, sheet_text

import bridgeopt
from bridgeopt import InputError, Reason
from bridgeopt.common.money import parse_money
from bridgeopt.decks.network.work import work_rows
from bridgeopt.decks.report import workbook as plan_workbook
from bridgeopt.decks.report import writing as plan_files
from bridgeopt.decks.report.tables import plan_tables
from bridgeopt.reports import summary_sheet
from bridgeopt.reports.tables import write_csv
from bridgeopt.reports.workbook import Workbook

TABLES = ("bridges.csv", "work_plan.csv", "yearly.csv", "frontier.csv", "skipped.csv")
FILES = {
    *TABLES,
    "work_done.csv",
    "summary.json",
    "frontier.png",
    "policies.npz",
    "plan.xlsx",
    "report.html",
}


def numbers(rows, column):
    return np.array([float(row[column]) for row in rows])


def test_every_mode_writes_the_same_files_and_the_same_bytes_again(any_mode, tmp_path):
    bridgeopt.write_plan(any_mode.plan, tmp_path)
    first, again = contents(any_mode.folder), contents(tmp_path)
    assert set(first) == FILES
    assert [name for name in FILES if first[name] != again[name]] == []


def test_the_tables_agree_with_the_plan_and_each_other(any_mode):
    plan, folder = any_mode.plan, any_mode.folder
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    bridges, work, yearly, frontier, _ = (rows_of(folder / name) for name in TABLES)
    assert summary == plan.summary()
    assert (
        len(bridges) == len(plan.inventory) == len(bridgeopt.load_policies(folder / "policies.npz"))
    )
    assert numbers(bridges, "expected_cost").sum() == pytest.approx(plan.expected_cost, abs=1)
    assert numbers(yearly, "year").tolist() == list(range(plan.config.horizon_years))
    discounted = numbers(yearly, "expected_cost") @ 1.02 ** -numbers(yearly, "year")
    assert discounted == pytest.approx(plan.expected_cost, rel=1e-3, abs=1)
    shares = sum(numbers(yearly, f"{name}_share") for name in ("good", "fair", "poor"))
    assert shares == pytest.approx(1, abs=1e-4)
    assert {row["probability_is_notional"] for row in frontier} == {
        str(plan.inventory.rated).lower()
    }

    now = [row for row in work if row["year"] == "0" and row["status"] in ("funded", "committed")]
    treated = {(row["id"], row["action"]) for row in bridges if row["action"] != "nothing"}
    assert {(row["id"], row["action"]) for row in now} == treated
    paid = sum(action["cost"] for action in summary["this_year"].values())
    assert numbers(now, "cost").sum() == pytest.approx(paid, abs=1)
    for row in work:
        assert re.match(rf"Rated {row['rating']} |Reliability index \d", row["reason"])
        assert "save" not in row["reason"]
    assert {(row["id"], row["action"]) for row in rows_of(folder / "work_done.csv")} == treated


def test_a_yearly_plan_lists_every_status_and_its_budget(written):
    folder = written("yearly").folder
    work, yearly = rows_of(folder / "work_plan.csv"), rows_of(folder / "yearly.csv")
    assert {row["status"] for row in work} == {"funded", "committed", "unfunded", "likely"}
    assert numbers(yearly, "calendar_year")[0] == 2030
    assert (numbers(yearly, "spending_p95") <= numbers(yearly, "budget") + 0.01).all()


def reasons_for(plan, decks, reason, **columns):
    work = work_rows(np.array(decks), 1, reason, 1e5, **columns)
    return plan_tables(replace(plan, work=work)).work["reason"].to_list()


@given(st.floats(1, 1e11))
def test_a_reason_gives_the_cost_of_waiting(written, dollars):
    plan = written("threshold").plan
    (reason,) = reasons_for(plan, [0], Reason.BELOW_THRESHOLD, cost_of_waiting=dollars)
    assert reason.startswith("Rated 3 (poor), already below its threshold of 5. ")
    (amount,) = re.findall(r"adds (\$\d{1,3}(?:\.\d\d?)?[kMB]?) ", reason)
    assert parse_money(amount) == pytest.approx(dollars, rel=0.006, abs=0.51)


def test_a_funded_row_says_why_now_even_where_delay_is_cheaper(written):
    plan = written("yearly").plan
    work = work_rows(np.array([3]), 1, Reason.MONEY_SCARCER_LATER, 1e5, cost_of_waiting=-5e4)
    work = replace(
        work, rank=np.array([7]), candidates=np.array([1234]), fall_chance=np.full(1, 0.3)
    )
    assert plan_tables(replace(plan, work=work)).work["reason"].item() == (
        "Rated 6 (fair); left alone, its chance of falling below its threshold of 5 within 5 years "
        "is 30%. Later budgets are tighter, so a delay could leave it waiting for years. It ranks "
        "7 of the 1,234 decks that competed for this year's money."
    )


def test_likely_work_on_an_unfunded_deck_does_not_call_waiting_free(written):
    waiting, waiting_still, not_due = reasons_for(
        written("yearly").plan,
        [0, 0, 1],
        [Reason.UNFUNDED, Reason.LIKELY, Reason.LIKELY],
        year=[0, 2, 2],
        probability=[0, 0.654, 0.3],
        cost_of_waiting=[999_600, 0, 0],
        payment_years=[3, 1, 1],
    )
    assert "adds $1M" in waiting and waiting.endswith("Payment takes 3 years.")
    assert "adds $1M" in waiting_still and "65% chance" in waiting_still
    assert "not due yet" in not_due


def test_a_large_project_shows_its_payment_and_its_whole_cost(written, tmp_path):
    work = work_rows(np.array([9]), 1, Reason.BELOW_THRESHOLD, 6e6, payment_years=4)
    bridgeopt.write_plan(replace(written("yearly").plan, work=work), tmp_path)
    deck, (project,) = rows_of(tmp_path / "bridges.csv")[9], rows_of(tmp_path / "work_plan.csv")
    assert (deck["action_payment"], deck["action_cost"]) == ("1500000.0", "6000000.0")
    assert (project["cost"], project["total_cost"]) == ("1500000.0", "6000000.0")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    for name in ("Summary", "This year", "Decks"):
        rows = list(book[name].values)
        top = next(number for number, row in enumerate(rows) if "Total cost" in row)
        shown = dict(zip(rows[top], rows[top + (10 if name == "Decks" else 1)], strict=True))
        assert (shown["Cost that year"], shown["Total cost"]) == (1.5e6, 6e6)


def test_users_text_stays_text_in_csv_files_and_the_workbook(written, awkward):
    folder = written("yearly").folder
    for name in TABLES:
        for row in rows_of(folder / name):
            assert not any(cell.startswith("=") for cell in [*row, *row.values()])
    ids = [row["id"].removeprefix("'") for row in rows_of(folder / "bridges.csv")]
    assert tuple(ids[: len(awkward)]) == awkward

    book = openpyxl.load_workbook(folder / "plan.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "b"}
    assert tuple(cell.value for cell in book["Decks"]["A"][1:6]) == awkward[:5]
    assert "=1+1" in [cell.value for cell in book["Summary"]["B"]]


@pytest.mark.parametrize("start", ["=", "+", "-", "@", "\t", "\r", "'="])
def test_each_start_of_a_formula_is_guarded(tmp_path, start):
    write_csv(tmp_path / "one.csv", {"id": ["0", f"{start}A1", "", None], "row": range(4)})
    assert [row["id"] for row in rows_of(tmp_path / "one.csv")] == ["0", f"'{start}A1", "", ""]


@given(st.lists(st.text(min_size=1) | st.sampled_from(["_x000D_", " a ", "<r>"]), min_size=1))
def test_any_text_survives_the_workbook(tmp_path_factory, texts):
    book, path = Workbook(), tmp_path_factory.getbasetemp() / "any.xlsx"
    gaps = [None if k % 2 else k / 4 for k in range(len(texts))]
    table = pl.DataFrame({"gaps": gaps, "text": texts})
    book.add_table("Table", table, [("gaps", "0.0", 9), ("text", "@", 9)])
    book.save(path)
    read = list(openpyxl.load_workbook(path)["Table"].values)[1:]
    unescape = openpyxl.utils.escape.unescape
    assert [(number, unescape(text)) for number, text in read] == table.rows()


def test_the_workbook_is_laid_out_for_reading(any_mode):
    plan, path = any_mode.plan, any_mode.folder / "plan.xlsx"
    book = openpyxl.load_workbook(path)
    assert book.sheetnames[:2] == ["Summary", "This year"]
    assert all(one.replace("`", "") in sheet_text(book["Summary"]) for one in plan.warnings)
    assert ("notional" in sheet_text(book["Frontier"])) == plan.inventory.rated
    for sheet in book.worksheets[1:]:
        assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("B2", sheet.dimensions)
    first_deck = {heading.value: cell for heading, cell in zip(*book["Decks"][1:2], strict=True)}
    assert first_deck["Id"].number_format == "@"
    assert "$" in first_deck["Predicted cost"].number_format
    decks = pl.read_excel(path, sheet_name="Decks")  # a second, independent reader
    assert decks["Predicted cost"].to_numpy() == pytest.approx(plan.decks.expected_cost, abs=0.01)


def test_a_capped_sheet_says_so_and_keeps_the_pressing_decks(written, tmp_path, monkeypatch):
    for module in (plan_workbook, summary_sheet):
        monkeypatch.setattr(module, "MAX_SHEET_ROWS", 7)
    bridgeopt.write_plan(written("threshold").plan, tmp_path)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert re.search(r"'Decks' holds the first 7 of 40 .* bridges.csv", sheet_text(book["Summary"]))
    assert "the first 7 of 40 rows" in book["Decks"].oddHeader.right.text
    assert pl.read_excel(tmp_path / "plan.xlsx", sheet_name="Decks")["Rating"].to_list() == [3] * 7
    assert len(rows_of(tmp_path / "bridges.csv")) == 40


def test_skipped_and_repaired_records_are_listed(written):
    rows = rows_of(written("threshold").folder / "skipped.csv")
    assert [row["outcome"] for row in rows] == 4 * ["skipped"] + 4 * ["repaired"]
    assert rows[0]["line"] == "2"


def test_synthetic_data_is_labelled_in_each_table(written):
    for name in TABLES[:4]:
        assert {row["note"] for row in rows_of(written("budget").folder / name)} == {"synthetic"}


def test_the_frontier_plot_rises_to_the_right(written):
    pixels = np.asarray(Image.open(written("budget").folder / "frontier.png").convert("RGB"))
    down, across = np.nonzero((pixels == (0x00, 0x72, 0xB2)).all(axis=2))
    assert np.corrcoef(across, -down)[0, 1] > 0.8


def test_a_failure_leaves_the_earlier_files_as_they_were(written, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    bridgeopt.write_plan(written("one deck").plan, tmp_path)
    before, plan = contents(tmp_path), written("budget").plan
    monkeypatch.setattr(plan_files, "write_report", full_disk)
    with pytest.raises(InputError, match="No space left"):
        bridgeopt.write_plan(plan, tmp_path)
    assert contents(tmp_path) == before
