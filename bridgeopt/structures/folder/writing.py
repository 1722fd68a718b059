"""Every file of `program --out`, and with `--by` a summary and a folder for each part."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from bridgeopt.common.files import Inputs, PathLike, atomic_folder, check_outputs, files_of
from bridgeopt.common.own_files import is_own_file
from bridgeopt.common.release import __version__
from bridgeopt.model.inventory.source import Source
from bridgeopt.reports.folder import Writers, run_writers, write_folder
from bridgeopt.reports.page.document import write_page
from bridgeopt.reports.shared_tables import (
    RecordNotes,
    labeled,
    without_blank_columns,
    work_done_table,
)
from bridgeopt.reports.tables import write_csv, write_json
from bridgeopt.reports.toml_text import config_text
from bridgeopt.reports.units import Units
from bridgeopt.structures.folder.stored import ARCHIVE, fingerprint, save_program
from bridgeopt.structures.program.parts import Parts
from bridgeopt.structures.program.planning import Program
from bridgeopt.structures.report import parts_findings as findings
from bridgeopt.structures.report.findings import NO_COMPLIANCE, TITLE, subject, units_of
from bridgeopt.structures.report.page import PAGES, write_report
from bridgeopt.structures.report.tables import ProgramTables, program_tables
from bridgeopt.structures.report.view import file_tables
from bridgeopt.structures.report.workbook import write_workbook
from bridgeopt.structures.results import Question
from bridgeopt.structures.shares import SHARES, share_charts

CHANGES = "changes.csv"
_NOT_ON_A_MAP = ["weight", "pace", "last_action", "best_action", "best_cost", "best_return"]
_NOT_ON_A_MAP += ["cutoff_return", "cost_of_forcing"]
RECORD = "run.toml"
_HEADING = "The settings of this program, written by bridgeopt. Pass it with --config to repeat it."
_COMMENTS: dict[tuple[str, ...], str] = {
    ("provenance", "run"): "How the program was made. Nothing from here on changes a result.",
    ("provenance", "run", "fingerprints"): "The SHA-256 of each input as it was planned on, after "
    "any --where. Under `files` is that of each file, as sha256sum gives it.",
}
_ROWS_AT_ONCE = 50_000


def write_program(
    program: Program, folder: PathLike, *, units: str | None = None, jobs: int | None = None
) -> None:
    """Write the report, the workbook, the tables and the map file. See docs/outputs.md.

    Parameters
    ----------
    program
        From `plan_program` or a `Planner`.
    folder
        It is made if need be. Either every file is written or none.
    units
        "us" or "metric", for the report and the workbook. By default a US inventory gets ft².
    jobs
        Threads: by default one for each core. The result does not depend on it.
    """
    shown = units_of(program.structures, units)
    writers = program_writers(program, program_tables(program), shown)
    write_folder(folder, writers, files_read(program), jobs)
    drop_old_changes(program, Path(folder))


def files_read(program: Program) -> set[str]:
    return {*program.structures.source.files, *files_of(program.work_done.where)}


def drop_old_changes(program: Program, folder: Path) -> None:
    """An earlier run's changes would pass for this one's."""
    if not program.changes and is_own_file(folder / CHANGES):
        (folder / CHANGES).unlink()


def program_writers(program: Program, tables: ProgramTables, units: Units) -> Writers:
    files = {f"{name}.csv": table for name, table in file_tables(program, tables).items()}
    if not program.changes:
        del files[CHANGES]
    return {
        "program.geojson": partial(_write_points, tables),
        "program.xlsx": partial(write_workbook, program, tables, units),
        "report.html": partial(write_report, program, tables, units),
        **{name: partial(write_csv, table=table) for name, table in files.items()},
        **kept_writers(program),
        "summary.json": partial(write_json, summary=program.summary()),
    }


def _write_points(tables: ProgramTables, path: Path) -> None:
    place = tables.structures.select("latitude", "longitude")
    shown = without_blank_columns(tables.structures.drop(*place.columns, *_NOT_ON_A_MAP))
    write_geojson(path, shown.hstack(place))


def kept_writers(program: Program) -> Writers:
    return {ARCHIVE: partial(save_program, program), RECORD: partial(_write_record, program)}


def _write_record(program: Program, path: Path) -> None:
    config = program.question.config
    recorded = replace(config, provenance={**config.provenance, "run": _run(program.question)})
    path.write_text(config_text(recorded, _HEADING, _COMMENTS), "utf-8", "replace")


def _run(question: Question) -> dict[str, Any]:
    inputs = {
        name: getattr(question, name)
        for name in ("structures", "history", "work_done", "commitments")
    }
    given = {name: one for name, one in inputs.items() if one is not None and len(one)}
    return {
        "release": __version__,
        "seed": question.seed,
        **({} if question.budget is None else {"yearly_budget": question.budget}),
        "fingerprints": {name: fingerprint(one) for name, one in given.items()},
        "files": [
            file
            for name in ("structures", "history")
            if name in given
            for file in _files(name, given[name].source)
        ],
    }


def _files(role: str, source: Source) -> list[dict[str, str]]:
    digests = dict(zip(source.files, getattr(source, "sha256", ()), strict=False))
    return [{"of": role, "path": file, "sha256": digests.get(file, "")} for file in source.files]


def check_parts_outputs(out: PathLike | None, inputs: Inputs, by: str) -> None:
    """As `check_outputs`, also for the folders of any parts that the column `by` may give."""
    inputs = list(inputs)
    check_outputs(out, inputs, "parts")
    for folder in () if out is None else sorted(Path(out).glob(f"{findings.folder_start(by)}*/")):
        check_outputs(folder, inputs, "program")


def write_parts(
    parts: Parts, folder: PathLike, *, units: str | None = None, jobs: int | None = None
) -> None:
    """Write a summary of the parts, and each one's files as `write_program` does.

    Parameters
    ----------
    parts
        From `plan_parts`.
    folder, units, jobs
        As for `write_program`.
    """
    top, inputs = Path(folder), set().union(*map(files_read, parts.programs.values()))
    shown = units_of(parts.structures, units)
    programs = dict(zip(findings.folders(parts), parts.programs.values(), strict=True))
    check_parts_outputs(top, inputs, parts.by)
    with ExitStack() as pending:  # no folder takes its files until all are written
        scratch, work = pending.enter_context(atomic_folder(top, inputs)), []
        for name, program in programs.items():
            tables = program_tables(program)
            work.append(tables.work)
            part_scratch = pending.enter_context(atomic_folder(top / name, inputs))
            run_writers(part_scratch, program_writers(program, tables, shown), jobs)
        run_writers(scratch, _summary_writers(parts, work, shown), jobs)
    for name, program in programs.items():
        drop_old_changes(program, top / name)


def _summary_writers(parts: Parts, work: list[pl.DataFrame], units: Units) -> Writers:
    """The parts' work is joined, because next year's run reads one file of each kind."""
    source, table = parts.structures.source, findings.parts_table(parts)
    notes, done = RecordNotes.of(source), (one.work_done for one in parts.programs.values())
    return {
        "work_plan.csv": partial(write_csv, table=pl.concat(work)),
        "work_done.csv": partial(write_csv, table=pl.concat(map(work_done_table, done))),
        "parts.csv": partial(write_csv, table=labeled(table, source)),
        "skipped.csv": partial(write_csv, table=notes.table),
        "summary.json": partial(write_json, summary=parts.summary()),
        "report.html": partial(_write_report, parts, table, notes, units),
    }


def _write_report(
    parts: Parts, table: pl.DataFrame, notes: RecordNotes, units: Units, path: Path
) -> None:
    shares = {name: parts.shares(name)[None] for name in SHARES}
    write_page(
        path,
        PAGES,
        "parts.html.j2",
        title=f"{TITLE} by {parts.by}",
        subject=subject(parts.structures, units),
        tags=["Synthetic data"] * parts.structures.source.synthetic,
        explorer=None,
        parts=parts,
        say=findings,
        answers=findings.answers(parts, table),
        charts=share_charts(shares, findings.first_program(parts).start_year),
        table=units.convert(findings.for_readers(parts, table)),
        links=[f"{folder}/report.html" for folder in table["folder"]],
        forecast_year=table["forecast_year"][0],
        no_compliance=NO_COMPLIANCE,
        notes=notes,
    )


def write_geojson(path: Path, table: pl.DataFrame) -> None:
    """A feature a line. A row without `latitude` and `longitude` has no geometry."""
    place = ("longitude", "latitude")
    point = pl.format('{{"type":"Point","coordinates":[{},{}]}}', *place).fill_null("null")
    properties = pl.struct(pl.exclude(place)).struct.json_encode()
    feature = pl.format('{{"type":"Feature","geometry":{},"properties":{}}}', point, properties)
    with path.open("wb") as file:
        file.write(b'{"type":"FeatureCollection","generator":"Made by bridgeopt","features":[\n')
        for index, rows in enumerate(table.iter_slices(_ROWS_AT_ONCE)):
            file.write(b",\n" * bool(index))
            file.write(rows.select(feature.str.join(",\n").cast(pl.Binary)).item())
        file.write(b"\n]}\n")
