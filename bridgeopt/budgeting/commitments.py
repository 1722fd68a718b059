"""Refusing a budget that cannot hold what is already committed."""

from collections.abc import Sequence

import numpy as np

from bridgeopt.budgeting.problem import Problem
from bridgeopt.common.errors import InputError
from bridgeopt.common.money import format_money


def check_covered(problem: Problem, funds: Sequence[str], start_year: int | None) -> None:
    for year, fund in np.argwhere(problem.is_overcommitted.T)[:1].tolist():
        pot = f"the budget of '{funds[fund]}'" if len(funds) > 1 else "its budget"
        raise InputError(
            f"commitments need {format_money(problem.committed_payments[fund, year])} in year "
            f"{year + (start_year or 0)}, but {pot} is {format_money(problem.budget[fund, year])}"
            + ", both in today's dollars, after any inflation" * (year > 0)
            + ". Raise the budget, or move or drop a commitment"
        )
