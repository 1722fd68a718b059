"""The charts of a plan. Lines differ in their dashes as well as their colours."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from bridgeopt.model.money import format_money
from bridgeopt.network.results import Plan, Programme
from bridgeopt.reports.drawing import INK, Axes, Drawing, Label, Ticks, round_ticks, tint
from bridgeopt.reports.plan_findings import RULE_NAMES, THIS_PLAN, outlook_years
from bridgeopt.reports.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED

CONDITION_COLOURS = {"good": BLUE, "fair": ORANGE, "poor": RED}
_WIDE, _NARROW = (420, 270), (340, 230)


@dataclass(frozen=True)
class Key:
    """One entry of a legend."""

    name: str
    colour: str
    dashes: str = ""
    width: float = 2.2


@dataclass(frozen=True)
class Chart:
    title: str
    drawing: Drawing
    keys: tuple[Key, ...] = ()


_RULE_LOOKS = {
    "worst_first": (PURPLE, "7 3"),
    "benefit_cost": (GREEN, "9 3 2 3"),
    "do_nothing": (GREY, "2 3"),
}
_RULE_KEYS = {name: Key(RULE_NAMES[name], *look) for name, look in _RULE_LOOKS.items()}


def _money_ticks(highest: float) -> Ticks:
    def label(dollars: float) -> str:
        text = format_money(dollars)
        return text[:-1].rstrip("0").rstrip(".") + text[-1] if "." in text else text

    return round_ticks(0, highest, label, least_step=1)


def _share_ticks(highest: float) -> Ticks:
    return round_ticks(0, highest, lambda share: f"{100 * share:.4g}%", least_step=0.002)


def _by_year(plan: Plan, size: tuple[int, int], y_ticks: Ticks) -> tuple[Drawing, Axes]:
    years, first = outlook_years(plan), plan.start_year or 0
    ticks = round_ticks(first, first + years - 1, "{:.0f}".format, least_step=1, count=6)
    drawing = Drawing(*size)
    return drawing, Axes(
        drawing,
        [(year - first, text) for year, text in ticks if first <= year < first + years],
        y_ticks,
        x_title="Year" if plan.start_year else "Years from now",
        x_range=(-0.5, years - 0.5),
    )


def spending_chart(plan: Plan) -> Chart:
    years = np.arange(outlook_years(plan))
    mean, low, high = plan.outlook.spending[:, years]
    budget = plan.programme.scenarios[0].budget[years] if plan.programme else np.zeros(1)
    ticks = _money_ticks(1.02 * max(mean.max(), high.max(), budget.max()))
    drawing, axes = _by_year(plan, _WIDE, ticks)
    keys = [Key("Mean", tint(BLUE, 0.55), width=10), Key("5th to 95th percentile", BLUE, width=1.2)]
    axes.bars(years, mean, keys[0].colour)
    for year in years:
        axes.line([year, year], [low[year], high[year]], BLUE, width=1.2)
    if plan.programme:
        keys.append(Key("Budget", INK, "6 3"))
        edges = (years[:, None] + [-0.5, 0.5]).ravel()
        axes.line(edges, budget.repeat(2), INK, width=1.6, dashes=keys[-1].dashes)
    title = "Spending against budget" if plan.programme else "Agency spending by year"
    return Chart(title, drawing, tuple(keys))


def treated_area_chart(plan: Plan) -> Chart:
    years = np.arange(outlook_years(plan))
    shares = plan.outlook.treated_area_m2[years] / plan.inventory.area_m2.sum()
    drawing, axes = _by_year(plan, _WIDE, _share_ticks(shares.max()))
    looks = [(BLUE, ""), *_RULE_LOOKS.values(), (ORANGE, "14 3"), (RED, "4 6")]
    keys = [Key(name, *looks[k % len(looks)]) for k, name in enumerate(plan.action_names[1:])]
    for key, share in zip(keys, shares.T, strict=True):
        axes.line(years, share, key.colour, dashes=key.dashes)
    return Chart("Share of deck area worked on", drawing, tuple(keys))


def condition_chart(plan: Plan, condition: str) -> Chart:
    years, colour = np.arange(outlook_years(plan)), CONDITION_COLOURS[condition]
    mean, low, high = getattr(plan.outlook, condition)[:, years]
    highest = max(mean.max(), high.max()) if condition == "poor" else 1
    drawing, axes = _by_year(plan, _NARROW, _share_ticks(highest))
    axes.band(years, low, high, tint(colour, 0.28))
    axes.line(years, mean, colour)
    ratings = {"good": "7 to 9", "fair": "5 or 6", "poor": "4 or less"}[condition]
    keys = (Key("Mean", colour), Key("5th to 95th percentile", tint(colour, 0.28), width=10))
    return Chart(f"{condition.capitalize()}: rated {ratings}", drawing, keys)


def rules_chart(plan: Plan, programme: Programme, condition: str) -> Chart:
    own, years = programme.scenarios[0], np.arange(outlook_years(plan))
    rules = {_RULE_KEYS[name]: rule for name, rule in own.baselines.items()}
    rules[Key(THIS_PLAN, BLUE)] = own.plan
    shares = {key: getattr(rule.outlook, condition)[0, years] for key, rule in rules.items()}
    drawing, axes = _by_year(plan, _WIDE, _share_ticks(max(map(np.max, shares.values()))))
    for key, share in shares.items():
        axes.line(years, share, key.colour, dashes=key.dashes)
    return Chart(f"{condition.capitalize()} share of deck area", drawing, tuple(shares)[::-1])


def shadow_price_chart(plan: Plan, programme: Programme) -> Chart:
    years = np.arange(outlook_years(plan))
    prices = programme.scenarios[0].shadow_prices[years]
    pattern = "${:,.2f}" if prices.max() <= 2.5 else "${:,.0f}"
    ticks = round_ticks(0, prices.max(), pattern.format, least_step=0.01)
    drawing, axes = _by_year(plan, _WIDE, ticks)
    axes.bars(years, prices, tint(BLUE, 0.55))
    return Chart("Net gain from one more dollar", drawing)


def outcome_charts(plan: Plan, programme: Programme) -> list[Chart]:
    budgets, ratings, poor = np.array(
        [(one.yearly_budget, one.average_rating, one.poor_share) for one in programme.outcomes]
    ).T
    own = programme.scenarios[0]
    rating_ticks = round_ticks(ratings.min(), ratings.max(), "{:.2f}".format, least_step=0.01)
    charts = []
    for title, values, ticks, reached in (
        ("Poor share of deck area", poor, _share_ticks(poor.max()), own.plan.poor_share),
        ("Average rating", ratings, rating_ticks, own.plan.average_rating),
    ):
        drawing = Drawing(*_WIDE)
        axes = Axes(drawing, _money_ticks(budgets.max()), ticks, x_title="Yearly budget", top=12)
        axes.line(budgets, values, BLUE)
        axes.dots(budgets, values, BLUE)
        money = own.budget[: programme.outlook_years].mean()
        axes.mark(money, reached, THIS_PLAN, RED, is_rising=values is ratings)
        charts.append(Chart(title, drawing))
    return charts


def frontier_chart(plan: Plan) -> Chart:
    drawing = Drawing(*_WIDE)
    _draw_frontier(plan, drawing, top=0, bottom=0)
    return Chart("The threshold that a budget holds", drawing)


def frontier_figure(plan: Plan) -> Drawing:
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


def _draw_frontier(plan: Plan, drawing: Drawing, top: float, bottom: float) -> None:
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
