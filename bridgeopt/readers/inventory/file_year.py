"""The year of a file that has no year column."""

import datetime
import re

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.model.states import ABBREVIATIONS

FIRST_INSPECTION_YEAR = 1960
_LEAST_SHARE = 0.01
_LONGEST_LAG_YEARS = 3
_WHOLE_DATE = re.compile(
    r"(?i)(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[ _-]\d\d?,?[ _-]\d{4}"
    r"|\d{4}[._-]\d\d[._-]\d\d|\d\d?[._-]\d\d?[._-]\d{4}"
)


def this_year() -> int:
    return datetime.date.today().year


def file_year(name: str, inspection_years: Floats, years_by_age: Floats) -> tuple[int, str] | None:
    """The year and its evidence: stated ages, else the name if inspections allow it, else those.

    A whole date in a name is the day of a download, so it is the last resort.
    """
    stated = years_by_age[
        (years_by_age >= FIRST_INSPECTION_YEAR) & (years_by_age <= this_year() + 1)
    ]
    if len(stated):
        return int(np.bincount(stated.astype(np.int64)).argmax()), "the bridges' ages"
    inspected = _latest_inspections(inspection_years)
    *folders, file = re.split(r"[/\\]", name)
    archives = [folder for folder in folders if folder.lower().endswith(".zip")]
    for part in (file, *reversed(archives)):
        named, is_official = _year_in_name(part)
        if named is None:
            continue
        if _WHOLE_DATE.search(part) and not is_official:
            if inspected is None:
                return named, "the date in the file's name, which may be later than its data"
            continue
        lag = 0 if inspected is None else named - inspected
        if lag >= -1 and (is_official or lag <= _LONGEST_LAG_YEARS):
            return named, "the file's name"
    return None if inspected is None else (inspected, "the latest inspections")


def _latest_inspections(years: Floats) -> int | None:
    """The last year with more than stray dates: real files hold a few mistyped ones."""
    possible = years[(years >= FIRST_INSPECTION_YEAR) & (years <= this_year())].astype(np.int64)
    if not len(possible):
        return None
    return int(np.flatnonzero(np.bincount(possible) >= _LEAST_SHARE * len(possible))[-1])


def _year_in_name(name: str) -> tuple[int | None, bool]:
    """The year, and whether the name is of FHWA's kind: AZ19.txt."""
    official = re.match(r"([a-z]{2})(\d\d|\d{4})(?!\d)", name.lower())
    if official and official[1] in ABBREVIATIONS:
        years = [int(official[2]) + century for century in (0, 1900, 2000)]
    else:
        years, official = list(map(int, re.findall(r"(?<!\d)\d{4}(?!\d)", name))), None
    possible = {year for year in years if FIRST_INSPECTION_YEAR <= year <= this_year() + 1}
    return (possible.pop(), official is not None) if len(possible) == 1 else (None, False)
