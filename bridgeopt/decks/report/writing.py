"""Every file of `plan --out`."""

from functools import partial
from pathlib import Path

from scipy.special import ndtr

from bridgeopt.common.files import PathLike, files_of
from bridgeopt.common.money import format_money
from bridgeopt.decks.report.charts import frontier_point
from bridgeopt.decks.report.findings import findings_of
from bridgeopt.decks.report.page import write_report
from bridgeopt.decks.report.tables import plan_tables
from bridgeopt.decks.report.workbook import write_workbook
from bridgeopt.decks.results import PlanResults
from bridgeopt.reports.folder import Writers, write_folder
from bridgeopt.reports.shared_tables import work_done_table
from bridgeopt.reports.style import BLUE, GREY, RED, new_figure
from bridgeopt.reports.tables import write_csv, write_json
from bridgeopt.reports.units import choose_units
from bridgeopt.reports.wording import THIS_PLAN


def write_plan(
    plan: PlanResults, folder: PathLike, *, units: str | None = None, jobs: int | None = None
) -> None:
    """Write the report, the workbook, the tables and the policies. See docs/outputs.md.

    Parameters
    ----------
    plan
        From `plan_network`, `plan_yearly` or `least_yearly_budget`. All write the same files.
    folder, units, jobs
        As for `write_program`.
    """
    source = plan.inventory.source
    shown, tables = choose_units(units, source, plan.inventory.state), plan_tables(plan)
    findings = findings_of(plan, tables, shown)
    writers: Writers = {
        "plan.xlsx": partial(write_workbook, plan, tables, findings, shown),
        "report.html": partial(write_report, plan, tables, findings, shown),
        "policies.npz": plan.policies.save,
        "bridges.csv": partial(write_csv, table=tables.bridges),
        "work_plan.csv": partial(write_csv, table=tables.work),
        "work_done.csv": partial(write_csv, table=work_done_table(plan.work_done)),
        "yearly.csv": partial(write_csv, table=tables.yearly),
        "frontier.csv": partial(write_csv, table=tables.frontier),
        "skipped.csv": partial(write_csv, table=tables.notes.table),
        "frontier.png": partial(_plot_frontier, plan),
        "summary.json": partial(write_json, summary=tables.summary),
    }
    write_folder(folder, writers, [*source.files, *files_of(plan.work_done.where)], jobs)


def _plot_frontier(plan: PlanResults, path: Path) -> None:
    """With its own title and caveats, to stand alone."""
    inventory, frontier = plan.inventory, plan.frontier
    caveats = {
        "Failure probabilities from ratings are notional.": inventory.rated,
        "The inventory is synthetic.": inventory.source.synthetic,
        "Unit costs are placeholders.": plan.config.has_placeholder_costs(rated=inventory.rated),
        "These costs assume no yearly cap.": plan.programme is not None,
    }
    with new_figure(7.2, 4.6) as figure:
        axes = figure.subplots()
        axes.plot(frontier.costs, frontier.thresholds, "o-", color=BLUE, markersize=4)
        if plan.programme is None:
            cost, threshold = frontier_point(plan)
            label = THIS_PLAN if plan.budget is None else f"{THIS_PLAN}: β* = {threshold:.2f}"
            axes.plot(cost, threshold, "o", color=RED, markersize=9, label=label)
            axes.legend(loc="lower right", frameon=True)
        axes.set_xlim(left=min(0, axes.get_xlim()[0]))  # a terminal value can make a cost negative
        axes.locator_params(nbins=6)
        axes.xaxis.set_major_formatter(lambda dollars, _: format_money(dollars))
        axes.yaxis.set_major_formatter(lambda beta, _: f"{beta:g} ({ndtr(-beta):.1e})")
        axes.set(
            title="The threshold that a budget holds for every deck",
            xlabel=f"Cost over the {len(plan.yearly_cost)}-year horizon, present value",
            ylabel=f"Threshold β ({'notional ' * inventory.rated}failure probability)",
        )
        note = " ".join(text for text, applies in caveats.items() if applies)
        figure.supxlabel(note, fontsize=8, color=GREY, wrap=True)
        figure.savefig(path)
