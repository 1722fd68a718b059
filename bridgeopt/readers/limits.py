"""The sizes beyond which input is refused. The national inventory has 624,000 records, 270 MB."""

import os
from contextlib import suppress
from typing import SupportsInt

from bridgeopt.common.errors import require

MAX_FILE_BYTES = 1_500_000_000
MAX_ARCHIVE_BYTES = 10_000_000_000
MAX_ARCHIVE_FILES = 5_000
MAX_ARCHIVE_DEPTH = 2
MAX_SETTINGS_BYTES = 10_000_000
MAX_PROJECT_FILE_BYTES = 500_000_000
MAX_MONEY_ROWS = 2_000_000
MAX_FILE_ROWS = 5_000_000
MAX_TOTAL_ROWS = 25_000_000
MAX_BROKEN_ROWS = 500_000
MAX_COLUMNS = 2_000
MAX_SHEET_CELLS = 100_000_000
MAX_JSON_DEPTH = 32
MAX_JSON_CONTAINERS = 20_000_000
# What reading takes at its peak, rounded up. Polars ends the process when memory runs out.
BYTES_PER_ROW, BYTES_PER_CELL, COPIES_OF_A_FILE = 450, 50, 2
_ADDRESSES_OF_LIBRARIES = 1_000_000_000


def check_rows(name: str, rows: int) -> None:
    """The rows of all files so far."""
    check_limit(name, rows, MAX_TOTAL_ROWS, "rows in all files together")
    check_memory(name, rows * BYTES_PER_ROW)


def check_broken(name: str, rows: SupportsInt) -> None:
    check_limit(name, int(rows), MAX_BROKEN_ROWS, "rows that do not fit the table's columns")


def check_memory(name: str, needed_bytes: int) -> None:
    require(
        needed_bytes <= _memory_bytes(),
        f"{name}: not enough memory: reading this far takes about {needed_bytes / 1e9:.1f} GB, and "
        f"{_memory_bytes() / 1e9:.1f} GB is free to use. Read fewer files, or a part of this one.",
    )


def _memory_bytes() -> float:
    """The machine's memory, or what a cap on the process leaves, as far as the system tells."""
    memory = float("inf")
    with suppress(ImportError, AttributeError, ValueError, OSError):
        import resource

        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            memory = min(memory, max(cap - _ADDRESSES_OF_LIBRARIES, cap / 4))
    return memory


def check_limit(name: str, size: int, limit: int, what: str) -> None:
    require(size <= limit, f"{name}: over the limit of {limit:,} {what}")
