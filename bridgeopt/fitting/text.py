"""A fitted model as a commented configuration."""

from collections.abc import Mapping
from typing import Any

from bridgeopt.decks.fitting.fitting import Fit
from bridgeopt.model.deck.deterioration import RatingDurations
from bridgeopt.model.deck.distributions import mean_and_sd
from bridgeopt.model.serialise import to_table
from bridgeopt.reports.toml_text import Keys, config_text, document
from bridgeopt.structures.fitting.fitting import StructureFit
from bridgeopt.structures.fitting.lending import Model

_FAMILY_COMMENTS = {
    "durations": "A new deck starts at initial_beta and crosses each rating at a steady pace. The "
    "years that this takes are min plus a Weibull variable, drawn anew for each rating.",
    "linear": "A new deck holds initial_beta for onset_years, then loses rate a year.",
}
_PROVENANCE = "Where the model came from. Nothing from here on changes a result."
_BACKTEST = "fitted_minus is below 0 where this model did better, with a 95% interval."
_STRUCTURE_COMMENTS: dict[Keys, str] = {
    ("components", "deck"): "By rating: the chance of falling in a year at the average pace, "
    "the share of those falls that take two ratings, and the chance of rising by one through "
    "upkeep or re-rating, which no program pays for.",
    ("shared_decline",): "A year is bad for a whole structure with bad_year_chance, and "
    "bad_year_share of all falls and rises are drawn into such years. pace_spread is how much "
    "the paces of like structures differ, and pace_uncertainty how far the whole network's may "
    "be off, as the standard deviation of its logarithm. practice_shift widens the bands for "
    "changes in how inspectors rate.",
    ("shared_decline", "placing"): "How real networks drift and differ. With this table, an "
    "inventory's own ratings adjust all the rates. Delete it to use them as "
    "they stand.",
    ("usual_work",): "The capital work that goes on as usual, for forecasts. A program does none "
    "of it.",
    (
        "usual_work",
        "renewed",
    ): "By lowest rating: the yearly chance of work that ends at each higher one.",
    (
        "usual_work",
        "replaced",
    ): "By lowest rating: the yearly chance of giving way to a new structure with another number.",
    ("growth",): "The shares of area that join and leave the inventory each year, at no "
    "cost to a program. Set both to 0 for today's structures alone.",
    ("shared_decline", "pace_effects"): "The logarithm of the pace, by a value or by the start of "
    "a band. An unknown trait counts as average.",
    ("provenance", "structure_fit"): _PROVENANCE,
    (
        "provenance",
        "structure_fit",
        "intervals",
    ): "90% intervals. pace is beside the shipped rates.",
    ("provenance", "structure_fit", "backtest"): f"Forecasts of held-out structures. {_BACKTEST}",
}


def model_text(fit: Fit | StructureFit) -> str:
    """The fit's configuration in TOML, without the settings that are at their defaults."""
    if isinstance(fit, StructureFit):
        what, count, comments = "Bridges and culverts", "structures", _STRUCTURE_COMMENTS
    else:
        what, count, comments = "Deck deterioration", "decks", _comments(fit)
    heading = f"{what}, {fitted_to(fit.sample, count)}. Use it with --config."
    return config_text(fit.config, heading, comments)


def lent_text(model: Model, origin: str) -> str:
    """The rates alone, for others to borrow. `origin` says what they were fitted to."""
    decline = model.decline
    heading = (
        f"The rates of {decline.shared.borrowed_from}, {origin}. Agencies differ severalfold: fit "
        "your own with `bridgeopt fit --structures`."
    )
    tables = {
        "components": decline.components,
        "shared_decline": decline.shared,
        "usual_work": model.work,
        "growth": model.growth,
    }
    return document(heading, to_table(tables), _STRUCTURE_COMMENTS)


def fitted_to(sample: Mapping[str, Any], noun: str) -> str:
    years = f"{sample['first_year']} to {sample['last_year']}"
    return f"fitted by bridgeopt to {sample[noun]:,} {noun} rated from {years}"


def _comments(fit: Fit) -> dict[Keys, str]:
    comments: dict[Keys, str] = {
        ("deterioration",): _FAMILY_COMMENTS[fit.family],
        ("provenance", "fit"): _PROVENANCE,
        ("provenance", "fit", "intervals"): "95% intervals of the parameters.",
        ("provenance", "fit", "backtest"): "Forecasts of held-out decks from their earlier years. "
        + _BACKTEST,
    }
    if isinstance(fit.deterioration, RatingDurations):
        for rating, years in enumerate(fit.deterioration.years_in_rating, start=1):
            drops = fit.sample["drops_from_rating"][str(rating)]
            comments["deterioration", "years_in_rating", str(rating)] = (
                f"Mean {mean_and_sd(years)[0]:.1f} years; drops seen: {drops:,}."
            )
    for name, group in fit.groups.items():
        comments["groups", name, "deterioration"] = (
            f"{group.decks:,} deck(s) and {group.drops:,} drop(s); declines {group.pace:.2f} times "
            "as fast as the whole."
        )
    return comments
