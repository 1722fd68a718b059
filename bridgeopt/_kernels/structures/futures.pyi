from typing import Any

import numpy as np

DRAWS: int

class Index:
    def __init__(self, mix: Any) -> None: ...
    def list_offers(
        self,
        gains: np.ndarray,
        ready_gains: np.ndarray | None,
        price: np.ndarray,
        factor: float,
        starts_at_once: bool,
        state: np.ndarray,
        memory: np.ndarray,
        level: np.ndarray | None,
        least_return: float,
        offers: Any,
    ) -> int: ...
    def list_losses(
        self,
        gains: np.ndarray,
        ready_gains: np.ndarray | None,
        barred: np.ndarray,
        state: np.ndarray,
        memory: np.ndarray,
        level: np.ndarray,
        ordered: np.ndarray,
        wait: np.ndarray,
        loss: np.ndarray,
    ) -> None: ...

def deteriorate(
    world: Any,
    chances: Any,
    keys: np.ndarray,
    first_level: np.ndarray,
    level: np.ndarray,
    state: np.ndarray,
    memory: np.ndarray,
    expected: np.ndarray | None,
) -> None: ...
def survey(
    lowest: np.ndarray,
    state: np.ndarray,
    group: np.ndarray,
    amounts: np.ndarray,
    rating: np.ndarray,
    totals: np.ndarray,
) -> None: ...
