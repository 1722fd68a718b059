"""The sizes beyond which input is refused. The national inventory has 624,000 records, 270 MB."""

from bridgeopt.errors import require

MAX_FILE_BYTES = 1_500_000_000
MAX_ARCHIVE_BYTES = 10_000_000_000
MAX_ARCHIVE_FILES = 5_000
MAX_ARCHIVE_DEPTH = 2
MAX_SETTINGS_BYTES = 10_000_000
MAX_PROJECT_FILE_BYTES = 500_000_000
MAX_MONEY_ROWS = 2_000_000
MAX_FILE_ROWS = 5_000_000
MAX_TOTAL_ROWS = 25_000_000
MAX_COLUMNS = 2_000
MAX_SHEET_CELLS = 100_000_000
MAX_JSON_DEPTH = 32
MAX_JSON_CONTAINERS = 20_000_000


def check_limit(name: str, size: int, limit: int, what: str) -> None:
    require(size <= limit, f"{name}: over the limit of {limit:,} {what}")
