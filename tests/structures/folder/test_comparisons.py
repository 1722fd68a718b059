"""`compare`, on folders whose differences are known."""

import json
import shutil
from collections import Counter
from dataclasses import replace
from functools import cache
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import bridgeopt
from bridgeopt.cli.application import app

OLD = Path(__file__).parents[2] / "stored/release_0_2"
cached_program = cache(bridgeopt.load_program)
COLUMNS = ["id", "action", "calendar_year", "status", "total_cost", "fund"]


def with_work(rows):
    files = cached_program(OLD)
    kinds = dict(zip(COLUMNS, (str, str, int, str, float, str), strict=True))
    work = pl.DataFrame(rows, kinds, orient="row").with_columns(state=pl.lit(""), name="id")
    return replace(files, _tables={**files._tables, "work_plan": work})


def test_each_kind_of_change_is_named():
    first = with_work(
        [
            ("same", "paint", 2026, "funded", 1, "A"),
            ("later", "paint", 2026, "funded", 2, "A"),
            ("gone", "paint", 2027, "funded", 3, "A"),
            ("dearer", "paint", 2027, "funded", 4, "A"),
            ("other", "paint", 2027, "funded", 5, "A"),
            ("twice", "seal", 2026, "funded", 6, "A"),
            ("twice", "seal", 2029, "funded", 6, "A"),
            ("new", "paint", 2026, "unfunded", 7, ""),
        ]
    )
    second = with_work(
        [
            ("same", "paint", 2026, "committed", 1, "A"),
            ("later", "paint", 2028, "funded", 2, "A"),
            ("gone", "paint", 2033, "planned", 3, "A"),
            ("dearer", "paint", 2027, "committed", 40, "A"),
            ("other", "paint", 2027, "funded", 5, "B"),
            ("twice", "seal", 2029, "funded", 6, "A"),
            ("new", "paint", 2026, "funded", 7, "A"),
        ]
    )
    comparison = bridgeopt.compare(first, second)
    assert comparison.projects.select("id", "change", "first_year", "second_year").rows() == [
        ("new", "came", 2026, 2026),
        ("twice", "went", 2026, None),
        ("gone", "went", 2027, 2033),
        ("later", "moved", 2026, 2028),
        ("dearer", "repriced", 2027, 2027),
        ("other", "changed fund", 2027, 2027),
    ]
    assert comparison.unchanged_projects == 2
    cost = comparison.measures.filter(measure="Cost of the firm projects")
    assert cost.select("first", "second", "difference").row(0) == (27, 61, 34)


project = st.tuples(st.sampled_from("abc"), st.sampled_from("xy"), st.integers(2026, 2029))
work = st.lists(project, unique=True, max_size=10)


@settings(max_examples=12)
@given(work, work)
def test_every_firm_project_is_accounted_for(first, second):
    both = [with_work([(*row, "funded", 1, "A") for row in rows]) for rows in (first, second)]
    comparison = bridgeopt.compare(*both)
    counts = Counter(comparison.projects["change"])
    assert comparison.unchanged_projects == len(set(first) & set(second))
    assert comparison.unchanged_projects + counts["moved"] + counts["went"] == len(first)
    assert comparison.unchanged_projects + counts["moved"] + counts["came"] == len(second)


def test_the_command_gives_the_figures_of_the_files(program, folder, tmp_path):
    poorer = program.planner(jobs=1).plan("500k")
    bridgeopt.write_program(poorer, tmp_path / "poorer", jobs=1)
    arguments = ["compare", str(folder), str(tmp_path / "poorer")]
    printed = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    measures = {row["measure"]: row for row in printed["measures"]}
    start = program.start_year
    assert (printed["first"], printed["second"]) == ("base", "poorer")
    assert measures[f"Budget in {start}"]["difference"] == -1.5e6
    change = poorer.outlook.poor[0, 10] - program.outlook.poor[0, 10]
    assert measures[f"Poor area in {start + 10}"]["difference"] == pytest.approx(change, abs=2e-6)
    assert printed["targets"][0]["second_met"] == poorer.targets[0].met
    assert printed["changes"]["went"] > 0 and printed["notes"] == []
    assert "-$1.50M" in CliRunner().invoke(app, arguments).stdout


def test_cyclical_work_is_a_sum_and_not_a_list_of_projects(program):
    patch, *others = program.treatments
    sealing = replace(patch, raises={}, slows={"deck": 0.5}, lasts_years=5)
    sealed = replace(program, treatments=(sealing, *others))
    comparison, projects = bridgeopt.compare(sealed, sealed), program.projects
    assert (projects.is_firm & (projects.treatment == 0)).any()
    assert comparison.unchanged_projects == (projects.is_firm & (projects.treatment > 0)).sum()
    line = comparison.measures.filter(measure="Of that, cyclical work")["first"].item()
    assert line == pytest.approx(program.outlook.spending_by_treatment[:10, 0].sum())


def test_unlike_programs_get_a_note(program, folder, tmp_path):
    config = replace(program.config, discount_rate=0.05)
    (note,) = bridgeopt.compare(program, replace(program, config=config)).notes
    assert "does not mean a better program" in note
    for weight_by, notes in (("weight", 1), ("traffic", 0)):  # unset, structures go by traffic
        unset, given = (
            replace(program, config=replace(config, program=bridgeopt.ProgramOptions(**options)))
            for options in ({}, {"weight_by": weight_by})
        )
        assert len(bridgeopt.compare(unset, given).notes) == notes
    later = replace(program, start_year=2027)
    notes = " ".join(bridgeopt.compare(shutil.copytree(OLD, tmp_path / "old"), later).notes)
    assert "12 and 60 structures" in notes and "2026 and 2027" in notes and "no record" in notes
    with pytest.raises(bridgeopt.InputError, match="no year in common"):
        bridgeopt.compare(program, replace(program, start_year=2100))
