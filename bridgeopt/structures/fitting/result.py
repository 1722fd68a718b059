"""A fit of structures: its figures, its commented configuration and its plots."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bridgeopt.common.files import PathLike, atomic_file
from bridgeopt.fitting.backtest import RIVAL_COLORS, draw_calibration, draw_scores
from bridgeopt.fitting.fit import (
    BACKTEST_COMMENT,
    PROVENANCE_COMMENT,
    Fitted,
    backtest_plots,
    fitted_to,
    intervals_table,
)
from bridgeopt.model.config import Config
from bridgeopt.model.ratings import RATINGS
from bridgeopt.model.serialise import to_table
from bridgeopt.model.structure.components import StructureDecline
from bridgeopt.model.structure.shipped import shipped_decline
from bridgeopt.reports.style import BLUE, RED, new_figure
from bridgeopt.reports.toml_text import Keys, config_text, document
from bridgeopt.reports.view import View
from bridgeopt.reports.wording import counted
from bridgeopt.structures.fitting.backtest import StructureBacktest
from bridgeopt.structures.fitting.pooling import ForecastModel
from bridgeopt.structures.fitting.projects import TreatmentFit
from bridgeopt.structures.fitting.traits import TraitTrial

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHARE_TITLES = {"never_left_good": "Never left good", "ever_poor": "Poor at some time"}
_COMMENTS: dict[Keys, str] = {
    ("components", "deck"): "By rating: the chance of falling in a year at the average pace, "
    "the share of those falls that take two ratings, and the chance of rising by one through "
    "upkeep or re-rating, which no program pays for.",
    ("shared_decline",): "A year is bad for a whole structure with bad_year_chance, and "
    "bad_year_share of all falls and rises are drawn into such years. pace_spread is how much "
    "the paces of like structures differ, and pace_uncertainty how far the whole network's may "
    "be off, as the standard deviation of its logarithm. practice_shift widens the bands for "
    "changes in how inspectors rate.",
    ("shared_decline", "placing"): "How real networks drift and differ. With this table, an "
    "inventory's own ratings adjust all the rates. Delete it to use them as "
    "they stand.",
    ("usual_work",): "The capital work that goes on as usual, for forecasts. A program does none "
    "of it.",
    (
        "usual_work",
        "renewed",
    ): "By lowest rating: the yearly chance of work that ends at each higher one.",
    (
        "usual_work",
        "replaced",
    ): "By lowest rating: the yearly chance of giving way to a new structure with another number.",
    ("growth",): "The shares of area that join and leave the inventory each year, at no "
    "cost to a program. Set both to 0 for today's structures alone.",
    ("shared_decline", "pace_effects"): "The logarithm of the pace, by a value or by the start of "
    "a band. An unknown trait counts as average.",
    ("provenance", "structure_fit"): PROVENANCE_COMMENT,
    (
        "provenance",
        "structure_fit",
        "intervals",
    ): "90% intervals. pace is beside the shipped rates.",
    (
        "provenance",
        "structure_fit",
        "backtest",
    ): f"Forecasts of held-out structures. {BACKTEST_COMMENT}",
}


@dataclass(frozen=True, eq=False, repr=False)
class StructureFit(Fitted):
    """The result of `fit_structures`.

    Attributes
    ----------
    config
        The given configuration with the model in it, ready to plan with.
    decline
        The components' rates, and what they share.
    pace
        How many times faster these structures fall than at the rates that the fit was shrunk
        toward.
    intervals
        A 90% interval for `pace` and for each parameter, named by its keys in the configuration.
    trials
        What else was tried.
    treatments
        What the history shows of each treatment's effect and cost.
    sample
        Counts of what the history held.
    backtest
        Scores on held-out structures, or None if none was made.
    notes
        What the reader should be told, as sentences.
    """

    config: Config
    decline: StructureDecline
    pace: float
    intervals: Mapping[str, tuple[float, float]]
    trials: Mapping[str, TraitTrial]
    treatments: Mapping[str, TreatmentFit]
    sample: Mapping[str, Any]
    backtest: StructureBacktest | None
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"StructureFit({self.sample['structures']:,} structures, pace {self.pace:.2f})"

    @property
    def model(self) -> ForecastModel:
        """The rates, the usual work and the growth."""
        work, growth = self.config.usual_work, self.config.growth
        assert work is not None and growth is not None  # a fit writes both
        return ForecastModel(self.decline, work, growth)

    def findings(self) -> dict[str, Any]:
        """All but the model itself."""
        findings = {
            **self.sample,
            "pace": self.pace,
            "notes": self.notes,
            "intervals": self.intervals,
            "trials": self.trials,
            "treatments": self.treatments,
        }
        return to_table(findings | ({"backtest": self.backtest.summary()} if self.backtest else {}))

    def summary(self) -> dict[str, Any]:
        """What `fit --structures --json` prints."""
        model: dict[str, Any] = {
            "components": self.decline.components,
            "shared_decline": self.decline.shared,
        }
        model |= {"usual_work": self.model.work, "growth": self.model.growth}
        return to_table(model) | {"backtest": None} | self.findings()

    def _config_text(self) -> str:
        heading = (
            f"Bridges and culverts, {fitted_to(self.sample, 'structures')}. Use it with --config."
        )
        return config_text(self.config, heading, _COMMENTS)

    def _view(self) -> View:
        import polars as pl

        components = self.decline.components
        rates = [
            {"component": name, "rating": rating, "yearly_drop": chance}
            for name, component in components.items()
            for rating, chance in component.yearly_drop.items()
        ]
        plots = {name: partial(draw_rates, fit=self, name=name) for name in components}
        low, high = self.intervals["pace"]
        pace = (
            f"These structures decline {self.pace:.2f} times as fast as the rates that the fit "
            f"started from, with a 90% interval of {low:.2f} to {high:.2f}."
        )
        return View(
            f"Rates fitted to {counted(self.sample['structures'], 'structure')}",
            [pace, *self.notes],
            {"rates": pl.DataFrame(rates), "intervals": intervals_table(self.intervals)},
            plots | backtest_plots(self.backtest),
        )

    def _save_plot(self, path: Path) -> None:
        """The rates and, where there was a backtest, its calibration, scores and federal shares."""
        backtest = self.backtest
        with new_figure(12.0, 11.0 if backtest else 3.4) as figure:
            rows = figure.subfigures(3 if backtest else 1, squeeze=False)[:, 0]
            for axes, name in zip(
                rows[0].subplots(1, 4, sharey=True), self.decline.components, strict=True
            ):
                draw_rates(axes, self, name)
            rows[0].axes[0].set(ylabel="Yearly chance of falling (%)")
            rows[0].axes[0].legend(fontsize=8)
            rows[0].supxlabel("Rating, and the falls seen from it", fontsize=10)
            if backtest:
                left, right = rows[1].subplots(1, 2)
                draw_calibration(left, backtest)
                left.legend(loc="upper left", fontsize=8)
                draw_scores(right, backtest)
                for axes, measure in zip(rows[2].subplots(1, 2), _SHARE_TITLES, strict=True):
                    _draw_backtest(axes, backtest, measure)
            figure.savefig(path, dpi=100)


def draw_rates(axes: "Axes", fit: StructureFit, name: str) -> None:
    ratings = range(RATINGS - 1, 2, -1)
    fitted, shipped = (
        [100 * decline.components[name].yearly_drop[rating] for rating in ratings]
        for decline in (fit.decline, shipped_decline())
    )
    ends = 100 * np.array([fit.intervals[f"components.{name}.yearly_drop.{r}"] for r in ratings])
    axes.plot(ratings, shipped, "_", color=RED, markersize=12, label="Shipped")
    axes.vlines(ratings, *ends.T, color=BLUE, linewidth=1)
    axes.plot(ratings, fitted, "o", color=BLUE, markersize=4, label="Fitted, 90% interval")
    drops = fit.sample["drops_from_rating"][name]
    axes.set_xticks(ratings, [f"{r}\n{drops[str(r)]}" for r in ratings], fontsize=8)
    axes.set(title=name.capitalize(), xlim=(9.5, 2.5))
    axes.update_datalim([(5, 0)])


def _draw_backtest(axes: "Axes", backtest: StructureBacktest, measure: str) -> None:
    shares = {name: 100 * share for name, share in backtest.shares(measure).items()}
    years, fitted, error = backtest.years, shares["fitted"], shares["error"]
    label = "What chance alone allows (95%)"
    axes.fill_between(years, fitted - error, fitted + error, color=BLUE, alpha=0.15, label=label)
    for name, color in [*RIVAL_COLORS.items(), ("fitted", BLUE)]:
        if name in shares:
            width = 2 if name == "fitted" else 1
            axes.plot(
                years, shares[name], color=color, linewidth=width, label=backtest.labels[name]
            )
    axes.plot(years, shares["observed"], "o", color="black", markersize=4, label="Observed")
    axes.set(
        title=f"{_SHARE_TITLES[measure]}: {len(backtest.outcomes):,} held-out structures",
        xlabel=f"Year; fitted to other structures' ratings up to {backtest.fitted_to_year}",
        ylabel=f"Share of {'area' if backtest.is_by_area else 'structures'} (%)",
    )
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.legend(fontsize=8)


def lent_text(model: ForecastModel, origin: str) -> str:
    """The rates alone, for others to borrow. `origin` says what they were fitted to."""
    decline = model.decline
    heading = (
        f"The rates of {decline.shared.borrowed_from}, {origin}. Agencies differ severalfold: fit "
        "your own with `bridgeopt fit --structures`."
    )
    tables = {
        "components": decline.components,
        "shared_decline": decline.shared,
        "usual_work": model.work,
        "growth": model.growth,
    }
    return document(heading, to_table(tables), _COMMENTS)


def write_lent_rates(fit: StructureFit, path: PathLike) -> None:
    """Write the rates of a fit made with `lend_as`, and nothing else."""
    with atomic_file(path) as scratch:
        scratch.write_text(
            lent_text(fit.model, fitted_to(fit.sample, "structures")),
            encoding="utf-8",
            errors="replace",
        )
