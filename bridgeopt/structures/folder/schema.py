"""The records that program.npz may hold, and the fields of each: format version 1.

A public class is stored under its public name, with its constructor's arguments. Those never
change. Every other record is stated here, so that its class and its attributes can be renamed or
moved: write a field as `stored:attribute` once the two differ. A new field needs a default, since
earlier files lack it. Any other change to the stored names needs a new version, and a migration.
"""

import inspect
from collections.abc import Mapping
from typing import NamedTuple

from bridgeopt.model import config, input_options, plan_options, ratings, schedule_options
from bridgeopt.model.deck import actions, costs, deterioration, distributions
from bridgeopt.model.inventory import history, source, structures
from bridgeopt.model.projects import commitment, work_done
from bridgeopt.model.structure import components, funding, growth, needs, treatments
from bridgeopt.structures import results
from bridgeopt.structures.decline import as_usual
from bridgeopt.structures.program.planning import Program

FORMAT, VERSION = "bridgeopt program", 1

_PUBLIC = (
    *(Program, structures.Structures, history.StructureHistory),
    *(commitment.Commitment, work_done.WorkDone),
    *(config.Config, config.Group, ratings.RatingScale, input_options.InputOptions),
    *(plan_options.PlanOptions, plan_options.ProgramOptions, schedule_options.ScheduleOptions),
    *(components.Component, components.SharedDecline, components.Placing),
    *(growth.Growth, growth.UsualWork, treatments.Treatment, needs.Need),
    *(funding.Fund, funding.Target, funding.Minimum),
    *(actions.Maintenance, actions.Replacement, costs.CostCurve),
    *(deterioration.LinearDecline, deterioration.RatingDurations),
    *(distributions.Fixed, distributions.Uniform, distributions.Lognormal),
    *(distributions.Weibull, distributions.Tabulated),
)
_STATED: dict[str, tuple[type, str]] = {
    "Question": (results.Question, "structures budget config history work_done commitments seed"),
    "Source": (source.Source, "files formats skipped repaired assumptions year synthetic sha256"),
    "RowNotes": (source.RowNotes, "file line id reason detail"),
    "Needs": (
        needs.Needs,
        "names cleared_by structure need chance consequence is_rebuilt_only notes",
    ),
    "Scenario": (results.Scenario, "budget outlook targets projects minimums"),
    "Outlook": (
        results.Outlook,
        "good poor nhs_good nhs_poor spending spending_by_fund asset_value penalty_chance "
        "today_good today_poor booked reserve spending_by_treatment cyclical_spending need_cost",
    ),
    "TargetResult": (
        results.TargetResult,
        "target label first_year shares worst_share met chance cost is_reachable best_share "
        "blockers",
    ),
    "MinimumResult": (results.MinimumResult, "minimum label share met price"),
    "Projects": (
        results.ProjectList,
        "structure year treatment status fund total_cost payment_years probability rank candidates "
        "benefit_ratio fall_chance poor_chance needs_own_funding is_locked survives_faster "
        "survives_slower return_per_dollar partner number payments first_payment",
    ),
    "StructureResults": (
        results.StructureResults,
        "weight pace mean_rating good_chance poor_chance obstacle best_treatment best_cost "
        "best_return cutoff_return last_treatment years_since_work",
    ),
    "RuleResult": (
        results.RuleResult,
        "objective objective_standard_error good_share poor_share margin_standard_error",
    ),
    "Change": (results.Change, "id year action kind reason"),
    "LifeCycles": (results.LifeCycles, "structure year treatment probability cost"),
    "AsUsual": (as_usual.AsUsual, "good poor todays_good todays_poor yearly_cost borrowed_from"),
}


class RecordType(NamedTuple):
    """`attributes` gives, for each stored field in order, the attribute of `kind` that holds it."""

    name: str
    kind: type
    attributes: Mapping[str, str]


def _record_type(name: str, kind: type, fields: str) -> RecordType:
    spellings = (field.split(":") for field in fields.split())
    return RecordType(name, kind, {names[0]: names[-1] for names in spellings})


def _arguments(kind: type) -> str:
    return " ".join(inspect.signature(kind).parameters)


RECORD_TYPES = (
    *(_record_type(kind.__name__, kind, _arguments(kind)) for kind in _PUBLIC),
    *(_record_type(name, *stated) for name, stated in _STATED.items()),
)
