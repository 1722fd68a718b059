"""Forecasting from an earlier file alone, and finding what became of each structure."""

import numpy as np

from bridgeopt.common.arrays import Integers, Mask, Texts
from bridgeopt.common.errors import check_whole, require
from bridgeopt.common.parallel import Progress, no_progress
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.inspections import RECORDING_LAG_YEARS
from bridgeopt.model.inventory.matching import IdMatcher
from bridgeopt.model.inventory.structures import ABSENT, Structures
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM
from bridgeopt.model.states import state_code, state_name
from bridgeopt.structures.decline.intervals import CLEAR_RISE, MAX_GAP_YEARS
from bridgeopt.structures.decline.pace import LEAST_MATCHED
from bridgeopt.structures.fitting.forecasting import UsualForecast, forecast_structures
from bridgeopt.structures.fitting.hindcast import Hindcast, ListCheck
from bridgeopt.structures.fitting.projects import CAPITAL_WORK
from bridgeopt.structures.results import ProgramResults

RENEWED, GONE = "renewed", "gone"
_MOST_GROWTH = 0.03  # a year; no state that we have comes near it


def hindcast_structures(
    old: Structures,
    new: Structures,
    config: Config | None = None,
    *,
    years: int | None = None,
    program: ProgramResults | None = None,
    progress: Progress = no_progress,
) -> Hindcast:
    """Forecast as usual from an earlier inventory alone, and compare that with a later one.

    Parameters
    ----------
    old, new : Structures
        The same agency's inventories. Nothing in `new` but its year reaches the forecast.
    config : Config, optional
        The rates. Left out, they are the shipped ones.
    years : int, optional
        The years between the two. Left out, they are read from the files.
    program : Program, optional
        One that was planned from `old`. Its list is compared with what was really renewed.
    progress : callable, optional
        Called with a stage, the steps done and their number.
    """
    config, years = config or Config(), years_between(old, new, years)
    forecast = forecast_structures(old, config, years=years, as_usual=True, progress=progress)
    assert isinstance(forecast, UsualForecast)
    later = IdMatcher(new.id, new.state).match(old.id, old.state)
    is_followed = np.sum(later >= 0) >= LEAST_MATCHED * min(len(old), len(new))
    outcome, action, check = np.full(len(old), "", object), np.full(len(old), "", object), None
    if is_followed:
        outcome = _outcomes(old, new, later, years)
    if program is not None:
        action, cost = _listed(old, program, years)
        check = _checked(old, outcome, action != "", cost) if is_followed else None
    notes = [*_cautions(old, new, config, years), *forecast.notes]
    if not is_followed:
        notes.append(
            f"Only {np.sum(later >= 0):,} of the {len(old):,} ids are in the later file, so only "
            "the shares are compared. Were the structures renumbered?"
        )
    return Hindcast(old, new, forecast, program, later, outcome, action, check, tuple(notes))


def years_between(old: Structures, new: Structures, years: int | None = None) -> int:
    """As given, or from the files, which must be of one place and in order."""
    is_read = isinstance(old, Structures) and isinstance(new, Structures)
    require(is_read, "old and new must be Structures; read_structures reads a file")
    before, after = (_states(inventory) for inventory in (old, new))
    require(
        before & after or not (before and after),
        f"the earlier file is of {', '.join(sorted(before))} and the later of "
        f"{', '.join(sorted(after))}. Give two files of one place.",
    )
    if years is None:
        first, last = old.source.year or 0, new.source.year or 0
        require(first and last, "the files do not both show their year. Give --years.")
        require(
            last > first,
            f"the first file is of {first} and the second of {last}. Give the earlier one first, "
            "or give --years if a year was mistaken.",
        )
        years = last - first
    check_whole("years", years, 1, MAX_GAP_YEARS)
    return years


def _states(structures: Structures) -> set[str]:
    return {state_name(state_code(state)) for state in set(structures.state.tolist()) if state}


def _outcomes(old: Structures, new: Structures, later: Integers, years: int) -> Texts:
    """Work shows as a clear rise, a rise from poor, or a new year of building or rebuilding."""
    before, after = old.ratings, new.ratings[later]
    gain = np.where((before != ABSENT) & (after != ABSENT), after - before, 0)
    is_lifted = ((gain >= CLEAR_RISE) | ((gain > 0) & (before < FAIR_FROM))).any(axis=1)
    age, change = new.age_years[later], new.lowest[later] - old.lowest
    is_rebuilt = (age < old.age_years) & (age <= years + RECORDING_LAG_YEARS) & (change > 0)
    kinds = {
        GONE: later < 0,
        RENEWED: is_lifted | is_rebuilt,
        "rose": change > 0,
        "fell": change < 0,
    }
    return np.select(list(kinds.values()), list(kinds), "unchanged").astype(object)


def _listed(old: Structures, program: ProgramResults, years: int) -> tuple[Texts, float]:
    """Each structure's first capital work that is firm, or likelier than not, in those years."""
    projects, planned = program.projects, program.structures
    row = IdMatcher(old.id, old.state).match(planned.id, planned.state)[projects.structure]
    require((row >= 0).all(), "the program must be planned from the earlier inventory")
    is_capital = np.array([treatment.work_type in CAPITAL_WORK for treatment in program.treatments])
    is_likely = projects.is_firm | ((projects.status == "planned") & (projects.probability >= 0.5))
    kept = np.flatnonzero(is_likely & is_capital[projects.treatment] & (projects.year < years))
    action = np.full(len(old), "", object)
    for project in kept[::-1]:
        action[row[project]] = program.treatments[projects.treatment[project]].name
    return action, float(projects.total_cost[kept].sum())


def _checked(old: Structures, outcome: Texts, is_listed: Mask, cost: float) -> ListCheck:
    is_renewed = (outcome == RENEWED) | ((outcome == GONE) & (old.lowest < GOOD_FROM))
    listed = int(is_listed.sum())
    counts, renewed = (np.r_[0, np.bincount(old.lowest, w).cumsum()] for w in (None, is_renewed))
    return ListCheck(
        listed=listed,
        cost=cost,
        renewed=int(is_renewed.sum()),
        both=int(np.sum(is_listed & is_renewed)),
        by_chance=listed * float(is_renewed.mean()),
        worst_first=float(np.interp(listed, counts, renewed)),  # ties are broken evenly
    )


def _cautions(old: Structures, new: Structures, config: Config, years: int) -> list[str]:
    """What keeps this from being a fair test."""
    notes, lenders = [], config.structure_decline().shared.borrowed_from
    # "Virginia" must not be found in "West Virginia".
    named = {name.removeprefix("the ") for name in lenders.replace(" and ", ", ").split(", ")}
    if seen := sorted(_states(old) & named):
        notes.append(
            f"The borrowed rates were fitted partly to {', '.join(seen)}, so this may flatter them."
        )
    fit = config.provenance.get("structure_fit")
    last = fit.get("last_year") if isinstance(fit, dict) else None
    if isinstance(last, int) and old.source.year and last > old.source.year:
        notes.append(
            f"The rates were fitted to ratings up to {last}, so they have seen what they forecast. "
            f"For a fair test, fit them to files up to {old.source.year}."
        )
    grown = new.measured_area_m2.sum() / old.measured_area_m2.sum() - 1
    if not -0.05 < grown < 0.05 + _MOST_GROWTH * years / 2:
        notes.append(
            f"The later file has {abs(grown):.0%} {'more' if grown > 0 else 'less'} area. If the "
            "two do not cover the same structures, their shares cannot be compared."
        )
    return notes
