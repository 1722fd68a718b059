"""One deck's policy with its test on the continuous model, and their files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bridgeopt.common.errors import check_whole
from bridgeopt.common.files import PathLike, atomic_folder
from bridgeopt.common.parallel import Progress, no_progress
from bridgeopt.decks.facility.evaluation import MAX_TRIALS, Evaluation, evaluate_policy
from bridgeopt.decks.facility.policy import Policy
from bridgeopt.decks.facility.solving import Estimator, solve_facility
from bridgeopt.model.deck.deck import Deck
from bridgeopt.reports.style import BLUE, RED, new_figure
from bridgeopt.reports.tables import write_csv, write_json
from bridgeopt.reports.view import View, Views


@dataclass(frozen=True)
class FacilityResult(Views):
    """The result of `assess_facility`: a new deck's `policy`, and its `evaluation`."""

    policy: Policy
    evaluation: Evaluation

    def summary(self) -> dict[str, Any]:
        """Money is the present value in dollars for the whole deck, unless it says per m²."""
        policy, trial, deck = self.policy, self.evaluation, self.policy.deck
        percentiles = (5, 25, 50, 75, 95)
        return {
            "model": policy.model,
            "step": policy.step,
            "threshold": policy.threshold,
            "area_m2": deck.area_m2,
            "expected_cost": policy.expected_cost,
            "simulated_cost": trial.mean_cost,
            "standard_error": trial.standard_error,
            "expected_cost_per_m2": policy.expected_cost / deck.area_m2,
            "simulated_cost_per_m2": trial.mean_cost / deck.area_m2,
            "cost_percentiles": {
                str(level): float(cost)
                for level, cost in zip(
                    percentiles, np.percentile(trial.costs, percentiles), strict=True
                )
            },
            "breach_probability": trial.breach_probability,
            "below_probability": trial.below_probability,
            "trials": len(trial.costs),
            "actions_per_deck": dict(
                zip(deck.action_names[1:], trial.action_rates.sum(axis=0).tolist(), strict=True)
            ),
        }

    def _view(self) -> View:
        policy, trial = self.policy._view(), self.evaluation._view(self.policy.deck.action_names)
        return View(
            policy.title,
            [*policy.lines, *trial.lines],
            {**trial.tables, "policy": policy.tables["actions"]},
            {**trial.plots, "policy": policy.plots["actions"]},
        )


def assess_facility(
    deck: Deck,
    threshold: float = 4.0,
    model: str = "3d",
    step: float = 0.1,
    *,
    estimator: Estimator | None = None,
    trials: int = 100_000,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> FacilityResult:
    """Solve a new deck's policy, then apply it to fresh continuous decks.

    Parameters
    ----------
    deck, threshold, model, step, estimator
        As for `solve_facility`.
    trials
        The number of decks that the policy is tested on.
    seed
        Fixes the random numbers.
    jobs
        Threads: by default one for each core. The result does not depend on it.
    progress
        Called with a stage's name, the steps done and the steps in all.
    """
    check_whole("trials", trials, 2, MAX_TRIALS)
    progress("Solving", 0, 1)
    policy = solve_facility(deck, threshold, model, step, estimator=estimator, seed=seed, jobs=jobs)
    progress("Solving", 1, 1)
    return FacilityResult(
        policy, evaluate_policy(policy, trials, seed=seed, jobs=jobs, progress=progress)
    )


def write_facility(result: FacilityResult, folder: PathLike) -> None:
    """Write `summary.json`, `policy.npz`, `yearly.csv` and `costs.png`.

    Parameters
    ----------
    result
        From `assess_facility`.
    folder
        It is made if need be. Either every file is written or none.
    """
    deck, evaluation = result.policy.deck, result.evaluation
    shares = zip(deck.action_names[1:], evaluation.action_rates.T, strict=True)
    yearly = {"year": np.arange(deck.horizon_years), "simulated_cost": evaluation.yearly_cost}
    with atomic_folder(folder) as scratch:
        write_json(scratch / "summary.json", result.summary())
        result.policy.save(scratch / "policy.npz")
        write_csv(scratch / "yearly.csv", yearly | {f"share_{n}": rate for n, rate in shares})
        _plot_costs(result, scratch / "costs.png")


def _plot_costs(result: FacilityResult, path: Path) -> None:
    policy = result.policy
    costs = result.evaluation.costs / policy.deck.area_m2
    with new_figure() as figure:
        axes = figure.subplots()
        axes.ecdf(np.quantile(costs, np.linspace(0, 0.999, 1000)), color=BLUE)
        axes.axvline(
            costs.mean(), color=RED, linestyle="--", label=f"Mean, {costs.mean():,.0f} $/m²"
        )
        axes.set(
            title=f"{policy.model} policy at step {policy.step:g}, threshold {policy.threshold:g}",
            xlabel="Simulated present value of cost ($/m²)",
            ylabel="Share of decks that cost no more",
        )
        axes.legend(loc="lower right")
        figure.savefig(path)
