from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

class Tables:
    def __init__(self, pools: Sequence[Any], mixes: NDArray[Any]) -> None: ...
    def offers(
        self,
        year: int,
        rows: NDArray[Any],
        bins: NDArray[Any],
        least_return: float,
        out: Any,
    ) -> int: ...
    def values(
        self,
        year: int,
        rows: NDArray[Any],
        bins: NDArray[Any],
        actions: NDArray[Any],
        after_weight: float,
        best_weight: float,
        out: NDArray[Any],
    ) -> None: ...
