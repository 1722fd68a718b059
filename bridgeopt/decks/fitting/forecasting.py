"""The condition of every deck in years to come, if no work is done."""

from dataclasses import replace

import numpy as np

from bridgeopt.common.arrays import Texts, take
from bridgeopt.common.errors import check_seed, require
from bridgeopt.common.parallel import Progress, no_progress, thread_count
from bridgeopt.decks.fitting.evidence import DeckEvidence, history_evidence, inventory_evidence
from bridgeopt.decks.fitting.prediction import predict
from bridgeopt.decks.fitting.spells import DeckRatings
from bridgeopt.fitting.forecast import Forecast, check_size, history_notes
from bridgeopt.model.config import FOLLOW_OVERRIDES, Config
from bridgeopt.model.deck.defaults import FITTED_SOURCE, rated_deterioration
from bridgeopt.model.deck.deterioration import RatingDurations
from bridgeopt.model.inventory.decks import Inventory
from bridgeopt.model.inventory.history import History
from bridgeopt.model.inventory.inspections import ends


def forecast_ratings(
    decks: Inventory | History,
    config: Config | None = None,
    *,
    years: int = 20,
    history: History | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> Forecast:
    """Forecast each deck from its condition, its age and what is known of its past.

    Parameters
    ----------
    decks
        An inventory, or a history whose decks each start from their latest row.
    config
        The deterioration. Left out, it is the shipped one.
    years
        How many years ahead.
    history
        With an inventory, the past of the decks whose ids and latest ratings it shares.
    seed
        Fixes the random numbers.
    jobs
        Threads: by default one for each core. The result does not depend on it.
    progress
        Called with a stage's name, the steps done and the steps in all.
    """
    config, notes = config or Config(), []
    require(isinstance(decks, Inventory | History), "decks must be an Inventory or a History")
    require(len(decks) > 0, "the history has no rows")
    check_seed(seed)
    thread_count(jobs)
    rated = isinstance(decks, History) or decks.rated
    if isinstance(decks, History):
        require(history is None, "give a history either as decks or as history, not as both")
        records, area = DeckRatings.of(decks), None
        notes += history_notes(decks.year[ends(records.deck)], "deck")
        rows, known = np.flatnonzero(ends(records.deck)), history_evidence(records)
    else:
        rows, area = np.arange(len(decks)), decks.area_m2
        types = len(config.deck(rated=rated).maintenance)
        known = inventory_evidence(decks, config.rating_scale, types)
        if history is not None and len(history):
            require(rated, "a history of ratings cannot be joined to an inventory of measured β")
            known, joined = _with_history(known, decks, history)
            if joined < len(decks):
                notes.append(f"{len(decks) - joined:,} deck(s) had no usable history.")
    check_size(len(rows), years, "deck")
    groups = np.array([name if name in config.groups else "" for name in decks.group[rows]], object)
    table, case = predict(
        known,
        groups,
        lambda group, overridden: config.deck(rated=rated, group=group, overridden=overridden),
        config.rating_scale,
        years,
        seed=seed,
        jobs=jobs,
        progress=progress,
    )
    notes += _model_notes(config, rated, known, groups)
    ids, states = decks.id[rows], decks.state[rows]
    return Forecast(ids, states, area, years, decks.source, tuple(notes), table, case)


def _with_history(
    known: DeckEvidence, inventory: Inventory, history: History
) -> tuple[DeckEvidence, int]:
    """The evidence with each matching deck's past in it, and how many decks matched."""
    records = DeckRatings.of(history)
    latest = ends(records.deck)
    keys = zip(history.state[latest], history.id[latest], strict=True)
    number = {key: deck for deck, key in enumerate(keys)}
    deck = np.array(
        [number.get(key, -1) for key in zip(inventory.state, inventory.id, strict=True)]
    )
    past = take(history_evidence(records), deck)
    is_joined = (deck >= 0) & (past.rating == known.rating)
    # The history knows when unrecorded work has made the age meaningless.
    has_own_clock = np.isfinite(inventory.years_since_action) | (known.last_action > 0)
    is_undated = np.isnan(history.age_years[latest][deck])
    years_since = np.where(np.isnan(past.years_since) & ~is_undated, np.nan, known.years_since)
    changes = {
        name: np.where(
            is_joined & (known.last_action == 0), getattr(past, name), getattr(known, name)
        )
        for name in ("stayed", "window", "opening_rating", "opening_years")
    }
    years_since = np.where(is_joined & ~has_own_clock, years_since, known.years_since)
    return replace(known, years_since=years_since, **changes), int(is_joined.sum())


def _model_notes(config: Config, rated: bool, known: DeckEvidence, groups: Texts) -> list[str]:
    notes = []
    models = {name: config.deck(rated=rated, group=name).deterioration for name in set(groups)}
    if config.deterioration is None and "" in models:
        is_fitted = models[""] == rated_deterioration(config.rating_scale)
        table_3_1 = "Deterioration is table 3.1 of Robelin (2006), which describes one bridge."
        notes.append(FITTED_SOURCE if is_fitted else table_3_1)
    if any(group.deterioration for group in config.groups.values()) and "" in models:
        general = int(np.sum(groups == ""))
        notes.append(f"{general:,} deck(s) are in no configured group and use the general model.")
    overridden = groups[np.isfinite(known.overrides).any(axis=1)]
    if switched := sum(isinstance(models[name], RatingDurations) for name in overridden):
        notes.append(f"{switched:,} deck(s) {FOLLOW_OVERRIDES}")
    return notes
