"""An agency's records of earlier years, matched to the decks of this year's inventory."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bridgeopt._arrays import Integers
from bridgeopt.errors import InputError, require, suggestion
from bridgeopt.model.budget import FIRST_CALENDAR_YEAR
from bridgeopt.model.distributions import Floats
from bridgeopt.model.history import History
from bridgeopt.model.inventory import Inventory, Texts
from bridgeopt.model.money import format_money
from bridgeopt.model.work_done import WorkDone

UNRATED = -1
_LONGEST_MEMORY = 100  # years


@dataclass(frozen=True, eq=False)
class Records:
    """What a run is given of the past. `year` is the calendar year of year 0, where known."""

    history: History | None = None
    work: WorkDone = WorkDone()
    year: int | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        inventory: Inventory,
        history: History | None,
        work: WorkDone | None,
        start_year: int | None,
    ) -> "Records":
        require(isinstance(inventory, Inventory), "give an Inventory; read_inventory reads a file")
        require(isinstance(history, History | None), "give a History; read_history reads files")
        require(isinstance(work, WorkDone | None), "give a WorkDone; read_work_done reads a file")
        work, year, warnings = work or WorkDone(), start_year or inventory.source.year, []
        if history is not None and not inventory.rated:
            history = None
            warnings.append("The history is not used: it holds ratings, and the inventory β.")
        dated = np.r_[work.year[work.year >= FIRST_CALENDAR_YEAR], history.year if history else []]
        if year is None and dated.size:
            year = int(dated.max()) + 1
            warnings.append(
                f"The inventory gives no year, so it is taken to be of {year}, the year after the "
                "last record. Set plan.start_year if it is not."
            )
        return cls(history, work, year, tuple(warnings))

    def years_from_now(self, years: Integers) -> Integers:
        return np.where(years >= FIRST_CALENDAR_YEAR, years - (self.year or 0), years)

    def ratings(self, inventory: Inventory) -> NDArray[np.int8]:
        """(decks, years): today's rating, then each earlier year's, or UNRATED."""
        history = self.history
        assert history is not None and self.year is not None
        is_first = (history.id[1:] != history.id[:-1]) | (history.state[1:] != history.state[:-1])
        first = np.r_[0, np.flatnonzero(is_first) + 1][: len(history)]
        found = match_decks(inventory, history.id[first], history.state[first])
        require(
            (found >= 0).any(),
            f"none of the history's {len(first):,} decks is in the inventory: their ids differ",
        )
        deck = np.repeat(found, np.diff(first, append=len(history)))
        ago = (inventory.source.year or self.year) - history.year
        is_used = (deck >= 0) & (ago > 0) & (ago <= _LONGEST_MEMORY)
        ratings = np.full((len(inventory), ago[is_used].max(initial=0) + 2), UNRATED, np.int8)
        ratings[deck[is_used], ago[is_used]] = history.rating[is_used]
        ratings[:, 0] = inventory.rating
        return ratings


@dataclass(frozen=True, eq=False)
class PastWork:
    """The past projects of the planned decks. `instalment` is due for `years_owed` more years."""

    deck: Integers
    years_ago: Integers
    action: Integers
    instalment: Floats
    years_owed: Integers


def past_work(
    records: Records, inventory: Inventory, action_names: tuple[str, ...], notes: list[str]
) -> PastWork:
    work = records.work
    deck, years_ago = (
        match_decks(inventory, work.id, work.state),
        -records.years_from_now(work.year),
    )
    rows, actions, seen = np.flatnonzero(deck >= 0), [], set()
    for row in rows:
        try:
            require(
                years_ago[row] > 0,
                f"year {work.year[row]} is not before the plan's first, {records.year or 0}. A "
                "run's work_done.csv is for the next year's; give coming work as commitments, or "
                "set plan.start_year",
            )
            actions.append(action_number(work.action[row], action_names))
            require((deck[row], years_ago[row]) not in seen, "the deck has work twice in that year")
            seen.add((deck[row], years_ago[row]))
        except InputError as error:
            where = work.where[row] or f"the work done on '{work.id[row]}'"
            raise InputError(f"{where}: {error}") from error
    instalment = np.nan_to_num(work.cost) / work.payment_years
    years_owed = np.clip(work.payment_years - years_ago, 0, work.payment_years)
    if len(rows) < len(work):
        owed = (instalment * years_owed)[deck < 0].sum()
        notes.append(
            f"{len(work) - len(rows):,} of {len(work):,} records of past work are of decks that "
            "are not planned here"
            + (f"; the {format_money(owed)} still owed on them is not counted." if owed else ".")
        )
    numbers = np.array(actions, np.int64)
    return PastWork(deck[rows], years_ago[rows], numbers, instalment[rows], years_owed[rows])


def match_decks(inventory: Inventory, ids: Texts, states: Texts) -> Integers:
    """Each record's deck, or -1. A state counts where both sides give one."""
    if not len(ids):
        return np.zeros(0, np.int64)
    own = list(zip((state.lstrip("0") for state in inventory.state), inventory.id, strict=True))
    exact = {key: deck for deck, key in enumerate(own)}
    uses = Counter(inventory.id.tolist())
    exact |= {("", name): deck for deck, (_, name) in enumerate(own) if uses[name] == 1}
    stateless = {name: deck for deck, (state, name) in enumerate(own) if not state}
    keys = zip((state.lstrip("0") for state in states), ids, strict=True)
    return np.array([exact.get(key, stateless.get(key[1], -1)) for key in keys], np.int64)


def action_number(text: str, names: tuple[str, ...]) -> int:
    numbers = {str(number): number for number in range(1, len(names))}
    numbers |= {"replace": len(names) - 1}
    numbers |= {name.lower(): number for number, name in enumerate(names) if number}
    if text.strip().lower() not in numbers:
        raise InputError(f"unknown action '{text}'. {suggestion(text, names[1:])}")
    return numbers[text.strip().lower()]
