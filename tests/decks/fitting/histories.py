"""Synthetic rating histories from the project's own simulator."""

from dataclasses import replace

import numpy as np
from margins import SEED, fresh_random

from bridgeopt.common.arrays import random_keys
from bridgeopt.decks.fleet import Fleet
from bridgeopt.decks.sampling import deck_samplers
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import LinearDecline, RatingDurations
from bridgeopt.model.deck.distributions import Lognormal, Uniform, Weibull
from bridgeopt.model.inventory.history import History
from bridgeopt.model.ratings import RatingScale

COLUMNS = ("id", "state", "group", "year", "rating", "age_years", "inspection_year")
LINEAR = LinearDecline(Lognormal(8.6, 0.7), Lognormal(10.0, 4.0), Uniform(0.04, 0.22))


def durations(pace=1.0):
    pairs = [
        (1.3, 8),
        (1.3, 8),
        (1.5, 7),
        (2, 8),
        (1.2, 10),
        (1.6, 12),
        (2.2, 14),
        (1.4, 8),
        (2, 5),
    ]
    return RatingDurations(tuple(Weibull(shape, scale / pace, 1.0) for shape, scale in pairs))


def new_fleet(model, decks, seed=0, **start):
    return Fleet(deck_samplers(Deck(model)), random_keys(SEED + seed, 99, decks), **start)


def ratings_by_year(fleet, years, scale=None):
    """(decks, years + 1)."""
    ratings = []
    for _ in range(years + 1):
        ratings.append((scale or RatingScale()).rating(fleet.beta))
        fleet.advance()
    return np.transpose(ratings)


def simulated(model, decks, *, years=17, seed=0, cycle=1, dated=False, group="", scale=None):
    """Decks aged 0 to 49 in 2000, inspected every `cycle` years."""
    random = fresh_random(seed)
    lives = ratings_by_year(new_fleet(model, decks, seed), 50 + years, scale)
    age = random.integers(0, 50, (decks, 1)) + np.arange(years)
    carried = np.minimum((age + random.integers(0, cycle, (decks, 1))) % cycle, age)
    year = np.tile(2000 + np.arange(years), decks)
    return History(
        id=np.repeat([f"{group}{deck:05}" for deck in range(decks)], years).astype(object),
        state=np.full(len(year), "", object),
        group=np.full(len(year), group, object),
        year=year,
        rating=np.take_along_axis(lives, age - carried, axis=1).ravel(),
        age_years=age.ravel().astype(float),
        inspection_year=year - carried.ravel() * (1.0 if dated else np.nan),
    )


def typed(*decks, age=30.0):
    """One deck for each string of yearly ratings from 2000; a dot is a missing year."""
    rows = [
        (f"d{d:04}", t, int(r)) for d, s in enumerate(decks) for t, r in enumerate(s) if r != "."
    ]
    names, years, ratings = map(np.array, zip(*rows, strict=True))
    blank = np.full(len(rows), "", object)
    undated = np.full(len(rows), np.nan)
    return History(names.astype(object), blank, blank, 2000 + years, ratings, age + years, undated)


def joined(*histories):
    return History(*(np.concatenate([getattr(h, name) for h in histories]) for name in COLUMNS))


def rows_of(history, rows):
    return replace(history, **{name: getattr(history, name)[rows] for name in COLUMNS})


def save(history, path, **extra):
    import polars as pl

    columns = {
        "id": history.id.tolist(),
        "year": history.year,
        "rating": history.rating,
        "year_built": (history.year - history.age_years).astype(int),
    }
    pl.DataFrame(columns | extra).write_csv(path)
    return path
