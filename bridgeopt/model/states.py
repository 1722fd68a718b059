"""Two-digit state codes (FIPS) from codes, postal abbreviations and names."""

import re

_STATES = """01 AL Alabama, 02 AK Alaska, 04 AZ Arizona, 05 AR Arkansas, 06 CA California,
08 CO Colorado, 09 CT Connecticut, 10 DE Delaware, 11 DC District of Columbia, 12 FL Florida,
13 GA Georgia, 15 HI Hawaii, 16 ID Idaho, 17 IL Illinois, 18 IN Indiana, 19 IA Iowa, 20 KS Kansas,
21 KY Kentucky, 22 LA Louisiana, 23 ME Maine, 24 MD Maryland, 25 MA Massachusetts, 26 MI Michigan,
27 MN Minnesota, 28 MS Mississippi, 29 MO Missouri, 30 MT Montana, 31 NE Nebraska, 32 NV Nevada,
33 NH New Hampshire, 34 NJ New Jersey, 35 NM New Mexico, 36 NY New York, 37 NC North Carolina,
38 ND North Dakota, 39 OH Ohio, 40 OK Oklahoma, 41 OR Oregon, 42 PA Pennsylvania,
44 RI Rhode Island, 45 SC South Carolina, 46 SD South Dakota, 47 TN Tennessee, 48 TX Texas,
49 UT Utah, 50 VT Vermont, 51 VA Virginia, 53 WA Washington, 54 WV West Virginia, 55 WI Wisconsin,
56 WY Wyoming, 60 AS American Samoa, 66 GU Guam, 69 MP Northern Mariana Islands,
72 PR Puerto Rico, 78 VI Virgin Islands"""
_ROWS = [state.lower().split(maxsplit=2) for state in _STATES.split(",")]
_CODES = {word: code for code, *words in _ROWS for word in words}
ABBREVIATIONS = frozenset(abbreviation for _, abbreviation, _ in _ROWS)
EAST_OF_GREENWICH = ("66", "69")
SOUTH_OF_EQUATOR = ("60",)


def state_code(text: str) -> str:
    """`04` from `4`, `AZ`, `Arizona` or `4 - Arizona`. Any other region keeps its name."""
    number = re.fullmatch(r"([0-9]{1,2})(?:[.,]0+| ?- ?\D+)?", text)
    return number[1].zfill(2) if number else _CODES.get(" ".join(text.lower().split()), text)
