"""What every format is turned into first: headings, and cells of text."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from os.path import commonprefix

import polars as pl

from bridgeopt.common.arrays import Integers
from bridgeopt.model.selection import heading_key

HEADER_SEARCH_ROWS = 100
ELEMENT_DATA = (
    "these are element data (quantities by condition state), which hold no component ratings or "
    "areas. Bring the state's National Bridge Inventory file, such as AZ22.txt, or its SNBI file."
)
_WORDS_IN_THEIR_OWN_RIGHT = (
    "country",
    "count",
    "stage",
    "slate",
    "stat",
    "coast",
    "post",
    "found",
    "ration",
    "dock",
)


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
    `titles` are the text above the header. `sha256` is that of the file on disk that held it.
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
    titles: Sequence[str] = ()
    sha256: str = ""
    _loaded: dict[int, pl.Series] = field(default_factory=dict, init=False)

    def cells(self, positions: Mapping[str, int]) -> dict[str, pl.Series]:
        """Trimmed columns by the caller's names, each series named by its heading."""
        new = sorted(set(positions.values()) - self._loaded.keys())
        if new:
            loaded = (cells.alias(str(at)) for at, cells in zip(new, self.load(new), strict=True))
            trimmed = pl.DataFrame(list(loaded)).select(pl.all().str.strip_chars())
            self._loaded.update(zip(new, trimmed, strict=True))
        return {name: self._loaded[at].alias(self.headings[at]) for name, at in positions.items()}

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
        return (
            bool(self.implied)
            and not self.score(row)
            and bool(re.match(r"(?i)(?:[sf]?fy\W?)?\d", row[0]))
        )


def mistyped(heading: str, names: Sequence[str]) -> str | None:
    """The name from which an unknown heading differs by one slip of the fingers."""
    key = heading_key(heading)
    if key in _WORDS_IN_THEIR_OWN_RIGHT:
        return None
    return next((name for name in names if _is_one_slip(key, heading_key(name))), None)


def _is_one_slip(typed: str, name: str) -> bool:
    """A letter added, dropped or changed, or two swapped. In a long name, two letters."""
    if len(name) < 4 or typed == name or abs(len(typed) - len(name)) > 2:
        return False
    start = len(commonprefix([typed, name]))
    end = len(commonprefix([typed[start:][::-1], name[start:][::-1]]))
    wrong, right = typed[start : len(typed) - end], name[start : len(name) - end]
    if len(wrong) > 1 and sorted(wrong) == sorted(right):
        return True
    # Another first letter makes another word: height, not weight.
    is_other_word = start == 0 and wrong and right
    return not is_other_word and max(len(wrong), len(right)) <= 1 + (len(name) >= 10)


def listed(headings: Sequence[str]) -> str:
    named = [shown(heading) for heading in headings if heading]
    return ", ".join(named[:12]) + (f" and {len(named) - 12} more" if len(named) > 12 else "")


def shown(cell: object) -> str:
    """A cell as quoted in a message."""
    text = str(cell)
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def rows_above(count: int, word: str) -> list[str]:
    return [f"Text above the header was ignored ({count} {word}{'s' * (count > 1)})."][:count]
