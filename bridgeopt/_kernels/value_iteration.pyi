from typing import Any

from numpy.typing import NDArray

HAS_OPENMP: bool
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
def solve_priced(
    mdp: Any,
    price: NDArray[Any],
    penalty: NDArray[Any],
    fixed_year: int,
    fixed_action: int,
    only_waits: bool,
    start: NDArray[Any] | None,
    scratch: NDArray[Any],
    policy: NDArray[Any],
    choice: NDArray[Any],
    values: NDArray[Any],
    wait_values: NDArray[Any] | None,
    entry_values: NDArray[Any] | None,
    agency: NDArray[Any],
    user: NDArray[Any],
    acting: NDArray[Any],
) -> None: ...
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
