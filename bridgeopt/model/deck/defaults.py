"""The reference deck of chapter 4, and the defaults for rated inventories."""

from bridgeopt.model.deck.actions import Maintenance
from bridgeopt.model.deck.costs import CostCurve, as_curve
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import Deterioration, RatingDurations
from bridgeopt.model.deck.distributions import Lognormal, Uniform, Weibull
from bridgeopt.model.ratings import RatingScale

# The curve of figure 4.1 cannot be recovered from the dissertation: this slope is an assumption.
COST_SLOPE = 0.15
PLACEHOLDER_COSTS = (
    "Unit costs are placeholders based on Robelin (2006). Put your agency's own in a "
    "configuration (`bridgeopt config` writes one) before relying on any dollar figure."
)
FITTED_SOURCE = (
    "Deterioration was fitted to the Massachusetts Department of Transportation's ratings of 3,381 "
    "decks, 2000-2016 (MassDOT's data, as published at github.com/shoshievass/bridgeConditions). "
    "Climate and practice differ, so fit your own history with `bridgeopt fit`."
)

# What `bridgeopt fit` gives for that history. Years in a rating are one plus a Weibull variable.
_SHAPE_AND_SCALE = {
    1: (1.393, 23.79),
    2: (0.8453, 23.36),
    3: (0.6338, 26.69),
    4: (0.7181, 17.93),
    5: (1.027, 29.93),
    6: (0.9587, 15.67),
    7: (1.228, 21.27),
    8: (1.116, 7.487),
    9: (1.016, 3.41),
}
_NEW_DECK_RATINGS = (8.12, 10.0)


def reference_deck() -> Deck:
    """The deck of chapter 4: table 3.1, 1,000 m², 75 years, 2%, one unlimited maintenance type."""
    return Deck(maintenance=(Maintenance("maintenance", CostCurve.rising(216.0, COST_SLOPE)),))


def rated_maintenance(scale: RatingScale) -> tuple[Maintenance, ...]:
    """The two maintenance types of tables 3.2 and 3.3, with assumed limits so that decks age."""

    def beta(rating: float) -> float:
        return float(scale.beta(rating))

    return (
        Maintenance(
            "preservation",
            as_curve("cost", 216.0),
            min_beta=beta(6),
            max_beta=beta(8),
            min_interval_years=10,
            max_applications=2,
            beta_cap=beta(8),
        ),
        Maintenance(
            "rehabilitation",
            as_curve("cost", 300.0),
            gain=Lognormal(0.6, 0.04),
            min_beta=beta(4),
            max_beta=beta(7),
            min_interval_years=10,
            max_applications=1,
            beta_cap=beta(8),
        ),
    )


def rated_deterioration(scale: RatingScale) -> Deterioration:
    """The fitted years in each rating, with β on this scale."""
    return RatingDurations(
        tuple(Weibull(shape, years, min=1.0) for shape, years in _SHAPE_AND_SCALE.values()),
        Uniform(*scale.beta(_NEW_DECK_RATINGS).tolist()),
        scale,
    )
