"""Between the rows that people write and projects: ids, actions, years and dollars."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import cached_property, lru_cache
from typing import Any

from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import InputError, check_number, check_whole, require, suggestion
from bridgeopt.model.budget import LAST_CALENDAR_YEAR, RELATIVE_BELOW
from bridgeopt.model.inventory.matching import IdMatcher
from bridgeopt.model.projects.commitment import Commitment
from bridgeopt.model.projects.payments import (
    CONSTRUCTION,
    Payments,
    are_even,
    building_years,
    in_equal_parts,
    parse_payments,
    phase_of,
    write_payments,
)
from bridgeopt.model.projects.project import CANCELLED, DONE, STATUSES, Ban, Project, status_of
from bridgeopt.model.projects.work_done import WorkDone
from bridgeopt.model.selection import heading_key

MONEY_ONLY = "money only"
"""What the configuration maps a word to whose work changes no rating, such as a railing."""
_BETWEEN_IDS = re.compile(r"\s*(?:[,;&+/|\n]|\band\b)+\s*")
_SHOWN, _MOST_YEARS_OF_GROWTH = 5, 200


@dataclass(frozen=True)
class Actions:
    """The work that can be done, by number, and the words that name it.

    `mapped` are the agency's words from the configuration, `aliases` our own other names, and
    `work_types` each action's type, which a ban may name.
    """

    names: Sequence[str]
    mapped: Mapping[str, str] = field(default_factory=dict)
    aliases: Mapping[str, str] = field(default_factory=dict)
    work_types: Sequence[str] = ()

    @cached_property
    def _numbers(self) -> dict[str, int]:
        by_name = {_tidy(name): number for number, name in enumerate(self.names)}
        aliases = {_tidy(word): by_name.get(_tidy(name)) for word, name in self.aliases.items()}
        return {word: number for word, number in aliases.items() if number is not None} | by_name

    @cached_property
    def _meanings(self) -> dict[str, str]:
        return {_tidy(word): name for word, name in self.mapped.items()}

    def get(self, text: str) -> int:
        """-1 where it names no action. A name always means itself."""
        key = _tidy(text)
        if key in self._meanings and key not in map(_tidy, self.names):
            key = _tidy(self._meanings[key])
        return self._numbers.get(key, -1)

    def is_money_only(self, text: str) -> bool:
        meaning = _tidy(self._meanings.get(_tidy(text), text))
        is_phase = phase_of(meaning) not in (None, CONSTRUCTION)
        return self.get(text) < 0 and (meaning == MONEY_ONLY or is_phase)

    def nearest(self, text: str) -> list[str]:
        """A few names to offer in its place."""
        return (self.alike(text) or self._like(text, 0.55, lambda typed, words: typed & words))[:3]

    def alike(self, text: str) -> list[str]:
        """The names that it may well stand for, the likeliest first."""
        return self._like(text, 0.8, lambda typed, words: typed <= words)

    def _like(self, text: str, least: float, shares: Callable[[set, set], object]) -> list[str]:
        key = _tidy(text)[:200]
        likeness = {name: SequenceMatcher(None, key, _tidy(name)).ratio() for name in self.names}
        return [
            name
            for name in sorted(self.names, key=likeness.__getitem__, reverse=True)
            if likeness[name] > least or shares(set(key.split()), set(_tidy(name).split()))
        ]

    def why_not(self, text: str) -> str:
        if _tidy(text) in self._meanings:
            name = self._meanings[_tidy(text)]
            return f"[actions] maps '{text}' to the unknown action '{name}'. {self._advice(name)}"
        example = (self.nearest(text) or [MONEY_ONLY])[0]
        return (
            f"unknown action '{text}'. {self._advice(text)} Or say once what it means, under "
            f'[actions] in the configuration: "{text}" = "{example}"'
        )

    def _advice(self, text: str) -> str:
        nearest = " or ".join(f"'{name}'" for name in self.nearest(text))
        return f"Did you mean {nearest}?" if nearest else f"Choose from: {', '.join(self.names)}."


@lru_cache(maxsize=4096)
def _tidy(text: str) -> str:
    return " ".join(re.sub(r"[_-]", " ", str(text)).casefold().split())


def some(names: Iterable[str]) -> str:
    """The first few, for a note."""
    unique = list(dict.fromkeys(names))
    return ", ".join(unique[:_SHOWN]) + f" and {len(unique) - _SHOWN:,} more" * (
        len(unique) > _SHOWN
    )


def ids_in(matcher: IdMatcher, id: str, state: str) -> list[str]:
    """The id itself, or the several that a contract lists in one cell."""
    id = str(id).strip()
    parts = list(dict.fromkeys(filter(None, _BETWEEN_IDS.split(id))))
    if len(parts) < 2 or matcher.get(id, state) is not None or matcher.is_left_out(id):
        return [id]
    return parts if any(matcher.get(part, state) is not None for part in parts) else [id]


@dataclass(eq=False)
class RowReader:
    """Turns rows into projects for a run that starts in `start_year`, or in 0 with no calendar."""

    matcher: IdMatcher
    area_m2: Floats
    actions: Actions
    start_year: int
    inflation: float
    respelled: dict[str, str] = field(default_factory=dict)
    _as_written: dict[str, list[tuple[int, str]]] = field(default_factory=dict)
    _damaged_files: set[str] = field(default_factory=set)

    def projects(self, row: Commitment) -> list[Project]:
        """One for each structure that the row names."""
        status = status_of(row.status)
        require(status, f"unknown status '{row.status}'. {suggestion(row.status, STATUSES)}")
        payments = self._payments(row)
        if self.actions.is_money_only(row.action):
            phase = phase_of(row.action) or "other"
            payments = tuple(one._replace(phase=phase) for one in payments)
        years, treatment = building_years(payments), self.actions.get(row.action)
        is_one_sum = len(years) == 1 and all(one.phase == CONSTRUCTION for one in payments)
        assets = self.assets(row)
        areas = [self.area_m2[asset] if asset >= 0 else 0.0 for _, asset in assets]
        shares = [area / sum(areas) if all(areas) else 1 / len(areas) for area in areas]
        return [
            Project(
                id=name,
                state=self.matcher.states[asset] if asset >= 0 else row.state,
                asset=asset,
                action=self.actions.names[treatment] if treatment >= 0 else str(row.action),
                treatment=treatment,
                year=years[0] if years else payments[0].year,
                payments=tuple(one._replace(amount=one.amount * share) for one in payments),
                status=str(status),
                number=row.project or (row.id if assets[1:] else ""),
                where=row.where,
                is_carried=row.is_carried,
                is_locked=row.is_locked,
                is_by_calendar=(row.year or 0) >= RELATIVE_BELOW,
                has_terms=row.payment_years is not None or not is_one_sum,
                erosion=self.inflation * row.in_year_of_expenditure,
                ratings_before=row.ratings_before,
            )
            for (name, asset), share in zip(assets, shares, strict=True)
        ]

    def done(self, work: WorkDone) -> list[Project]:
        projects = []
        columns = {name: values.tolist() for name, values in work.columns().items()}
        for values in zip(*columns.values(), strict=True):
            fields = dict(zip(columns, values, strict=True))
            cost = fields.pop("cost")
            row = Commitment(
                **fields,
                cost=None if math.isnan(cost) else cost,
                status=DONE,
                dollar_year=self.calendar_year(fields["year"]),
            )
            try:
                projects += self.projects(row)
            except InputError as error:
                raise located(error, row) from error
        return projects

    def bans(self, row: Commitment) -> list[Ban]:
        treatments: tuple[int, ...] = ()
        if heading_key(row.action) not in ("", "all", "any", "allwork", "anywork"):
            number, types = self.actions.get(row.action), self.actions.work_types
            of_type = tuple(at for at, name in enumerate(types) if name == _tidy(row.action))
            treatments = (number,) if number >= 0 else of_type
            if not treatments:
                raise InputError(self.actions.why_not(row.action))
        first = self.start_year if row.year is None else self.calendar_year(row.year)
        last = LAST_CALENDAR_YEAR if row.year is None else first
        if row.last_year is not None:
            last = self.calendar_year(row.last_year)
            require(row.year is None or first <= last, f"the ban ends in {last}, before {first}")
        assets = self.assets(row)
        for name, asset in assets:
            if asset < 0 and not self.matcher.is_left_out(name):
                raise InputError(self.matcher.why_not(name, row.state))
        years = range(first, last + 1)
        return [Ban(asset, treatments, years, row.where) for _, asset in assets if asset >= 0]

    def assets(self, row: Commitment) -> list[tuple[str, int]]:
        """Each id as the inventory spells it, and its row there or -1."""
        found, file = [], row.where.rpartition(", ")[0]
        for name in ids_in(self.matcher, row.id, row.state):
            asset = self.matcher.get(name, row.state)
            spelled = name if asset is None else self.matcher.ids[asset]
            if spelled != name:
                self.respelled[name] = spelled
                self._damaged_files.add(file)
            elif asset is not None:
                self._as_written.setdefault(file, []).append((asset, row.where))
            found.append((spelled, -1 if asset is None else asset))
        return found

    def refuse_namesakes(self) -> None:
        """In a file that has lost zeros, even an id that matches may be another's."""
        for file in sorted(self._damaged_files):
            for asset, where in self._as_written.get(file, ()):
                if other := self.matcher.namesake(asset):
                    spelled = self.matcher.ids[asset]
                    raise InputError(
                        f"{where or 'a project'}: this file has lost leading zeros, so '{spelled}' "
                        f"could be '{spelled}' or '{other}'. Write its ids in full, in a column "
                        "formatted as text"
                    )

    def calendar_year(self, year: int) -> int:
        check_whole("year", year, -RELATIVE_BELOW, 9999)
        if year < RELATIVE_BELOW:
            return year + self.start_year
        require(self.start_year, f"{year} is a calendar year: set plan.start_year, or count from 0")
        return year

    def _payments(self, row: Commitment) -> Payments:
        if row.payments:
            written = parse_payments(row.payments)
        else:
            is_needed = status_of(row.status) != CANCELLED
            require(row.year is not None or not is_needed, "a project needs a year")
            if row.cost is not None:
                check_number("cost", row.cost, 0)
            if row.payment_years is not None:
                check_whole("payment_years", row.payment_years, 1, 1000)
            cost = math.nan if row.cost is None else row.cost
            written = in_equal_parts(row.year or 0, cost, row.payment_years or 1, row.fund.strip())
        payments = []
        for one in written:
            year = self.calendar_year(one.year)
            dated = year if row.in_year_of_expenditure else row.dollar_year
            since = 0 if dated is None else self.start_year - dated
            growth = (1 + self.inflation) ** since if abs(since) < _MOST_YEARS_OF_GROWTH else 1
            payments.append(one._replace(year=year, amount=one.amount * growth))
        return tuple(payments)


def located(error: InputError, row: Commitment) -> InputError:
    return InputError(f"{row.where or f'the project on {row.id!r}'}: {error}")


def as_work_done(projects: Sequence[Project], start_year: int, inflation: float) -> WorkDone:
    """Each in the dollars of the year that it started, which no later run changes."""
    rows = []
    for one in projects:
        growth = (1 + inflation) ** max(one.year - start_year, -_MOST_YEARS_OF_GROWTH)
        payments = tuple(
            payment._replace(amount=payment.amount * growth) for payment in one.payments
        )
        funds = {payment.fund for payment in payments}
        rows.append(
            {
                "id": one.id,
                "state": one.state,
                "year": one.year,
                "action": one.action,
                "cost": one.cost * growth,
                "fund": "" if len(funds) > 1 else funds.pop(),
                "payment_years": one.payment_years,
                "where": one.where,
                "project": one.number,
                "payments": "" if is_plain(one) else write_payments(payments),
                "ratings_before": one.ratings_before,
            }
        )
    columns: dict[str, Any] = {name: [row[name] for row in rows] for name in (rows or [{}])[0]}
    return WorkDone(**columns, is_complete=True)


def is_plain(project: Project) -> bool:
    """Whether its row needs no `payments`."""
    as_built = tuple(one._replace(phase=CONSTRUCTION) for one in project.payments)
    return are_even(project.payments if project.is_work else as_built)


def shifted(project: Project, year: int) -> Payments:
    """Its payments, with those for construction moved so that it starts in `year`."""
    later = year - project.year
    return tuple(
        one._replace(year=one.year + later * (one.phase == CONSTRUCTION))
        for one in project.payments
    )
