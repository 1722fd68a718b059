"""One deck's results as files."""

from pathlib import Path

import numpy as np

from bridgeopt.common.files import PathLike, atomic_folder
from bridgeopt.decks.facility.assessment import FacilityResult
from bridgeopt.reports.style import BLUE, RED, new_figure
from bridgeopt.reports.tables import write_csv, write_json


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
