"""The files that each command writes, and how to tell one of them from a user's of that name.

A file is known by its content. So a folder needs no manifest, and may be copied or come from an
earlier release.
"""

import re
import zipfile
from pathlib import Path

_EVERY_PLAN = ("summary.json", "report.html", "work_plan.csv", "work_done.csv", "yearly.csv")
_FORECASTS = tuple(
    f"forecast{part}.csv" for part in ("", "_deck", "_superstructure", "_substructure", "_culvert")
)
_SCHEDULE = ("policies.csv", "yearly.csv", "yearly.png")
OUTPUTS = {
    "plan": (
        *_EVERY_PLAN,
        *("plan.xlsx", "policies.npz", "bridges.csv", "skipped.csv"),
        *("frontier.csv", "frontier.png"),
    ),
    "program": (
        *_EVERY_PLAN,
        *("program.xlsx", "program.geojson", "structures.csv", "skipped.csv", "changes.csv"),
        *("needs.csv", "life_cycles.csv", "cyclical.csv", "payments.csv"),
        *("program.npz", "run.toml"),
    ),
    "parts": (
        *("summary.json", "report.html", "parts.csv", "skipped.csv"),
        *("work_plan.csv", "work_done.csv"),
    ),
    "inspect": ("summary.json", "skipped.csv", "repaired.csv"),
    "forecast": ("summary.json", "forecast.png", *_FORECASTS),
    "hindcast": ("summary.json", "hindcast.png", "hindcast.csv", "hindcast_structures.csv"),
    "facility": ("summary.json", "policy.npz", "yearly.csv", "costs.png"),
    "schedule": ("summary.json", *_SCHEDULE, *(f"deterministic_{name}" for name in _SCHEDULE)),
}

# Our table of each name has all the headings of one of these sets.
_HEADINGS = {
    "bridges.csv": ("id below_threshold simulated_cost",),
    "structures.csv": ("id area_m2 lowest", "id area_m2 condition", "id area_m2 action"),
    "work_plan.csv": ("id year action status payment_years total_cost reason",),
    "work_done.csv": ("id year action cost payment_years",),
    "yearly.csv": ("spending poor_share", "year simulated_cost", "year lower_combination_cost"),
    "frontier.csv": ("threshold probability_of_failure cost",),
    "parts.csv": ("part folder structures mean_budget",),
    "changes.csv": ("id calendar_year action change reason",),
    "needs.csv": ("id need yearly_cost likelihood consequence response",),
    "life_cycles.csv": ("id year calendar_year action probability total_cost",),
    "payments.csv": ("id project action calendar_year phase amount amount_yoe",),
    "cyclical.csv": ("year calendar_year district spending spending_yoe",),
    "skipped.csv": ("file line id reason detail",),
    "repaired.csv": ("file line id reason detail",),
    **dict.fromkeys(_FORECASTS, ("id years_ahead p0 p9",)),
    "hindcast.csv": ("year good poor good_low real_good",),
    "hindcast_structures.csv": ("id lowest_before lowest_after outcome",),
    "policies.csv": ("id scheduled_work within_failure_limit",),
}
_MEANT_TO_BE_EDITED = ("work_plan.csv", "work_done.csv")
_COPYING_SECONDS = 2
_SUMMARY_KEYS = re.compile(
    rb'(?m)^  "(format_version|records|decks|structures|culverts|deck_area_m2|skipped|shares|'
    rb"condition|notes|expected_cost|simulated_cost|standard_error|lower_bound|yearly_budget|"
    rb'objective|baselines|comparable|deterministic|years)":'
)
_SIGNATURE = re.compile(
    rb'Made by bridgeopt|name="generator" content="bridgeopt|\A#[^\n]* by bridgeopt'
    rb"|\Aid,[^\n]*,note\r?\n[^\n]*,synthetic[^\n,]*\n"
)
_HEAD_BYTES = 1 << 25


def is_own_file(path: Path) -> bool:
    """Whether this product wrote the file, as far as its content shows. An empty one counts."""
    head = _head(path)
    if not head:
        return head is not None
    if head.startswith(b"PK"):
        return _is_own_archive(path)
    if path.name == "summary.json":
        return len(set(_SUMMARY_KEYS.findall(head))) >= 3
    if _SIGNATURE.search(head) or b"Software\0Matplotlib" in head[:100]:
        return True
    summary = path.with_name("summary.json")
    marks = _HEADINGS.get(path.name.removeprefix("deterministic_"))
    if marks is None:
        is_unsigned = head.startswith(b"\x89PNG") or path.suffix == ".geojson"
        return is_unsigned and is_own_file(summary)
    headings = set(head.partition(b"\n")[0].decode(errors="replace").strip().split(","))
    if not any(headings.issuperset(mark.split()) for mark in marks):
        return False
    if path.name in _MEANT_TO_BE_EDITED:
        return (
            is_own_file(summary)
            and path.stat().st_mtime <= summary.stat().st_mtime + _COPYING_SECONDS
        )
    return path.name != "structures.csv" or is_own_file(summary)


def has_same_headings(path: Path, new: Path) -> bool:
    """For a table with no marks of its own: whether it starts as the one that is to replace it."""
    if path.suffix != ".csv" or path.name in _HEADINGS:
        return False
    old_line, new_line = ((_head(file) or b"").partition(b"\n")[0] for file in (path, new))
    return old_line == new_line


def _head(path: Path) -> bytes | None:
    try:
        if path.is_file():  # reading a pipe or a device might never end
            with path.open("rb") as file:
                return file.read(_HEAD_BYTES)
    except OSError:
        pass
    return None


def _is_own_archive(path: Path) -> bool:
    """Our workbooks bear a fixed date, which a spreadsheet changes when it saves them."""
    try:
        with zipfile.ZipFile(path) as archive:
            if "header.npy" in archive.namelist():
                return True
            with archive.open("docProps/core.xml") as properties:
                return b">2000-01-01T00:00:00Z</dcterms:modified>" in properties.read(1 << 16)
    except Exception:  # zipfile has many ways to call an archive damaged, and then it is not ours
        return False
