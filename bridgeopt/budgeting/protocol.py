"""What the engine asks of an asset model.

Values are dollars discounted to now. Actions count from 0, and waiting is not one. Futures run side
by side, and an *item* is one asset in one of them: run × assets + asset. Where returns tie, the
earlier asset is funded. A *measure* is a figure for the whole network, such as its poor share.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from bridgeopt.model.distributions import Floats


class Prices(NamedTuple):
    money: Floats  # (funds, years): a dollar paid in year t costs αᵗ (1 + this)
    measures: Floats  # (measures, years + 1): what each unit of a measure costs


class Solution(NamedTuple):
    value: float  # all costs at the prices, without the payments for commitments
    spending: Floats  # (funds, years): what it expects to pay
    measures: Floats  # (measures, years + 1): what it expects to achieve, before each year's work


class Offers(NamedTuple):
    item: np.ndarray  # rising
    action: np.ndarray
    benefit: np.ndarray  # what the action saves in later years, over waiting
    cost: np.ndarray  # what the agency pays in all, undiscounted


class Futures(Protocol):
    def live(self, year: int, items: np.ndarray, actions: np.ndarray) -> Floats:
        """Do the work and age a year. Returns each run's costs beside the agency's payments."""

    def measures(self) -> Floats:
        """(runs, measures) now. Any beyond those that have prices are only recorded."""

    def condition(self) -> np.ndarray:
        """By item, from 0 up to 60. The worst-first rule starts at the lowest."""

    def suits(self, items: np.ndarray, actions: np.ndarray) -> np.ndarray:
        """Whether each action may still be taken. Asked only under firm years."""

    def record(self) -> Any:
        """Whatever else the model's own caller wants from these runs, or None."""


class Values(Protocol):
    def offers(self, year: int, futures: Any, least_return: float) -> Offers:
        """What could be done in `year` in today's states. Poorer returns may be left out."""

    def change(self, year: int, futures: Any, items: np.ndarray, actions: np.ndarray) -> np.ndarray:
        """By item: its value once this work is done and paid for, less its best value before."""


class Assets(Protocol):
    def solve(self, prices: Prices) -> Solution:
        """Let every asset do what is best for itself at these prices."""

    def values(self, prices: Prices | None) -> Values:
        """Against that solution; or, with no prices, against doing nothing ever after."""

    def futures(self, runs: range) -> Futures:
        """The assets as they are today. A run's random numbers depend on its number alone."""
