"""What the programs of a network's parts say together, as one table and in words."""

import re
from collections import Counter

import numpy as np
import polars as pl

from bridgeopt.common.money import format_money
from bridgeopt.model.states import ABBREVIATIONS, state_code
from bridgeopt.reports.shared_tables import cents, six_places
from bridgeopt.reports.tables import as_frame
from bridgeopt.reports.wording import counted, gap_sentence, listed, trend, yearly_money
from bridgeopt.structures.parts_results import PartsResults
from bridgeopt.structures.report import sureness as program_sureness
from bridgeopt.structures.report.findings import Answer, ten_years_money
from bridgeopt.structures.report.management_tables import tenth_year
from bridgeopt.structures.report.work import is_voted
from bridgeopt.structures.results import ProgramResults
from bridgeopt.structures.shares import SHARES

_POSTAL = {state_code(letters): letters.upper() for letters in ABBREVIATIONS}
_NAME_LETTERS, _LISTED_PARTS = 40, 8


def first_program(parts: PartsResults) -> ProgramResults:
    """All parts have its years."""
    return next(iter(parts.programs.values()))


def labels(parts: PartsResults) -> list[str]:
    is_state = parts.by.strip().lower() == "state"
    return [(_POSTAL.get(name, name) if is_state else name) or "unknown" for name in parts.programs]


def folder_start(by: str) -> str:
    """It keeps a part's folder from taking a name that Windows reserves, such as `NUL`."""
    return f"{_safe(by.lower())}-"


def folders(parts: PartsResults) -> list[str]:
    """Names that any file system takes, and that differ even where it ignores case."""
    names: dict[str, str] = {}
    for label in labels(parts):
        stem = name = folder_start(parts.by) + _safe(label)
        repeat = 1
        while name.lower() in names:
            repeat += 1
            name = f"{stem}-{repeat}"
        names[name.lower()] = name
    return list(names.values())


def _safe(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", text)[:_NAME_LETTERS].strip("_") or "part"


def parts_table(parts: PartsResults) -> pl.DataFrame:
    """parts.csv."""
    programs, year = list(parts.programs.values()), tenth_year(first_program(parts).scenario)
    now = [is_voted(one, one.projects) & (one.projects.year == 0) for one in programs]
    columns = {
        "part": list(parts.programs),
        "folder": folders(parts),
        "structures": [len(one.structures) for one in programs],
        "area_m2": six_places([one.structures.area_m2.sum() for one in programs]),
        "yearly_budget": cents([one.yearly_budget for one in programs]),
        "mean_budget": cents([ten_years_money(one.scenario).mean() for one in programs]),
        "projects": [int(rows.sum()) for rows in now],
        "spending": cents([one.outlook.spending[0, 0] for one in programs]),
        "forecast_year": [one.start_year + year for one in programs],
    }
    for name in SHARES:
        shares = six_places([getattr(one.outlook, name)[0, [0, year]] for one in programs])
        columns |= {f"{name}_share": shares[:, 0], f"forecast_{name}_share": shares[:, 1]}
    return as_frame(
        columns
        | {
            "targets": [len(one.targets) for one in programs],
            "targets_met": [sum(bool(aim.met) for aim in one.targets) for one in programs],
            "objective": cents([one.objective for one in programs]),
            "gap": six_places([one.gap for one in programs]),
        }
    )


def for_readers(parts: PartsResults, table: pl.DataFrame) -> pl.DataFrame:
    met = pl.format("{} of {}", "targets_met", "targets").alias("targets_met")
    return table.select(
        pl.Series("part", labels(parts)),
        *("structures", "area_m2", "yearly_budget", "mean_budget", "projects"),
        *("good_share", "forecast_good_share", "poor_share", "forecast_poor_share"),
        *[met] * bool(table["targets"].sum()),
    ).rename({"good_share": "good_today", "poor_share": "poor_today"})


def headline(parts: PartsResults) -> str:
    budget = np.sum([ten_years_money(one.scenario) for one in parts.programs.values()], axis=0)
    first = first_program(parts)
    year = tenth_year(first.scenario)
    poor, good = (parts.shares(name)[[0, year]] for name in ("poor", "good"))
    return trend(yearly_money(budget), poor, good, f"in {first.start_year + year}")


def answers(parts: PartsResults, table: pl.DataFrame) -> list[Answer]:
    count, year = counted(len(table), "part"), first_program(parts).start_year
    projects, budget = (
        counted(int(table["projects"].sum()), "project"),
        table["yearly_budget"].sum(),
    )
    is_given = all(one.budget_basis == "given" for one in parts.programs.values())
    if parts.is_split:
        sharing = (
            "One budget, split",
            "Each part gets what the best joint plan found spends on it.",
        )
    elif is_given:
        sharing = ("Own budgets", "Each part was given its own.")
    else:
        sharing = ("What each needs", "Each part gets the least found that meets its targets.")
    return [
        Answer(f"What do we do in {year}?", projects, [f"They are in {count}, by {parts.by}."]),
        Answer(
            "What does it cost?",
            f"{format_money(float(table['spending'].sum()))} this year",
            [f"The budgets come to {format_money(float(budget))}."],
        ),
        _targets(parts, table),
        Answer("How is the money shared?", sharing[0], [sharing[1]]),
    ]


def _targets(parts: PartsResults, table: pl.DataFrame) -> Answer:
    question, aiming = "Are the targets met?", int((table["targets"] > 0).sum())
    if not aiming:
        return Answer(question, "None set", [])
    is_missed = table["targets_met"] < table["targets"]
    missed = [label for label, misses in zip(labels(parts), is_missed, strict=True) if misses]
    if not missed:
        return Answer(question, "Yes", [f"In {counted(aiming, 'part')}."], "yes")
    verdict = f"In {aiming - len(missed)} of {counted(aiming, 'part')}"
    return Answer(question, verdict, [f"Missed in {_some(missed)}."], "no")


def _some(names: list[str]) -> str:
    more = len(names) - _LISTED_PARTS
    return listed([*names[:_LISTED_PARTS], f"{more} more"] if more > 1 else names)


def warnings(parts: PartsResults) -> list[str]:
    """Those of every part, and which parts have others."""
    programs = parts.programs.values()
    counts = Counter(text for one in programs for text in one.warnings)
    common = [text for text, count in counts.items() if count >= len(programs)]
    others = [
        label
        for label, one in zip(labels(parts), programs, strict=True)
        if set(one.warnings) - set(common)
    ]
    return common + [f"For further warnings, open these parts: {_some(others)}."] * bool(others)


def alarms(parts: PartsResults) -> list[str]:
    programs = zip(labels(parts), parts.programs.values(), strict=True)
    failed = [label for label, one in programs if program_sureness.alarms(one)]
    return [f"These parts fail their own checks; open their reports: {_some(failed)}."] * bool(
        failed
    )


def sureness(parts: PartsResults) -> str:
    rivals = "split of the same money" if parts.is_split else "set of programs with the same money"
    firmness = sum(one.cost_of_firmness for one in parts.programs.values())
    share = firmness / parts.objective if parts.objective else 0
    sentences = [
        f"Spending and the cost of low condition come to {format_money(parts.objective)} in "
        "present value.",
        gap_sentence(parts.gap, rivals),
        *[f"That counts the cost of fixing projects years ahead, {share:.1%}."] * (share >= 0.0005),
        *program_sureness.summed_check(parts.programs.values()),
    ]
    return " ".join(sentences)
