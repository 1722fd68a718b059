"""An agency's own list and budget, as agencies write them."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from model.projects.small_agency import Run, config, inventory
from readers.nbi_samples import write

import bridgeopt
from bridgeopt import Commitment, InputError, read_budget, read_commitments, read_work_done
from bridgeopt.model.inventory.matching import IdMatcher
from bridgeopt.model.projects.payments import (
    PHASES,
    Payment,
    combined,
    parse_payments,
    write_payments,
)

PLAIN = "id,year,action,cost\n"


@pytest.fixture
def run(tmp_path):
    return lambda text, *budget, **more: Run(
        tmp_path, inventory(2040), *budget, listed=text, **more
    )


@pytest.mark.parametrize(
    "text",
    [
        "Structure No,Year,Treatment,Total Cost,Status\n0074,2042,new deck,480000,Planned",
        "ID,Structure Number,Year,Work Type,Cost\n0071,0074,2042,new deck,480000",
        "Bridge,FY,Scope,Federal Share,Local Match,Total\n74,42,New Deck,384000,96000,480000",
        "Bridge ID,FY,Work Type,Federal,State,Total Cost\n0074,2042,new deck,384k,96k,480k",
        "Bridge ID,FY,Work Type,Federal,State\n0074,2042,new deck,479950,50",
        "Bridge ID,FY,Work Type,Federal,State,Total\n0074,2042,new deck,80%,20%,480000",
        "id,year,action,fund,cost\n0074,2042,new deck,Federal,400k\n0074,2042,new deck,Local,80k",
        "id,action,FY41,FY42,FY43\n0074,new deck,$ -,480000,",
        "id,year,action,cost\n0074,2042,new deck,480k\n\nNote: as adopted, in May\n* rounded",
    ],
    ids=range(9),
)
def test_one_project_in_many_forms(run, text):
    done = run(text)
    assert done.work("0074", "committed") == [(2042, "new deck", 480_000)]
    assert [row["locked"] for row in done.firm if row["status"] == "committed"] == ["true"]
    assert done.paid("0074") == {2042: 480_000}


@pytest.mark.parametrize(
    "text",
    [
        "id,FY,Phase,action,Amount\n0074,40,PE,new deck,50k\n0074,41,R/W,new deck,20k\n"
        "0074,42,CN,new deck,700k",
        "id,year,action,cost\n0074,2042,new deck,700k\n0074,2040,Design,50k\n0074,2041,ROW,20k",
        "id,action,PE FY,PE Cost,ROW FY,ROW Cost,CON FY,CON Cost\n"
        "0074,new deck,2040,50k,2041,20k,2042,700k",
        "id,year,action,payments\n0074,2042,new deck,2040 PE $50k; 2041 ROW $20k; 2042 $700k",
    ],
    ids=range(4),
)
def test_phases_are_one_project_paid_as_listed(run, text):
    done = run(text)
    assert done.work("0074") == [(2042, "new deck", 770_000)]
    assert done.paid("0074") == {2040: 50_000, 2041: 20_000, 2042: 700_000}
    assert done.earlier_work == 50_000
    assert (
        done.program.by_structure.mean_rating[3, 2]
        <= 4
        < done.program.by_structure.mean_rating[3, 3]
    )


def test_design_money_rebuilds_no_bridge(run):
    done = run("id,year,phase,action,cost\n0071,2040,PE,new deck,80k", {2040: 80e3, 2041: 0})
    assert (done.firm, done.earlier_work) == ([], 80_000)
    assert done.program.by_structure.mean_rating[0].max() == 3
    assert "no construction" in done.notes and "0071" not in done.text("work_done")


@pytest.mark.parametrize("status", ["Cancelled", "canceled", "Illustrative", "On hold"])
def test_what_is_cancelled_or_only_proposed_is_left_out_and_named(run, status):
    done = run(f"id,year,action,cost,status\n0075,2041,new deck,1M,{status}\n99,2041,x,,{status}")
    assert done.work("0075") == [] and "left out (2): 0075, 99" in done.notes


def test_two_projects_on_one_structure(run):
    done = run(PLAIN + "0072,2040,patching,50k\n0072,2043,new deck,280k")
    assert done.work("0072") == [(2040, "patching", 50_000), (2043, "new deck", 280_000)]
    assert done.program.by_structure.mean_rating[1, 4] > 8
    together = run(PLAIN + "0072,2041,patching,50k\n0072,2041,new deck,280k")
    assert together.paid("0072") == {2041: 330_000} and "one treatment a year" in together.notes


@pytest.mark.parametrize(
    "text",
    [
        PLAIN + '"0074, 0072",2041,new deck,450k',
        PLAIN + "74 & 72,2041,new deck,450k",
        "PID,id,year,action,cost\nC-9,0074,2041,new deck,450k\nC-9,0072,2041,new deck,",
    ],
    ids=range(3),
)
def test_one_contract_is_split_by_area(run, text):
    done = run(text)
    assert (done.paid("0074"), done.paid("0072")) == ({2041: 300_000}, {2041: 150_000})
    assert len({row["project"] for row in done.firm if row["status"] == "committed"} - {""}) == 1


def test_a_contract_that_recurs_is_a_new_project_each_time(run):
    done = "id,year,action,cost,project\n0072,2036,patching,40k,P"
    text = "id,year,action,cost,project\n0072,2040,patching,50k,P\n0072,2044,patching,60k,P"
    assert [cost for *_, cost in run(text, done=done).work("0072")] == [50_000, 60_000]


def test_each_part_gets_its_own_projects_and_a_contract_stays_in_one(tmp_path):
    structures = bridgeopt.read_structures(write(tmp_path, inventory(2040)))
    plan = partial(bridgeopt.plan_parts, structures, "owner", "2M", config(), jobs=1)
    done = bridgeopt.WorkDone(["76"], None, [2039], ["new deck"], [90e3], payment_years=[3])
    county = plan(work_done=done).programs["county"]
    assert county.outlook.spending[0, :2] == pytest.approx([30e3, 30e3])
    with pytest.raises(InputError, match="several parts"):
        plan(commitments=[Commitment("0074, 0076", 2041, "new deck")])


def test_a_project_under_way_is_owed_and_not_bought_again(run):
    done = run("id,year,action,cost,payment_years\n0071,2039,new deck,900k,3")
    assert (done.work("0071"), done.paid("0071")) == ([], {2040: 300_000, 2041: 300_000})


def test_shares_are_paid_from_the_funds_that_they_name(run):
    funds = [{"name": name, "budget": "500k"} for name in ("Federal", "State")]
    text = "id,year,action,Federal Share,State Share,payment_years\n0071,2040,new deck,480k,470k,1"
    payments = run(text, None, settings=config(funds=funds)).program.table("payments")
    own = payments.filter(payments["id"] == "0071").select("fund", "amount").rows()
    assert own == [("Federal", 480e3), ("State", 470e3)]


def test_dollars_of_their_year_fit_a_budget_of_that_year(run):
    settings = config({"inflation": 0.04, "max_project_years": 1})
    text = "id,year,action,{}\n0071,2043,new deck,990000"
    done = run(text.format("Cost (YOE $)"), "1M", settings=settings)
    assert done.paid("0071", "amount_yoe") == {2043: 990_000}
    with pytest.raises(InputError, match="today's dollars, after any inflation"):
        run(text.format("Cost"), "1M", settings=settings)
    dated = run(text.format("Cost (2038 $)"), settings=settings)
    assert dated.paid("0071") == {2043: round(990_000 * 1.04**2)}


def test_an_action_is_mapped_once(run):
    text = PLAIN + "0074,2041,DECK REPL,480k\n0075,2041,Railing,30k"
    with pytest.raises(InputError, match=r"line 2: unknown action.*'new deck'.*\[actions\]"):
        run(text)
    done = run(text, settings=config(actions={"Deck Repl": "new deck", "railing": "money only"}))
    assert done.work("0074") == [(2041, "new deck", 480_000)]
    assert (done.work("0075"), done.paid("0075")) == ([], {2041: 30_000})


@pytest.mark.parametrize(
    ("row", "is_allowed"),
    [
        ("0071,,,", lambda year, action: False),
        ("0071,,rehabilitation,", lambda year, action: action != "new deck"),
        ("0071,2040,,2041", lambda year, action: year > 2041),
    ],
    ids=range(3),
)
def test_a_ban_keeps_work_off_a_structure_that_stays_in_the_measure(run, row, is_allowed):
    free = run("")
    banned = run(f"id,year,action,last_year,status\n{row},forbidden")
    assert free.work("0071") == [(2040, "new deck", 900_000)]
    assert all(is_allowed(year, action) for year, action, _ in banned.work("0071"))
    assert bool(banned.work("0071")) == is_allowed(2042, "new deck")
    assert banned.program.outlook.poor[0, 0] == free.program.outlook.poor[0, 0]
    assert banned.program.cost_of_steering > 0 == free.program.cost_of_steering


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN + "0074,41,new deck,", "line 2: year is '41': is this 2041"),
        (PLAIN + "0076,2041,new deck,", "line 2.*'0076': --where left it out"),
        (PLAIN + '"0074, 0079",2041,new deck,', "line 2: no planned structure has the id '0079'"),
        (PLAIN + "0074,2041,new deck,9k\n0074,2041,new deck,9k", "line 3.*already has work"),
        ("id,year,action,status\n0074,2041,new deck,forbiden", "did you mean 'forbidden'"),
        ("id,year,action,status\n0074,2041,new deck,not approved", "expected one of"),
        ("id,year,action,status\n0074,2041,new deck,complete", "its year 2041 has not come"),
        ("id,year,action,phase\n0074,2041,new deck,stage 2", "line 2: phase is 'stage 2'"),
        ("id,year,action,status\n74,2041,new deck,\n74,,,forbidden", "committed and forbidden"),
        ("id,FY,phase,action,Total\n74,40,PE,new deck,9k\n74,41,CON,new deck,9k", "whole project"),
        ("id,status\n0079,forbidden", "line 2: no planned structure"),
        ("id,year,action,cost,payments\n74,2041,new deck,5k,2041 $6k", r"add up to \$6,000"),
    ],
)
def test_what_cannot_stand_is_refused(run, text, message):
    with pytest.raises(InputError, match=message):
        run(text, where={"owner": "state"})


def test_a_record_of_work_done_may_have_phases_and_statuses(tmp_path):
    text = """id,year,phase,action,cost,status
    a,31,PE,overlay,10k,Complete
    a,32,CON,overlay,90k,Complete
    b,32,PE,overlay,10k,Complete
    c,32,CON,overlay,90k,Cancelled"""
    work = read_work_done(write(tmp_path, text))
    assert (*work.id, *work.year, *work.cost) == ("a", 2032, 100e3)


@pytest.mark.parametrize(
    "text",
    [
        "2031,2032\n7000000,7400000",
        "Source,FY31,FY32\nFederal,6M,6.3M\nState,1M,1.1M",
        "($ millions)\nProgram,2031,2032\nBridges on system,6,6.3\nOff system,1,1.1\nTotal,7,7.4",
        "FY,Federal Funds,State Funds,Total\n31,6M,1M,7M\n32,6.3M,1.1M,7.4M",
        "FY,Federal,Local Match\n31,6M,1M\n32,7.4M,",
        "Year,Bridge Funding,Local Match,Total\n2031,6M,1M,7M\n2032,6.3M,1.1M,7.4M",
        "year,source,amount\n2031,NHPP,6M\n2031,STBG,1M\n2032,NHPP,7.4M",
        "Year,Allocation (YOE $M)\n2031,7\n2032,7.4",
        "Year,Funding (year-of-expenditure $ thousands)\n31,7000\n32,7400",
        "year,budget\n2031,7M\n2032,7.4M\nSource: the capital plan",
        "year,budget\n2031,7M\n2032,7.4M\n,\nFigures are rounded,\nNote: draft, May 2030, p. 4",
    ],
    ids=range(11),
)
def test_budgets_as_agencies_write_them(tmp_path, text):
    assert read_budget(write(tmp_path, text)) == pytest.approx({2031: 7e6, 2032: 7.4e6})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,Bridge Budget,Pavement,Total\n2031,7M,9M,16M", "either 'Bridge Budget' or 'Total'"),
        ("Program,2031,2032\nBridges,7M,7M\nPavement,9M,9M", "several rows could be the budget"),
        ("2031,2033\n7M,7M", "missing year 2032"),
        ("year,budget\n2031,7M\nSee the note below\n2032,7M", "line 3: 1 field"),
        ("year,budget\n2031,7M\n2032", "line 3: 1 field"),
    ],
)
def test_budgets_that_are_ambiguous(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_budget(write(tmp_path, text))


def test_ids_as_spreadsheets_leave_them():
    ids = np.array(["007", "b-12", "000123456789012345", "12E3", "50", "050", "9", "9"], object)
    matcher = IdMatcher(ids, np.array(["04"] * 7 + ["06"], object))
    written = ["7", "7.0", "B-12", "1.23457E+14", "1.20E+04", "50", "050", "8"]
    assert [matcher.get(text) for text in written] == [0, 0, 1, 2, 3, 4, 5, None]
    assert (matcher.get("09", "CA"), matcher.get("7", "CA")) == (7, None)
    for text, message in (("0050", "could be '050' or '50'"), ("9", "name the state")):
        with pytest.raises(InputError, match=message):
            matcher.get(text)
    match = partial(matcher.match, states=np.array(["", ""], object))
    assert match(np.array(["7", "9"], object)).tolist() == [0, -1]
    assert match(np.array(["7", "007"], object)).tolist() == [-1, 0]


PAYMENTS = st.builds(
    Payment,
    st.integers(2000, 2100),
    st.integers(0, 10**11).map(lambda cents: cents / 100),
    st.sampled_from(list(PHASES)),
    st.sampled_from(["", "NHS", "Off system; local", "from bonds"]),
)


@given(st.lists(PAYMENTS, min_size=1, max_size=5, unique_by=lambda one: one.year))
def test_payments_come_back_as_they_were_written(payments):
    assert parse_payments(write_payments(combined(payments))) == combined(payments)


def test_a_plan_of_decks_takes_the_same_lists(tmp_path):
    text = "id,FY,Phase,action,cost\n7,2040,PE,Redeck,30k\n7,2042,CON,Redeck,250k"
    decks = bridgeopt.Inventory(["007"], [100], rating=[3], age_years=[50])
    settings = bridgeopt.Config(
        horizon_years=6, actions={"redeck": "replacement"}, program=bridgeopt.ProgramOptions(runs=2)
    )
    plan = partial(bridgeopt.plan_yearly, decks, {2040: 1e6}, settings, jobs=1)
    spending = plan(commitments=read_commitments(write(tmp_path, text))).outlook.spending
    assert spending[0, :3] == pytest.approx([30e3, 0, 250e3])
    with pytest.raises(InputError, match="can be forbidden in `bridgeopt program`"):
        plan(commitments=[Commitment("007", status="forbidden")])
