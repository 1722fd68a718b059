"""Grouping of equal rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]


def distinct(*columns: NDArray[Any]) -> tuple[Integers, Integers]:
    """Each distinct combination's first position, in sorted order, and each position's number."""
    number = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        values = np.nan_to_num(column, nan=-np.inf) if column.dtype.kind == "f" else column
        if values.size and (values != values[0]).any():
            kinds, code = np.unique(values, return_inverse=True)
            if number.max() > 2**62 // len(kinds):
                number = np.unique(number, return_inverse=True)[1]
            number = number * len(kinds) + code
    _, first, number = np.unique(number, return_index=True, return_inverse=True)
    return first, number
