"""What a hindcast shows, in words."""

from bridgeopt.common.money import format_money
from bridgeopt.structures.decline.course import CLASSES
from bridgeopt.structures.fitting.hindcast import Hindcast, ListCheck


def hindcast_findings(hindcast: Hindcast) -> list[str]:
    """A heading, and then one paragraph for each finding."""
    summary, (first, *_, last) = hindcast.summary(), hindcast.calendar
    span = f"from {first} to {last}" if first else f"over {last} years"
    findings = [f"{len(hindcast.old):,} structures, forecast as usual {span}, as shares of area:"]
    for measure in CLASSES:
        own = summary[measure]
        ours, theirs = (round(100 * abs(own[key]), 1) for key in ("miss", "nothing_changes_miss"))
        verdict = (
            "better than" if ours < theirs else "worse than" if ours > theirs else "as well as"
        )
        findings.append(
            f"On the {measure} share the forecast did {verdict} assuming that nothing changes: it "
            f"missed by {ours} points, against {theirs}. What happened lies "
            f"{'inside' if own['in_band'] else 'outside'} its 90% band."
        )
    if scores := summary["scores"]:
        counts = ", ".join(f"{count:,} {kind}" for kind, count in summary["outcomes"].items())
        findings.append(
            f"What became of them: {counts}. The later file has "
            f"{len(hindcast.new) - summary['matched']:,} new ids. For single structures the "
            f"forecast's ranked probability score is {scores['forecast']:.3f}, against "
            f"{scores['nothing_changes']:.3f} for no change; lower is better."
        )
    if hindcast.list_check:
        findings.append(_list_finding(hindcast.list_check))
    return findings


def _list_finding(check: ListCheck) -> str:
    real = f"In truth {check.renewed:,} were renewed, or were fair or poor and are gone."
    if not check.listed:
        return f"The program lists no rehabilitation or replacement in those years. {real}"
    return (
        f"The program would rehabilitate or replace {check.listed:,} structures in those years, "
        f"for {format_money(check.cost)}. {real} Of the program's, {check.both:,} "
        f"({check.both / check.listed:.0%}) are among them. A list as long would match "
        f"{check.by_chance:.0f} by chance, and {check.worst_first:.0f} if it took the worst first. "
        "Agreement shows that a list is like the agency's, not that it is better, and ratings show "
        "work two or three years late."
    )


def hindcast_table(hindcast: Hindcast) -> tuple[list[str], list[list[str]]]:
    """The headings and the rows of the shares at the end."""
    good, poor = (hindcast.summary()[measure] for measure in CLASSES)
    forms = {
        "What happened": "{real:.1%}",
        "Forecast as usual": "{forecast:.1%}",
        "Its 90% band": "{low:.1%} to {high:.1%}",
        "Nothing changes": "{start:.1%}",
    }
    if good["program"] is not None:
        forms["Under the program"] = "{program:.1%}"
    rows = [[name, form.format(**good), form.format(**poor)] for name, form in forms.items()]
    return ["", "Good", "Poor"], rows
