"""Targets and minimums, as the engine's goals on the network's measures."""

from dataclasses import replace

import numpy as np

from bridgeopt.budgeting import Goal
from bridgeopt.common.arrays import Floats, snapped
from bridgeopt.common.errors import require
from bridgeopt.model.budget import RELATIVE_BELOW
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.exclusion import without_excluded
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.selection import describe_selection
from bridgeopt.model.structure.funding import Minimum, Target
from bridgeopt.structures.decline.as_usual import FutureInventory
from bridgeopt.structures.network.network import POOR, Network, minimum_years

# A target's price for each m² and year, in years of the dearest treatment's unit cost.
_USUAL_PRICE, _HIGHEST_PRICES = {True: 0.15, False: 0.012}, 20
_MOST_YEARLY_SHARE = 0.02  # of what the dearest work would cost everywhere: more is seldom spent


def first_year_of(target: Target, start_year: int) -> int:
    """Today's ratings cannot be changed, so a year that has come means from next year."""
    return max(target.by_year - start_year * (target.by_year >= RELATIVE_BELOW), 1)


def outlook_years(config: Config, start_year: int) -> int:
    """They count year 0, and reach every target's first year."""
    due = [first_year_of(target, start_year) for target in config.targets]
    for number, year in enumerate(due, 1):
        require(
            year < config.horizon_years,
            f"targets[{number}].by_year: {start_year + year} is after the plan's last year, "
            f"{start_year + config.horizon_years - 1}. Raise horizon_years",
        )
    return min(max([config.program.outlook_years, *due]) + 1, config.horizon_years)


def target_label(target: Target, start_year: int) -> str:
    return (
        f"{'At most' if target.measure == 'poor' else 'At least'} {100 * target.share:.3g}% "
        f"{target.measure}{' for ' * bool(target.for_)}{describe_selection(target.for_)} "
        f"from {start_year + first_year_of(target, start_year)}"
    )


def minimum_label(minimum: Minimum) -> str:
    work = " and ".join(minimum.work_types) or "work"
    return (
        f"At least {100 * minimum.share:.3g}% of spending on {work}"
        f"{' for ' * bool(minimum.for_)}{describe_selection(minimum.for_)}"
    )


def minimum_scale(network: Network, budget: Floats) -> float:
    """About what is spent in the years that a minimum counts."""
    years = minimum_years(network)
    most = _MOST_YEARLY_SHARE * years * network.project_cost.max(axis=1).sum()
    return max(min(float(budget[:, :years].sum()), most), 1.0)


def goals_of(
    network: Network, config: Config, start_year: int, inventory: FutureInventory
) -> tuple[Goal, ...]:
    """Each target's, and then each minimum's.

    A target is on the future inventory. Its goal is the limit on today's structures that gives it.
    """
    dearest, goals = max(max(one.cost for one in network.treatments), 1.0), []
    for number, target in enumerate(config.targets, 1):
        is_in, kind = network.measures[number]
        years = range(first_year_of(target, start_year), outlook_years(config, start_year))
        added = (inventory.poor if kind == POOR else inventory.good)[years]
        share = (target.share - added) / inventory.weight[years]
        limit = np.clip(share if kind == POOR else 1 - share, 0, 1)
        price = _USUAL_PRICE[kind == POOR] * dearest * network.area_m2[is_in].sum()
        limit = snapped(limit, 30) if inventory.is_growing else limit
        goals.append(Goal(number, limit, years, price, _HIGHEST_PRICES * price))
    year = minimum_years(network)
    price = minimum_scale(network, np.full((1, year), np.inf)) / 4
    for number, one in enumerate(network.minimums, len(network.measures)):
        highest = 4 * _HIGHEST_PRICES * price
        goals.append(Goal(number, 1 - one.share, range(year, year + 1), price, highest, False))
    return tuple(goals)


def holding_poor_share(structures: Structures, config: Config) -> Config:
    """The configuration with the target that stands in where there is neither budget nor target."""
    today = without_excluded(structures, config.plan.exclude).condition()["all"]["poor_share"]
    return replace(config, targets=(Target(poor_share=today, by_year=1),))
