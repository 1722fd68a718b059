"""All that a program is made from. The same question always gets the same answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bridgeopt.model.budget import YearlyBudget
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.history import StructureHistory
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.projects.commitment import Commitment
from bridgeopt.model.projects.work_done import WorkDone

Budgets = YearlyBudget | Mapping[str, YearlyBudget]


@dataclass(frozen=True, eq=False)
class Question:
    """The arguments of `plan_program`, as they were given."""

    structures: Structures
    budget: Budgets | None = None
    config: Config = field(default_factory=Config)
    history: StructureHistory | None = None
    work_done: WorkDone = field(default_factory=WorkDone)
    commitments: tuple[Commitment, ...] = ()
    seed: int = 0
