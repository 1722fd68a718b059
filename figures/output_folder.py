"""One run of the script: its settings, and the files and claims that it gathers."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

from matplotlib.figure import Figure

from bridgeopt.reports.style import new_figure

Rows = Sequence[Mapping[str, Any]]
Size = TypeVar("Size")

TOLERANCE = 0.15  # of a published figure
BETA = "Reliability index β"
THRESHOLD = "Threshold of reliability index β"
MEAN_COST = "Mean discounted cost ($/m²)"


@dataclass(eq=False)
class Run:
    folder: Path
    quick: bool
    seed: int
    claims: list[dict[str, str]] = field(default_factory=list)
    tables: dict[str, str] = field(default_factory=dict)
    figures: list[Path] = field(default_factory=list)

    def size(self, full: Size, quick: Size) -> Size:
        return quick if self.quick else full

    @property
    def trials(self) -> int:
        """Test decks, and counted paths for each action and origin (sections 4.3.3 and 4.3.4)."""
        return self.size(100_000, 2000)

    @contextmanager
    def figure(self, number: str, width: float = 6.4, height: float = 4.0) -> Iterator[Figure]:
        with new_figure(width, height) as figure:
            yield figure
            for kind in self.size(("png", "pdf"), ("png",)):
                image = io.BytesIO()
                figure.savefig(image, format=kind)
                replace_file(self._path(f"figure_{number}", kind), image.getvalue())
        self.figures.append(self._path(f"figure_{number}", "png"))

    def data(self, name: str, rows: Rows) -> None:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(rows[0])
        for row in rows:
            writer.writerow(
                f"{cell:.8g}" if isinstance(cell, float) else cell for cell in row.values()
            )
        replace_file(self._path(name, "csv"), text.getvalue().encode("utf-8"))

    def table(self, name: str, rows: Rows, data: Rows | None = None) -> None:
        """`rows` as Markdown, with the CSV of `data` or else of the rows themselves."""
        lines = [rows[0].keys(), ["---"] * len(rows[0]), *(row.values() for row in rows)]
        self.tables[name] = "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
        replace_file(self._path(name, "md"), self.tables[name].encode("utf-8"))
        self.data(name, data or rows)

    def claim(self, section: str, claim: str, published: str, ours: str, why: str) -> None:
        cells = (section, claim, published, ours, why)
        names = ("Section", "Claim", "Published", "Ours", "Why they differ")
        self.claims.append(dict(zip(names, cells, strict=True)))

    def _path(self, name: str, suffix: str) -> Path:
        return self.folder / f"{name.replace('.', '_')}.{suffix}"


def replace_file(path: Path, content: bytes) -> None:
    """The file is either whole or untouched."""
    scratch = path.with_name(f".{path.name}.writing")
    try:
        scratch.write_bytes(content)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def verdict(*checks: Any, otherwise: str = "", note: str = "") -> str:
    """What the checks say of a claim. `otherwise` explains a difference, if there is one."""
    if all(checks):
        return f"Reproduces. {note}".strip()
    outcome = "Reproduces in part." if any(checks) else "Does not reproduce."
    return " ".join(filter(None, (outcome, otherwise, note)))


def near(ours: float, published: float) -> bool:
    return bool(abs(ours - published) <= TOLERANCE * abs(published))


def rises(values: Sequence[float]) -> bool:
    """Never falls, and ends higher."""
    return all(a <= b for a, b in pairwise(values)) and values[-1] > values[0]


def columns(**named: Any) -> Rows:
    return [dict(zip(named, row, strict=True)) for row in zip(*named.values(), strict=True)]


def series(values: Any, form: str) -> str:
    return " / ".join(format(value, form).replace("-", "−") for value in values)
