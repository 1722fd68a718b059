"""What `bridgeopt fit` prints."""

from collections.abc import Callable, Mapping

from bridgeopt.cli import common
from bridgeopt.common.money import format_money
from bridgeopt.decks.fitting.result import Fit
from bridgeopt.fitting.backtest import Backtest
from bridgeopt.model.deck.deterioration import RatingDurations
from bridgeopt.model.deck.distributions import mean_and_sd
from bridgeopt.model.serialise import to_table
from bridgeopt.structures.fitting.backtest import SHARES, StructureBacktest
from bridgeopt.structures.fitting.projects import Estimate, TreatmentFit
from bridgeopt.structures.fitting.result import StructureFit


def describe(fit: Fit | StructureFit) -> None:
    if isinstance(fit, StructureFit):
        _print_rates(fit)
        _print_habits(fit)
        _print_treatments(fit.treatments)
    else:
        _print_model(fit)
    if fit.backtest:
        _print_scores(fit.backtest)
    if isinstance(fit.backtest, StructureBacktest):
        _print_shares(fit.backtest)


def _print_model(fit: Fit) -> None:
    sample = fit.sample
    common.say(
        f"Fitted the {fit.family} family to {sample['decks']:,} decks rated from "
        f"{sample['first_year']} to {sample['last_year']}, with {sample['drops']:,} drops.\n"
    )
    rows: list[tuple[object, ...]] = []
    if isinstance(fit.deterioration, RatingDurations):
        headings = ["Rating", "Mean years in it", "Middle half", "Drops seen"]
        for rating, years in reversed(list(enumerate(fit.deterioration.years_in_rating, start=1))):
            middle = "{:.0f} to {:.0f}".format(*years.quantile([0.25, 0.75]))
            drops = sample["drops_from_rating"][str(rating)]
            rows.append((rating, f"{mean_and_sd(years)[0]:.1f}", middle, f"{drops:,}"))
    else:
        headings, table = ["Parameter", "Estimate", "95% interval"], to_table(fit.deterioration)
        for name, (low, high) in fit.intervals.items():
            variable, key = name.split(".")
            rows.append((name, f"{table[variable][key]:.3g}", f"{low:.3g} to {high:.3g}"))
    common.print_table(headings, rows)
    if fit.groups:
        common.say()
        rows = []
        for name, group in fit.groups.items():
            interval = "{:.2f} to {:.2f}".format(*group.intervals["pace"])
            rows.append(
                (name, f"{group.decks:,}", f"{group.drops:,}", f"{group.pace:.2f}", interval)
            )
        common.print_table(["Group", "Decks", "Drops", "Pace (whole = 1)", "95% interval"], rows)


def _print_scores(backtest: Backtest) -> None:
    summary = backtest.summary()
    clean = summary["without_work"]
    columns = {
        f"{clean[backtest.noun]:,} with no work": clean,
        f"All {len(backtest.outcomes):,}": summary["all"],
    }
    if "worst_reached" in summary:
        columns["All, worst reached"] = summary["worst_reached"]
    common.say(
        f"\nRanked probability scores of held-out {backtest.noun}, {backtest.origin_year} to "
        f"{backtest.target_year} (lower is better):\n"
    )
    common.print_table(
        ["Forecast", *columns],
        [
            (
                backtest.labels[name],
                *(_score(column["scores"].get(name)) for column in columns.values()),
            )
            for name in backtest.forecasts
        ],
    )
    lead = clean["fitted_minus"]["markov_chain"]
    common.say(
        f"\nWith no work, this model minus the Markov chain is {lead['mean']:+.4f} "
        "(95% interval {:+.4f} to {:+.4f}).".format(*lead["interval"])
    )


def _score(score: float | None) -> str:
    return "" if score is None else f"{score:.4f}"


def _print_habits(fit: StructureFit) -> None:
    decline, work, growth = fit.model
    renewed, replaced = work.arrays()
    common.say("\nYearly chances of a rise by upkeep, and of the usual work by lowest rating:\n")
    common.print_table(
        ["Rating", "Deck rises", "Culvert rises", "Renewed", "Replaced under a new id"],
        [
            [
                rating,
                f"{decline.components['deck'].yearly_rise.get(rating, 0):.1%}",
                f"{decline.components['culvert'].yearly_rise.get(rating, 0):.1%}",
                f"{renewed[rating].sum():.1%}",
                f"{replaced[rating]:.1%}",
            ]
            for rating in range(7, 2, -1)
        ],
    )
    common.say(
        f"\nEach year {growth.new_share:.2%} of the area is added, and {growth.leaving_share:.2%} "
        "leaves without being replaced."
    )


def _print_rates(fit: StructureFit) -> None:
    sample, shared = fit.sample, fit.decline.shared
    common.say(
        f"Fitted {sample['structures']:,} structures rated from {sample['first_year']} to "
        f"{sample['last_year']}, with {sample['drops']:,} drops."
    )
    if not shared.borrowed_from:
        common.say(
            f"Your data moved the pace to {fit.pace:.2f} times that of the shipped rates "
            "(90% interval {:.2f} to {:.2f}).".format(*fit.intervals["pace"])
        )
    common.say("\nYearly chance of falling, with the drops seen:\n")
    drops = sample["drops_from_rating"]
    common.print_table(
        ["Rating", *(name.capitalize() for name in fit.decline.components)],
        [
            [rating]
            + [
                f"{component.yearly_drop[rating]:.1%} ({drops[name][str(rating)]:,})"
                for name, component in fit.decline.components.items()
            ]
            for rating in range(9, 2, -1)
        ],
    )
    common.say(
        f"\nA year is bad for a whole structure with chance {shared.bad_year_chance:.0%}, and "
        f"{shared.bad_year_share:.0%} of changes are drawn into such years."
    )
    common.say("\nWhat else was tried, by its gain in held-out log likelihood:\n")
    common.print_table(
        ["Candidate", "Gain", "Kept", "Why"],
        [
            (
                name.removesuffix("_m2").removesuffix("_years").replace("_", " "),
                "" if trial.gain is None else f"{trial.gain:+.1f} ± {trial.error:.1f}",
                "yes" if trial.kept else "no",
                trial.verdict,
            )
            for name, trial in fit.trials.items()
        ],
    )


def _print_treatments(treatments: Mapping[str, TreatmentFit]) -> None:
    def ranged(estimate: Estimate, form: Callable[[float], str]) -> str:
        low, high = map(form, estimate.interval)
        return f"{form(estimate.value)} ({low} to {high})"

    shown = {name: fitted for name, fitted in treatments.items() if fitted.cost or fitted.rise}
    if shown:
        common.say("\nTreatments, with 90% intervals:")
    for name, fitted in shown.items():
        common.say(f"\n{name}: {fitted.projects:,} projects; {fitted.verdict}")
        if fitted.cost and fitted.fixed_cost:
            fixed, unit = (
                ranged(fitted.fixed_cost, format_money),
                ranged(fitted.cost, "${:,.0f}".format),
            )
            common.say(f"  {fixed} and {unit} per m², from {fitted.cost.projects:,}")
        for component, rise in fitted.rise.items():
            gain, after = ranged(rise, "{:+.1f}".format), fitted.after[component].value
            common.say(f"  {component} {gain}, ending at {after:.1f}, from {rise.projects:,}")


def _print_shares(backtest: StructureBacktest) -> None:
    shares = backtest.summary()["shares"]
    common.say(f"\nTheir shares by {shares['by']}, and how far chance alone reaches (95%):\n")
    columns = {"observed": "Observed", "fitted": "Fitted", "markov_chain": "Chains", "error": "±"}
    common.print_table(
        ["Share", *columns.values()],
        [
            [
                measure.replace("_", " ").capitalize(),
                *(f"{shares[measure][k]:.1%}" for k in columns),
            ]
            for measure in SHARES
        ],
    )
