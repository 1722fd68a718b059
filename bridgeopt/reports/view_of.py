"""Which function shows which result."""

from importlib import import_module

from bridgeopt.reports.view import View

# By name, so that showing a program does not load the calibration.
_VIEWS = {
    "Program": "structures.report.views.program_view",
    "ProgramFiles": "structures.report.views.files_view",
    "Scenario": "structures.report.views.scenario_view",
    "Parts": "structures.report.views.parts_view",
    "Comparison": "structures.report.views.comparison_view",
    "StructurePolicy": "structures.report.views.structure_policy_view",
    "Plan": "decks.report.views.plan_view",
    "Frontier": "decks.report.views.frontier_view",
    "Policy": "decks.report.views.policy_view",
    "Evaluation": "decks.report.views.evaluation_view",
    "Trace": "decks.report.views.trace_view",
    "FacilityResult": "decks.report.views.facility_view",
    "Combination": "decks.schedule.views.combination_view",
    "ScheduleResult": "decks.schedule.views.schedule_view",
    "InspectionValue": "decks.schedule.views.inspection_value_view",
    "Inspection": "fitting.views.inspection_view",
    "Fit": "fitting.views.deck_fit_view",
    "StructureFit": "fitting.views.structure_fit_view",
    "Forecast": "fitting.views.forecast_view",
    "Hindcast": "fitting.views.hindcast_view",
}


def view_of(result: object) -> View:
    place = next(_VIEWS[kind.__name__] for kind in type(result).__mro__ if kind.__name__ in _VIEWS)
    module, function = place.rsplit(".", 1)
    return getattr(import_module(f"bridgeopt.{module}"), function)(result)
