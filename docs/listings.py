"""The manual's lists of columns, settings, options and names, made from the code.

A page asks for one with a fenced block, whose body is for those who read the Markdown:

    ```{listing} commands
    `bridgeopt --help` lists the commands.
    ```

As a Sphinx extension, this puts the list in the block's place. It needs no Sphinx to import.
"""

import dataclasses
import inspect
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

import typer

import bridgeopt
from bridgeopt.cli.application import app as command_line
from bridgeopt.common.own_files import OUTPUTS
from bridgeopt.model.input_options import COLUMNS
from bridgeopt.model.plan_options import is_unset
from bridgeopt.model.serialise import to_table
from bridgeopt.readers.headings import NBI_HEADINGS, SNBI_ITEMS, SNBI_REPEATED_ITEMS
from bridgeopt.reports.columns import FAMILIES, column_named
from bridgeopt.reports.toml_text import inline_text

_BLOCK = re.compile(r"^```\{listing\} (\S+)\n.*?^```$", re.MULTILINE | re.DOTALL)
_SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_ENTRY = re.compile(r"^(\w+(?:, \w+)*)(?: :.*)?\n((?: {4}.*\n?)*)", re.MULTILINE)
# A file writes these as values, and not as sections.
_VALUES = ("CostCurve", "Fixed", "Lognormal", "Tabulated", "Uniform", "Weibull")


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    cells = ([" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def _names(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _toml(value: Any) -> str:
    if isinstance(value, list) and len(value) > 9 and value == list(range(len(value))):
        return f"[0, 1, …, {value[-1]}]"
    return inline_text(value)


def introduction(thing: object) -> str:
    """A docstring, up to its first section."""
    return _SECTION.split(inspect.getdoc(thing) or "")[0].strip()


def documented(thing: object, *sections: str) -> dict[tuple[str, ...], str]:
    """The text of each entry in these sections of a NumPy-style docstring, by its names."""
    _, *parts = _SECTION.split(inspect.getdoc(thing) or "")
    return {
        tuple(names.split(", ")): text
        for title, body in zip(parts[::2], parts[1::2], strict=True)
        if title in sections
        for names, text in _ENTRY.findall(body)
    }


def commands() -> str:
    """Each command with its options. One that several commands share is explained once."""
    group: Any = typer.main.get_command(command_line)

    def row(option: Any) -> tuple[str, str]:
        flags = option.opts if option.param_type_name == "option" else []
        usage = " ".join([*flags, option.metavar or ""]).strip()
        default = option.show_default if isinstance(option.show_default, str) else option.default
        has_default = default is not None and default is not False
        return f"`{usage}`", (option.help or "") + f" Default: {default}." * has_default

    own = {name: [row(one) for one in command.params] for name, command in group.commands.items()}
    every = [one for rows in own.values() for one in rows]
    shared = dict.fromkeys(one for one in every if one[0][1] == "-" and every.count(one) > 2)
    parts = ["### Shared options", _table(["Option", "Meaning"], shared)]
    for name, rows in own.items():
        parts += [f"### {name}", group.commands[name].help]
        if taken := [
            usage.strip("`").split()[0] for usage, text in rows if (usage, text) in shared
        ]:
            parts[-1] += f" It takes the shared {_names(taken)}."
        parts.append(_table(["Argument", "Meaning"], (one for one in rows if one not in shared)))
    return "\n\n".join(parts)


def _key(field: str) -> str:
    """A field as a file spells it."""
    return field.rstrip("_").replace("programme", "program")


def _sections(kind: type, path: str = "") -> Iterator[tuple[str, type]]:
    """The header and the class of each section that lies within a section of this `kind`."""

    def within(hint: Any, header: str) -> Iterator[tuple[str, type]]:
        if isinstance(hint, type) and dataclasses.is_dataclass(hint):
            if hint.__name__ not in _VALUES:
                yield header, hint
                yield from _sections(hint, header.strip("[]") + ".")
            return
        forms: dict[Any, str] = {tuple: f"[{header}]", Mapping: f"{header[:-1]}.NAME]"}
        for argument in get_args(hint):
            yield from within(argument, forms.get(get_origin(hint), header))

    for name, hint in get_type_hints(kind).items():
        yield from within(hint, f"[{path}{_key(name)}]")


def _setting(field: dataclasses.Field[Any]) -> str:
    key = _key(field.name)
    if field.default is dataclasses.MISSING:
        return f"`{key}`" + " (required)" * (field.default_factory is dataclasses.MISSING)
    default = None if is_unset(field.default) else field.default
    is_section = dataclasses.is_dataclass(default) and type(default).__name__ not in _VALUES
    if is_section or default in (None, "", ()):
        return f"`{key}`"
    return f"`{key} = {_toml(to_table(default))}`"


def settings() -> str:
    """Every section of a configuration, with its keys and their defaults."""
    headers: dict[type, str] = {bridgeopt.Config: "At the top"}
    for header, kind in _sections(bridgeopt.Config):
        headers.setdefault(kind, f"`{header}`")
    parts = []
    for kind, header in sorted(headers.items(), key=lambda pair: pair[1].strip("`[]")):
        keys = {field.name: _setting(field) for field in dataclasses.fields(kind)}
        rows = [
            (", ".join(keys.pop(name) for name in names), text)
            for names, text in documented(kind, "Parameters").items()
        ]
        parts += [f"### {header} ({kind.__name__})", introduction(kind)]
        parts += [_table(["Key and default", "Meaning"], rows)] if rows else []
        parts += [f"Keys: {', '.join(keys.values())}."] if keys else []
    return "\n\n".join(parts).replace("`for_`", "`for`").replace(" (`for` in a file)", "")


def treatments() -> str:
    """The shipped treatments, with their sources."""
    parts = []
    for one in bridgeopt.Config().structure_treatments():
        usual = to_table(bridgeopt.Treatment(one.name, one.work_type, 0, sets={"deck": 9}))
        keys = {k: v for k, v in to_table(one).items() if v and (v != usual[k] or k == "sets")}
        source, cost, fixed = keys.pop("source"), keys.pop("cost"), keys.pop("fixed_cost", 0)
        parts.append(
            f"**{one.name}** ({one.work_type}) costs ${cost:,.0f} per m² and ${fixed:,.0f} per "
            f"project. Source: {source}.\n\n"
            + "```toml\n"
            + "".join(f"{key} = {_toml(value)}\n" for key, value in keys.items())
            + "```"
        )
    return "\n\n".join(parts)


def inventory_columns() -> str:
    """Each column of an inventory, with the federal items that it is read from."""
    left = list(dict.fromkeys(COLUMNS))
    groups = []
    for kind in (bridgeopt.Structures, bridgeopt.Inventory, bridgeopt.StructureHistory):
        for names, text in documented(kind, "Parameters").items():
            if new := [name for name in names if name in left]:
                left = [name for name in left if name not in new]
                groups.append((new, text if len(new) == len(names) else ""))
    groups += [([name], "") for name in left]
    nbi = {"deck": NBI_HEADINGS["rating"], **NBI_HEADINGS}
    snbi = {
        name: re.sub(r"B(\D+)", r"B.\1.", item)
        for name, item in {
            "deck": SNBI_ITEMS["rating"],
            **SNBI_ITEMS,
            **SNBI_REPEATED_ITEMS,
        }.items()
    }

    def items(names: Sequence[str]) -> str:
        return _names(federal[n] for federal in (nbi, snbi) for n in names if n in federal)

    rows = [(_names(names), text, items(names)) for names, text in groups]
    others = items([name for name in nbi | snbi if name not in COLUMNS])
    table = _table(["Column", "Meaning", "NBI and SNBI items"], rows)
    return f"{table}\nThe readers also use {others}."


@dataclasses.dataclass(frozen=True)
class _Written:
    """What a small run gave: the `columns` of each CSV file, and the `fields` of its summary."""

    result: Any
    columns: dict[str, list[str]]
    fields: list[str]


def listed_name(column: str) -> str:
    """A column as the manual lists it: without a percentile's ending, or the user's own name."""
    for start in FAMILIES:
        if column.startswith(start):
            return start + ("YEAR" if start.endswith("_in_") else "NAME")
    return re.sub(r"_p[09]5$", "", column)


def _written(write: Callable[[Any, Path], object], result: Any) -> _Written:
    with tempfile.TemporaryDirectory() as folder:
        write(result, Path(folder))
        headers = {
            path.name: path.read_text("utf-8").partition("\n")[0].split(",")
            for path in sorted(Path(folder).glob("*.csv"))
        }
    columns = {file: list(dict.fromkeys(map(listed_name, one))) for file, one in headers.items()}
    return _Written(result, columns, list(result.summary()))


@cache
def _samples() -> dict[str, _Written]:
    """Only the writers know which file has which columns, so this runs them on a few bridges."""
    quick = bridgeopt.Config(
        horizon_years=12,
        plan=bridgeopt.PlanOptions(start_year=2030),
        programme=bridgeopt.ProgramOptions(runs=2, after_horizon="nothing"),
    )
    structures, decks = bridgeopt.example_structures(40), bridgeopt.example_inventory(5)
    funds = (bridgeopt.Fund("first", "1M"), bridgeopt.Fund("second", "1M"))
    # A project of last year's plan, so that there is a changes.csv.
    carried = bridgeopt.Commitment(structures.id[0], 1, "sealing", is_carried=True, is_locked=False)
    planner = bridgeopt.Planner(structures, config=dataclasses.replace(quick, funds=funds))
    return {
        "program": _written(bridgeopt.write_program, planner.plan(commitments=[carried])),
        "program --by": _written(
            bridgeopt.write_parts, bridgeopt.plan_parts(structures, "nhs", "2M", quick)
        ),
        "plan --yearly-budget": _written(
            bridgeopt.write_plan, bridgeopt.plan_yearly(decks, "1M", quick)
        ),
        "plan --budget": _written(
            bridgeopt.write_plan, bridgeopt.plan_network(decks, budget="1B", config=quick)
        ),
    }


def output_files() -> str:
    """The files that each command writes."""
    rows = [(f"`{job}`", _names(files)) for job, files in OUTPUTS.items()]
    return _table(["Command", "Files"], rows).replace("`parts`", "`program --by`")


def output_columns() -> str:
    """The columns of each table of a program or a plan, and then what each one means."""
    files: list[tuple[str, str, list[str]]] = []
    for command, sample in _samples().items():
        for file, columns in sample.columns.items():
            if not any(file == other and {*columns} <= {*had} for other, _, had in files):
                files.append((file, command.removesuffix(" --yearly-budget"), columns))
    by_file = [(f"`{file}` of `{command}`", _names(columns)) for file, command, columns in files]
    named = {name: column_named(name) for *_, columns in files for name in columns}
    by_name = [(f"`{name}`", one.heading, one.meaning) for name, one in sorted(named.items())]
    return (
        _table(["File", "Columns"], by_file)
        + "\n"
        + _table(["Column", "Heading", "Meaning"], by_name)
    )


def summary_fields() -> str:
    """The fields of each summary.json."""
    rows = [(f"`{command}`", _names(sample.fields)) for command, sample in _samples().items()]
    return _table(["Command", "Fields"], rows)


def tables_and_plots() -> str:
    """What `table` and `plot` take, for programs and plans."""
    results = {type(one.result).__name__: one.result for one in reversed(_samples().values())}
    rows = [(f"`{k}`", _names(v.table_names), _names(v.plot_names)) for k, v in results.items()]
    return _table(["Result", "Tables", "Plots"], reversed(rows))


def public_names() -> str:
    """Each public name, with the first paragraph of its docstring."""
    parts = []
    for module in (bridgeopt, bridgeopt.budgeting, bridgeopt.studies):
        things = {name: getattr(module, name) for name in module.__all__}
        rows = [
            (f"{{py:obj}}`~{module.__name__}.{name}`", introduction(thing).partition("\n\n")[0])
            for name, thing in sorted(things.items(), key=lambda pair: pair[0].swapcase())
        ]
        parts += [f"### {module.__name__}", _table(["Name", "Summary"], rows)]
    return "\n\n".join(parts)


LISTINGS: dict[str, Callable[[], str]] = {
    listing.__name__.replace("_", "-"): listing
    for listing in (
        commands,
        settings,
        treatments,
        inventory_columns,
        output_files,
        output_columns,
        summary_fields,
        tables_and_plots,
        public_names,
    )
}


def expand(page: str) -> str:
    """A page's Markdown, with each list in the place of the block that asks for it."""
    return _BLOCK.sub(lambda block: LISTINGS[block[1]](), page)


def setup(app: Any) -> dict[str, bool]:
    def fill(app: Any, name: str, source: list[str]) -> None:
        if _BLOCK.search(source[0]):
            source[0] = expand(source[0])
            app.env.note_reread()  # the code may change while the page does not

    app.connect("source-read", fill)
    return {"parallel_read_safe": True}
