"""Array types, taking and grouping of rows, and numbers that are the same on any processor."""

from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bridgeopt.common.errors import check_seed

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Texts = NDArray[np.object_]
Columns = TypeVar("Columns", bound=Any)


def take(columns: Columns, rows: NDArray[Any] | slice) -> Columns:
    """A dataclass of equally long arrays, cut to these rows."""
    arrays = {field.name: getattr(columns, field.name) for field in fields(columns)}
    return replace(columns, **{n: a[rows] for n, a in arrays.items() if isinstance(a, np.ndarray)})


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


def snapped(values: Any, bits: int = 20) -> NDArray[np.float64]:
    """Rounded to so many binary digits.

    The last digit of a power, a logarithm or a matrix product depends on the processor. A search
    that is fed with such numbers can take another path, and end on another list of projects.
    """
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.round(fraction * 2.0**bits), exponent - bits)


def discount_factors(rate: float, years: int) -> NDArray[np.float64]:
    """For years 0 to `years`. Products, unlike powers, are the same on any processor."""
    return np.cumprod([1.0, *[1 / (1 + rate)] * years], dtype=np.float64)


def random_keys(seed: int, stream: int, count: int) -> NDArray[np.uint64]:
    """One key for each deck life. The first n keys do not depend on `count`."""
    check_seed(seed)
    return np.random.PCG64([seed, stream]).random_raw(count)
