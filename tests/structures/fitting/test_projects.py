"""What treatments do and cost, from projects with known effects and costs."""

from dataclasses import replace

import numpy as np
import pytest
from margins import (
    assert_covering,
    assert_near,
    fresh_random,
    log_errors,
)
from scipy.optimize import minimize
from structures.fitting.histories import typed

from bridgeopt import InputError
from bridgeopt.model.projects.work_done import WorkDone
from bridgeopt.model.structure.treatments import Treatment
from bridgeopt.structures.fitting.fitting import _joined
from bridgeopt.structures.fitting.projects import cost_line, fit_treatments

OVERLAY = Treatment("overlay", "preservation", 600, when={"deck": (4, 6)}, raises={"deck": 1})
NEW_DECK = Treatment("new deck", "rehabilitation", 2000, sets={"deck": 9})
TREATMENTS = (OVERLAY, NEW_DECK)


def fitted(record, count=60, action=None, seed=0):
    """Each structure has this record, and a project in 2001 at $200,000 and $1,000 per m²."""
    random, years = fresh_random(seed), len(record.split())
    area = random.lognormal(6, 1, count)
    cost = (200_000 + 1000 * area) * random.gamma(9, 1 / 9, count)
    history, work = typed(*[record] * count, area_m2=np.repeat(area, years)), WorkDone()
    if action:
        work = WorkDone(
            id=history.id[::years], year=[2001] * count, action=[action] * count, cost=cost
        )
    elif action is None:
        history = replace(
            history, project_cost=np.where(history.year == 2001, np.repeat(cost, years), np.nan)
        )
    return fit_treatments(_joined(history, work)[1], TREATMENTS, seed)


def test_the_cost_line_is_the_gamma_regression():
    random = fresh_random()
    area = random.lognormal(6, 1, 50)
    cost = (2e5 + 1e3 * area) * random.gamma(4, 0.25, 50)

    def deviance(logs):
        mean = np.exp(logs[0]) + np.exp(logs[1]) * area
        return np.sum(cost / mean + np.log(mean))

    best = np.exp(minimize(deviance, [12, 7], method="Nelder-Mead").x)
    assert np.ravel(cost_line(cost[None], area[None])) == pytest.approx(best, rel=1e-3)
    assert np.ravel(cost_line(area[None] ** 1.5, area[None]))[0] == 0


def test_cost_intervals_cover_the_truth():
    fits = [fitted("5 5 7", 40, "overlay", seed)[0]["overlay"] for seed in range(15)]
    pairs = [pair for fit in fits for pair in ((fit.fixed_cost, 200_000), (fit.cost, 1000))]
    assert_covering([own.interval[0] <= true <= own.interval[1] for own, true in pairs], 0.9)
    costs = [fit.cost for fit in fits]  # and they are no wider than the estimates' own scatter
    errors = log_errors([own.interval for own in costs], 1.645)
    assert_near(
        np.log(errors.mean() / np.log([own.value for own in costs]).std(ddof=1)), 0, 28**-0.5
    )


@pytest.mark.parametrize("record", ["566 566 766 766", "566 766 766 666", "566 566 566 766"])
def test_named_work_corrects_its_treatment(record):
    fits, (overlay, new_deck), fates = fitted(record, action=" Overlay")
    assert (overlay.raises, overlay.sets, overlay.when) == ({"deck": 2}, {}, OVERLAY.when)
    assert overlay.cost == fits["overlay"].cost.value
    assert_near(
        np.log(overlay.cost), np.log(1000), log_errors(fits["overlay"].cost.interval, 1.645)
    )
    assert "60 projects" in overlay.source
    assert (new_deck, fates["named"]) == (NEW_DECK, 60)
    assert "cannot speak" in fits["new deck"].verdict


def test_work_that_lifts_nothing_keeps_its_effect_and_says_so():
    fits, (overlay, _), _ = fitted("566 566 566", action="overlay")
    assert overlay.raises == OVERLAY.raises
    assert "gained no rating" in fits["overlay"].verdict


def test_unnamed_unknown_and_few_projects_change_nothing():
    fits, treatments, fates = fitted("466 466 866")
    assert (treatments, fates["kind_guessed"]) == (TREATMENTS, 60)
    assert fits["new deck"].after["deck"].value == 8
    assert fitted("566 566 666")[2]["like_no_treatment"] == 60
    fits, treatments, _ = fitted("566 566 766", action="patching")
    assert (treatments, fits["patching"].rise["deck"].value) == (TREATMENTS, 2)
    assert fitted("566 566 766", 5, "overlay")[1] == TREATMENTS


def test_a_rise_with_no_project_is_not_a_treatment():
    fits, treatments, fates = fitted("466 466 966", action="")
    assert (treatments, sum(fates.values()), fits["new deck"].projects) == (TREATMENTS, 0, 0)


def test_work_on_other_structures_is_refused():
    with pytest.raises(InputError, match="0% of the ids match"):
        _joined(typed("7 6"), WorkDone(id=["other"], year=[2000], action=["overlay"]))
