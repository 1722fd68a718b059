"""The experiments on the reference deck that several figures and tables share."""

from functools import cache

from output_folder import Run

import bridgeopt
from bridgeopt import studies

DECK = bridgeopt.reference_deck()
THRESHOLDS = (3.0, 4.0, 5.0, 6.0)
AT_EACH = "at thresholds 3 / 4 / 5 / 6"


@cache
def published_comparison(run: Run) -> studies.Comparison:
    """Section 4.3.3: Monte Carlo counts on whole values of β."""
    return studies.compare_models(
        DECK,
        THRESHOLDS,
        estimator="counting",
        estimation_trials=run.trials,
        trials=run.trials,
        seed=run.seed,
    )


@cache
def fine_comparison(run: Run) -> studies.Comparison:
    """The same with the library's default step and estimator."""
    return studies.compare_models(DECK, THRESHOLDS, step=0.1, trials=run.trials, seed=run.seed)


@cache
def anomaly_trials(run: Run, variant: str | None = None) -> tuple[studies.AnomalyTrial, ...]:
    if variant is not None:
        return tuple(trial for trial in anomaly_trials(run) if trial.variant == variant)
    paths = run.size(100_000, 1000)
    return studies.investigate_anomaly(THRESHOLDS, paths=paths, trials=run.trials, seed=run.seed)


def means_per_m2(comparison: studies.Comparison, model: str) -> list[dict[str, float | str]]:
    money = ("mean_cost", "margin", "predicted_cost")
    return [
        {
            f"{name}_per_m2" if name in money else name: cell / DECK.area_m2
            if name in money
            else cell
            for name, cell in row.items()
        }
        for row in comparison.means()
        if row["model"] == model
    ]
