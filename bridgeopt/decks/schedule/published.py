"""What chapter 3 of the dissertation prints: its 20 bridges, its policies and its small example."""

from bridgeopt.decks.schedule.policies import PeriodicPolicy
from bridgeopt.model.deck.actions import Maintenance, Replacement
from bridgeopt.model.deck.costs import as_curve
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import LinearDecline
from bridgeopt.model.deck.distributions import Fixed, Lognormal, Uniform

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
# Inspection interval, threshold, maintenance type, its interval, blocked years.
_TABLE_3_4 = (
    *[(5, 4.5, 1, 10, 10)] * 4,
    *[(3, 4.5, 2, 10, 4), (3, 4.5, 1, 7, 6)] * 2,
    *[(3, 4.5, 1, 5, 2)] * 4,
    *[(5, 4.5, 1, 13, 10)] * 2,
    *[(5, 4.5, 1, 15, 10)] * 2,
    (1, 4.0, 1, 20, 10),
    (5, 4.5, 1, 24, 10),
    *[(3, 4.5, 0, 0, 0)] * 2,
)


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


def published_policies() -> tuple[PeriodicPolicy, ...]:
    """Table 3.4, for the 20 bridges. It gives no first years: each is one interval from now."""
    return tuple(
        PeriodicPolicy(
            inspection_interval=inspections,
            threshold=threshold,
            maintenance_type=action,
            maintenance_interval=interval,
            blocked_years=blocked,
        )
        for inspections, threshold, action, interval, blocked in _TABLE_3_4
    )


def replacement_example(years: int = 32) -> tuple[Deck, PeriodicPolicy]:
    """The deck and policy of section 3.4.2, with a last inspection after `years` of decline.

    Its chance of replacement is the published 0.75 after 32 years, and 1 after the stated 50.
    """
    deck = Deck(
        deterioration=LinearDecline(Fixed(8.0), Fixed(0.0), Uniform(0.1, 0.2)),
        replacement=Replacement(as_curve("cost", 1000.0)),
        area_m2=1.0,
        horizon_years=years + 1,
        discount_rate=0.0,
    )
    return deck, PeriodicPolicy(inspection_interval=1, threshold=4.0)
