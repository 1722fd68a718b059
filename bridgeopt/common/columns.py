"""What the tables of decks, structures and past work share: checked, read-only columns."""

from collections.abc import Iterable, Mapping
from dataclasses import field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from bridgeopt.common.arrays import Mask, Texts
from bridgeopt.common.errors import InputError, require


class Columns:
    """The checks of a frozen dataclass whose fields are columns as long as its `id`."""

    id: Texts
    _row_word: ClassVar[str]

    def __len__(self) -> int:
        return len(self.id)

    def _freeze(self, names: Iterable[str], kind: type) -> None:
        for name in names:
            object.__setattr__(self, name, self._column(name, getattr(self, name), kind))

    def _column(self, name: str, values: Any, kind: type) -> NDArray[Any]:
        """A read-only copy as `str`, `float` or `bool`. None is unknown throughout."""
        column: NDArray[Any]
        if kind is str:
            column = np.full(len(self), "", object) if values is None else np.array(values)
            if column.dtype != object:
                column = column.astype(str).astype(object)
        else:
            try:
                column = np.full(len(self), np.nan) if values is None else np.array(values, float)
            except (TypeError, ValueError) as error:
                expected = "numbers" if kind is float else "true or false"
                raise InputError(f"{name} must hold {expected}: {error}") from error
            column = column > 0 if kind is bool else column
        require(
            column.shape == (len(self),),
            f"{name} must have one value for each of {len(self):,} {self._row_word}s",
        )
        column.flags.writeable = False
        return column

    def _check_numbers(
        self, ranges: Mapping[str, tuple[float, float]], whole: Iterable[str]
    ) -> None:
        self._freeze(ranges, float)
        for name, (lowest, highest) in ranges.items():
            values = getattr(self, name)
            outside = (values < lowest) | (values > highest)
            self._refuse(outside, name, f"must be between {lowest:g} and {highest:g}")
        for name in whole:
            values = getattr(self, name)
            self._refuse(values > np.floor(values), name, "must be a whole number")

    def _refuse(self, is_wrong: Mask, column: str, cause: str) -> None:
        if is_wrong.any():
            index = int(is_wrong.argmax())
            value = getattr(self, column)[index]
            raise InputError(
                f"{self._row_word} '{self.id[index]}': {column} {cause}, but is {value:g}"
            )


def unknown() -> Any:
    return field(default=None)
