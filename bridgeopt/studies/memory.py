"""The dissertation's claim on whole bridges: what planning with memory saves."""

from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from bridgeopt.budgeting import Offers, Rule, Values, priced_rule, simulate
from bridgeopt.budgeting.futures import standard_error
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.structures.program.system import System
from bridgeopt.structures.results import Budgets, Question
from bridgeopt.structures.solver.memory import Memories
from bridgeopt.structures.solver.sheets import NONE


class ExtraCost(NamedTuple):
    """How much more a planner without memory costs, as a share of the objective with it."""

    extra_share: float
    standard_error: float


@dataclass(frozen=True, eq=False)
class _Forgetful:
    """Values that see a structure's ratings and needs, but not its past work.

    The agency still keeps its rests, so work that a rest rules out is struck off afterward.
    """

    values: Values
    true: Memories
    blank: np.ndarray  # by true memory: the planner's own, with the same needs and no work
    leads: np.ndarray

    def offers(self, year: int, futures: Any, least_return: float) -> Offers:
        seen = SimpleNamespace(
            state=futures.state,
            memory=self.blank[futures.memory],
            year=futures.year,
            room_for_offers=futures.room_for_offers,
        )
        offers = self.values.offers(year, seen, least_return)
        rest = self.true.rest_years[futures.memory.reshape(-1)[offers.item]]
        is_rested = rest <= self.leads[offers.action] * (year > 0)
        return Offers._make(column[is_rested] for column in offers)

    def change(self, *work: Any, **waits: Any) -> np.ndarray:
        raise NotImplementedError("a planner without memory cannot judge a rule")


def value_of_memory(
    structures: Structures,
    budget: Budgets,
    config: Config | None = None,
    *,
    runs: int = 8,
    seed: int = 0,
    jobs: int | None = None,
) -> dict[str, ExtraCost]:
    """Simulate a program beside two planners without memory, in a world where work has memory.

    Both have the program's treatments, money, lead times and random numbers. "blind to slowing"
    plans on a model in which work only lifts ratings. "forgets past work" knows what each
    treatment does, but not what a structure has had.

    Parameters
    ----------
    structures, budget, config, seed, jobs
        As for `bridgeopt.plan_program`. Targets and minimums are not pursued.
    runs : int
        The number of futures.
    """
    config = replace(config or Config(), targets=(), minimums=())
    plain = [
        replace(one, slows=dict.fromkeys(one.slows, 1.0), rest_years=0)
        for one in config.treatments or Config().structure_treatments()
    ]

    def planned(settings: Config) -> tuple[System, Any, Rule]:
        system = System.of(Question(structures, budget, settings, seed=seed), jobs)
        problem = system.problem_for(budget)
        return system, problem, priced_rule(problem, system.driver.bounds(problem)[0])

    system, problem, judge = remembering = planned(config)
    true = system.network.memories

    def objectives(rule: Rule) -> np.ndarray:
        return simulate(problem, rule, runs, judge=judge, jobs=jobs).objective

    remembered, results = objectives(judge), {}
    blind = planned(replace(config, treatments=tuple(plain)))
    for name, (other, _, rule) in (("blind to slowing", blind), ("forgets past work", remembering)):
        none = np.full(len(true), NONE)
        blank = other.network.memories.today(none, 0 * none, true.needs).astype(np.uint16)
        values = _Forgetful(rule.values, true, blank, problem.leads)
        extra = (objectives(replace(rule, values=values)) - remembered) / remembered.mean()
        results[name] = ExtraCost(float(extra.mean()), standard_error(extra))
    return results
