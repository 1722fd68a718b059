"""Forecasts of later years for bridges that the fit never saw, and their scores.

Decks are dealt at random into four parts. The first only chooses the family. Each of the others is
forecast by models fitted to the remaining three parts' rows up to the origin year.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.linalg import matrix_power

from bridgeopt.common.parallel import Progress
from bridgeopt.decks.fitting.chain import fit_chain
from bridgeopt.decks.fitting.evidence import history_evidence
from bridgeopt.decks.fitting.pooling import REACH, FamilyFit, FamilyName, fit_family
from bridgeopt.decks.fitting.prediction import predict
from bridgeopt.decks.fitting.spells import Records
from bridgeopt.decks.fleet import random_keys
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import LinearDecline
from bridgeopt.model.deck.distributions import Floats
from bridgeopt.model.inventory.decks import Texts
from bridgeopt.model.inventory.inspections import Flags, Ints, ends, take
from bridgeopt.model.ratings import RATINGS, RatingScale

LEAD_YEARS = 10
PARTS = 4
FEWEST_SCORED = 10
FAMILIES: tuple[FamilyName, ...] = ("durations", "linear")
LABELS = {
    "durations": "Fitted durations",
    "linear": "Fitted linear decline",
    "table_3_1": "Table 3.1",
    "markov_chain": "Markov chain",
    "markov_chain_with_work": "Markov chain, work included",
    "nothing_changes": "Nothing changes",
}


def ranked_probability_scores(probabilities: Floats, outcomes: Ints) -> Floats:
    """Σₖ (P(rating ≤ k) − [outcome ≤ k])² for each deck: 1 for a sure forecast one rating out."""
    happened = outcomes[:, None] <= np.arange(RATINGS)
    return np.sum((np.cumsum(probabilities, axis=1) - happened) ** 2, axis=1)


def mean_and_reach(values: Floats) -> tuple[float, float]:
    return float(values.mean()), REACH * float(values.std(ddof=1) / np.sqrt(len(values)))


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Each contender's forecast, (decks, ratings), of the held-out decks, and what happened.

    `family` is the contender that the fit delivers. `had_work` marks decks that were improved,
    rebuilt or closed between the two years.
    """

    family: str
    origin_year: int
    target_year: int
    forecasts: Mapping[str, Floats]
    outcomes: Ints
    had_work: Flags

    noun: ClassVar[str] = "decks"
    labels: ClassVar[Mapping[str, str]] = LABELS

    def scores(self, *, with_work: bool = False) -> dict[str, Floats]:
        """Each deck's ranked probability score, by contender. Lower is better."""
        rows = ~self.had_work | with_work
        return {
            name: ranked_probability_scores(forecast[rows], self.outcomes[rows])
            for name, forecast in self.forecasts.items()
        }

    def _table(self, scores: Mapping[str, Floats]) -> dict[str, Any]:
        ours = scores[self.family]
        means = {name: round(float(each.mean()), 4) for name, each in scores.items()}
        differences = {}
        for name in [name for name in scores if name != self.family]:
            mean, reach = mean_and_reach(ours - scores[name])
            interval = [round(mean - reach, 4), round(mean + reach, 4)]
            differences[name] = {"mean": round(mean, 4), "interval": interval}
        scored = {"fitted": means[self.family]} | means
        return {self.noun: len(ours), "scores": scored, "fitted_minus": differences}

    def summary(self) -> dict[str, Any]:
        return {
            "measure": "ranked probability score; lower is better",
            "origin_year": self.origin_year,
            "target_year": self.target_year,
            "lead_years": self.target_year - self.origin_year,
            "without_work": self._table(self.scores()),
            "all": self._table(self.scores(with_work=True)),
        }


def dealt(count: int, seed: int) -> Ints:
    """Each one's part, at random and with equal numbers in each."""
    return np.argsort(np.argsort(random_keys(seed, 0, count))) % PARTS


def full_years(years: Ints) -> Ints:
    """The years of a history. A few stray rows do not make one."""
    listed, rows = np.unique(years, return_counts=True)
    return listed[rows >= np.median(rows) / 2]


def backtest_years(years: Ints) -> tuple[int, int] | None:
    """The origin and the target: ten years apart, or up to two thirds of a shorter history."""
    listed = full_years(years)
    if len(listed) < 3:
        return None
    lead = min(LEAD_YEARS, 2 * (listed[-1] - listed[0]) // 3)
    origin = np.clip(np.searchsorted(listed, listed[-1] - lead), 1, len(listed) - 2)
    return int(listed[origin]), int(listed[-1])


class _Trial:
    """A history cut at the origin, and the outcomes of the decks rated in both years."""

    def __init__(
        self,
        records: Records,
        groups: Texts,
        origin: int,
        target: int,
        scale: RatingScale,
        seed: int,
    ) -> None:
        self._scale, self._seed, self._lead = scale, seed, target - origin
        decks, is_early = int(records.deck[-1]) + 1, records.year <= origin
        self._early = early = take(records, is_early)
        latest = ends(early.deck)
        self._groups = np.full(decks, "", object)
        self._groups[early.deck[latest]] = groups[is_early][latest]
        self._evidence = history_evidence(early)
        self._evidence_row = np.cumsum(np.bincount(early.deck, minlength=decks) > 0) - 1

        def has_row(rows: Flags) -> Flags:
            return np.bincount(records.deck[rows], minlength=decks) > 0

        at_target = records.year == target
        self.is_scored = has_row(records.year == origin) & has_row(at_target)
        self.outcomes = np.zeros(decks, np.int64)
        self.outcomes[records.deck[at_target]] = records.rating[at_target]
        in_window = ~is_early & (records.year <= target)
        self.had_work = has_row(in_window & (records.follows_work | records.is_closed))
        self.part = dealt(decks, seed)

    def forecasts(
        self, is_taught: Flags, is_tested: Flags, names: tuple[str, ...], jobs: int | None
    ) -> dict[str, Floats]:
        """These contenders' forecasts of the tested decks, from the taught decks' early rows."""
        taught = take(self._early, is_taught[self._early.deck])
        known = take(self._evidence, self._evidence_row[is_tested])

        def chained(with_work: bool) -> Floats:
            return matrix_power(fit_chain(taught, with_work=with_work), self._lead)[known.rating]

        def modelled(fit: FamilyFit) -> Floats:
            table, case = predict(
                known,
                self._groups[is_tested],
                lambda group, overridden: Deck(fit.for_group(group)),
                self._scale,
                self._lead,
                seed=self._seed,
                jobs=jobs,
            )
            return table[case, -1]

        def fitted(family: FamilyName) -> Floats:
            return modelled(fit_family(family, taught, self._groups, self._scale, self._seed))

        contenders = {
            "durations": lambda: fitted("durations"),
            "linear": lambda: fitted("linear"),
            "table_3_1": lambda: modelled(FamilyFit(LinearDecline(), {}, {})),
            "markov_chain": lambda: chained(False),
            "markov_chain_with_work": lambda: chained(True),
            "nothing_changes": lambda: np.eye(RATINGS)[known.rating],
        }
        return {name: contenders[name]() for name in names}

    def better_family(self, jobs: int | None) -> FamilyName:
        """Durations, unless the linear decline beats them by a standard error on the first part."""
        is_tested = (self.part == 0) & self.is_scored & ~self.had_work
        if is_tested.sum() < FEWEST_SCORED:
            return "durations"
        forecasts = self.forecasts(self.part == 0, is_tested, FAMILIES, jobs)
        durations, linear = (
            ranked_probability_scores(forecasts[name], self.outcomes[is_tested])
            for name in FAMILIES
        )
        gain, reach = mean_and_reach(durations - linear)
        return "linear" if gain > reach / REACH else "durations"


def run_backtest(
    records: Records,
    groups: Texts,
    family: FamilyName | None,
    scale: RatingScale,
    *,
    seed: int,
    jobs: int | None,
    progress: Progress,
) -> Backtest | None:
    """None if the history is too small. `groups` has one name for each row."""
    years = backtest_years(records.year)
    if years is None:
        return None
    trial = _Trial(records, groups, *years, scale, seed)
    tested = [trial.is_scored & (trial.part == part) for part in range(1, PARTS)]
    order = np.concatenate([np.flatnonzero(decks) for decks in tested])
    if np.sum(~trial.had_work[order]) < FEWEST_SCORED or not all(map(np.any, tested)):
        return None
    progress("Backtesting", 0, PARTS)
    family = family or trial.better_family(jobs)
    parts = []
    for part, is_tested in enumerate(tested, start=1):
        progress("Backtesting", part, PARTS)
        parts.append(trial.forecasts(trial.part != part, is_tested, tuple(LABELS), jobs))
    progress("Backtesting", PARTS, PARTS)
    forecasts = {name: np.concatenate([part[name] for part in parts]) for name in LABELS}
    return Backtest(family, *years, forecasts, trial.outcomes[order], trial.had_work[order])
