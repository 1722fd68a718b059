"""What the programs of a network's parts hold together."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.structures.results import FORMAT_VERSION, ProgramResults, inventory_summary

_MEAN_YEARS = 10


@dataclass(frozen=True, eq=False, repr=False)
class PartsResults:
    """All that `Parts` holds, which is explained there."""

    by: str
    structures: Structures
    programs: Mapping[str, ProgramResults]
    is_split: bool
    lower_bound: float

    def __repr__(self) -> str:
        return f"Parts({len(self.programs):,} by {self.by})"

    @property
    def objective(self) -> float:
        return sum(program.objective for program in self.programs.values())

    @property
    def gap(self) -> float:
        return 1 - self.lower_bound / self.objective if self.objective else 0.0

    def shares(self, name: str) -> Floats:
        """The whole network's mean share by year. `name` is "good", "poor", "nhs_good" or
        "nhs_poor".
        """
        total, area = np.zeros(1), 0.0
        for program in self.programs.values():
            part_area = program.structures.measured_area_m2 @ (
                program.structures.nhs | ("nhs" not in name)
            )
            total = total + np.nan_to_num(getattr(program.outlook, name)[0]) * part_area
            area += float(part_area)
        return total / (area or np.nan)

    def summary(self) -> dict[str, Any]:
        """What `program --by --json` prints and `summary.json` holds."""
        programs, structures = list(self.programs.values()), self.structures
        return {
            "format_version": FORMAT_VERSION,
            "mode": "parts",
            "by": self.by,
            **inventory_summary(structures),
            "start_year": programs[0].start_year,
            "is_split": self.is_split,
            "yearly_budget": sum(program.yearly_budget for program in programs),
            "objective": self.objective,
            "summed_cost": sum(program.summed_cost for program in programs),
            "summed_cost_standard_error": float(
                np.hypot.reduce([program.summed_cost_standard_error for program in programs])
            ),
            "is_consistent": all(program.is_consistent for program in programs),
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "cost_of_firmness": sum(program.cost_of_firmness for program in programs),
            "good_share": self.shares("good").tolist(),
            "poor_share": self.shares("poor").tolist(),
            "parts": {name: _part_summary(program) for name, program in self.programs.items()},
        }


def _part_summary(program: ProgramResults) -> dict[str, Any]:
    summary = program.summary()
    kept = ("structures", "condition", "budget_basis", "yearly_budget", "outlook", "targets")
    return {key: summary[key] for key in (*kept, "objective", "lower_bound", "gap")} | {
        "mean_budget": float(program.scenario.budget[:, :_MEAN_YEARS].sum(axis=0).mean())
    }
