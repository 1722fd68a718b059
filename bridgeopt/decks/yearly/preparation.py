"""From an inventory and its settings to a network that is ready for any budget."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

from bridgeopt.common.errors import check_seed
from bridgeopt.common.parallel import Progress
from bridgeopt.decks.facility.mdp import check_threshold
from bridgeopt.decks.frontier import Frontier
from bridgeopt.decks.network.batches import solve_frontier
from bridgeopt.decks.network.planning import DEFAULT_THRESHOLD
from bridgeopt.decks.network.portfolio import Portfolio, arrange
from bridgeopt.decks.network.records import MatchedRecords
from bridgeopt.decks.yearly.commitments import resolve
from bridgeopt.decks.yearly.network import DeckNetwork
from bridgeopt.model.budget import YearlyBudget, first_calendar_year, yearly_amounts
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.decks import Inventory
from bridgeopt.model.inventory.history import History
from bridgeopt.model.projects.commitment import Commitment
from bridgeopt.model.projects.work_done import WorkDone
from bridgeopt.model.ratings import FAIR_FROM


@dataclass(frozen=True, eq=False)
class Workers:
    jobs: int | None
    executor: Executor | None
    progress: Progress


@dataclass(frozen=True, eq=False)
class Setup:
    """`informed` is the network as runs with a history would see it, if this run has none."""

    portfolio: Portfolio
    frontier: Frontier
    network: DeckNetwork
    informed: DeckNetwork | None
    warnings: list[str]


def prepare(
    inventory: Inventory,
    config: Config,
    budget: YearlyBudget,
    workers: Workers,
    *,
    threshold: float | None,
    commitments: Sequence[Commitment],
    history: History | None,
    work_done: WorkDone | None,
    seed: int,
) -> Setup:
    check_seed(seed)
    start_year = config.plan.start_year or first_calendar_year(budget)
    records = MatchedRecords.of(inventory, history, work_done, start_year, commitments)
    portfolio = arrange(inventory, config, records)
    if threshold is None:
        threshold = config.program.threshold
    if threshold is None:
        is_rated = portfolio.inventory.rated
        threshold = float(config.rating_scale.beta(FAIR_FROM)) if is_rated else DEFAULT_THRESHOLD
    check_threshold(threshold, portfolio.families[0].grid)
    yearly_amounts(budget, config.horizon_years, records.year)  # refuse a bad budget at once
    counts_from_one = isinstance(budget, Mapping) and min(budget) == 1
    committed, warnings = resolve(portfolio, int(counts_from_one))
    frontier = solve_frontier(portfolio, threshold, **vars(workers))
    observed, informed = portfolio.as_observed(), None
    if observed is not portfolio and inventory.rated:
        informed = DeckNetwork.of(portfolio, committed, threshold, seed)
    if observed is not portfolio and config.plan.model == "4d":
        warnings.append("The 4d model needs a history of ratings, so this plan uses the 3d model.")
    network = DeckNetwork.of(observed, committed, threshold, seed)
    return Setup(observed, frontier, network, informed, warnings)
