"""A forecast from an earlier file beside what a later file shows: in figures, words and plots."""

from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bridgeopt.common.arrays import Floats, Integers, Texts
from bridgeopt.common.files import PathLike, atomic_folder
from bridgeopt.common.money import format_money
from bridgeopt.fitting.backtest import ranked_probability_scores
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.ratings import RATINGS
from bridgeopt.reports.style import BLUE, GREY, ORANGE, new_figure
from bridgeopt.reports.tables import as_frame, write_csv, write_json
from bridgeopt.reports.view import View, Views
from bridgeopt.structures.decline.course import CLASSES
from bridgeopt.structures.fitting.forecasting import UsualForecast
from bridgeopt.structures.results import ProgramResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    program: ProgramResults | None
    later: Integers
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
    def calendar(self) -> Integers:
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

    def _view(self) -> View:
        title, *findings = hindcast_findings(self)
        headings, rows = hindcast_table(self)
        tables = {"yearly": hindcast_years(self), "structures": hindcast_outcomes(self)}
        return View(
            title.removesuffix(":"),
            [*findings, *self.notes],
            {name: as_frame(columns) for name, columns in tables.items()},
            {m: partial(draw_hindcast, hindcast=self, measure=m) for m in ("poor", "good")},
            [headings, *rows],
        )


def hindcast_findings(hindcast: Hindcast) -> list[str]:
    """A heading, and then one paragraph for each finding."""
    summary, (first, *_, last) = hindcast.summary(), hindcast.calendar
    span = f"from {first} to {last}" if first else f"over {last} years"
    findings = [f"{len(hindcast.old):,} structures, forecast as usual {span}, as shares of area:"]
    for measure in CLASSES:
        compared = summary[measure]
        ours, theirs = (
            round(100 * abs(compared[key]), 1) for key in ("miss", "nothing_changes_miss")
        )
        verdict = (
            "better than" if ours < theirs else "worse than" if ours > theirs else "as well as"
        )
        findings.append(
            f"On the {measure} share the forecast did {verdict} assuming that nothing changes: it "
            f"missed by {ours} points, against {theirs}. What happened lies "
            f"{'inside' if compared['in_band'] else 'outside'} its 90% band."
        )
    if scores := summary["scores"]:
        counts = ", ".join(f"{count:,} {kind}" for kind, count in summary["outcomes"].items())
        findings.append(
            f"What became of them: {counts}. The later file has "
            f"{len(hindcast.new) - summary['matched']:,} new ids. For single structures the "
            f"forecast's ranked probability score is {scores['forecast']:.3f}, against "
            f"{scores['nothing_changes']:.3f} for no change; lower is better."
        )
    if hindcast.list_check:
        findings.append(_list_finding(hindcast.list_check))
    return findings


def _list_finding(check: ListCheck) -> str:
    real = f"In truth {check.renewed:,} were renewed, or were fair or poor and are gone."
    if not check.listed:
        return f"The program lists no rehabilitation or replacement in those years. {real}"
    return (
        f"The program would rehabilitate or replace {check.listed:,} structures in those years, "
        f"for {format_money(check.cost)}. {real} Of the program's, {check.both:,} "
        f"({check.both / check.listed:.0%}) are among them. A list as long would match "
        f"{check.by_chance:.0f} by chance, and {check.worst_first:.0f} if it took the worst first. "
        "Agreement shows that a list is like the agency's, not that it is better, and ratings show "
        "work two or three years late."
    )


def hindcast_table(hindcast: Hindcast) -> tuple[list[str], list[list[str]]]:
    """The headings and the rows of the shares at the end."""
    good, poor = (hindcast.summary()[measure] for measure in CLASSES)
    forms = {
        "What happened": "{real:.1%}",
        "Forecast as usual": "{forecast:.1%}",
        "Its 90% band": "{low:.1%} to {high:.1%}",
        "Nothing changes": "{start:.1%}",
    }
    if good["program"] is not None:
        forms["Under the program"] = "{program:.1%}"
    rows = [[name, form.format(**good), form.format(**poor)] for name, form in forms.items()]
    return ["", "Good", "Poor"], rows


def write_hindcast(hindcast: Hindcast, folder: PathLike) -> None:
    """Write hindcast.png, hindcast.csv, hindcast_structures.csv and summary.json.

    Parameters
    ----------
    hindcast : Hindcast
        As from `hindcast_structures`.
    folder : path
        It is made if need be. Either every file is written or none.
    """
    with atomic_folder(folder, (*hindcast.old.source.files, *hindcast.new.source.files)) as scratch:
        write_csv(scratch / "hindcast.csv", as_frame(hindcast_years(hindcast)))
        write_csv(scratch / "hindcast_structures.csv", as_frame(hindcast_outcomes(hindcast)))
        write_json(scratch / "summary.json", hindcast.summary())
        plot_hindcast(hindcast, scratch / "hindcast.png")


def hindcast_years(hindcast: Hindcast) -> dict[str, Any]:
    """The columns of hindcast.csv. Only the first and the last year have a real share."""
    columns: dict[str, Any] = {"year": hindcast.calendar}
    for name in CLASSES:
        mean, low, high = hindcast.share(name)
        real = np.r_[mean[0], np.full(hindcast.years - 1, np.nan), hindcast.real(name)]
        names = name, f"{name}_low", f"{name}_high", f"real_{name}"
        columns |= dict(zip(names, np.round([mean, low, high, real], 5), strict=True))
    return columns


def hindcast_outcomes(hindcast: Hindcast) -> dict[str, Any]:
    """The columns of hindcast_structures.csv."""
    old, chances = hindcast.old, hindcast.forecast.probabilities()[:, -1]
    return {
        "id": old.id,
        "area_m2": old.area_m2,
        "lowest_before": old.lowest,
        "lowest_after": [
            None if row < 0 else int(hindcast.new.lowest[row]) for row in hindcast.later
        ],
        "outcome": hindcast.outcome,
        **{
            f"{name}_chance": chances[:, ratings].sum(axis=1).round(4)
            for name, ratings in CLASSES.items()
        },
        "listed_action": hindcast.listed_action,
    }


def plot_hindcast(hindcast: Hindcast, path: Path) -> None:
    """The good and the poor share, as forecast and as they came."""
    with new_figure(10.0, 4.4) as figure:
        for axes, measure in zip(figure.subplots(1, 2), ("good", "poor"), strict=True):
            draw_hindcast(axes, hindcast, measure, has_legend=False)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
        figure.suptitle(f"{len(hindcast.old):,} structures, forecast from the earlier file alone")
        figure.savefig(path)


def draw_hindcast(
    axes: "Axes", hindcast: Hindcast, measure: str, *, has_legend: bool = True
) -> None:
    years, (mean, low, high) = hindcast.calendar, 100 * hindcast.share(measure)
    axes.fill_between(years, low, high, color=BLUE, alpha=0.15, linewidth=0)
    axes.plot(years, mean, color=BLUE, label="Forecast as usual, 90% band")
    axes.plot(years[[0, -1]], mean[[0, 0]], "--", color=GREY, label="Nothing changes")
    if (planned := hindcast.planned(measure)) is not None:
        axes.plot(years[: len(planned)], 100 * planned, color=ORANGE, label="Under the program")
    real = [mean[0], 100 * hindcast.real(measure)]
    axes.plot(years[[0, -1]], real, "o", color="black", label="What happened")
    for year, share in zip(years[[0, -1]], real, strict=True):
        axes.annotate(
            f"{share:.1f}", (year, share), (0, 7), textcoords="offset points", ha="center"
        )
    axes.set(title=measure.capitalize(), ylabel="Share of area (%)")
    axes.set(xlabel="Year" if years[0] else "Years ahead", ylim=(0, 1.1 * max(axes.get_ylim())))
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    if has_legend:
        axes.legend(fontsize=8)
