"""A choice built bridge by bridge, for a budget that pays for only a few jobs a year.

Local search cannot get rid of a surplus job when every year is full, as that takes a chain of
moves. A dive settles the bridges that spend most and prices the rest anew after each, so that the
last and lightest are fitted to whatever room is left.
"""

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.decks.schedule.cohorts import Indexes
from bridgeopt.decks.schedule.explorer import Aim
from bridgeopt.decks.schedule.menu import Menu, build_menu, with_jobs
from bridgeopt.decks.schedule.relaxation import relax
from bridgeopt.decks.schedule.search import Search

NO_ROOM = 20.0
"""The penalty on a dollar that there is no room for."""
_OPENING_ROUNDS = _EXTRA_ROUNDS = 3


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
