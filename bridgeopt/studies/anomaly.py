"""Why the dissertation's 4d model cost more than its 3d model (section 4.3.5)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from bridgeopt.common.errors import check_number, check_seed, check_whole
from bridgeopt.decks.facility.evaluation import MAX_TRIALS, evaluate_policy, trace_policy
from bridgeopt.decks.facility.policy import Policy
from bridgeopt.decks.facility.solving import build_mdp
from bridgeopt.model.deck.defaults import reference_deck
from bridgeopt.studies.comparison import check_thresholds
from bridgeopt.studies.literal import GRID, Reading, count_moves, literal_policy

MAX_PATHS = 100_000
_TRACED_DECKS = 4000
_MODELS = ("3d", "4d")
_READINGS = {
    "literal": Reading(),
    "maintain after a breach": Reading(rescue="maintenance"),
    "unseen states barred": Reading(unseen="barred"),
    "unseen states fall": Reading(unseen="falls"),
    "lift, then the row for τ = 0": Reading(lift="two moves"),
    "τ up to 75": Reading(years=75),
}


@dataclass(frozen=True)
class AnomalyTrial:
    """The 3d and 4d policies of one variant on the same decks. Money is in dollars.

    Attributes
    ----------
    variant, threshold
        What was tried.
    cost_3d, cost_4d, difference_error
        The mean simulated costs, and the standard error of their difference.
    predicted_4d
        The 4d solver's own figure.
    breach_3d, breach_4d
        The shares of decks that fell through the threshold.
    replacements_4d
        The mean number for each deck.
    position_3d, position_4d
        How high in its bin a deck stands when maintained, on average. The counts assume 0.5.
    """

    variant: str
    threshold: float
    cost_3d: float
    cost_4d: float
    difference_error: float
    predicted_4d: float
    breach_3d: float
    breach_4d: float
    replacements_4d: float
    position_3d: float
    position_4d: float


def investigate_anomaly(
    thresholds: Sequence[float] = (3.0, 4.0, 5.0, 6.0),
    *,
    paths: int = 100_000,
    trials: int = 100_000,
    seed: int = 0,
    jobs: int | None = None,
) -> tuple[AnomalyTrial, ...]:
    """The printed algorithm, its variants with one change each, and ours, on the reference deck.

    Parameters
    ----------
    thresholds
        Each variant is solved at each, on bins of width 1.
    paths
        So many are counted for each action and origin.
    trials
        The number of new decks that all policies are applied to.
    seed
        Fixes the random numbers.
    jobs
        Threads: by default one for each core. The result does not depend on it.
    """
    check_thresholds(thresholds)
    for threshold in thresholds:
        check_number("a threshold", threshold, 2, 8)
    check_whole("paths", paths, 100, MAX_PATHS)
    check_whole("trials", trials, 2, MAX_TRIALS)
    check_seed(seed)
    deck = reference_deck()
    counts = count_moves(deck, paths, deck.horizon_years, seed)
    more = count_moves(deck, 10 * paths, Reading.years, seed)
    solvers: dict[str, Callable[[float, str], Policy]] = {
        name: partial(literal_policy, deck, counts=counts, reading=reading)
        for name, reading in _READINGS.items()
    }
    solvers["ten times the paths"] = partial(literal_policy, deck, counts=more, reading=Reading())
    ours = {model: build_mdp(deck, model, GRID.step, jobs=jobs) for model in _MODELS}
    solvers["bridgeopt"] = lambda threshold, model: ours[model].solve(threshold)
    return tuple(
        _trial(name, [solve(float(threshold), model) for model in _MODELS], trials, seed, jobs)
        for name, solve in solvers.items()
        for threshold in thresholds
    )


def _trial(
    variant: str, policies: list[Policy], trials: int, seed: int, jobs: int | None
) -> AnomalyTrial:
    three, four = (evaluate_policy(policy, trials, seed=seed, jobs=jobs) for policy in policies)
    positions = [_position(policy, min(trials, _TRACED_DECKS), seed) for policy in policies]
    return AnomalyTrial(
        variant=variant,
        threshold=policies[1].threshold,
        cost_3d=three.mean_cost,
        cost_4d=four.mean_cost,
        difference_error=float(np.std(four.costs - three.costs, ddof=1)) / math.sqrt(trials),
        predicted_4d=policies[1].expected_cost,
        breach_3d=three.breach_probability,
        breach_4d=four.breach_probability,
        replacements_4d=float(four.action_rates[:, -1].sum()),
        position_3d=positions[0],
        position_4d=positions[1],
    )


def _position(policy: Policy, decks: int, seed: int) -> float:
    trace = trace_policy(policy, decks, seed=seed)
    heights = trace.beta[:, :-1][trace.actions == 1] % GRID.step
    return float(heights.sum() / max(len(heights), 1))
