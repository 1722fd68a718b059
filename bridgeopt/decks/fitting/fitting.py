"""Fit deterioration to an agency's own ratings, and say how far to trust the result."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any, cast

import numpy as np

from bridgeopt.common.errors import check_seed, require, suggestion
from bridgeopt.common.parallel import Progress, no_progress, thread_count
from bridgeopt.decks.fitting.backtest import FAMILIES, run_backtest
from bridgeopt.decks.fitting.pooling import (
    LINEAR_DECKS,
    FamilyFit,
    FamilyName,
    fit_family,
)
from bridgeopt.decks.fitting.result import Fit
from bridgeopt.decks.fitting.spells import DeckRatings, Sightings
from bridgeopt.fitting.backtest import FEWEST_SCORED, Backtest
from bridgeopt.fitting.fit import (
    FEW_DROPS,
)
from bridgeopt.model.config import Config, Group
from bridgeopt.model.inventory.history import History
from bridgeopt.model.inventory.inspections import ends, inspection_cycle, starts
from bridgeopt.model.ratings import RATINGS
from bridgeopt.model.serialise import to_table

MAX_GROUPS = 300
FEWEST_IMPROVEMENTS = 30


def fit_deterioration(
    history: History,
    config: Config | None = None,
    *,
    family: str = "auto",
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> Fit:
    """Estimate deterioration from a history, by group where it has groups, and backtest it.

    Parameters
    ----------
    history
        Ratings by deck and year, from `read_history`. The delivered model is fitted to all of them.
    config
        The settings that the model is put into.
    family
        "durations", "linear", or "auto" for the one that forecasts better.
    seed
        Decides which decks are held out together.
    jobs
        Threads: by default one for each core. The result does not depend on it.
    progress
        Called with a stage's name, the steps done and the steps in all.
    """
    config, choices = config or Config(), ("auto", *FAMILIES)
    require(family in choices, f"unknown family '{family}'. {suggestion(str(family), choices)}")
    require(isinstance(history, History), "history must be a History, as from read_history")
    check_seed(seed)
    thread_count(jobs)
    records = DeckRatings.of(history)
    sample = _sample(history, records)
    groups = history.group[ends(records.deck)]
    count = len(set(groups.tolist()))
    require(
        count <= MAX_GROUPS,
        f"the history has {count:,} groups, and at most {MAX_GROUPS} can be fitted. "
        "Group by a column with fewer values.",
    )
    scale, asked = config.rating_scale, next((name for name in FAMILIES if name == family), None)
    backtest = run_backtest(
        records, history.group, asked, scale, seed=seed, jobs=jobs, progress=progress
    )
    chosen = cast(FamilyName, backtest.family) if backtest else asked or "durations"
    progress("Fitting", 0, 1)
    fitted = fit_family(chosen, records, groups, scale, seed)
    progress("Fitting", 1, 1)
    notes = (*_sample_notes(sample, chosen), *_backtest_notes(backtest))
    provenance = {
        "seed": seed,
        **sample,
        "notes": notes,
        "intervals": fitted.intervals,
        "groups": {
            name: {key: value for key, value in vars(group).items() if key != "deterioration"}
            for name, group in fitted.groups.items()
        },
        **({"backtest": backtest.summary()} if backtest else {}),
    }
    config = _with_model(config, fitted, to_table(provenance))
    if kept := [n for n, g in config.groups.items() if g.deterioration and n not in fitted.groups]:
        notes += (f"These groups keep the deterioration you gave them: {', '.join(kept)}.",)
    return Fit(
        config,
        chosen,
        fitted.deterioration,
        fitted.intervals,
        fitted.groups,
        sample,
        backtest,
        notes,
    )


def _with_model(config: Config, fitted: FamilyFit, provenance: Mapping[str, Any]) -> Config:
    earlier = config.provenance.get("fit")
    fitted_before = earlier.get("groups") if isinstance(earlier, Mapping) else None
    groups = {}
    for name in [*config.groups, *fitted.groups]:
        group = config.groups.get(name, Group())
        if name in fitted.groups:
            group = replace(group, deterioration=fitted.groups[name].deterioration)
        elif isinstance(fitted_before, Mapping) and name in fitted_before:
            group = replace(group, deterioration=None)
        if group != Group():
            groups[name] = group
    return replace(
        config,
        deterioration=fitted.deterioration,
        groups=groups,
        provenance={**config.provenance, "fit": provenance},
    )


def _sample(history: History, records: DeckRatings) -> dict[str, Any]:
    """How much the history shows. It is refused if that is nothing."""
    files = [PureWindowsPath(file).name for file in history.source.files]  # splits at / and \
    where = files[0] if len(files) == 1 else "the history"
    require(
        not starts(records.deck).all(),
        f"{where}: no deck is rated in more than one year. Give files of several years whose ids "
        "match, or a table with one row for each deck and year.",
    )
    spells = Sightings.of(records).spells()
    drops = np.bincount(spells.rating[spells.has_dropped], minlength=RATINGS)
    require(
        drops.any(),
        f"{where}: no deck's rating ever falls, so there is no decline to measure. "
        "Give more decks or more years.",
    )
    rises = records.rise[(records.rise > 0) & ~records.is_rebuilt]
    sample = {
        "files": files,
        "first_year": int(records.year.min()),
        "last_year": int(records.year.max()),
        "rows": len(history),
        "skipped": history.source.skipped.counts(),
        "decks": int(records.deck[-1]) + 1,
        "new_decks": int(spells.is_new_deck.sum()),
        "drops": int(drops.sum()),
        "drops_from_rating": {str(rating): int(drops[rating]) for rating in range(1, RATINGS)},
        "closed_rows": int(records.is_closed.sum()),
        "dated_inspections": int(np.isfinite(records.inspected).sum()),
        "undated_inspection_cycle_years": inspection_cycle(
            records.deck, records.year, records.rating, records.inspected
        ),
        "rebuildings": int(records.is_rebuilt.sum()),
        "improvements": len(rises),
    }
    if len(rises) >= FEWEST_IMPROVEMENTS:
        sample["mean_improvement"] = round(float(rises.mean()), 2)
        sample["mean_improvement_error"] = round(float(rises.std() / np.sqrt(len(rises))), 2)
    return sample


def _sample_notes(sample: Mapping[str, Any], family: FamilyName) -> list[str]:
    notes = []
    thin = [rating for rating, drops in sample["drops_from_rating"].items() if drops < FEW_DROPS]
    if sample["drops"] < FEW_DROPS:
        notes.append(
            f"Ratings fall only {sample['drops']} time(s) in this history, so the model is mostly "
            "assumption. Do not plan on it."
        )
    elif thin and family == "durations":
        notes.append(
            f"Fewer than {FEW_DROPS} drops were seen from rating {', '.join(thin)}, so the years "
            "spent there lean on the history's overall pace."
        )
    if sample["new_decks"] < FEW_DROPS:
        notes.append(f"Under {FEW_DROPS} decks were seen new, so initial_beta is largely assumed.")
    if family == "linear" and sample["decks"] > LINEAR_DECKS:
        notes.append(f"The linear family was fitted to a random {LINEAR_DECKS:,} of the decks.")
    size = f" (mean rise {sample['mean_improvement']})" if "mean_improvement" in sample else ""
    notes.append(
        f"Maintenance effects were not fitted. Ratings rose {sample['improvements']:,} time(s) "
        f"with no rebuilding recorded{size}, but a rating does not say what work was done. Upkeep "
        "that raises no rating cannot be seen, so it is part of the fitted pace."
    )
    return notes


def _backtest_notes(backtest: Backtest | None) -> list[str]:
    if backtest is None:
        return [
            "The model was not backtested: that needs three years of ratings, and at least "
            f"{FEWEST_SCORED} held-out decks rated in both an earlier year and the last."
        ]
    differences = backtest.summary()["without_work"]["fitted_minus"]
    rivals = {
        "markov_chain": "a plain Markov chain",
        "table_3_1": "the dissertation's table 3.1",
        "nothing_changes": "assuming that nothing changes",
    }
    rivals |= {name: f"the {name} family, which --family {name} selects" for name in FAMILIES}
    return [
        f"On held-out decks this model forecast clearly worse than {label}."
        for name, label in rivals.items()
        if name != backtest.family and differences[name]["interval"][0] > 0
    ]
