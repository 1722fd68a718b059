"""A program in a screenful of text."""

import polars as pl

from bridgeopt.cli.common import paragraph, small_table
from bridgeopt.structures.program.parts import Parts
from bridgeopt.structures.program.planning import Program
from bridgeopt.structures.report import findings, money, parts_findings, sureness
from bridgeopt.structures.report import management_tables as management


def describe(program: Program, units: str | None = None) -> None:
    """The warnings are part of it."""
    scenario, chosen = program.scenario, findings.units_of(program.structures, units)
    work, cost, targets, enough = findings.answers(program, scenario)
    paragraph(
        findings.subject(program.structures, chosen),
        findings.headline(program, scenario),
        is_first=True,
    )
    paragraph(*(f"CHECK FAILED: {alarm}" for alarm in sureness.alarms(program)))
    paragraph(*money.funds(program), *findings.basis(program))
    paragraph(" ".join([f"{work.verdict}, {cost.verdict}.", *cost.details]))
    small_table(
        chosen.convert(management.firm_table(program, scenario, 1).drop("work_type", "cost"))
    )
    condition = management.condition_table(program, scenario)
    small_table(
        condition.filter(pl.col("calendar_year") != program.start_year + 2).select(
            "calendar_year", pl.col("^(nhs_)?(good|poor)_share$")
        )
    )
    if scenario.targets:
        paragraph(
            f"{targets.question} {targets.verdict}.",
            *(findings.target_sentence(program, result) for result in scenario.targets),
            *findings.unreachable(program, scenario),
        )
    paragraph(
        _in_full(enough),
        *money.backlog(program, scenario),
        *findings.risk(program, scenario),
        *money.minimums(scenario),
        *money.steering(program),
        *findings.changes(program),
    )
    paragraph(" ".join(sureness.sureness(program)))
    paragraph(*(f"Note: {warning}" for warning in program.warnings))


def describe_parts(parts: Parts, units: str | None = None) -> None:
    table, structures = parts_findings.parts_table(parts), parts.structures
    subject = findings.subject(structures, findings.units_of(structures, units))
    paragraph(subject, parts_findings.headline(parts), is_first=True)
    paragraph(*(f"CHECK FAILED: {alarm}" for alarm in parts_findings.alarms(parts)))
    paragraph(*(_in_full(answer) for answer in parts_findings.answers(parts, table)))
    left_out = ("structures", "area_m2", "projects", "targets_met")  # to fit 80 columns
    small_table(parts_findings.for_readers(parts, table).drop(left_out, strict=False))
    paragraph(f"The forecasts are for {table['forecast_year'][0]}.", parts_findings.sureness(parts))
    paragraph(*(f"Note: {warning}" for warning in parts_findings.warnings(parts)))


def _in_full(answer: findings.Answer) -> str:
    return " ".join([answer.question, f"{answer.verdict}.", *answer.details])
