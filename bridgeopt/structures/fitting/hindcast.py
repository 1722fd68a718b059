"""A forecast from an earlier file alone, set beside what a later file shows."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bridgeopt.common.checks import check_whole
from bridgeopt.common.columns import Texts
from bridgeopt.common.errors import require
from bridgeopt.common.parallel import Progress, no_progress
from bridgeopt.decks.fitting.backtest import ranked_probability_scores
from bridgeopt.model.config import Config
from bridgeopt.model.deck.distributions import Floats
from bridgeopt.model.inventory.inspections import RECORDING_LAG_YEARS, Flags, Ints
from bridgeopt.model.inventory.matching import IdMatcher
from bridgeopt.model.inventory.structures import ABSENT, Structures
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM, RATINGS
from bridgeopt.model.states import state_code, state_name
from bridgeopt.reports.result import Views
from bridgeopt.structures.decline.course import CLASSES
from bridgeopt.structures.decline.intervals import CLEAR_RISE, MAX_GAP_YEARS
from bridgeopt.structures.decline.pace import LEAST_MATCHED
from bridgeopt.structures.fitting.forecasting import UsualForecast, forecast_structures
from bridgeopt.structures.fitting.projects import CAPITAL_WORK

if TYPE_CHECKING:
    from bridgeopt.structures.results import Program

RENEWED, GONE = "renewed", "gone"
_MOST_GROWTH = 0.03  # a year; no state that we have comes near it


@dataclass(frozen=True)
class ListCheck:
    """A program's rehabilitations and replacements, beside the structures really renewed.

    `listed` structures have such work in the years between the files, for `cost` dollars in all.
    `renewed` counts those that really got it, or that were not good and are gone, and `both` those
    in both sets. `by_chance` and `worst_first` are what a list of the same length would have
    matched if it were drawn at random, or from the lowest ratings up.
    """

    listed: int
    cost: float
    renewed: int
    both: int
    by_chance: float
    worst_first: float


@dataclass(frozen=True, eq=False, repr=False)
class Hindcast(Views):
    """The result of `hindcast_structures`.

    Attributes
    ----------
    old, new
        The two inventories.
    forecast
        As usual, from `old` alone.
    program, list_check
        The program that was given, and how its list compares with what was renewed; or None.
    later
        Each old structure's row in `new`, or -1.
    outcome
        "renewed", "gone", "rose", "fell" or "unchanged". It is blank throughout if too few ids
        match to follow single structures.
    listed_action
        The program's capital work on each in the years between the files, or blank.
    notes
        What the reader should be told, as sentences.
    """

    old: Structures
    new: Structures
    forecast: UsualForecast
    program: "Program | None"
    later: Ints
    outcome: Texts
    listed_action: Texts
    list_check: ListCheck | None
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Hindcast({len(self.old):,} structures, {self.years} years)"

    @property
    def years(self) -> int:
        return self.forecast.years

    @property
    def calendar(self) -> Ints:
        """The years from the earlier file's to the later's. They start at 0 if it has none."""
        return (self.old.source.year or 0) + np.arange(self.years + 1)

    def share(self, measure: str) -> Floats:
        """The forecast of a `measure`, "good" or "poor", by year: the mean, low and high."""
        mean = self.forecast.shares(by_area=True)[:, CLASSES[measure]].sum(axis=1)
        return np.vstack([mean, self.forecast.bands[measure]])

    def real(self, measure: str) -> float:
        """The share of area in the later file, for the `measure` "good" or "poor"."""
        return float(self.new.condition()["all"][f"{measure}_share"])

    def planned(self, measure: str) -> Floats | None:
        """That `measure` by year under the program, as far as its outlook goes."""
        if self.program is None:
            return None
        return getattr(self.program.outlook, measure)[0, : self.years + 1]

    def scores(self) -> dict[str, float] | None:
        """Mean ranked probability scores of the structures in both files. Lower is better."""
        if not self.outcome[0]:
            return None
        kept = np.flatnonzero(self.later >= 0)
        came = self.new.lowest[self.later[kept]].astype(np.int64)
        forecasts = {
            "forecast": self.forecast.probabilities(kept)[:, -1],
            "nothing_changes": np.eye(RATINGS)[self.old.lowest[kept]],
        }
        return {n: float(ranked_probability_scores(f, came).mean()) for n, f in forecasts.items()}

    def summary(self) -> dict[str, Any]:
        """What `hindcast --json` prints. A miss is the forecast share less the real one."""
        kinds, counts = np.unique(self.outcome[self.outcome != ""].astype(str), return_counts=True)
        matched = int(np.sum(self.later >= 0))
        return {
            "first_year": self.old.source.year,
            "years": self.years,
            "structures": len(self.old),
            "later_structures": len(self.new),
            "matched": matched,
            **{measure: self._compared(measure) for measure in CLASSES},
            "outcomes": dict(zip(kinds.tolist(), counts.tolist(), strict=True)),
            "scores": self.scores(),
            "as_usual_yearly_cost": self.forecast.yearly_cost,
            "yearly_budget": self.program and self.program.yearly_budget,
            "list": self.list_check and asdict(self.list_check),
            "skipped": self.old.source.skipped.counts(),
            "notes": list(self.notes),
        }

    def _compared(self, measure: str) -> dict[str, Any]:
        share, real, planned = self.share(measure), self.real(measure), self.planned(measure)
        start, (mean, low, high) = float(share[0, 0]), share[:, -1].tolist()
        reaches = planned is not None and len(planned) > self.years
        return {
            "start": start,
            "forecast": mean,
            "low": low,
            "high": high,
            "real": real,
            "in_band": low <= real <= high,
            "miss": mean - real,
            "nothing_changes_miss": start - real,
            "program": float(planned[-1]) if planned is not None and reaches else None,
        }


def hindcast_structures(
    old: Structures,
    new: Structures,
    config: Config | None = None,
    *,
    years: int | None = None,
    program: "Program | None" = None,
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
    before, after = (_states(own) for own in (old, new))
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
    return {state_name(state_code(own)) for own in set(structures.state.tolist()) if own}


def _outcomes(old: Structures, new: Structures, later: Ints, years: int) -> Texts:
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


def _listed(old: Structures, program: "Program", years: int) -> tuple[Texts, float]:
    """Each structure's first capital work that is firm, or likelier than not, in those years."""
    projects, planned = program.projects, program.structures
    row = IdMatcher(old.id, old.state).match(planned.id, planned.state)[projects.structure]
    require((row >= 0).all(), "the program must be planned from the earlier inventory")
    is_capital = np.array([own.work_type in CAPITAL_WORK for own in program.treatments])
    is_likely = projects.is_firm | ((projects.status == "planned") & (projects.probability >= 0.5))
    kept = np.flatnonzero(is_likely & is_capital[projects.treatment] & (projects.year < years))
    action = np.full(len(old), "", object)
    for project in kept[::-1]:
        action[row[project]] = program.treatments[projects.treatment[project]].name
    return action, float(projects.total_cost[kept].sum())


def _checked(old: Structures, outcome: Texts, is_listed: Flags, cost: float) -> ListCheck:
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
