"""Yearly budgets for any kind of asset. `protocol` says what an asset model must provide."""

from bridgeopt.budgeting.choice import Rule, baseline_rules, priced_rule
from bridgeopt.budgeting.futures import Runs, simulate
from bridgeopt.budgeting.prices import Relaxed, best_prices
from bridgeopt.budgeting.problem import Goal, Problem
from bridgeopt.budgeting.protocol import Assets, Futures, Offers, Prices, Solution, Values

__all__ = [
    "Assets",
    "Futures",
    "Goal",
    "Offers",
    "Prices",
    "Problem",
    "Relaxed",
    "Rule",
    "Runs",
    "Solution",
    "Values",
    "baseline_rules",
    "best_prices",
    "priced_rule",
    "simulate",
]
