"""The engine's prices as what each project costs a class, and its projects as what is spent."""

import numpy as np

from bridgeopt.budgeting.payments import project_payments, project_prices
from bridgeopt.budgeting.problem import Work
from bridgeopt.common.arrays import Floats, Integers, distinct
from bridgeopt.structures.network.network import Network, minimum_years
from bridgeopt.structures.network.terms import Terms
from bridgeopt.structures.solver.recursion import BARRED


def shortfall_rates(network: Network, minimum_bits: Integers) -> Floats:
    """(projects, minimums): what a dollar spent on each adds to the lack of a minimum's work."""
    shares = np.array([one.share for one in network.minimums])
    return shares - (minimum_bits[:, None] >> np.arange(len(shares)) & 1)


def minimum_lack(network: Network, work: Work, run: Integers, runs: int) -> tuple[Floats, Floats]:
    """By run: the dollars that each minimum lacks in its years, and all that is spent in them."""
    item, years = work.item % len(network), minimum_years(network)
    early = (
        work.cost
        / work.span
        * (np.clip(work.year + work.span, 0, years) - work.year.clip(0, years))
    )
    minimum_bits = network.minimum_bits[item] & sum(
        one.treatments[work.action] << bit for bit, one in enumerate(network.minimums)
    )
    lack = np.zeros((runs, len(network.minimums)))
    np.add.at(lack, run, early[:, None] * shortfall_rates(network, minimum_bits))
    return lack, np.bincount(run, early, runs).astype(float)


def minimum_shares(network: Network, work: Work, owed: Work, runs: int) -> Floats:
    """(runs, minimums), such that their mean is each one's share of the mean spending."""
    lack, spent = minimum_lack(network, work, work.item // len(network), runs)
    owed_lack, paid = minimum_lack(network, owed, 0 * owed.item, 1)
    shares = np.array([one.share for one in network.minimums])
    return shares - (lack + owed_lack) / max(spent.mean() + paid[0], 1.0)


class ProjectPrices:
    """The distinct *terms* of all projects. `term` is (rows of `Terms`, treatments)."""

    def __init__(self, network: Network, terms: Terms, funds: int) -> None:
        self._network, leads = network, np.broadcast_to(network.moves.leads, terms.spans.shape)
        columns = (
            terms.spans,
            terms.longest_spans,
            terms.payers,
            terms.ban,
            terms.minimum_bits,
            leads,
        )
        first, term = distinct(*(column.reshape(-1) for column in columns))
        self.term = term.reshape(terms.spans.shape)
        least, most, payers, ban, minimum_bits, lead = (
            column.reshape(-1)[first] for column in columns
        )
        self._spans = sorted(
            {span for ends in zip(least, most + 1, strict=True) for span in range(*ends)}
        )
        may_pay = payers[:, None] >> np.arange(funds) & 1
        self.barrier = BARRED * (terms.is_banned[ban] | (payers == 0)[:, None])
        is_span = (least[:, None] <= self._spans) & (self._spans <= most[:, None])
        is_open = is_span[..., None] & (may_pay | (payers == 0)[:, None] > 0)[:, None]
        # Of equally cheap funds, the one that may pay for least is used.
        self._surcharge = np.where(is_open, 1e-9 * may_pay.sum(axis=0), np.inf)[..., None]
        self._rates = shortfall_rates(network, minimum_bits)
        self._by_lead = (lead == np.arange(lead.max() + 1)[:, None]) * 1.0

    def prices(self, money: Floats, shortfall: Floats) -> tuple[Floats, Floats, Integers]:
        """(terms, years): what a dollar of a project costs with the minimums' prices, and without.

        Also the cheapest way to pay, as span × funds + fund. `shortfall` is the price of a dollar
        that each minimum lacks.
        """
        discount, count = self._network.discount, len(self._rates)
        plain = np.array([project_prices(discount, money, span) for span in self._spans])
        options = plain + self._surcharge
        if shortfall.any():
            is_counted = np.arange(money.shape[1]) < minimum_years(self._network)
            unit = is_counted / discount[:-1] - 1
            counted = np.array([project_prices(discount, unit, span) for span in self._spans])
            extra = (self._rates @ shortfall)[:, None, None, None] * counted[:, None]
            options = options + extra
        way = options.reshape(count, -1, money.shape[1]).argmin(axis=1)
        years = np.arange(money.shape[1])
        price = plain.reshape(-1, len(years))[way, years]
        if shortfall.any():
            return price + extra[np.arange(count)[:, None], way // len(money), 0, years], price, way
        return price, price, way

    def payments(self, started: Floats, way: Integers, funds: int) -> tuple[Floats, Floats]:
        """Spending as (years since the order, funds, years), and the dollars that minimums lack.

        `started` is the cost of the projects that begin, as (terms, years).
        """
        years, leads = started.shape[1], self._by_lead
        by_wait = np.zeros((len(leads) + self._spans[-1] - 1, funds, years))
        lack = np.zeros(self._rates.shape[1])
        for number in np.unique(way).tolist():
            span, fund = self._spans[number // funds], number % funds
            paid_so = started * (way == number)
            parts = leads @ paid_so / np.minimum(span, years - np.arange(years))
            for later in range(min(span, years)):
                by_wait[later : later + len(leads), fund, later:] += parts[:, : years - later]
            if len(lack):
                lack += (
                    project_payments(paid_so, span)[:, : minimum_years(self._network)].sum(1)
                    @ self._rates
                )
        return by_wait, lack
