"""The 20 bridges of the dissertation's case study (tables 3.2 and 3.3)."""

from bridgeopt.model.deck.actions import Maintenance
from bridgeopt.model.deck.costs import as_curve
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import LinearDecline
from bridgeopt.model.deck.distributions import Lognormal, Uniform

# The onset and the rate of each group of four bridges.
_GROUPS = (
    (Lognormal(10.0, 2.0), Uniform(0.01, 0.3)),
    (Lognormal(6.0, 1.5), Uniform(0.1, 0.4)),
    (Lognormal(3.0, 1.0), Uniform(0.1, 0.5)),
    (Lognormal(12.0, 2.0), Uniform(0.01, 0.2)),
    (Lognormal(14.0, 2.0), Uniform(0.01, 0.1)),
)
_DURATIONS = tuple(Lognormal(*years) for years in ((10, 2), (8, 1.5), (5, 1), (12, 2), (14, 2)))
_GAINS = {"type 1": Lognormal(0.2, 0.04), "type 2": Lognormal(0.6, 0.04)}
_COSTS_PER_M2 = ((216.0, 300.0), (216.0, 360.0), (259.0, 360.0), (259.0, 432.0))


def twenty_bridges() -> tuple[Deck, ...]:
    """Bridges 1 to 20: five groups that deteriorate alike, each with four sets of unit costs."""
    return tuple(
        Deck(
            deterioration=LinearDecline(onset_years=onset, rate=rate),
            maintenance=tuple(
                Maintenance(name, as_curve("cost", cost), gain=gain, duration_years=duration)
                for (name, gain), cost in zip(_GAINS.items(), costs, strict=True)
            ),
        )
        for (onset, rate), duration in zip(_GROUPS, _DURATIONS, strict=True)
        for costs in _COSTS_PER_M2
    )
