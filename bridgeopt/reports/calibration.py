"""A fitted model as a commented configuration, a forecast as a table, and the plots of both."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bridgeopt._files import PathLike, atomic_file, atomic_folder
from bridgeopt.calibration.backtest import LABELS, Backtest
from bridgeopt.calibration.fitting import Fit
from bridgeopt.calibration.forecasting import Forecast
from bridgeopt.model.config import Config, Group
from bridgeopt.model.config_table import FORMAT_VERSION
from bridgeopt.model.deck import Deck
from bridgeopt.model.deterioration import RatingDurations
from bridgeopt.model.distributions import Floats, mean_and_sd
from bridgeopt.model.fleet import Fleet, random_keys
from bridgeopt.model.ratings import FAIR_FROM, GOOD_FROM, RATINGS
from bridgeopt.model.sampling import deck_samplers
from bridgeopt.model.serialise import to_table
from bridgeopt.reports.style import BLUE, GREEN, GREY, ORANGE, RED, new_figure
from bridgeopt.reports.tables import as_frame, write_csv, write_json

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Keys = tuple[str, ...]

_ROWS_AT_ONCE = 250_000
_MILLION = 10**6
_FAMILY_COMMENTS = {
    "durations": "A new deck starts at initial_beta and crosses each rating at a steady pace. The "
    "years that this takes are min plus a Weibull variable, drawn anew for each rating.",
    "linear": "A new deck holds initial_beta for onset_years, then loses rate a year.",
}


def write_fit(fit: Fit, path: PathLike) -> Path:
    """Write the configuration to `path` and its plot beside it. Returns the plot's path."""
    plot = Path(path).with_name(f"{Path(path).stem}_calibration.png") if Path(path).name else None
    with atomic_file(path) as scratch:
        assert plot is not None  # a path with no name is a folder, which was just refused
        scratch.write_text(model_text(fit), encoding="utf-8", errors="replace")
        plot_fit(fit, scratch.with_name(plot.name))
    return plot


def model_text(fit: Fit) -> str:
    """The fit's configuration in TOML, without the settings that are at their defaults."""
    table, usual = to_table(fit.config), to_table(Config())
    for name in ("input", "plan", "programme", "schedule"):
        table[name] = _changed(table[name], usual[name])
    table["groups"] = {n: _changed(g, to_table(Group())) for n, g in table["groups"].items()}
    for owner in (table, *table["groups"].values()):
        if owner.get("deterioration", {}).get("scale") == table["rating_scale"]:
            del owner["deterioration"]["scale"]
    settings = {key: value for key, value in _changed(table, usual).items() if value != {}}
    sample = fit.sample
    heading = (
        f"Deck deterioration, fitted by bridgeopt to {sample['decks']:,} decks rated from "
        f"{sample['first_year']} to {sample['last_year']}. Use it with --config."
    )
    lines = _toml({"format_version": FORMAT_VERSION} | settings, (), _comments(fit))
    return re.sub(r"\n{3,}", "\n\n", "\n".join([*_comment(heading), *lines, ""]))


def _changed(table: Mapping[str, Any], usual: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in usual or value != usual[key]}


def _comments(fit: Fit) -> dict[Keys, str]:
    comments: dict[Keys, str] = {
        ("deterioration",): _FAMILY_COMMENTS[fit.family],
        ("provenance", "fit"): "Where the model came from. Nothing from here on changes a result.",
        ("provenance", "fit", "intervals"): "95% intervals of the parameters.",
        ("provenance", "fit", "backtest"): "Forecasts of held-out decks from their earlier years. "
        "fitted_minus is below 0 where this model did better, with a 95% interval.",
    }
    if isinstance(fit.deterioration, RatingDurations):
        for rating, years in enumerate(fit.deterioration.years_in_rating, start=1):
            drops = fit.sample["drops_from_rating"][str(rating)]
            comments["deterioration", "years_in_rating", str(rating)] = (
                f"Mean {mean_and_sd(years)[0]:.1f} years; drops seen: {drops:,}."
            )
    for name, group in fit.groups.items():
        comments["groups", name, "deterioration"] = (
            f"{group.decks:,} deck(s) and {group.drops:,} drop(s); declines {group.pace:.2f} times "
            "as fast as the whole."
        )
    return comments


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(text, 96)]


def _toml(table: Mapping[str, Any], path: Keys, comments: Mapping[Keys, str]) -> Iterator[str]:
    """The lines of a table: its own keys, and then its sections."""
    sections = {key: value for key, value in table.items() if _is_section(value)}
    if path and len(sections) < len(table):
        yield from ["", *_comment(comments.get(path, "")), f"[{_dotted(path)}]"]
    for key in [key for key in table if key not in sections]:
        yield from _comment(comments.get((*path, key), ""))
        yield f"{_dotted((key,))} = {_value(table[key])}"
    for key, section in sections.items():
        if isinstance(section, Mapping):
            yield from _toml(section, (*path, key), comments)
            continue
        for item in section:
            yield from ["", f"[[{_dotted((*path, key))}]]"]
            yield from (f"{_dotted((name,))} = {_value(value)}" for name, value in item.items())


def _is_section(value: Any) -> bool:
    if isinstance(value, Mapping):
        return (bool(value) and not value.keys() & {"distribution", "interval"}) or any(
            map(_is_section, value.values())
        )
    return isinstance(value, list) and bool(value) and all(isinstance(v, Mapping) for v in value)


def _dotted(keys: Keys) -> str:
    return ".".join(
        k if re.fullmatch(r"[A-Za-z0-9_-]+", str(k)) else _value(str(k)) for k in map(str, keys)
    )


def _value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_dotted((key,))} = {_value(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        items = [_value(item) for item in value]
        is_long = sum(map(len, items)) > 80 and all(isinstance(item, str) for item in value)
        return (
            "[\n" + "".join(f"    {i},\n" for i in items) + "]"
            if is_long
            else f"[{', '.join(items)}]"
        )
    if hasattr(value, "isoformat"):
        return str(value.isoformat())
    text = str(value).replace("\\", "\\\\").replace('"', '\\"')
    return '"' + re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda c: f"\\u{ord(c[0]):04X}", text) + '"'


def plot_fit(fit: Fit, path: Path) -> None:
    """A new deck's prospects and, where there was a backtest, its calibration and scores."""
    fleet = Fleet(deck_samplers(Deck(fit.deterioration)), random_keys(0, 0, 20_000))
    shares = []
    for _ in range(76):
        shares.append(np.bincount(fit.config.rating_scale.rating(fleet.beta), minlength=RATINGS))
        fleet.advance()
    with new_figure(12.0 if fit.backtest else 5.0, 3.8) as figure:
        axes = figure.subplots(1, 3 if fit.backtest else 1, squeeze=False)[0]
        _draw_shares(axes[0], np.array(shares) / len(fleet.beta))
        axes[0].set(title="A new deck left alone", xlabel="Age (years)", ylabel="Probability (%)")
        if fit.backtest:
            _draw_calibration(axes[1], fit.backtest)
            _draw_scores(axes[2], fit.backtest)
        figure.savefig(path, dpi=100)


def _draw_shares(axes: "Axes", shares: Floats) -> None:
    poor, fair, good = 100 * np.add.reduceat(shares, [0, FAIR_FROM, GOOD_FROM], axis=1).T
    labels = ["Poor (0–4)", "Fair (5–6)", "Good (7–9)"]
    years = np.arange(len(shares))
    axes.stackplot(years, poor, fair, good, labels=labels, colors=[RED, ORANGE, GREEN], alpha=0.85)
    axes.set(xlim=(0, years[-1]), ylim=(0, 100))
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3, columnspacing=1.0)


def _draw_calibration(axes: "Axes", backtest: Backtest) -> None:
    """Of the events "rated k or lower" that were given about this probability, how many came."""
    rows = ~backtest.had_work
    happened = (backtest.outcomes[rows, None] <= np.arange(RATINGS - 1)).ravel()
    axes.plot([0, 100], [0, 100], color=GREY, linewidth=0.8)
    for name, colour in (("table_3_1", RED), ("markov_chain", ORANGE), (backtest.family, BLUE)):
        said = np.cumsum(backtest.forecasts[name][rows], axis=1)[:, :-1].ravel()
        tenth = np.minimum(said * 10, 9).astype(np.int64)
        counts = np.bincount(tenth)
        shown = counts >= 20
        x, y = (100 * np.bincount(tenth, each)[shown] / counts[shown] for each in (said, happened))
        axes.plot(x, y, "o-", color=colour, markersize=4, label=LABELS[name], clip_on=False)
    axes.set(
        title=f"Held out, no work, {backtest.origin_year} to {backtest.target_year}",
        xlabel="Forecast chance of a rating or lower (%)",
        ylabel="Share that came true (%)",
        xlim=(0, 100),
        ylim=(0, 100),
    )
    axes.legend(loc="upper left")


def _draw_scores(axes: "Axes", backtest: Backtest) -> None:
    scores = {name: float(each.mean()) for name, each in backtest.scores().items()}
    names = sorted(scores, key=lambda name: -scores[name])
    colours = [BLUE if name == backtest.family else "#B5B5B5" for name in names]
    bars = axes.barh([LABELS[n] for n in names], [scores[n] for n in names], color=colours)
    axes.bar_label(bars, fmt="%.3f", padding=3)
    axes.margins(x=0.2)
    axes.grid(axis="y", visible=False)
    decks = np.sum(~backtest.had_work)
    axes.set(title=f"{decks:,} decks; lower is better", xlabel="Ranked probability score")


def write_forecast(forecast: Forecast, folder: PathLike) -> None:
    """Write forecast.csv, forecast.png and summary.json."""
    with atomic_folder(folder, forecast.source.files) as scratch:
        _write_probabilities(forecast, scratch / "forecast.csv")
        write_json(scratch / "summary.json", forecast.summary())
        by_area = forecast.area_m2 is not None
        with new_figure() as figure:
            axes = figure.subplots()
            _draw_shares(axes, forecast.shares(by_area=by_area))
            axes.set(
                title=f"{len(forecast):,} decks with no work done",
                xlabel="Years ahead",
                ylabel=f"Expected share of {'deck area' if by_area else 'decks'} (%)",
            )
            figure.savefig(scratch / "forecast.png")


def _write_probabilities(forecast: Forecast, path: Path) -> None:
    """A few decks at a time, because a national forecast has millions of rows."""
    span = forecast.years + 1
    names = as_frame({"id": forecast.id, "state": forecast.state})
    has_states, step = bool((names["state"] != "").any()), _ROWS_AT_ONCE // span
    part = path.with_suffix(".part")
    with path.open("wb") as file:
        for start in range(0, len(forecast), step):
            chances = forecast.probabilities(slice(start, start + step)).reshape(-1, RATINGS)
            # Rounding the running total keeps each row's sum at exactly 1.
            chances = np.diff(np.round(np.cumsum(chances, axis=1) * _MILLION), prepend=0) / _MILLION
            deck, year = np.divmod(np.arange(len(chances)), span)
            table = names[start + deck].hstack(
                as_frame({"years_ahead": year} | {f"p{r}": chances[:, r] for r in range(RATINGS)})
            )
            order = ["id", *table.columns[2:], *(["state"] if has_states else [])]
            write_csv(part, table.select(order))
            text = part.read_bytes()
            file.write(text.partition(b"\n")[2] if start else text)
    part.unlink()
