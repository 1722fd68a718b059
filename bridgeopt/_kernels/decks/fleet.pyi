from typing import Any

from numpy.typing import NDArray

def start(
    samplers: Any,
    variant: NDArray[Any],
    uniforms: NDArray[Any] | None,
    keys: NDArray[Any],
    beta: NDArray[Any],
    last_action: NDArray[Any],
    years_since: NDArray[Any],
    lives: NDArray[Any],
    threads: int,
) -> None: ...
def advance(
    samplers: Any,
    variant: NDArray[Any],
    uniforms: NDArray[Any] | None,
    actions: NDArray[Any],
    lives: NDArray[Any],
    origin: NDArray[Any],
    threads: int,
) -> None: ...
