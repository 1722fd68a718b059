"""A synthetic inventory: table 3.1's deck, varied within assumed ranges."""

import numpy as np

from bridgeopt.model.checks import check_seed, check_whole
from bridgeopt.model.deterioration import LinearDecline
from bridgeopt.model.inventory import Inventory, Source

EXAMPLE_BRIDGES = 742  # as many as the system of the dissertation's section 5.3.1
MAX_EXAMPLE_BRIDGES = 2_000_000
SYNTHETIC = "This inventory is synthetic: it describes no real bridge."


def example_inventory(bridges: int = EXAMPLE_BRIDGES, *, seed: int = 0) -> Inventory:
    """Decks with measured β, no two alike, each aged under its own parameters."""
    check_whole("bridges", bridges, 1, MAX_EXAMPLE_BRIDGES)
    check_seed(seed)
    draws = iter(np.random.default_rng(seed).random((bridges, 12)).T)

    def between(low: float, high: float) -> np.ndarray:
        return low + (high - low) * next(draws)

    onset_mean, rate_min, rate_max = between(10, 20), between(0.003, 0.02), between(0.12, 0.25)
    age = np.floor(between(0, 55))
    declined = np.maximum(age - onset_mean, 0) * (rate_min + (rate_max - rate_min) * next(draws))
    beta = LinearDecline().initial_beta.quantile(between(0.02, 0.98)) - declined
    # Past upkeep has kept nearly all of the fastest decks in service.
    beta = np.maximum(beta, 3.8 + 2.2 * np.sqrt(next(draws)))
    return Inventory(
        id=np.array([f"SYN-{number:05}" for number in range(1, bridges + 1)], object),
        area_m2=np.exp(between(np.log(150), np.log(4000))).round(1),
        beta=beta.round(3),
        age_years=age,
        onset_mean=onset_mean.round(3),
        onset_sd=(onset_mean * between(0.25, 0.4)).round(3),
        rate_min=rate_min.round(5),
        rate_max=rate_max.round(5),
        cost_factor=between(0.8, 1.25).round(3),
        source=Source(formats=("synthetic example",), synthetic=True),
    )
