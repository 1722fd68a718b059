"""What every format is turned into first: headings, and cells of text."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bridgeopt.model.selection import heading_key as heading_key

HEADER_SEARCH_ROWS = 100
Integers = NDArray[np.int64]


@dataclass(frozen=True)
class BrokenRow:
    """A row whose cells cannot be matched to the headings. `cells` are its first few."""

    line: int
    reason: str
    detail: str
    cells: Sequence[str] = ()


@dataclass(frozen=True)
class Table:
    """The rows of one file. `load` gives the columns at some positions, as text or null.

    Row i stands at `lines[i]`, counted in `line_word`s from 1. Empty and `broken` rows are left
    out. `separator` is None where the format has numbers of its own, as a workbook does.
    """

    name: str
    kind: str
    headings: Sequence[str]
    lines: Integers
    load: Callable[[Sequence[int]], list[pl.Series]]
    line_word: str = "line"
    separator: str | None = None
    broken: Sequence[BrokenRow] = ()
    assumptions: list[str] = field(default_factory=list)

    def cells(self, positions: Mapping[str, int]) -> dict[str, pl.Series]:
        """Trimmed columns by the caller's names, each series named by its heading."""
        distinct = sorted(set(positions.values()))
        loaded = pl.DataFrame(
            [cells.alias(str(at)) for at, cells in zip(distinct, self.load(distinct), strict=True)]
        ).select(pl.all().str.strip_chars())
        return {name: loaded[str(at)].alias(self.headings[at]) for name, at in positions.items()}

    def where(self, line: int) -> str:
        return f"{self.name}, {self.line_word} {line}"


@dataclass(frozen=True)
class Vocabulary:
    """The headings that a reader uses, by which its header is found.

    `implied` are the headings of a table that starts with numbers and has no header.
    """

    knows: Callable[[str], bool]
    implied: tuple[str, ...] = ()

    def score(self, cells: Sequence[str]) -> int:
        return sum(self.knows(cell) for cell in set(cells) if 0 < len(cell) < 200)

    def find_header(self, rows: Sequence[Sequence[str]]) -> int:
        """The row with most known headings, else the first of the fullest."""
        scores = [self.score(row) for row in rows]
        filled = [sum(map(bool, row)) for row in rows]
        if max(scores) >= 2:
            return scores.index(max(scores))
        ranks = [(count > 1, scores[row], min(count, 3)) for row, count in enumerate(filled)]
        return ranks.index(max(ranks))

    def is_data(self, row: Sequence[str]) -> bool:
        """Whether the best candidate for the header is the first row of a table without one."""
        return bool(self.implied) and not self.score(row) and bool(re.match(r"(FY ?)?\d", row[0]))


def mistyped(heading: str, names: Sequence[str]) -> str | None:
    """The name that an unknown heading looks like a slip for."""
    key, by_key = heading_key(heading)[:100], {heading_key(name): name for name in names}
    near = get_close_matches(key, by_key, n=1, cutoff=0.8)
    near += [other for other in by_key if len(key) > 3 and sorted(other) == sorted(key)]
    return by_key[near[0]] if near and key != "height" else None


def shown(cell: object) -> str:
    """A cell as quoted in a message."""
    text = str(cell)
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def rows_above(count: int, word: str) -> list[str]:
    return [f"Text above the header was ignored ({count} {word}{'s' * (count > 1)})."][:count]
