"""The condition of every bridge and culvert in years to come, with no work or with the usual."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bridgeopt.common.arrays import Floats, Mask, take
from bridgeopt.common.errors import require
from bridgeopt.common.parallel import Progress, no_progress
from bridgeopt.fitting.forecast import Forecast, by_year, check_size, history_notes
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.history import StructureHistory
from bridgeopt.model.inventory.inspections import ends
from bridgeopt.model.inventory.structures import ABSENT, Structures
from bridgeopt.model.projects.work_done import WorkDone
from bridgeopt.model.structure.components import COMPONENTS, StructureDecline
from bridgeopt.model.structure.growth import Growth
from bridgeopt.reports.style import GREY, new_figure
from bridgeopt.structures.decline.as_usual import REACH, habits, with_practice_shift
from bridgeopt.structures.decline.course import CLASSES, Course
from bridgeopt.structures.decline.intervals import HistoryRows, Intervals, Works
from bridgeopt.structures.decline.pace import (
    Paces,
    estimate_paces,
    paces_after,
    placed_paces,
    recorded_works,
)
from bridgeopt.structures.decline.placing import RateFactors
from bridgeopt.structures.fitting.prediction import predict_ratings

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_FIT_YOUR_OWN = (
    "Fit your own with `bridgeopt fit --structures EARLIER_FILE LATER_FILE --out model.toml`."
)


@dataclass(frozen=True, eq=False, repr=False)
class ComponentForecast(Forecast):
    """The forecast of one component, for the structures that have it."""

    noun: ClassVar[str] = "structures"
    area_key: ClassVar[str] = "area_m2"


@dataclass(frozen=True, eq=False, repr=False)
class StructureForecast(ComponentForecast):
    """The probabilities are those of the lowest rating, and `components` holds each component's.

    `bands` holds, for "good" and "poor", the (2, years + 1) ends of a 90% band for that share: of
    the area if it is known. It covers the uncertainty of the network's pace, shifts of
    rating practice, and chance.
    """

    components: Mapping[str, ComponentForecast]
    bands: Mapping[str, Floats]

    def summary(self) -> dict[str, Any]:
        """What `forecast --structures --json` prints."""
        left_out = ("years", "skipped", "notes")
        components = {
            name: {key: value for key, value in part.summary().items() if key not in left_out}
            for name, part in self.components.items()
        }
        bands = {
            name: {"low": low.tolist(), "high": high.tolist()}
            for name, (low, high) in self.bands.items()
        }
        return super().summary() | {"bands": bands, "components": components}

    def _bands(self) -> Mapping[str, Floats]:
        return self.bands

    def _by_file(self) -> dict[str, Forecast]:
        components = {f"forecast_{name}.csv": part for name, part in self.components.items()}
        return super()._by_file() | components

    def _save_plot(self, path: Path) -> None:
        with new_figure(13.0) as figure:
            panels = figure.subplots(1, 3)
            self._draw_panels(panels, "area")
            for axes, (name, ratings) in zip(panels[1:], CLASSES.items(), strict=True):
                _draw_band(axes, self, name, ratings)
            figure.savefig(path)


@dataclass(frozen=True, eq=False, repr=False)
class UsualForecast(StructureForecast):
    """A forecast as usual. Its `shares` and `bands` are of the whole future inventory.

    `todays_shares` are of today's structures alone, or of those that replace them. The
    probabilities, and `components`, hold for a structure that keeps its number. `size` is the
    inventory's area over today's, by year. `yearly_cost` is that of the usual work over the first
    ten years, at the configuration's costs; it is None for a history.
    """

    todays_shares: Floats
    size: Floats
    yearly_cost: float | None
    _shares: Mapping[bool, Floats] = field(repr=False)

    premise: ClassVar[str] = "with work and growth as usual"

    def shares(self, *, by_area: bool = False) -> Floats:
        """The future inventory's expected share in each lowest rating: (years + 1, ratings).

        It is of structures, or `by_area`.
        """
        require(by_area in self._shares, "a history alone gives no deck areas")
        return self._shares[by_area].copy()

    def summary(self) -> dict[str, Any]:
        return super().summary() | {
            "as_usual": True,
            "todays_structures": by_year(self.todays_shares),
            "inventory_size": self.size.tolist(),
            "yearly_cost": self.yearly_cost,
        }


def forecast_structures(
    structures: Structures | StructureHistory,
    config: Config | None = None,
    *,
    years: int = 20,
    history: StructureHistory | None = None,
    work_done: WorkDone | None = None,
    as_usual: bool = False,
    progress: Progress = no_progress,
) -> StructureForecast:
    """Forecast each component and the lowest rating, with the model and the paces of a program.

    Nothing is simulated, so there is no seed.

    Parameters
    ----------
    structures : Structures or StructureHistory
        An inventory, or a history whose structures each start from their latest row.
    config : Config, optional
        The rates. Left out, they are the shipped ones.
    years : int
        How many years ahead.
    history : StructureHistory, optional
        An inventory's earlier ratings, which tell each structure's own pace.
    work_done : WorkDone, optional
        Past work, so that the years in which it was done are not read as a slow pace.
    as_usual : bool
        Let the agency go on working as it has, and the inventory grow. The rates of both are the
        configuration's, or else borrowed. Otherwise no capital work is done and nothing is added.
    progress : callable, optional
        Called with a stage, the steps done and their number.
    """
    is_table = isinstance(structures, Structures | StructureHistory)
    require(is_table, "structures must be Structures or a StructureHistory")
    require(isinstance(history, StructureHistory | None), "history must be a StructureHistory")
    require(len(structures) > 0, "the history has no rows")
    config = config or Config()
    decline = config.structure_decline()
    now: Structures | StructureHistory
    if isinstance(structures, StructureHistory):
        require(history is None, "give a history either as structures or as history, not as both")
        now, paces = _latest(structures, decline, work_done)
    else:
        now, paces = structures, estimate_paces(structures, decline, history, work_done)
    decline = paces.placed.applied(decline)
    check_size(len(now), years, "structure")
    area = now.measured_area_m2 if isinstance(now, Structures) else now.area_m2
    known_area, ones = area if np.all(area > 0) else None, np.ones(len(now))
    work, growth = habits(config, paces, borrowing=True) if as_usual else (None, Growth())
    course = Course(
        decline,
        work,
        growth,
        now.ratings,
        paces.mean,
        paces.spread,
        ones if known_area is None else area,
    )

    def predicted(rows: Mask | slice, component: int | None = None) -> ComponentForecast:
        given = now.ratings[rows], paces.mean[rows], paces.spread[rows]
        predicted_table = predict_ratings(decline, *given, years, work=work, component=component)
        areas = None if known_area is None else area[rows]
        return ComponentForecast(
            now.id[rows], now.state[rows], areas, years, now.source, (), *predicted_table
        )

    components = {}
    for index, name in enumerate(COMPONENTS):
        progress("Forecasting", index, len(COMPONENTS) + 1)
        if (has_it := now.ratings[:, index] != ABSENT).any():
            components[name] = predicted(has_it, index)
    lowest = predicted(slice(None))
    fields: dict[str, Any] = vars(lowest) | {
        "notes": (*paces.notes, *_notes(course)),
        "components": components,
    }
    fields["bands"] = _bands(course, lowest, is_balanced=as_usual and paces.placed != RateFactors())
    progress("Forecasting", len(COMPONENTS) + 1, len(COMPONENTS) + 1)
    if not as_usual:
        return StructureForecast(**fields)
    todays, inventory = course.todays(years), course.inventory(years)
    shares = {False: replace(course, weights=ones).future(years)}
    if known_area is not None:
        shares[True] = inventory.shares(todays)
    treatments = config.structure_treatments()
    cost = course.yearly_cost(now, treatments) if isinstance(now, Structures) else None
    return UsualForecast(
        **fields, todays_shares=todays, size=inventory.size, yearly_cost=cost, _shares=shares
    )


def _latest(
    history: StructureHistory, decline: StructureDecline, work_done: WorkDone | None
) -> tuple[StructureHistory, Paces]:
    rows = HistoryRows.of(history)
    now = take(history, ends(rows.unit))
    done = recorded_works(now, work_done, int(history.year.max()))
    works = Works.in_history(history, rows.unit) + take(done, done.unit >= 0)
    intervals = Intervals.of(rows, works, holds_rises=not decline.has_rises)
    prior = placed_paces(now, decline)
    notes = (*history_notes(now.year, "structure"), *prior.notes)
    mean, spread = paces_after(prior.mean, prior.placed.applied(decline), intervals)
    return now, replace(prior, mean=mean, spread=spread, matched=len(now), notes=notes)


def _notes(course: Course) -> tuple[str, ...]:
    notes = []
    if place := course.decline.shared.borrowed_from:
        notes.append(
            f"The rates are borrowed from {place}, and yours may differ widely. {_FIT_YOUR_OWN}"
        )
    elif course.work and (place := course.work.borrowed_from):
        notes.append(f"The usual work and the growth are borrowed from {place}. {_FIT_YOUR_OWN}")
    return tuple(notes)


def _bands(course: Course, lowest: Forecast, *, is_balanced: bool) -> dict[str, Floats]:
    """The reaches of a slower and a faster pace, of chance and of practice, added in squares.

    Where the usual work was placed to balance the pace, an error in one is offset by the other,
    and the shift of practice, which is measured on real networks' shares, covers what is left.
    """
    shared, years, course = course.decline.shared, lowest.years, course.condensed()
    reach = 0 if is_balanced else REACH * shared.pace_uncertainty
    by_pace = np.array(
        [
            replace(course, mean=factor * course.mean).future(years)
            for factor in np.exp([0, -reach, reach])
        ]
    )
    bands, weight = {}, course.inventory(years).weight
    for name, ratings in CLASSES.items():
        middle, *extremes = by_pace[..., ratings].sum(axis=2)
        chance = REACH * weight * lowest.share_errors(ratings, by_area=True)
        below, above = np.hypot(np.sort(extremes, axis=0) - middle, chance)
        band = np.clip([middle, middle - below, middle + above], 0, 1)
        bands[name] = with_practice_shift(band, shared)[1:]
    return bands


def _draw_band(axes: "Axes", forecast: StructureForecast, name: str, ratings: slice) -> None:
    years = np.arange(forecast.years + 1)
    axes.fill_between(years, *100 * forecast.bands[name], color=GREY, alpha=0.2, linewidth=0)
    for label, part in {"lowest, with 90% band": forecast, **forecast.components}.items():
        share = 100 * part.shares(by_area=part.area_m2 is not None)[:, ratings].sum(axis=1)
        color, width = ("black", 2) if part is forecast else (None, 1)
        axes.plot(years, share, color=color, linewidth=width, label=label.capitalize())
    axes.set(title=name.capitalize(), xlim=(0, forecast.years), ylim=(0, None))
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.legend(fontsize=8)
