"""Figures 4.3 to 4.6: the state models on the reference deck."""

from typing import Any

import numpy as np
from experiments import (
    AT_EACH,
    DECK,
    THRESHOLDS,
    anomaly_trials,
    fine_comparison,
    means_per_m2,
    published_comparison,
)
from output_folder import BETA, MEAN_COST, THRESHOLD, Run, columns, near, rises, series, verdict

import bridgeopt
from bridgeopt.reports.style import BLUE, GREEN, GREY, ORANGE, RED

LOOKS: dict[str, dict[str, Any]] = {
    "1d": {"color": ORANGE, "marker": "s"},
    "3d": {"color": BLUE, "marker": "o"},
    "4d": {"color": GREEN, "marker": "^"},
}
_THRESHOLD, _MAINTENANCE, _REPLACEMENT = 4.0, 1, 2


def one_deck(run: Run) -> None:
    """Figure 4.3, for the first test deck that the 1d policy replaces."""
    traces = {}
    for model in ("1d", "3d"):
        policy = bridgeopt.solve_facility(
            DECK, _THRESHOLD, model, 1.0, estimator="counting", trials=run.trials, seed=run.seed
        )
        traces[model] = bridgeopt.trace_policy(policy, run.trials // 10, seed=run.seed)
    shown = int((traces["1d"].actions == _REPLACEMENT).any(axis=1).argmax())
    years, rows = np.arange(DECK.horizon_years + 1), []
    with run.figure("4.3", 6.8, 5.0) as figure:
        panels = figure.subplots(2, 1, sharex=True, sharey=True)
        for axes, letter, (model, trace) in zip(panels, "AB", traces.items(), strict=True):
            beta, actions = trace.beta[shown], np.r_[trace.actions[shown], 0]
            axes.plot(years, beta, color=LOOKS[model]["color"])
            axes.axhline(_THRESHOLD, color=GREY, linestyle="--", linewidth=1, label="Threshold")
            for action, marker, colour in ((_MAINTENANCE, "^", "black"), (_REPLACEMENT, "D", RED)):
                done, name = actions == action, DECK.action_names[action].capitalize()
                axes.plot(years[done], beta[done], marker, color=colour, markersize=5, label=name)
            axes.set(title=f"({letter}) The {model} policy", ylabel=BETA)
            names = [DECK.action_names[action] for action in actions]
            rows += columns(model=[model] * len(years), year=years, beta=beta, action=names)
        panels[1].set_xlabel("Year")
        figure.legend(*panels[1].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    run.data("figure_4.3", rows)
    _claim_patterns(run, traces["1d"].actions, traces["3d"].actions)


def _claim_patterns(run: Run, simple: np.ndarray, augmented: np.ndarray) -> None:
    def only(actions: np.ndarray, action: int) -> np.ndarray:
        return actions.any(axis=1) & np.isin(actions, (0, action)).all(axis=1)

    has_pattern = only(simple, _REPLACEMENT) & only(augmented, _MAINTENANCE)
    run.claim(
        "4.3.3",
        "1d only replaces and 3d only maintains (figure 4.3)",
        "Most decks; the one shown is replaced in years 32 and 64",
        f"{has_pattern.mean():.0%} of decks at threshold 4; "
        f"{has_pattern[simple.any(axis=1)].mean():.0%} of those that 1d works on",
        verdict(
            has_pattern.mean() > 0.5,
            otherwise="Slow decks need no work, and our 1d policy maintains late in the horizon.",
            note="The published deck and threshold are not given.",
        ),
    )
    deck, year = (augmented == _MAINTENANCE).nonzero()
    low, middle, high = np.percentile(np.diff(year)[np.diff(deck) == 0], (25, 50, 75))
    run.claim(
        "4.3.3",
        "3d maintains at regular intervals",
        "Every 3 to 4 years, on the deck shown",
        f"Median interval {middle:.0f} years (quartiles {low:.0f} and {high:.0f})",
        verdict(
            3 <= middle <= 4,
            otherwise="The interval depends on the deck: one action's effect lasts about ten "
            "years.",
        ),
    )


def mean_costs(run: Run) -> None:
    """Figure 4.4, beside the same comparison on a fine grid."""
    comparisons = {
        "(A) Step 1, as published": published_comparison(run),
        "(B) Step 0.1": fine_comparison(run),
    }
    rows = []
    with run.figure("4.4", 7.6, 3.6) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, (title, comparison) in zip(panels, comparisons.items(), strict=True):
            for model in ("1d", "3d"):
                rows += (own := means_per_m2(comparison, model))
                costs, margins = (
                    [r[n] for r in own] for n in ("mean_cost_per_m2", "margin_per_m2")
                )
                axes.errorbar(THRESHOLDS, costs, margins, capsize=4, label=model, **LOOKS[model])
            axes.set(title=title, xlabel=THRESHOLD, xticks=THRESHOLDS)
        panels[0].set(ylabel=MEAN_COST, ylim=(0, None))
        panels[0].legend(title="With 95% intervals", loc="lower right")
    run.data("figure_4.4", rows)
    coarse, fine = ([each.contrast(t).saving for t in THRESHOLDS] for each in comparisons.values())
    run.claim(
        "4.3.3",
        "3d costs less than 1d (figure 4.4)",
        "About 30% less",
        f"{series(coarse, '.0%')} less {AT_EACH}; with step 0.1, {series(fine, '.0%')}",
        verdict(
            *(saving > 0.3 or near(saving, 0.3) for saving in coarse),
            otherwise="The saving is large only where 1d replaces decks that 3d maintains.",
            note="The cost curve and the 1d model's schedules are our assumptions.",
        ),
    )
    simple, augmented = (means_per_m2(published_comparison(run), model) for model in ("1d", "3d"))
    is_rising = {
        model: rises([row["mean_cost_per_m2"] for row in own])
        for model, own in (("1d", simple), ("3d", augmented))
    }
    falling = " and ".join(model for model, holds in is_rising.items() if not holds)
    run.claim(
        "4.3.3",
        "Each model's mean cost rises with the threshold",
        "Always",
        f"3d: {series([row['mean_cost_per_m2'] for row in augmented], ',.0f')} $/m²; "
        f"1d: {series([row['mean_cost_per_m2'] for row in simple], ',.0f')}, with "
        f"{series([row['replacements'] for row in simple], '.2f')} replacements a deck",
        verdict(
            *is_rising.values(),
            otherwise=f"It fails for {falling} at step 1. A model that underrates maintenance "
            "gives up replacement only once the threshold is high.",
        ),
    )


def cost_distributions(run: Run) -> None:
    """Figure 4.5, as cumulative distributions: many decks cost exactly nothing."""
    comparison, levels, rows = published_comparison(run), np.arange(0, 3001, 10), []
    with run.figure("4.5", 7.6, 5.2) as figure:
        panels = figure.subplots(2, 2, sharex=True, sharey=True)
        for axes, threshold in zip(panels.flat, THRESHOLDS, strict=True):
            shares = {}
            for model, line in (("1d", "--"), ("3d", "-")):
                costs = np.sort(comparison.evaluations[model, threshold].costs) / DECK.area_m2
                share = np.searchsorted(costs, levels, side="right") / len(costs)
                axes.plot(levels, share, line, color=LOOKS[model]["color"], label=model)
                shares[f"share_{model}"] = share
            axes.set(title=f"Threshold {threshold:g}", ylim=(0, 1.02))
            rows += columns(threshold=[threshold] * len(levels), cost_per_m2=levels, **shares)
        panels[0, 0].legend(loc="lower right")
        figure.supxlabel("Discounted cost of one deck ($/m²)", fontsize="medium")
        figure.supylabel("Share of decks at or below this cost", fontsize="medium")
    run.data("figure_4.5", rows)
    contrasts = [comparison.contrast(threshold) for threshold in THRESHOLDS]
    run.claim(
        "4.3.3",
        "Probability that 3d costs less than 1d",
        "0.75",
        f"{series([each.probability_cheaper for each in contrasts], '.2f')} {AT_EACH}, with "
        f"{series([each.probability_tie for each in contrasts], '.2f')} tied",
        verdict(
            *(near(each.probability_cheaper, 0.75) for each in contrasts),
            note="We count ties apart. Decks that need no work cost nothing under either policy; "
            "the dissertation does not say how it counted them.",
        ),
    )
    largest = max(each.ks_p_value for each in contrasts)
    run.claim(
        "4.3.3",
        "The Kolmogorov–Smirnov test separates the two distributions (figure 4.5)",
        "Equality rejected",
        f"D = {series([each.ks_statistic for each in contrasts], '.2f')}; "
        + ("p < 0.001 at each" if largest < 0.001 else f"p up to {largest:.3f}"),
        verdict(
            *(each.ks_p_value < 0.05 for each in contrasts),
            note="The test shows whether they differ, not which is cheaper.",
        ),
    )


def three_models(run: Run) -> None:
    """Figure 4.6: the printed algorithm beside ours."""
    counted = [row["mean_cost_per_m2"] for row in means_per_m2(published_comparison(run), "1d")]
    titles = {"literal": "(A) The printed algorithm", "bridgeopt": "(B) bridgeopt's 3d and 4d"}
    rows, gaps = [], {}
    with run.figure("4.6", 7.6, 3.6) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, (variant, title) in zip(panels, titles.items(), strict=True):
            trials = anomaly_trials(run, variant)
            costs = {
                "1d": counted,
                "3d": [trial.cost_3d / DECK.area_m2 for trial in trials],
                "4d": [trial.cost_4d / DECK.area_m2 for trial in trials],
            }
            for model, own in costs.items():
                axes.plot(THRESHOLDS, own, label=model, markersize=5, **LOOKS[model])
            axes.set(title=title, xlabel=THRESHOLD, xticks=THRESHOLDS)
            named = {f"cost_{model}_per_m2": own for model, own in costs.items()}
            rows += columns(algorithm=[variant] * len(trials), threshold=THRESHOLDS, **named)
            gaps[variant] = [trial.cost_4d / trial.cost_3d - 1 for trial in trials]
        panels[0].set(ylabel=MEAN_COST, ylim=(0, None))
        panels[0].legend(title="Step 1", loc="lower right")
    run.data("figure_4.6", rows)
    run.claim(
        "4.3.5",
        "4d costs more than 3d (figure 4.6)",
        "In most cases; unexplained",
        f"The printed algorithm: {series(gaps['literal'], '+.0%')} {AT_EACH}. "
        f"bridgeopt: {series(gaps['bridgeopt'], '+.0%')}",
        verdict(
            _is_mostly_dearer(gaps["literal"]),
            note="We judge it by the printed algorithm; "
            "[the study](studies.md#why-4d-cost-more-than-3d) looks for the cause.",
        ),
    )
    more = [t.cost_4d / t.cost_3d - 1 for t in anomaly_trials(run, "ten times the paths")]
    run.claim(
        "4.3.5",
        "More Monte Carlo trials do not remove the anomaly",
        "It stays at 1,000,000 trials, with identical policies",
        f"{series(more, '+.0%')} with ten times the paths",
        verdict(
            _is_mostly_dearer(more),
            note="We do not test whether repeated runs give identical policies.",
        ),
    )
    ours = bridgeopt.build_mdp(DECK, "4d", 1.0).states
    run.claim(
        "4.3.4",
        "States of the 4d model",
        "11,760",
        f"{ours:,} at step 1; the printed algorithm runs on 14 × 2 × 30 × 14",
        verdict(
            ours == 11_760,
            otherwise="Ours counts τ further, and has states for a deck whose origin is unknown.",
        ),
    )


def _is_mostly_dearer(gaps: list[float]) -> bool:
    return sum(gap > 0 for gap in gaps) > len(gaps) / 2
