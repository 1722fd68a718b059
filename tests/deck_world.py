"""An agency that lives with its deck plan. Its world shares no code with the planner.

The world is the shipped model for rated decks, restated from the manual. Each batch of decks draws
its random numbers from a randomly shifted lattice, in order of rating and area: every deck keeps
its exact law, and the network's shares are far less noisy than with independent draws.
"""

import contextlib
import csv
import io
import itertools
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

FIRST_YEAR, PENALTY, DISCOUNT = 2030, 500, 1 / 1.02
SHAPE = np.array([1, 1.393, 0.8453, 0.6338, 0.7181, 1.027, 0.9587, 1.228, 1.116, 1.016])
SCALE = np.array([1e9, 23.79, 23.36, 26.69, 17.93, 29.93, 15.67, 21.27, 7.487, 3.41])
ACTIONS = ("preservation", "rehabilitation", "replacement")
COST = np.array([216, 300, 2818])
GAIN, RATED_FROM, RATED_TO, MOST_USES, REST_YEARS = (0.2, 0.6), (6, 4), (7, 6), (2, 1), 10
STEPS = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47])


def lognormal(mean, sd, p):
    variance = np.log1p((sd / mean) ** 2)
    return mean * np.exp(np.sqrt(variance) * stats.norm.ppf(p) - variance / 2)


class World:
    def __init__(self, area, rating, age, seed):
        count, self.random = len(area), np.random.default_rng(seed)
        self.area, self.age, self.beta = area, age.astype(float), rating.astype(float)
        self.last_action, self.since = np.zeros(count, int), self.age.copy()
        self.uses, self.spell = np.zeros((count, 2), int), np.empty((count, 10))
        self.slow_years, self.slow_rate = np.zeros((2, count))
        self.effects = np.empty((count, 2, 3))
        decks, (place, length, kind, *_) = np.arange(count), self.draw_spells(np.arange(count))
        # The spell that a deck is found in is length-biased: 1 + W, weighted by itself.
        shape, scale = SHAPE[rating], SCALE[rating]
        mean = stats.weibull_min.mean(shape, scale=scale)
        is_biased = kind < mean / (1 + mean)
        self.spell[decks, rating] = 1 + scale * stats.gamma.ppf(length, 1 + is_biased / shape) ** (
            1 / shape
        )
        self.beta += place
        has_just_fallen = ((1 - place) * self.spell[decks, rating] < 1) & (rating < 9)
        self.last_years_rating = rating + has_just_fallen

    @property
    def rating(self):
        return np.clip(self.beta, 0, 9).astype(int)

    def draw_spells(self, decks):
        """Draw the years in each rating, and return five more uniform numbers for each deck."""
        rank = np.argsort(np.lexsort((self.area[decks], self.rating[decks])))
        p = (self.random.random(len(STEPS)) + rank[:, None] * STEPS) % 1
        self.spell[decks] = 1 + SCALE * (-np.log1p(-p[:, :4:-1])) ** (1 / SHAPE)
        return p[:, :5].T

    def permits(self, decks, action):
        if action == 2:
            return np.ones(len(decks), bool)
        rating = self.rating[decks]
        is_in_range = (rating >= RATED_FROM[action]) & (rating <= RATED_TO[action])
        is_rested = ~(self.since[decks] < REST_YEARS)
        return is_in_range & is_rested & (self.uses[decks, action] < MOST_USES[action])

    def treat(self, decks, action):
        first, second, third, *_ = self.draw_spells(decks)
        self.last_action[decks], self.since[decks] = (action + 1) % 3, 0
        if action == 2:
            self.beta[decks] = 8.12 + 1.88 * first
            self.age[decks] = self.uses[decks] = self.slow_years[decks] = 0
            return
        drawn = np.c_[lognormal(GAIN[action], 0.04, first), 0.05 * second, lognormal(10, 2, third)]
        is_first = self.uses[decks, action] == 0  # a treatment does the same each time in one life
        self.effects[decks[is_first], action] = drawn[is_first]
        gain, self.slow_rate[decks], self.slow_years[decks] = self.effects[decks, action].T
        self.beta[decks] = np.maximum(self.beta[decks], np.minimum(self.beta[decks] + gain, 8))
        self.uses[decks, action] += 1

    def grow_older(self):
        slow = np.clip(self.slow_years, 0, 1)
        self.beta -= slow * self.slow_rate
        rating, decks = self.rating, np.arange(len(slow))
        spell = self.spell[decks, rating]
        staying = np.minimum((self.beta - rating) * spell, 1 - slow)  # no spell is under a year
        next_spell = self.spell[decks, np.maximum(rating - 1, 0)]
        self.beta -= staying / spell + (1 - slow - staying) / next_spell
        self.slow_years, self.age, self.since = self.slow_years - 1, self.age + 1, self.since + 1

    def shares(self):
        """Good and poor, by area."""
        return np.array([self.rating >= 7, self.rating <= 4]) @ self.area / self.area.sum()


@dataclass
class Lived:
    shares: list = field(default_factory=list)  # good and poor, before each year's work
    work: list = field(default_factory=list)  # by year: rows of deck, action and years of payment
    spending: np.ndarray = field(default_factory=lambda: np.zeros(200))
    objective: float = 0.0
    refused: int = 0  # projects that broke a treatment's limits, and were not done


def live(world, years, decide):
    """`decide(year, lived)` gives that year's projects."""
    lived = Lived([world.shares()])
    for year in range(years):
        lived.work.append(np.array(decide(year, lived), int).reshape(-1, 3))
        for action in range(3):
            decks, _, spans = lived.work[-1][lived.work[-1][:, 1] == action].T
            is_done = world.permits(decks, action)
            lived.refused += (~is_done).sum()
            for deck, span in zip(decks[is_done], spans[is_done], strict=True):
                lived.spending[year : year + span] += COST[action] * world.area[deck] / span
            world.treat(decks[is_done], action)
        world.grow_older()
        lived.shares.append(world.shares())
        shortfall = np.maximum(5 - world.rating, 0)
        lived.objective += DISCOUNT ** (year + 1) * PENALTY * shortfall @ world.area
    lived.objective += lived.spending @ DISCOUNT ** np.arange(200)
    return lived


def write_table(path, **columns):
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        for row in zip(*columns.values(), strict=False):
            writer.writerow("" if cell != cell else cell for cell in row)


def read_table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


class Agency:
    """Writes each year's files, runs the command afresh, and reads back the funded work.

    Only the first run's forecast is used, so the later ones simulate as few futures as they may.
    """

    def __init__(self, world, traffic, budget, folder, has_history, settings="", first_runs=None):
        self.world, self.traffic, self.budget, self.folder = world, traffic, budget, folder
        self.has_history, self.settings, self.first_runs = has_history, settings, first_runs
        self.ids = [f"D{deck}" for deck in range(len(traffic))]
        self.write_ratings(-1, world.last_years_rating)

    def write_ratings(self, year, rating, **more):
        path = self.folder / f"ratings_{FIRST_YEAR + year}.csv"
        calendar = itertools.repeat(FIRST_YEAR + year)
        columns = {"area_m2": self.world.area, "age_years": self.world.age, "traffic": self.traffic}
        write_table(path, id=self.ids, year=calendar, rating=rating, **columns, **more)
        return path

    def write_settings(self, year):
        path, runs = self.folder / "settings.toml", 2 if year else self.first_runs
        path.write_text(f"{self.settings}\n[program]\n" + f"runs = {runs}\n" * bool(runs))
        return path

    def __call__(self, year, lived):
        from bridgeopt.cli import app

        earlier, out = sorted(self.folder.glob("ratings_*.csv")), self.folder / f"plan_{year}"
        arguments = ["plan", self.write_ratings(year, self.world.rating), "--out", out, "--jobs", 1]
        arguments += ["--yearly-budget", self.budget, "--config", self.write_settings(year)]
        arguments += ["--work-done", self.folder / f"plan_{year - 1}/work_done.csv"] * (year > 0)
        arguments += ["--history", *earlier] * self.has_history
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            app(list(map(str, arguments)), standalone_mode=False)
        if year == 0:
            rows = read_table(out / "yearly.csv")
            self.forecast = np.array(
                [[row["good_share"], row["poor_share"]] for row in rows], float
            )
        return [
            (int(row["id"][1:]), ACTIONS.index(row["action"]), int(row["payment_years"]))
            for row in read_table(out / "work_plan.csv")
            if row["status"] == "funded"
        ]
