"""What past work says of each structure today: its last treatment, and what the ratings lack.

Work counts as done until an inspection dated after its finish says otherwise.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bridgeopt.common.money import format_money
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.projects.payments import building_years, total
from bridgeopt.model.projects.project import Ban, Project
from bridgeopt.model.projects.reconciling import named
from bridgeopt.model.projects.rows import RowReader, some
from bridgeopt.model.structure.components import COMPONENTS
from bridgeopt.model.structure.treatments import LOWEST, Treatment
from bridgeopt.structures.network.arranging import Today

_INSPECTION_YEARS = 2  # the usual interval, so an undated rating may be this old
_RATINGS = re.compile("-".join(["([0-9N])"] * len(COMPONENTS)))


def write_ratings(ratings: np.ndarray) -> str:
    """In a form that no spreadsheet takes for a date or a number."""
    return "-".join(str(rating) if rating >= 0 else "N" for rating in ratings)


@dataclass(eq=False)
class PastWork:
    """`holds` keep new work off structures whose recent work we cannot tell the effect of."""

    today: Today
    holds: list[Ban] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def apply_past_work(
    structures: Structures,
    treatments: Sequence[Treatment],
    past: Sequence[Project],
    reader: RowReader,
    firm_years: int,
) -> PastWork:
    """`past` is in order of year."""
    start, ratings = reader.start_year, structures.ratings.copy()
    last, since = np.full(len(ratings), -1), np.zeros(len(ratings), np.int64)
    unseen, lifted, doubted = [], [], []
    file_year = min(structures.source.year or start, start)
    for one in sorted(past, key=lambda one: (one.year, np.nan_to_num(one.cost))):
        if one.asset < 0 or one.treatment < 0:
            continue
        last[one.asset], since[one.asset] = one.treatment, start - one.year
        treatment, inspected = treatments[one.treatment], structures.inspection_year[one.asset]
        is_dated = not math.isnan(inspected)
        seen_in = int(inspected) if is_dated else file_year
        finish = one.year + treatment.build_years
        last_paid = building_years(one.payments)[-1]
        if seen_in >= max(finish + _INSPECTION_YEARS, last_paid + 1):
            continue
        found = _RatingCheck(treatment, structures.ratings[one.asset], one.ratings_before)
        if seen_in < finish:
            is_unseen, lifts = True, not found.shows_work or (is_dated and seen_in < one.year)
        else:
            is_building = seen_in <= last_paid and found.lacks_renewal
            is_unseen = lifts = is_building or (not is_dated and found.is_unchanged)
        if is_unseen:
            unseen.append((one.asset, one.treatment))
        after = _lifted(treatment, ratings[one.asset])
        if lifts and (after != ratings[one.asset]).any():
            ratings[one.asset] = after
            lifted.append(one)
        elif is_dated and not is_unseen and found.denies_work:
            doubted.append(one)
    result = PastWork(Today(ratings, last, since, np.array(unseen, np.int64).reshape(-1, 2)))
    _name_strays(result, structures, treatments, past, reader, firm_years)
    if doubted:
        result.warnings.append(
            f"An inspection after its finish does not show this work: {named(doubted)}. Each "
            "structure is planned from that inspection, and may be funded again. If the work is "
            "late, correct its year in the work done; or forbid new work."
        )
    if lifted:
        result.warnings.append(
            f"The inspections do not show this work yet: {named(lifted)}. It counts as done, so "
            "each structure is planned from the ratings that its work gives."
        )
    return result


def _lifted(treatment: Treatment, ratings: np.ndarray) -> np.ndarray:
    pairs = zip(COMPONENTS, ratings.tolist(), strict=True)
    return np.array(
        [treatment.lifted(name, rating) if rating >= 0 else rating for name, rating in pairs]
    )


class _RatingCheck:
    """What an inventory's ratings say of one project, beside those before it if they are known."""

    def __init__(self, treatment: Treatment, ratings: np.ndarray, before_text: str) -> None:
        now = {n: int(rating) for n, rating in zip(COMPONENTS, ratings, strict=True) if rating >= 0}
        renewed = [name for name in treatment.sets if name in now]
        # New work may be rated one short of what the model gives it.
        self.lacks_renewal = any(now[name] < treatment.sets[name] - 1 for name in renewed)
        if written := _RATINGS.fullmatch(before_text):
            before = np.array([-1 if rating == "N" else int(rating) for rating in written.groups()])
            is_treated = _lifted(treatment, before) > before
            self.shows_work = not is_treated.any() or bool((ratings > before)[is_treated].any())
            self.denies_work = not self.shows_work
            self.is_unchanged = not self.shows_work and bool((ratings == before).all())
        else:
            now[LOWEST] = min(now.values())
            ranges = ((now[name], *ends) for name, ends in treatment.when.items() if name in now)
            is_due_again = all(low <= rating <= high for rating, low, high in ranges)
            is_raised = any(name in now for name in treatment.raises)
            self.shows_work = not (self.lacks_renewal or (is_raised and is_due_again))
            self.denies_work, self.is_unchanged = self.lacks_renewal, not self.shows_work
        self.lacks_renewal &= not self.shows_work


def _name_strays(
    result: PastWork,
    structures: Structures,
    treatments: Sequence[Treatment],
    past: Sequence[Project],
    reader: RowReader,
    firm_years: int,
) -> None:
    """Work done whose id or action matches nothing."""
    start, matcher, actions = reader.start_year, reader.matcher, reader.actions
    strays = [one for one in past if one.asset < 0]
    for is_left_out, whose, money in (
        (False, "ids that the inventory lacks", "is paid from this budget all the same"),
        (True, "structures that this run leaves out", "is not paid from this budget"),
    ):
        projects = [one for one in strays if matcher.is_left_out(one.id) == is_left_out]
        owed = sum(total(one.owed_from(start)) for one in projects)
        if projects:
            result.warnings.append(
                f"The work done names {whose}: {some(repr(one.id) for one in projects)}."
                + f" The {format_money(owed)} still owed on them {money}." * (owed > 0)
            )
    unknown = [one for one in past if one.asset >= 0 and one.treatment < 0 and one.is_work]
    if not unknown:
        return
    lifting = {one.name: one.build_years for one in treatments if one.sets or one.raises}
    words = {one.action for one in unknown}
    alike = {word: [lifting[n] for n in actions.alike(word) if n in lifting] for word in words}
    held = []
    for one in (one for one in unknown if alike[one.action]):
        undated = (structures.source.year or start) - _INSPECTION_YEARS
        inspected = np.nan_to_num(structures.inspection_year[one.asset], nan=undated)
        if inspected < one.year + max(alike[one.action]):
            held.append(one)
            result.holds.append(Ban(one.asset, (), range(start, start + firm_years), one.where))
    first = (held or unknown)[0]
    result.warnings.append(
        "Some actions of the work done name no treatment, so they change no rating: "
        f"{some(repr(one.action) for one in unknown)}. {first.place}: "
        f"{actions.why_not(first.action)}."
        + f" Until then, no work is named for {some(one.id for one in held)}."
        * bool(held)
    )
