import numpy as np
import pytest
import structure_world as twin
from quantecon.markov import DiscreteDP, backward_induction
from small_structures import SETTINGS, config

import bridgeopt
from bridgeopt import InputError, solve_structure
from bridgeopt.structures.program.system import System
from bridgeopt.structures.results import Question


@pytest.mark.parametrize("ratings", [(9, 9, 9, -1), (-1, 9, 9, -1), (-1, -1, -1, 9)])
def test_values_agree_with_quantecon_on_an_independent_model(ratings):
    states, matrix = twin.chain(SETTINGS, ratings, pace=1.3)
    place = {tuple(state): at for at, state in enumerate(states)}
    yearly = 2.5 * twin.by_rating(SETTINGS["condition_cost"])[twin.lowest(states)] / 1.04
    pairs = [(at, 0, at, 0.0) for at in range(len(states))]
    for action, one in enumerate(SETTINGS["treatments"], 1):
        for at in np.flatnonzero(twin.suits(one, states)):
            after = place[tuple(twin.treated(one, states[at]))]
            pairs.append((at, action, after, twin.project_cost(one, 200) / 200))
    state, action, after, cost = map(np.array, zip(*sorted(pairs), strict=True))
    problem = DiscreteDP(-cost - matrix[after] @ yearly, matrix[after], 1 / 1.04, state, action)
    expected = -backward_induction(problem, 12)[0][0]

    names = tuple(name for name, own in zip(twin.COMPONENTS, ratings, strict=True) if own > 0)
    policy = solve_structure(config(12), names, area_m2=200, weight=2.5, pace=1.3)
    assert np.array_equal(policy.ratings, states)
    assert policy.values() == pytest.approx(expected, rel=2e-5)
    costs, transitions, own_state, own_action = policy.to_sparse()
    assert (own_state.tolist(), own_action.tolist()) == (state.tolist(), action.tolist())
    assert costs == pytest.approx(-problem.R)
    assert np.abs(transitions.toarray() - problem.Q).max() < 1e-12


def test_four_components_follow_their_exported_model():
    policy = solve_structure(config(3), twin.COMPONENTS)
    costs, transitions, state, _ = policy.to_sparse()
    values = np.zeros(10_000)
    for _ in range(3):
        values = np.minimum.reduceat(costs + transitions @ values / 1.04, np.unique(state, True)[1])
    assert policy.values() == pytest.approx(values, rel=2e-5, abs=1e-6)


def test_the_shipped_treatments_put_no_new_deck_on_a_failing_bridge():
    policy = solve_structure()
    assert policy.treatment(deck=3, superstructure=2, substructure=4) == "bridge replacement"
    assert policy.treatment(deck=3, superstructure=7, substructure=7) == "deck replacement"
    assert policy.treatment(deck=8, superstructure=8, substructure=8) == "sealing"
    assert policy.treatment(0, "deck overlay", 3, deck=6, superstructure=5, substructure=5) is None
    with pytest.raises(InputError, match="a rating for each of: deck, superstructure"):
        policy.value(culvert=4)


def test_the_written_configuration_is_the_default_for_structures(tmp_path):
    text = bridgeopt.default_config_text()
    for key in ("condition_cost", "firm_years"):
        text = text.replace(f"# {key} =", f"{key} =")
    (tmp_path / "c.toml").write_text(text, encoding="utf-8")
    network = bridgeopt.example_structures(20)
    written = bridgeopt.load_config(tmp_path / "c.toml")
    assert written.structure_treatments() == bridgeopt.Config().structure_treatments()
    assert all(one.source for one in written.treatments)
    assert written.program.condition_cost and written.program.firm_years
    plans = [System.of(Question(network, "1M", own), 1) for own in (written, bridgeopt.Config())]
    assert plans[0].firm_years == plans[1].firm_years == 4
    assert plans[0].network.decline == plans[1].network.decline
    for name in ("weight", "condition_cost", "discount"):
        assert np.array_equal(*(getattr(one.network, name) for one in plans))


TREATMENT = (
    '[[treatments]]\nname = "a"\nwork_type = "preservation"\ncost = 5\nraises = {deck = 1}\n'
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TREATMENT + "sets = {dek = 9}", r"line 6: treatments\[1\]: sets.dek: .*mean 'deck'"),
        (TREATMENT + "when = {deck = [6, 4]}", "line 6: .*when.deck can never hold"),
        (TREATMENT + "when = {deck = [0, 4], lowest = [5, 9]}", "when.deck can never hold"),
        (TREATMENT + "when = {deck = [9, 9]}", "when can never hold"),
        (TREATMENT + "when = {deck = [4]}", "two ratings"),
        (TREATMENT + TREATMENT.replace('"a"', '"A"'), "treatments: two have the name 'a'"),
        (TREATMENT.replace("5", "-5"), "line 4: .*cost must be at least 0"),
        (TREATMENT + 'fixed_cost = "lots"', "fixed_cost: .*not an amount"),
        (TREATMENT.replace("preservation", "preserve"), "work_type: .*mean 'preservation'"),
        ("[components.deck]\nyearly_drop = {7 = 1.2}", "line 2: .*yearly_drop.7 must be at most 1"),
        ("[components.deck]\nyearly_drop = {10 = 0.2}", "yearly_drop.10: expected a rating"),
        ("[components.pier]\nyearly_drop = {7 = 0.2}", "components.pier: unknown component"),
        ("[program]\nfirm_years = 0", "line 2: program: firm_years must be between"),
        ("[program]\nruns = 4\n[programme]\nruns = 6", "given under .programme. too"),
        ("[[targets]]\npoor_share = 3", r"targets\[1\]: poor_share .a fraction"),
        ("[[targets]]\nby_year = 3", "either poor_share or good_share"),
        ('[[funds]]\nname = "a"\nbudget = -4', r"funds\[1\]: budget: .*negative"),
    ],
)
def test_a_wrong_setting_is_named(text, message, tmp_path):
    (tmp_path / "c.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        bridgeopt.load_config(tmp_path / "c.toml")


def test_program_and_programme_are_one_section():
    options = bridgeopt.ProgramOptions(firm_years=2)
    assert bridgeopt.Config(program=options) == bridgeopt.Config(programme=options)
    assert bridgeopt.Config(programme=options).program is options
