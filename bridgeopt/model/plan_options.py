"""The `[plan]` and `[program]` sections of a configuration."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from bridgeopt.common.errors import InputError, check_number, check_whole, require
from bridgeopt.model.structure.components import by_rating

StateModel = Literal["1d", "3d", "4d"]
STATE_MODELS = ("1d", "3d", "4d")
FIRM_YEARS, PLANNED_YEARS = 4, 10
TAIL_YEARS = 60
"""How long the world goes on after the horizon: enough that its end does not reach back."""


def check_state_model(model: str) -> None:
    if model not in STATE_MODELS:
        raise InputError(f"unknown model '{model}'. Choose from: {', '.join(STATE_MODELS)}.")


@dataclass(frozen=True)
class PlanOptions:
    """How `plan` models the decks. What is left out depends on whether they have β or ratings.

    Parameters
    ----------
    model
        "1d", "3d" or "4d".
    step
        The width of a bin of measured β.
    thresholds
        Those of the frontier.
    exclude
        Ids, or "state/id", to leave out. `program` reads this too.
    start_year
        The calendar year of year 0. `program` reads this too.
    """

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


# Decks and structures have other defaults for two options. Left out, each has always read as the
# decks' default and not as None, so its type is what tells that it is not set.
class _UnsetInt(int): ...


class _UnsetText(str): ...


_DECK_PROJECT_YEARS = _UnsetInt(24)
_DECK_WEIGHT_BY: Any = _UnsetText("weight")
_STRUCTURE_DEFAULTS: dict[str, Any] = {"weight_by": "traffic", "max_project_years": 5}


def is_unset(value: object) -> bool:
    return value is None or isinstance(value, _UnsetInt | _UnsetText)


@dataclass(frozen=True)
class ProgramOptions:
    """What a yearly budget is spent for: the `[program]` section.

    Parameters
    ----------
    threshold, penalty
        Decks pay `penalty` dollars per m² and year for each unit of β below the threshold.
    inflation
        It erodes the budget, whose amounts are in the dollars of their year. Costs are in today's.
    weight_by
        "weight" is the inventory's column alone, and "traffic" multiplies that by a factor for
        traffic. Unset, structures go by traffic.
    max_project_share, max_project_years
        A project dearer than this share of a typical year's budget is paid over up to so many
        years. Unset, that is 5 for structures.
    outlook_years, runs
        The years that are forecast, and the number of futures.
    after_horizon
        "continue" lets the world go on under the last budget, and "nothing" ends it.
    condition_cost
        What structures pay in place of `penalty`: dollars per m² and year, by rating.
    firm_years
        The years whose projects are named now; 4 if unset.
    ready_designs
        This run may start any work at once. Unset, it may where no earlier plan is given.
    carry_over
        Unspent money stays in its fund.
    replacement_cost_ft2
        Scales every treatment's cost, so that a typical replacement costs this much.
    need_scale
        Multiplies every need's cost.
    pair_saving, pair_tolerance
        Parallel structures get the same work in one year unless that loses more than the tolerance,
        and then save so much. Both are shares of its cost.
    agency
        The name that heads the reports.
    """

    threshold: float | None = None
    penalty: float = 500.0
    inflation: float = 0.0
    weight_by: Literal["weight", "traffic"] = _DECK_WEIGHT_BY
    max_project_share: float = 0.25
    max_project_years: int = _DECK_PROJECT_YEARS
    outlook_years: int = 30
    runs: int | None = None
    condition_cost: Mapping[int, float] | None = field(default=None, hash=False)
    after_horizon: Literal["continue", "nothing"] = "continue"
    firm_years: int | None = None
    ready_designs: bool | None = None
    carry_over: bool = False
    replacement_cost_ft2: float | None = None
    need_scale: float = 1.0
    pair_saving: float = 0.0
    pair_tolerance: float = 0.05
    agency: str = ""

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
        if self.condition_cost is not None:
            costs = by_rating("condition_cost", self.condition_cost, 1e7)
            object.__setattr__(self, "condition_cost", costs)
        require(
            self.after_horizon in ("continue", "nothing"),
            "after_horizon is 'continue' or 'nothing'",
        )
        if self.firm_years is not None:
            check_whole("firm_years", self.firm_years, 1, 10)
        if self.replacement_cost_ft2 is not None:
            check_number("replacement_cost_ft2", self.replacement_cost_ft2, 1, 1e5)
        check_number("need_scale", self.need_scale, 0, 1000)
        check_number("pair_saving (a fraction: 0.05 is 5%)", self.pair_saving, 0, 0.5)
        check_number("pair_tolerance (a fraction: 0.05 is 5%)", self.pair_tolerance, 0, 1)


ProgrammeOptions = ProgramOptions


def for_structures(options: ProgramOptions) -> ProgramOptions:
    """The options with the defaults of whole structures wherever they are not set."""
    unset = (name for name in _STRUCTURE_DEFAULTS if is_unset(getattr(options, name)))
    return replace(options, **{name: _STRUCTURE_DEFAULTS[name] for name in unset})
