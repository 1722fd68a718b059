"""The tables of docs/studies.md."""

from dataclasses import asdict

from experiments import (
    DECK,
    THRESHOLDS,
    anomaly_trials,
    fine_comparison,
    published_comparison,
)
from output_folder import Run, series

import bridgeopt
from bridgeopt import studies


def _per_m2(dollars: float, form: str = ",.0f") -> str:
    return series([dollars / DECK.area_m2], form)


def comparison(run: Run) -> None:
    rows, data = [], []
    for each in (published_comparison(run), fine_comparison(run)):
        means = {(row["model"], row["threshold"]): row for row in each.means()}
        for threshold in THRESHOLDS:
            contrast = each.contrast(threshold)
            saving = series([contrast.saving], ".1%")
            own = {model: means[model, threshold] for model in ("1d", "3d")}
            odds = (
                contrast.probability_cheaper,
                contrast.probability_tie,
                contrast.probability_dearer,
            )
            rows.append(
                {
                    "Step": f"{each.step:g}",
                    "Threshold": f"{threshold:g}",
                    **{
                        model: f"{_per_m2(row['mean_cost'])} ± {_per_m2(row['margin'])}"
                        for model, row in own.items()
                    },
                    "3d saves": f"{saving} ± {contrast.saving_margin:.1%}",
                    "3d cheaper / tied / dearer": series(odds, ".2f"),
                }
            )
            costs = {f"{n}_{m}": row[n] for m, row in own.items() for n in ("mean_cost", "margin")}
            data.append({"step": each.step, "threshold": threshold, **costs, **asdict(contrast)})
    run.table("comparison", rows, data)


def anomaly(run: Run) -> None:
    rows = []
    for variant in dict.fromkeys(trial.variant for trial in anomaly_trials(run)):
        trials = anomaly_trials(run, variant)
        gaps = [(trial.cost_4d - trial.cost_3d) / DECK.area_m2 for trial in trials]
        (at_4,) = (trial for trial in trials if trial.threshold == 4)
        rows.append(
            {
                "Variant": variant,
                "3d cost": series([trial.cost_3d / DECK.area_m2 for trial in trials], ",.0f"),
                "4d minus 3d": series(gaps, "+z.0f"),
                "4d decks that breach (%)": series([100 * t.breach_4d for t in trials], ".2f"),
                "Position of 3d / 4d work": series([at_4.position_3d, at_4.position_4d], ".2f"),
            }
        )
    run.table("anomaly", rows, [asdict(trial) for trial in anomaly_trials(run)])


def steps(run: Run) -> None:
    """The library's own 3d and 4d models, step by step."""
    rows, data = [], []
    for step in run.size((2.0, 1.0, 0.5, 0.1), (2.0,)):
        both = studies.compare_models(
            DECK, THRESHOLDS, models=("3d", "4d"), step=step, trials=run.trials, seed=run.seed
        )
        data += (means := both.means())
        row = {"Step": f"{step:g}"}
        for column, name in (("mean_cost", "simulated"), ("predicted_cost", "solver's")):
            for model in ("3d", "4d"):
                costs = [each[column] / DECK.area_m2 for each in means if each["model"] == model]
                row[f"{model}, {name}"] = series(costs, ",.0f")
        breaches = max(each["breach_probability"] for each in means) * run.trials
        rows.append(row | {"Most breaches": f"{breaches:.0f}"})
    run.table("steps", rows, data)


def limit(run: Run) -> None:
    trials, rows, data = run.size(10_000, 300), [], []
    for threshold in run.size((4.0, 5.0), (4.0,)):
        bound = studies.perfect_information_bound(DECK, threshold, trials=trials, seed=run.seed)
        results = {}
        for model, step in run.size((("3d", 0.1), ("3d", 0.02), ("4d", 0.1)), (("3d", 0.1),)):
            policy = bridgeopt.solve_facility(DECK, threshold, model, step)
            results[f"{model}, step {step:g}"] = bridgeopt.evaluate_policy(
                policy, trials, seed=run.seed
            )
        for step in run.size((0.1, 0.02), (0.1,)):
            results[f"Observed rates, step {step:g}"] = studies.evaluate_observed_rates(
                DECK, threshold, step=step, trials=trials, seed=run.seed
            )
        for name, result in {"Perfect information": bound, **results}.items():
            excess, error = bound.excess(result.costs)
            breaches = round(getattr(result, "breach_probability", 0) * trials)
            rows.append(
                {
                    "Threshold": f"{threshold:g}",
                    "Planner": name,
                    "Cost": f"{_per_m2(result.mean_cost)} ± {_per_m2(result.standard_error)}",
                    "Above the bound": "" if result is bound else f"{excess:.1%} ± {error:.1%}",
                    "Breaches": breaches,
                }
            )
            data.append(
                {
                    "threshold": threshold,
                    "planner": name,
                    "mean_cost": result.mean_cost,
                    "standard_error": result.standard_error,
                    "excess": excess,
                    "excess_error": error,
                    "breaches": breaches,
                }
            )
    run.table("limit", rows, data)
