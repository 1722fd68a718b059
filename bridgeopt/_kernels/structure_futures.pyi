from typing import Any

import numpy as np

DRAWS: int

def list_offers(
    mix: Any, left: np.ndarray, state: np.ndarray, least_return: float, offers: Any
) -> int: ...
def value_changes(
    mix: Any,
    left: np.ndarray,
    priced_cost: np.ndarray,
    state: np.ndarray,
    treated: np.ndarray,
    change: np.ndarray,
) -> None: ...
def deteriorate(
    world: Any, keys: np.ndarray, pace: np.ndarray, state: np.ndarray, expected: np.ndarray
) -> None: ...
def survey(
    lowest: np.ndarray,
    state: np.ndarray,
    group: np.ndarray,
    amounts: np.ndarray,
    rating: np.ndarray,
    totals: np.ndarray,
) -> None: ...
