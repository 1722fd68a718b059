import json
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")

REAL_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def real_data():
    if not REAL_DATA.is_dir():
        pytest.skip("needs the public inventories in ../shared/data, which are not in the project")
    return REAL_DATA


@pytest.fixture
def cli(tmp_path):
    """Run the command in an empty folder; with --json, `.json` holds what it printed."""

    def run(*arguments, status=0):
        command = [sys.executable, "-m", "bridgeopt", *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        if "--json" in arguments and status == 0:
            done.json = json.loads(done.stdout)
        return done

    return run
