"""An output never replaces an input or a user's file, and an interruption leaves nothing behind."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from readers.nbi_samples import write

import bridgeopt
from bridgeopt import InputError
from bridgeopt.common.files import atomic_folder, check_outputs
from bridgeopt.common.own_files import OUTPUTS

DECKS = "id,area_m2,rating\na,300,6\nb,200,4\n"
posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX links and signals")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "plan bridges.csv --out .",
        "plan in.csv --yearly-budget yearly.csv --out sub/..",
        "plan in.csv --yearly-budget 1M --commitments work_plan.csv --out .",
        "plan in.csv --yearly-budget 1M --work-done work_done.csv --out .",
        "program structures.csv --out .",
        "program in.csv --history in.csv yearly.csv --out .",
        "program in.csv --work-done work_done.csv --out .",
        "inspect skipped.csv --out .",
        "forecast forecast.csv --out .",
        "schedule policies.csv --out .",
        "facility --config summary.json --out .",
        "fit in.csv --config model.toml --out model.toml",
        "fit in.csv --out in.csv",
    ],
)
def test_an_input_is_never_replaced(run, tmp_path, command):
    (tmp_path / "sub").mkdir()
    for name in command.split():
        if name[-1] != "." and "." in name:
            write(tmp_path, DECKS if name.endswith(".csv") else "", name)
    if "--yearly-budget yearly.csv" in command:
        write(tmp_path, "0,1M", "yearly.csv")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="is an input of this run"):
        run(*command.split())
    assert contents(tmp_path) == before


@posix
@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_an_input_under_another_name(tmp_path, link):
    link(tmp_path / "mine.csv", write(tmp_path, DECKS, "bridges.csv"))
    with pytest.raises(InputError, match=r"is an input of this run \(.*mine.csv\)"):
        check_outputs(tmp_path, [None, "60M" * 200, tmp_path / "mine.csv"], "plan")


@pytest.mark.parametrize("name", sorted({name for names in OUTPUTS.values() for name in names}))
def test_a_users_file_is_never_replaced(tmp_path, name):
    write(tmp_path, "id,year,action,cost\na,2020,overlay,1M\n", name)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="did not write it"):
        check_outputs(tmp_path, [], [name])
    with pytest.raises(InputError, match="did not write it"), atomic_folder(tmp_path) as scratch:
        write(scratch, "new", "another.txt")
        write(scratch, "new", name)
    assert contents(tmp_path) == before


def test_an_example_replaces_only_an_example(run, tmp_path):
    for count in (3, 4):
        run("example", "--bridges", count, "--out", "example.csv")
    assert len(bridgeopt.read_inventory("example.csv")) == 4
    with pytest.raises(InputError, match="did not write it"):
        run("example", "--out", write(tmp_path, DECKS))
    with pytest.raises(InputError, match="is an input"):
        bridgeopt.write_inventory(bridgeopt.read_inventory("decks.csv"), "decks.csv")


@pytest.mark.parametrize("command", ["plan", "program"])
def test_our_own_folder_is_written_again_unless_it_is_read_or_edited(run, tmp_path, command):
    write(tmp_path, "horizon_years = 12\n", "short.toml")
    arguments = (write(tmp_path, DECKS), "--config", "short.toml", "--out", "out")
    run("inspect", *arguments)
    run(command, *arguments, "--yearly-budget", "1M")
    assert {path.name for path in Path("out").iterdir()} <= {*OUTPUTS[command], "repaired.csv"}
    for other in OUTPUTS:
        check_outputs("out", [], other)
    assert bridgeopt.read_commitments("out/work_plan.csv")[0].is_carried
    assert len(bridgeopt.read_work_done("out/work_done.csv")) > 0
    later = Path("out/work_done.csv").stat().st_mtime + 60
    os.utime("out/work_done.csv", (later, later))
    with pytest.raises(InputError, match="work_done.csv exists.*edited since"):
        check_outputs("out", [], command)


STOPPED_WHILE_WRITING = """
from bridgeopt.reports import tables
def write_and_stop(path, *_, **__):
    path.write_text("half")
    signal.raise_signal(signal.SIGTERM)
tables.write_csv = write_and_stop
"""
STOPPED_WHILE_IMPORTING = """
class Stopper:
    def find_spec(self, name, *_):
        if name == "typer":
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("as compiled modules report it") from None
sys.meta_path.insert(0, Stopper())
"""


@posix
@pytest.mark.parametrize(
    ("prelude", "status"),
    [(STOPPED_WHILE_WRITING, 143), (STOPPED_WHILE_IMPORTING, 130)],
    ids=["writing", "importing"],
)
def test_a_signal_leaves_no_traceback_and_no_folder(tmp_path, prelude, status):
    script = "import signal, sys\nsignal.signal(signal.SIGINT, signal.default_int_handler)"
    script += f"{prelude}from bridgeopt.cli import main\nmain()"
    command = [sys.executable, "-c", script, "example", "--bridges", "3", "--out", "a/b/c.csv"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr, list(tmp_path.iterdir())) == (
        status,
        "Interrupted.\n",
        [],
    )
