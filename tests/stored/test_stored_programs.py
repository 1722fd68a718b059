"""A program's folder, a fitted model and a workbench's folder, as release 0.3 wrote them.

They are synthetic. Each report.html is left out for its size; nothing reads it back.
"""

import html
import json
import re
import shlex
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import bridgeopt

VERSION_1 = Path(__file__).parent / "version_1"
FOLDER = VERSION_1 / "program_folder"


@pytest.fixture(scope="module")
def program():
    return bridgeopt.load_program(FOLDER)


@pytest.mark.parametrize(
    "name", ["work_plan", "structures", "yearly", "work_done", "payments", "needs", "life_cycles"]
)
def test_a_program_gives_the_figures_that_were_written_beside_it(program, name):
    written = pl.read_csv(FOLDER / f"{name}.csv").select(pl.selectors.numeric())
    assert len(written) and written.width
    assert_frame_equal(program.table(name).select(written.columns).cast(written.schema), written)


def test_a_program_keeps_its_summary_and_its_question(program):
    written, question = json.loads((FOLDER / "summary.json").read_text()), program.question
    summary = json.loads(json.dumps(program.summary()))
    assert {key: summary[key] for key in written} == written
    assert (question.seed, len(question.history), list(question.work_done.id)) == (2, 160, ["S009"])
    assert [(one.id, one.status) for one in question.commitments] == [
        ("S002", "ordered"),
        ("S005", "forbidden"),
    ]
    recorded = bridgeopt.load_config(FOLDER / "run.toml")
    assert replace(recorded, provenance={}) == replace(question.config, provenance={})


def test_a_program_can_be_planned_on(program):
    work = program.planner(jobs=1).plan({"County": "3M"}).table("work_plan")
    assert work.filter(status="committed").select("id", "calendar_year").rows() == [("S002", 2032)]
    assert "S005" not in work["id"]


def test_a_fitted_model_keeps_its_rates():
    written = tomllib.loads((VERSION_1 / "fitted.toml").read_text())
    config = bridgeopt.load_config(VERSION_1 / "fitted.toml")
    decline = config.structure_decline()
    for name, component in written["components"].items():
        drops = {int(rating): chance for rating, chance in component["yearly_drop"].items()}
        assert {rating: decline.components[name].yearly_drop[rating] for rating in drops} == drops
    assert decline.shared.pace_uncertainty == 0.14
    assert config.deck(rated=True).deterioration.rate.max == written["deterioration"]["rate"]["max"]
    assert config.provenance == written["provenance"]


def test_a_workbench_scenario_opens_with_its_forms_and_its_command_runs(cli, tmp_path):
    pytest.importorskip("fastapi")
    from workbench_server import serving

    shutil.copytree(VERSION_1 / "workbench", tmp_path, dirs_exist_ok=True)
    with serving(tmp_path, "--jobs", "1") as server:
        page = html.unescape(server.client.get("/scenarios/Base").raise_for_status().text)
        assert "With $600k a year" in page
        draft = re.search(r'href="(/drafts/\w+)/settings', page)[1]
        assert 'name="choices.budget" value="600k"' in server.client.get(f"{draft}/settings").text
        server.do(server.do(f"{draft}/steer", kind="forbid", id="S008") + "/keep", name="Next")
    steered = bridgeopt.load_program(tmp_path / "scenarios/Next").question.commitments
    assert [one.id for one in steered] == ["S004", "S006", "S008"]

    cli(*shlex.split((tmp_path / "scenarios/Base/command.txt").read_text())[1:], "--jobs", "1")
    own = pl.read_csv(tmp_path / "repeated/Base/work_plan.csv").filter(status="committed")
    assert own.select("id", "calendar_year", "total_cost").rows() == [("S004", 2031, 350_000)]
