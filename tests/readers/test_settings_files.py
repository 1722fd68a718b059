"""Budgets, commitments and configurations."""

import pytest
from readers.nbi_samples import workbook, write

from bridgeopt.common.errors import InputError
from bridgeopt.model.projects.commitment import Commitment
from bridgeopt.readers.config import load_config
from bridgeopt.readers.money.budget import read_budget
from bridgeopt.readers.money.commitments import read_commitments

CONFIG = """\
horizon_years = 40

[[maintenance]]
name = "seal"
cost = 25

[[maintenance]]
name = "Peña"
cost = 90

[input]
area_unit = "ft2"

[input.columns]
id = "BRKEY"
"""


@pytest.mark.parametrize(
    "content",
    [
        "year,budget\n2027,1500000\n2028,750000\n",
        "2028,750k\n2027,1.5M",
        "2027;1,5M\n2028;750k",
        "Plan\n\nFiscal Year,Amount ($),Note\n"
        'FY2027,"$1,500,000",a\nFY 2028,"750,000",\nTotal,2.25M,',
        "Year;Budget\n2027;1.500.000\n2028;750.000\n",
        "year\tbudget\n2027.0\t1 500 000,00\n2028\t7.5e5\n".encode("utf-16"),
        "year,Budget ($ millions)\n2027,1.500\n2028,0.75\n",
        workbook(Budget=[["year", "budget"], [2027, 1.5e6], [2028, "750k"]]),
        workbook(Budget=[[2027, 1.5e6], [2028, 750_000]]),
    ],
    ids=range(9),
)
def test_budgets_as_people_write_them(tmp_path, content):
    assert list(read_budget(write(tmp_path, content)).items()) == [(2027, 1.5e6), (2028, 750e3)]


def test_budget_offsets_stay_as_written(tmp_path):
    assert read_budget(write(tmp_path, "0,0\n1,2M\n")) == {0: 0, 1: 2e6}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "no budget"),
        ("2027,1M\n2027,2M", "line 3: year is '2027': this year is also on line 2"),
        ("2027,1M\n2029,1M\n2033,1M", "missing year 2028, 2030 to 2032"),
        ("2027,", "line 2: budget is blank"),
        ("2027,-5", "line 2.*negative"),
        ("2027,(500)", "line 2.*negative"),
        ("2027,lots", "line 2: budget is 'lots'"),
        ("2027,1e999", "line 2: budget is '1e999'"),
        ("2027,500.000", "line 2.*decimal or a thousands mark"),
        ("2027,1,500,000", "line 2: 4 fields.*double quotes"),
        ("2027.5,1M", "line 2: year is '2027.5'"),
        ("2027-2030,1M", "line 2: year is '2027-2030'"),
        ("2027-30,1M", "line 2: year is '2027-30'"),
    ],
)
def test_budget_errors(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read_budget(write(tmp_path, f"year,budget\n{rows}"))


def test_a_headerless_budget_cannot_lose_its_first_row(tmp_path):
    for first_row in ("2O27,1M", "2027", ",1M"):
        with pytest.raises(InputError):
            read_budget(write(tmp_path, f"{first_row}\n2028,1M\n2029,1M"))


def test_commitments(tmp_path):
    text = "ID;Year;Action;Cost;State\n 007 ;2027;replacement;1,5M;AZ\n'=A;0;2,0;;\n"
    path = write(tmp_path, text)
    assert read_commitments(path) == (
        Commitment("007", 2027, "replacement", 1.5e6, "04", f"{path}, line 2"),
        Commitment("=A", 0, "2", None, "", f"{path}, line 3"),
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,year\na,1", "no column 'action'"),
        ("id,year,action,cots\na,1,1,5", "Did you mean 'cost'"),
        ("id,year,action\na,1,", "line 2: action is blank"),
        ("id,year,action\na,soon,1", "line 2: year is 'soon'"),
        ("id,year,action\na,1,1\na,1,2", "line 3.*already has work in that year, on line 2"),
    ],
)
def test_commitment_errors(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_commitments(write(tmp_path, text))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_configurations_in_any_encoding(tmp_path, encoding):
    config = load_config(write(tmp_path, CONFIG.replace("\n", "\r\n").encode(encoding)))
    assert (config.horizon_years, config.maintenance[1].name) == (40, "Peña")
    assert (config.input.area_unit, config.input.columns) == ("ft2", {"id": "BRKEY"})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("horizon_years", "horizon_yaers", "line 1: horizon_yaers: .*Did you mean 'horizon_years'"),
        ("= 40", "= 4000", "line 1: horizon_years must be between"),
        ("cost = 90", "cots = 90", r"line 9: maintenance\[2\].cots"),
        ('"ft2"', '"acres"', "line 12: input.area_unit"),
        ("id =", "idd =", "line 14: .*Did you mean 'id'"),
        ('"seal"', "“seal”", "line 4: .*curly quotes"),
        ("= 25", "= 2,5", "line 5: .*decimal point"),
        ("= 25", "= 25k", "line 5: .*need quotes"),
        ("= 40", "= 40\nhorizon_years = 3", "line 2: .*given twice"),
        ("= 40", "= " + "[" * 5000, "nested too deeply"),
    ],
    ids=range(10),
)
def test_configuration_errors_name_file_line_and_key(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"agency.toml.*{message}"):
        load_config(write(tmp_path, CONFIG.replace(old, new), "agency.toml"))
