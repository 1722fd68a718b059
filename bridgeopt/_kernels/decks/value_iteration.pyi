from typing import Any

from numpy.typing import NDArray

USES_AVX2: bool

def scratch_size(mdp: Any) -> int: ...
def solve_policy(
    mdp: Any,
    wait_from: NDArray[Any],
    act_from: NDArray[Any],
    scratch: NDArray[Any],
    policy: NDArray[Any],
    choice: NDArray[Any],
    values: NDArray[Any],
) -> None: ...
def solve_priced(decks: Any, out: Any, scratch: NDArray[Any]) -> None: ...
def solve_starts(
    mdp: Any,
    wait_from: NDArray[Any],
    act_from: NDArray[Any],
    first_start: NDArray[Any],
    rows: NDArray[Any],
    bins: NDArray[Any],
    scratch: NDArray[Any],
    values: NDArray[Any],
) -> None: ...
