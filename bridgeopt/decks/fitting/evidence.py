"""What is known about each deck on the day that its forecast starts."""

from dataclasses import dataclass

import numpy as np

from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.decks.fitting.spells import DeckRatings, Sightings
from bridgeopt.model.inventory.decks import OVERRIDE_COLUMNS, Inventory
from bridgeopt.model.inventory.inspections import ends, starts
from bridgeopt.model.ratings import RatingScale


@dataclass(frozen=True, eq=False)
class DeckEvidence:
    """One row a deck. The columns from `stayed` on come from a history, and are 0 without one."""

    rating: Integers
    beta: Floats  # NaN unless measured
    last_action: Integers  # a maintenance type, or 0 for none since the deck was new
    years_since: Floats  # since that action, or the age; NaN where unknown
    overrides: Floats  # (decks, 4), as in `deck_samplers`
    stayed: Integers  # years since the deck was first seen in this rating
    window: Integers  # years before that when it was last seen higher, or 0
    opening_rating: Integers  # the first rating seen since any work…
    opening_years: Integers  # …and how long ago


def history_evidence(records: DeckRatings) -> DeckEvidence:
    """Each deck at its latest row, whose rating is taken as current."""
    spells = Sightings.of(records).spells()
    year, now = records.year[ends(records.deck)], ends(spells.deck)
    opening = np.flatnonzero(starts(spells.run))[spells.run[now]]
    return DeckEvidence(
        rating=spells.rating[now],
        beta=np.full(len(year), np.nan),
        last_action=np.zeros(len(year), np.int64),
        years_since=year - spells.built[now],
        overrides=np.broadcast_to(np.nan, (len(year), len(OVERRIDE_COLUMNS))),
        stayed=year - spells.first[now],
        window=spells.window[now],
        opening_rating=spells.rating[opening],
        opening_years=year - spells.first[opening],
    )


def inventory_evidence(
    inventory: Inventory, scale: RatingScale, maintenance_types: int
) -> DeckEvidence:
    rating = inventory.rating.astype(np.int64) if inventory.rated else scale.rating(inventory.beta)
    action, years_since = inventory.last_work(maintenance_types)
    nothing = np.zeros(len(inventory), np.int64)
    return DeckEvidence(
        rating=rating,
        beta=inventory.beta,
        last_action=action,
        years_since=years_since,
        overrides=inventory.overrides,
        stayed=nothing,
        window=nothing,
        opening_rating=rating,
        opening_years=nothing,
    )
