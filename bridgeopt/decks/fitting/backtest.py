"""Forecasts of later years for bridges that the fit never saw, and their scores.

Decks are dealt at random into four parts. The first only chooses the family. Each of the others is
forecast by models fitted to the remaining three parts' rows up to the origin year.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.linalg import matrix_power

from bridgeopt.common.arrays import Floats, Mask, Texts, take
from bridgeopt.common.parallel import Progress
from bridgeopt.decks.fitting.evidence import history_evidence
from bridgeopt.decks.fitting.pooling import FamilyFit, FamilyName, fit_family
from bridgeopt.decks.fitting.prediction import predict
from bridgeopt.decks.fitting.spells import DeckRatings
from bridgeopt.fitting.backtest import (
    FEWEST_SCORED,
    PARTS,
    REACH,
    Backtest,
    backtest_years,
    dealt,
    mean_and_reach,
    ranked_probability_scores,
)
from bridgeopt.fitting.chain import chain_of_moves
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import LinearDecline
from bridgeopt.model.inventory.inspections import ends, starts
from bridgeopt.model.ratings import RATINGS, RatingScale

FAMILIES: tuple[FamilyName, ...] = ("durations", "linear")
LABELS = {
    "durations": "Fitted durations",
    "linear": "Fitted linear decline",
    "table_3_1": "Table 3.1",
    "markov_chain": "Markov chain",
    "markov_chain_with_work": "Markov chain, work included",
    "nothing_changes": "Nothing changes",
}
_MAX_GAP_YEARS = 10


@dataclass(frozen=True, eq=False, repr=False)
class DeckBacktest(Backtest):
    noun: ClassVar[str] = "decks"
    labels: ClassVar[Mapping[str, str]] = LABELS


class _DeckHoldout:
    """A history cut at the origin, and the outcomes of the decks rated in both years."""

    def __init__(
        self,
        records: DeckRatings,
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

        def has_row(rows: Mask) -> Mask:
            return np.bincount(records.deck[rows], minlength=decks) > 0

        at_target = records.year == target
        self.is_scored = has_row(records.year == origin) & has_row(at_target)
        self.outcomes = np.zeros(decks, np.int64)
        self.outcomes[records.deck[at_target]] = records.rating[at_target]
        in_window = ~is_early & (records.year <= target)
        self.had_work = has_row(in_window & (records.follows_work | records.is_closed))
        self.part = dealt(decks, seed)

    def forecasts(
        self, is_taught: Mask, is_tested: Mask, names: tuple[str, ...], jobs: int | None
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
    records: DeckRatings,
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
    trial = _DeckHoldout(records, groups, *years, scale, seed)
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
    return DeckBacktest(family, *years, forecasts, trial.outcomes[order], trial.had_work[order])


def fit_chain(records: DeckRatings, *, with_work: bool = False) -> Floats:
    """The yearly transition matrix of greatest likelihood, drops of several ratings included.

    Without `with_work` it sees the same pairs of rows as our own families: none that spans work
    or a closure.
    """
    is_pair = ~starts(records.deck)
    if not with_work:
        is_pair &= ~records.follows_work & ~records.is_closed
    later = np.flatnonzero(is_pair)
    later = later[records.year[later] - records.year[later - 1] <= _MAX_GAP_YEARS]
    gap = records.year[later] - records.year[later - 1]
    return chain_of_moves(gap, records.rating[later - 1], records.rating[later])
