"""CSV and JSON output in which users' text stays text."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

if TYPE_CHECKING:
    import polars as pl

FORMULA_START = r"^('*[=+\-@\t\r])"
"""Text that a spreadsheet would run gets one leading apostrophe, which our readers take off."""


def as_frame(columns: Mapping[str, Any]) -> "pl.DataFrame":
    """A Polars frame from arrays or lists. NaN becomes an empty cell."""
    import polars as pl

    def series(name: str, values: Any) -> pl.Series:
        if isinstance(values, np.ndarray) and values.dtype == object:
            return pl.Series(name, values.tolist(), dtype=pl.String)
        if isinstance(values, np.ndarray):
            return pl.Series(name, values, nan_to_null=True)
        column = pl.Series(name, values)
        return column.fill_nan(None) if column.dtype.is_float() else column

    return pl.DataFrame([series(name, values) for name, values in columns.items()])


def write_csv(path: Path, table: "Mapping[str, Any] | pl.DataFrame") -> None:
    import polars as pl

    frame = table if isinstance(table, pl.DataFrame) else as_frame(table)
    guarded = frame.with_columns(_guarded(text) for text in frame if text.dtype == pl.String)
    with path.open("wb") as file:
        guarded.write_csv(file)


def _guarded(text: "pl.Series") -> "pl.Series":
    """Comparing is much quicker than replacing, and most columns need nothing."""
    may_start_with_sign = (text < "0") | ((text > ":") & (text < "A"))
    if text.filter(may_start_with_sign).str.contains(FORMULA_START).any():
        text = text.str.replace(FORMULA_START, "'${1}")
    is_blank = text == ""
    return text.set(is_blank, None) if is_blank.any() else text


def write_json(path: Path, summary: Mapping[str, Any]) -> None:
    path.write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def band_columns(name: str, values: np.ndarray) -> dict[str, Any]:
    return dict(zip((name, f"{name}_p05", f"{name}_p95"), values, strict=True))
