"""From a deck to its Markov decision process and its policy, by either estimator."""

from typing import Literal

import numpy as np

from bridgeopt.common.errors import (
    InputError,
    check_number,
    check_seed,
    check_whole,
    require,
    suggestion,
)
from bridgeopt.common.parallel import thread_count
from bridgeopt.decks.facility.extremes import NO_OVERRIDES
from bridgeopt.decks.facility.mdp import FacilityMDP, choose_grid, state_space, variants_mdp
from bridgeopt.decks.facility.paths import ModelPaths, PathGenerator, Paths, UserPaths
from bridgeopt.decks.facility.policy import Policy
from bridgeopt.decks.facility.refinement import RefinedMDP
from bridgeopt.decks.facility.transitions import counted_transitions
from bridgeopt.decks.sampling import deck_samplers
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.ratings import RatingScale

Estimator = Literal["fast", "counting"]
ESTIMATORS = ("fast", "counting")
MAX_COUNTING_TRIALS = 1_000_000


def build_mdp(
    deck: Deck,
    model: str = "3d",
    step: float = 0.1,
    *,
    estimator: Estimator | None = None,
    paths: PathGenerator | None = None,
    trials: int = 10_000,
    ratings: RatingScale | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> FacilityMDP:
    """Estimate a deck's transitions between bins of β.

    Parameters
    ----------
    deck
        Its deterioration, actions and horizon.
    model
        "1d" has the bin alone as its state. "3d" adds the last action and the years since, and "4d"
        the bin before that action.
    step
        The width of a bin.
    estimator
        The default, "fast", integrates over the parameters and does not depend on `seed`. Its 4d
        model is checked at each threshold on fixed training decks, to be no dearer than 3d.
        "counting" is the dissertation's Monte Carlo method.
    paths
        A generator of your own paths of β. It implies "counting".
    trials
        The paths that are counted for each action and origin.
    ratings
        With a rating scale, the bins are its ten ratings and `step` is not used.
    seed
        Fixes the random numbers.
    jobs
        Threads: by default one for each core. The result does not depend on it.
    """
    require(isinstance(deck, Deck), f"deck must be a Deck, not {type(deck).__name__}")
    name = estimator or ("fast" if paths is None else "counting")
    if name not in ESTIMATORS:
        raise InputError(f"unknown estimator '{name}'. {suggestion(name, ESTIMATORS)}")
    grid = choose_grid(deck, model, step, ratings)
    if name == "fast":
        require(paths is None, "a path generator needs the counting estimator")
        first = variants_mdp(deck, model, grid, NO_OVERRIDES)
        if model != "4d" or grid.split:
            return first
        plain = variants_mdp(deck, "3d", grid, NO_OVERRIDES)
        return RefinedMDP(deck, first.space, first.transitions, plain, thread_count(jobs))
    check_whole("trials", trials, 1, MAX_COUNTING_TRIALS)
    check_seed(seed)
    rng = np.random.default_rng(seed)
    space = state_space(deck, model, grid, NO_OVERRIDES)
    source: Paths
    if paths is None:
        source = ModelPaths(deck_samplers(deck), grid, trials, rng)
    else:
        source = UserPaths(paths, deck.deterioration.initial_beta.quantile, grid, trials, rng)
    transitions = counted_transitions(deck, space, NO_OVERRIDES, source, thread_count(jobs))
    return FacilityMDP(deck, space, transitions)


def solve_facility(
    deck: Deck,
    threshold: float = 4.0,
    model: str = "3d",
    step: float = 0.1,
    *,
    estimator: Estimator | None = None,
    paths: PathGenerator | None = None,
    trials: int = 10_000,
    ratings: RatingScale | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Policy:
    """The cheapest policy that keeps a deck's β at or above a threshold.

    Parameters
    ----------
    deck
        Such as `reference_deck()`.
    threshold
        The lowest β that is allowed.
    model, step, estimator, paths, trials, ratings, seed, jobs
        As for `build_mdp`.

    Examples
    --------
    >>> from bridgeopt import reference_deck
    >>> policy = solve_facility(reference_deck(), threshold=4.0)
    >>> policy.action(year=10, beta=4.1, last_action=0, years_since=25)  # 1 is maintenance
    1
    """
    check_number("threshold", threshold)
    return build_mdp(
        deck,
        model,
        step,
        estimator=estimator,
        paths=paths,
        trials=trials,
        ratings=ratings,
        seed=seed,
        jobs=jobs,
    ).solve(threshold)
