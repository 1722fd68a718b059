"""The federal penalty for an NHS that stays too poor (23 CFR 490.411 and 490.413)."""

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.model.inventory.history import StructureHistory
from bridgeopt.model.inventory.matching import IdMatcher
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.ratings import FAIR_FROM
from bridgeopt.structures.results import PENALTY_LINE, PENALTY_YEARS

_HALF_A_TENTH = 0.0005 - 1e-12  # the share is computed to a tenth of a percent
_LEAST_COVERED, _MOST_GONE = 0.5, 0.2


def penalty_chance(
    nhs_poor: Floats, structures: Structures, history: StructureHistory | None, start_year: int
) -> Floats:
    """The chance, by year, that the NHS has by then been over the line for three years running.

    Parameters
    ----------
    nhs_poor : ndarray
        The poor share of the NHS in each future and year, (runs, years). Year 0 is `start_year`.
    structures, history
        They give the shares of the two years before. A year that neither shows is not over.
    start_year : int
        The calendar year of year 0.
    """
    before = range(start_year - PENALTY_YEARS + 1, start_year)
    earlier = [_earlier_share(structures, history, year) for year in before]
    shares = np.hstack([np.tile(earlier, (len(nhs_poor), 1)), nhs_poor])
    is_over = shares >= PENALTY_LINE + _HALF_A_TENTH
    in_a_row = np.lib.stride_tricks.sliding_window_view(is_over, PENALTY_YEARS, axis=1).all(axis=2)
    return np.logical_or.accumulate(in_a_row, axis=1).mean(axis=0)


def _earlier_share(structures: Structures, history: StructureHistory | None, year: int) -> float:
    """From the history; else today's, if today's ratings are at least that old; else NaN."""
    share = np.nan if history is None else _recorded_share(structures, history, year)
    if np.isnan(share) and (structures.source.year or np.inf) <= year:
        return float(structures.condition()["nhs"]["poor_share"])
    return share


def _recorded_share(structures: Structures, history: StructureHistory, year: int) -> float:
    """What the history lacks of areas and the NHS is as today."""
    rows = np.flatnonzero(history.year == year)
    today = IdMatcher(structures.id, structures.state).match(history.id[rows], history.state[rows])
    is_matched, area = today >= 0, history.area_m2[rows]
    if structures.measured_area_m2[today[is_matched]][structures.nhs[today[is_matched]]].sum() <= (
        _LEAST_COVERED * structures.measured_area_m2[structures.nhs].sum()
    ):
        return np.nan
    area = np.where(np.isnan(area) & is_matched, structures.measured_area_m2[today], area)
    nhs = history.nhs[rows] if history.nhs[rows].any() else structures.nhs[today] & is_matched
    area = np.nan_to_num(area) * nhs
    # A bridge that has gone since counted then. Many such are another network, not this one's past.
    left_out = set(structures.source.skipped.id.tolist())
    is_gone = ~is_matched & np.array([name not in left_out for name in history.id[rows]], bool)
    area *= is_matched | (is_gone & (area[is_gone].sum() <= _MOST_GONE * area.sum()))
    is_poor = history.lowest[rows] < FAIR_FROM
    return float(area[is_poor].sum() / area.sum()) if area.any() else np.nan
