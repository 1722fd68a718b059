import json

import pytest
from readers.nbi_samples import write

from bridgeopt.cli.application import app
from bridgeopt.model.config import Config
from bridgeopt.model.input_options import InputOptions
from bridgeopt.readers.inventory import read_inventory


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as an inventory file, with these `[input]` settings."""

    def read(content, name="decks.txt", reader=read_inventory, **options):
        return reader(write(tmp_path, content, name), Config(input=InputOptions(**options)))

    return read


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in this process, in an empty folder. Gives its JSON, or else its text."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        app(list(map(str, arguments)), standalone_mode=False)
        printed = capsys.readouterr()
        return json.loads(printed.out) if "--json" in arguments else printed.out + printed.err

    return run
