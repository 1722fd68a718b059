"""A plan in a screenful of text."""

from typing import Any

from bridgeopt.cli.common import print_table, say
from bridgeopt.model.money import format_money
from bridgeopt.network.results import Plan, Programme, RuleResult
from bridgeopt.reports.units import Units, choose_units
from bridgeopt.reports.wording import THIS_PLAN, rule_name, threshold_words


def describe(plan: Plan, units: str | None = None) -> None:
    summary, shown = (
        plan.summary(),
        choose_units(units, plan.inventory.source, plan.inventory.state),
    )
    say(f"{summary['decks']:,} decks, {shown.area(summary['deck_area_m2'])}.")
    if plan.programme is None:
        _describe_threshold(plan, summary)
    else:
        _describe_programme(plan, plan.programme)
    say(
        f"\nCost over {len(plan.yearly_cost)} years, as a present value: predicted "
        f"{format_money(plan.expected_cost)}, simulated {format_money(plan.simulated_cost)} "
        f"± {format_money(plan.simulated_standard_error)}."
    )
    say(
        f"Backlog: {summary['backlog_decks']:,} decks ({shown.area(summary['backlog_area_m2'])}) "
        "are below the threshold today.\n"
    )
    _print_work("This year", summary["this_year"], shown)
    if any(row["decks"] for row in summary.get("unfunded", {}).values()):
        say()
        _print_work("Due but unfunded", summary["unfunded"], shown)


def _print_work(heading: str, by_action: dict[str, Any], units: Units) -> None:
    rows = [
        (
            name,
            f"{row['decks']:,}",
            f"{row['area_m2'] * units.per_m2:,.0f}",
            *(format_money(row[figure]) for figure in ("cost", "total_cost")),
        )
        for name, row in by_action.items()
    ]
    print_table((heading, "Decks", units.symbol, "Cost that year", "Total cost"), rows)


def _describe_threshold(plan: Plan, summary: dict[str, Any]) -> None:
    held = f"every deck at β ≥ {plan.threshold:g}"
    if plan.budget is None:
        say(f"The plan keeps {held}.")
    else:
        say(
            f"{format_money(plan.budget)} keeps {held}, and lifts {summary['lifted_decks']:,} "
            f"decks one step higher.\nBetween the thresholds it would reach β* = "
            f"{summary['optimal_threshold']:.2f} (p* = "
            f"{summary['optimal_probability_of_failure']:.1e})."
        )
    say(f"In simulation, {summary['breach_probability']:.2%} of decks ever fall through it.\n")
    notional = " (notional)" if plan.inventory.rated else ""
    print_table(
        ("Threshold β", f"Failure probability{notional}", "Cost"),
        [
            (f"{p['threshold']:g}", f"{p['probability_of_failure']:.1e}", format_money(p["cost"]))
            for p in summary["frontier"]
        ],
    )


def _rule_cells(rule: RuleResult) -> tuple[str, ...]:
    objectives = map(format_money, (rule.objective, rule.continuous_objective))
    return (*objectives, f"{rule.average_rating:.2f}", f"{rule.poor_share:.1%}")


def _describe_programme(plan: Plan, programme: Programme) -> None:
    own = programme.scenarios[0]
    first = format_money(own.budget[0])
    if programme.poor_share_target is not None:
        say(
            f"The least yearly budget that keeps poor area under "
            f"{programme.poor_share_target:.1%} is {first}."
        )
    say(
        f"With {first} in the first year, the plan is within {own.gap:.2%} of the best possible:\n"
        f"costs plus the penalty below {threshold_words(plan)} come to "
        f"{format_money(own.plan.objective)}, against a bound of {format_money(own.lower_bound)}.\n"
        f"One more dollar this year would bring a net gain of ${own.shadow_prices[0]:.2f}.\n"
    )
    headings = ("Objective", "Continuous", "Rating", "Poor area")
    rules = {THIS_PLAN: own.plan} | {rule_name(name): rule for name, rule in own.baselines.items()}
    print_table(("Rule", *headings), [(name, *_rule_cells(rule)) for name, rule in rules.items()])
    if len(programme.scenarios) > 1:
        say()
        rows = [
            (format_money(other.budget[0]), *_rule_cells(other.plan), f"{other.gap:.2%}")
            for other in programme.scenarios
        ]
        print_table(("Yearly budget", *headings, "Gap"), rows)
    say(
        "\nThe objective and its bound are on the Markov model; the rest is on the continuous one."
        f"\nRating and poor area are means over {programme.outlook_years} years."
    )
