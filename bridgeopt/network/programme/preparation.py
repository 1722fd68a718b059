"""From an inventory and its settings to a network that is ready for any budget."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

from bridgeopt._arrays import Integers
from bridgeopt._parallel import Progress
from bridgeopt.facility.mdp import check_threshold
from bridgeopt.model.budget import (
    FIRST_CALENDAR_YEAR,
    YearlyBudget,
    first_calendar_year,
    yearly_amounts,
)
from bridgeopt.model.checks import check_seed
from bridgeopt.model.commitment import Commitment
from bridgeopt.model.config import Config
from bridgeopt.model.distributions import Floats
from bridgeopt.model.inventory import Inventory
from bridgeopt.model.ratings import FAIR_FROM
from bridgeopt.network.frontier import Frontier, solve_frontier
from bridgeopt.network.planning import DEFAULT_THRESHOLD
from bridgeopt.network.portfolio import Portfolio, arrange
from bridgeopt.network.programme.commitments import resolve
from bridgeopt.network.programme.pools import form_pools, importance
from bridgeopt.network.programme.problem import Network
from bridgeopt.network.records import Records


@dataclass(frozen=True, eq=False)
class Setup:
    """A network ready for any budget. `order` gives the inventory's index of each of its decks."""

    portfolio: Portfolio
    frontier: Frontier
    network: Network
    order: Integers
    is_pooled: bool
    jobs: int | None
    executor: Executor | None
    progress: Progress

    def amounts(self, budget: YearlyBudget) -> Floats:
        network = self.network
        return yearly_amounts(budget, network.years, network.start_year, network.options.inflation)


def set_up(
    inventory: Inventory,
    config: Config,
    budget: YearlyBudget,
    threshold: float | None,
    commitments: Sequence[Commitment],
    seed: int,
    jobs: int | None,
    executor: Executor | None,
    progress: Progress,
) -> Setup:
    check_seed(seed)
    portfolio = arrange(
        inventory, config, Records.of(inventory, None, None, config.plan.start_year)
    )
    if threshold is None:
        threshold = config.programme.threshold
    if threshold is None:
        is_rated = portfolio.inventory.rated
        threshold = float(config.rating_scale.beta(FAIR_FROM)) if is_rated else DEFAULT_THRESHOLD
    check_threshold(threshold, portfolio.families[0].grid)
    start_year = config.plan.start_year or first_calendar_year(budget)
    if start_year is None and any(project.year >= FIRST_CALENDAR_YEAR for project in commitments):
        start_year = inventory.source.year
    yearly_amounts(budget, config.horizon_years, start_year)  # refuse a bad budget at once
    counts_from_one = isinstance(budget, Mapping) and min(budget) == 1
    committed = resolve(portfolio, commitments, start_year, int(counts_from_one))
    frontier = solve_frontier(portfolio, threshold, jobs=jobs, executor=executor, progress=progress)
    pools, order, is_pooled = form_pools(portfolio)
    network = Network(
        pools=pools,
        area_m2=portfolio.inventory.area_m2[order],
        priced_area=portfolio.priced_area[order],
        importance=importance(portfolio)[order],
        beta=portfolio.beta[order],
        spread=portfolio.spread,
        last_action=portfolio.known.last_action[order],
        years_since=portfolio.known.years_since[order],
        committed=committed.in_order(order),
        threshold=float(threshold),
        options=config.programme,
        scale=config.rating_scale,
        start_year=start_year,
        seed=seed,
    )
    return Setup(portfolio, frontier, network, order, is_pooled, jobs, executor, progress)
