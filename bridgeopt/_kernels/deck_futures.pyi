from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

class Decks:
    def __init__(
        self,
        network: Any,
        *,
        keys: NDArray[Any],
        rows: NDArray[Any],
        bins: NDArray[Any],
        flags: NDArray[Any],
        lives: NDArray[Any] | None,
    ) -> None: ...
    def draw_lives(self, starts: NDArray[Any]) -> None: ...
    def live(self, year: int, actions: NDArray[Any], user_cost: NDArray[Any]) -> None: ...
    def survey(self, totals: NDArray[Any]) -> None: ...
    def terminal_values(self, values: NDArray[Any]) -> None: ...

class Tables:
    def __init__(
        self,
        solutions: Sequence[Any],
        eligible: Sequence[NDArray[Any]] | None,
        classes: NDArray[Any],
        share: NDArray[Any],
    ) -> None: ...
    def offers(self, decks: Decks, year: int, least_return: float, out: Any) -> int: ...
    def values(
        self,
        decks: Decks,
        year: int,
        actions: NDArray[Any],
        best: NDArray[Any],
        after: NDArray[Any],
    ) -> None: ...
