"""A made-up `Program` with every kind of row, built without solving to keep tests quick."""

import numpy as np

from bridgeopt import Config, Program, Target, Treatment
from bridgeopt.model.inventory.source import RowNotes, Source
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.projects.work_done import WorkDone
from bridgeopt.model.structure.funding import Minimum
from bridgeopt.model.structure.needs import Needs
from bridgeopt.structures import results
from bridgeopt.structures.decline.as_usual import AsUsual
from bridgeopt.structures.results import Question

AWKWARD = (
    "<script>window.ran=1</script>",
    "</script><img src=x onerror=window.ran=1>",
    "<!--<script>",
    "=1+1",
    "007",
    'a,"b" & {c} _x0041_ é',
)
YEARS, START = 21, 2030
FUNDS = ("NHS", AWKWARD[0])
EVERY = ("deck", "superstructure", "substructure", "culvert")
TREATMENTS = (
    Treatment("=1+1", "preservation", 800, raises={"deck": 1}),
    Treatment("repair", "rehabilitation", 1500, raises=dict.fromkeys(EVERY, 1), rest_years=10),
    Treatment("rebuilding", "reconstruction", 5000, sets=dict.fromkeys(EVERY, 9), lead_years=3),
    Treatment("lining", "rehabilitation", 2700, sets={"culvert": 7}),
    Treatment("overlay", "preservation", 800, sets={"deck": 8}, lead_years=1),
    Treatment("sealing", "maintenance", 20, slows={"deck": 0.5}, lasts_years=5),
)
SEALING = 5


def sample_structures(count):
    index = np.arange(count)
    ids = np.array([*AWKWARD, *(f"B{k}" for k in index[len(AWKWARD) :])][:count], object)
    rating, is_culvert = 3.0 + index % 6, index % 7 == 6
    latitude = 32 + index * 0.618034 % 1 * 4
    latitude[-1] = np.nan
    notes = RowNotes(ids[:2], np.arange(2, 4), ids[:2], ids[:2], ids[:2])
    return Structures(
        id=ids,
        name=np.array([f"Road {k} over Creek {k % 9}" for k in index], object),
        state=np.full(count, "04", object),
        area_m2=100.0 + index % 5000,
        deck=np.where(is_culvert, np.nan, rating + 1),
        superstructure=np.where(is_culvert, np.nan, rating),
        substructure=np.where(is_culvert, np.nan, 8),
        culvert=np.where(is_culvert, rating, np.nan),
        owner=np.array(["state", "county"], object)[index % 2],
        district=(1 + index % 5).astype(str),
        nhs=index % 4 == 0,
        traffic=1234.0 * (1 + index % 40),
        material=np.array(["steel", "concrete", ""], object)[index % 3],
        status=np.where(index % 12 == 4, "posted", "open"),
        scour=np.where(index % 10 == 6, "critical", "stable"),
        latitude=latitude,
        longitude=-114 + index * 0.414214 % 1 * 5,
        source=Source(files=("<!--<script>=1+1.csv",), skipped=notes, repaired=notes),
    )


def sample_projects(structures, step):
    """For every `step`th structure of the first half: firm, then planned, then unfunded work."""
    structure = np.arange(0, len(structures) // 2, step)
    count, row = len(structure), np.arange(len(structure))
    kind = np.digitize(row / count, (0.1, 0.5, 0.8))
    is_firm, is_funded = kind < 2, kind == 1
    year = np.select([is_firm, kind == 2], [row * 8 // count, 4 + row % 6], 0)
    return results.ProjectList(
        structure=structure,
        year=year,
        treatment=row % len(TREATMENTS),
        status=np.array(["committed", "funded", "planned", "unfunded"], object)[kind],
        fund=np.where(kind == 3, -1, ~structures.nhs[structure]).astype(np.int64),
        total_cost=1000 * structures.area_m2[structure],
        payment_years=np.where(row % 5 == 3, 2, 1),
        probability=np.select([is_firm, kind == 2], [1, 0.65], 0),
        rank=np.where(is_funded, row + 1, 0),
        candidates=np.where(is_funded, 1200 + count, 0),
        benefit_ratio=np.full(count, 4.2),
        fall_chance=np.full(count, 0.35),
        poor_chance=np.where(structures.lowest[structure] == 5, 0.35, 0.03),
        needs_own_funding=row == count - 1,
        is_locked=row == 0,
        survives_faster=np.where(is_funded & (year == 0), 1.0, np.nan),
        survives_slower=np.where(is_funded & (year == 0), row % 2, np.nan),
        return_per_dollar=np.select([is_funded, kind == 3], [3.1, 1.4], np.nan),
        partner=np.where(row == 7, 15, -1),
        number=np.where(row == 0, "=STIP-1", "").astype(object),
        payments=np.full(count, "", object),
        first_payment=np.full(count, np.nan),
    )


def sample_needs(structures):
    """Only rebuilding clears either."""
    scoured, posted = (
        np.flatnonzero(one)
        for one in (structures.scour == "critical", structures.status == "posted")
    )
    need = np.repeat([0, 1], [len(scoured), len(posted)])
    structure = np.r_[scoured, posted]
    consequence = np.where(need, 100, 1e5) * structures.area_m2[structure]
    names = ("scour", AWKWARD[1])
    return Needs(names, ((2,), (2,)), structure, need, np.where(need, 1, 5e-4), consequence)


def banded(first, last):
    mean = np.linspace(first, last, YEARS)
    return mean * (1 + np.outer([0, -1, 1], np.linspace(0, 0.2, YEARS)))


def sample_scenario(structures, step, last_poor):
    projects, needs = sample_projects(structures, step), sample_needs(structures)
    now = projects.cost[projects.is_firm & (projects.year == 0)].sum()
    budget = np.outer([0.6, 0.4], np.full(YEARS - 1, 4e6 / step * len(structures) / 120))
    by_fund = now * np.outer([0.6, 0.4], [0, 0.2, 0.5, 0.3]) * np.ones((YEARS, 1, 1))
    outlook = results.Outlook(
        good=banded(0.55, 0.35),
        poor=banded(0.04, last_poor),
        nhs_good=banded(0.6, 0.5),
        nhs_poor=banded(0.03, last_poor / 2),
        spending=np.full((3, YEARS), now),
        spending_by_fund=by_fund,
        asset_value=np.linspace(9e8, 8e8, YEARS),
        penalty_chance=np.linspace(0, last_poor, YEARS),
        today_good=banded(0.55, 0.3),
        today_poor=banded(0.04, 1.1 * last_poor),
        booked=now * np.clip(1 - np.arange(YEARS) / 4, 0, 1),
        reserve=now * np.arange(YEARS) / 4 * (np.arange(YEARS) < 4),
        spending_by_treatment=np.full((YEARS, len(TREATMENTS)), now / 10),
        cyclical_spending={"10": np.full(YEARS, now / 40), "2": np.full(YEARS, 3 * now / 40)},
        need_cost=np.outer(np.linspace(1, 0, YEARS), np.bincount(needs.need, needs.yearly_cost, 2)),
    )
    worst = outlook.poor[0, 10:].max()
    target = results.TargetResult(
        *(Target(poor_share=0.03), "At most 3% poor from 2040", 10, outlook.poor, worst),
        met=bool(worst <= 0.03),
        chance=0.6,
        cost=2e5,
        is_reachable=True,
        best_share=0.0,
        blockers=np.arange(0),
    )
    minimum = Minimum(0.2, {"district": 1})
    minimums = (results.MinimumResult(minimum, "At least 20% for district 1", 0.21, True, 0.3),)
    return results.Scenario(budget, outlook, (target,), projects, minimums)


def sample_program(count=120):
    structures = sample_structures(count)
    needs, obstacle = (
        sample_needs(structures),
        np.resize(np.array(results.OBSTACLES[1:], object), count),
    )
    scenario = sample_scenario(structures, 2, 0.08)
    obstacle[scenario.projects.structure[scenario.projects.is_firm]] = ""
    decline = np.linspace(0, 1, 11, dtype=np.float32) * np.ones((count, 1), np.float32)
    return Program(
        structures=structures,
        config=Config(horizon_years=YEARS - 1),
        start_year=START,
        firm_years=4,
        treatments=TREATMENTS,
        funds=FUNDS,
        budget_basis="given",
        scenario=scenario,
        others=(sample_scenario(structures, 4, 0.16), sample_scenario(structures, 1, 0.01)),
        by_structure=results.StructureResults(
            np.ones(count),
            np.ones(count),
            structures.lowest[:, None] - decline,
            decline,
            decline / 2,
            obstacle=obstacle,
            best_treatment=np.where(obstacle == "nothing suits", -1, 2),
            best_cost=1000 * structures.area_m2,
            best_return=np.select(
                [obstacle == "better later", obstacle == "did not fit"], [0.5, 3], 1.4
            ),
            cutoff_return=np.full(count, 2.5),
            last_treatment=np.where(obstacle == "resting", 1, -1),
            years_since_work=np.full(count, 4),
        ),
        objective=1e8,
        objective_standard_error=1e5,
        lower_bound=0.988e8,
        cost_of_firmness=7e5,
        cost_of_missing_history=0.0,
        shadow_prices=np.outer([1.5, 0], np.linspace(1, 0.5, YEARS - 1)),
        baselines={
            "worst_first": results.RuleResult(1.2e8, 1e5, 0.4, 0.05),
            "benefit_cost": results.RuleResult(1.01e8, 1e5, 0.45, 0.06),
            "do_nothing": results.RuleResult(2e8, 1e5, 0.3, 0.2),
        },
        sustaining_budget=3.5e6,
        changes=(results.Change("B7", 1, "=1+1", "dropped", "It was rebuilt."),),
        work_done=WorkDone(
            id=["007"], year=[START], action=["=1+1"], cost=[5e5], payment_years=[2]
        ),
        runs=100,
        warnings=("The deterioration rates are borrowed; `bridgeopt fit` fits your own.",),
        assumptions=("These figures are made up.",),
        life_cycles=results.LifeCycles(
            *np.array([[14, 14], [2, 14], [1, 2]]), *np.array([[1, 0.6], [1e5, 7e5]])
        ),
        question=Question(structures),
        replacement_cost_ft2=500.0,
        payments={
            **{"id": ["007"], "state": ["04"], "project": ["=STIP-1"], "action": ["=1+1"]},
            **{"status": ["under way"], "calendar_year": [START], "phase": ["construction"]},
            **{"fund": ["NHS"], "amount": [2.5e5], "amount_yoe": [2.5e5]},
        },
        summed_cost=1.01e8,
        summed_cost_standard_error=2e6,
        needs=needs,
        need_left=np.linspace(1, 0.5, 11) * np.ones((len(needs), 1)),
        cost_of_steering=4e5,
        as_usual=AsUsual(
            *np.linspace([0.55, 0.04] * 2, [0.5, 0.02] * 2, YEARS).T, 1.234e6, "ten states"
        ),
    )
