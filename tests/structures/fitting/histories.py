"""Synthetic histories of whole structures, with known rates."""

from dataclasses import replace
from functools import reduce

import numpy as np
from margins import fresh_random

from bridgeopt.common.arrays import take
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.history import StructureHistory
from bridgeopt.model.inventory.source import Source
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.structure.components import (
    COMPONENTS,
    Component,
    SharedDecline,
    StructureDecline,
)

_FALLS = {9: 0.25, 8: 0.12, 7: 0.055, 6: 0.05, 5: 0.035, 4: 0.045, 3: 0.04, 2: 0.04, 1: 0.04}
TRUE = StructureDecline(
    {
        name: Component(
            {rating: factor * chance for rating, chance in _FALLS.items()},
            dict.fromkeys(range(2, 10), 0.08),
        )
        for name, factor in zip(COMPONENTS, (1.1, 1.0, 0.8, 0.9), strict=True)
    },
    SharedDecline(bad_year_chance=0.25, bad_year_share=0.8),
)
RISING = StructureDecline(
    {
        name: replace(own, yearly_rise={8: 0.005, 7: 0.01, 6: 0.03, 5: 0.05})
        for name, own in TRUE.components.items()
    },
    TRUE.shared,
)


def config_of(decline, **others):
    return Config(components=decline.components, shared_decline=decline.shared, **others)


def inventory_of(history, year=None, **columns):
    """The history's last year, as an inventory of `year`."""
    now = take(history, history.year == history.year.max())
    ratings = np.where(now.ratings < 0, np.nan, now.ratings).T
    columns = {"area_m2": np.full(len(now), 100.0)} | columns
    return Structures(now.id, columns.pop("area_m2"), *ratings, source=Source(year=year), **columns)


def paced(decline, pace, **shared):
    components = {
        name: replace(own, yearly_drop={r: 1 - (1 - p) ** pace for r, p in own.yearly_drop.items()})
        for name, own in decline.components.items()
    }
    return StructureDecline(components, replace(decline.shared, **shared))


def starting_ratings(count, random):
    usual = random.choice([9, 8, 7, 6, 5, 4], (count, 1), p=[0.1, 0.2, 0.3, 0.2, 0.15, 0.05])
    ratings = np.minimum(usual + random.choice([0, 1], (count, 4), p=[0.7, 0.3]), 9)
    is_culvert = random.random((count, 1)) < 0.2
    return np.where(is_culvert == (np.arange(4) == 3), ratings, -1)


def lives(decline, start, paces, years, random, replacing=0.0):
    """(structures, years + 1, 4). A poor structure is replaced with yearly chance `replacing`."""
    bad_chance, drops = decline.changes(paces)
    each, path = np.arange(len(start))[:, None], [start]
    for _ in range(years):
        now = path[-1]
        is_poor = np.any((now >= 0) & (now <= 4), axis=1)
        is_replaced = is_poor & (random.random(len(now)) < replacing)
        now = np.where(is_replaced[:, None] & (now >= 0), 9, now)
        is_bad = (random.random(len(now)) < bad_chance).astype(int)[:, None]
        chances = drops[each, is_bad, np.arange(4), now].cumsum(axis=2)[..., :3]
        fall = np.array([0, 1, 2, -1])[(random.random((*now.shape, 1)) > chances).sum(axis=2)]
        path.append(np.where(now >= 0, now - fall, -1))
    return np.stack(path, axis=1)


def simulated(decline, count, years, *, seed=0, factors=1.0, replacing=0.0, **columns):
    """Rated in these `years` from 2000. `factors` of the pace, and `columns`, are by structure."""
    random, years = fresh_random(seed), np.array(years)
    spread = decline.shared.pace_spread
    own = random.gamma(spread**-2, spread**2, count) if spread else np.ones(count)
    start = starting_ratings(count, random)
    path = lives(decline, start, own * factors, years.max(), random, replacing)
    return StructureHistory(
        id=np.repeat([f"s{number:06}" for number in range(count)], len(years)),
        year=np.tile(2000 + years, count),
        ratings=path[:, years].reshape(-1, 4),
        **{name: np.repeat(values, len(years)) for name, values in columns.items()},
    )


def typed(*structures, **columns):
    """One structure for each text such as "777 677 . 676", from 2000; a dot is a missing year."""
    rows = [
        (f"s{number:06}", 2000 + year, [-1 if r == "-" else int(r) for r in own.ljust(4, "-")])
        for number, text in enumerate(structures)
        for year, own in enumerate(text.split())
        if own != "."
    ]
    return StructureHistory(*zip(*rows, strict=True), **columns)


def save(history, path, year=None):
    import polars as pl

    history = history if year is None else take(history, history.year == year)
    ratings = np.where(history.ratings < 0, np.nan, history.ratings).T
    columns = {"id": history.id.tolist(), "year": history.year, "area_m2": history.area_m2}
    columns |= dict(zip(COMPONENTS, ratings, strict=True))
    table = pl.DataFrame(columns, nan_to_null=True)
    table.with_columns(pl.col(*COMPONENTS).cast(pl.Int8)).write_csv(path)
    return path


def whole_matrix(decline, pace):
    """A bridge's year as one 1,000 by 1,000 matrix, in which ratings 8, 7 and 6 are state 876."""
    bad_chance, drops = decline.changes(pace)
    kinds = [
        reduce(
            np.kron,
            [
                sum(np.diag(own[d:, d], -d) for d in range(3)) + np.diag(own[:-1, 3], 1)
                for own in kind[:3]
            ],
        )
        for kind in drops
    ]
    return (1 - bad_chance) * kinds[0] + bad_chance * kinds[1]
