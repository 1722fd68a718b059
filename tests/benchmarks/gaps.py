"""Gaps, baselines and stability: python gaps.py program|plan FILE BUDGET..."""

import sys
from dataclasses import replace

import numpy as np

import bridgeopt


def first_year(structures, budget, config):
    program = bridgeopt.Planner(structures, budget, config).what_if(budget)
    own = program.projects
    now = own.is_firm & (own.year == 0)
    keys = zip(structures.id[own.structure[now]], own.treatment[now], strict=True)
    return dict(zip(keys, own.cost[now], strict=True))


def stability(structures, budget):
    config = bridgeopt.Config(program=bridgeopt.ProgramOptions(runs=2, outlook_years=1))
    dearer = [
        replace(one, cost=1.00001 * one.cost, fixed_cost=1.00001 * one.fixed_cost)
        for one in config.structure_treatments()
    ]
    shuffled = structures.take(np.random.default_rng(0).permutation(len(structures)))
    usual = first_year(structures, budget, config)
    for name, own, settings in (
        ("costs times 1.00001", structures, replace(config, treatments=dearer)),
        ("twice the horizon", structures, replace(config, horizon_years=150)),
        ("rows shuffled", shuffled, config),
    ):
        other = first_year(own, budget, settings)
        moved = sum(cost for key, cost in usual.items() if key not in other) / sum(usual.values())
        print(f"  {name}: {moved:.1%} of the first year's money moves", flush=True)


def main(command, file, *budgets):
    is_program = command == "program"
    network = (bridgeopt.read_structures if is_program else bridgeopt.read_inventory)(file)
    for budget in budgets:
        own = (bridgeopt.plan_program if is_program else bridgeopt.plan_yearly)(network, budget)
        summary = own.summary()
        dearer = ", ".join(
            f"{name} {rule['objective'] / summary['objective'] - 1:+.1%}"
            for name, rule in summary["baselines"].items()
        )
        print(
            f"{file} at {budget}: bound ${summary['lower_bound'] / 1e9:.2f}B, gap "
            f"{summary['gap']:.2%} ({summary.get('gap_without_firm_years', summary['gap']):.2%} "
            f"with no firm years); against the plan, {dearer}",
            flush=True,
        )
        if is_program:
            stability(network, budget)


if __name__ == "__main__":
    main(*sys.argv[1:])
