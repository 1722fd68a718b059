"""`frontier.png`."""

from scipy.special import ndtr

from bridgeopt.common.money import format_money
from bridgeopt.decks.results import PlanResults
from bridgeopt.reports.charts import INK
from bridgeopt.reports.drawing import Axes, Drawing, Label, Ticks, round_ticks
from bridgeopt.reports.style import BLUE, RED
from bridgeopt.reports.wording import THIS_PLAN


def frontier_figure(plan: PlanResults) -> Drawing:
    """The frontier with its own title and caveats, to stand alone."""
    inventory = plan.inventory
    notes = {
        "Failure probabilities from ratings are notional.": inventory.rated,
        "The inventory is synthetic.": inventory.source.synthetic,
        "Unit costs are placeholders.": plan.config.has_placeholder_costs(rated=inventory.rated),
        "These costs assume no yearly cap.": plan.programme is not None,
    }
    note = " ".join(text for text, applies in notes.items() if applies)
    drawing = Drawing(640, 420)
    _draw_frontier(plan, drawing, top=34, bottom=26)
    drawing.shapes += [
        Label((4, 18), "The threshold that a budget holds for every deck", "start", INK, 17),
        Label((4, 408), note, "start", size=11),
    ]
    return drawing


def _draw_frontier(plan: PlanResults, drawing: Drawing, top: float, bottom: float) -> None:
    thresholds, costs = plan.frontier.thresholds, plan.frontier.costs
    ticks = round_ticks(
        thresholds[0],
        thresholds[-1],
        lambda beta: f"{beta:g} ({ndtr(-beta):.1e})",
        least_step=0.1,
        count=6,
    )
    notional = "notional " if plan.inventory.rated else ""
    # A terminal value can make a cost negative.
    x_ticks = (
        _money_ticks(costs.max())
        if costs.min() >= 0
        else round_ticks(costs.min(), costs.max(), format_money, least_step=1, count=4)
    )
    axes = Axes(
        drawing,
        x_ticks,
        ticks,
        x_title=f"Cost over the {len(plan.yearly_cost)}-year horizon, present value",
        y_title=f"Threshold β ({notional}failure probability)",
        top=top,
        bottom=bottom,
    )
    axes.line(costs, thresholds, BLUE)
    axes.dots(costs, thresholds, BLUE)
    if plan.budget is not None:
        best = plan.frontier.optimal_threshold(plan.budget)
        axes.mark(min(plan.budget, costs[-1]), best, f"{THIS_PLAN}: β* = {best:.2f}", RED)
    elif plan.programme is None:
        axes.mark(plan.expected_cost, plan.threshold, THIS_PLAN, RED)


def _money_ticks(highest: float) -> Ticks:
    def label(dollars: float) -> str:
        text = format_money(dollars)
        return text[:-1].rstrip("0").rstrip(".") + text[-1] if "." in text else text

    return round_ticks(0, highest, label, least_step=1)
