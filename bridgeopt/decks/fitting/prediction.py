"""Each deck's rating probabilities by year, by the best method that its model allows."""

from collections.abc import Callable

import numpy as np

from bridgeopt.common.arrays import Floats, Integers, Texts, distinct, take
from bridgeopt.common.parallel import Progress, no_progress
from bridgeopt.decks.fitting.evidence import DeckEvidence
from bridgeopt.decks.fitting.particles import forecast_particles
from bridgeopt.decks.fitting.renewal import entry_row, forecast_durations
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import RatingDurations
from bridgeopt.model.ratings import RatingScale


def numbered(names: Texts) -> tuple[list[str], Integers]:
    """The distinct names in order, and each entry's position among them."""
    listed = names.tolist()
    position = {name: index for index, name in enumerate(sorted(set(listed)))}
    return list(position), np.array([position[name] for name in listed], np.int64)


def predict(
    decks: DeckEvidence,
    groups: Texts,
    deck_of: Callable[[str, bool], Deck],
    scale: RatingScale,
    years: int,
    *,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> tuple[Floats, Integers]:
    """Probabilities with no work done, (cases, years + 1, ratings), and each deck's case."""
    names, group = numbered(groups)
    kinds: dict[Deck, int] = {}
    is_overridden = np.isfinite(decks.overrides).sum(axis=1) > 0
    first, case = distinct(group, is_overridden)
    models = [deck_of(names[group[row]], bool(is_overridden[row])) for row in first]
    kind = np.array([kinds.setdefault(deck, len(kinds)) for deck in models])[case]
    particles = min(2**13 + 2**10 * len(group), 2**20)  # shared among the groups by size
    tables: list[Floats] = []
    case = np.zeros(len(group), np.int64)

    def keep(rows: Integers, table: Floats, cases: Integers) -> None:
        case[rows] = cases + sum(map(len, tables))
        tables.append(table)

    for deck, index in kinds.items():
        rows, model = np.flatnonzero(kind == index), deck.deterioration
        if isinstance(model, RatingDurations) and model.scale == scale:
            is_exact = np.isnan(decks.beta[rows]) & (decks.last_action[rows] == 0)
            rated = take(decks, rows[is_exact])
            entry = entry_row(rated.years_since - rated.stayed, rated.window)
            keep(
                rows[is_exact], *forecast_durations(model, rated.rating, entry, rated.stayed, years)
            )
            rows = rows[~is_exact]
        if len(rows):
            simulated = forecast_particles(
                deck,
                scale,
                take(decks, rows),
                years,
                budget=particles * len(rows) // len(group),
                seed=seed,
                jobs=jobs,
                progress=progress,
            )
            keep(rows, *simulated)
    return tables[0] if len(tables) == 1 else np.concatenate(tables), case
