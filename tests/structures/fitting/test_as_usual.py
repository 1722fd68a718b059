"""Rises, the usual work, growth and placing, against whole matrices and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from structures.fitting.histories import (
    RISING,
    TRUE,
    config_of,
    inventory_of,
    paced,
    typed,
    whole_matrix,
)

from bridgeopt import Config, InputError, Structures, forecast_structures
from bridgeopt.model.config_table import config_from_table
from bridgeopt.model.structure.components import (
    COMPONENTS,
    Component,
    SharedDecline,
    StructureDecline,
)
from bridgeopt.model.structure.growth import NEW_RATINGS, Growth, UsualWork
from bridgeopt.model.structure.shipped import shipped_decline
from bridgeopt.model.structure.treatments import Treatment
from bridgeopt.structures.decline.as_usual import as_usual, future_inventory, with_practice_shift
from bridgeopt.structures.decline.pace import estimate_paces
from bridgeopt.structures.decline.placing import DRIFT_YEARS, RateFactors, log_odds
from bridgeopt.structures.fitting.prediction import predict_ratings

WORK = UsualWork({4: {5: 0.1, 8: 0.05}, 5: {7: 0.03}, 3: {9: 0.3}}, {4: 0.07, 5: 0.01})
STILL = StructureDecline(dict.fromkeys(COMPONENTS, Component({})))
STATES = np.indices((10,) * 3).reshape(3, -1)
LOWEST = STATES.min(axis=0)


def usual_matrices():
    """A bridge's year under WORK: where it keeps its number, and where it is replaced."""
    kept, replaced = whole_matrix(RISING, 1.0), np.zeros((1000, 1000))
    for state, rating in enumerate(LOWEST):
        ends, gone = WORK.renewed.get(rating, {}), WORK.replaced.get(rating, 0)
        kept[state] *= 1 - sum(ends.values()) - gone
        for end, chance in ends.items():
            kept[state, np.maximum(STATES[:, state], end) @ [100, 10, 1]] += chance
        for end, share in NEW_RATINGS.items():
            replaced[state, 111 * end] = gone * share
    return kept, replaced


@given(st.floats(0.05, 20), st.floats(0, 0.9), st.floats(0, 1), st.floats(0, 1), st.floats(0, 1))
def test_a_years_changes_are_chances_and_leave_the_falls_alone(pace, bad, share, drop, rise):
    own = Component(dict.fromkeys(range(10), drop), {}, dict.fromkeys(range(5, 9), rise))
    decline = StructureDecline(dict.fromkeys(COMPONENTS, own), SharedDecline(bad, share))
    changes = decline.changes(pace)[1]
    assert changes.min() >= 0 and changes.sum(axis=-1) == pytest.approx(1)
    assert (changes[..., 1:3] == decline.steps(pace)[1][..., 1:]).all()
    assert not changes[..., [0, 1, 2, 3, 4, 9], 3].any()


@pytest.mark.parametrize("pace", [0.5, 2.0])
def test_the_yearly_rise_is_the_same_at_any_pace(pace):
    bad, changes = RISING.changes(pace)
    assert np.array([1 - bad, bad]) @ changes[:, 0, 6, 3] == pytest.approx(0.03)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"components": {"deck": {"yearly_drop": {}, "yearly_rise": {"4": 0.1}}}}, "5 to 8"),
        ({"usual_work": {"renewed": {"5": {"5": 0.1}}}}, "renewed.5.5: work must end above 5"),
        ({"usual_work": {"renewed": {"4": {"9": 0.6}}, "replaced": {"4": 0.6}}}, "add up to 1.2"),
        ({"usual_work": {"renewed": {"poor": {"9": 0.1}}}}, "renewed.poor: expected a rating"),
        ({"growth": {"new_share": 1.4}}, "new_share"),
    ],
)
def test_wrong_settings_are_refused(table, cause):
    with pytest.raises(InputError, match=cause):
        config_from_table(table)


def test_a_forecast_as_usual_against_the_whole_matrix():
    kept, replaced = usual_matrices()
    config = config_of(RISING, usual_work=WORK, growth=Growth(0.02, 0.01))
    bridges = inventory_of(typed("465", "876"), area_m2=[100, 300])
    forecast = forecast_structures(bridges, config, years=6, as_usual=True)
    line, own = as_usual(bridges, config, 6), np.eye(1000)[465]
    todays = whole = np.bincount([465, 876], [0.25, 0.75], 1000)
    new = np.bincount(111 * np.array(list(NEW_RATINGS)), list(NEW_RATINGS.values()), 1000)
    for year in range(7):
        future = np.bincount(LOWEST, whole) / whole.sum()
        assert forecast.shares(by_area=True)[year] == pytest.approx(future)
        assert (line.good[year], line.poor[year]) == pytest.approx(
            (sum(future[7:]), sum(future[:5]))
        )
        assert forecast.todays_shares[year] == pytest.approx(np.bincount(LOWEST, todays))
        assert forecast.size[year] == pytest.approx(whole.sum())
        assert forecast.probabilities()[0, year] == pytest.approx(
            np.bincount(LOWEST, own) / own.sum()
        )
        middle = forecast.components["superstructure"].probabilities()[0, year]
        assert middle == pytest.approx(np.bincount(STATES[1], own) / own.sum())
        own, todays = own @ kept, todays @ (kept + replaced)
        whole = 0.99 * whole @ (kept + replaced) + 0.02 * new


def test_the_worst_rating_reached_ignores_later_rises():
    table, _ = predict_ratings(RISING, typed("766").ratings, np.ones(1), np.zeros(1), 8, worst=True)
    staying = np.linalg.matrix_power(whole_matrix(RISING, 1.0) * (LOWEST >= 6), 8)[766].sum()
    assert table[0, -1, 6:] == pytest.approx([staying, 0, 0, 0])


def test_the_usual_work_is_priced_as_the_cheapest_treatment_that_does_as_much():
    treatments = (
        Treatment("patch", "maintenance", 1, when={"culvert": (5, 6)}, raises={"culvert": 1}),
        Treatment("line", "rehabilitation", 10, sets={"culvert": 7}),
        Treatment("replace", "reconstruction", 100, 5000, sets={"culvert": 9}),
    )
    config = config_of(STILL, usual_work=UsualWork({4: {5: 0.1}}, {4: 0.2}), treatments=treatments)
    culvert = inventory_of(typed("---4"), area_m2=[50], cost_factor=[2])
    first_year = 2 * (0.1 * 500 + 0.2 * 10_000)
    expected = first_year * np.mean(0.7 ** np.arange(10))
    assert as_usual(culvert, config, 3).yearly_cost == pytest.approx(expected)


def test_growth_alone_dilutes_any_share():
    grown = future_inventory(inventory_of(typed("444")), config_of(STILL, growth=Growth(0.05)), 10)
    assert (grown.weight[10], grown.good[10], grown.poor[10]) == pytest.approx((2 / 3, 1 / 3, 0))


def test_own_components_get_no_rises_growth_or_work_unless_asked():
    bridge, config = inventory_of(typed("655")), Config(components={"deck": Component({6: 0.1})})
    assert not config.structure_decline().has_rises
    assert as_usual(bridge, config, 5) is None
    assert (future_inventory(bridge, config, 5).weight == 1).all()
    assert forecast_structures(bridge, config).probabilities()[0, :, 6:].sum() == 0
    asked = forecast_structures(bridge, config, as_usual=True)
    assert asked.size[-1] > 1 and "usual work and the growth are borrowed" in asked.notes[-1]


def test_a_released_model_forecasts_as_it_did():
    """The figures are those that the release before rises gave."""
    config = Config(
        components={"deck": Component({9: 0.3, 8: 0.1, 7: 0.05, 6: 0.04, 5: 0.03})},
        shared_decline=SharedDecline(0.2, 0.7, 0.4, pace_uncertainty=0.1),
    )
    forecast = forecast_structures(typed("777 677 777 676", "---7 " * 4), config, years=10)
    released = [
        [0.1307649695, 0.4863950087, 0.3683026415, 0.0],
        [0.0116194154, 0.0843325021, 0.2895003669, 0.6109183235],
    ]
    assert forecast.probabilities()[:, -1, 4:8] == pytest.approx(np.array(released), abs=1e-9)
    assert forecast.bands["poor"][:, -1] == pytest.approx([0, 0.3880812209], abs=1e-9)


def test_a_shift_of_practice_widens_a_band_in_log_odds_for_ten_years():
    sure = np.full((3, 15), 0.5)
    widened = with_practice_shift(sure, SharedDecline(practice_shift=0.1))
    assert widened[:, 4] == pytest.approx(1 / (1 + np.exp([0, 0.329, -0.329])))
    assert (widened[:, 0] == 0.5).all() and (widened[:, 10] == widened[:, 14]).all()
    assert with_practice_shift(sure, SharedDecline()) is sure


def network(*counts):
    """Bridges whose three components are all rated 8, 7, 6, 5 and 4."""
    ratings = np.repeat([8, 7, 6, 5, 4], counts)
    return Structures(np.arange(len(ratings)).astype(str), np.ones(len(ratings)), *[ratings] * 3)


def test_a_placed_network_drifts_like_real_ones():
    known = shipped_decline().shared.placing
    unplaced = Config(shared_decline=replace(shipped_decline().shared, placing=None))
    paces = []
    for bridges in (network(40, 100, 45, 13, 2), network(10, 30, 60, 70, 30)):
        misses = []
        for config in (Config(), unplaced):
            line = as_usual(bridges, config, DRIFT_YEARS)
            moved = np.diff(log_odds(np.array([line.good, line.poor])[:, [0, -1]])).ravel()
            misses.append(np.hypot(*(moved / DRIFT_YEARS - [known.good_drift, known.poor_drift])))
        assert misses[0] < misses[1] / 2
        paces.append(estimate_paces(bridges, shipped_decline()))
    assert paces[0].placed.falls < 1 < paces[1].placed.falls
    slower = paced(shipped_decline(), paces[0].placed.falls).components["deck"].yearly_drop
    assert paces[0].decline.components["deck"].yearly_drop == pytest.approx(slower)
    assert "scaled" in paces[0].notes[0]


@pytest.mark.parametrize("counts", [(5, 20, 10, 4, 1), (0, 0, 0, 0, 200), (100, 100, 0, 0, 0)])
def test_a_few_structures_or_a_selection_by_condition_are_not_placed(counts):
    assert estimate_paces(network(*counts), shipped_decline()).placed == RateFactors()


def test_own_rates_and_a_given_growth_are_never_scaled():
    bridges = network(10, 30, 60, 70, 30)
    assert estimate_paces(bridges, TRUE).decline is TRUE
    assert future_inventory(bridges, Config(growth=Growth(0.01)), 10).size[-1] == pytest.approx(1.1)
