from typing import Any

from numpy.typing import NDArray

def study(
    mdp: Any,
    setting: Any,
    wait_from: NDArray[Any],
    act_from: NDArray[Any],
    thresholds: NDArray[Any],
    jobs: NDArray[Any],
    starts: NDArray[Any],
    bins: NDArray[Any],
    salts: NDArray[Any],
    keys: NDArray[Any],
    short_keys: NDArray[Any],
    scratch: NDArray[Any],
    policies: NDArray[Any],
    choices: NDArray[Any],
    waiting: NDArray[Any],
    agency: NDArray[Any],
    user: NDArray[Any],
    acting: NDArray[Any],
    costs: NDArray[Any],
    crossed: NDArray[Any],
    tallies: NDArray[Any],
    short_tallies: NDArray[Any],
) -> None: ...
