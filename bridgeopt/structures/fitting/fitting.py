"""Fit the model that `program` plans with to an agency's own ratings and projects."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from bridgeopt.common.arrays import Integers, random_keys, take
from bridgeopt.common.errors import InputError, check_seed, require
from bridgeopt.common.parallel import Progress, no_progress
from bridgeopt.fitting.estimation import rounded
from bridgeopt.fitting.fit import FEW_DROPS
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.history import StructureHistory
from bridgeopt.model.inventory.inspections import ends, starts
from bridgeopt.model.projects.work_done import WorkDone
from bridgeopt.model.ratings import RATINGS
from bridgeopt.model.structure.components import COMPONENTS, StructureDecline
from bridgeopt.model.structure.shipped import shipped_decline, shipped_habits
from bridgeopt.structures.decline.intervals import HistoryRows, Works, project_rows
from bridgeopt.structures.decline.pace import LEAST_MATCHED, recorded_works
from bridgeopt.structures.fitting.backtest import LABELS, StructureBacktest, run_backtest
from bridgeopt.structures.fitting.evidence import InspectionPairs, Past, interval_counts
from bridgeopt.structures.fitting.habits import Habits, own_habits, pooled_habits
from bridgeopt.structures.fitting.projects import PastProjects, TreatmentFit, fit_treatments
from bridgeopt.structures.fitting.rates import REACH, UNINFORMED, fit_rates
from bridgeopt.structures.fitting.result import StructureFit

MOST_STRUCTURES = 25_000
"""The rates are fitted to a random sample of at most this many. No state has many more."""


def fit_structures(
    history: StructureHistory,
    config: Config | None = None,
    *,
    work_done: WorkDone | None = None,
    lend_as: str | None = None,
    backtest: bool = True,
    seed: int = 0,
    progress: Progress = no_progress,
) -> StructureFit:
    """Estimate how ratings move, what work is usual, what it does and costs, and backtest it.

    Parameters
    ----------
    history
        Ratings by structure and year, from `read_structure_history`. The delivered model is fitted
        to all of them, and is shrunk toward the shipped rates.
    config
        The settings that the model is put into.
    work_done
        Past projects, so that the rises that they bought are not taken for upkeep.
    lend_as
        A place's name. The rates then borrow nothing, and are marked as that place's for others to
        borrow.
    backtest
        Whether to score the model on held-out structures.
    seed
        Decides which structures are held out together.
    progress
        Called with a stage's name, the steps done and the steps in all.
    """
    config = config or Config()
    is_history = isinstance(history, StructureHistory)
    require(is_history, "history must be a StructureHistory, as from read_structure_history")
    require(isinstance(work_done, WorkDone | None), "work_done must be as from read_work_done")
    require(lend_as is None or lend_as.strip(), "lend_as must name a place")
    check_seed(seed)
    whole, projects, unmatched = _joined(history, work_done or WorkDone())
    sample = _sample(whole)
    past, base = _sampled(whole, seed), UNINFORMED if lend_as else shipped_decline()
    progress("Fitting", 0, 1)
    rates = fit_rates(InspectionPairs(past), base, seed)
    log_pace, error = rates.log_pace
    pace, *reach = (rounded(np.exp(log_pace + side * REACH * error), 3) for side in (0, -1, 1))
    known, place = shipped_decline().shared, (lend_as or "").strip()
    between_places = known.placing.pace_spread if known.placing else known.pace_uncertainty
    shared = replace(
        rates.decline.shared,
        pace_uncertainty=between_places if lend_as else rounded(error, 2),
        borrowed_from=place,
        practice_shift=known.practice_shift,
    )
    seen = Habits.of(whole)
    work, growth = pooled_habits([seen], place) if place else own_habits(seen, *shipped_habits())
    treatments, corrected, fates = fit_treatments(projects, config.structure_treatments(), seed)
    sample["projects"] = fates | {"of_no_structure_here": unmatched}
    progress("Fitting", 1, 1)
    tested = run_backtest(past, base, seed, progress) if backtest else None
    notes = [*_sample_notes(sample), *_treatment_notes(treatments, sample)]
    fit = StructureFit(
        config,
        StructureDecline(rates.decline.components, shared),
        pace,
        {"pace": (reach[0], reach[1])} | rates.intervals(),
        rates.trials,
        treatments,
        sample,
        tested,
        (*notes, *(_backtest_notes(tested) if backtest else ())),
    )
    if corrected != config.structure_treatments():  # no cost level may rescale real costs
        options = replace(config.program, replacement_cost_ft2=None)
        config = replace(config, treatments=corrected, programme=options)
    fitted = replace(
        config,
        components=fit.decline.components,
        shared_decline=shared,
        usual_work=work,
        growth=growth,
        provenance={**config.provenance, "structure_fit": {"seed": seed, **fit.findings()}},
    )
    return replace(fit, config=fitted)


def _joined(history: StructureHistory, work: WorkDone) -> tuple[Past, PastProjects, int]:
    """The history with its own projects and the work done, and how much of that is of others."""
    require(len(history) > 0, "the history has no rows")
    rows = HistoryRows.of(history)
    done = recorded_works(take(history, starts(rows.unit)), work, int(history.year.max()))
    is_known = done.unit >= 0
    require(
        is_known.any() or not len(work),
        f"0% of the ids match: none of the {len(work):,} records of work done is of a structure in "
        "the history",
    )
    past = Past(history, rows, Works.in_history(history, rows.unit) + take(done, is_known))
    own_costs = history.project_cost[project_rows(history)]
    actions = np.r_[np.full(len(own_costs), "", object), work.action[is_known]]
    projects = PastProjects.of(past, actions, np.r_[own_costs, work.cost[is_known]])
    return past, projects, int(np.sum(~is_known))


def _sampled(past: Past, seed: int) -> Past:
    followed = np.unique(past.intervals.unit)
    if len(followed) <= MOST_STRUCTURES:
        return past
    chosen = followed[np.argsort(random_keys(seed, 1, len(followed)))[:MOST_STRUCTURES]]
    return past.cut(np.isin(past.rows.unit, chosen))


def _share_matched(where: str, unit: Integers, year: Integers) -> float:
    """The least share of structures that are followed across the end of any year."""
    years, first, last = np.unique(year), year[starts(unit)], year[ends(unit)]
    require(
        len(years) > 1,
        f"{where}: every record is of {years[0]}, so 0% of the structures are matched in a second "
        "year. Give files of two or more years, or a table of ratings by structure and year.",
    )
    begun, over = (np.searchsorted(np.sort(seen), years[:-1], "right") for seen in (first, last))
    later, across = len(first) - over, begun - over
    fewer = np.minimum(begun, later)
    # A few stray rows at either end are no renumbering.
    shares = np.where(fewer >= fewer.max() / 5, across / fewer, 1)
    if shares[cut := shares.argmin()] < LEAST_MATCHED:
        raise InputError(
            f"{where}: only {shares[cut]:.0%} of the ids match: {across[cut]:,} are common to the "
            f"{begun[cut]:,} structures up to {years[cut]} and the {later[cut]:,} from "
            f"{years[cut + 1]} on. If the state renumbered its structures, give the years on one "
            "side of that, or translate the ids."
        )
    return float(shares.min())


def _sample(past: Past) -> dict[str, Any]:
    """How much the history shows. It is refused if that is nothing."""
    history, unit, intervals = past.history, past.rows.unit, past.intervals
    files = [PureWindowsPath(file).name for file in history.source.files]  # splits at / and \
    where = " and ".join(files) if 0 < len(files) < 3 else "the history"
    share = _share_matched(where, unit, history.year)
    plain = take(intervals, intervals.shows_decline)
    has_fallen = plain.after < plain.before
    require(
        has_fallen.any(),
        f"{where}: no rating ever falls between two inspections, so there is no decline to "
        "measure. Give more structures, or years further apart.",
    )
    drops = {
        name: np.bincount(before[fell], minlength=RATINGS).tolist()
        for name, before, fell in zip(COMPONENTS, plain.before.T, has_fallen.T, strict=True)
    }
    followed = int(starts(intervals.unit).sum())
    return {
        "files": files,
        "first_year": int(history.year.min()),
        "last_year": int(history.year.max()),
        "rows": len(history),
        "skipped": history.source.skipped.counts(),
        "structures": followed,
        "structures_seen_once": int(unit[-1]) + 1 - followed,
        "rows_of_no_new_inspection": len(history) - len(intervals) - int(unit[-1]) - 1,
        "share_matched": round(share, 4),
        "dated_rows": int(np.isfinite(history.inspection_year).sum()),
        "median_gap_years": float(np.median(intervals.years)),
        "inspection_pairs": interval_counts(intervals),
        "clear_rises_with_no_project": int(np.sum(intervals.is_improved & ~intervals.is_worked)),
        "drops": int(has_fallen.sum()),
        "drops_from_rating": {
            name: {str(rating): counts[rating] for rating in range(1, RATINGS)}
            for name, counts in drops.items()
        },
    }


def _sample_notes(sample: Mapping[str, Any]) -> list[str]:
    notes, pairs = [], sample["inspection_pairs"]
    if sample["drops"] < FEW_DROPS:
        notes.append(
            f"Ratings fall only {sample['drops']} time(s) here, so the model is mostly borrowed."
        )
    if sample["structures_seen_once"]:
        notes.append(
            f"{sample['structures_seen_once']:,} structure(s) have only one inspection, and tell "
            f"nothing. At least {sample['share_matched']:.0%} of the ids match across each year."
        )
    if sample["structures"] > MOST_STRUCTURES:
        notes.append(f"The rates were fitted to a random {MOST_STRUCTURES:,} of the structures.")
    left_out = pairs["recorded_work"] + pairs["closure"] + pairs["too_far_apart"]
    notes.append(
        f"Of {sum(pairs.values()):,} pairs of inspections, {pairs['clear_rise']:,} show work by a "
        "rise of two ratings or more, or by one from poor. The chance of such work, by rating, "
        "was fitted with the rates, which allows for the decline that it hides. In "
        f"{pairs['small_rise']:,} a rise of one with no project counts as upkeep. "
        f"{left_out:,} were left out for other recorded work, a closure or too long a gap."
    )
    return notes


def _treatment_notes(fits: Mapping[str, TreatmentFit], sample: Mapping[str, Any]) -> list[str]:
    silent = [name for name, fit in fits.items() if not (fit.cost or fit.rise)]
    if not sum(sample["projects"].values()):
        return [
            "No project is on record, and a rise alone is not a treatment, so the treatments stay "
            "as configured. Give --work-done with costs to fit them."
        ]
    notes = [f"The data cannot speak for these treatments: {', '.join(silent)}."] * bool(silent)
    if others := sample["projects"]["of_no_structure_here"]:
        notes.append(f"{others:,} record(s) of work done are of structures not in the history.")
    return notes


def _backtest_notes(backtest: StructureBacktest | None) -> list[str]:
    if backtest is None:
        return ["The model was not backtested: too few structures are rated in the same two years."]
    table = backtest.summary()["without_work"]
    worse = {
        name: difference["interval"][0] > 0
        for name, difference in table["fitted_minus"].items()
        if difference["mean"] > 0
    }
    notes = [
        f"On held-out structures this model forecast clearly worse than: {LABELS[name].lower()}."
        for name in ("markov_chain", "lowest_chain", "nothing_changes")
        if worse.get(name)
    ]
    if "shipped" in worse:
        ours, shipped = table["scores"]["fitted"], table["scores"]["shipped"]
        advice = (
            "That is more than chance explains, so prefer the shipped rates, or fit more years."
            if worse["shipped"]
            else "That is within chance, so these files give no reason to prefer it."
        )
        notes.append(
            f"This model scores worse than the shipped rates on held-out structures: {ours:.4f} "
            f"against {shipped:.4f}, where lower is better. {advice}"
        )
    if len(backtest.years) == 2:
        notes.append(
            "With no year between the two, the observed shares miss every structure that fell and "
            "was then repaired. A forecast of no work should look worse than they do."
        )
    return notes
