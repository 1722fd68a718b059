"""What a program says of each structure, project and need. The sample's figures are made up."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading_back import rows_of
from sample_program import SEALING, TREATMENTS

from bridgeopt.common.arrays import take
from bridgeopt.model.structure.components import COMPONENTS
from bridgeopt.reports import reasons
from bridgeopt.structures.report.findings import headline
from bridgeopt.structures.report.tables import program_tables
from bridgeopt.structures.report.work import is_left_poor
from bridgeopt.structures.results import OBSTACLES


def with_projects(program, rows, **columns):
    """The program with only these rows of its work plan, changed as given."""
    projects = take(program.projects, np.array(rows, int))
    projects = replace(projects, **{name: np.array(one) for name, one in columns.items()})
    return replace(program, scenario=replace(program.scenario, projects=projects))


@pytest.fixture(scope="module")
def structures(filed):
    return {row["id"]: row for row in rows_of(filed.folder / "structures.csv")}


def test_a_reason_gives_the_condition_the_risk_the_return_and_the_competition(filed):
    rows = rows_of(filed.folder / "work_plan.csv")
    reason = {row["id"]: row["reason"] for row in rows}
    assert reason["B8"] == (
        "Rated 5 (fair) today: deck 6, superstructure 5, substructure 8; on the NHS; 11,000 "
        "vehicles a day. Left alone for 5 years, its chance of turning poor is 35%. The work, "
        "overlay, costs $108k and returns $3.10 for each dollar, against waiting. It ranks 5 of "
        "the 1,230 structures that competed for 2031's money. It takes 1 year from order to "
        "start, so order it in 2030."
    )
    assert "agency has committed" in rows[0]["reason"] and "last firm list" in rows[1]["reason"]
    assert "stays poor until it is treated" in reason["B6"]
    assert "by 2040 is 65%" in reason["B30"] and "its own funding" in reason["B58"]
    assert "ranks higher leaves too little money" in reason["B50"]
    assert "cyclical work, which slows decline for 5 years" in reason["B10"]
    assert "timed with the parallel structure B15" in reason["B14"]
    assert "3 years from order to start, so this date assumes that its design" in reason["B16"]
    assert all(text.isascii() for text in reason.values())


def test_a_reason_warns_of_a_last_chance_and_of_another_pace(filed):
    coating = replace(TREATMENTS[4], when={"deck": (6, 7)})
    program = with_projects(filed.program, [4, 5], treatment=[4, 4], survives_slower=[1.0, 0.0])
    program = replace(program, treatments=(*TREATMENTS[:4], coating, TREATMENTS[5]))
    at_floor, above = program_tables(program).work["reason"]  # decks at 6 and at 8
    assert "one more drop in the deck rules this work out" in at_floor and "leave" not in at_floor
    assert "drop in" not in above and above.endswith("if deterioration were slower.")


def test_a_structure_with_two_firm_projects_names_both(filed):
    tables = program_tables(with_projects(filed.program, [4, 14], structure=[8, 8], year=[1, 6]))
    first, second = tables.work["reason"]
    assert "Left alone" in first and "Left alone" not in second
    assert "follows the structure's project of 2031" in second and "order it in 2033" in second
    assert tables.structures["reason"][8] == f"{first} It also gets rebuilding in 2036, for $128k."


def test_a_structure_without_work_says_what_would_change_that(structures):
    # $172k that returns 1.4 gains what 172 * 1.4 / 2.5 = $96.3k does at the last return of 2.5.
    assert structures["B72"]["reason"] == (
        "Rated 3 (poor): deck 4, superstructure 3, substructure 8; steel; on the NHS; 41,000 "
        "vehicles a day. Its best work, rebuilding, would cost $172k and return $1.40 for each "
        "dollar, against waiting. The last project funded from the same money returns $2.50. "
        "It would match that if "
        "$75.7k of its cost came from elsewhere, such as a grant."
    )
    assert float(structures["B72"]["cost_of_forcing"]) == pytest.approx(172_000 * (2.5 - 1.4))
    expected = {
        "did not fit": "up to $173k more",
        "too large": "needs its own funding",
        "no fund": "No fund may pay",
        "better later": "a price under $35.2k",
        "resting": "work, in 2026, is too recent: more work may start in 2036",
        "forbidden": "agency has ruled the work out",
        "nothing suits": "No treatment suits",
    }
    assert ("", "outranked", *expected) == OBSTACLES
    for number, (obstacle, words) in enumerate(expected.items(), start=73):
        row = structures[f"B{number}"]
        assert row["obstacle"] == obstacle and words in row["reason"]
    assert "but unfunded: repair, at $150k with a return of $1.40" in structures["B50"]["reason"]
    assert "but unfunded" not in structures["B52"]["reason"]  # that row is its best work
    assert "With a budget of $4.00M it gets a project" in structures["B9"]["reason"]
    assert (
        "work to come is lining around 2037; the chance by 2040 is 65%"
        in structures["B30"]["reason"]
    )


@pytest.mark.parametrize("has_needs", [True, False])
def test_every_posted_or_scour_critical_structure_says_so(filed, has_needs):
    program, own = filed.program, filed.program.structures
    if not has_needs:
        outlook = replace(program.outlook, need_cost=program.outlook.need_cost[:, :0])
        scenario = replace(program.scenario, outlook=outlook)
        program = replace(
            program, needs=type(program.needs)(), need_left=np.zeros((0, 11)), scenario=scenario
        )
    tables = program_tables(program)
    for table, rows in (
        (tables.structures, slice(None)),
        (tables.work, program.projects.structure),
    ):
        says = table["reason"].str.contains
        assert says("scour-critical").to_list() == list(own.scour[rows] == "critical")
        assert says("; posted").to_list() == list(own.status[rows] == "posted")
        assert says("cost of scour").to_list() == list((own.scour[rows] == "critical") & has_needs)


def test_the_register_ranks_needs_and_says_what_the_program_does(filed, structures):
    rows = rows_of(filed.folder / "needs.csv")
    costs = [float(row["yearly_cost"]) for row in rows]
    assert costs == sorted(costs, reverse=True) and len(rows) == len(filed.program.needs)
    assert [int(row["rank"]) for row in rows] == list(range(1, len(rows) + 1))
    scour = {row["id"]: row for row in rows if row["need"] == "scour"}
    assert scour["B16"] == scour["B16"] | {
        **{"likelihood": "0.0005", "consequence": "11600000.0", "yearly_cost": "5800.0"},
        **{"response": "Cleared by rebuilding in 2032", "left_in_2040": "2900.0"},
    }
    assert scour["B6"]["response"].startswith("Carried") and scour["B6"]["action"] == ""
    assert (
        "$5.8k a year (a 1 in 2,000 chance of a $11.6M loss), which rebuilding would end"
        in structures["B16"]["reason"]
    )
    assert "which lining would not end" in structures["B6"]["reason"]
    assert float(structures["B16"]["need_cost"]) == 5800 + 11600


def test_work_that_no_inspection_shows_yet_is_said_to_be_counted(filed):
    results = filed.program.by_structure
    rating = results.mean_rating.copy()
    rating[72] = 9
    program = replace(filed.program, by_structure=replace(results, mean_rating=rating))
    row = program_tables(program).structures.row(72, named=True)
    assert "Rated 3" in row["reason"] and "taken to lift it to 9" in row["reason"]
    assert not row["left_poor"] and "counting work under way" in headline(program, program.scenario)
    assert "under way" not in headline(filed.program, program.scenario)


@settings(max_examples=25, deadline=None)
@given(
    st.lists(
        st.tuples(st.integers(0, 7), st.integers(0, SEALING), st.sampled_from([4, 20])), max_size=8
    )
)
def test_the_poor_that_are_left_are_those_that_firm_work_does_not_lift(filed, work):
    structure, treatment, rows = np.array(work, int).reshape(-1, 3).T  # row 4 is firm, 20 planned
    program = with_projects(filed.program, rows, structure=structure, treatment=treatment)
    expected = []
    for index, ratings in enumerate(program.structures.ratings.tolist()):
        own = {name: one for name, one in zip(COMPONENTS, ratings, strict=True) if one >= 0}
        for number in treatment[(structure == index) & (rows == 4)]:
            own = {name: TREATMENTS[number].lifted(name, one) for name, one in own.items()}
        expected.append(min(own.values()) <= 4)
    assert is_left_poor(program, program.projects).tolist() == expected


@given(st.integers(0, 10**9 - 1))
def test_numbers_in_reasons_are_grouped_as_python_groups_them(number):
    assert pl.select(reasons.grouped(pl.lit(number))).item() == f"{number:,}"
