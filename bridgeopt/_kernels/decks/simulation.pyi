from typing import Any

from numpy.typing import NDArray

def simulate(
    setting: Any,
    policy: NDArray[Any],
    threshold: float,
    start: Any,
    keys: NDArray[Any],
    block_size: int,
    costs: NDArray[Any],
    outcomes: NDArray[Any],
    tallies: NDArray[Any],
    threads: int,
) -> None: ...
