from typing import Any

from numpy.typing import NDArray

def to_bins(
    grid: Any, beta: NDArray[Any], previous: NDArray[Any], bins: NDArray[Any], threads: int
) -> None: ...
def to_rows(
    space: Any,
    last_action: NDArray[Any],
    usage: NDArray[Any],
    years_since: NDArray[Any],
    origin: NDArray[Any],
    rows: NDArray[Any],
    threads: int,
) -> None: ...
def count_drops(
    grid: Any, paths: NDArray[Any], weights: NDArray[Any], counts: NDArray[Any], threads: int
) -> None: ...
