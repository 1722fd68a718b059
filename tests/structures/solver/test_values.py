"""One structure's values, against QuantEcon on states that hold each pending order."""

import numpy as np
import pytest
import structure_world as twin
from quantecon.markov import DiscreteDP, backward_induction
from scipy import sparse
from structure_optima import NONE, Model, Situation
from tiny_networks import WITH_EXCEPTIONS, WITH_NEEDS, WITH_RISES, WORK, work_config

import bridgeopt
from bridgeopt import solve_structure

YEARS, FACTOR = 12, 1 / 1.04
CASES = {
    "memory and leads": (WORK, {}),
    "rises": (WITH_RISES, {}),
    "needs": (WITH_NEEDS, {"scour": 9_000}),
    "work that wears off, or is for a need": (WITH_EXCEPTIONS, {"scour": 30_000}),
}


def quantecon_values(costs, transitions, state, action):
    problem = DiscreteDP(-costs, sparse.csr_matrix(transitions), FACTOR, state, action)
    return -backward_induction(problem, YEARS)[0]


@pytest.mark.parametrize("components", [("deck", "superstructure"), ("culvert",)])
@pytest.mark.parametrize("name", CASES)
def test_values_agree_with_quantecon(name, components):
    settings, needs = CASES[name]
    ratings = [9 if name in components else -1 for name in twin.COMPONENTS]
    model = Model(settings, ratings, 200, weight=2.5, pace=1.3, needs=needs)
    is_open = ~model.only_if_ready
    state = model.state[is_open]
    action = np.arange(len(state)) - np.searchsorted(state, state)
    expected = quantecon_values(
        model.cost[is_open], model.step[model.after[is_open]], state, action
    )
    expected = expected.reshape(YEARS + 1, len(model.situations), -1) / 200

    own = work_config(settings, YEARS)
    policy = solve_structure(own, components, area_m2=200, weight=2.5, pace=1.3, needs=needs)
    is_compared = [
        one.ordered == NONE and one.needs == set(needs) and not one.has_worn_off
        for one in model.situations
    ]
    assert sum(is_compared) > 2
    for number, year in ((n, y) for n in np.flatnonzero(is_compared) for y in (0, 7)):
        last, years_since, *_ = situation = model.situations[number]
        memory = {}
        if situation._replace(needs=frozenset()) != Situation():
            memory = {
                "last_treatment": settings["treatments"][last]["name"],
                "years_since": years_since,
            }
        values = [
            policy.value(
                year, **memory, **dict(zip(components, row[row >= 0].tolist(), strict=True))
            )
            for row in model.ratings
        ]
        assert values == pytest.approx(FACTOR**year * expected[year, number], rel=2e-5, abs=1e-3)

    exported = quantecon_values(*policy.to_sparse())[0]
    assert exported[: len(model.ratings)] == pytest.approx(expected[0, 0], rel=2e-5, abs=1e-3)


def test_the_exact_case_with_memory(real_data):
    own = bridgeopt.load_config(real_data.parent / "check_work.toml")
    bridge, culvert = solve_structure(own), solve_structure(own, ("culvert",))
    for ratings, value, treatment in (
        ((7, 7, 7), 549.49, "sealing"),
        ((5, 5, 5), 2893.46, "overlay"),
        ((4, 6, 6), 4215.51, "general rehabilitation"),
        ((3, 2, 4), 7958.66, "bridge replacement"),
    ):
        state = dict(zip(twin.COMPONENTS, ratings, strict=False))
        assert bridge.value(**state) == pytest.approx(value, rel=1e-4)
        assert bridge.treatment(**state) == treatment
    assert culvert.value(culvert=4) == pytest.approx(3589.98, rel=1e-4)
    assert culvert.treatment(culvert=4) == "culvert lining"
