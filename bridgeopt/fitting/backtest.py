"""Scores of forecasts for held-out parts, and their plots."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bridgeopt.common.arrays import Floats, Integers, Mask, random_keys
from bridgeopt.model.ratings import RATINGS
from bridgeopt.reports.style import BLUE, GREY, ORANGE, PURPLE, RED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

REACH = 1.96  # standard errors in a 95% interval
LEAD_YEARS = 10
PARTS = 4
FEWEST_SCORED = 10
RIVAL_COLORS = {"table_3_1": RED, "shipped": RED, "markov_chain": ORANGE, "lowest_chain": PURPLE}
_FEWEST_PLOTTED = 5


def ranked_probability_scores(probabilities: Floats, outcomes: Integers) -> Floats:
    """Σₖ (P(rating ≤ k) − [outcome ≤ k])² for each one: 1 for a sure forecast one rating out."""
    happened = outcomes[:, None] <= np.arange(RATINGS)
    return np.sum((np.cumsum(probabilities, axis=1) - happened) ** 2, axis=1)


def mean_and_reach(values: Floats) -> tuple[float, float]:
    return float(values.mean()), REACH * float(values.std(ddof=1) / np.sqrt(len(values)))


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Each contender's forecast, (assets, ratings), of the held-out assets, and what happened.

    `family` is the contender that the fit delivers. `had_work` marks those that were improved,
    rebuilt or closed between the two years.
    """

    family: str
    origin_year: int
    target_year: int
    forecasts: Mapping[str, Floats]
    outcomes: Integers
    had_work: Mask

    noun: ClassVar[str]
    labels: ClassVar[Mapping[str, str]]
    calibrated_on: ClassVar[str] = "no work"

    def calibration_cases(self, name: str) -> tuple[Integers, Integers, Floats]:
        """The rows that calibration is judged on, every row's outcome, and a forecast of it."""
        return np.flatnonzero(~self.had_work), self.outcomes, self.forecasts[name]

    def scores(self, *, with_work: bool = False) -> dict[str, Floats]:
        """Each asset's ranked probability score, by contender. Lower is better."""
        rows = ~self.had_work | with_work
        return {
            name: ranked_probability_scores(forecast[rows], self.outcomes[rows])
            for name, forecast in self.forecasts.items()
        }

    def _table(self, scores: Mapping[str, Floats]) -> dict[str, Any]:
        ours = scores[self.family]
        means = {name: round(float(each.mean()), 4) for name, each in scores.items()}
        differences = {}
        for name in [name for name in scores if name != self.family]:
            mean, reach = mean_and_reach(ours - scores[name])
            interval = [round(mean - reach, 4), round(mean + reach, 4)]
            differences[name] = {"mean": round(mean, 4), "interval": interval}
        scored = {"fitted": means[self.family]} | means
        return {self.noun: len(ours), "scores": scored, "fitted_minus": differences}

    def summary(self) -> dict[str, Any]:
        return {
            "measure": "ranked probability score; lower is better",
            "origin_year": self.origin_year,
            "target_year": self.target_year,
            "lead_years": self.target_year - self.origin_year,
            "without_work": self._table(self.scores()),
            "all": self._table(self.scores(with_work=True)),
        }


def dealt(count: int, seed: int) -> Integers:
    """Each one's part, at random and with equal numbers in each."""
    return np.argsort(np.argsort(random_keys(seed, 0, count))) % PARTS


def full_years(years: Integers) -> Integers:
    """The years of a history. A few stray rows do not make one."""
    listed, rows = np.unique(years, return_counts=True)
    return listed[rows >= np.median(rows) / 2]


def backtest_years(years: Integers) -> tuple[int, int] | None:
    """The origin and the target: ten years apart, or up to two thirds of a shorter history."""
    listed = full_years(years)
    if len(listed) < 3:
        return None
    lead = min(LEAD_YEARS, 2 * (listed[-1] - listed[0]) // 3)
    origin = np.clip(np.searchsorted(listed, listed[-1] - lead), 1, len(listed) - 2)
    return int(listed[origin]), int(listed[-1])


def calibration_points(backtest: Backtest, name: str) -> tuple[Floats, Floats, Integers]:
    """By tenth of forecast chance: its mean, the share that came true, and the count.

    The events are a fall of one rating or more, and of two or more. Those that cannot happen, or
    must, are left out: any model gets them right.
    """
    rows, outcomes, chances = backtest.calibration_cases(name)
    start = backtest.forecasts["nothing_changes"].argmax(axis=1)
    rows, rating = np.r_[rows, rows], np.r_[start[rows] - 1, start[rows] - 2]
    rows, rating = rows[rating >= 0], rating[rating >= 0]
    said = np.cumsum(chances, axis=1)[rows, rating]
    tenth = np.clip(said * 10, 0, 9).astype(np.int64)
    counts = np.bincount(tenth)
    shown = counts >= _FEWEST_PLOTTED
    came = outcomes[rows] <= rating
    forecast, share = (np.bincount(tenth, each)[shown] / counts[shown] for each in (said, came))
    return forecast, share, counts[shown]


def draw_calibration(axes: "Axes", backtest: Backtest) -> None:
    axes.plot([0, 100], [0, 100], color=GREY, linewidth=0.8)
    for name in [name for name in RIVAL_COLORS if name in backtest.forecasts and name != "shipped"]:
        x, y, _ = calibration_points(backtest, name)
        style = {"color": RIVAL_COLORS[name], "fillstyle": "none", "markersize": 4}
        axes.plot(100 * x, 100 * y, "s", label=backtest.labels[name], **style)  # type: ignore[arg-type]
    x, y, counts = calibration_points(backtest, backtest.family)
    pull = REACH**2 / counts  # Wilson's interval
    middle = (y + pull / 2) / (1 + pull)
    reach = np.sqrt(pull * y * (1 - y) + pull**2 / 4) / (1 + pull)
    axes.vlines(100 * x, 100 * (middle - reach), 100 * (middle + reach), color=BLUE, linewidth=1)
    label = f"{backtest.labels[backtest.family]}, 95% interval; counts on top"
    axes.plot(100 * x, 100 * y, "o", color=BLUE, markersize=5, label=label, clip_on=False)
    for tenth, count in zip(np.minimum(10 * x, 9).astype(int), counts, strict=True):
        axes.text(10 * tenth + 5, 102, str(count), color=BLUE, fontsize=7, ha="center")
    which = backtest.calibrated_on
    axes.set_title(f"Held out, {which}, {backtest.origin_year} to {backtest.target_year}", pad=17)
    axes.set(
        xlabel="Forecast chance of falling 1+ or 2+ ratings (%)",
        ylabel="Share that came true (%)",
        xlim=(0, 100),
        ylim=(0, 100),
    )
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), fontsize=8)


def draw_scores(axes: "Axes", backtest: Backtest) -> None:
    scores = {name: float(each.mean()) for name, each in backtest.scores().items()}
    names = sorted(scores, key=lambda name: -scores[name])
    colours = [BLUE if name == backtest.family else "#B5B5B5" for name in names]
    bars = axes.barh([backtest.labels[n] for n in names], [scores[n] for n in names], color=colours)
    axes.bar_label(bars, fmt="%.3f", padding=3)
    axes.margins(x=0.25)
    axes.grid(axis="y", visible=False)
    title = f"{np.sum(~backtest.had_work):,} {backtest.noun} with no work"
    axes.set(title=title, xlabel="Ranked probability score;\nlower is better")
