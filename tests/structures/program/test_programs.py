from dataclasses import fields, replace

import numpy as np
import pytest
import structure_world as twin
from hypothesis import given, settings
from hypothesis import strategies as st
from small_structures import SETTINGS, config, random_structures, structures

import bridgeopt
from bridgeopt import Commitment, InputError, Planner, WorkDone, plan_parts, plan_program

NETWORK = random_structures(300)
SPREAD = {"runs": 12, "max_project_share": 0.1}
YEAR = {"plan": {"start_year": 2030}}
TREATMENTS = {one["name"]: one for one in SETTINGS["treatments"]}


def firm_list(program):
    own, ids = program.projects, program.structures.id
    rows = zip(ids[own.structure], own.year, own.treatment, own.total_cost, strict=True)
    return {row for row, is_firm in zip(rows, own.is_firm, strict=True) if is_firm}


@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_the_work_plan_keeps_every_cap_and_rule(tmp_path_factory, seed):
    random, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("plan")
    network = random_structures(int(random.integers(6, 60)), seed)
    caps = dict(zip(("nhs", "upkeep", "any"), random.choice([0, 2e5, 9e5], (3, 6)), strict=True))
    limits = {"nhs": {"for": {"nhs": 1}}, "upkeep": {"work_types": ["preservation"]}, "any": {}}
    funds = [{"name": name, "budget": caps[name].tolist(), **limits[name]} for name in caps]
    targets = [{"poor_share": 0.2, "by_year": 4, "for": {"nhs": True}}] * (seed % 2)
    program = plan_program(network, None, config(6, funds=funds, targets=targets), jobs=1)
    bridgeopt.write_program(program, folder)
    rows = twin.read_table(folder / "work_plan.csv")
    firm, spent = [row for row in rows if row["status"] == "funded"], {n: np.zeros(6) for n in caps}
    assert len({row["id"] for row in firm}) == len(firm)
    for row in firm:
        number, one = int(row["id"][1:]), TREATMENTS[row["action"]]
        year, span = int(row["year"]), int(row["payment_years"])
        assert year < 4 and span <= 5 and twin.suits(one, network.ratings[number])
        assert row["fund"] != "nhs" or network.nhs[number]
        assert row["fund"] != "upkeep" or one["work_type"] == "preservation"
        spent[row["fund"]][year : year + span] += (
            twin.project_cost(one, network.area_m2[number]) / span
        )
    assert all((spent[name] <= caps[name]).all() for name in caps)
    assert firm or not caps["any"][:4].any()


@pytest.fixture(scope="module")
def program():
    return plan_program(NETWORK, "3M", config(20, SPREAD, **YEAR), outcomes=True)


def test_the_plan_beats_the_rules_and_says_what_firmness_costs(program):
    assert all(program.objective < rule.objective for rule in program.baselines.values())
    at_once = plan_program(NETWORK, "3M", config(20, SPREAD | {"firm_years": 1}))
    error = np.hypot(program.objective_standard_error, at_once.objective_standard_error)
    assert abs(program.objective - at_once.objective - program.cost_of_firmness) < 4 * error
    assert program.cost_of_firmness > 0 and at_once.gap < 0.04
    assert at_once.projects.year[at_once.projects.is_firm].max() == 0


def test_later_work_is_planned_with_its_chance_and_more_money_does_better(program):
    own = program.projects
    is_planned = own.status == "planned"
    assert set(own.year[own.is_firm]) == {0, 1, 2, 3}
    assert 1 <= own.year[is_planned].min() <= own.year[is_planned].max() < 10
    assert 0.2 <= own.probability[is_planned].min() < own.probability[is_planned].max() <= 1
    assert not np.isin(own.structure[own.status == "unfunded"], own.structure[own.is_firm]).all()
    scenarios = sorted((program.scenario, *program.others), key=lambda one: one.budget.sum())
    assert (np.diff([one.outlook.poor[0, 10] for one in scenarios]) < 0).all()
    assert 0.5 < own.survives_faster[own.is_firm & (own.year == 0)].mean() <= 1


def test_row_order_and_threads_change_nothing(program):
    shuffled = NETWORK.take(np.random.default_rng(0).permutation(len(NETWORK)))
    again = plan_program(shuffled, "3M", program.config, jobs=3)
    assert firm_list(again) == firm_list(program)
    assert again.objective == program.objective
    assert np.array_equal(again.outlook.poor, program.outlook.poor)


def test_a_hair_in_the_costs_or_a_longer_horizon_hardly_moves_the_list():
    def first_year(horizon_years, factor):
        own = config(horizon_years, {"after_horizon": "continue", "runs": 2})
        dearer = [replace(one, cost=one.cost * factor) for one in own.treatments]
        projects = Planner(NETWORK, None, replace(own, treatments=dearer)).what_if("5M").projects
        now = projects.is_firm & (projects.year == 0)
        return dict(
            zip(
                projects.structure[now] * 9 + projects.treatment[now],
                projects.cost[now],
                strict=True,
            )
        )

    usual = first_year(15, 1)
    for other, most in ((first_year(15, 1.00001), 0.02), (first_year(30, 1), 0.1)):
        assert sum(cost for key, cost in usual.items() if key not in other) < most * 5e6


def test_ties_go_to_traffic_and_then_to_the_id():
    own = config(8, {"weight_by": "weight", "firm_years": 1, "max_project_years": 1})
    for traffic, first in (([5, 9, 9], "s1"), ([5, 5, 6], "s2"), ([5, 5, 5], "s0")):
        network = structures([[-1, -1, -1, 2]] * 3, [100] * 3, traffic=traffic)
        assert [row[0] for row in firm_list(plan_program(network, "170k", own))] == [first]


def test_traffic_counts_by_default_and_a_quiet_road_still_matters():
    network = structures([[-1, -1, -1, 3]] * 2, [400, 100], traffic=[10, 90_000])
    program = plan_program(network, "460k", config(15, {"max_project_years": 1}))
    assert sorted(row[:2] for row in firm_list(program)) == [("s0", 1), ("s1", 0)]


def test_a_large_project_is_spread_and_one_too_large_is_listed_apart():
    network = structures([[-1, -1, -1, 2]] * 2, [2000, 40_000])
    program = plan_program(network, "1M", config(20))
    own = program.projects
    assert (own.total_cost[0], own.payment_years[0], own.year[0]) == (2_060_000, 5, 0)
    assert program.summary()["needs_own_funding"] == ["s1"]
    assert program.outlook.poor[0, 1:].min() > 0.95


def test_next_years_run_keeps_the_list_pays_what_is_owed_and_says_what_changed(program, tmp_path):
    bridgeopt.write_program(program, tmp_path)
    own, ratings = program.projects, NETWORK.ratings.astype(int)
    for row in np.flatnonzero(own.is_firm & (own.year == 0)):
        one = SETTINGS["treatments"][own.treatment[row]]
        ratings[own.structure[row]] = twin.treated(one, ratings[own.structure[row]])
    slipped = own.structure[own.is_firm & (own.year > 0) & (own.treatment == 0)][0]
    ratings[slipped] = np.minimum(ratings[slipped], 4)
    later = structures(ratings, NETWORK.area_m2, traffic=NETWORK.traffic)
    commitments = bridgeopt.read_commitments(tmp_path / "work_plan.csv")
    settings = config(20, SPREAD, plan={"start_year": 2031})
    rolled = plan_program(later, "3M", settings, commitments=commitments)
    kept = {(name, year - 1, *rest) for name, year, *rest in firm_list(program) if year}
    assert {row[0] for row in kept - firm_list(rolled)} == {f"s{slipped}"}
    dropped = [change for change in rolled.changes if change.kind == "dropped"]
    assert [change.id for change in dropped] == [f"s{slipped}"]
    assert "no longer suits" in dropped[0].reason
    owed = own.cost[own.is_firm & (own.year == 0) & (own.payment_years > 1)].sum()
    now = rolled.projects.cost[rolled.projects.is_firm & (rolled.projects.year == 0)].sum()
    assert (
        owed > 0
        and owed + now == pytest.approx(rolled.outlook.spending[0, 0])
        and owed + now <= 3e6
    )
    with_records = plan_program(
        later, "3M", settings, commitments=commitments, work_done=program.work_done
    )
    assert firm_list(with_records) == firm_list(rolled)
    poorer = plan_program(later, "1M", settings, commitments=commitments)
    assert any("no longer covers" in change.reason for change in poorer.changes)


def test_a_renewal_since_the_last_inspection_is_not_done_twice():
    network = structures([[-1, -1, -1, 2]], [100])
    network = replace(network, source=replace(network.source, year=2030))
    assert firm_list(plan_program(network, "1M", config()))
    done = plan_program(
        network, "1M", config(), work_done=WorkDone(["s0"], None, [2030], ["replace"])
    )
    assert (firm_list(done), done.start_year) == (set(), 2031)


def test_a_commitment_is_done_whatever_the_ratings():
    network = structures([[9, 9, -1, -1], [-1, -1, -1, 2]], [100, 100])
    promises = [Commitment("s0", 2030, "Patch", 5e4), Commitment("s1", 2, "replace")]
    program = plan_program(network, "2M", config(**YEAR), commitments=promises)
    assert program.outlook.spending[0, :3] == pytest.approx([5e4, 0, 160_000])
    assert program.outlook.poor[0, :4] == pytest.approx([0.5, 0.5, 0.5, 0])
    assert program.projects.is_locked[:2].all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"commitments": [Commitment("x", 0, "patch", where="c.csv, line 2")]},
            "line 2: no planned",
        ),
        ({"commitments": [Commitment("s1", 0, "replce")]}, "Did you mean 'replace'"),
        ({"commitments": [Commitment("s1", 0, "replace", 9e6, payment_years=1)]}, r"need \$9.00M"),
        ({"config": config(funds=[{"name": "a", "budget": 1}])}, "leave the yearly budget out"),
        ({"config": config(targets=[{"poor_share": 0.1, "by_year": 9}])}, "Raise horizon_years"),
        (
            {"config": config(targets=[{"poor_share": 0.1, "for": {"district": 7}}])},
            r"targets\[1\].for: .*0.*1.*2",
        ),
    ],
)
def test_what_cannot_stand_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        plan_program(NETWORK, "1M", **{"config": config()} | change)


def test_a_target_is_met_at_a_cost_to_the_rest():
    targets = [{"poor_share": 0.08, "by_year": 8, "for": {"district": 1}}]
    own = config(14, {"runs": 20}, targets=targets)
    program = plan_program(NETWORK, "2M", own)
    plain = plan_program(NETWORK, "2M", replace(own, targets=()))
    target = program.targets[0]
    assert target.met and target.shares[0, 8:].max() <= 0.08
    assert target.cost == pytest.approx(program.objective - plain.objective, rel=0.02)
    assert plain.lower_bound < program.lower_bound < program.objective


def test_the_least_budget_meets_its_target_in_fresh_futures_and_less_does_not():
    own = config(12, {"runs": 40, "firm_years": 2}, targets=[{"poor_share": 0.15, "by_year": 6}])
    program = plan_program(NETWORK, None, own)
    assert program.targets[0].met and program.budget_basis == "least for the targets"
    for share, is_met in ((1, True), (0.95, False)):
        fresh = plan_program(NETWORK, share * program.yearly_budget, own, seed=7)
        assert fresh.targets[0].met == is_met


@pytest.mark.parametrize(
    ("name", "target"),
    [
        ("AZ19.txt", {"poor_share": 0.012, "by_year": 1}),  # tight goals would fill the firm years
        ("MD07.txt", {"good_share": 0.3, "by_year": 10}),  # the goals need several corrections
    ],
)
def test_a_states_least_budget_is_not_overstated(real_data, name, target):
    network = bridgeopt.read_structures(real_data / name)
    network = network.take(network.owner == "state")
    options = bridgeopt.ProgramOptions(runs=24, after_horizon="nothing", outlook_years=12)
    own = bridgeopt.Config(horizon_years=20, targets=[bridgeopt.Target(**target)], program=options)
    least = bridgeopt.Planner(network, None, own).plan().yearly_budget
    for share, is_met in ((1, True), (0.95, False)):
        assert plan_program(network, share * least, own, seed=1).targets[0].met == is_met


def test_with_nothing_given_the_poor_share_is_held():
    network = random_structures(80)
    program = plan_program(network, None, config(8, {"runs": 12}))
    assert program.outlook.poor[0, 1:].max() <= network.condition()["all"]["poor_share"]
    assert 0 < program.yearly_budget < plan_program(network, "1B", config(8)).outlook.spending[0, 0]


def test_an_unreachable_target_names_the_structures_in_its_way():
    network = structures([[-1, -1, -1, 2]] * 3, [100, 300, 100], nhs=[True, False, True])
    funds = [{"name": "nhs", "budget": "5M", "for": {"nhs": True}}]
    own = config(6, funds=funds, targets=[{"poor_share": 0.1, "by_year": 2}])
    target = plan_program(network, None, own).targets[0]
    assert not target.met and not target.is_reachable
    assert (target.blockers[0], target.best_share) == (1, pytest.approx(0.6, abs=0.03))


def test_a_budget_that_cannot_sustain_the_condition_names_one_that_can():
    network = structures([[-1, -1, -1, 9], [9, 9, -1, -1]] * 150, NETWORK.area_m2)
    own = config(60, {"after_horizon": "continue", "outlook_years": 30, "runs": 12})
    program = plan_program(network, "600k", own)
    assert "cannot sustain" in program.warnings[0]
    longer = replace(own, program=replace(own.program, outlook_years=59))
    for amount, is_enough in ((6e5, False), (program.sustaining_budget, True)):
        poor = Planner(network, amount, longer).what_if(amount).outlook.poor[0, -5:].mean()
        assert (poor < program.outlook.poor[0, -1] + 0.02) == is_enough


def test_unseen_paces_have_a_cost_and_uncertain_rates_widen_the_bands():
    shared = SETTINGS["shared_decline"] | {"pace_spread": 0.9, "pace_uncertainty": 0.5}
    unsure = plan_program(NETWORK, "3M", config(15, {"runs": 16}, shared_decline=shared))
    sure = plan_program(NETWORK, "3M", config(15, {"runs": 16}))
    assert unsure.cost_of_missing_history > sure.cost_of_missing_history == 0
    assert np.ptp(unsure.outlook.poor[1:, 10]) > 1.5 * np.ptp(sure.outlook.poor[1:, 10])


def test_one_budget_is_split_better_than_by_area_and_within_its_bound():
    network = random_structures(150, weight=np.where(np.arange(150) % 3, 0.4, 4))
    own = config(10, {"firm_years": 1, "runs": 8})
    split = plan_parts(network, "district", "3M", own)
    assert sum(one.scenario.budget for one in split.programs.values()) == pytest.approx(3e6)
    area = {name: one.structures.area_m2.sum() for name, one in split.programs.items()}
    even = plan_parts(
        network, "district", {n: 3e6 * a / sum(area.values()) for n, a in area.items()}, own
    )
    assert split.lower_bound < even.lower_bound
    assert split.lower_bound < split.objective < even.objective
    alone = plan_program(
        network.take(network.district == "1"), even.programs["1"].yearly_budget, own
    )
    assert alone.objective == even.programs["1"].objective
    with pytest.raises(InputError, match="no budget is given for district '2'"):
        plan_parts(network, "district", {"0": 1, "1": 1}, own)


def test_with_no_budget_an_unreachable_target_gets_a_sensible_one():
    network = random_structures(30)
    program = plan_program(network, None, config(6, targets=[{"good_share": 1, "by_year": 1}]))
    assert not program.targets[0].met and not program.targets[0].is_reachable
    assert program.targets[0].shares[0, 1:].min() > 0.7
    assert program.yearly_budget < sum(1000 * network.area_m2 + 60_000)
    sound = structures([[9, 9, -1, -1]], [100])
    assert plan_program(sound, None, config(3)).yearly_budget == 0


def test_a_structure_with_all_four_components_counts_by_its_lowest():
    ratings = np.vstack([NETWORK.ratings, [8, 8, 8, 2]])
    network = structures(ratings, np.r_[NETWORK.area_m2, 100], weight=np.linspace(0.5, 9, 301))
    program = plan_program(network, "5M", config(6, {"firm_years": 1}))
    assert ("s300", 0, 2, 160_000) in firm_list(program)
    assert program.gap < 0.03


def test_a_program_is_built_from_the_fields_that_were_released(program, tmp_path):
    names = [field.name for field in fields(program)]
    released = bridgeopt.Program(
        *(getattr(program, n) for n in names[: names.index("life_cycles")])
    )
    bridgeopt.write_program(released, tmp_path)
    assert firm_list(released.planner().plan()) == firm_list(program)
