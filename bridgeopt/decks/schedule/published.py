"""The policies and the small example that chapter 3 of the dissertation prints."""

from bridgeopt.decks.schedule.policies import PeriodicPolicy
from bridgeopt.model.deck.actions import Replacement
from bridgeopt.model.deck.costs import as_curve
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import LinearDecline
from bridgeopt.model.deck.distributions import Fixed, Uniform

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
