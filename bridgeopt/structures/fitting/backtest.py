"""Forecasts of the lowest rating for structures that the fit never saw, and their scores.

Structures are dealt at random into four parts. Each is forecast by the whole procedure, the choice
of traits included, run on the other three.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.linalg import matrix_power

from bridgeopt.common.arrays import Floats, Integers, Mask, take
from bridgeopt.common.parallel import Progress
from bridgeopt.fitting.backtest import (
    FEWEST_SCORED,
    PARTS,
    REACH,
    Backtest,
    backtest_years,
    dealt,
    full_years,
    ranked_probability_scores,
)
from bridgeopt.fitting.chain import chain_of_moves
from bridgeopt.model.inventory.inspections import starts
from bridgeopt.model.inventory.structures import ABSENT, lowest_rating
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM, RATINGS
from bridgeopt.model.structure.components import COMPONENTS, StructureDecline
from bridgeopt.model.structure.growth import UsualWork
from bridgeopt.model.structure.shipped import shipped_habits
from bridgeopt.structures.decline.intervals import MAX_GAP_YEARS, Intervals, Ratings
from bridgeopt.structures.decline.pace import paces_after, placed_paces
from bridgeopt.structures.fitting.evidence import InspectionPairs, Past
from bridgeopt.structures.fitting.habits import Habits, own_habits, pooled_habits
from bridgeopt.structures.fitting.prediction import predict_ratings
from bridgeopt.structures.fitting.rates import UNINFORMED, fit_rates

LABELS = {
    "fitted": "Fitted model",
    "as_usual": "Fitted, as usual",
    "shipped": "Shipped rates",
    "markov_chain": "Plain chain for each component",
    "lowest_chain": "Plain chain on the lowest rating",
    "two_way_chain": "Two-way chain, with work",
    "nothing_changes": "Nothing changes",
}
SHARES = {"never_left_good": slice(GOOD_FROM, None), "ever_poor": slice(FAIR_FROM)}


@dataclass(frozen=True, eq=False, repr=False)
class StructureBacktest(Backtest):
    """`outcomes` are lowest ratings. `years` are those of the history from origin to target.

    `worst` is (structures, years): the lowest rating seen since the origin, which work cannot
    raise. `paths` holds the forecasts of it that do no work, as (structures, years, ratings).
    `weights` are shares of the area, or equal. `fitted_to_year` ends the rows that were fitted.
    """

    years: Integers
    worst: Integers
    paths: Mapping[str, Floats]
    weights: Floats
    is_by_area: bool
    fitted_to_year: int
    component_scores: Mapping[str, Mapping[str, float]]

    noun: ClassVar[str] = "structures"
    labels: ClassVar[Mapping[str, str]] = LABELS
    calibrated_on: ClassVar[str] = "worst reached"

    def calibration_cases(self, name: str) -> tuple[Integers, Integers, Floats]:
        """Work follows decline, so those with none look too healthy: all count, at their worst."""
        return np.arange(len(self.outcomes)), self.worst[:, -1], self.paths[name][:, -1]

    def shares(self, measure: str) -> dict[str, Floats]:
        """By year: `observed`, each forecast, and the 95% reach of chance alone as `error`."""
        chances = {
            name: path[..., SHARES[measure]].sum(axis=2) for name, path in self.paths.items()
        }
        variance = self.weights**2 @ np.maximum(chances["fitted"] * (1 - chances["fitted"]), 0)
        chances["observed"] = np.isin(self.worst, np.arange(RATINGS)[SHARES[measure]])
        shares = {name: self.weights @ each for name, each in chances.items()}
        return shares | {"error": REACH * np.sqrt(variance)}

    def summary(self) -> dict[str, Any]:
        worst = {
            name: ranked_probability_scores(path[:, -1], self.worst[:, -1])
            for name, path in self.paths.items()
        }
        shares = {
            measure: {
                name: round(float(share[-1]), 4) for name, share in self.shares(measure).items()
            }
            for measure in SHARES
        }
        return super().summary() | {
            "fitted_to_year": self.fitted_to_year,
            "worst_reached": self._table(worst),
            "components": self.component_scores,
            "shares": {"by": "area" if self.is_by_area else "count", **shares},
        }


def run_backtest(
    past: Past,
    base: StructureDecline,
    seed: int,
    progress: Progress,
    *,
    sees_later_years: bool = False,
    scored: Mask | None = None,
) -> StructureBacktest | None:
    """None if the history is too small. `scored` limits the structures, by their numbers.

    With only two years, or `sees_later_years`, the fits read all years of the other structures.
    """
    unit, year, listed = past.rows.unit, past.rows.year, full_years(past.rows.year)
    cut = backtest_years(year)
    origin, target = cut or (int(listed[0]), int(listed[-1]))
    taught_to = origin if cut and not sees_later_years else target
    if not 0 < target - origin <= MAX_GAP_YEARS:
        return None
    size = int(unit[-1]) + 1
    is_tested = np.isin(unit, unit[year == target]) & (year == origin)
    start = np.flatnonzero(is_tested if scored is None else is_tested & scored[unit])
    end = np.flatnonzero(np.isin(unit, unit[start]) & (year == target))
    every, part = past.intervals, dealt(size, seed)
    in_window = (year[every.row] > origin) & (year[every.row] <= target)
    had_work = np.isin(unit[start], every.unit[in_window & (~every.shows_decline)])
    if np.sum(~had_work) < FEWEST_SCORED:
        return None
    years = listed[(listed >= origin) & (listed <= target)]
    trial = _StructureHoldout(past, start, years - origin, past.cut(year <= origin).intervals)
    for held_out in range(PARTS):
        progress("Backtesting", held_out, PARTS)
        taught = past.cut((part[unit] != held_out) & (year <= taught_to))
        if not len(taught.rows.unit) or not taught.intervals.shows_decline.any():
            return None
        evidence, is_own = InspectionPairs(taught), part[unit[start]] == held_out
        if is_own.any():
            decline, seen = fit_rates(evidence, base, seed).decline, Habits.of(taught)
            habits = (
                pooled_habits([seen], "")
                if base is UNINFORMED
                else own_habits(seen, *shipped_habits())
            )
            trial.add_model("fitted", is_own, decline, habits[0])
            trial.add_chains(is_own, taught)
    if base is not UNINFORMED:
        trial.add_model("shipped", np.ones(len(start), bool), base)
    progress("Backtesting", PARTS, PARTS)
    area = past.history.area_m2[start]
    is_by_area = bool(np.mean(area > 0) > 0.9)
    weights = np.nan_to_num(area) if is_by_area else np.ones(len(start))
    paths = {name: trial.paths[name] for name in LABELS if name in trial.paths}
    return StructureBacktest(
        family="fitted",
        origin_year=origin,
        target_year=target,
        forecasts={name: trial.forecasts[name] for name in LABELS if name in trial.forecasts},
        outcomes=lowest_rating(past.rows.ratings[end]).astype(np.int64),
        had_work=had_work,
        years=years,
        worst=_worst(past, unit[start], years),
        paths=paths,
        weights=weights / weights.sum(),
        is_by_area=is_by_area,
        fitted_to_year=taught_to,
        component_scores=trial.component_scores(past.rows.ratings[end], ~had_work),
    )


def two_way_chain(*pasts: Past) -> Floats:
    """The yearly chain of the lowest rating, fitted to every move up or down, work included."""
    moves = []
    for past in pasts:
        year, lowest = past.rows.year, past.history.lowest
        later = np.flatnonzero(~starts(past.rows.unit) & (year - np.roll(year, 1) <= MAX_GAP_YEARS))
        moves.append([year[later] - year[later - 1], lowest[later - 1], lowest[later]])
    return chain_of_moves(*np.concatenate(moves, axis=1))


def _worst(past: Past, units: Integers, years: Integers) -> Integers:
    rows = past.rows
    is_used = np.isin(rows.unit, units) & (rows.year >= years[0]) & (rows.year <= years[-1])
    worst = np.full((len(units), len(years)), RATINGS)
    at = np.searchsorted(units, rows.unit[is_used]), np.searchsorted(years, rows.year[is_used])
    np.minimum.at(worst, at, lowest_rating(rows.ratings[is_used]))
    return np.minimum.accumulate(worst, axis=1)


class _StructureHoldout:
    """Gathers the forecasts from the rows `start`, for `leads` years ahead."""

    def __init__(self, past: Past, start: Integers, leads: Integers, earlier: Intervals) -> None:
        self._rows, self._unit = take(past.history, start), past.rows.unit[start]
        self._leads, self._earlier, self._size = leads, earlier, int(past.rows.unit[-1]) + 1
        unchanged = np.eye(RATINGS)[self._rows.lowest]
        self.paths = {"nothing_changes": np.repeat(unchanged[:, None], len(leads), axis=1)}
        self.forecasts = {"nothing_changes": unchanged}
        shape = (len(COMPONENTS), len(start), RATINGS)
        self._components = {name: np.zeros(shape) for name in ("fitted", "markov_chain")}

    def _keep(self, name: str, is_own: Mask, last: Floats, path: Floats | None = None) -> None:
        for kept, made in ((self.forecasts, last), (self.paths, path)):
            if made is not None:
                kept.setdefault(name, np.zeros_like(kept["nothing_changes"]))[is_own] = made

    def add_model(
        self, name: str, is_own: Mask, decline: StructureDecline, work: UsualWork | None = None
    ) -> None:
        prior, expected = placed_paces(self._rows, decline), np.ones(self._size)
        decline, expected[self._unit] = prior.placed.applied(decline), prior.mean
        mean, spread = (a[self._unit] for a in paces_after(expected, decline, self._earlier))

        def predicted(rows: Mask, **which: Any) -> Floats:
            given = self._rows.ratings[rows], mean[rows], spread[rows], int(self._leads[-1])
            table, case = predict_ratings(decline, *given, **which)
            return table[:, self._leads][case]

        self._keep(name, is_own, predicted(is_own)[:, -1], predicted(is_own, worst=True))
        if work is not None:
            self._keep("as_usual", is_own, predicted(is_own, work=work)[:, -1])
        for index in range(len(COMPONENTS)) if name in self._components else ():
            if (rows := is_own & (self._rows.ratings[:, index] != ABSENT)).any():
                self._components[name][index, rows] = predicted(rows, component=index)[:, -1]

    def add_chains(self, is_own: Mask, past: Past) -> None:
        """The plain chains only fall, and read no move with work in it. The two-way reads all."""
        chain = matrix_power(two_way_chain(past), self._leads[-1])
        self._keep("two_way_chain", is_own, chain[self._rows.lowest[is_own]])
        every = Intervals.of(past.rows, past.works, holds_rises=True)
        taught = take(every, every.shows_decline)

        def chained(before: Ratings, after: Ratings, now: Ratings) -> Floats:
            has = before != ABSENT
            chain = chain_of_moves(taught.years[has], before[has], after[has])
            return np.stack([matrix_power(chain, lead) for lead in self._leads], axis=1)[now]

        before, after = lowest_rating(taught.before), lowest_rating(taught.after)
        path = chained(before, after, self._rows.lowest[is_own])
        self._keep("lowest_chain", is_own, path[:, -1], path)
        at_least = np.ones((is_own.sum(), len(self._leads), RATINGS))
        for index, now in enumerate(self._rows.ratings[is_own].T):
            chances = chained(taught.before[:, index], taught.after[:, index], now)
            self._components["markov_chain"][index, is_own] = chances[:, -1]
            at_least[now != ABSENT] *= np.cumsum(chances[now != ABSENT, :, ::-1], axis=2)[..., ::-1]
        path = -np.diff(at_least, append=0)
        self._keep("markov_chain", is_own, path[:, -1], path)

    def component_scores(self, outcomes: Ratings, is_scored: Mask) -> dict[str, dict[str, float]]:
        scores = {}
        for index, component in enumerate(COMPONENTS):
            rows = is_scored & (self._rows.ratings[:, index] != ABSENT) & (outcomes[:, index] >= 0)
            if rows.sum() >= FEWEST_SCORED:
                came = outcomes[rows, index].astype(np.int64)
                scores[component] = {"structures": int(rows.sum())} | {
                    name: round(
                        float(ranked_probability_scores(forecast[index, rows], came).mean()), 4
                    )
                    for name, forecast in self._components.items()
                }
        return scores
