"""What a question's budgets and calendar mean: each fund's money, and the first year."""

from collections.abc import Mapping, Sequence
from datetime import date

from bridgeopt.common.errors import require, suggestion
from bridgeopt.model.budget import YearlyBudget, first_calendar_year
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.history import StructureHistory
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.projects.commitment import Commitment
from bridgeopt.model.projects.reconciling import year_after
from bridgeopt.model.projects.work_done import WorkDone
from bridgeopt.structures.results import Budgets, Question


def has_no_money(question: Question) -> bool:
    return question.budget is None and not question.config.funds


def by_fund(config: Config, budget: Budgets | None) -> list[YearlyBudget]:
    """Empty where no money is given."""
    by_name = {fund.name: fund.budget for fund in config.funds}
    if not by_name or budget is None:
        return list(by_name.values()) if budget is None else [budget]  # type: ignore[list-item]
    require(
        isinstance(budget, Mapping) and all(isinstance(name, str) for name in budget),
        "the configuration has funds, each with its own budget: leave the yearly budget out",
    )
    assert isinstance(budget, Mapping)
    for name in map(str, budget):
        require(name in by_name, f"no fund is called '{name}'. {suggestion(name, by_name)}")
    return list((by_name | {str(name): amounts for name, amounts in budget.items()}).values())


def first_year(
    structures: Structures,
    config: Config,
    budgets: Sequence[YearlyBudget],
    history: StructureHistory | None,
    work_done: WorkDone,
    commitments: Sequence[Commitment],
) -> int:
    """The latest of: the ratings' year, the year after the last work, and the budgets' first."""
    if config.plan.start_year is not None:
        return config.plan.start_year
    rated = structures.source.year
    signs = [first_calendar_year(one) for one in budgets]
    if rated is None and history is not None and len(history):
        rated = int(history.year.max()) + 1
    if rated is None and not any(signs):
        signs.append(date.today().year)
    signs += [rated, year_after(commitments, work_done, is_dated=rated is not None)]
    return max(year for year in signs if year)
