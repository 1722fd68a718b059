"""The system phase: a plan under every year's budget, and a bound on the best that there is."""

from collections.abc import Sequence

import numpy as np

from bridgeopt.model.distributions import Floats
from bridgeopt.schedule.cohorts import Indexes
from bridgeopt.schedule.evaluation import CohortResult, Combination
from bridgeopt.schedule.explorer import Aim
from bridgeopt.schedule.menu import ROUNDING_DOLLARS, Menu, build_menu, shortfall
from bridgeopt.schedule.relaxation import Relaxation, relax
from bridgeopt.schedule.search import MOST_CONFIRMATIONS, Search, Walk
from bridgeopt.schedule.selection import branch_and_bound, search_locally
from bridgeopt.schedule.shortlist import Mask, Shortlist

_LOCAL_OPTIONS, _ALL_OPTIONS = 150, 1_000_000
_LP_STEPS = 40
_MILP_BRIDGES, _MILP_OPTIONS, _MILP_NODES = 60, 120, 50
_EXACT_BRIDGES, _EXACT_OPTIONS, _EXACT_NODES = 8, 2000, 2000
_MARGIN_ERRORS = 2.2


class BudgetSearch:
    """Rounds of pricing, choosing and tailoring policies to the room that the others leave.

    It aims below the budget by a margin for the error of its estimates.
    """

    def __init__(self, search: Search, budget: Floats) -> None:
        self._search, self._budget, self._target = search, budget, budget
        self._random = np.random.default_rng(search.seed)
        self._penalties = 0.3 * search.system.discount[:-1] + 0.01
        self._least_shortfall, self._is_rounded = 0.0, False
        self.prices = np.zeros(len(budget))
        self.choice = search.choose(Shortlist.cheapest)

    def run(self) -> tuple[Combination, list[CohortResult]]:
        search, rounds = self._search, self._search.effort.budget_rounds
        for done in range(rounds):
            if done in (1, rounds // 2):
                self._set_margin(search.estimate(self.choice))
            menu = self._select(reprice=done < 3 or done % 2 == 0)
            is_over = menu.merit(np.zeros_like(self.choice), self._target)[0] > 0
            if is_over and done >= rounds // 5 and search.options.irregular == "if_needed":
                search.irregular = True
            if search.clock.is_late():
                break
            if not search.is_complete:
                search.walk(self._walks(menu))
            elif done:
                break
            search.progress("Fitting the budget", done + 1, rounds)
        self._set_margin(search.estimate(self.choice))
        self._select(reprice=True)
        self._branch()
        return self._confirm()

    def _set_margin(self, estimate: Combination) -> None:
        effort = self._search.effort
        variance = estimate.yearly_error**2 * (1 + effort.trials / effort.confirming_trials)
        # Replacements move between nearby years as the choice changes, and their error with them.
        nearby = np.convolve(np.pad(variance, 3, mode="edge"), np.full(7, 1 / 7), mode="valid")
        margin = np.minimum(_MARGIN_ERRORS * np.sqrt(nearby), 0.1 * self._budget)
        self._target = self._budget - margin * (margin > ROUNDING_DOLLARS)

    def _menu(self, options: int) -> Menu:
        return build_menu(self._search.shortlists, self.prices, self.choice, options)

    def _select(self, reprice: bool) -> Menu:
        """Improve the choice, and return a menu that has it as option 0."""
        search = self._search
        rounded = None
        if reprice:
            menu = self._menu(_ALL_OPTIONS)
            relaxed = relax(menu, self._target, self.prices, _LP_STEPS, search.clock.is_late)
            self.prices, self._least_shortfall = relaxed.prices, relaxed.shortfall
            if len(self.choice) > _MILP_BRIDGES:
                rounded = self._walk_from(menu, relaxed)
        if rounded is None:
            menu = self._menu(_LOCAL_OPTIONS)
        starts = [np.zeros_like(self.choice)] if rounded is None else []
        found = [self._walk(menu, start, self._penalties) for start in starts]
        found += [] if rounded is None else [rounded, np.zeros_like(self.choice)]
        best = min(found, key=lambda choice: menu.merit(choice, self._target))
        self.choice = menu.pick(menu.rows, best)
        return self._menu(1)

    def _walk_from(self, menu: Menu, relaxed: Relaxation) -> Indexes:
        self._penalties = np.minimum(
            1.5 * self.prices + 0.05 * self._search.system.discount[:-1], 1e3
        )
        return self._walk(menu, relaxed.rounded(menu), self._penalties)

    def _walk(self, menu: Menu, start: Indexes, penalties: Floats) -> Indexes:
        search = self._search
        return search_locally(
            menu,
            self._target,
            start,
            penalties,
            search.effort.sweeps,
            self._least_shortfall,
            self._random,
            search.clock.is_late,
        )

    def _walks(self, menu: Menu) -> list[Walk]:
        """Some members answer the prices, and the others the room that they have."""
        search, spending = self._search, menu.spending[:, 0]
        load = spending.sum(axis=0)
        excess = shortfall(load, self._target)
        slack = self._target + 0.5 * (excess + min(self._least_shortfall, excess)) - load
        share_priced = 0.3 if len(self.choice) <= _MILP_BRIDGES else 1.0
        penalties = self._penalties + self._penalties.mean()
        walks = []
        for explorer in search.explorers:
            random = explorer.random(search.turn)
            cheapest = explorer.shortlist.cheapest(self.prices)
            for member in explorer.some_members(random):
                bridge = explorer.cohort.members[member]
                if random.random() < share_priced:
                    aim = Aim(member, int(cheapest[member]), self.prices)
                else:
                    room = np.maximum(slack + spending[bridge], 0.0)
                    aim = Aim(member, int(self.choice[bridge]), self.prices / 2, penalties, room)
                walks.append((explorer, aim))
        return walks

    def _branch(self) -> None:
        """Let HiGHS look for a better choice among the options that the prices favour."""
        search = self._search
        if len(self.choice) > _MILP_BRIDGES or search.clock.is_late():
            return
        menu, current = self._menu(_ALL_OPTIONS), np.zeros_like(self.choice)
        most, nodes = _branching_limits(len(current))
        regret = _regret(menu, self.prices)
        regret[:, 0] = 0.0
        among = np.isfinite(regret) & (regret <= np.sort(regret, axis=None)[:most][-1])
        among &= np.cumsum(among, axis=1) <= most
        # A plan that fits only without the margin is still worth confirming.
        for budget in (self._target, self._budget):
            solved = branch_and_bound(menu, budget, among, nodes, search.clock.seconds_left)
            search.clock.is_late()
            choices = [current] if solved.choice is None else [current, solved.choice]
            current = min(choices, key=lambda choice: menu.merit(choice, budget))
            if menu.merit(current, self._budget)[0] == 0 or len(current) > _EXACT_BRIDGES:
                break
        self.choice = menu.pick(menu.rows, current)

    def _confirm(self) -> tuple[Combination, list[CohortResult]]:
        """The first choice that passes on fresh trials, or else the one that comes closest."""
        search, attempts = self._search, []
        for attempt in range(MOST_CONFIRMATIONS):
            expected = self._menu(1).load(np.zeros_like(self.choice))
            plan, results = search.confirm(self.choice)
            unsafe = search.needlessly_unsafe(self.choice)
            excess = shortfall(plan.yearly_total, self._budget)
            attempts.append(((len(unsafe), excess), plan, results, self.choice))
            is_hopeless = excess > 0 and shortfall(expected, self._budget) > 0
            is_spent = is_hopeless or search.clock.is_late()
            if not len(unsafe) and (excess == 0 or is_spent):
                break
            if excess > 0 and not is_hopeless:
                self._target = self._target - np.minimum(plan.yearly_error / 2, self._target / 50)
                self._select(reprice=False)
                if not search.is_complete:
                    search.walk(self._walks(self._menu(1)))
                self._select(reprice=attempt % 2 == 1)
                continue
            menu = self._menu(1)
            self.choice = menu.rows[:, 0]
            if menu.merit(np.zeros_like(self.choice), self._budget)[0] > excess:
                self._select(reprice=False)
        _, plan, results, self.choice = min(attempts, key=lambda attempt: attempt[0])
        return plan, results


def _regret(menu: Menu, prices: Floats) -> Floats:
    values = menu.values(prices)
    return np.asarray(values - values.min(axis=1, keepdims=True))


def _branching_limits(bridges: int) -> tuple[int, int]:
    is_tiny = bridges <= _EXACT_BRIDGES
    return (_EXACT_OPTIONS, _EXACT_NODES) if is_tiny else (_MILP_OPTIONS, _MILP_NODES)


def _least(shortlists: Sequence[Shortlist], prices: Floats, with_costs: bool) -> float:
    """The least that the bridges can pay, each on its own, among all admissible policies."""
    return sum(
        float((s.priced(prices) + with_costs * s.costs())[:, s.admissible].min(axis=1).sum())
        for s in shortlists
    )


def lower_bound(search: Search, budget: Floats | None, prices: Floats, choice: Indexes) -> float:
    """No combination of shortlisted policies within the budget costs less; infinite if none fits.

    At any prices λ ≥ 0 the cost is at least Σ min(cost + λ·spending) − λ·budget, and nothing fits
    if Σ min(λ·spending) > λ·budget. Branch and bound closes the gap where the problem is small.
    """
    shortlists = search.shortlists
    bound = _least(shortlists, 0 * prices, with_costs=True)
    if budget is None:
        return bound
    menu = build_menu(shortlists, prices, choice, _ALL_OPTIONS, for_bound=True)
    prices = relax(menu, budget, prices, 3 * _LP_STEPS, search.clock.is_late).prices
    worth = float((prices * budget).sum())
    if _least(shortlists, prices, with_costs=False) > worth * (1 + 1e-9) + ROUNDING_DOLLARS:
        return np.inf
    priced_bound = _least(shortlists, prices, with_costs=True) - worth
    bound = max(bound, priced_bound)
    offered = sum(int(s.admissible.sum()) * len(s.cohort.members) for s in shortlists)
    among: Mask = np.isfinite(menu.cost)
    if len(choice) > _MILP_BRIDGES or among.sum() < offered or search.clock.is_late():
        return bound
    excess, cost = menu.merit(np.zeros_like(choice), budget)
    if excess == 0:  # an option that alone loses more than the gap is in no better choice
        among &= _regret(menu, prices) <= cost - priced_bound + ROUNDING_DOLLARS
    most, nodes = _branching_limits(len(choice))
    if among.sum() <= most:
        solved = branch_and_bound(menu, budget, among, nodes, search.clock.seconds_left)
        search.clock.is_late()
        if excess > 0 or np.isfinite(solved.bound):
            bound = max(bound, solved.bound)
    return bound
