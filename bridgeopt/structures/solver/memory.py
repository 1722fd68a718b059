"""What a structure remembers beside its ratings: its last work, and the needs that it carries.

The last treatment and the years since it matter only through the slowing and the rest that are
left. Pasts that leave the same share one *memory*, so a configuration with neither has just one.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from bridgeopt.common.arrays import Integers
from bridgeopt.common.errors import require
from bridgeopt.model.structure.components import COMPONENTS
from bridgeopt.model.structure.treatments import Treatment

MAX_MEMORIES = 10_000
Item = TypeVar("Item", bound=Hashable)


class _Left(NamedTuple):
    """What is left of the last work. The years count the present one."""

    profile: int = 0  # the row of `Memories.slowing`
    slow_years: int = 0
    ends_when_poor: bool = False
    rest_years: int = 0

    def older(self) -> "_Left":
        slowing = self._replace(slow_years=self.slow_years - 1) if self.slow_years > 1 else _Left()
        return slowing._replace(rest_years=max(self.rest_years - 1, 0))

    def when_poor(self) -> "_Left":
        """A poor structure need not rest, and stays poor until it has work."""
        return (_Left() if self.ends_when_poor else self)._replace(rest_years=0)


class Memories:
    """Memories by number; 0 is no work and no need. Sets of needs and of treatments are bits.

    `clearing` gives, for each treatment, the needs that it clears. `carried` are the sets that
    structures have today. A structure with one of the needs `rebuilt_only` gets reconstruction or
    nothing.

    Tables by memory:

    profile      the row of `slowing`, (profiles, components), that holds this year
    rest_years   how many years from now other work may start
    needs        the needs that are carried
    clears       the treatments that would clear one of them
    is_open      (treatments,): those that the needs allow
    older        (is poor,): the memory a year later
    settled      (is poor,): the one that behaves alike in such a state
    unrested     the memory with its rest over
    after        (treatments, is poor): the memory after the work
    """

    def __init__(
        self,
        treatments: Sequence[Treatment],
        clearing: Sequence[int] = (),
        carried: Sequence[int] = (),
        rebuilt_only: int = 0,
    ) -> None:
        cleared = list(clearing) or [0] * len(treatments)
        profiles, fresh = {(1.0,) * len(COMPONENTS): 0}, []
        for one in treatments:
            factors = tuple(float(one.slows.get(name, 1)) for name in COMPONENTS)
            profile, rest = profiles.setdefault(factors, len(profiles)), one.rest_years
            slowing = _Left(profile, one.lasts_years, one.ends_when_poor) if profile else _Left()
            fresh.append(slowing._replace(rest_years=rest * (rest > 1)))
        self.slowing = np.array(list(profiles))
        lefts = _closure(
            [_Left(), *fresh],
            lambda one: (one.older(), one.when_poor(), one._replace(rest_years=0)),
        )
        # Each need alone is there for the rough assets, which keep only the dearest.
        alone = [1 << bit for needs in carried for bit in range(16) if needs >> bit & 1]
        sets = _closure([0, *carried, *alone], lambda needs: [needs & ~bits for bits in cleared])
        require(
            len(lefts) * len(sets) <= MAX_MEMORIES,
            f"treatments and needs: they make {len(lefts) * len(sets):,} different memories; the "
            f"limit is {MAX_MEMORIES:,}. Use shorter lasts_years and rest_years, or fewer needs",
        )
        self._sets, self._count = sets, len(lefts)

        def by_memory(values: Sequence[object]) -> Integers:
            return np.concatenate([np.array(values)] * len(sets))

        def moved(change: Callable[[_Left], _Left]) -> Integers:
            return same_needs + by_memory([lefts[change(one)] for one in lefts])

        self.needs = np.repeat(list(sets), len(lefts))
        same_needs = np.repeat(np.arange(len(sets)) * len(lefts), len(lefts))
        self.profile = by_memory([one.profile for one in lefts])
        self.rest_years = by_memory([one.rest_years for one in lefts])
        self.settled = np.column_stack([moved(lambda one: one), moved(_Left.when_poor)])
        self.older = self.settled[moved(_Left.older)]
        self.unrested = moved(lambda one: one._replace(rest_years=0))
        self.clears = self.needs[:, None] & np.array(cleared) > 0
        rebuilds = np.array([one.work_type == "reconstruction" for one in treatments])
        self.is_open = rebuilds | (self.needs & rebuilt_only == 0)[:, None]
        remaining = [[sets[needs & ~bits] for bits in cleared] for needs in sets]
        after = np.array(remaining) * len(lefts) + [lefts[one] for one in fresh]
        self.after = self.settled[np.repeat(after, len(lefts), axis=0)]

    def __len__(self) -> int:
        return len(self.needs)

    def with_needs_among(self, memory: Integers, needs: Integers | int) -> Integers:
        """The same memories without their other needs."""
        kept = self.needs[memory] & needs
        sets, number = np.unique(kept, return_inverse=True)
        first = (
            np.array([self._sets[needs_set] for needs_set in sets.tolist()], np.int64) * self._count
        )
        return memory % self._count + first[number]

    def today(self, treatment: Integers, years_since: Integers, needs: Integers) -> Integers:
        """The memories that work leaves so many years after its start. Treatment -1 is none."""
        memory = np.where(treatment < 0, 0, self.after[0, treatment, 0])
        for year in range(int(years_since.max(initial=0))):
            if not memory.any():
                break
            memory = np.where(years_since > year, self.older[memory, 0], memory)
        sets, number = np.unique(needs, return_inverse=True)
        return (
            memory
            + self._count * np.array([self._sets[needs_set] for needs_set in sets.tolist()])[number]
        )


def clearing_bits(cleared_by: Sequence[Sequence[int]], treatments: int) -> list[int]:
    """For each treatment, the needs that it clears, from each need's treatments."""
    return [
        sum(1 << need for need, clearers in enumerate(cleared_by) if treatment in clearers)
        for treatment in range(treatments)
    ]


def _closure(first: Iterable[Item], following: Callable[[Item], Iterable[Item]]) -> dict[Item, int]:
    """All that can be reached, numbered in the order found."""
    found = list(dict.fromkeys(first))
    number = {item: place for place, item in enumerate(found)}
    for item in found:
        for other in following(item):
            if other not in number:
                number[other] = len(found)
                found.append(other)
    return number
