"""The Markov models that a programme is optimised on, and each deck's importance."""

from dataclasses import dataclass

import numpy as np

from bridgeopt._arrays import Integers, distinct
from bridgeopt.errors import require
from bridgeopt.facility.grid import Int32s
from bridgeopt.facility.mdp import FacilityMDP, variants_mdp
from bridgeopt.model.distributions import Floats
from bridgeopt.model.sampling import Samplers, deck_samplers, fill_overrides
from bridgeopt.network.portfolio import Portfolio

_RATE_CLASSES, _ONSET_CLASSES = 3, 2
_MOST_UNPOOLED = 12
_TRAFFIC_WEIGHTS = (0.1, 10.0)


@dataclass(frozen=True, eq=False)
class Pool:
    """Decks that share one Markov model. On the continuous model each keeps its own parameters."""

    mdp: FacilityMDP
    decks: slice  # of the programme's own order of decks
    samplers: Samplers
    variant: Integers
    rows: Int32s
    bins: Int32s


def form_pools(portfolio: Portfolio) -> tuple[list[Pool], Integers, bool]:
    """The pools, the decks in pool order, and whether any unlike decks had to be pooled."""
    family_of = portfolio.variant_family[portfolio.variant]
    pools: list[Pool] = []
    order, end, is_pooled = [], 0, False
    for number, family in enumerate(portfolio.families):
        members = np.flatnonzero(family_of == number)
        overrides = portfolio.variant_overrides[portfolio.variant[members]]
        filled = fill_overrides(family.deck, overrides)
        pool_of = _classes(filled, portfolio.variant[members])
        for pool in range(pool_of.max() + 1):
            decks = members[pool_of == pool]
            variants, variant = np.unique(portfolio.variant[decks], return_inverse=True)
            own = portfolio.variant_overrides[variants]
            typical = own if len(own) == 1 else filled[pool_of == pool].mean(axis=0, keepdims=True)
            mdp = variants_mdp(family.deck, family.model, family.grid, typical)
            pools.append(
                Pool(
                    mdp,
                    slice(end, end + len(decks)),
                    deck_samplers(family.deck, own),
                    variant,
                    portfolio.known.take(decks).rows(mdp.space),
                    family.grid.bin_of(portfolio.beta[decks]),
                )
            )
            order.append(decks)
            end, is_pooled = end + len(decks), is_pooled or len(own) > 1
    return pools, np.concatenate(order), is_pooled


def _classes(overrides: Floats, variant: Integers) -> Integers:
    if len(np.unique(variant)) <= _MOST_UNPOOLED:
        return distinct(variant)[1]

    def quantile_class(values: Floats, count: int) -> Integers:
        known = values[~np.isnan(values)]
        cuts = np.quantile(known, np.arange(1, count) / count) if known.size else known
        return np.where(np.isnan(values), -1, np.searchsorted(cuts, values))

    rate = quantile_class(overrides[:, 2] + overrides[:, 3], _RATE_CLASSES)
    return distinct(rate, quantile_class(overrides[:, 0], _ONSET_CLASSES))[1]


def importance(portfolio: Portfolio) -> Floats:
    """What each deck's penalty is multiplied by."""
    inventory = portfolio.inventory
    weight = np.nan_to_num(inventory.weight, nan=1.0)
    if portfolio.config.programme.weight_by == "traffic":
        is_known = ~np.isnan(inventory.traffic)
        require(
            np.nansum(inventory.traffic) > 0,
            "programme.weight_by is 'traffic', but the inventory gives no traffic",
        )
        usual = np.average(inventory.traffic[is_known], weights=inventory.area_m2[is_known])
        weight *= np.where(is_known, np.clip(inventory.traffic / usual, *_TRAFFIC_WEIGHTS), 1.0)
    return weight
