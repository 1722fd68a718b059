"""The `[schedule]` section of a configuration: the search of chapter 3."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ScheduleOptions:
    inspection_cost: float = 1000.0
