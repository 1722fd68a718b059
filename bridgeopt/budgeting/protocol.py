"""What the engine asks of an asset model.

Values are dollars discounted to now. Actions count from 0, and waiting is not one. Futures run side
by side, and an *item* is one asset in one of them: run × assets + asset. Where returns tie, the
earlier asset is funded. A *measure* is a figure for the whole network, such as its poor share.

Where actions have lead times, a project is *ordered* in one year and *due* in a later one. Values
are then those of ordering it, and the parts marked "with leads" are needed too.
"""

from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from bridgeopt.common.arrays import Floats


class Prices(NamedTuple):
    """What the engine charges for `money` and for `measures`.

    A dollar of fund f that is paid in year t costs αᵗ (1 + money[f, t]). Each unit of measure m
    costs measures[m, t], which has one more year.
    """

    money: Floats  # (funds, years)
    measures: Floats  # (measures, years + 1)


class Solution(NamedTuple):
    """The assets' best plans at some prices, added up.

    Attributes
    ----------
    value
        All costs at the prices, without the payments for commitments.
    spending
        By fund and year. With leads, its first axis is the years since the order.
    measures
        What it expects to achieve, before each year's work: (measures, years + 1).
    """

    value: float
    spending: Floats
    measures: Floats


class Offers(NamedTuple):
    """Possible projects, as equally long columns.

    Each is an `action` on an `item`, and the items must rise. `benefit` is what it saves in later
    years, over waiting. `cost` is what the agency pays in all, undiscounted.
    """

    item: np.ndarray
    action: np.ndarray
    benefit: np.ndarray
    cost: np.ndarray


class Futures(Protocol):
    """The assets in some futures, as they go through the years."""

    def live(self, year: int, items: np.ndarray, actions: np.ndarray) -> Floats:
        """Do `actions` on `items`, and age through `year`. Returns each run's other costs.

        Those are all but the agency's payments.
        """

    def measures(self) -> Floats:
        """(runs, measures) now. Any beyond those that have prices are only recorded."""

    def condition(self) -> np.ndarray:
        """By item, from 0 up to 60. The worst-first rule starts at the lowest."""

    def suits(self, items: np.ndarray, actions: np.ndarray) -> np.ndarray:
        """Whether each of `actions` may still be taken on `items`. Asked only under firm years."""

    def holds(self, items: np.ndarray, actions: np.ndarray) -> np.ndarray:
        """Whether each order that is due can start. Asked only with leads, or orders that lapse."""

    def record(self) -> Any:
        """Whatever else the model's own caller wants from these runs, or None."""


class Values(Protocol):
    """What actions are worth, in any year and state."""

    def offers(self, year: int, futures: Any, least_return: float) -> Offers:
        """What could be ordered in `year`, in the states of `futures`.

        Offers whose benefit is under `least_return` times their cost may be left out.
        """

    def change(
        self, year: int, futures: Any, items: np.ndarray, actions: np.ndarray, waits: Any = 0
    ) -> np.ndarray:
        """By item of `futures`: its value once its work is paid for, less its best value before.

        The work is `actions` on `items`, in `year`. `waits` are the years until each action is due,
        and are given only with leads.
        """


class TotaledValues(Values, Protocol):
    """What assets give at some prices where their `Problem` has `rough` ones and no polish."""

    total: float  # the `value` of their solution at those prices


class Assets(Protocol):
    """A model of many assets that are linked by money alone."""

    def solve(self, prices: Prices) -> Solution:
        """Let every asset do what is best for itself at these `prices`."""

    def values(self, prices: Prices | None) -> Values:
        """Against that solution; or, with no `prices`, against doing nothing ever after."""

    def futures(self, runs: range) -> Futures:
        """The assets today, in each of `runs`. A run's luck depends on its number alone."""


@runtime_checkable
class TailedAssets(Assets, Protocol):
    """Rough assets may offer this, to spare a search the years whose prices it keeps."""

    def until(self, year: int, prices: Prices) -> tuple[Assets, Solution]:
        """Assets that solve only the years before `year`, and the whole solution at `prices`."""
