"""The federal penalty: three years over 10.0%, of which two may be before the program."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridgeopt import read_structure_history, read_structures
from bridgeopt.structures.program.penalty import penalty_chance

HEADINGS = ("id", "area_m2", "deck", "nhs", "year")


def table(*rows, without=()):
    columns = zip(HEADINGS, zip(*rows, strict=True), strict=True)
    return {name: values for name, values in columns if name not in without}


def two(year, rating=4, poor="old"):
    return [(poor, 150, rating, 1, year), ("sound", 850, 7, 1, year)]


NOW = read_structures(table(*two(2030)))
STAYS_POOR = np.full((1, 4), 0.15)


@pytest.mark.parametrize(
    ("past", "chances"),
    [
        (table(*two(2028), *two(2029)), [1, 1, 1, 1]),
        (table(*two(2028), *two(2029), without=("area_m2", "nhs")), [1, 1, 1, 1]),
        (table(*two(2028, poor="gone"), *two(2029)), [1, 1, 1, 1]),
        (table(*two(2028, 5), *two(2029)), [0, 1, 1, 1]),
        (table(*two(2028), *two(2029, 5)), [0, 0, 1, 1]),
        (table(*two(2026), *two(2027)), [0, 0, 1, 1]),
        (table(two(2028)[0], two(2029)[0]), [0, 0, 1, 1]),  # too little of the network
        (table(*two(2029, 5), ("elsewhere", 9000, 3, 1, 2029)), [0, 0, 1, 1]),
    ],
)
def test_the_years_before_count(past, chances):
    assert penalty_chance(STAYS_POOR, NOW, read_structure_history(past), 2030).tolist() == chances


def test_ratings_from_before_the_start_count_for_their_year():
    assert penalty_chance(STAYS_POOR, NOW, None, 2031).tolist() == [0, 1, 1, 1]


@pytest.mark.parametrize(("share", "chance"), [(0.1, 0), (0.1004, 0), (0.1005, 1), (0.101, 1)])
def test_the_share_is_computed_to_a_tenth(share, chance):
    assert penalty_chance(np.full((1, 3), share), NOW, None, 2030)[-1] == chance


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.text("01", min_size=7, max_size=7), min_size=1, max_size=4))
def test_the_chance_is_the_share_of_futures_with_three_in_a_row(futures):
    shares = 0.05 + 0.1 * np.array([list(map(int, future)) for future in futures])
    expected = [np.mean(["111" in one[: year + 1] for one in futures]) for year in range(7)]
    assert penalty_chance(shares, NOW, None, 2030).tolist() == expected
