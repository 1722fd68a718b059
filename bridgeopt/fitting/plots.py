"""The plots of a fit and of a forecast."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bridgeopt.decks.fitting.backtest import Backtest
from bridgeopt.decks.fitting.fitting import Fit
from bridgeopt.decks.fitting.forecasting import Forecast
from bridgeopt.decks.fitting.pooling import REACH
from bridgeopt.decks.fleet import Fleet, random_keys
from bridgeopt.decks.sampling import deck_samplers
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.distributions import Floats
from bridgeopt.model.inventory.inspections import Ints
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM, RATINGS
from bridgeopt.model.structure.shipped import shipped_decline
from bridgeopt.reports.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, new_figure
from bridgeopt.structures.fitting.backtest import StructureBacktest
from bridgeopt.structures.fitting.fitting import StructureFit
from bridgeopt.structures.fitting.forecasting import StructureForecast
from bridgeopt.structures.fitting.hindcast import Hindcast

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RIVALS = {"table_3_1": RED, "shipped": RED, "markov_chain": ORANGE, "lowest_chain": PURPLE}
_SHARE_TITLES = {"never_left_good": "Never left good", "ever_poor": "Poor at some time"}
_FEWEST_PLOTTED = 5


def plot_deck_fit(fit: Fit, path: Path) -> None:
    """A new deck's prospects and, where there was a backtest, its calibration and scores."""
    fleet = Fleet(deck_samplers(Deck(fit.deterioration)), random_keys(0, 0, 20_000))
    shares = []
    for _ in range(76):
        shares.append(np.bincount(fit.config.rating_scale.rating(fleet.beta), minlength=RATINGS))
        fleet.advance()
    with new_figure(12.0 if fit.backtest else 5.0, 3.8) as figure:
        axes = figure.subplots(1, 3 if fit.backtest else 1, squeeze=False)[0]
        draw_shares(axes[0], np.array(shares) / len(fleet.beta))
        axes[0].set(title="A new deck left alone", xlabel="Age (years)", ylabel="Probability (%)")
        if fit.backtest:
            draw_calibration(axes[1], fit.backtest)
            draw_scores(axes[2], fit.backtest)
        figure.savefig(path, dpi=100)


def draw_shares(axes: "Axes", shares: Floats) -> None:
    poor, fair, good = 100 * np.add.reduceat(shares, [0, FAIR_FROM, GOOD_FROM], axis=1).T
    labels = ["Poor (0–4)", "Fair (5–6)", "Good (7–9)"]
    years = np.arange(len(shares))
    axes.stackplot(years, poor, fair, good, labels=labels, colors=[RED, ORANGE, GREEN], alpha=0.85)
    axes.set(xlim=(0, years[-1]), ylim=(0, 100))
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3, columnspacing=1.0)


def calibration_points(backtest: Backtest, name: str) -> tuple[Floats, Floats, Ints]:
    """By tenth of forecast chance: its mean, the share that came true, and the count.

    The events are a fall of one rating or more, and of two or more. Those that cannot happen, or
    must, are left out: any model gets them right. Work follows decline, so those with none look
    too healthy; for structures the events are read from the worst rating that any of them reached.
    """
    if isinstance(backtest, StructureBacktest):
        rows, outcomes = np.arange(len(backtest.outcomes)), backtest.worst[:, -1]
        chances = backtest.paths[name][:, -1]
    else:
        rows, outcomes = np.flatnonzero(~backtest.had_work), backtest.outcomes
        chances = backtest.forecasts[name]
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
    for name in [name for name in _RIVALS if name in backtest.forecasts and name != "shipped"]:
        x, y, _ = calibration_points(backtest, name)
        style = {"color": _RIVALS[name], "fillstyle": "none", "markersize": 4}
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
    which = "worst reached" if isinstance(backtest, StructureBacktest) else "no work"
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


def plot_structure_fit(fit: StructureFit, path: Path) -> None:
    """The rates and, where there was a backtest, its calibration, scores and federal shares."""
    backtest = fit.backtest
    with new_figure(12.0, 11.0 if backtest else 3.4) as figure:
        rows = figure.subfigures(3 if backtest else 1, squeeze=False)[:, 0]
        for axes, name in zip(
            rows[0].subplots(1, 4, sharey=True), fit.decline.components, strict=True
        ):
            draw_rates(axes, fit, name)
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
    own, shipped = (
        [100 * decline.components[name].yearly_drop[rating] for rating in ratings]
        for decline in (fit.decline, shipped_decline())
    )
    ends = 100 * np.array([fit.intervals[f"components.{name}.yearly_drop.{r}"] for r in ratings])
    axes.plot(ratings, shipped, "_", color=RED, markersize=12, label="Shipped")
    axes.vlines(ratings, *ends.T, color=BLUE, linewidth=1)
    axes.plot(ratings, own, "o", color=BLUE, markersize=4, label="Fitted, 90% interval")
    drops = fit.sample["drops_from_rating"][name]
    axes.set_xticks(ratings, [f"{r}\n{drops[str(r)]}" for r in ratings], fontsize=8)
    axes.set(title=name.capitalize(), xlim=(9.5, 2.5))
    axes.update_datalim([(5, 0)])


def _draw_backtest(axes: "Axes", backtest: StructureBacktest, measure: str) -> None:
    shares = {name: 100 * own for name, own in backtest.shares(measure).items()}
    years, fitted, error = backtest.years, shares["fitted"], shares["error"]
    label = "What chance alone allows (95%)"
    axes.fill_between(years, fitted - error, fitted + error, color=BLUE, alpha=0.15, label=label)
    for name, color in [*_RIVALS.items(), ("fitted", BLUE)]:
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


def plot_forecast(forecast: Forecast, path: Path) -> None:
    """The good, fair and poor shares; for structures, also their bands and each component's."""
    by_area, is_whole = forecast.area_m2 is not None, isinstance(forecast, StructureForecast)
    measure = ("area" if is_whole else "deck area") if by_area else forecast.noun
    with new_figure(13.0 if is_whole else 6.4) as figure:
        panels = figure.subplots(1, 3 if is_whole else 1, squeeze=False)[0]
        draw_shares(panels[0], forecast.shares(by_area=by_area))
        panels[0].set(title=f"{len(forecast):,} {forecast.noun} {forecast.premise}")
        if isinstance(forecast, StructureForecast):
            _draw_band(panels[1], forecast, "good", slice(GOOD_FROM, None))
            _draw_band(panels[2], forecast, "poor", slice(FAIR_FROM))
        for axes in panels:
            axes.set(xlabel="Years ahead", ylabel=f"Expected share of {measure} (%)")
        figure.savefig(path)


def _draw_band(axes: "Axes", forecast: StructureForecast, name: str, ratings: slice) -> None:
    years = np.arange(forecast.years + 1)
    axes.fill_between(years, *100 * forecast.bands[name], color=GREY, alpha=0.2, linewidth=0)
    for label, own in {"lowest, with 90% band": forecast, **forecast.components}.items():
        share = 100 * own.shares(by_area=own.area_m2 is not None)[:, ratings].sum(axis=1)
        color, width = ("black", 2) if own is forecast else (None, 1)
        axes.plot(years, share, color=color, linewidth=width, label=label.capitalize())
    axes.set(title=name.capitalize(), xlim=(0, forecast.years), ylim=(0, None))
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.legend(fontsize=8)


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
