"""The `[plan]` and `[programme]` sections of a configuration."""

from dataclasses import dataclass
from typing import Literal

from bridgeopt.errors import InputError, require
from bridgeopt.model.checks import check_number, check_whole

StateModel = Literal["1d", "3d", "4d"]
STATE_MODELS = ("1d", "3d", "4d")


def check_state_model(model: str) -> None:
    if model not in STATE_MODELS:
        raise InputError(f"unknown model '{model}'. Choose from: {', '.join(STATE_MODELS)}.")


@dataclass(frozen=True)
class PlanOptions:
    """How `plan` models the decks. What is left out depends on whether they have β or ratings."""

    model: StateModel | None = None
    step: float | None = None
    thresholds: tuple[float, ...] | None = None
    exclude: tuple[str, ...] = ()
    start_year: int | None = None

    def __post_init__(self) -> None:
        if self.model is not None:
            check_state_model(self.model)
        if self.step is not None:
            check_number("step", self.step, 0.005, 5)
        if self.thresholds is not None:
            check_whole("the number of thresholds", len(self.thresholds), 1, 100)
            for threshold in self.thresholds:
                check_number("a threshold", threshold)
            object.__setattr__(self, "thresholds", tuple(sorted(set(map(float, self.thresholds)))))
        require(not isinstance(self.exclude, str), "exclude must be a list of ids")
        object.__setattr__(self, "exclude", tuple(str(name).strip() for name in self.exclude))
        if self.start_year is not None:
            check_whole("start_year", self.start_year, 1900, 2500)


@dataclass(frozen=True)
class ProgrammeOptions:
    """What a yearly budget is spent for.

    `penalty` is dollars per m² and year for each unit of β below the threshold. `inflation` erodes
    the budget: amounts are in the dollars of their year and costs in today's. A project dearer
    than `max_project_share` of a typical year's budget is paid over up to `max_project_years`.
    """

    threshold: float | None = None
    penalty: float = 500.0
    inflation: float = 0.0
    weight_by: Literal["weight", "traffic"] = "weight"
    max_project_share: float = 0.25
    max_project_years: int = 24
    outlook_years: int = 30
    runs: int | None = None

    def __post_init__(self) -> None:
        if self.threshold is not None:
            check_number("threshold", self.threshold)
        check_number("penalty", self.penalty, 0, 1e7)
        check_number("inflation (a fraction: 0.03 is 3%)", self.inflation, -0.2, 0.5)
        require(self.weight_by in ("weight", "traffic"), "weight_by is 'weight' or 'traffic'")
        check_number("max_project_share", self.max_project_share, maximum=1, above=0)
        check_whole("max_project_years", self.max_project_years, 1, 100)
        check_whole("outlook_years", self.outlook_years, 1, 300)
        if self.runs is not None:
            check_whole("runs", self.runs, 2, 100_000)
