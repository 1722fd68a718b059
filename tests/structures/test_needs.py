"""Needs and twin structures, against sums done by hand."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from readers.nbi_samples import delimited, record

from bridgeopt import Config, InputError, Structures, Treatment, example_structures, read_structures
from bridgeopt.model.config_table import config_from_table
from bridgeopt.model.plan_options import ProgramOptions
from bridgeopt.model.serialise import from_table, to_table
from bridgeopt.model.structure.needs import Need
from bridgeopt.reports.toml_text import default_config_text
from bridgeopt.structures.needs import assess_needs, clearing_treatments
from bridgeopt.structures.network.pairs import parallel_pairs
from bridgeopt.structures.shipped_needs import crossing_traffic

OWN = (
    Treatment("riprap", "preservation", 100, raises={"substructure": 1}),
    Treatment("new", "reconstruction", 5000, 1e6, sets={"deck": 9, "substructure": 9}),
)
THREE = (Need("scour", ("Riprap", "new")), Need("posting"), Need("closure"))
FIVE = Structures(
    id=list("abcde"),
    area_m2=[200] * 5,
    deck=[5] * 5,
    traffic=[1000, 1000, 100, 1000, 1e6],
    truck_share=[0.1] * 5,
    detour_km=[10, 199, np.nan, 10, 10],
    status=["open", "posted", "closed", "open", "closed"],
    scour=["critical", "stable", "critical", "", "no water"],
    scour_rating=[2, 8, 3, np.nan, np.nan],
    extra={"zone": ["4", "4", "1", "", "1"], "risk": ["0.01", "", "0", "0.5", "2"]},
)


def costs(needs):
    rows = zip(needs.structure, needs.need, needs.yearly_cost, strict=True)
    return {(FIVE.id[row], needs.names[need]): pytest.approx(cost) for row, need, cost in rows}


def configured(text):
    return config_from_table(tomllib.loads(text))


def test_the_shipped_needs_by_hand():
    needs = assess_needs(FIVE, Config(treatments=OWN, needs=THREE))
    rebuilding = 200 * 5000 + 1e6
    assert costs(needs) == {
        ("a", "scour"): 0.005 * (rebuilding + 183 * 10 * (900 * 0.8 + 100 * 1.3)),
        ("c", "scour"): 0.001 * rebuilding,  # closed, so no user has more to lose
        ("b", "posting"): 365 * 10 * 30 * 1.3,
        ("c", "closure"): 365 * 5 * (45 * 0.8 + 5 * 1.3),
        ("e", "closure"): rebuilding / 4,
    }
    assert needs.cleared_by == ((0, 1), (1,), (1,))
    assert needs.is_rebuilt_only.tolist() == [2, 4]
    assert crossing_traffic(FIVE, needs).tolist() == [1000, 990, 0, 1000, 0]
    notes = "\n".join(needs.notes)
    assert "blank or unknown: 1." in notes and "taken as 5 km: 1." in notes
    assert "no way around: 1." in notes


@pytest.mark.parametrize(
    ("config", "names"),
    [
        (Config(), ("scour", "posting", "closure")),
        (configured(default_config_text()), ("scour", "posting", "closure")),
        (configured("needs = []"), ()),
        (Config(programme=ProgramOptions(need_scale=0)), ()),
        (Config(treatments=OWN), ()),
        (Config(treatments=OWN, needs=(Need("noise", yearly_cost=1),)), ("noise",)),
        (Config(needs=(Need("noise", yearly_cost=1),)), ("scour", "posting", "closure", "noise")),
        (Config(needs=(Need("Posting", yearly_cost=0),)), ("scour", "closure")),
    ],
)
def test_which_needs_a_configuration_has(config, names):
    needs = assess_needs(FIVE, config)
    assert needs.names == names
    assert len(needs.is_rebuilt_only) == 2 * ("closure" in names)


def test_a_sound_bridge_that_is_closed_is_left_alone_unless_its_foundation_fails():
    sound = replace(FIVE, deck=[7] * 5, scour_rating=[8, 8, 1, 8, 8])
    needs = assess_needs(sound, Config())
    assert needs.carriers("closure").tolist() == [2]
    assert needs.is_rebuilt_only.tolist() == [2, 4]
    assert any("rated 6 or better: 1." in note for note in needs.notes)
    assert assess_needs(sound.take(np.array([4])), Config()).is_rebuilt_only.tolist() == [0]


def test_own_treatments_are_told_what_is_not_counted():
    (note,) = assess_needs(FIVE, Config(treatments=OWN)).notes
    assert "posted or closed: 4. That is not counted" in note


def test_what_clears_a_need_by_its_name():
    config = Config(treatments=OWN, needs=THREE)
    assert clearing_treatments(config, "Scour") == (0, 1)
    with pytest.raises(InputError, match="Did you mean 'posting'"):
        clearing_treatments(config, "postng")


def test_needs_of_an_agency():
    quake = Need("quake", for_={"zone": 4}, chance="Risk", consequence="1M", consequence_per_m2=50)
    config = Config(
        treatments=OWN,
        needs=(quake, Need("low", for_={"id": "d"}, yearly_cost=7, yearly_cost_per_m2=2)),
        programme=ProgramOptions(need_scale=3),
    )
    needs = assess_needs(FIVE, config)
    assert costs(needs) == {("a", "quake"): 3 * 0.01 * 1_010_000, ("d", "low"): 3 * 407}
    assert needs.chance.tolist() == [0.01, 1]
    assert "blank in 'Risk': 1." in needs.notes[0]
    assert from_table(Need, to_table(quake)) == quake


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("yearly_cost = 1\ncleared_by = ['bridge replacment']", "'bridge replacment', which is no"),
        ("chance = 1.5\nconsequence = 1", r"needs\[1\]: chance must be at most 1, not 1.5"),
        ("chance = -0.1\nconsequence = 1", "chance must be at least 0"),
        ("chance = true\nconsequence = 1", "chance must be a finite number"),
        ("chance = 'risk'\nconsequence = 1", "structure 'e' has 2 in the column 'risk'"),
        ("yearly_cost = 'loss'", "'x': yearly_cost: there is no column 'loss'"),
        ("yearly_cost = 'status'", "status must hold numbers"),
        ("yearly_cost = 1\nfor = { height = 1 }", "'x': there is no column 'height'"),
        ("yearly_cost = 1\nfor = { zone = { min = 5 } }", "no structure has zone at least 5"),
        ("chance = 0.1", "or a chance and a consequence; it has chance"),
        ("yearly_cost = 1\nchance = 0.1\nconsequence = 1", "either a yearly_cost"),
        ("", "either a yearly_cost"),
        ("yearly_cost = 1\n[[needs]]\nname = 'X'\nyearly_cost = 2", "two have the name 'x'"),
        (
            "yearly_cost = 1" + "".join(f"\n[[needs]]\nname='{n}'\nyearly_cost=1" for n in "abcde"),
            "there are 9, with the shipped ones; the limit is 8",
        ),
    ],
)
def test_a_wrong_need_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        assess_needs(FIVE, configured(f"[[needs]]\nname = 'x'\n{keys}"))


def test_a_need_takes_its_amount_from_any_column_of_a_federal_file(tmp_path):
    path = tmp_path / "AZ19.txt"
    path.write_text(delimited([record(1)]))
    config = Config(needs=(Need("low", yearly_cost="sufficiency_rating"),))
    assert assess_needs(read_structures(path, config), config).yearly_cost.tolist() == [81.5]


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 1000))
def test_a_structure_has_the_same_needs_in_any_company(seed):
    structures = example_structures(300, seed=seed)
    rows = np.random.default_rng(seed).permutation(300)[:150]

    def by_id(these):
        needs = assess_needs(these, Config())
        names = np.array(needs.names)[needs.need]
        return set(zip(these.id[needs.structure], names, needs.yearly_cost, strict=True))

    kept = set(structures.id[rows])
    assert by_id(structures.take(rows)) == {one for one in by_id(structures) if one[0] in kept}


def test_twins():
    listed = [
        ("I-5 NB over Elk Creek", "right", 0),
        ("I-5 SB over Oak Street", "left", 10),
        ("I-5 SB over Elk Creek", "left", 30),
        ("I-5 NB over Oak St", "right", 45),
        ("Frontage Road over Elk Creek", "no", 5),
        ("I-5 NB over Far Creek", "right", 2000),
        ("I-5 SB over Far Creek", "left", 2400),
        ("Pine Road over Canal", "left", 2010),
    ]
    name, parallel, metres = zip(*listed, strict=True)
    structures = Structures(
        id=list("abcdefgh"),
        area_m2=[500] * 8,
        deck=[5] * 8,
        name=name,
        parallel=parallel,
        latitude=44 + np.array(metres) / 111_195,
        longitude=[-123] * 8,
    )
    assert parallel_pairs(structures).tolist() == [[0, 2], [1, 3]]
    assert parallel_pairs(replace(structures, parallel=None)).tolist() == [[0, 2]]
    assert parallel_pairs(replace(structures, latitude=None)).shape == (0, 2)
