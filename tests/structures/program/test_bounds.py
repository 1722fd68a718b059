"""The bound and the objective, against answers that the planner had no part in."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest
import structure_world as twin
from scipy import stats
from small_structures import SETTINGS, config, random_structures, structures
from structure_optima import Model, Network
from tiny_networks import (
    PLAIN,
    WITH_EXCEPTIONS,
    WITH_NEEDS,
    WITH_RISES,
    WORK,
    TinyNetwork,
    work_config,
)

import bridgeopt
from bridgeopt import WorkDone, plan_parts, plan_program, solve_structure

YEARS, ROUNDING = 6, 1e-5  # the kernels work in float32
NHS_FUND = {"for": {"nhs": True}, "work_types": ["preservation", "reconstruction"]}
ONLY_NHS = [
    one | {"for": {"nhs": True}} if one["name"] == "repair" else one for one in WORK["treatments"]
]


CULVERTS = {
    "discount_rate": 0.03,
    "components": {
        name: {"yearly_drop": dict.fromkeys("123456789", 0.08)} for name in twin.COMPONENTS
    },
    "shared_decline": {},
    "treatments": [
        {"name": "new", "work_type": "reconstruction", "cost": 7000, "sets": {"culvert": 9}}
    ],
}


class Case(NamedTuple):
    settings: dict = WORK
    funds: int = 1
    ready_designs: bool = False
    carry_over: bool = False
    minimum: dict | None = None
    memory: tuple = ()  # every structure's last treatment, and the years since it

    def plan(self, network, budgets, runs):
        past = None
        if self.memory:
            name, count = self.settings["treatments"][self.memory[0]]["name"], len(network)
            network = replace(network, inspection_year=np.full(count, 2030))  # it shows the work
            past = WorkDone(id=network.id, year=[-self.memory[1]] * count, action=[name] * count)
        return plan_program(network, None, self.config(budgets, runs), work_done=past, jobs=1)

    def budgets(self, seed):
        return np.random.default_rng([seed, 1]).choice([2e4, 1e5, 1.5e5, 3e5], (self.funds, YEARS))

    def config(self, budgets, runs):
        funds = [{"name": "any", "budget": budgets[0].tolist()}]
        funds += [{"name": "nhs", "budget": own.tolist(), **NHS_FUND} for own in budgets[1:]]
        program = {"runs": runs, "ready_designs": self.ready_designs, "carry_over": self.carry_over}
        minimums = [self.minimum] if self.minimum else []
        return work_config(self.settings, YEARS, program, funds=funds, minimums=minimums)

    def twin(self, network):
        def may_pay(structure, treatment):
            funds = [0, 1][: self.funds] if selects(NHS_FUND, structure, treatment) else [0]
            return funds if selects(treatment, structure, treatment) else []

        return network.twin(YEARS, may_pay=may_pay, has_ready_designs=self.ready_designs)

    @property
    def rules(self):
        minimum = self.minimum and (self.minimum["share"], lambda *a: selects(self.minimum, *a))
        return {"carry_over": self.carry_over, "minimum": minimum}


def selects(table, structure, treatment):
    """Each `for` here is the NHS, which is the first structure."""
    is_its_work = treatment["work_type"] in table.get("work_types", [treatment["work_type"]])
    return is_its_work and (structure == 0 or "for" not in table)


CASES = {
    "no memory": Case(SETTINGS),
    "memory and leads": Case(),
    "two funds": Case(funds=2),
    "repaired last year": Case(memory=(1, 1)),
    "ready designs": Case(ready_designs=True),
    "work for some": Case(WORK | {"treatments": ONLY_NHS}),
    "rises": Case(WITH_RISES),
    "needs": Case(WITH_NEEDS),
    "work that wears off, or is for a need": Case(WITH_EXCEPTIONS),
    "carry-over": Case(carry_over=True),
    "a minimum by place": Case(minimum={"share": 0.7, "for": {"nhs": True}}),
    "a minimum by work": Case(minimum={"share": 0.9, "work_types": ["rehabilitation"]}),
}


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("name", CASES)
def test_the_exact_optimum_lies_between_the_bound_and_the_plan(name, seed):
    case = CASES[name]
    network = TinyNetwork(
        case.settings, seed, 2 if case.carry_over or case.minimum else 3, case.memory
    )
    budgets = case.budgets(seed)
    optimum = case.twin(network).optimum(budgets, **case.rules)
    program = case.plan(network.structures(), budgets, 60)
    assert program.lower_bound <= optimum * (1 + ROUNDING)
    if not case.minimum:  # a rule that misses a minimum may cost less
        for rule in (program, *program.baselines.values()):
            # A loss too rare to come up in these futures is in neither the mean nor its error.
            assert rule.objective >= 0.995 * optimum - 4 * rule.objective_standard_error


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("name", CASES)
def test_the_bound_is_the_linear_programs_value(name, seed):
    """There are so many copies of each structure that any one project fits any year."""
    case, copies = CASES[name], 100
    network, budgets = TinyNetwork(case.settings, seed, memory=case.memory), case.budgets(seed) / 2
    program = case.plan(network.structures(copies), copies * budgets, 2)
    is_met = all(one.met for one in program.scenario.minimums)  # or the bound leaves it out
    rules = case.rules if is_met else case.rules | {"minimum": None}
    best = copies * case.twin(network).relaxation(budgets, **rules)
    assert 0.997 * best <= program.lower_bound <= best * (1 + ROUNDING)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("money", [6e4, 1e5, 2e5])
def test_no_split_lies_under_the_bound_of_the_parts(money, seed):
    """Each year's money goes to two districts in every way that changes what either can buy.

    At the two smaller amounts, a bound that left the budget out would be up to 56% too low.
    """
    years, network = 4, TinyNetwork(WORK, seed, 2)
    first, second = (Network([model], years, has_ready_designs=True) for model in network.models)
    prices = np.unique(network.models[0].payment)
    splits = np.array(list(itertools.product(prices[prices <= money], repeat=years)))[:, None]
    best = min(first.optimum(split) + second.optimum(money - split) for split in splits)
    own = work_config(WORK, years, {"ready_designs": True})
    parts = plan_parts(network.structures(), "district", money, own, jobs=1)
    assert 0.98 * best < parts.lower_bound <= best * (1 + ROUNDING)


def test_a_split_does_not_starve_a_district_of_one_large_project():
    ratings, is_large = np.tile([-1, -1, -1, 2], (45, 1)), np.arange(45) == 44
    columns = {"weight": np.where(is_large, 3, 1), "district": is_large.astype(int).astype(str)}
    network = structures(ratings, np.where(is_large, 2800, 140), **columns)
    own = config(30, PLAIN | {"max_project_years": 5, "runs": 20}, **CULVERTS)
    whole = plan_program(network, "4M", own, jobs=1)
    parts = plan_parts(network, "district", "4M", own, jobs=1)
    assert parts.lower_bound <= whole.objective + 4 * whole.objective_standard_error
    assert parts.lower_bound <= parts.objective <= 1.01 * whole.objective


def test_the_bound_holds_where_like_structures_differ_in_pace():
    """No plan can beat one that knows each pace, and the summed costs must not beat the bound."""
    spread, network = 0.6, TinyNetwork(WORK, 1)
    paces = stats.gamma.ppf((np.arange(40) + 0.5) / 40, spread**-2, scale=spread**2)
    each = list(zip(network.ratings, network.areas, network.weights, strict=True))
    models = [Model(WORK, *own, pace) for own in each for pace in paces]
    knowing = sum(model.values(12)[model.today] for model in models) / len(paces)
    decline = WORK["shared_decline"] | {"pace_spread": spread}
    own = work_config(WORK, 12, {"runs": 40}, shared_decline=decline)
    program = plan_program(network.structures(200), "10B", own, jobs=1)
    assert program.lower_bound <= program.summed_cost + 4 * program.summed_cost_standard_error
    assert 200 * knowing <= program.summed_cost + 4 * program.summed_cost_standard_error
    assert program.lower_bound == pytest.approx(200 * knowing, rel=0.01)


def test_no_money_is_the_exact_forecast_with_no_work():
    network = random_structures(40)
    program = plan_program(network, 0, config(8, PLAIN | {"runs": 200}))
    cost, poor, by_rating = 0, np.zeros(9), twin.by_rating(SETTINGS["condition_cost"])
    for ratings, area in zip(network.ratings, network.area_m2, strict=True):
        states, matrix = twin.chain(SETTINGS, ratings)
        chances = (states == ratings).all(axis=1)
        for year in range(9):
            poor[year] += area * chances @ (twin.lowest(states) < 5) / network.area_m2.sum()
            cost += (year > 0) * area * chances @ by_rating[twin.lowest(states)] / 1.04**year
            chances = chances @ matrix
    assert program.lower_bound == pytest.approx(cost, rel=1e-4)
    assert program.baselines["do_nothing"].objective == pytest.approx(cost, rel=1e-5)
    assert program.outlook.poor[0] == pytest.approx(poor[:8], abs=0.01)


def test_the_exact_case_on_arizona(real_data):
    own = bridgeopt.load_config(real_data.parent / "check.toml")
    bridge = solve_structure(own)
    assert bridge.value(deck=7, superstructure=7, substructure=7) == pytest.approx(682.27, rel=1e-4)
    assert bridge.value(deck=3, superstructure=2, substructure=4) == pytest.approx(
        6262.05, rel=1e-4
    )
    network = bridgeopt.read_structures(real_data / "AZ19.txt")
    own = replace(own, program=replace(own.program, runs=4))
    program = plan_program(network.take(network.area_m2 <= 3000), "60M", own)
    assert program.lower_bound == pytest.approx(3525.29e6, rel=5e-4)  # the linear program's value
    assert program.gap < 0.005
    assert program.outlook.spending[0, 0] > 0.97 * 60e6


@pytest.mark.parametrize(("budget", "bound"), [("60M", 3104.5e6), ("25M", 3784.8e6)])
def test_the_exact_case_with_memory_on_arizona(real_data, budget, bound):
    own = bridgeopt.load_config(real_data.parent / "check_work.toml")
    network = bridgeopt.read_structures(real_data / "AZ19.txt")
    own = replace(own, program=replace(own.program, runs=4))
    network = replace(network, years_since_rebuilt=None)  # the case has no past work
    program = plan_program(network.take(network.area_m2 <= 3000), budget, own, jobs=1)
    assert program.lower_bound == pytest.approx(bound, rel=0.001)
    assert program.gap <= 0.02
