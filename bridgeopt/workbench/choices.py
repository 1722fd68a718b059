"""What the forms hold, as it was typed, and the configuration that this means."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict

from bridgeopt.common.errors import InputError, require
from bridgeopt.common.money import parse_money
from bridgeopt.model.budget import checked_budget, parse_year
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.structure.funding import Fund, Minimum, Target
from bridgeopt.model.structure.shipped import shipped_treatments
from bridgeopt.model.structure.treatments import Treatment, WorkType
from bridgeopt.reports.units import METRIC, US, Units


class FormError(Exception):
    """Messages by the names of the fields that they belong beside, such as `funds.0.budget`."""

    def __init__(self, by_field: dict[str, str]) -> None:
        super().__init__(by_field)
        self.by_field = by_field


class Checks:
    """Gathers the errors of a whole form, so that one visit mends them all."""

    def __init__(self) -> None:
        self._errors: dict[str, str] = {}

    @contextmanager
    def field(self, name: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._errors.setdefault(name, str(error))

    def value(self, name: str, read: Callable[..., Any], *given: Any) -> Any:
        """None where it is wrong."""
        with self.field(name):
            return read(*given)

    def finish(self) -> None:
        if self._errors:
            raise FormError(self._errors)


class Form(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True)


class FundRow(Form):
    name: str = ""
    budget: str = ""
    selection: dict[str, Any] = {}
    work_types: tuple[WorkType, ...] = ()


class TargetRow(Form):
    measure: Literal["poor", "good"] = "poor"
    percent: str = ""
    by_year: str = ""
    selection: dict[str, Any] = {}


class MinimumRow(Form):
    percent: str = ""
    selection: dict[str, Any] = {}
    work_types: tuple[WorkType, ...] = ()


class CostRow(Form):
    """A blank keeps the treatment's own cost."""

    name: str
    cost: str = ""
    fixed_cost: str = ""


class Choices(Form):
    """The settings form. Costs are for each unit of area in `units`."""

    where: dict[str, str] = {}
    agency: str = ""
    budget: str = ""
    units: Literal["us", "metric"] = "us"
    start_year: str = ""
    inflation: str = ""
    replacement_cost: str = ""
    funds: tuple[FundRow, ...] = ()
    targets: tuple[TargetRow, ...] = ()
    minimums: tuple[MinimumRow, ...] = ()
    costs: tuple[CostRow, ...] = ()

    @classmethod
    def of(cls, config: Config, units: Units) -> Self:
        """The form as a configuration fills it in."""
        per_ft2 = config.program.replacement_cost_ft2
        form = {
            "units": units.name,
            "agency": config.program.agency,
            "start_year": str(config.plan.start_year or ""),
            "inflation": _text(100 * config.program.inflation or None),
            "replacement_cost": _text(per_ft2 and per_ft2 * US.per_m2 / units.per_m2),
            "funds": [
                {"name": one.name, "budget": _budget_text(one.budget)} | _scope(one)
                for one in config.funds
            ],
            "targets": [
                {"measure": one.measure, "percent": _text(100 * one.share)}
                | {"by_year": str(one.by_year), "selection": one.for_}
                for one in config.targets
            ],
            "minimums": [{"percent": _text(100 * m.share)} | _scope(m) for m in config.minimums],
        }
        return cls.model_validate(form)

    @property
    def selection(self) -> dict[str, str]:
        return {column: value for column, value in self.where.items() if value}

    @property
    def shown_units(self) -> Units:
        return US if self.units == US.name else METRIC

    def settings(self, base: Config, structures: Structures) -> tuple[float | None, Config]:
        """The yearly budget, and `base` with the form's entries in place of its own."""
        checks, config = Checks(), base
        budget = checks.value("budget", self._budget)
        with checks.field("start_year"):
            year = parse_year(self.start_year) if self.start_year else None
            config = replace(config, plan=replace(config.plan, start_year=year))
        with checks.field("agency"):
            config = replace(config, programme=replace(config.program, agency=self.agency))
        with checks.field("inflation"):
            inflation = _fraction(self.inflation or "0", -20, 50)
            config = replace(config, programme=replace(config.program, inflation=inflation))
        with checks.field("replacement_cost"):
            per_ft2 = self._replacement_cost_ft2()
            options = replace(config.program, replacement_cost_ft2=per_ft2)
            config = replace(config, programme=options)
        for key, read in (("funds", _fund), ("targets", _target), ("minimums", _minimum)):
            entries = []
            for number, row in enumerate(getattr(self, key)):
                checks.value(f"{key}.{number}.selection", _check_matches, structures, row.selection)
                entries.append(read(row, f"{key}.{number}.", checks))
            with checks.field(key):
                config = replace(config, **{key: tuple(filter(None, entries))})  # type: ignore[arg-type]
        treatments = self._treatments(listed_treatments(base), checks)
        checks.finish()
        is_repriced = treatments != listed_treatments(base)
        return budget, replace(config, treatments=treatments) if is_repriced else config

    def _budget(self) -> float | None:
        require(not (self.budget and self.funds), "Each fund has its own budget: leave this empty.")
        return parse_money(self.budget) if self.budget else None

    def _replacement_cost_ft2(self) -> float | None:
        if not self.replacement_cost:
            return None
        return round(parse_money(self.replacement_cost) * self.shown_units.per_m2 / US.per_m2, 6)

    def _treatments(self, given: Sequence[Treatment], checks: Checks) -> tuple[Treatment, ...]:
        by_name = {treatment.name: treatment for treatment in given}
        for number, row in enumerate(self.costs):
            for key, factor in (("cost", self.shown_units.per_m2), ("fixed_cost", 1.0)):
                if text := getattr(row, key):
                    with checks.field(f"costs.{number}.{key}"):
                        require(row.name in by_name, f"No treatment is called {row.name}.")
                        dollars: dict[str, Any] = {key: round(parse_money(text) * factor, 6)}
                        by_name[row.name] = replace(by_name[row.name], **dollars)
        return tuple(by_name.values())


def listed_treatments(config: Config) -> tuple[Treatment, ...]:
    """As they are before the cost of a typical replacement scales them."""
    return config.treatments or shipped_treatments()


def _fund(row: FundRow, prefix: str, checks: Checks) -> Fund | None:
    checks.value(f"{prefix}name", require, row.name, "Give the fund a name.")
    budget = checks.value(f"{prefix}budget", _amounts, row.budget)
    if budget is None or not row.name:
        return None
    return checks.value(f"{prefix}budget", Fund, row.name, budget, row.selection, row.work_types)


def _target(row: TargetRow, prefix: str, checks: Checks) -> Target | None:
    share = checks.value(f"{prefix}percent", _fraction, row.percent)
    with checks.field(f"{prefix}by_year"):
        require(row.by_year, "Give a year, such as 2030.")
        limit: dict[str, Any] = {f"{row.measure}_share": share or 0.0}
        return Target(**limit, by_year=parse_year(row.by_year), for_=row.selection)
    return None


def _minimum(row: MinimumRow, prefix: str, checks: Checks) -> Minimum | None:
    share = checks.value(f"{prefix}percent", _fraction, row.percent)
    with checks.field(f"{prefix}work_types"):
        require(row.selection or row.work_types, "Pick some structures, or a type of work.")
        return Minimum(share or 0.0, row.selection, row.work_types)
    return None


def _check_matches(structures: Structures, selection: Mapping[str, Any]) -> None:
    is_any = structures.select(selection, strict=False).any()
    require(is_any, "None of the chosen structures is of this kind.")


def _fraction(percent: str, least: float = 0, most: float = 100) -> float:
    try:
        number = float(percent.removesuffix("%"))
    except ValueError:
        number = math.nan
    require(least <= number <= most, f"Give a percentage from {least} to {most}, such as 3.5.")
    return round(number / 100, 12)


def _amounts(text: str) -> Any:
    """`4M`, or `4M; 5M` from the first year on, or `2027: 4M; 2028: 5M`."""
    parts = [part.strip() for part in re.split(r";|,\s", text) if part.strip()]
    require(parts, "Give an amount, such as 4M.")
    if not any(":" in part for part in parts):
        amounts = list(map(parse_money, parts))
        return checked_budget(amounts if amounts[1:] else amounts[0])
    require(all(":" in part for part in parts), "Give each amount its year: 2027: 4M; 2028: 5M.")
    pairs = [part.split(":", 1) for part in parts]
    by_year = {parse_year(year): parse_money(amount.strip()) for year, amount in pairs}
    require(len(by_year) == len(pairs), "A year is given twice.")
    return checked_budget(by_year)


def _budget_text(budget: Any) -> str:
    if isinstance(budget, Mapping):
        return "; ".join(f"{year}: {_budget_text(amount)}" for year, amount in budget.items())
    if isinstance(budget, list | tuple):
        return "; ".join(map(_budget_text, budget))
    return budget if isinstance(budget, str) else _text(budget)


def _text(number: float | None) -> str:
    return "" if number is None else f"{number:.12g}"


def _scope(entry: Fund | Minimum) -> dict[str, Any]:
    return {"selection": entry.for_, "work_types": entry.work_types}
