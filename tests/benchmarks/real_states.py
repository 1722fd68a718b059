"""The shipped rates, and how forecasts fare against what became of real states.

python tests/benchmarks/real_states.py DATA ship      writes bridgeopt/model/shipped_decline.toml
python tests/benchmarks/real_states.py DATA [traits] [unseen] [totals] [own] [single]

DATA is the folder of public files that docs/calibration.md lists. A state is scored with a shipped
model that was made without it: without its ratings, and without its rows of FHWA's tables.
"""

import csv
import sys
from collections import Counter, defaultdict
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from bridgeopt import Config, fit_structures, forecast_structures, read_structure_history
from bridgeopt.common.arrays import take
from bridgeopt.fitting.backtest import ranked_probability_scores
from bridgeopt.fitting.chain import expected_moves
from bridgeopt.model.input_options import InputOptions
from bridgeopt.model.inventory.history import StructureHistory
from bridgeopt.model.inventory.inspections import starts
from bridgeopt.model.structure import shipped
from bridgeopt.model.structure.components import PLAIN_COMPONENTS, SharedDecline, rating_array
from bridgeopt.model.structure.growth import NEW_RATINGS
from bridgeopt.structures.fitting import pooling
from bridgeopt.structures.fitting.backtest import two_way_chain
from bridgeopt.structures.fitting.evidence import Past
from bridgeopt.structures.fitting.result import lent_text

STATES = {
    "AK": ("Alaska", "AK20.txt", "AK22.txt"),
    "AZ": ("Arizona", "AZ19.txt", "AZ22.txt"),
    "DC": ("the District of Columbia", "DC19.txt", "DC22.txt"),
    "MA": ("Massachusetts", "MA_components.csv", "MA22.txt"),
    "NE": ("Nebraska", "NE_history.csv"),
    "WV": ("West Virginia", "WV_damaged.csv", "WV22.txt"),
    "IA": ("Iowa", "IA24.csv"),
    "OR": ("Oregon", "OR22.txt"),
}
FITTED = ("AK", "AZ", "DC", "MA", "NE", "WV")
# Some 300 structures join Massachusetts' table in 2009, so no period runs across that year.
PERIODS = {
    "AK": list(combinations((2020, 2022, 2025), 2)),
    "AZ": list(combinations((2019, 2022, 2025), 2)),
    "DC": list(combinations((2019, 2022, 2025), 2)),
    "IA": [(2024, 2025)],
    "MA": [(2000, 2008), (2009, 2016), (2016, 2022)],
    "WV": [(2010, 2022)],
}
TOTALS_ONLY = ("AL", "AR", "CA", "FL", "GA", "IL", "IN")
"""States of which there are FHWA's totals and no file. They were held back from development."""
OWN = {"AK": (2022, 2025), "AZ": (2022, 2025), "DC": (2022, 2025), "MA": (2016, 2022)}
SIZES = {"0": -0.26, "100": -0.092, "300": 0.076, "1000": 0.243, "3000": 0.411}
FALLS_ONLY = Config(
    components=PLAIN_COMPONENTS,
    shared_decline=SharedDecline(0.17, 0.926, 0, {f"area_m2:{k}": v for k, v in SIZES.items()}),
)
"""The model of Massachusetts alone, in which ratings only fall."""


class States:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.history, self.place, self.model = map(cache, (self._history, self._place, self._model))

    def _history(self, state):
        lenient = Config(input=InputOptions(skip_bad_rows=True))
        files = [self.folder / name for name in STATES[state][1:]]
        if state != "MA":
            return read_structure_history(files, lenient)
        # The earlier ids are the first six characters, and the table holds only unshared ones.
        early, late = (read_structure_history(file, lenient) for file in files)
        short = np.array([name[:6] for name in late.id], object)
        uses, known = Counter(short), set(early.id[early.year == 2016])
        is_kept = [
            uses[n] == 1 and (n in known or a <= 6)
            for n, a in zip(short, late.age_years, strict=True)
        ]
        late = take(replace(late, id=short, state=np.full(len(late), "")), np.array(is_kept))
        names = [field.name for field in fields(early) if field.name != "source"]
        both = StructureHistory(**{n: np.r_[getattr(early, n), getattr(late, n)] for n in names})
        return take(both, np.lexsort((both.year, both.id.astype(str))))

    def _place(self, state):
        return pooling.Place.of(STATES[state][0], self.history(state))

    def year(self, state, year):
        history = self.history(state)
        return take(history, (history.year == year) & (history.area_m2 > 0))

    def table(self, name):
        with (self.folder / name).open(encoding="utf-8") as file:
            return {(row["state"], int(row["year"])): row for row in csv.DictReader(file)}

    def shares(self, state, year):
        """Good and poor, from FHWA's totals or else from the state's file."""
        if row := self.table("FHWA_condition.csv").get((state, year)):
            return np.array([float(row["good_m2"]), float(row["poor_m2"])]) / float(row["area_m2"])
        own = self.year(state, year)
        return np.array([own.lowest >= 7, own.lowest <= 4]) @ own.area_m2 / own.area_m2.sum()

    def nhs_shares(self, state, year):
        row = self.table("FHWA_NHS_shares.csv")[state, year]
        return np.array([float(row["nhs_good_pct"]), float(row["nhs_poor_pct"])]) / 100

    def stand_in(self, good, poor):
        """Oregon's structures, which no fit reads, with their areas scaled to these shares."""
        own = self.year("OR", 2022)
        kind = np.digitize(own.lowest, [5, 7])
        scale = np.array([poor, 1 - good - poor, good]) / np.bincount(kind, own.area_m2)
        return replace(own, area_m2=own.area_m2 * scale[kind] * own.area_m2.sum())

    def changes(self, without):
        """Each whole state from 2022 to 2025, its NHS from 2017 to 2022, and the fitted files."""
        spans = [(s, 2022, 2025) for s, year in self.table("FHWA_condition.csv") if year == 2025]
        spans += [(s, *span) for s in FITTED for span in PERIODS.get(s, ()) if span[1] < 2025]
        found = [(s, b - a, self.shares(s, a), self.shares(s, b)) for s, a, b in spans]
        nhs = [s for s, year in self.table("FHWA_NHS_shares.csv") if year == 2022]
        found += [(s, 5, self.nhs_shares(s, 2017), self.nhs_shares(s, 2022)) for s in nhs]
        return [
            pooling.ShareChange(years, *zip(first, last, strict=True))
            for state, years, first, last in found
            if state != without
        ]

    def _model(self, without):
        places = [self.place(state) for state in FITTED if state != without]
        area = {key: float(row["area_m2"]) for key, row in self.table("FHWA_condition.csv").items()}
        growths = [
            (area[s, year] / area[s, 2022] - 1) / 3
            for s, year in area
            if year == 2025 and s != without
        ]
        return pooling.pooled_model(places, self.changes(without), growths)

    def text(self, without=None):
        return lent_text(self.model(without), "fitted by bridgeopt to their inspections")

    @contextmanager
    def unseen(self, state):
        """The product as it would be if it had never met this state."""
        text, read = self.text(state), shipped.shipped_text
        loaders = shipped.shipped_decline, shipped.shipped_habits
        with patch.object(
            shipped,
            "shipped_text",
            lambda name: text if name == shipped.DECLINE_FILE else read(name),
        ):
            for loader in loaders:
                loader.cache_clear()
            try:
                yield
            finally:
                for loader in loaders:
                    loader.cache_clear()


def ship(states):
    Path(shipped.__file__).with_name(shipped.DECLINE_FILE).write_text(states.text(), "utf-8")


def traits(states):
    """Each trait's gain in log likelihood on each state left out, and how the states differ."""
    places = [states.place(state) for state in FITTED]
    print(*FITTED)
    for trait in pooling.CANDIDATES:
        print(trait, *pooling.trait_gains(places, [], trait).round(1))
    pool = pooling.PooledRates(places, pooling.helpful_traits(places))
    print("falls, rises, work on poor, other work: as fitted | and growth, as placed")
    for state, place in zip(FITTED, places, strict=True):
        fitted = [*np.exp(pool.log_factors(place)), *place.habits.amounts(states.model(None).work)]
        print(state, *np.round(fitted, 2), "|", *place.placed(states.model(None)))


def crude_chain(states, without):
    """The peer: a chain on the lowest rating, up and down, by area, in which states count alike."""
    counts = np.zeros((30, 10, 10))
    for past in (Past.of(states.history(state)) for state in FITTED if state != without):
        later = np.flatnonzero(~starts(past.rows.unit))
        gaps, lowest = np.diff(past.rows.year)[later - 1], np.maximum(past.history.lowest, 3)
        area = np.nan_to_num(past.history.area_m2[later - 1], nan=1.0)
        np.add.at(counts, (gaps, lowest[later - 1], lowest[later]), 1e4 * area / (area @ gaps))
    moves = expected_moves(counts, 0.9 * np.eye(10) + 0.01)
    chain = moves / moves.sum(axis=1, keepdims=True)
    new = states.model(without).growth.new_share * rating_array(NEW_RATINGS)

    def forecast(now, years):
        shares = np.bincount(now.lowest, now.area_m2, 10) / now.area_m2.sum()
        for _ in range(years):
            shares = shares @ chain + new
        return good_and_poor(shares / shares.sum())

    return forecast


def good_and_poor(shares):
    return np.array([shares[7:].sum(), shares[:5].sum()])


class Period(NamedTuple):
    name: str
    now: StructureHistory
    years: int
    start: np.ndarray
    real: np.ndarray

    @classmethod
    def of_files(cls, states, state, first, last):
        ends = states.shares(state, first), states.shares(state, last)
        return cls(f"{state} {first} to {last}", states.year(state, first), last - first, *ends)

    @classmethod
    def of_totals(cls, states, shares, state, first, last):
        start, real = shares(state, first), shares(state, last)
        return cls(f"{state} {first} to {last}", states.stand_in(*start), last - first, start, real)


class Scores:
    """Each contender's misses of the good and the poor share, in points."""

    def __init__(self):
        self.misses, self.held = defaultdict(list), []

    def add(self, name, period, said):
        self.misses[name].append(100 * (said - period.real))

    def add_ours(self, period, config):
        """With its line of the table, and with "nothing changes" beside it."""
        forecast = forecast_structures(period.now, config, years=period.years, as_usual=True)
        said = good_and_poor(forecast.shares(by_area=True)[-1])
        low, high = np.transpose([band[:, -1] for band in forecast.bands.values()])
        self.add("the forecast", period, said)
        self.add("nothing changes", period, period.start)
        self.held.append((low <= period.real) & (period.real <= high))
        cells = 100 * np.c_[period.start, said, low, high, period.real]
        line = "{:.1f} | {:.1f} ({:.1f} to {:.1f}) | {:.1f} |"
        print(f"| {period.name} |", *(line.format(*own) for own in cells))

    def add_all(self, states, state, periods):
        chain = crude_chain(states, state)
        with states.unseen(state):
            shared = shipped.shipped_decline().shared
            level = replace(shared.placing, good_drift=0)
            others = {"good held level": level, "not placed": None}
            for period in periods:
                self.add_ours(period, Config())
                self.add("crude chain", period, chain(period.now, period.years))
                for name, placing in others.items():
                    config = Config(shared_decline=replace(shared, placing=placing))
                    own = forecast_structures(period.now, config, years=period.years, as_usual=True)
                    self.add(name, period, good_and_poor(own.shares(by_area=True)[-1]))

    def show(self):
        for name, misses in self.misses.items():
            size, bias = np.mean(np.abs(misses), axis=0), np.mean(misses, axis=0)
            too_low = np.sum(np.less(misses, 0), axis=0)
            print(f"{name}: good and poor {size.round(2)}, bias {bias.round(2)}, too low {too_low}")
        print(f"in the band: {np.sum(self.held, axis=0)} of {len(self.held)}")


def unseen(states):
    scores = Scores()
    for state, spans in PERIODS.items():
        scores.add_all(states, state, [Period.of_files(states, state, *span) for span in spans])
    scores.show()


def totals(states):
    """Whole states, and then their NHS, each forecast from a stand-in for its file."""
    for shares, *span in (states.shares, 2022, 2025), (states.nhs_shares, 2017, 2022):
        scores = Scores()
        for state in TOTALS_ONLY:
            scores.add_all(states, state, [Period.of_totals(states, shares, state, *span)])
        scores.show()


def own(states):
    scores = Scores()
    for state, (first, last) in OWN.items():
        with states.unseen(state):
            history = states.history(state)
            fit = fit_structures(take(history, history.year <= first), backtest=False)
            scores.add_ours(Period.of_files(states, state, first, last), fit.config)
    scores.show()


def single(states):
    """Ranked probability scores of every structure that is in both files, work or none."""
    print("state, structures: as usual, no work, falls only, two-way chain, nothing changes")
    for state in [state for state in FITTED if state in PERIODS]:
        first, last = next(period for period in PERIODS[state] if period[1] == 2022)
        now, later = states.year(state, first), states.year(state, last)
        _, kept, found = np.intersect1d(now.id, later.id, return_indices=True)
        with states.unseen(state):
            chances = [
                forecast_structures(
                    now, config, years=last - first, as_usual=usual
                ).probabilities()[:, -1]
                for config, usual in ((Config(), True), (Config(), False), (FALLS_ONLY, False))
            ]
        chain = two_way_chain(*(Past.of(states.history(s)) for s in FITTED if s != state))
        chances += [np.linalg.matrix_power(chain, last - first)[now.lowest], np.eye(10)[now.lowest]]
        scores = [ranked_probability_scores(c[kept], later.lowest[found]).mean() for c in chances]
        print(
            f"| {state} {first} to {last} | {len(kept):,} |",
            " | ".join(f"{s:.3f}" for s in scores),
            "|",
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (ship, traits, unseen, totals, own, single)}
    given = States(sys.argv[1])
    for part in sys.argv[2:] or list(parts)[1:]:
        parts[part](given)
