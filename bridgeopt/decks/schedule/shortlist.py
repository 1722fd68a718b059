"""The policies of a cohort that were simulated in full. Plans and bounds come only from these."""

from collections.abc import Sequence

import numpy as np

from bridgeopt.common.arrays import Floats, Mask
from bridgeopt.decks.schedule.cohorts import Cohort, CohortSystem, Indexes
from bridgeopt.decks.schedule.policies import Policy
from bridgeopt.decks.schedule.simulator import Outcomes, standard_error

NEARLY_SAFEST = 1.1


class Shortlist:
    """Each policy stands at its latest estimate. `members` arguments are rows of the cohort."""

    def __init__(self, system: CohortSystem, cohort: Cohort, limit: float) -> None:
        years = cohort.deck.horizon_years
        self.system, self.cohort, self.limit = system, cohort, limit
        self.caution = 2.5  # standard errors by which an unconfirmed policy must clear the limit
        self.policies: list[Policy] = []
        self.rows: dict[Policy, int] = {}
        self.inspects = np.empty((0, years), np.uint8)
        self.usage = np.empty((0, years + 1, cohort.prices.shape[1]))
        self.failure, self.failure_error = np.empty(0), np.empty(0)
        self.is_confirmed = np.empty(0, bool)

    def record(
        self, policies: Sequence[Policy], outcomes: Outcomes, is_confirmed: bool = False
    ) -> None:
        """Add these policies, or replace their estimates."""
        rows = [self.rows.setdefault(policy, len(self.rows)) for policy in policies]
        self.policies = list(self.rows)
        for name, values in (
            ("inspects", outcomes.inspects),
            ("is_confirmed", is_confirmed),
            ("usage", outcomes.usage),
            ("failure", outcomes.failure.mean(axis=0)),
            ("failure_error", standard_error(outcomes.failure)),
        ):
            old = getattr(self, name)
            grown = np.empty((len(self.rows), *old.shape[1:]), old.dtype)
            grown[: len(old)], grown[rows] = old, values
            setattr(self, name, grown)

    @property
    def usable(self) -> Mask:
        """Safely within the limit; failing that, within it; failing that, nearly the safest."""
        safe = self.failure + self.caution * self.failure_error * ~self.is_confirmed <= self.limit
        return safe if safe.any() else self.admissible

    @property
    def admissible(self) -> Mask:
        """What a bound must cover: every policy that seems to be within the limit."""
        safest = self.failure.min()
        return self.failure <= (self.limit if safest <= self.limit else NEARLY_SAFEST * safest)

    def spending(self, members: Indexes, rows: Indexes) -> Floats:
        """(members, policies, years) in dollars, for `rows` of shape (members, policies)."""
        spent = np.einsum("mptc,mc->mpt", self.usage[rows, :-1], self.cohort.prices[members])
        return np.asarray(spent + self.system.inspection_cost * self.inspects[rows])

    def priced(self, prices: Floats) -> Floats:
        """(members, policies): the spending of all years at these prices."""
        channels = np.einsum("ptc,t->pc", self.usage[:, :-1], prices)
        inspections = self.system.inspection_cost * np.einsum("pt,t->p", self.inspects, prices)
        return np.asarray(np.einsum("mc,pc->mp", self.cohort.prices, channels) + inspections)

    def costs(self) -> Floats:
        """(members, policies): the present value of equation 3.1."""
        discount = self.system.discount
        terminal = np.einsum("mc,pc->mp", self.cohort.prices, self.usage[:, -1])
        failure = np.outer(self.system.failure_cost[self.cohort.members], self.failure)
        return np.asarray(self.priced(discount[:-1]) + discount[-1] * terminal + failure)

    def cheapest(self, prices: Floats | None = None) -> Indexes:
        """Equation 3.6 for each member, with an extra price on each year's spending."""
        values = self.costs() if prices is None else self.costs() + self.priced(prices)
        return np.asarray(np.where(self.usable, values, np.inf).argmin(axis=1))

    def flattest(self) -> Indexes:
        """Equation 3.8 for each member. Of peaks that agree to the cent, the cheaper wins."""
        rows, costs = np.flatnonzero(self.usable), self.costs()
        chosen = np.empty(len(costs), np.intp)
        for member in range(len(costs)):
            peaks = self.spending(np.array([member]), rows[None])[0].max(axis=1)
            chosen[member] = rows[np.lexsort((costs[member, rows], peaks.round(2)))[0]]
        return chosen
