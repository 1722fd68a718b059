import pytest
from readers.nbi_samples import write

from bridgeopt.model.config import Config
from bridgeopt.model.input_options import InputOptions
from bridgeopt.readers.inventory import read_inventory


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as an inventory file, with these `[input]` settings."""

    def read(content, name="decks.txt", **options):
        return read_inventory(write(tmp_path, content, name), Config(input=InputOptions(**options)))

    return read
