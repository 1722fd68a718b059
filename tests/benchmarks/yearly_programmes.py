"""Yearly programmes on a real inventory: python yearly_programmes.py FILE BUDGET..."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import run_command

import bridgeopt
from bridgeopt.model.money import format_money, parse_money


def saving(outcomes, budget, measure, level):
    """How much less money gives the plan this level, between the budgets that were simulated."""
    budgets = [point.yearly_budget for point in outcomes]
    sign = 1 if measure == "average_rating" else -1
    reached = np.maximum.accumulate([sign * getattr(point, measure) for point in outcomes])
    if sign * level > reached[-1]:
        return "not reached"
    rising = np.r_[True, np.diff(reached) > 0]
    needed = np.interp(sign * level, reached[rising], np.array(budgets)[rising])
    return f"{1 - needed / budget:.0%}"


def main(file, *budgets):
    amounts, rows = [parse_money(budget) for budget in budgets], []
    with tempfile.TemporaryDirectory() as folder:
        for amount in amounts:
            arguments = ("plan", Path(file).resolve(), "--yearly-budget", amount, "--out", "plan")
            rows.append(run_command(arguments, folder))
    inventory = bridgeopt.read_inventory(file)
    outcomes = sorted(
        {
            point.yearly_budget: point
            for amount in amounts[:2]
            for point in bridgeopt.plan_yearly(inventory, amount, outcomes=True).programme.outcomes
        }.values(),
        key=lambda point: point.yearly_budget,
    )
    print("Targets: no overspending, a gap of at most 3%, no baseline better, under a minute.")
    for amount, (summary, seconds, megabytes) in zip(amounts, rows, strict=True):
        worst, ranked = (summary["baselines"][name] for name in ("worst_first", "benefit_cost"))
        money = [
            summary["lower_bound"],
            summary["objective"],
            worst["objective"],
            ranked["objective"],
        ]
        print(
            f"{format_money(amount)}: bound, plan, worst first, benefit-cost "
            f"{', '.join(map(format_money, money))}; gap {summary['gap']:.2%}; continuous "
            f"{format_money(summary['continuous_objective'])}; overspend "
            f"{summary['largest_overspend']}; {seconds:.0f} s, {megabytes:,.0f} MB"
        )
        for measure in ("average_rating", "poor_share"):
            less = saving(outcomes, amount, measure, worst[measure])
            print(
                f"  {measure}: plan {summary[measure]:.4f}, worst first {worst[measure]:.4f}; "
                f"less money for worst first's: {less}"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
