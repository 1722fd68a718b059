"""Amounts and years in budgets, funds, commitments and work records."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from readers.nbi_samples import workbook, write

from bridgeopt import Fund, InputError, load_config, read_budget, read_commitments, read_work_done
from bridgeopt.common import money
from bridgeopt.model.budget import describe_budget, parse_year, yearly_amounts
from bridgeopt.readers.formats import cells
from bridgeopt.reports.tables import write_csv


@pytest.mark.parametrize(
    "content",
    [
        "year,budget\nFY31,6M\nFY2032,0",
        "FY31,6 million\nSFY 32,$ -",
        'Fiscal Year,Allocation\n31,"$6,000,000.00"\n32, $ -   ',
        "Bridge program\nAmounts in $ thousands\nyear,budget\n2031,6000\n2032,-",
        'year,"Budget ($1,000s)"\n2031,"6,000"\n2032,0',
        "year,budget_m\n2031,6M\nSubtotal,6\n2032,0\nTotal through 2033,6",
        "year,budget,remark\n2031,6M,\n2032,0,\n,6M,Two-year total",
        workbook(**{"Budget ($M)": [["FY", "Amount"], [2031, 6], [2032, 0]]}),
    ],
    ids=range(8),
)
def test_budgets(tmp_path, content):
    assert read_budget(write(tmp_path, content)) == {2031: 6e6, 2032: 0}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,budget\n2031,6M\n2032,7.5\n2033,7M", r"line 3: budget is '7.5': out of scale"),
        ("year,budget\n2031,6M\n2032,7B\n2033,7M", r"line 3: budget is '7B': out of scale"),
        ("year,budget\n2031,6000000\n2032,6500", "line 3.*out of scale"),
        ("Year;Funds ($k)\n2031;7,500\n2032;8,250", "line 2.*ambiguous"),
        ("(in millions)\nyear,budget ($k)\n2031,6", "state different units"),
        ("year,budget ($k)\n2031,6M", "line 2.*another unit"),
        ("year,budget\nFY 2031-32,6M", "line 2.*expected one year"),
        ("year,budget\nFY1,6M", "line 2.*expected one year"),
        ("year,budget\nFY31,6M\n2031,6M", "also on line 2"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_budget(write(tmp_path, text))


@pytest.mark.parametrize(
    "title", ["The $5 million list", "Projects over $1,000", "Bridges in Thousand Oaks", "Plan (B)"]
)
def test_a_title_that_states_no_unit(tmp_path, title):
    assert read_budget(write(tmp_path, f'"{title}"\nyear,budget\n0,5000')) == {0: 5000}


def test_a_budget_says_how_it_was_read(tmp_path):
    said = []
    text = "year,budget,source\n2031,6M,a\n2032,6M,b\n2033,7M,c\nTotal,25M,"
    read_budget(write(tmp_path, text), note=said.append)
    assert [sentence.partition(".csv: ")[2] for sentence in said] == [
        "Rows of totals were left out (1). The last says $25.0M, but the rows add up to $19.0M.",
        "Read as $6,000,000 in 2031 to 2032; $7,000,000 in 2033.",
        "These columns were not used: 'source'.",
    ]
    assert describe_budget("5M") == "$5,000,000 a year"


def test_a_fund_takes_the_same_years_and_amounts(tmp_path):
    text = '[[funds]]\nname = "a"\nbudget = { FY31 = "6M", 2032 = "$ -", FY2033 = 7e6 }'
    (fund,) = load_config(write(tmp_path, text)).funds
    assert yearly_amounts(fund.budget, 4, 2031).tolist() == [6e6, 0, 7e6, 7e6]
    for budget, message in (
        (["6M", 7.5, "7M"], "out of scale"),
        ({"FY31": 1, 2031: 1}, "given twice"),
        ({"soon": 1}, "not a year"),
    ):
        with pytest.raises(InputError, match=message):
            Fund("a", budget)


@pytest.mark.parametrize("reader", [read_commitments, read_work_done])
@pytest.mark.parametrize(
    "text",
    [
        "id,year,action,cost\nK7,FY31,overlay,2.5M",
        *(
            f'Bridge ID,FY,Treatment,{heading},Unit cost\nK7,31,overlay,"$2,500,000",90'
            for heading in ("Cost Estimate", "Est. Cost", "Construction Cost", "Programmed Amount")
        ),
        "District 4 (dollars in thousands)\nid,year,action,cost\nK7,2031,overlay,2500",
        "id,year,action,Total Cost ($M)\nK7,2031,overlay,2.5\nDistrict total,,,2.5\nTotal,,,2.5",
    ],
    ids=range(7),
)
def test_a_projects_year_and_cost(tmp_path, reader, text):
    said = []
    read = reader(write(tmp_path, text), note=said.append)
    one = read[0] if reader is read_commitments else read
    assert (len(read), one.id, one.year, one.cost) == (1, "K7", 2031, 2.5e6)
    assert any("K7 in 2031 for $2,500,000" in sentence for sentence in said)
    assert ("Unit cost" in text) == any("not used: 'Unit cost'" in sentence for sentence in said)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,year,action,cost\na,1,x,2M\nb,1,x,900", "line 3.*out of scale"),
        ("id,year,action,Old Cost,New Cost\na,1,x,1,2", "several columns could be 'cost'"),
        ("id,year,action,payment_years\na,1,x,2.5", "line 2.*whole number of years"),
    ],
)
def test_project_errors(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_commitments(write(tmp_path, text))


def test_last_years_work_plan(tmp_path):
    path, said = tmp_path / "work_plan.csv", []
    columns = {
        "id": ["=a", "-b", "c", "d"],
        "year": [0, 2, 6, None],
        "calendar_year": [2030, 2032, 2036, None],
        "action": ["overlay"] * 4,
        "status": ["funded", "committed", "planned", "unfunded"],
        "cost": [1e6] * 4,
        "total_cost": [3e6, 1e6, 1e6, 1e6],
        "payment_years": [3, 1, 1, 1],
        "fund": ["NHS", "", "", ""],
        "locked": [False, True, False, False],
    }
    write_csv(path, columns)
    assert [
        (one.id, one.year, one.cost, one.payment_years, one.fund, one.is_carried, one.is_locked)
        for one in read_commitments(path, note=said.append)
    ] == [("=a", 2030, 3e6, 3, "NHS", True, False), ("-b", 2032, 1e6, 1, "", True, True)]
    assert "1 planned and 1 unfunded rows were passed over" in said[0]
    with pytest.raises(InputError, match="Give it as --commitments"):
        read_work_done(path)


def test_work_done(tmp_path):
    assert len(read_work_done(write(tmp_path, "id,year,action\n"))) == 0
    path = write(
        tmp_path, "id,state,year,action,cost,payment_years\n'@a,AZ,-1,seal,,\nb,,2020,2,5k,3"
    )
    work = read_work_done(path)
    assert (*work.id, *work.state, *work.year, *work.payment_years) == (
        "@a",
        "b",
        "04",
        "",
        -1,
        2020,
        1,
        3,
    )
    np.testing.assert_array_equal(work.cost, [np.nan, 5000])
    assert work.where[1] == f"{path}, line 3"


PIECES = [*"0123456789.,-–$() '/e", "FY", "M", "k", "000", "²", "٣", "in ", "nan", "inf", "9" * 400]


@settings(max_examples=200)
@given(st.lists(st.sampled_from(PIECES), max_size=8).map("".join))
def test_any_text_is_a_value_or_an_input_error(text):
    with suppress(InputError):
        assert 0 <= money.parse_money(text) <= money.MAX_DOLLARS
    with suppress(InputError):
        assert isinstance(parse_year(text), int)
    assert {money.stated_unit(text), money.split_unit(text)[1]} <= {None, 1e3, 1e6, 1e9}
    number = cells.NumberStyle(".", ",").number(text)
    values = [cells.year(text), cells.inspection_year(text, 2030), cells.rating(text)]
    assert all(isinstance(value, float) for value in (*values, *cells.degrees(np.array([number]))))
