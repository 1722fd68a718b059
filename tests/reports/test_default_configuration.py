"""What `bridgeopt config` writes."""

import re
import tomllib
from dataclasses import fields

import bridgeopt
from bridgeopt.model.config_table import config_from_table

TEXT = bridgeopt.default_config_text()


def test_it_opens_with_the_programs_settings_and_every_example_loads():
    opening = TEXT[: TEXT.index("\n[[treatments]]")]
    assert "beta" not in opening and TEXT.index("\n[[treatments]]") < TEXT.index("[replacement]")
    examples = opening[: opening.index("BR-REPL")]
    config = config_from_table(tomllib.loads(re.sub(r"(?m)^# (?=\[|\w+ = )", "", examples)))
    assert config.program.replacement_cost_ft2 == 400 and config.program.carry_over
    entries = (config.funds, config.targets, config.minimums, config.needs)
    assert list(map(len, entries)) == [1, 1, 1, 1]
    missing = {one.name for one in fields(config.program) if f"{one.name} = " not in TEXT}
    assert missing == {"runs", "outlook_years"}


def test_it_plans_as_no_configuration_does():
    quick = {"horizon_years": 10, "program": {"runs": 4, "after_horizon": "nothing"}}
    written = tomllib.loads(TEXT)
    written |= quick | {"program": written["program"] | quick["program"]}
    structures = bridgeopt.example_structures(40)
    first, second = (
        bridgeopt.plan_program(structures, "1M", config_from_table(table), jobs=1)
        for table in (written, quick)
    )
    assert first.objective == second.objective
    assert first.table("work_plan").equals(second.table("work_plan"))
