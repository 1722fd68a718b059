"""A plan of decks as its user gets it: the results, with their tables and plots."""

from dataclasses import dataclass

from bridgeopt.decks.results import PlanResults
from bridgeopt.reports.view import View, Views


@dataclass(frozen=True, eq=False, repr=False)
class Plan(PlanResults, Views):
    """The result of `plan_network` or `plan_yearly`.

    `expected_cost` is the Markov model's present value of agency and user costs. `simulated_cost`
    is the continuous model's, on fresh random numbers.

    Attributes
    ----------
    inventory, config, action_names
        What was planned, and with what.
    start_year
        The calendar year of year 0, where that is known.
    threshold, frontier
        The lowest threshold of any deck, and the cost of each.
    decks, work, outlook
        The results by deck, by project and by year.
    simulated_standard_error
        That of `simulated_cost`.
    yearly_cost
        The Markov model's costs by year, not discounted.
    policies
        Every deck's policy.
    budget, programme
        The first is set for a present-value budget, and the second for yearly ones.
    work_done
        The past work with this year's, for next year's run.
    warnings, assumptions
        Sentences that need attention, and those for the record.
    """

    def _view(self) -> View:
        from bridgeopt.decks.report.view import plan_view  # planning need not load the report

        return plan_view(self)
