"""The deterioration that rated inventories get by default, fitted to one state's records."""

from bridgeopt.model.deck.deterioration import Deterioration, RatingDurations
from bridgeopt.model.deck.distributions import Uniform, Weibull
from bridgeopt.model.ratings import RatingScale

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


def rated_deterioration(scale: RatingScale) -> Deterioration:
    """The fitted years in each rating, with β on this scale."""
    return RatingDurations(
        tuple(Weibull(shape, years, min=1.0) for shape, years in _SHAPE_AND_SCALE.values()),
        Uniform(*scale.beta(_NEW_DECK_RATINGS).tolist()),
        scale,
    )
