"""What to do with a deck, by year and state."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bridgeopt.common.archive import open_archive, save_archive
from bridgeopt.common.errors import check_number, require
from bridgeopt.common.files import PathLike
from bridgeopt.common.money import format_money
from bridgeopt.decks.facility.grid import Grid, Int32s
from bridgeopt.decks.facility.states import UNKNOWN, StateSpace
from bridgeopt.decks.facility.transitions import Singles, new_deck_below
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.serialise import from_table, to_table
from bridgeopt.reports.charts import Chart, Series
from bridgeopt.reports.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from bridgeopt.reports.tables import as_frame
from bridgeopt.reports.view import View, Views, chart_plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_FORMAT, _VERSION = "bridgeopt policy", 1


@dataclass(frozen=True, eq=False, repr=False)
class Policy(Views):
    """The optimal decisions for a `deck` under one `threshold`. Get one from `solve_facility`."""

    deck: Deck
    threshold: float
    _space: StateSpace
    _table: NDArray[np.uint8]  # (years, rows, width)
    _values: Singles  # (rows, bins): dollars per m² from year 0

    def __post_init__(self) -> None:
        self._table.flags.writeable = self._values.flags.writeable = False

    def __repr__(self) -> str:
        return f"Policy({self.model}, step {self.step:g}, threshold {self.threshold:g})"

    @property
    def model(self) -> str:
        return self._space.model

    @property
    def step(self) -> float:
        return self._space.grid.step

    @property
    def expected_cost(self) -> float:
        """The solver's present value in dollars for a new deck. `evaluate_policy` checks it."""
        grid = self._space.grid
        new_deck = np.diff(new_deck_below(self.deck.deterioration.initial_beta, grid))
        per_m2 = new_deck @ self._values[self._space.new_row, np.arange(grid.bins)]
        return float(per_m2) * self.deck.area_m2

    def action(
        self,
        year: ArrayLike,
        beta: ArrayLike,
        last_action: ArrayLike = 0,
        years_since: ArrayLike = 0,
        origin: ArrayLike | None = None,
        *,
        applications: ArrayLike | None = None,
        just_fell: ArrayLike = False,
        origin_just_fell: ArrayLike = False,
    ) -> Any:
        """0 for nothing, 1…M for a maintenance type, M + 1 for replacement; an int or an array.

        A model ignores what its state lacks, and values beyond the grid are taken as its ends.

        Parameters
        ----------
        year
            Counted from 0.
        beta
            The deck's β in that year.
        last_action, years_since
            0 for a new or replaced deck, else the maintenance type; and the years since that.
        origin
            β just before the last maintenance, or when new. None or NaN is unknown.
        applications
            Its last axis counts each type's uses in this deck life. It matters only under
            `max_applications`.
        just_fell, origin_just_fell
            For the 4d model on ratings: whether the rating is below last year's now, and whether it
            was at the last maintenance.
        """
        years = np.asarray(year, dtype=np.float64)
        require((years >= 0).all(), "year must be a number, and not negative")
        grid, last_year = self._space.grid, self.deck.horizon_years - 1
        bins = grid.bin_of(beta) + grid.split * np.asarray(just_fell, bool)
        origins = self._origin_bins(origin, origin_just_fell)
        rows = self._space.row_of(last_action, years_since, origins, applications)
        actions = self._table[np.minimum(years, last_year).astype(np.intp), rows, bins]
        return actions.astype(np.int64) if actions.ndim else int(actions)

    def cost_to_go(
        self,
        beta: ArrayLike,
        last_action: ArrayLike = 0,
        years_since: ArrayLike = 0,
        origin: ArrayLike | None = None,
    ) -> Any:
        """The solver's present value in dollars for a deck in this state in year 0.

        `beta`, `last_action`, `years_since` and `origin` are as for `action`.
        """
        rows = self._space.row_of(last_action, years_since, self._origin_bins(origin, False))
        per_m2 = self._values[rows, self._space.grid.bin_of(beta)].astype(np.float64)
        return per_m2 * self.deck.area_m2 if per_m2.ndim else float(per_m2) * self.deck.area_m2

    def _origin_bins(self, origin: ArrayLike | None, just_fell: ArrayLike) -> Int32s:
        grid, beta = self._space.grid, np.asarray(origin, dtype=np.float64)
        bins = grid.bin_of(np.nan_to_num(beta)) + grid.split * np.asarray(just_fell, bool)
        return np.where(np.isnan(beta), UNKNOWN, bins)

    def save(self, path: PathLike) -> None:
        """Write it to `path`, by custom an `.npz` file, for `load_policy` to open."""
        space = self._space
        header = {
            "deck": to_table(self.deck),
            "threshold": self.threshold,
            "model": space.model,
            "grid": to_table(space.grid),
            "max_years": space.max_years.tolist(),
            "origins": space.origins,
        }
        table = self._table[..., : space.grid.bins]
        save_archive(path, _FORMAT, _VERSION, header, table=table, values=self._values)

    def _view(self) -> View:
        """A deck that has had no maintenance since it was new in year 0, by year and β."""
        grid = self._space.grid
        levels = grid.start + grid.step * np.arange(grid.levels)
        years = np.arange(self.deck.horizon_years)[:, None]
        middles = levels + grid.step / 2
        actions = self.action(years, middles, years_since=years)
        table = {
            "year": years.repeat(len(levels)),
            "beta_from": np.tile(levels, len(years)).round(9),
            "action": np.array(self.deck.action_names, object)[actions.ravel()],
        }
        values = {"beta_from": levels.round(9), "cost_to_go": self.cost_to_go(middles)}
        chart = Chart(
            "Cost to go in year 0",
            middles,
            [Series("Cost to go", values["cost_to_go"], BLUE)],
            "money",
            "decimal",
            "Reliability index β",
            "Present value",
        )
        cost = format_money(self.expected_cost)
        return View(
            f"A {self.model} policy at step {self.step:g}, for threshold {self.threshold:g}",
            [f"A new deck costs {cost} in present value, by the solver."],
            {"actions": as_frame(table), "values": as_frame(values)},
            {"actions": partial(self._draw_actions, middles, actions)}
            | dict(chart_plots({"values": chart})),
        )

    def _draw_actions(self, betas: np.ndarray, actions: np.ndarray, axes: "Axes") -> None:
        from matplotlib.colors import to_rgb
        from matplotlib.patches import Patch

        names, palette = self.deck.action_names, (SKY, BLUE, GREEN, PURPLE, ORANGE, GREY)
        colors = ["#F3F6F9", *(palette[k % len(palette)] for k in range(len(names) - 2)), RED]
        picture = np.array(list(map(to_rgb, colors)))[actions.T]
        half = self.step / 2
        extent = (-0.5, len(actions) - 0.5, betas[0] - half, betas[-1] + half)
        axes.imshow(picture, origin="lower", extent=extent, aspect="auto", interpolation="nearest")
        keys = [Patch(fc=colors[k], ec=GREY, label=names[k]) for k in np.unique(actions)]
        axes.legend(handles=keys, fontsize="small")
        axes.set(
            title="The first work on a deck that was new in year 0",
            xlabel="Year",
            ylabel="Reliability index β",
        )


def load_policy(path: PathLike) -> Policy:
    """The policy that `Policy.save` wrote to `path`."""
    with open_archive(path, _FORMAT, _VERSION) as (header, arrays):
        deck, grid = from_table(Deck, header["deck"]), from_table(Grid, header["grid"])
        check_number("threshold", header["threshold"])
        space = StateSpace(deck, header["model"], grid, header["max_years"], header["origins"])
        table, values = arrays["table"], arrays["values"]
        require(
            table.shape == (deck.horizon_years, space.rows, grid.bins)
            and table.dtype == np.uint8
            and table.max() <= len(deck.actions)
            and values.shape == table.shape[1:]
            and np.isfinite(values).all(),
            "its table does not fit its deck",
        )
        padded = grid.padded(table, np.uint8)
        return Policy(deck, header["threshold"], space, padded, values.astype(np.float32))
