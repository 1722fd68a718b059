"""A fit of decks: its figures, its commented configuration and its plots."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bridgeopt.common.arrays import random_keys
from bridgeopt.decks.fitting.pooling import (
    FamilyName,
    GroupFit,
)
from bridgeopt.decks.fleet import Fleet
from bridgeopt.decks.sampling import deck_samplers
from bridgeopt.fitting.backtest import Backtest, draw_calibration, draw_scores
from bridgeopt.fitting.fit import (
    BACKTEST_COMMENT,
    PROVENANCE_COMMENT,
    Fitted,
    backtest_plots,
    fitted_to,
    intervals_table,
)
from bridgeopt.fitting.forecast import draw_shares
from bridgeopt.model.config import Config
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import Deterioration, RatingDurations
from bridgeopt.model.deck.distributions import mean_and_sd
from bridgeopt.model.ratings import RATINGS
from bridgeopt.model.serialise import to_table
from bridgeopt.reports.style import new_figure
from bridgeopt.reports.toml_text import Keys, config_text
from bridgeopt.reports.view import View
from bridgeopt.reports.wording import counted

_FAMILY_COMMENTS = {
    "durations": "A new deck starts at initial_beta and crosses each rating at a steady pace. The "
    "years that this takes are min plus a Weibull variable, drawn anew for each rating.",
    "linear": "A new deck holds initial_beta for onset_years, then loses rate a year.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Fitted):
    """The result of `fit_deterioration`.

    Attributes
    ----------
    config
        The given configuration with the model in it, ready to plan with.
    family, deterioration
        The family that was fitted, and its model for all decks.
    intervals
        A 95% interval for each parameter, named by its keys in the configuration.
    groups
        Each group's own fit.
    sample
        Counts of what the history held.
    backtest
        Scores on held-out decks, or None if the history is too small for them.
    notes
        What the reader should be told, as sentences.
    """

    config: Config
    family: FamilyName
    deterioration: Deterioration
    intervals: Mapping[str, tuple[float, float]]
    groups: Mapping[str, GroupFit]
    sample: Mapping[str, Any]
    backtest: Backtest | None
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Fit({self.family}, {self.sample['decks']:,} decks, {len(self.groups)} groups)"

    def summary(self) -> dict[str, Any]:
        """What `fit --json` prints."""
        return to_table(
            {
                "family": self.family,
                **self.sample,
                "deterioration": self.deterioration,
                "intervals": self.intervals,
                "groups": self.groups,
                "backtest": self.backtest.summary() if self.backtest else None,
                "notes": self.notes,
            }
        )

    def _config_text(self) -> str:
        heading = f"Deck deterioration, {fitted_to(self.sample, 'decks')}. Use it with --config."
        return config_text(self.config, heading, _comments(self))

    def _view(self) -> View:
        title = f"The {self.family} model, fitted to {counted(self.sample['decks'], 'deck')}"
        return View(
            title,
            self.notes,
            {"intervals": intervals_table(self.intervals)},
            backtest_plots(self.backtest),
        )

    def _save_plot(self, path: Path) -> None:
        """A new deck's prospects and, where there was a backtest, its calibration and scores."""
        fleet = Fleet(deck_samplers(Deck(self.deterioration)), random_keys(0, 0, 20_000))
        shares = []
        for _ in range(76):
            shares.append(
                np.bincount(self.config.rating_scale.rating(fleet.beta), minlength=RATINGS)
            )
            fleet.advance()
        with new_figure(12.0 if self.backtest else 5.0, 3.8) as figure:
            axes = figure.subplots(1, 3 if self.backtest else 1, squeeze=False)[0]
            draw_shares(axes[0], np.array(shares) / len(fleet.beta))
            axes[0].set(
                title="A new deck left alone", xlabel="Age (years)", ylabel="Probability (%)"
            )
            if self.backtest:
                draw_calibration(axes[1], self.backtest)
                draw_scores(axes[2], self.backtest)
            figure.savefig(path, dpi=100)


def _comments(fit: Fit) -> dict[Keys, str]:
    comments: dict[Keys, str] = {
        ("deterioration",): _FAMILY_COMMENTS[fit.family],
        ("provenance", "fit"): PROVENANCE_COMMENT,
        ("provenance", "fit", "intervals"): "95% intervals of the parameters.",
        ("provenance", "fit", "backtest"): "Forecasts of held-out decks from their earlier years. "
        + BACKTEST_COMMENT,
    }
    if isinstance(fit.deterioration, RatingDurations):
        for rating, years in enumerate(fit.deterioration.years_in_rating, start=1):
            drops = fit.sample["drops_from_rating"][str(rating)]
            comments["deterioration", "years_in_rating", str(rating)] = (
                f"Mean {mean_and_sd(years)[0]:.1f} years; drops seen: {drops:,}."
            )
    for name, group in fit.groups.items():
        comments["groups", name, "deterioration"] = (
            f"{group.decks:,} deck(s) and {group.drops:,} drop(s); declines {group.pace:.2f} times "
            "as fast as the whole."
        )
    return comments
