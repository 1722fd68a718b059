"""The reverse question: the least yearly budget that keeps poor deck area under a target."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

from bridgeopt.budgeting import Goal, least_budget
from bridgeopt.common.errors import check_number, require
from bridgeopt.common.parallel import Progress, no_progress
from bridgeopt.decks.plan import Plan
from bridgeopt.decks.yearly.planning import plan_budgets
from bridgeopt.decks.yearly.pools import POOR
from bridgeopt.decks.yearly.preparation import Workers, prepare
from bridgeopt.decks.yearly.scenario import deck_driver
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.decks import Inventory
from bridgeopt.model.inventory.history import History
from bridgeopt.model.projects.commitment import Commitment
from bridgeopt.model.projects.work_done import WorkDone
from bridgeopt.model.ratings import FAIR_FROM

GRACE_YEARS = 10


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
    history: History | None = None,
    work_done: WorkDone | None = None,
) -> Plan:
    """The plan for the least level budget, to 3%, that keeps poor area within `poor_share`.

    Parameters
    ----------
    poor_share
        A fraction of deck area. The mean share on the continuous model must keep it in each of the
        outlook's years. A network that is over it today has ten years to get there.
    threshold
        Where the penalty starts. By default it falls on poor decks.
    inventory, config, commitments, outcomes, seed, jobs, executor, progress, history, work_done
        As for `plan_yearly`.
    """
    check_number("the poor share (a fraction: 0.03 is 3%)", poor_share, maximum=1, above=0)
    config = config or Config()
    if threshold is None and config.programme.threshold is None:
        threshold = float(config.rating_scale.beta(FAIR_FROM))
    workers = Workers(jobs, executor, progress)
    setup = prepare(
        inventory,
        config,
        0.0,
        workers,
        threshold=threshold,
        commitments=commitments,
        history=history,
        work_done=work_done,
        seed=seed,
    )
    driver = deck_driver(setup.network, jobs)
    today = driver.forecast(driver.pose_level(driver.ample_amount, 1), None, 2, 1).steady[
        0, 0, POOR
    ]
    first = min(GRACE_YEARS, driver.outlook_years - 1) * int(today > poor_share)
    goal = Goal(POOR, poor_share, range(first, driver.outlook_years))
    driver = replace(driver, goals=(goal,))
    best = driver.best_reachable.cautious(goal, 0).max()
    require(
        best <= poor_share,
        f"no budget keeps poor area under {poor_share:.2%}: with money no limit it reaches "
        f"{best:.2%}. Decks turn poor between inspections, and work is done only where it is "
        "worth its cost, so choose a higher target, threshold or program.penalty",
    )
    plan = least_budget(driver, progress)
    amount = float(plan.budget[0, 0])
    return plan_budgets(setup, [amount], workers, outcomes, least=plan, target=poor_share)
