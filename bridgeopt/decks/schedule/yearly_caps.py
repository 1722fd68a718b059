"""The system phase: one policy for each bridge under every year's budget."""

from dataclasses import replace

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.decks.schedule.cohorts import Indexes
from bridgeopt.decks.schedule.evaluation import CohortResult, Combination
from bridgeopt.decks.schedule.explorer import Aim
from bridgeopt.decks.schedule.menu import ROUNDING_DOLLARS, Menu, build_menu, shortfall, with_jobs
from bridgeopt.decks.schedule.relaxation import relax
from bridgeopt.decks.schedule.search import MOST_CONFIRMATIONS, Search, Walk
from bridgeopt.decks.schedule.selection import branch_and_bound, branching_options, search_locally
from bridgeopt.decks.schedule.shortlist import Shortlist

_LOCAL_OPTIONS = 200
_MARGIN_ERRORS = 2.2
_DIVE_EVERY = 14  # rounds
_FEW_JOBS = 8  # a budget of at most so many jobs a year is packed job by job
_MANY_BRIDGES = 60  # from here on, rounding the relaxation beats tailoring
NO_ROOM = 20.0
"""The penalty on a dollar that there is no room for."""
_OPENING_ROUNDS = _EXTRA_ROUNDS = 3


class BudgetSearch:
    """Rounds of pricing, choosing, and tailoring policies to the room that the others leave.

    It aims at a target below the budget, by a margin for the error of its estimates. `choice` is
    where the search stands, which need not be the closest that it has come.
    """

    def __init__(self, search: Search, budget: Floats) -> None:
        self._search, self._budget, self._target = search, budget, budget
        self._random = np.random.default_rng(search.seed)
        self._penalties = 0.3 * search.system.discount[:-1] + 0.01
        self._least_shortfall = self._job_dollars = 0.0
        self._job_limits = np.empty(0)
        self.prices = np.zeros(len(budget))
        self.choice = self._closest = search.choose(Shortlist.cheapest)
        self._as_is = np.zeros_like(self.choice)  # option 0 of any menu

    def run(self) -> tuple[Combination, list[CohortResult]]:
        search, rounds = self._search, self._search.effort.budget_rounds
        patience = min(4, rounds // 3)
        for done in range(rounds):
            if done in (1, rounds // 2):
                self._set_margin()
            menu = self._select()
            if search.clock.is_late() or (search.is_complete and done > patience):
                break
            if not search.is_complete:
                search.walk(self._walks(menu))
            if done >= patience and self._merit(self._closest)[0] > 0:
                search.irregular = search.irregular or search.options.irregular == "if_needed"
                if (done - patience) % _DIVE_EVERY == 0 and not search.is_complete:
                    self._dive()
            search.progress("Fitting the budget", done + 1, rounds)
        self._set_margin()
        self._select()
        self._flatten()
        self._branch()
        return self._confirm()

    def _menu(self, choice: Indexes, options: int = 1_000_000) -> Menu:
        prices = self.prices[: len(self._budget)]
        return build_menu(self._search.shortlists, prices, choice, options)

    def _merit(self, choice: Indexes) -> tuple[float, float]:
        return self._menu(choice, 1).merit(self._as_is, self._target)

    def _set_margin(self) -> None:
        effort, error = self._search.effort, self._search.estimate(self._closest).yearly_error
        variance = error**2 * (1 + effort.trials / effort.confirming_trials)
        # Replacements move between nearby years as the choice changes, and their error with them.
        nearby = np.convolve(np.pad(variance, 3, mode="edge"), np.full(7, 1 / 7), mode="valid")
        margin = np.minimum(_MARGIN_ERRORS * np.sqrt(nearby), 0.1 * self._budget)
        self._target = self._budget - margin * (margin > ROUNDING_DOLLARS)

    def _dive(self) -> None:
        """Where a budget pays for only a few jobs a year, limit them and pack them."""
        smallest = min(explorer.smallest_job for explorer in self._search.explorers)
        level = self._target + self._least_shortfall
        is_lumpy = 0 < level.max() / _FEW_JOBS <= smallest <= level.max() / 2
        if not is_lumpy or len(self.choice) > _MANY_BRIDGES:
            return
        # Part of each year's money goes to the replacements that inspections call for.
        reserve = 0.0 if self._search.is_fixed else 0.4
        self._job_dollars = smallest
        self._job_limits = smallest * np.maximum(
            np.floor(level / smallest - reserve), level >= smallest
        )
        self.prices = np.pad(self.prices, (0, 2 * len(level) - len(self.prices)))
        self._penalties = np.resize(self._penalties, len(self.prices))
        limits = np.append(level, self._job_limits)
        self.choice = dive(self._search, self.choice, limits, self.prices, smallest)

    @property
    def _limits(self) -> Floats:
        return np.append(self._target, self._job_limits)

    def _select(self) -> Menu:
        """Renew the prices and improve the choice. Returns the menu, with the choice's options."""
        search, limits, menu = self._search, self._limits, self._menu(self.choice)
        menu = replace(menu, spending=with_jobs(menu.spending, self._job_dollars))
        relaxed = relax(menu, limits, self.prices, search.clock)
        self.prices, self._least_shortfall = relaxed.prices, relaxed.shortfall
        limits[: len(self._budget)] += relaxed.shortfall
        if len(self.choice) > _MANY_BRIDGES:
            start = relaxed.rounded(menu)
            self._penalties = 1.5 * self.prices + 0.05
        else:
            start, menu = self._as_is, menu.narrowed(self.prices, _LOCAL_OPTIONS)
        best = search_locally(
            menu,
            limits,
            start,
            self._penalties,
            search.effort.sweeps,
            lambda choice: menu.overrun(choice, limits),
            self._random,
            search.clock,
        )
        self.choice = menu.pick(menu.rows, best)
        closest = self._menu(self._closest, 1).rows[:, 0]
        self._closest = min(self.choice, closest, key=self._merit)
        return menu

    def _walks(self, menu: Menu) -> list[Walk]:
        """Some members answer the prices, and the others the room that they have."""
        search, jobs = self._search, self._job_dollars
        used = with_jobs(self._menu(self.choice, 1).spending[:, 0], jobs)
        slack = self._limits - used.sum(axis=0)
        slack[: len(self._budget)] += self._least_shortfall
        cheapest = menu.pick(menu.rows, menu.values(self.prices).argmin(axis=1))
        share_priced = 1.0 if len(self.choice) > _MANY_BRIDGES else 0.3
        penalties = self._penalties + self._penalties.mean()
        walks = []
        for explorer in search.explorers:
            random = explorer.random(search.turn)
            for member in explorer.some_members(random):
                bridge = explorer.cohort.members[member]
                if random.random() < share_priced:
                    aim = Aim(member, int(cheapest[bridge]), self.prices, job_dollars=jobs)
                else:
                    room = np.maximum(slack + used[bridge], 0.0)
                    aim = Aim(member, int(self.choice[bridge]), self.prices, penalties, room, jobs)
                walks.append((explorer, aim))
        return walks

    def _flatten(self) -> None:
        """Go back to the closest choice and, if it is over the target, lower its worst year."""
        search, menu = self._search, self._menu(self._closest, _LOCAL_OPTIONS)
        best, penalties = self._as_is, self._penalties[: len(self._budget)].copy()
        for share in (0.5, 0.75, 0.9):
            excess = menu.merit(best, self._target)[0]
            if excess == 0:
                break
            level = share * excess + (1 - share) * min(self._least_shortfall, excess)
            best = search_locally(
                menu,
                self._target + level,
                best,
                penalties,
                search.effort.sweeps,
                lambda choice: menu.merit(choice, self._target),
                self._random,
                search.clock,
            )
        self.choice = self._closest = menu.pick(menu.rows, best)

    def _branch(self) -> None:
        """Let HiGHS look for a better choice among the options that the prices favour."""
        search, most = self._search, branching_options(len(self.choice))
        if not most or search.clock.is_late():
            return
        menu, best = self._menu(self.choice), self._as_is
        regret = menu.regret(self.prices[: len(self._budget)])
        regret[:, 0] = -1.0
        among = np.zeros(regret.shape, bool)
        among.flat[regret.argsort(axis=None, kind="stable")[:most]] = True
        among &= np.isfinite(regret)
        # A plan that fits only without the margin is still worth confirming.
        for budget in (self._target, self._budget):
            found = branch_and_bound(menu, budget, among, search.clock).choice
            if found is not None and menu.merit(found, budget) < menu.merit(best, budget):
                best = found
            if menu.merit(best, self._budget)[0] == 0:
                break
        self.choice = self._closest = menu.pick(menu.rows, best)

    def _confirm(self) -> tuple[Combination, list[CohortResult]]:
        """The first choice that passes on fresh trials, or else the one that comes closest."""
        search, attempts = self._search, []
        for attempt in range(1, MOST_CONFIRMATIONS + 1):
            expected = self._menu(self.choice, 1).load(self._as_is)
            plan, results = search.confirm(self.choice)
            unsafe = len(search.needlessly_unsafe(self.choice))
            excess = shortfall(plan.yearly_total, self._budget)
            attempts.append(((unsafe, excess), plan, results, self.choice))
            is_hopeless = shortfall(expected, self._budget) > 0 or search.clock.is_late()
            if attempt == MOST_CONFIRMATIONS or (not unsafe and (excess == 0 or is_hopeless)):
                break
            self._make_safe(plan)
            load = self._menu(self.choice, 1).load(self._as_is)
            if not is_hopeless and shortfall(load, self._budget) > 0:
                self._refit(plan.yearly_error * (excess > 0))
        _, plan, results, self.choice = min(attempts, key=lambda attempt: attempt[0])
        return plan, results

    def _make_safe(self, plan: Combination) -> None:
        """Swap each policy that is no longer usable for a safe one that disturbs the rest least."""
        search, choice = self._search, self.choice.copy()
        changed = np.flatnonzero(self._menu(choice, 1).rows[:, 0] != choice)
        slack = np.maximum(self._target - plan.yearly_total, 0.0) / max(len(changed), 1)
        walks = []
        for bridge in changed:
            cohort, member = search.system.place[bridge]
            explorer = search.explorers[cohort]
            room = plan.yearly_cost[bridge] + slack
            walks.append((explorer, Aim(member, choice[bridge], 0.0, NO_ROOM, room)))
        if not search.is_complete and len(choice) <= _MANY_BRIDGES:
            search.walk(2 * walks)
        for bridge, (explorer, aim) in zip(changed, walks, strict=True):
            scores = aim.scores(explorer.shortlist)
            choice[bridge] = np.where(explorer.shortlist.usable, scores, np.inf).argmin()
        self.choice = self._closest = choice

    def _refit(self, error: Floats) -> None:
        """Choose again with a wider margin, now that the last choice is known better."""
        search = self._search
        self._target = self._target - np.minimum(error / 2, self._target / 50)
        for _ in range(0 if search.is_complete or len(self.choice) > _MANY_BRIDGES else 2):
            search.walk(self._walks(self._select()))
        self._select()
        self._flatten()


def dive(
    search: Search, start: Indexes, limits: Floats, prices: Floats, job_dollars: float
) -> Indexes:
    """`limits` and `prices` cover each year's money and then its whole jobs."""
    choice, is_open = start.copy(), np.ones(len(start), bool)
    room, waited = limits.copy(), -_OPENING_ROUNDS
    while is_open.any() and not search.clock.is_late():
        whole = build_menu(search.shortlists, prices[: len(prices) // 2], choice)
        used = with_jobs(whole.spending[is_open], job_dollars)
        excess = np.maximum(used - room, 0.0).sum(axis=2)
        menu = Menu(whole.cost[is_open] + NO_ROOM * excess, used, whole.rows[is_open])
        relaxed = relax(menu, room, prices, search.clock)
        prices, options = relaxed.prices, relaxed.shares.argmax(axis=1)
        choice[is_open] = menu.pick(menu.rows, options)
        first = (menu.pick(used, options).sum(axis=1) ** 2 * relaxed.shares.max(axis=1)).argmax()
        fits = relaxed.shortfall == 0 and excess[first, options[first]] == 0
        if waited >= (0 if fits else _EXTRA_ROUNDS):
            is_open[np.flatnonzero(is_open)[first]], waited = False, 0
            room = np.maximum(room - used[first, options[first]], 0.0)
        else:
            waited += 1
        walks = []
        for (cohort, member), row in zip(
            search.system.place[is_open], choice[is_open], strict=True
        ):
            aim = Aim(member, row, prices, NO_ROOM, room, job_dollars)
            walks.append((search.explorers[cohort], aim))
        search.walk(walks)
        search.progress("Packing jobs", int((~is_open).sum()), len(choice))
    return choice
