"""Rating probabilities from weighted, quasi-random decks run through the simulator."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from bridgeopt.common.arrays import Floats, Integers, distinct, take
from bridgeopt.common.parallel import Progress, run_tasks
from bridgeopt.decks.fitting.evidence import DeckEvidence
from bridgeopt.decks.fitting.linear import PAST_ONSET_YEARS, STRAY_DENSITY, TOP_WIDTH
from bridgeopt.decks.fleet import Fleet
from bridgeopt.decks.sampling import (
    INITIAL_SLOT,
    ONSET_SLOT,
    RATE_SLOT,
    deck_samplers,
    fill_overrides,
)
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import LinearDecline
from bridgeopt.model.deck.distributions import log_parameters, probability_below
from bridgeopt.model.ratings import RATINGS, RatingScale

_FEWEST, _MOST = 2**8, 2**13  # particles a case
_BATCH = 2**16
_BETA_STEP = 0.01  # in ratings: measured decks this alike share a forecast
_BLUR = 0.05  # in ratings: gives a density even to a fixed initial β
_MISMATCH = 1e-3  # the weight left to a particle that contradicts one past rating


class _Particles:
    """The same quasi-random lives serve every deck; only the start and the weights differ."""

    def __init__(self, deck: Deck, scale: RatingScale, count: int, seed: int) -> None:
        from scipy.stats import qmc

        self._deck, self._scale, self._count = deck, scale, count
        self._samplers = deck_samplers(deck)
        slots = self._samplers.parameters.shape[1]
        self._uniforms = qmc.Sobol(slots, seed=seed).random(count).clip(1e-9, 1 - 1e-9)
        self._levels = scale.beta(np.arange(-1, 25, _BLUR / 5))
        blur = _BLUR * scale.width * np.array([[-1], [1]])
        below = probability_below(deck.deterioration.initial_beta, self._levels + blur)
        self._density = (below[1] - below[0]) / (2 * _BLUR)

    def forecast(self, decks: DeckEvidence, years: int) -> Floats:
        cases, count = len(decks.rating), self._count
        # A deck found in service draws no initial β, so that slot places it within its rating.
        widths = np.where(decks.rating == RATINGS - 1, self._top_width, 1)
        placed = decks.rating[:, None] + widths[:, None] * self._uniforms[:, INITIAL_SLOT]
        beta = np.where(
            np.isnan(decks.beta)[:, None], self._scale.beta(placed), decks.beta[:, None]
        )
        weights = self._weights(decks, beta)
        weights = (weights / weights.sum(axis=1, keepdims=True)).ravel()
        case, has_overrides = np.repeat(np.arange(cases), count), np.isfinite(decks.overrides).any()
        fleet = Fleet(
            deck_samplers(self._deck, decks.overrides) if has_overrides else self._samplers,
            np.zeros(cases * count, np.uint64),
            beta=beta.ravel(),
            last_action=decks.last_action[case],
            years_since=decks.years_since[case],
            variant=case if has_overrides else 0,
            uniforms=np.tile(self._uniforms, (cases, 1)),
        )
        table = np.zeros((cases, years + 1, RATINGS))
        table[np.arange(cases), 0, decks.rating] = 1
        row = case * RATINGS
        for year in range(1, years + 1):
            fleet.advance()
            cells = row + self._scale.rating(fleet.beta)
            table[:, year] = np.bincount(cells, weights, cases * RATINGS).reshape(cases, RATINGS)
        return table

    @property
    def _top_width(self) -> int:
        return TOP_WIDTH if isinstance(self._deck.deterioration, LinearDecline) else 1

    def _weights(self, decks: DeckEvidence, beta: Floats) -> Floats:
        """How well each particle explains the deck's condition at its age, and its past ratings."""
        decline, rating = self._deck.deterioration, self._scale.rating
        if not isinstance(decline, LinearDecline):
            return np.ones(beta.shape)
        onset, rate = self._onsets_and_rates(decline, decks.overrides)
        declining = np.maximum(decks.years_since[:, None] - onset, 0)
        density = np.interp(beta + rate * declining, self._levels, self._density, 0, 0)
        is_dated = (decks.last_action == 0) & (decks.years_since < PAST_ONSET_YEARS)
        may_stray = ~np.isnan(decks.beta)[:, None] | (beta < self._scale.beta(RATINGS))
        weights = density * is_dated[:, None] + STRAY_DENSITY * may_stray
        if decks.opening_years.any():

            def rated(years_ago: Integers) -> Integers:
                return rating(beta + rate * np.minimum(years_ago[:, None], declining))

            now, has_no_window = decks.rating[:, None], decks.window[:, None] == 0
            for agrees in (
                rated(decks.stayed) == now,
                (rated(decks.stayed + decks.window) > now) | has_no_window,
                rated(decks.opening_years) == decks.opening_rating[:, None],
            ):
                weights *= np.where(agrees, 1.0, _MISMATCH)
        return weights

    def _onsets_and_rates(self, decline: LinearDecline, overrides: Floats) -> tuple[Floats, Floats]:
        for_onset, for_rate = self._uniforms[:, ONSET_SLOT], self._uniforms[:, RATE_SLOT]
        onset, rate = decline.onset_years.quantile(for_onset), decline.rate.quantile(for_rate)
        if np.isnan(overrides).all():
            return onset, rate
        mean, sd, least, most = fill_overrides(self._deck, overrides).T[:, :, None]
        location, spread = log_parameters(mean, sd)
        return (
            np.where(np.isnan(mean), onset, np.exp(location + spread * ndtri(for_onset))),
            np.where(np.isnan(least), rate, least + (most - least) * for_rate),
        )


def forecast_particles(
    deck: Deck,
    scale: RatingScale,
    decks: DeckEvidence,
    years: int,
    *,
    budget: int,
    seed: int,
    jobs: int | None,
    progress: Progress,
) -> tuple[Floats, Integers]:
    """Probabilities, (cases, years + 1, ratings), and each deck's case.

    The cases share about `budget` particles.
    """
    position = (decks.beta - scale.offset) / scale.width
    decks = replace(
        decks,
        beta=scale.beta(np.floor((position + 1e-9) / _BETA_STEP) * _BETA_STEP),
        years_since=np.nan_to_num(decks.years_since, nan=PAST_ONSET_YEARS).round(1),
    )
    first, case = distinct(*(c for a in vars(decks).values() for c in np.atleast_2d(a.T)))
    count = int(np.clip(2 ** int(np.log2(budget // len(first) + 1)), _FEWEST, _MOST))
    particles, step = _Particles(deck, scale, count, seed), _BATCH // count
    table = np.empty((len(first), years + 1, RATINGS))

    def fill(start: int) -> None:
        batch = slice(start, start + step)
        table[batch] = particles.forecast(take(decks, first[batch]), years)

    run_tasks(fill, range(0, len(first), step), jobs=jobs, progress=progress, stage="Forecasting")
    return table, case
