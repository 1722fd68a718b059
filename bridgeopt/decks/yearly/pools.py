"""The Markov models that a program is optimized on, and each deck's importance."""

from dataclasses import dataclass

import numpy as np

from bridgeopt.common.arrays import Floats, Integers, distinct
from bridgeopt.common.errors import require
from bridgeopt.decks.facility.evaluation import TrialSetting
from bridgeopt.decks.facility.mdp import FacilityMDP, variants_mdp
from bridgeopt.decks.facility.pricing import shortfall
from bridgeopt.decks.network.portfolio import Portfolio
from bridgeopt.decks.sampling import deck_samplers, fill_overrides
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM

GOOD, POOR, BELOW, RATING = range(4)  # the measures; these mirror _kernels/decks/futures.pyx

_RATE_CLASSES, _ONSET_CLASSES = 3, 2
_MOST_UNPOOLED = 12
_TRAFFIC_WEIGHTS = (0.1, 10.0)


@dataclass(frozen=True, eq=False)
class Pool:
    """Decks that share one Markov model. On the continuous model each keeps its own parameters."""

    mdp: FacilityMDP
    setting: TrialSetting
    facts: Floats  # (bins, 5): each measure, and then the shortfall
    decks: Integers  # their places in the network's order
    variant: Integers  # by deck: which of the setting's samplers


def form_pools(portfolio: Portfolio, order: Integers, threshold: float) -> list[Pool]:
    variant, scale, pools = portfolio.variant[order], portfolio.config.rating_scale, []
    for number, family in enumerate(portfolio.families):
        members = np.flatnonzero(portfolio.variant_family[variant] == number)
        filled = fill_overrides(family.deck, portfolio.variant_overrides[variant[members]])
        pool_of = _pool_numbers(filled, variant[members])
        rating, depth = scale.rating(family.grid.centres), shortfall(family.grid, threshold)
        facts = np.column_stack([rating >= GOOD_FROM, rating < FAIR_FROM, depth > 0, rating, depth])
        for pool in range(pool_of.max() + 1):
            decks = members[pool_of == pool]
            variants, local = np.unique(variant[decks], return_inverse=True)
            overrides = portfolio.variant_overrides[variants]
            typical = (
                overrides
                if len(overrides) == 1
                else filled[pool_of == pool].mean(axis=0, keepdims=True)
            )
            mdp = variants_mdp(family.deck, family.model, family.grid, typical)
            samplers = deck_samplers(family.deck, overrides)
            setting = TrialSetting.of(family.deck, samplers, mdp.space, scale)
            pools.append(Pool(mdp, setting, facts, decks, local))
    return pools


def _pool_numbers(overrides: Floats, variant: Integers) -> Integers:
    if len(np.unique(variant)) <= _MOST_UNPOOLED:
        return distinct(variant)[1]

    def quantile_class(values: Floats, count: int) -> Integers:
        known = values[~np.isnan(values)]
        cuts = np.quantile(known, np.arange(1, count) / count) if known.size else known
        return np.where(np.isnan(values), -1, np.searchsorted(cuts, values))

    onset_mean, _, rate_min, rate_max = overrides.T
    rate = quantile_class(rate_min + rate_max, _RATE_CLASSES)
    return distinct(rate, quantile_class(onset_mean, _ONSET_CLASSES))[1]


def importance(portfolio: Portfolio, order: Integers) -> Floats:
    """What each deck's penalty is multiplied by."""
    inventory = portfolio.inventory
    weight, traffic = np.nan_to_num(inventory.weight[order], nan=1.0), inventory.traffic[order]
    if portfolio.config.program.weight_by == "traffic":
        is_known = ~np.isnan(traffic)
        require(
            np.nansum(traffic) > 0,
            "program.weight_by is 'traffic', but the inventory gives no traffic",
        )
        usual = np.average(traffic[is_known], weights=inventory.area_m2[order][is_known])
        weight *= np.where(is_known, np.clip(traffic / usual, *_TRAFFIC_WEIGHTS), 1.0)
    return weight
