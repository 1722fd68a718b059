"""A plan in a screenful of text."""

from typing import Any

from bridgeopt.cli.common import paragraph, print_table, say, small_table
from bridgeopt.common.money import format_money
from bridgeopt.decks.plan import Plan
from bridgeopt.decks.report.findings import budgets_table, rules_table, threshold_words
from bridgeopt.decks.results import Programme
from bridgeopt.reports.units import Units, choose_units
from bridgeopt.reports.wording import gap_sentence, margin_sentence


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


def _describe_programme(plan: Plan, programme: Programme) -> None:
    scenario, rules = programme.scenarios[0], rules_table(programme)
    first = format_money(scenario.budget[0])
    if programme.poor_share_target is not None:
        say(
            f"The least yearly budget that keeps poor area under "
            f"{programme.poor_share_target:.1%} is {first}."
        )
    paragraph(
        f"With {first} in the first year, costs plus the penalty below {threshold_words(plan)} "
        f"come to {format_money(scenario.plan.objective)}, against a bound of "
        f"{format_money(scenario.lower_bound)}. "
        + gap_sentence(scenario.gap, "plan within this budget"),
        *margin_sentence(rules),
        f"One more dollar this year would bring a net gain of ${scenario.shadow_prices[0]:.2f}.",
        is_first=True,
    )
    small_table(rules.drop("excess", "excess_error"))
    small_table(budgets_table(programme))
    say(
        "\nThe objective and its bound are on the Markov model; the rest is on the continuous one."
        f"\nRating and poor area are means over {programme.outlook_years} years."
    )
