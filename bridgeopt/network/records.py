"""An agency's records of earlier years, matched to the decks of this year's inventory."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bridgeopt._arrays import Integers
from bridgeopt.budgeting.commitments import RELATIVE_BELOW, split_at, year_after
from bridgeopt.budgeting.problem import Work
from bridgeopt.errors import InputError, require, suggestion
from bridgeopt.model.commitment import Commitment
from bridgeopt.model.history import History
from bridgeopt.model.inventory import Inventory
from bridgeopt.model.matching import match_ids
from bridgeopt.model.money import format_money
from bridgeopt.model.work_done import WorkDone

UNRATED = -1
_LONGEST_MEMORY = 100  # years
_INSPECTION_YEARS = 2


@dataclass(frozen=True, eq=False)
class Records:
    """What a run is given of the past. `year` is the calendar year of year 0, where known.

    `commitments` are those still to come; the past ones of an earlier work plan count as `work`.
    """

    history: History | None = None
    work: WorkDone = WorkDone()
    year: int | None = None
    commitments: Sequence[Commitment] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        inventory: Inventory,
        history: History | None,
        work: WorkDone | None,
        start_year: int | None,
        commitments: Sequence[Commitment] = (),
    ) -> "Records":
        require(isinstance(inventory, Inventory), "give an Inventory; read_inventory reads a file")
        require(isinstance(history, History | None), "give a History; read_history reads files")
        require(isinstance(work, WorkDone | None), "give a WorkDone; read_work_done reads a file")
        work, year, warnings = work or WorkDone(), start_year or inventory.source.year, []
        if history is not None and not inventory.rated:
            history = None
            warnings.append("The history is not used: it holds ratings, and the inventory β.")
        after = max(year_after(commitments, work) or 0, history.year.max() + 1 if history else 0)
        if year is not None and start_year is None:
            year = max(year, year_after((), work) or 0)
        elif year is None and after:
            year = int(after)
            warnings.append(
                f"The inventory gives no year, so it is taken to be of {year}, the year after the "
                "last record. Set plan.start_year if it is not."
            )
        if year is not None:
            commitments, work = split_at(year, commitments, work)
        return cls(history, work, year, commitments, tuple(warnings))

    def years_from_now(self, years: Integers) -> Integers:
        return np.where(years >= RELATIVE_BELOW, years - (self.year or 0), years)

    def unseen_years(self, inventory: Inventory) -> int:
        """Work that is this recent may be newer than the inventory's inspections."""
        return _INSPECTION_YEARS + max((self.year or 0) - (inventory.source.year or 9999), 0)

    def ratings(self, inventory: Inventory) -> NDArray[np.int8]:
        """(decks, years): today's rating, then each earlier year's, or UNRATED."""
        history = self.history
        assert history is not None and self.year is not None
        is_first = (history.id[1:] != history.id[:-1]) | (history.state[1:] != history.state[:-1])
        first = np.r_[0, np.flatnonzero(is_first) + 1][: len(history)]
        found = match_ids(inventory.id, inventory.state, history.id[first], history.state[first])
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


def past_work(
    records: Records, inventory: Inventory, action_names: tuple[str, ...], notes: list[str]
) -> Work:
    """The past projects of the planned decks, with years that count from now."""
    work = records.work
    deck, years_ago = (
        match_ids(inventory.id, inventory.state, work.id, work.state),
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
    cost, span = np.nan_to_num(work.cost), work.payment_years
    if len(rows) < len(work):
        owed = (cost * np.clip(1 - years_ago / span, 0, 1))[deck < 0].sum()
        notes.append(
            f"{len(work) - len(rows):,} of {len(work):,} records of past work are of decks that "
            "are not planned here"
            + (f"; the {format_money(owed)} still owed on them is not counted." if owed else ".")
        )
    action, zeros = np.array(actions, np.int64) - 1, 0 * rows
    return Work(deck[rows], -years_ago[rows], action, cost[rows], span[rows], zeros, zeros)


def action_number(text: str, names: tuple[str, ...]) -> int:
    numbers = {str(number): number for number in range(1, len(names))}
    numbers |= {"replace": len(names) - 1}
    numbers |= {name.lower(): number for number, name in enumerate(names) if number}
    if text.strip().lower() not in numbers:
        raise InputError(f"unknown action '{text}'. {suggestion(text, names[1:])}")
    return numbers[text.strip().lower()]
