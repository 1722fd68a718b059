"""The few paces that structures have, in the bound and in the forecast alike."""

from typing import NamedTuple

import numpy as np

from bridgeopt.common.arrays import Floats, Integers, snapped

_SEEN_EDGES = np.array([1 / 1.2, 1.2])  # of the mean pace: slow, usual and fast
_HIDDEN_SCORES = np.array([-1.2, -0.3, 0.5, 1.3])  # in standard deviations of the logarithm


class PaceLevels(NamedTuple):
    """`chance` is (structures, levels). `level` is each one's, or one drawn evenly by its chances.

    Where levels are hidden, decisions know only the chances. The bound takes each structure's level
    as known, which can only lower it.
    """

    paces: Floats
    chance: Floats
    level: Integers
    is_hidden: bool


def pace_levels(mean: Floats, spread: Floats, area_m2: Floats) -> PaceLevels:
    """For gamma-distributed paces. The levels keep the network's mean and variance of them."""
    mean, spread = snapped(mean), snapped(spread)
    usual = float(snapped(np.average(mean, weights=area_m2)))
    variance = np.average((mean - usual) ** 2 + (mean * spread) ** 2, weights=area_m2)
    if spread.any():
        from scipy.special import gammainc

        width = np.sqrt(np.log1p(variance / usual**2))
        edges = np.r_[0, usual * np.exp(width * (_HIDDEN_SCORES - width / 2)), np.inf]
        shape = np.maximum(spread, 1e-3)[:, None] ** -2
        scaled = edges * shape / mean[:, None]
        chance, part = (np.diff(gammainc(shape + more, scaled)) for more in (0, 1))
    else:
        part = chance = np.eye(len(_SEEN_EDGES) + 1)[np.searchsorted(_SEEN_EDGES, mean / usual)]
    area = area_m2 @ chance
    paces = np.where(area > 0, (area_m2 * mean) @ part / np.maximum(area, 1e-300), usual)
    if (between := np.average((paces - usual) ** 2, weights=area)) > 1e-12:
        paces = np.maximum(usual + (paces - usual) * np.sqrt(variance / between), paces / 2)
    chance = np.round(chance * 2**20) / 2**20
    evenly = np.arange(len(mean))[:, None] * 0.6180339887498949 % 1
    level = np.minimum((chance.cumsum(axis=1) <= evenly).sum(axis=1), len(paces) - 1)
    return PaceLevels(snapped(paces, 16), chance, level, bool(spread.any()))
