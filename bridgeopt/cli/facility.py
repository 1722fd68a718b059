"""`bridgeopt facility`."""

from typing import Annotated, Any

import typer

from bridgeopt.cli.common import (
    ConfigOption,
    JobsOption,
    JsonFlag,
    OutFolder,
    SeedOption,
    print_json,
    print_table,
    progress_bars,
    read_config,
    say,
)


def command(
    model: Annotated[str, typer.Option(metavar="1d|3d|4d", help="What the state holds.")] = "3d",
    step: Annotated[float, typer.Option(help="Width of a bin of β.")] = 0.1,
    threshold: Annotated[float, typer.Option(help="The lowest β allowed.")] = 4.0,
    estimator: Annotated[
        str, typer.Option(metavar="fast|counting", help="How transitions are estimated.")
    ] = "fast",
    trials: Annotated[int, typer.Option(help="Decks to test the policy on.")] = 100_000,
    config: ConfigOption = None,
    out: OutFolder = None,
    seed: SeedOption = 0,
    jobs: JobsOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Find one new deck's best policy and test it (chapter 4)."""
    from bridgeopt.common.files import check_outputs
    from bridgeopt.decks.facility.assessment import assess_facility

    check_outputs(out, [config], "facility")
    deck = read_config(config).deck()
    chosen: Any = estimator.lower()
    with progress_bars() as progress:
        result = assess_facility(
            deck,
            threshold,
            model.lower(),
            step,
            estimator=chosen,
            trials=trials,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    if out is not None:
        from bridgeopt.decks.facility.assessment import write_facility

        write_facility(result, out)
    (print_json if as_json else _describe)(result.summary())


def _describe(summary: Any) -> None:
    area_m2 = summary["area_m2"]
    say(
        f"A new {area_m2:,.0f} m² deck, kept at β ≥ {summary['threshold']:g} by the "
        f"{summary['model']} model at step {summary['step']:g}.\n"
    )
    costs = {
        "Predicted": summary["expected_cost"],
        f"Simulated on {summary['trials']:,} decks": summary["simulated_cost"],
        "  standard error": summary["standard_error"],
        "  median": summary["cost_percentiles"]["50"],
        "  95th percentile": summary["cost_percentiles"]["95"],
    }
    print_table(
        ("Present value of cost", "$", "$/m²"),
        [(name, f"{cost:,.0f}", f"{cost / area_m2:,.1f}") for name, cost in costs.items()],
    )
    actions = ", ".join(f"{name} {n:.2f}" for name, n in summary["actions_per_deck"].items())
    say(f"\nActions per deck: {actions}.")
    say(
        f"{summary['breach_probability']:.3%} of decks ever fell through the threshold; with those "
        f"that were below it when new, {summary['below_probability']:.3%} were ever below it."
    )
