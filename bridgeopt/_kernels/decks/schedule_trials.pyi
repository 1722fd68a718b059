from typing import Any

from numpy.typing import NDArray

def simulate(
    samplers: Any,
    limits: NDArray[Any],
    last_action: int,
    years_since: float,
    keys: NDArray[Any],
    uniforms: NDArray[Any],
    weights: NDArray[Any],
    beta: NDArray[Any],
    inspects: NDArray[Any],
    triggers: NDArray[Any],
    work: NDArray[Any],
    blocked_years: NDArray[Any],
    first_curve: NDArray[Any],
    first_knot: NDArray[Any],
    knots: NDArray[Any],
    hazards: NDArray[Any],
    lowest_beta: float,
    cells_per_beta: float,
    usage: NDArray[Any],
    failure: NDArray[Any],
    threads: int,
) -> None: ...
