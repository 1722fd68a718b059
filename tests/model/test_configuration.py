import tomllib

import pytest
from hypothesis import given
from sample_decks import decks
from scipy import stats

import bridgeopt
from bridgeopt import Config, Deck, InputError, LinearDecline, Lognormal, Maintenance, Uniform
from bridgeopt.common.money import format_money, parse_money
from bridgeopt.model.budget import yearly_amounts
from bridgeopt.model.config_table import config_from_table
from bridgeopt.model.serialise import from_table, to_table


def config(text):
    return config_from_table(tomllib.loads(text))


@pytest.mark.parametrize("rated", [True, False])
def test_the_commented_configuration_is_the_default(rated):
    loaded = config(bridgeopt.default_config_text(rated=rated))
    assert loaded.deck(rated=rated) == Config().deck(rated=rated)
    assert loaded.programme == Config().programme
    assert loaded.has_placeholder_costs(rated=rated)


def test_no_configuration_is_the_reference_deck():
    deck = Config().deck()
    assert deck == bridgeopt.reference_deck()
    assert deck.maintenance[0].cost([4.5, 8.5, 11]) == pytest.approx([216 * 1.6, 216, 216])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("horizon_year = 5", "horizon_year: unknown key. Did you mean 'horizon_years'"),
        ("[replacment]\ncost = 1", "Did you mean 'replacement'"),
        ("[[maintenance]]\nname='a'\ncost=1\nmax_aplications=1", r"\[1\].*'max_applications'"),
        ("[maintenance]\nname='a'", r"write \[\[maintenance\]\]"),
        ("[[maintenance]]\nname='a'", "'cost' is missing"),
        ("[deterioration]\nrate={distribution='unifrom'}", "Did you mean 'uniform'"),
        ("[deterioration]\nrate={distribution='uniform',min=2,max=1}", "rate: max must be at le"),
        ("[deterioration]\nrate=-1", "rate must not go below 0"),
        ("[deterioration.years_in_rating]\n5=3", "each rating from 1 to 9"),
        ("discount_rate = 2", "0.02 is 2%"),
        ("discount_rate = nan", "finite"),
        ("horizon_years = 1000000000", "between 1 and 300"),
        ("horizon_years = true", "expected a number"),
        ("[replacement]\ncost = -5", "cannot be negative"),
        ("[replacement]\ncost = {points = [[5, 1], [4, 2]]}", "betas must rise"),
        ("[plan]\nmodel = '5d'", "plan.model"),
        ("format_version = 2", "reads version 1"),
    ],
)
def test_mistakes_name_the_key_and_the_cure(text, message):
    with pytest.raises(InputError, match=message):
        config(text)


def test_groups_inherit_what_they_leave_out():
    loaded = config("""
        deterioration = { onset_years = 9 }
        maintenance = [{ name = "seal", cost = 100, max_applications = 2 }]
        [groups.coast]
        cost_factor = 2
        deterioration = { rate = 0.3 }
        maintenance = [{ name = "seal", cost = 150 }]
    """)
    coast = loaded.deck(group="coast")
    assert coast.deterioration == LinearDecline(onset_years=9, rate=0.3)
    assert (coast.maintenance[0].cost(5), coast.maintenance[0].max_applications) == (300, 2)
    assert coast.replacement.cost(5) == 2 * 2818
    assert loaded.deck(group="inland").maintenance[0].cost(5) == 100


def test_the_rating_scale_moves_the_default_limits_and_durations():
    deck = config("rating_scale = { offset = 1, width = 0.5 }").deck(rated=True)
    assert deck.maintenance[0].min_beta == 1 + 0.5 * 6
    assert deck.deterioration.scale.width == 0.5


@given(decks())
def test_a_deck_survives_its_table(deck):
    assert from_table(Deck, to_table(deck)) == deck


def test_scipy_distributions_are_accepted_and_stored():
    deck = Deck(LinearDecline(rate=stats.triang(0.5, 0.01, 0.2)))
    assert deck.deterioration.rate.quantile(0.5) == pytest.approx(0.11)
    assert from_table(Deck, to_table(deck)) == deck


@pytest.mark.parametrize(
    "build",
    [
        lambda: LinearDecline(rate=stats.norm(0.1, 0.1)),
        lambda: LinearDecline(rate=stats.gamma),
        lambda: LinearDecline(rate="fast"),
        lambda: Lognormal(0, 1),
        lambda: Uniform(1, float("inf")),
        lambda: Deck(area_m2=0),
        lambda: Deck(maintenance=[Maintenance("a", 1), Maintenance("a", 2)]),
        lambda: Maintenance("a", 1, min_beta=6, max_beta=5),
    ],
)
def test_python_objects_are_checked_too(build):
    with pytest.raises(InputError):
        build()


@pytest.mark.parametrize(
    ("text", "dollars"),
    [
        ("120M", 120e6),
        ("646k", 646e3),
        ("1,286,000", 1286e3),
        ("$1.5 billion", 1.5e9),
        ("2e7", 2e7),
    ],
)
def test_money_as_people_type_it(text, dollars):
    assert parse_money(text) == dollars


@pytest.mark.parametrize("text", ["", "M", "-5", "1,28", "1.2.3", "nan", "inf", "1e999", "5x"])
def test_what_is_not_money_is_refused(text):
    with pytest.raises(InputError):
        parse_money(text)


def test_money_as_people_read_it():
    amounts = (950, 646e3, 999_999, -1286e3, 12.54e9)
    assert [*map(format_money, amounts)] == ["$950", "$646k", "$1.00M", "-$1.29M", "$12.5B"]


def test_budgets_by_year_line_up_with_the_horizon():
    assert yearly_amounts({2027: 5, 2028: 7}, 3).tolist() == [5, 7, 7]
    assert yearly_amounts({2026: 1, 2027: 5, 2028: 7}, 2, start_year=2027).tolist() == [5, 7]
    assert yearly_amounts({1: 5, 2: 7}, 2).tolist() == [5, 7]
    assert yearly_amounts("110", 2, inflation=0.1) == pytest.approx([110, 100])
    with pytest.raises(InputError, match="missing year 2028"):
        yearly_amounts({2027: 5, 2029: 7}, 3)
    with pytest.raises(InputError, match="missing year 1, 2"):
        yearly_amounts({3: 5}, 3)


def test_every_public_name_can_be_imported():
    assert all(getattr(bridgeopt, name) is not None for name in bridgeopt.__all__)
