"""All of a program that does not depend on the budget."""

from dataclasses import dataclass

import numpy as np

from bridgeopt.budgeting.problem import Work, with_tail
from bridgeopt.budgeting.search import rounded
from bridgeopt.common.arrays import Floats, Integers, discount_factors
from bridgeopt.decks.facility.evaluation import START
from bridgeopt.decks.facility.grid import Int32s
from bridgeopt.decks.network.portfolio import Portfolio
from bridgeopt.decks.yearly.pools import Pool, form_pools, importance
from bridgeopt.model.budget import YearlyBudget, yearly_amounts
from bridgeopt.model.plan_options import TAIL_YEARS, ProgramOptions

_DECK_RUNS, _FEWEST_RUNS, _MOST_RUNS = 180_000, 4, 400


@dataclass(frozen=True, eq=False)
class DeckNetwork:
    """Arrays are by deck, in the order that breaks ties: most traffic first, then state and id.

    `order` is each one's place in the inventory. In `committed`, a span of 0 is left to the budget.
    """

    order: Integers
    pools: list[Pool]
    pool: Int32s
    variant: Int32s
    starts: np.ndarray  # of START
    bins: Int32s
    area_m2: Floats
    priced_area: Floats
    importance: Floats
    committed: Work
    threshold: float
    options: ProgramOptions
    tail_years: int
    start_year: int | None
    seed: int

    @classmethod
    def of(
        cls, portfolio: Portfolio, committed: Work, threshold: float, seed: int
    ) -> "DeckNetwork":
        """`committed` counts the decks as the inventory does."""
        inventory, options = portfolio.inventory, portfolio.config.program
        traffic = np.nan_to_num(inventory.traffic, nan=-1)
        order = np.lexsort((inventory.id.astype(str), inventory.state.astype(str), -traffic))
        pools, starts = form_pools(portfolio, order, threshold), np.zeros(len(order), START)
        pool, variant, bins = np.zeros((3, len(order)), np.int32)
        for number, solved in enumerate(pools):
            known, space = portfolio.known.take(order[solved.decks]), solved.mdp.space
            pool[solved.decks], variant[solved.decks] = number, solved.variant
            starts[solved.decks], bins[solved.decks] = known.starts(space), known.bins(space.grid)
        committed = Work(**vars(committed) | {"item": np.argsort(order)[committed.item]})
        has_terminal = any(value for _, value in portfolio.config.terminal_value.points)
        return cls(
            order=order,
            pools=pools,
            pool=pool,
            variant=variant,
            starts=starts,
            bins=bins,
            area_m2=inventory.area_m2[order],
            priced_area=portfolio.priced_area[order],
            importance=importance(portfolio, order),
            committed=committed[np.lexsort((committed.year, committed.item))],
            threshold=float(threshold),
            options=options,
            tail_years=TAIL_YEARS * (options.after_horizon == "continue" and not has_terminal),
            start_year=portfolio.records.year,
            seed=seed,
        )

    def __len__(self) -> int:
        return len(self.order)

    def amounts(self, budget: YearlyBudget) -> Floats:
        """(1, years) in today's dollars, through the tail."""
        amounts = yearly_amounts(budget, self.horizon, self.start_year, self.options.inflation)
        return with_tail(amounts[None], self.horizon + self.tail_years)

    def by_deck(self, by_pool: list[np.ndarray]) -> np.ndarray:
        """One array from each pool's own."""
        joined = np.concatenate(by_pool)
        joined[np.concatenate([pool.decks for pool in self.pools])] = joined.copy()
        return joined

    @property
    def horizon(self) -> int:
        return self.pools[0].mdp.deck.horizon_years

    @property
    def discount(self) -> Floats:
        """Through the tail."""
        rate = self.pools[0].mdp.deck.discount_rate
        return discount_factors(rate, self.horizon + self.tail_years)

    @property
    def outlook_years(self) -> int:
        return min(self.options.outlook_years, self.horizon)

    @property
    def runs(self) -> int:
        return self.options.runs or int(np.clip(_DECK_RUNS // len(self), _FEWEST_RUNS, _MOST_RUNS))

    @property
    def ample_budget(self) -> float:
        """More than any year could use."""
        dearest = np.array([pool.mdp.costs.agency.max() for pool in self.pools], float)
        everything = self.priced_area @ dearest[self.pool] + self.committed.cost.sum()
        return rounded(4 * everything + 1)

    @property
    def area_share(self) -> Floats:
        return self.area_m2 / self.area_m2.sum()

    @property
    def penalty(self) -> Floats:
        """Dollars a year for each unit of shortfall."""
        return self.options.penalty * self.importance * self.area_m2

    @property
    def is_pooled(self) -> bool:
        return bool(self.variant.any())
