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
    def terminal_values(self, year: int, values: NDArray[Any]) -> None: ...
