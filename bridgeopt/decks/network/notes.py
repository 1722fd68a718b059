"""What a plan's reader must be told."""

from bridgeopt.common.money import format_money
from bridgeopt.decks.frontier import Frontier
from bridgeopt.decks.network.portfolio import Portfolio
from bridgeopt.model.deck.defaults import FITTED_SOURCE, PLACEHOLDER_COSTS
from bridgeopt.model.inventory.example import SYNTHETIC
from bridgeopt.model.ratings import NOTIONAL


def plan_warnings(portfolio: Portfolio, frontier: Frontier) -> list[str]:
    config, inventory = portfolio.config, portfolio.inventory
    warnings = [SYNTHETIC] if inventory.source.synthetic else []
    if config.has_placeholder_costs(rated=inventory.rated):
        warnings.append(PLACEHOLDER_COSTS)
    if inventory.rated:
        warnings.append(NOTIONAL)
    if config.funds or config.targets:
        warnings.append(
            "The configuration's funds and targets are not used: they are for `bridgeopt program`."
        )
    warnings += portfolio.records.warnings
    if frontier.unreachable:
        listed = ", ".join(f"{threshold:g}" for threshold in frontier.unreachable)
        warnings.append(f"The frontier leaves out what even new decks cannot hold: {listed}.")
    return warnings


def prediction_warnings(predicted: float, simulated: float, standard_error: float) -> list[str]:
    """Where the continuous model clearly disagrees with the Markov model's cost."""
    if abs(simulated - predicted) > max(0.1 * abs(simulated), 3 * standard_error, 1):
        return [
            f"The simulated cost, {format_money(simulated)}, is far from the predicted "
            f"{format_money(predicted)}. Trust the simulated one: the Markov model does not know "
            "that a fast deck stays fast."
        ]
    return []


def history_needed(portfolio: Portfolio) -> list[str]:
    """A threshold's costs are those of following its policies, with all that they ask about."""
    if portfolio.as_observed() is portfolio:
        return []
    return [
        "The costs are those of following the policies, which use each deck's earlier condition "
        "and work. Give later runs --history and --work-done."
    ]


def plan_assumptions(portfolio: Portfolio) -> list[str]:
    config, inventory, deck = portfolio.config, portfolio.inventory, portfolio.deck
    assumptions = [
        f"The horizon is {deck.horizon_years} years, the discount rate "
        f"{100 * deck.discount_rate:g}%, and money is in today's dollars. Every deck is inspected "
        "every year."
    ]
    if inventory.rated:
        scale = config.rating_scale
        example = f"from {float(scale.beta(5)):g} up to {float(scale.beta(6)):g}"
        assumptions.append(
            f"Rating 5 means a reliability index β {example}, and so on. Decisions use only the "
            "rating and the deck's history."
        )
    else:
        shared = portfolio.families[0]
        assumptions.append(
            f"Decisions use the {shared.model} model, with β in steps of {shared.grid.step:g}."
        )
    if config.deterioration is not None:
        assumptions.append("Deterioration is as the configuration gives it.")
    elif inventory.rated:
        assumptions.append(FITTED_SOURCE)
    else:
        assumptions.append(
            "Deterioration is table 3.1 of Robelin (2006), but where a deck gives its own."
        )
    return [*assumptions, *portfolio.notes, *inventory.source.assumptions]
