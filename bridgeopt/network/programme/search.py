"""The reverse question: the least yearly budget that keeps poor deck area under a target."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor

from bridgeopt._parallel import Progress, no_progress
from bridgeopt.errors import InputError
from bridgeopt.model.checks import check_number
from bridgeopt.model.commitment import Commitment
from bridgeopt.model.config import Config
from bridgeopt.model.inventory import Inventory
from bridgeopt.model.ratings import FAIR_FROM
from bridgeopt.network.programme.planning import plan_budgets
from bridgeopt.network.programme.preparation import Setup, set_up
from bridgeopt.network.programme.prices import ROUNDS
from bridgeopt.network.programme.problem import Problem
from bridgeopt.network.programme.scenario import forecast_budget
from bridgeopt.network.results import Plan

GRACE_YEARS = 10
_PRECISION = 1.02
_USUAL_STEPS = 9


def least_yearly_budget(
    inventory: Inventory,
    poor_share: float,
    config: Config | None = None,
    *,
    threshold: float | None = None,
    commitments: Sequence[Commitment] = (),
    outcomes: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Plan:
    """The plan for the least level budget, to 2%, that keeps poor area within `poor_share`.

    The mean share on the continuous model must meet the target in each of the outlook years; a
    network that is over it today has ten years to get there. The penalty falls on poor decks
    unless `threshold` says otherwise. The other arguments are those of `plan_yearly`.
    """
    check_number("the poor share (a fraction: 0.03 is 3%)", poor_share, maximum=1, above=0)
    config = config or Config()
    if threshold is None and config.programme.threshold is None:
        threshold = float(config.rating_scale.beta(FAIR_FROM))
    setup = set_up(inventory, config, 0.0, threshold, commitments, seed, jobs, executor, progress)
    return plan_budgets(setup, [_search(setup, poor_share)], outcomes, poor_share)


def _search(setup: Setup, target: float) -> float:
    network, tried = setup.network, 0

    def worst_share(amount: float) -> float:
        nonlocal tried
        tried += 1
        setup.progress("Searching", min(tried, _USUAL_STEPS - 1), _USUAL_STEPS)
        budget = setup.amounts(amount)
        if not Problem(network, budget).covers_commitments:
            return math.inf
        shares = forecast_budget(network, budget, setup.jobs, ROUNDS).poor.mean(axis=0)
        first = min(GRACE_YEARS, network.outlook_years - 1) if shares[0] > target else 0
        return float(shares[first : network.outlook_years].max())

    if worst_share(0.0) <= target:
        return 0.0
    replacing_all = sum(
        network.priced_area[pool.decks].sum() * float(pool.mdp.costs.agency.max())
        for pool in network.pools
    )
    unlimited = _rounded(4 * (replacing_all + network.committed.cost.sum()) + 1)
    best = worst_share(unlimited)
    if best > target:
        raise InputError(
            f"no budget keeps poor area under {target:.2%}: with money no limit it reaches "
            f"{best:.2%}. Decks turn poor between inspections, and work is done only where it is "
            "worth its cost, so choose a higher target, threshold or programme.penalty"
        )
    low, high, amount = 0.0, unlimited, _rounded(unlimited / 400)
    while high > low * _PRECISION and low < amount < high and amount >= 1:
        if worst_share(amount) <= target:
            high = amount
        else:
            low = amount
        amount = _rounded(min(math.sqrt(low * high), 2 * low) if low else high / 2)
    return high


def _rounded(amount: float) -> float:
    return float(f"{amount:.3g}")
