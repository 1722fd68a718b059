"""State models compared on the same test decks (section 4.3.3)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy.special import kolmogorov

from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import check_number, check_seed, check_whole, require
from bridgeopt.decks.facility.evaluation import MAX_TRIALS, Evaluation, evaluate_policy
from bridgeopt.decks.facility.solving import Estimator, build_mdp
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.plan_options import check_state_model

_Z_95 = 1.959964
_TIE_DOLLARS = 0.005


@dataclass(frozen=True)
class Contrast:
    """One model's costs against another's on the same decks.

    Attributes
    ----------
    saving, saving_margin
        A fraction of the other's mean cost, and half its 95% interval.
    probability_cheaper, probability_tie, probability_dearer
        For one deck. They add up to one.
    ks_statistic, ks_p_value
        The Kolmogorov–Smirnov test. Its p-value is the asymptotic one for independent continuous
        samples; ties and positively correlated pairs make it conservative.
    """

    saving: float
    saving_margin: float
    probability_cheaper: float
    probability_tie: float
    probability_dearer: float
    ks_statistic: float
    ks_p_value: float

    @classmethod
    def of(cls, costs: Floats, others: Floats) -> "Contrast":
        """From each deck's `costs` under one policy, and the `others` under another."""
        scale = abs(float(others.mean()))
        require(scale > 0 or not costs.any(), "the other model costs nothing, so saves no fraction")
        savings = (others - costs) / (scale or 1.0)
        residuals = savings - savings.mean() * others / (float(others.mean()) or 1.0)
        ordered, steps = (np.sort(costs), np.sort(others)), np.r_[costs, others]
        below, other_below = (np.searchsorted(sample, steps, side="right") for sample in ordered)
        distance = float(np.abs(below - other_below).max() / len(costs))
        return cls(
            saving=float(savings.mean()),
            saving_margin=_Z_95 * float(residuals.std(ddof=1)) / math.sqrt(len(costs)),
            probability_cheaper=float(np.mean(others - costs > _TIE_DOLLARS)),
            probability_tie=float(np.mean(np.abs(others - costs) <= _TIE_DOLLARS)),
            probability_dearer=float(np.mean(costs - others > _TIE_DOLLARS)),
            ks_statistic=distance,
            ks_p_value=float(kolmogorov(distance * math.sqrt(len(costs) / 2))),
        )


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of `compare_models`, on bins that are `step` wide.

    `evaluations` holds the simulated results and `predicted_costs` the solver's own figures, in
    dollars, both by (model, threshold).
    """

    step: float
    evaluations: Mapping[tuple[str, float], Evaluation]
    predicted_costs: Mapping[tuple[str, float], float]

    def __repr__(self) -> str:
        return f"Comparison(step {self.step:g}, {len(self.evaluations)} policies)"

    def contrast(self, threshold: float, model: str = "3d", against: str = "1d") -> Contrast:
        """The costs of one `model` `against` another's, at this `threshold`."""
        for name in (model, against):
            require(
                (name, threshold) in self.evaluations,
                f"model {name!r} was not compared at threshold {threshold!r}",
            )
        return Contrast.of(*(self.evaluations[name, threshold].costs for name in (model, against)))

    def means(self) -> list[dict[str, Any]]:
        """One row for each policy. `margin` is half the 95% interval of `mean_cost`."""
        return [
            {
                "step": self.step,
                "model": model,
                "threshold": threshold,
                "mean_cost": trial.mean_cost,
                "margin": _Z_95 * trial.standard_error,
                "predicted_cost": self.predicted_costs[model, threshold],
                "breach_probability": trial.breach_probability,
                "maintenances": float(trial.action_rates[:, :-1].sum()),
                "replacements": float(trial.action_rates[:, -1].sum()),
            }
            for (model, threshold), trial in self.evaluations.items()
        ]


def check_thresholds(thresholds: Sequence[float]) -> None:
    require(np.ndim(thresholds) == 1 and len(thresholds), "give a list of one or more thresholds")
    for threshold in thresholds:
        check_number("a threshold", threshold)


def compare_models(
    deck: Deck,
    thresholds: Sequence[float] = (3.0, 4.0, 5.0, 6.0),
    *,
    models: Sequence[str] = ("1d", "3d"),
    step: float = 1.0,
    estimator: Estimator | None = None,
    estimation_trials: int = 10_000,
    trials: int = 100_000,
    seed: int = 0,
    jobs: int | None = None,
) -> Comparison:
    """Solve each model at each threshold, and apply every policy to the same new decks.

    Parameters
    ----------
    deck, step, estimator
        As for `build_mdp`.
    thresholds
        The values of β to keep the deck above.
    models
        Any of "1d", "3d" and "4d".
    estimation_trials
        The counting estimator's number of paths for each action and origin.
    trials
        The number of new decks.
    seed
        Fixes the random numbers.
    jobs
        Threads: by default one for each core. The result does not depend on it.
    """
    check_thresholds(thresholds)
    require(not isinstance(models, str) and len(models), "give a list of one or more models")
    for model in models:
        check_state_model(model)
    check_whole("trials", trials, 2, MAX_TRIALS)
    check_seed(seed)
    evaluations, predicted = {}, {}
    for model in models:
        mdp = build_mdp(
            deck, model, step, estimator=estimator, trials=estimation_trials, seed=seed, jobs=jobs
        )
        for threshold in map(float, thresholds):
            policy = mdp.solve(threshold)
            evaluations[model, threshold] = evaluate_policy(policy, trials, seed=seed, jobs=jobs)
            predicted[model, threshold] = policy.expected_cost
    return Comparison(float(step), MappingProxyType(evaluations), MappingProxyType(predicted))
