"""Figures 5.1 and 5.2: the system level, on the synthetic example inventory."""

from functools import cache

import numpy as np
from matplotlib.axes import Axes
from output_folder import Run, columns, near, rises, series, verdict

import bridgeopt
from bridgeopt.reports.style import BLUE, GREY, ORANGE

BRIDGES = 742
HALVES = (3.0, 3.5, 4.0, 4.5, 5.0, 5.5, 6.0)
THRESHOLDS_BY_STEP = {2.0: (4.0, 6.0), 1.0: HALVES[::2], 0.5: HALVES, 0.1: HALVES}
PROBABILITY = "Threshold of probability of failure p"


@cache
def _plan(run: Run, step: float) -> bridgeopt.Plan:
    options = bridgeopt.PlanOptions(step=step, thresholds=THRESHOLDS_BY_STEP[step])
    inventory = bridgeopt.example_inventory(BRIDGES, seed=run.seed)
    return bridgeopt.plan_network(inventory, bridgeopt.Config(plan=options), seed=run.seed)


def two_facilities(run: Run) -> None:
    """Figure 5.1: two decks at unequal thresholds, and the common one that costs the same."""
    frontier = _plan(run, 0.1).frontier
    order = np.argsort(frontier.deck_costs.mean(axis=1), kind="stable")
    curves = frontier.deck_costs[order[[BRIDGES // 2, 3 * BRIDGES // 4]]] / 1e6
    chances, unequal = frontier.probabilities_of_failure, (-2, 1)
    budget = sum(curve[level] for curve, level in zip(curves, unequal, strict=True))
    level = np.interp(budget, curves.sum(axis=0), np.arange(len(chances)))
    common = np.exp(np.interp(level, np.arange(len(chances)), np.log(chances)))
    with run.figure("5.1") as figure:
        axes = figure.subplots()
        for number, curve, start, colour in zip("₁₂", curves, unequal, (BLUE, ORANGE), strict=True):
            end = np.interp(level, np.arange(len(curve)), curve)
            axes.semilogx(chances, curve, color=colour)
            axes.plot(chances[start], curve[start], "o", color=colour)
            axes.plot(common, end, "o", color=colour, markerfacecolor="white")
            for text, index, offset in (
                (f"p{number}", start, (4, 7)),
                (f"f{number}(p)", 0, (5, -3)),
            ):
                point = (chances[index], curve[index])
                axes.annotate(text, point, offset, textcoords="offset points")
        axes.axvline(common, color=GREY, linestyle="--", linewidth=1, zorder=1)
        axes.set(xlabel=PROBABILITY, ylabel="Optimal cost ($ million)", ylim=(0, None))
        axes.set_xlim(right=8 * chances[0])
        axes.set_title("For the same total cost, one threshold (dashed) lowers the higher risk")
        _plain_powers(axes)
    costs = {"cost_1_million": curves[0], "cost_2_million": curves[1]}
    run.data("figure_5.1", columns(probability_of_failure=chances, **costs))


def _plain_powers(axes: Axes) -> None:
    raised = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
    powers = range(3, 10)
    axes.set_xticks([10.0**-n for n in powers], [f"10⁻{str(n).translate(raised)}" for n in powers])
    axes.minorticks_off()


def frontiers(run: Run) -> None:
    """Figure 5.2, with step 0.1 added."""
    plans, rows = {step: _plan(run, step) for step in THRESHOLDS_BY_STEP}, []
    with run.figure("5.2") as figure:
        axes = figure.subplots()
        for (step, plan), marker in zip(plans.items(), "Ds^o", strict=True):
            chances, costs = plan.frontier.probabilities_of_failure, plan.frontier.costs
            axes.semilogx(chances, costs / 1e6, marker=marker, markersize=5, label=f"Step {step:g}")
            rows += [{"step": step, **point} for point in plan.frontier.points()]
        axes.set(xlabel=PROBABILITY, ylabel="Sum of optimal costs F(p) ($ million)", ylim=(0, None))
        axes.set_title(f"{BRIDGES} synthetic bridges")
        axes.legend()
        _plain_powers(axes)
    run.data("figure_5.2", rows)
    falling = [rises(plan.frontier.costs.tolist()) for plan in plans.values()]
    run.claim(
        "5.3.1",
        "The system's cost falls as the allowed probability of failure rises (figure 5.2)",
        "At steps 2, 1 and 0.5",
        f"At {sum(falling)} of our {len(plans)} steps",
        verdict(*falling, note="The published bridges are not given, so ours are synthetic."),
    )
    solved = [row["cost"] / 1e6 for row in rows if row["threshold"] == 4]
    simulated = [plan.decks.simulated_cost.sum() / 1e6 for plan in plans.values()]
    run.claim(
        "5.3.1",
        "Costs fall and converge as the step shrinks",
        "The gap from step 1 to 0.5 is much smaller than from 2 to 1",
        f"At threshold 4 and steps 2 / 1 / 0.5 / 0.1: {series(solved, ',.0f')} million $ by the "
        f"solver, {series(simulated, ',.0f')} simulated",
        verdict(
            rises(solved[::-1]) and solved[1] - solved[2] < solved[0] - solved[1],
            near(solved[2], solved[3]),
            otherwise="The gaps must shrink, and step 0.5 come near step 0.1. A wide bin is itself "
            "a safety margin, and the solver also overstates a coarse policy's cost.",
        ),
    )
