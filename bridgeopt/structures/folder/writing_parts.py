"""Every file of `program --by COLUMN --out`: a summary, and a folder for each part."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path

import polars as pl

from bridgeopt.common.files import Inputs, PathLike, atomic_folder, check_outputs
from bridgeopt.reports.folder import Writers, run_writers
from bridgeopt.reports.page.document import write_page
from bridgeopt.reports.shared_tables import RecordNotes, labeled, work_done_table
from bridgeopt.reports.tables import write_csv, write_json
from bridgeopt.reports.units import Units
from bridgeopt.structures.folder.writing import drop_old_changes, files_read, program_writers
from bridgeopt.structures.program.parts import Parts
from bridgeopt.structures.report import parts_findings as findings
from bridgeopt.structures.report.findings import NO_COMPLIANCE, TITLE, subject, units_of
from bridgeopt.structures.report.page import PAGES
from bridgeopt.structures.report.tables import program_tables
from bridgeopt.structures.shares import SHARES, share_charts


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
            own = pending.enter_context(atomic_folder(top / name, inputs))
            run_writers(own, program_writers(program, tables, shown), jobs)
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
