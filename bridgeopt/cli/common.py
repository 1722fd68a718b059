"""Options, progress bars and output shared by the commands."""

import json
import re
import shutil
import sys
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from bridgeopt.common.parallel import Progress, no_progress

if TYPE_CHECKING:
    import polars as pl

    from bridgeopt.model.budget import YearlyBudget
    from bridgeopt.model.config import Config
    from bridgeopt.model.inventory.source import Source


InventoryFiles = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[FILE]...", help="Inventories. None: a synthetic example."),
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
ConfigOption = Annotated[
    Path | None, typer.Option("--config", metavar="FILE.toml", help="Costs, models and options.")
]
OutFolder = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Write results here.")]
SeedOption = Annotated[int, typer.Option("--seed", min=0, help="Seed of the simulations.")]
JobsOption = Annotated[
    int | None, typer.Option("--jobs", min=1, help="Threads to use.", show_default="all cores")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
]
SkipBadRows = Annotated[
    bool, typer.Option("--skip-bad-rows", help="Read a badly damaged file without its bad rows.")
]
WhereOption = Annotated[
    list[str] | None,
    typer.Option(
        "--where",
        metavar="COLUMN=VALUE",
        help="Keep only these rows: owner=state, owner!=state, traffic>=1000 or age_years=20..60. "
        "Repeat it; one column twice with = means either.",
    ),
]
HistoryOption = Annotated[
    list[Path] | None,
    typer.Option("--history", metavar="FILE...", help="Earlier ratings, as `fit` reads them."),
]
UnitsOption = Annotated[
    str | None, typer.Option(metavar="us|metric", help="Areas in ft² or m², for people.")
]
WorkDoneFiles = Annotated[
    list[Path] | None,
    typer.Option("--work-done", metavar="FILE", help="Past work: id, year and action. Repeatable."),
]
CommitmentsOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--commitments",
        metavar="FILE",
        help="Projects decided or forbidden, or last year's work plan. Repeatable.",
    ),
]


class Command(TyperCommand):
    """Refuses an option that takes one value and is given two, of which one would be lost.

    It also lets `--history` take every argument up to the next option, as a shell's `*` gives them.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spread: list[str] = []
        option = ""
        for argument in args:
            if argument.startswith("-") and option != "--":
                option = argument.partition("=")[0]
            elif option == "--history" and spread[-1] != option:
                spread.append(option)
            spread.append(argument)
        for parameter, count in Counter(self.make_parser(ctx).parse_args([*spread])[2]).items():
            if count > 1 and not (parameter.multiple or getattr(parameter, "is_flag", False)):
                ctx.fail(f"{parameter.opts[0]} takes one value, but is given {count} times.")
        return super().parse_args(ctx, spread)


def parse_where(conditions: Sequence[str] | None) -> dict[str, Any]:
    from bridgeopt.model import selection

    return selection.parse_where(conditions)


def read_config(path: Path | None, skip_bad_rows: bool = False) -> "Config":
    from dataclasses import replace

    from bridgeopt.model.config import Config

    config = Config()
    if path is not None:
        from bridgeopt.readers.config import load_config

        config = load_config(path)
    if skip_bad_rows:
        config = replace(config, input=replace(config.input, skip_bad_rows=True))
    return config


def yearly_budgets(text: str) -> "list[YearlyBudget]":
    """A file, one amount, or amounts with suffixes such as `60M,90M`."""
    from bridgeopt.common.money import parse_money

    if Path(text[:255]).is_file() or re.search(r"[/\\]|\.[a-z]{3,4}$", text, re.IGNORECASE):
        from bridgeopt.readers.money.budget import read_budget

        return [read_budget(text, note=warn)]
    return [parse_money(amount) for amount in re.split(r"(?<=[a-zA-Z]),|;", text)]


def printable(text: object) -> str:
    """Users' text without the control characters that would drive a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in str(text))


def say(text: str = "") -> None:
    print(printable(text))


def warn(text: str) -> None:
    print(printable(f"Note: {text}"), file=sys.stderr)


def warn_of_funds(config: "Config") -> None:
    from bridgeopt.model.budget import describe_budget

    for fund in config.funds:
        warn(f"The fund '{fund.name}' was read as {describe_budget(fund.budget)}.")


def warn_all(source: "Source", remarks: tuple[str, ...]) -> None:
    """What was assumed, skipped and set aside in reading, and then the result's own remarks."""
    from bridgeopt.readers.inventory.reasons import EARLIER_YEAR

    for assumption in source.assumptions:
        warn(assumption)
    for what, notes in (
        ("skipped", source.skipped),
        ("kept with a value unknown", source.repaired),
    ):
        counts = [f"{why}: {n:,}" for why, n in notes.counts().items() if why != EARLIER_YEAR]
        if counts:
            warn(f"Records {what} ({', '.join(counts)}). `bridgeopt inspect` lists them.")
    for remark in remarks:
        warn(remark)


def print_json(summary: Mapping[str, Any]) -> None:
    print(json.dumps(summary, indent=2, allow_nan=False))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """The first column is aligned left and the others right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    Console(markup=False, highlight=False, emoji=False).print(table)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """One bar for each stage, on standard error, when that is a terminal."""
    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich.console import Console
    from rich.progress import Progress as Bars

    with Bars(console=Console(stderr=True), transient=True, redirect_stdout=False) as bars:
        stages: dict[str, Any] = {}

        def update(stage: str, done: int, total: int) -> None:
            if stage not in stages:
                stages[stage] = bars.add_task(stage)
            bars.update(stages[stage], completed=done, total=total)

        yield update


def paragraph(*lines: str, is_first: bool = False) -> None:
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    if lines and not is_first:
        say()
    for line in lines:
        say(textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False))


def small_table(table: "pl.DataFrame") -> None:
    from bridgeopt.reports.columns import shown

    if len(table):
        headings, rows = shown(table)
        say()
        print_table([cell.text for cell in headings], [[one.text for one in row] for row in rows])
