from typing import Any

from numpy.typing import NDArray

def scratch_words(decks: int, actions: int, years: int) -> int: ...
def value_actions(
    space: Any,
    wait_values: NDArray[Any],
    entry_values: NDArray[Any],
    year: int,
    classes: NDArray[Any],
    share: NDArray[Any],
    rows: NDArray[Any],
    bins: NDArray[Any],
    area: NDArray[Any],
    gains: NDArray[Any],
    best_gains: NDArray[Any],
) -> None: ...
def allocate(
    gains: NDArray[Any],
    payments: NDArray[Any],
    spans: NDArray[Any],
    ranks: NDArray[Any] | None,
    refund: float,
    looks_ahead: bool,
    year: int,
    money: NDArray[Any],
    scratch: NDArray[Any],
    chosen: NDArray[Any],
) -> None: ...
def advance_chain(
    mdp: Any,
    year: int,
    keys: NDArray[Any],
    actions: NDArray[Any],
    rows: NDArray[Any],
    bins: NDArray[Any],
) -> None: ...
