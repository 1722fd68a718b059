"""Which funds can pay for each project, over how many years, and when it may start."""

from dataclasses import dataclass

import numpy as np

from bridgeopt.budgeting.payments import payment_years, typical_amounts
from bridgeopt.budgeting.problem import Work, ban_table
from bridgeopt.common.arrays import Floats, Integers, distinct
from bridgeopt.model.plan_options import ProgramOptions
from bridgeopt.structures.network.network import Network, as_bits


@dataclass(frozen=True, eq=False)
class Terms:
    """Structures with the same `row` have the same layout and terms. Tables are (rows, treatments).

    `payers` leaves out the work that does not suit them, and the funds that could never hold an
    instalment. `ban` is a row of `is_banned`, the years in which the work may not start.
    `minimum_bits` has one for each minimum that it counts toward. A project may be paid over any of
    the years from `spans` to `longest_spans`.
    """

    row: Integers
    spans: Integers
    longest_spans: Integers
    payers: Integers
    ban: Integers
    minimum_bits: Integers
    is_banned: np.ndarray


def spans_for(cost: Floats, typical: Floats | float, options: ProgramOptions) -> Integers:
    return payment_years(cost, typical, options.max_project_share, options.max_project_years)


def payment_terms(
    network: Network, budget: Floats, options: ProgramOptions, forbidden: Work, is_split: bool
) -> Terms:
    """Structures within a factor of two in cost share the spans of the dearest among them.

    Spans of their own would make a class of nearly every large structure. Where the budget
    `is_split`, a part's money decides the spans, so every span is allowed.
    """
    payers, cost = network.payers * network.is_allowed, network.project_cost
    bans, is_banned = ban_table(forbidden, payers.shape, network.years)
    bans = np.zeros((len(network), 1), np.int64) if bans is None else bans
    funds = [as_bits(payers >> fund & 1 > 0) for fund in range(len(budget))]
    first, kind = distinct(network.layout, network.minimum_bits, *funds, *bans.T)
    may_pay = payers[first][..., None] >> np.arange(len(budget)) & 1
    typical = typical_amounts(budget[:, : network.horizon], options.inflation)
    typical = (may_pay * typical).max(axis=2)
    size = (cost / (options.max_project_share * np.where(typical, typical, np.inf))[kind]).max(
        axis=1
    )
    large = np.flatnonzero(size > 1)
    cost, spans = cost[large], np.ones((len(large), cost.shape[1]), np.int64)
    _, band = distinct(kind[large], np.frexp(size[large])[1])
    for members in (band == number for number in range(band.max(initial=-1) + 1)):
        spans[members] = spans_for(
            cost[members].max(axis=0), typical[kind[large[members][0]]], options
        )
    most = options.max_project_years
    if is_split:
        spans[:] = 1
    able = payers[large].astype(np.int64)
    for fund, room in enumerate(budget.sum(axis=1) if options.carry_over else budget.max(axis=1)):
        if room > 0:
            least = cost * network.priced_share[large, None]
            able &= ~((least > room * (most if is_split else spans)) << fund)
    first_large, row_of_large = distinct(kind[large], *spans.T, *able.T)
    row, like = kind.copy(), np.r_[first, large[first_large]]
    row[large] = len(first) + row_of_large
    spans = np.vstack([np.ones(typical.shape, np.int64), spans[first_large]])
    by_treatment = sum(one.treatments << bit for bit, one in enumerate(network.minimums))
    return Terms(
        row=row,
        spans=spans,
        longest_spans=np.full(spans.shape, most) if is_split else spans,
        payers=np.vstack([payers[first], able[first_large]]),
        ban=np.broadcast_to(bans[like], spans.shape).astype(np.int64),
        minimum_bits=np.broadcast_to(network.minimum_bits[like, None] & by_treatment, spans.shape),
        is_banned=is_banned,
    )
