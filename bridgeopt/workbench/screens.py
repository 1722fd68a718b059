"""The workbench's pages. They are built on the report's frame, and a program's is the report."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import jinja2
import numpy as np

from bridgeopt.common.money import format_money
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.plan_options import PLANNED_YEARS
from bridgeopt.model.selection import describe_selection
from bridgeopt.model.structure.treatments import WORK_TYPES, replacement_cost_ft2
from bridgeopt.reports.charts import CONDITION_COLORS, INK, Chart, Series, banded_line
from bridgeopt.reports.page.document import environment
from bridgeopt.reports.shared_tables import RecordNotes
from bridgeopt.reports.style import GREY
from bridgeopt.reports.units import US
from bridgeopt.reports.wording import counted, format_share
from bridgeopt.structures.folder import comparison as comparison_text
from bridgeopt.structures.folder.comparing import compare
from bridgeopt.structures.folder.loading import read_summary
from bridgeopt.structures.report import money
from bridgeopt.structures.report.findings import subject, units_of
from bridgeopt.structures.report.page import PAGES, report_values
from bridgeopt.structures.report.tables import program_tables
from bridgeopt.workbench.bench import Bench, Draft
from bridgeopt.workbench.choices import FundRow, MinimumRow, TargetRow, listed_treatments
from bridgeopt.workbench.folder import SETTINGS_SUFFIXES, TABLE_SUFFIXES
from bridgeopt.workbench.guard import MAX_UPLOAD_BYTES

if TYPE_CHECKING:
    from bridgeopt.structures.fitting.hindcast import Hindcast

DOWNLOADS = {"program.xlsx": "Workbook", "report.html": "Report", "work_plan.csv": "Work plan"}
_PICKED_COLUMNS = ("state", "owner", "district", "county")
_MOST_SELECTIONS = 60  # values of one column that a fund, target or minimum is offered

Options = list[tuple[str, str]]


class Screens:
    def __init__(self, bench: Bench, token: str) -> None:
        self._bench, self._folder, self._token = bench, bench.folder, token

    def start(self) -> str:
        return self._page(
            "start",
            "Bridge workbench",
            str(self._folder.root),
            inventories=self._folder.files(TABLE_SUFFIXES),
            settings_files=self._folder.files(SETTINGS_SUFFIXES),
            scenarios={name: self._in_brief(name) for name in self._folder.scenarios()},
        )

    def settings(self, draft: Draft) -> str:
        recipe = draft.own_recipe
        choices, whole = recipe.choices, self._bench.structures(recipe, {})
        rows: list[Any] = [*choices.funds, *choices.targets, *choices.minimums]
        treatments = listed_treatments(self._bench.base_config(recipe))
        work_types = (getattr(row, "work_types", ()) for row in rows)
        return self._page(
            "settings",
            "Settings",
            subject(whole, choices.shown_units),
            draft=draft,
            choices=choices,
            source=whole.source,
            condition=whole.condition(),
            notes=RecordNotes.of(whole.source),
            columns={c: n for c in _PICKED_COLUMNS if len(n := _counts(whole, c)) > 1},
            selections=_selections(whole, (row.selection for row in rows)),
            work_types=_work_types(work_types),
            treatments=treatments,
            usual_replacement=replacement_cost_ft2(treatments),
            costs={row.name: row for row in choices.costs},
            blank={"funds": FundRow(), "targets": TargetRow(), "minimums": MinimumRow()},
            earlier=[n for n in self._folder.files(TABLE_SUFFIXES) if n != recipe.inventory],
            ft2_per_m2=US.per_m2,
        )

    def result(self, draft: Draft) -> str:
        """What a draft has to show: a hindcast, a program, or only its settings."""
        if draft.fit and draft.hindcast:
            recipe = draft.own_recipe
            return self._page(
                "hindcast",
                "Your own rates",
                f"From {recipe.history} to {recipe.inventory}",
                draft=draft,
                hindcast=draft.hindcast._view(),
                fit=draft.fit._view(),
                charts=[_hindcast_chart(draft.hindcast, name) for name in ("good", "poor")],
            )
        if (program := draft.program) is None:
            return self.settings(draft)
        units = units_of(program.structures, draft.recipe.choices.units if draft.recipe else None)
        values = report_values(program, program_tables(program), units)
        title = draft.name or "Draft program"
        others = [name for name in self._folder.scenarios() if name != draft.name]
        values |= {"title": title, "draft": draft, "others": others}
        values |= {"steering_cost": money.steering(program)}
        return self._page("result", **values)

    def comparison(self, first: str, second: str) -> str:
        folders = map(self._folder.scenario, (first, second))
        return self._page(
            "comparison",
            "Scenarios compared",
            f"From {first} to {second}",
            comparison=compare(*folders, names=(first, second)),
            scenarios=self._folder.scenarios(),
        )

    def error(self, message: str) -> str:
        return self._page("error", "Bridge workbench", "This page cannot be shown", message=message)

    def _in_brief(self, name: str) -> str:
        try:
            summary = read_summary(self._folder.scenario(name))
            tenth = [one for one in summary["outlook"] if one["year"] <= PLANNED_YEARS][-1]
            return (
                f"{counted(summary['structures'], 'structure')}, with "
                f"{format_money(summary['yearly_budget'])} in {summary['start_year']}. In "
                f"{tenth['calendar_year']}, {format_share(tenth['poor_share'])} is poor and "
                f"{format_share(tenth['good_share'])} good."
            )
        except (ValueError, LookupError, TypeError):  # one damaged folder must not hide the rest
            return "This folder holds no program that can be read."

    def _page(self, template: str, title: str, subject: str, **values: Any) -> str:
        def link(*parts: str) -> str:
            return f"/{'/'.join(quote(part, safe='') for part in parts)}?token={self._token}"

        shared: dict[str, Any] = {"tags": [], "explorer": None, "title": title, "subject": subject}
        shared |= {"link": link, "token": self._token, "compared": comparison_text}
        shared |= {"downloads": DOWNLOADS, "max_upload": MAX_UPLOAD_BYTES}
        page = _environment().get_template(f"workbench/{template}.html.j2").render(shared | values)
        return page.lstrip().encode(errors="replace").decode()  # a file's name may be no Unicode


@cache
def _environment() -> jinja2.Environment:
    report = environment(PAGES)
    pages = jinja2.PrefixLoader({"workbench": jinja2.PackageLoader(__package__, "pages")})
    assert report.loader is not None
    made = report.overlay(loader=jinja2.ChoiceLoader([pages, report.loader]))
    made.globals = report.globals | {"as_json": json.dumps}
    return made


def _hindcast_chart(hindcast: "Hindcast", measure: str) -> Chart:
    share = hindcast.share(measure)
    real = [share[0, 0], *[np.nan] * (hindcast.years - 1), hindcast.real(measure)]
    series = [
        banded_line("Forecast as usual", share, CONDITION_COLORS[measure]),
        Series("Nothing changes", np.full(len(real), real[0]), GREY, dashes=(5, 3)),
        Series("What happened", np.array(real), INK, "mark"),
    ]
    return Chart(f"{measure.title()} share of area", hindcast.calendar, series, "share")


def _counts(structures: Structures, column: str) -> dict[str, int]:
    counts = Counter(structures.column(column).tolist())
    return {v: counts[v] for v in sorted(counts, key=lambda v: (v.isdigit() * len(v), v)) if v}


def _selections(structures: Structures, given: Iterable[Mapping[str, Any]]) -> Options:
    """The usual groups of structures, and any other that a settings file names."""
    usual = {"{}": "all structures"}
    if structures.nhs.any():
        usual |= {'{"nhs": true}': "the NHS", '{"nhs": false}': "those off the NHS"}
    groups = [
        {column: value}
        for column in _PICKED_COLUMNS
        if 1 < len(values := _counts(structures, column)) <= _MOST_SELECTIONS
        for value in values
    ]
    for selection in (*groups, *given):
        usual.setdefault(json.dumps(selection), describe_selection(selection))
    return list(usual.items())


def _work_types(given: Iterable[tuple[str, ...]]) -> Options:
    lists = [(), *((one,) for one in WORK_TYPES), WORK_TYPES[:2], WORK_TYPES[2:], *given]
    return [
        (json.dumps(work_types), " or ".join(work_types) or "any work")
        for work_types in dict.fromkeys(lists)
    ]
