"""The figures that explain the model: 1.1, 3.1, 4.1 and 4.2."""

from typing import Any

import numpy as np
from output_folder import BETA, Run, columns, verdict

import bridgeopt
from bridgeopt.reports.style import BLUE, GREY, ORANGE

DECK = bridgeopt.reference_deck()
_NOW, _SEEN_BETA, _SEEN_WITHIN, _AHEAD = 15, 7.5, 0.1, np.arange(26)
_ARROW = {"arrowstyle": "<->", "color": GREY, "shrinkA": 0, "shrinkB": 0}


def _ranges(run: Run, initial: Any, age_is_known: bool) -> np.ndarray:
    """The 5th, 50th and 95th percentiles of β in the years after decks were seen at one β."""
    rng, count, decline = np.random.default_rng(run.seed), 10 * run.trials, DECK.deterioration
    start, onset, rate = (
        law.quantile(rng.random(count)) for law in (initial, decline.onset_years, decline.rate)
    )
    age = _NOW if age_is_known else rng.uniform(0, DECK.horizon_years, count)
    declining = age - onset
    seen = np.abs(start - rate * np.maximum(declining, 0) - _SEEN_BETA) < _SEEN_WITHIN
    fallen = rate[seen, None] * np.maximum(declining[seen, None] + _AHEAD, 0)
    return np.percentile(_SEEN_BETA - fallen + fallen[:, :1], (5, 50, 95), axis=0)


def prediction_ranges(run: Run) -> None:
    """Figure 1.1: decks of table 3.1 that all began at β = 8.5, of any age or 15 years old."""
    titles, rows = ("(A) Condition known", "(B) Condition and age known"), []
    alike, varied = (
        [_ranges(run, initial, age_is_known) for age_is_known in (False, True)]
        for initial in (bridgeopt.Fixed(8.5), DECK.deterioration.initial_beta)
    )
    with run.figure("1.1", 7.6, 3.6) as figure:
        panels, years = figure.subplots(1, 2, sharey=True), _NOW + _AHEAD
        for axes, title, (low, middle, high) in zip(panels, titles, alike, strict=True):
            axes.fill_between(years, low, high, color=BLUE, alpha=0.25, lw=0, label="5–95%")
            axes.plot(years, middle, color=BLUE, label="Median")
            axes.set(title=title, xlabel="Year")
            rows += columns(model=[title] * len(years), year=years, p5=low, median=middle, p95=high)
        panels[0].set_ylabel(BETA)
        panels[0].legend(title="Decks built at β = 8.5", loc="lower left")
    run.data("figure_1.1", rows)
    widths = [f"{high[10] - low[10]:.2f}" for low, _, high in alike + varied]
    run.claim(
        "1.1",
        "Knowing the age narrows the prediction (figure 1.1)",
        "No figures given",
        f"Ten years on, the 5–95% range of β is {widths[0]} wide without the age and {widths[1]} "
        f"with it if all decks start alike; {widths[2]} and {widths[3]} with table 3.1's spread",
        verdict(
            float(widths[1]) < float(widths[0]),
            float(widths[3]) < float(widths[2]),
            otherwise="Age reveals the rate of decline only where the starting condition is known.",
        ),
    )


def _span(axes: Any, start: float, end: float, height: float, text: str) -> None:
    axes.annotate("", (start, height), (end, height), arrowprops=_ARROW)
    axes.text((start + end) / 2, height + 0.07, text, ha="center", va="bottom")


def deterioration(run: Run) -> None:
    """Figure 3.1, with each parameter of table 3.1 at its median."""
    decline, (work,) = DECK.deterioration, DECK.maintenance
    laws = (decline.initial_beta, decline.onset_years, decline.rate)
    initial, onset, rate = (float(law.quantile(0.5)) for law in laws)
    laws = (work.gain, work.rate, work.duration_years)
    gain, slow, duration = (float(law.quantile(0.5)) for law in laws)
    when, end = 25.0, 45.0
    before, over = initial - rate * (when - onset), when + duration
    after = before + gain - slow * duration
    alone = [0.0, onset, end], [initial, initial, initial - rate * (end - onset)]
    worked = (
        [0.0, onset, when, when, over, end],
        [initial, initial, before, before + gain, after, after - rate * (end - over)],
    )
    with run.figure("3.1", 7.6, 3.4) as figure:
        left, right = figure.subplots(1, 2, sharey=True)
        left.plot(*alone)
        left.set(title="(A) No maintenance", xlabel="Age (years)", ylabel=BETA, ylim=(5, 9))
        _span(left, 0, onset, initial + 0.15, "onset t_I")
        left.text(0, initial - 0.27, "β₀")
        left.text(31, initial - rate * (30 - onset), "slope δ")
        right.plot(*alone, color=GREY, linestyle=":")
        right.plot(*worked, color=BLUE)
        right.set(title="(B) One maintenance action", xlabel="Age (years)")
        _span(right, when, over, before + 0.75, "duration t_PD")
        right.text(when - 1, before - 0.05, "gain γ", ha="right", va="top")
        right.text(when + 2, before + 0.25, "slope θ")
        right.text(over + 3, after - 0.15, "slope δ")
    run.data(
        "figure_3.1",
        [
            {"case": case, "age_years": age, "beta": beta}
            for case, line in (("no maintenance", alone), ("one action", worked))
            for age, beta in zip(*line, strict=True)
        ],
    )


def maintenance_cost(run: Run) -> None:
    beta = np.arange(2, 12.25, 0.25)
    cost = DECK.maintenance[0].cost(beta)
    with run.figure("4.1", 5.2, 3.3) as figure:
        axes = figure.subplots()
        axes.plot(beta, cost)
        axes.set(xlabel=BETA, ylabel="Cost of maintenance ($/m²)", ylim=(0, None))
        axes.set_title("Cost against condition (the slope is assumed)")
    run.data("figure_4.1", columns(beta=beta, cost_per_m2=cost))


def comparison_method(run: Run) -> None:
    """Figure 4.2, a diagram."""
    boxes = {
        "A": (0.5, 0.93, "A: distributions of the\ndeterioration parameters"),
        "B": (0.5, 0.56, "B: one test deck's\nparameters"),
        "end": (0.5, 0.06, "Compare costs and actions"),
    }
    arrows = [("A", "B")]
    for model, x in ((1, 0.15), (2, 0.85)):
        boxes[f"chain {model}"] = (x, 0.76, f"Transition probabilities\nof model {model}")
        boxes[f"policy {model}"] = (x, 0.53, f"Optimal policy\nof model {model}")
        boxes[f"trial {model}"] = (x, 0.28, "Simulation of the\ncontinuous deck")
        path = ["A", f"chain {model}", f"policy {model}", f"trial {model}", "end"]
        arrows += [*zip(path, path[1:], strict=False), ("B", f"trial {model}")]
    with run.figure("4.2", 6.8, 4.2) as figure:
        axes, frames = figure.subplots(), {}
        axes.set_axis_off()
        for name, (x, y, text) in boxes.items():
            edge = ORANGE if name in ("A", "B") else BLUE
            frame = {"boxstyle": "round,pad=0.5", "facecolor": "white", "edgecolor": edge}
            frames[name] = axes.text(x, y, text, ha="center", va="center", bbox=frame)
        for start, end in arrows:
            ends = {
                "patchA": frames[start].get_bbox_patch(),
                "patchB": frames[end].get_bbox_patch(),
            }
            arrow = {"arrowstyle": "-|>", "color": GREY, **ends}
            axes.annotate("", boxes[end][:2], boxes[start][:2], arrowprops=arrow)
