"""How rows become spells: carried ratings, gaps, work and closures."""

from dataclasses import replace

import numpy as np
import pytest
from decks.fitting.histories import durations, simulated, typed

from bridgeopt.decks.fitting.spells import DeckRatings, Sightings
from bridgeopt.model.inventory.inspections import inspection_cycle, inspection_years


def columns(records):
    return records.deck, records.year, records.rating, records.inspected


def spells_of(history):
    spells = Sightings.of(DeckRatings.of(history)).spells()
    columns = (spells.rating, spells.first - 2000, spells.last - 2000, spells.window)
    return np.column_stack([*columns, spells.has_dropped]).tolist()


def test_a_gap_widens_the_window_of_a_drop():
    assert spells_of(typed("77..665")) == [[7, 0, 1, 0, 1], [6, 4, 5, 3, 1], [5, 6, 6, 1, 0]]


def test_an_improvement_ends_the_run_and_voids_the_age():
    history = typed("5577")
    assert spells_of(history) == [[5, 0, 1, 0, 0], [7, 2, 3, 0, 0]]
    np.testing.assert_equal(Sightings.of(DeckRatings.of(history)).spells().built, [1970, np.nan])


def test_a_rebuilding_starts_a_run_but_a_corrected_year_does_not():
    rebuilt = replace(typed("7777"), age_years=np.array([30.0, 31, 0, 1]))
    corrected = replace(typed("7777"), age_years=np.array([30.0, 31, 22, 23]))
    assert Sightings.of(DeckRatings.of(rebuilt)).spells().built.tolist() == [1970, 2002]
    assert Sightings.of(DeckRatings.of(corrected)).spells().built.tolist() == [1980]


def test_zero_is_a_closure_unless_the_deck_had_reached_one():
    records = DeckRatings.of(typed("5009", "2100", "005"))
    assert records.is_closed.tolist() == [0, 1, 1, 0, 0, 0, 0, 0, 1, 1, 0]
    assert not records.rise.any()
    assert Sightings.of(records).spells().has_dropped.sum() == 2


@pytest.mark.parametrize("cycle", [1, 2])
def test_undated_inspections_are_recovered_from_the_changes(cycle):
    dated = simulated(durations(2.0), 400, cycle=cycle, dated=True)
    undated = DeckRatings.of(simulated(durations(2.0), 400, cycle=cycle))
    assert inspection_cycle(*columns(undated)) == cycle
    has_changed = np.repeat(np.ptp(dated.rating.reshape(400, -1), axis=1) > 0, 17)
    assert (
        np.mean((inspection_years(*columns(undated)) == dated.inspection_year)[has_changed]) > 0.99
    )


def test_wrong_inspection_dates_cannot_reorder_the_ratings():
    dates = np.array([1999.0, 1999, 1999, 1950, 2030, 2001])
    history = replace(typed("776655"), inspection_year=dates)
    assert Sightings.of(DeckRatings.of(history)).year.tolist() == [
        1999,
        1999,
        2002,
        2003,
        2004,
        2004,
    ]
