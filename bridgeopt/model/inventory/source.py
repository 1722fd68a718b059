"""The account of the files that an inventory was read from."""

from collections import Counter
from dataclasses import dataclass, field, fields

import numpy as np

from bridgeopt.common.arrays import Integers, Texts

EXCLUDED = "excluded by the configuration"
NOT_SELECTED = "not selected"
NBI, INFOBRIDGE, SNBI, NATIVE = "NBI", "InfoBridge", "SNBI", "native table"


@dataclass(frozen=True, eq=False)
class RowNotes:
    """Records that were skipped or repaired: one entry each in equally long columns."""

    file: Texts = field(default_factory=lambda: np.empty(0, object))
    line: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    id: Texts = field(default_factory=lambda: np.empty(0, object))
    reason: Texts = field(default_factory=lambda: np.empty(0, object))
    detail: Texts = field(default_factory=lambda: np.empty(0, object))

    def __len__(self) -> int:
        return len(self.line)

    def __add__(self, other: "RowNotes") -> "RowNotes":
        names = [column.name for column in fields(self)]
        return RowNotes(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))

    def counts(self) -> dict[str, int]:
        return dict(Counter(self.reason.tolist()).most_common())


@dataclass(frozen=True, eq=False)
class Source:
    """Where an inventory came from. Records read equal its decks plus `skipped`.

    `repaired` lists decks that were kept with a value set aside, such as an impossible year.
    `year` is the year that the conditions and ages refer to, where the file shows it.
    `sha256` has the fingerprint of each of `files`, or of its archive; "" for a frame or a pipe.
    """

    files: tuple[str, ...] = ()
    formats: tuple[str, ...] = ()
    skipped: RowNotes = field(default_factory=RowNotes)
    repaired: RowNotes = field(default_factory=RowNotes)
    assumptions: tuple[str, ...] = ()
    year: int | None = None
    synthetic: bool = False
    sha256: tuple[str, ...] = ()
