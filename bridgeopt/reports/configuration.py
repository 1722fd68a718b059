"""The default configuration as a commented file."""

from importlib.resources import files

from bridgeopt.model.config import Config
from bridgeopt.model.deck.defaults import FITTED_SOURCE
from bridgeopt.model.plan_options import FIRM_YEARS
from bridgeopt.model.serialise import to_table
from bridgeopt.model.structure.shipped import DECLINE_FILE, TREATMENTS_FILE, shipped_text


def default_config_text(*, rated: bool = True) -> str:
    """TOML that gives the same results as no configuration.

    Its deck settings are for `rated` decks, or else for measured β.
    """
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters["toml"] = _inline
    template = files(__package__).joinpath("configuration.toml.j2").read_text(encoding="utf-8")
    config = Config()
    return environment.from_string(template).render(
        rated=rated,
        deck=to_table(config.deck(rated=rated)),
        program=config.program,
        condition_cost=config.condition_cost(),
        firm_years=FIRM_YEARS,
        treatments=shipped_text(TREATMENTS_FILE),
        decline=shipped_text(DECLINE_FILE),
        fitted_source=FITTED_SOURCE,
    )


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return f'"{value}"' if isinstance(value, str) else repr(value).removesuffix(".0")
