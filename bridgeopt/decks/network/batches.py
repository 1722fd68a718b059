"""Self-contained pieces of a network's work, for threads or a cluster.

A *case* is a variant in one starting state under one threshold; many decks may be one case. How
cases are cut into batches never depends on the number of workers, so neither does any result.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bridgeopt.common.arrays import Floats, Integers, distinct
from bridgeopt.decks.facility.grid import Int32s
from bridgeopt.decks.facility.mdp import FacilityMDP, variants_mdp
from bridgeopt.decks.facility.transitions import shares_one_band
from bridgeopt.decks.network.knowledge import Knowledge
from bridgeopt.decks.network.portfolio import Portfolio
from bridgeopt.decks.policies import Family

_VARIANTS_PER_BATCH = 256


@dataclass(frozen=True, eq=False)
class Batch:
    """Consecutive cases, sorted by variant and then by level, whose variants share one layout."""

    family: Family
    overrides: Floats  # (variants, 4)
    cases: slice
    variant: Int32s  # by case, from here on
    level: Int32s  # which threshold
    known: Knowledge

    def mdp(self) -> FacilityMDP:
        return variants_mdp(self.family.deck, self.family.model, self.family.grid, self.overrides)


def split_into_batches(
    portfolio: Portfolio, level: Integers, max_cases: int | None = None
) -> tuple[list[Batch], Integers]:
    """The batches, and each deck's case."""
    layout = portfolio.variant_layout[portfolio.variant]
    first, case = distinct(layout, portfolio.variant, level, *portfolio.known.columns())
    variant = portfolio.variant[first]
    batches = []
    for cases in _slices(portfolio, variant, max_cases):
        variants, local = np.unique(variant[cases], return_inverse=True)
        batches.append(
            Batch(
                portfolio.families[portfolio.variant_family[variants[0]]],
                portfolio.variant_overrides[variants],
                cases,
                local.astype(np.int32),
                level[first[cases]].astype(np.int32),
                portfolio.known.take(first[cases]),
            )
        )
    return batches, case


def _slices(portfolio: Portfolio, variant: Integers, max_cases: int | None) -> Iterator[slice]:
    layout = portfolio.variant_layout[variant]
    variants_before = np.cumsum(np.diff(variant, prepend=variant[0]) != 0)
    begin = 0
    while begin < len(variant):
        family = portfolio.families[portfolio.variant_family[variant[begin]]]
        room = _VARIANTS_PER_BATCH if shares_one_band(family.deck, family.model) else 1
        end = min(
            int(np.searchsorted(layout, layout[begin], side="right")),
            int(np.searchsorted(variants_before, variants_before[begin] + room)),
            begin + (max_cases or len(variant)),
        )
        yield slice(begin, end)
        begin = end
