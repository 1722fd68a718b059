"""The `[input]` section of a configuration: how inventories are read."""

from dataclasses import dataclass


@dataclass(frozen=True)
class InputOptions:
    skip_bad_rows: bool = False
