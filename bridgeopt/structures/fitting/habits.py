"""The work that an agency usually does, and how its inventory grows, from its own files.

Both are read from a chain on the lowest rating that has one more state, for a number that is gone.
Structures count by their area, up to a cap, because the shares that they will move are of area.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.fitting.backtest import full_years
from bridgeopt.fitting.chain import expected_moves
from bridgeopt.fitting.estimation import rounded
from bridgeopt.model.inventory.inspections import RECORDING_LAG_YEARS, ends, starts
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM, RATINGS
from bridgeopt.model.structure.growth import Growth, UsualWork
from bridgeopt.structures.decline.intervals import MAX_GAP_YEARS
from bridgeopt.structures.fitting.evidence import Past

_GONE, _WORST = RATINGS, 3  # ratings of 3 and below are rare, and count as one
_BORROWED_YEARS = 50
"""Borrowed chances of work count as this many structure-years in each rating."""
_BORROWED_GROWTH_YEARS = 3
"""Borrowed growth counts as this many years of the inventory's own."""


@dataclass(frozen=True, eq=False)
class Habits:
    """What one history shows. By lowest rating, `years` are those that structures spent in it.

    `renewed`, (from, to), and `gone` are yearly chances. `added` is the area that came in new each
    year, over `span` years, as a share of the whole; `area` is the share in each rating. With no
    areas, a history may be a mere sample, so it says nothing of what came and went: its span is 0.
    """

    years: Floats
    renewed: Floats
    gone: Floats
    added: float
    span: float
    area: Floats

    @classmethod
    def of(cls, past: Past) -> "Habits":
        history, unit, year = past.history, past.rows.unit, past.rows.year
        lowest, weights = np.maximum(history.lowest, _WORST), steady_weights(history.area_m2)
        later = np.flatnonzero(~starts(unit) & (year - np.roll(year, 1) <= MAX_GAP_YEARS))
        gaps, area = year[later] - year[later - 1], np.nan_to_num(history.area_m2)
        is_whole = np.mean(area > 0) > 0.9 and len(later) > 0
        last, absence, first = _comings_and_goings(past, gaps) if is_whole else [later[:0]] * 3
        start, years = np.r_[later - 1, last], np.r_[gaps, absence]
        end = np.r_[lowest[later], np.full(len(last), _GONE)]
        counts = np.zeros((int(years.max(initial=0)) + 1, _GONE + 1, _GONE + 1))
        np.add.at(counts, (years, lowest[start], end), weights[start])
        moves = expected_moves(counts, _imagined())[:RATINGS]
        chain = moves / moves.sum(axis=1, keepdims=True)
        renewed = np.triu(chain[:, :RATINGS], 1)
        # From fair or good, a gain of one is upkeep unless something else shows work.
        every = past.intervals
        shows_work = np.isin(later, every.row[every.is_improved | every.is_worked])
        for rating in range(FAIR_FROM, RATINGS - 1):
            gained = weights[later] * (lowest[later - 1] == rating) * (lowest[later] == rating + 1)
            renewed[rating, rating + 1] *= gained @ shows_work / (gained.sum() or 1)
        rebuilt = later[shows_work & (lowest[later] >= GOOD_FROM) & (area[later - 1] > 0)]
        added = area[first].sum() + np.sum(area[rebuilt] - area[rebuilt - 1])
        area_years = np.bincount(lowest[start], area[start] * years, RATINGS)
        whole, span = area_years.sum() or 1, float(np.ptp(year)) * is_whole
        spent = moves.sum(axis=1)
        return cls(spent, renewed, chain[:, _GONE], added / whole, span, area_years / whole)

    @property
    def leaving(self) -> float:
        """No one replaces a good structure for its condition, so those that go show this share."""
        return float(np.average(self.gone[GOOD_FROM:], weights=self.years[GOOD_FROM:]))

    @property
    def replaced(self) -> Floats:
        return np.maximum(self.gone - self.leaving, 0) * (np.arange(RATINGS) < GOOD_FROM)

    def amounts(self, work: UsualWork) -> Floats:
        """The work that poor and that other structures got, over what those chances would give."""
        ours, others = (
            np.add.reduceat(self.years * (renewed.sum(axis=1) + replaced), [0, FAIR_FROM])
            for renewed, replaced in ((self.renewed, self.replaced), work.arrays())
        )
        return (ours + 1) / (others + 1)

    @property
    def growth(self) -> Floats:
        """The new share, less the new structures that only replace others, and the leaving one."""
        return np.array([max(self.added - self.area @ self.replaced, 0), self.leaving])


def steady_weights(area_m2: Floats) -> Floats:
    """Areas, capped so that no few bridges decide a rate. They add up to their effective count."""
    known = area_m2[area_m2 > 0]
    if not len(known):
        return np.ones(len(area_m2))
    weights = np.minimum(np.where(area_m2 > 0, area_m2, np.median(known)), np.quantile(known, 0.95))
    return weights * weights.sum() / (weights @ weights)


def _imagined() -> Floats:
    """One year in each rating, in which every move is possible, but nothing gone returns."""
    imagined = 0.9 * np.eye(_GONE + 1) + 0.06 * np.eye(_GONE + 1, k=-1)
    imagined[:, _WORST:] += 0.002
    imagined[:, :_WORST], imagined[_GONE, :_GONE] = 0, 0
    return imagined


def _comings_and_goings(past: Past, gaps: Integers) -> tuple[Integers, Integers, Integers]:
    """The last rows of those that went, the years until that showed, and the first rows of the new.

    A table may list a structure only when it is inspected, so an absence must last the usual gap.
    """
    history, year, usual_gap = past.history, past.rows.year, int(np.median(gaps))
    is_last, is_first = ends(past.rows.unit), starts(past.rows.unit)
    absence, is_new = np.zeros(len(year), np.int64), np.zeros(len(year), bool)
    for rows in np.split(np.arange(len(year)), np.flatnonzero(starts(history.state))[1:]):
        listed, years_seen = full_years(year[rows]), year[rows]
        missed = np.searchsorted(listed, years_seen + min(usual_gap, np.ptp(listed) or 1))
        absence[rows] = np.append(listed, 0)[missed] - years_seen
        # An old structure that first appears late was only missing from the files.
        age = history.age_years[rows]
        is_young = years_seen - age >= listed[0] - RECORDING_LAG_YEARS
        is_young |= np.isnan(age) & (history.lowest[rows] >= GOOD_FROM)
        is_new[rows] = is_young & (years_seen >= listed[0] + usual_gap)
    last = np.flatnonzero(is_last & (absence > 0) & (absence <= MAX_GAP_YEARS))
    return last, absence[last], np.flatnonzero(is_first & is_new)


def own_habits(seen: Habits, work: UsualWork, growth: Growth) -> tuple[UsualWork, Growth]:
    """One history's habits, shrunk toward borrowed ones."""
    trust, (renewed, replaced) = seen.years / (seen.years + _BORROWED_YEARS), work.arrays()
    renewed += trust[:, None] * (seen.renewed - renewed)
    replaced += trust * (seen.replaced - replaced) * bool(seen.span)
    borrowed = [growth.new_share, growth.leaving_share]
    shares = np.average(
        [seen.growth, borrowed], axis=0, weights=[seen.span, _BORROWED_GROWTH_YEARS]
    )
    return _delivered(renewed, replaced, shares, "")


def pooled_habits(places: Sequence[Habits], name: str) -> tuple[UsualWork, Growth]:
    """The mean of several places', in which a large place counts little more than a small one."""
    trust = np.array([place.years / (place.years + _BORROWED_YEARS) for place in places])
    renewed = np.einsum(
        "pr,prt->rt", trust / trust.sum(axis=0), [place.renewed for place in places]
    )
    replaced, growth = np.zeros(RATINGS), np.zeros(2)
    if whole := [place for place in places if place.span]:
        weights = trust[[place.span > 0 for place in places]]
        replaced = np.average([place.replaced for place in whole], axis=0, weights=weights)
        growth = np.mean([place.growth for place in whole], axis=0)
    mean = _delivered(renewed, replaced, growth, name)[0]
    # A geometric mean of the amounts, as the pooled falls are of the paces.
    amounts = np.exp(np.mean(np.log([place.amounts(mean) for place in places]), axis=0))
    return _delivered(*mean.times(*amounts).arrays(), growth, name)


def _delivered(
    renewed: Floats, replaced: Floats, growth: Floats, borrowed_from: str
) -> tuple[UsualWork, Growth]:
    def short(chances: Floats) -> dict[int, float]:
        return {r: rounded(chance, 2) for r, chance in enumerate(chances) if chance >= 1e-4}

    row = np.maximum(np.arange(RATINGS), _WORST)
    room = np.maximum((renewed.sum(axis=1) + replaced) / 0.9, 1)  # rounding must not pass 1
    tables = {r: short(chance) for r, chance in enumerate((renewed / room[:, None])[row])}
    tables = {rating: table for rating, table in tables.items() if table}
    work = UsualWork(tables, short((replaced / room)[row]), borrowed_from)
    return work, Growth(*(rounded(min(share, 0.2), 2) for share in growth))
