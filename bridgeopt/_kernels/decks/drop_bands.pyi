from typing import Any

from numpy.typing import NDArray

SLOW_SHARES: int

def integrate(
    samplers: Any,
    rate_slots: NDArray[Any],
    mode: int,
    step: float,
    phase_nodes: NDArray[Any],
    phase_weights: NDArray[Any],
    shares: NDArray[Any],
    bands: NDArray[Any],
) -> None: ...
