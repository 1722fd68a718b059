"""The margins of statistical tests. Set BRIDGEOPT_TEST_SEED to run them on other random numbers."""

import os

import numpy as np

SEED = 1000 * int(os.environ.get("BRIDGEOPT_TEST_SEED", "0"))
ERRORS = 4.0  # standard errors; chance alone passes this once in 16,000 comparisons


def fresh_random(seed=0):
    return np.random.default_rng(SEED + seed)


def assert_near(found, true, error, allowed=0.0):
    """Within ERRORS standard errors, and what is `allowed` for a known approximation."""
    miss, margin = np.abs(np.subtract(found, true)), ERRORS * np.asarray(error) + allowed
    assert np.all(miss <= margin), f"{found} is not {true}: {np.max(miss / margin):.2f} margins off"


def assert_frequencies(chances, seen, count, allowed=0.0):
    """`seen` are shares of `count` draws. A few stray ones are allowed where the chance is tiny."""
    assert_near(
        chances, seen, np.sqrt(np.abs(chances * (1 - chances)) / count) + 1 / count, allowed
    )


def assert_covering(is_covered, level):
    """As if the intervals were independent."""
    assert_near(np.mean(is_covered), level, np.sqrt(level * (1 - level) / np.size(is_covered)))


def log_errors(intervals, reach):
    """The standard errors of the logarithms, from intervals that span `reach` of them each way."""
    return np.ptp(np.log(intervals), axis=-1) / (2 * reach)
