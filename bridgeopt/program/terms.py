"""Which funds can pay for each project, and over how many years."""

from dataclasses import dataclass

import numpy as np

from bridgeopt._arrays import Integers, distinct
from bridgeopt.model.distributions import Floats
from bridgeopt.model.plan_options import ProgramOptions, given_or
from bridgeopt.program.network import Network

MAX_PROJECT_YEARS = 5


@dataclass(frozen=True, eq=False)
class Terms:
    """Structures with the same `row` have the same layout and terms. Tables are (rows, treatments).

    `payers` leaves out the funds that could never hold an instalment.
    """

    row: Integers
    spans: Integers
    payers: Integers


def typical_amounts(budget: Floats) -> Floats:
    """By fund: its median among the years that have money."""
    return np.array([np.median(own[own > 0]) if own.any() else 0.0 for own in budget])


def spans_for(cost: Floats, typical: Floats | float, options: ProgramOptions) -> Integers:
    """The years that keep each instalment within its share of a typical year, if they can."""
    room = options.max_project_share * np.where(typical, typical, np.inf)
    most = given_or(options.max_project_years, MAX_PROJECT_YEARS)
    return np.clip(np.ceil(cost / room), 1, most).astype(np.int64)


def payment_terms(network: Network, budget: Floats, options: ProgramOptions) -> Terms:
    """Structures within a factor of two in cost share the spans of the dearest among them.

    Spans of their own would make a class of nearly every large structure.
    """
    first, kind = distinct(network.layout, *network.payers.T)
    may_pay = network.payers[first][..., None] >> np.arange(len(budget)) & 1
    typical = (may_pay * typical_amounts(budget[:, : network.horizon])).max(axis=2)
    room = options.max_project_share * np.where(typical, typical, np.inf)
    size = (network.project_cost / room[kind]).max(axis=1)
    large = np.flatnonzero(size > 1)
    cost, spans = network.project_cost[large], np.ones((len(large), room.shape[1]), np.int64)
    _, band = distinct(kind[large], np.ceil(np.log2(size[large])))
    for own in (band == number for number in range(band.max(initial=-1) + 1)):
        spans[own] = spans_for(cost[own].max(axis=0), typical[kind[large[own][0]]], options)
    payers = network.payers[large].astype(np.int64)
    for fund, most in enumerate(budget.max(axis=1)):
        if most > 0:
            payers &= ~((cost > most * spans) << fund)
    first_large, row_of_large = distinct(kind[large], *spans.T, *payers.T)
    row = kind.copy()
    row[large] = len(first) + row_of_large
    return Terms(
        row,
        np.vstack([np.ones(room.shape, np.int64), spans[first_large]]),
        np.vstack([network.payers[first], payers[first_large]]),
    )
