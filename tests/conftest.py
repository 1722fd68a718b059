import contextlib
import io
import json
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import settings

pytest_plugins = ["fixtures.reading", "fixtures.scenarios", "fixtures.written"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")

REAL_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def real_data():
    if not REAL_DATA.is_dir():
        pytest.skip("needs the public inventories in ../shared/data, which are not in the project")
    return REAL_DATA


def run_here(command):
    """As a new process would run it, without the second or so that its imports take."""
    from bridgeopt.cli import main

    out, errors, status = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch("sys.argv", command),
        mock.patch("signal.signal"),
        mock.patch("sys.unraisablehook"),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(errors),
    ):
        try:
            main()
        except SystemExit as exit:
            status = exit.code or 0
    return subprocess.CompletedProcess(command, status, out.getvalue(), errors.getvalue())


@pytest.fixture
def cli(tmp_path):
    """Run the command in an empty folder; with --json, `.json` holds what it printed.

    It runs in this process, unless the test needs it `apart`.
    """

    def run(*arguments, status=0, apart=False):
        command = ["bridgeopt", *map(str, arguments)]
        with contextlib.chdir(tmp_path):
            if apart:
                command = [sys.executable, "-m", *command]
                done = subprocess.run(command, capture_output=True, encoding="utf-8")
            else:
                done = run_here(command)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        if "--json" in arguments and status == 0:
            done.json = json.loads(done.stdout)
        return done

    return run
