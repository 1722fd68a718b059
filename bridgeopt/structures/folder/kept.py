"""The two files that let a written program be opened again, and repeated by someone else."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from bridgeopt.common.release import __version__
from bridgeopt.model.inventory.source import Source
from bridgeopt.reports.folder import Writers
from bridgeopt.reports.toml_text import config_text
from bridgeopt.structures.folder.stored import ARCHIVE, fingerprint, save_program
from bridgeopt.structures.program.planning import Program
from bridgeopt.structures.results import Question

RECORD = "run.toml"
_HEADING = "The settings of this program, written by bridgeopt. Pass it with --config to repeat it."
_COMMENTS: dict[tuple[str, ...], str] = {
    ("provenance", "run"): "How the program was made. Nothing from here on changes a result.",
    ("provenance", "run", "fingerprints"): "The SHA-256 of each input as it was planned on, after "
    "any --where. Under `files` is that of each file, as sha256sum gives it.",
}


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
