"""One whole structure with no limit on money: its best treatments, and its model for export."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.common.errors import check_number, check_whole, require, suggestion
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.structures import ABSENT, lowest_rating
from bridgeopt.model.structure.components import COMPONENTS, check_component, rating_array
from bridgeopt.reports.charts import Chart, Series
from bridgeopt.reports.style import BLUE
from bridgeopt.reports.tables import as_frame
from bridgeopt.reports.view import View, Views, chart_plots, grid_of
from bridgeopt.structures.needs import clearing_treatments
from bridgeopt.structures.solver.export import sparse_model
from bridgeopt.structures.solver.memory import Memories, clearing_bits
from bridgeopt.structures.solver.recursion import LANES, Arrivals, Blocks, Charges, Classes, Priced
from bridgeopt.structures.solver.sheets import NONE, Moves, Sheets, lay_out
from bridgeopt.structures.solver.states import StructureStates, components_of, layout_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array


BRIDGE = COMPONENTS[:3]


@dataclass(frozen=True, eq=False)
class StructurePolicy(Views):
    """The result of `solve_structure`. Values are dollars per m², discounted to now.

    Each method takes the `year`, counted from 0. `last_treatment` names the structure's latest
    work, which started `years_since` ago. Left out, it has had none that still matters.
    """

    _config: Config
    _moves: Moves
    _memories: Memories
    _sheets: Sheets
    _classes: Classes
    _blocks: Blocks
    _priced: Priced

    @property
    def ratings(self) -> np.ndarray:
        """(states, 4): deck, superstructure, substructure and culvert, with -1 where absent."""
        return self._moves.states.ratings

    def values(
        self, year: int = 0, last_treatment: str | None = None, years_since: int = 1
    ) -> Floats:
        """By row of `ratings`, before the year's work and with no order pending.

        `year`, `last_treatment` and `years_since` are as the class describes them.
        """
        check_whole("year", year, 0, len(self._priced.sheets) - 1)
        is_poor = self._moves.states.is_poor
        sheet = self._sheets.entry[self._memory(last_treatment, years_since)[is_poor], is_poor]
        return self._priced.sheets[year, sheet + self._moves.cell].astype(float)

    def value(
        self, year: int = 0, last_treatment: str | None = None, years_since: int = 1, **ratings: int
    ) -> float:
        """One of `values`, for the same `year`, `last_treatment` and `years_since`.

        The `ratings` go by component, as in ``value(deck=7, superstructure=6, substructure=6)``.
        """
        return float(self.values(year, last_treatment, years_since)[self._state(ratings)])

    def treatment(
        self, year: int = 0, last_treatment: str | None = None, years_since: int = 1, **ratings: int
    ) -> str | None:
        """The name of the best treatment to order, or None to wait.

        `year`, `last_treatment`, `years_since` and the `ratings` are as for `value`.
        """
        best = self.treatments(year, last_treatment, years_since)[self._state(ratings)]
        return self._config.structure_treatments()[best].name if best >= 0 else None

    def treatments(
        self, year: int = 0, last_treatment: str | None = None, years_since: int = 1
    ) -> Integers:
        """By row of `ratings`: the number of the best treatment to order, or -1 to wait.

        `year`, `last_treatment` and `years_since` are as for `values`.
        """
        check_whole("year", year, 0, len(self._priced.sheets) - 1)
        is_poor, rank = self._moves.states.is_poor, self._moves.rank
        memory = self._memory(last_treatment, years_since)[is_poor]
        first = self._sheets.gains_at[memory, is_poor]
        rank = np.where(self._memories.clears[memory], rank[1], rank[0])
        is_open = (first != NONE) & (rank != NONE)
        place = year * self._blocks.table_size + LANES * (first + rank)
        gains = np.where(is_open, self._priced.gains[place * is_open], 0)
        return np.where(gains.max(axis=1) > 0, gains.argmax(axis=1), NONE)

    def to_sparse(self) -> "tuple[Floats, csr_array, np.ndarray, np.ndarray]":
        """Costs, transitions, states and actions by pair, as QuantEcon's `DiscreteDP` takes them.

        The first states are the rows of `ratings`, with no memory and no order. Those with a
        memory or a pending order follow. Action 0 waits, and action n orders or starts treatment
        n. A pair's cost includes the next rating's, discounted by one year.
        """
        first = self._memory(None, 0)[0]
        return sparse_model(self._config, self._moves, self._memories, self._classes, first)

    def _memory(self, last_treatment: str | None, years_since: int) -> np.ndarray:
        """For a state that is not poor, and for one that is."""
        names = [one.name for one in self._config.structure_treatments()]
        check_whole("years_since", years_since, 0, 1000)
        require(
            last_treatment is None or last_treatment in names,
            f"no treatment is called '{last_treatment}'. {suggestion(str(last_treatment), names)}",
        )
        number = NONE if last_treatment is None else names.index(last_treatment)
        needs = (1 << self._classes.need_cost.shape[1]) - 1
        memory = self._memories.today(*np.array([[number], [years_since], [needs]]))
        return self._memories.settled[memory[0]]

    def _state(self, ratings: dict[str, int]) -> int:
        names = [COMPONENTS[index] for index in components_of(self._sheets.layout)]
        require(set(ratings) == set(names), f"give a rating for each of: {', '.join(names)}")
        for name, rating in ratings.items():
            check_whole(name, rating, 0, 9)
        present = np.array([ratings.get(name, ABSENT) for name in COMPONENTS], np.int8)
        return int(self._moves.states.state_of(present))

    def _view(self) -> View:
        """The states of one with no work on record."""
        import polars as pl

        ratings, names = self.ratings, [one.name for one in self._config.structure_treatments()]
        present = {
            n: rating
            for n, rating in zip(COMPONENTS, ratings.T, strict=True)
            if rating[0] != ABSENT
        }
        table = as_frame(present | {"rating": lowest_rating(ratings)}).cast(pl.Int64)
        table = table.with_columns(
            action=pl.Series(["nothing", *names]).gather(self.treatments() + 1),
            value_per_m2=self.values(),
        ).sort(*present)
        even = table.filter(pl.max_horizontal(*present) == pl.col("rating"))
        chart = Chart(
            "Cost to come, with every component at one rating",
            even["rating"].to_numpy(),
            [Series("Value", even["value_per_m2"].to_numpy(), BLUE)],
            "money",
            "whole",
            "Rating",
            "Present value per m²",
        )
        grid = grid_of(even.select("rating", "action").reverse())
        lines = ["With no limit on money, and every component at one rating:"]
        return View(
            "One structure's policy", lines, {"states": table}, chart_plots({"value": chart}), grid
        )


def solve_structure(
    config: Config | None = None,
    components: tuple[str, ...] = BRIDGE,
    *,
    area_m2: float = 1000.0,
    weight: float = 1.0,
    pace: float = 1.0,
    needs: Mapping[str, float] | None = None,
) -> StructurePolicy:
    """The treatments that give one structure the least cost, of work and of condition.

    Parameters
    ----------
    config : Config, optional
        Its treatments, rates and condition costs. The structure has no traits, so every treatment
        may be used, whatever its `for`.
    components : tuple of str
        The components that it has: by default a bridge's three.
    area_m2 : float
        Its area, over which fixed costs are spread.
    weight : float
        A factor on the cost of its condition.
    pace : float
        A factor on its hazards of falling.
    needs : mapping, optional
        The yearly cost in dollars of each need that it carries, by the need's name.

    Examples
    --------
    >>> solve_structure().treatment(deck=3, superstructure=2, substructure=4)
    'bridge replacement'
    """
    config, needs = config or Config(), needs or {}
    require(components and not isinstance(components, str), "components must be a list of names")
    for name in components:
        check_component("components", name)
    check_number("area_m2", area_m2, above=0)
    check_number("weight", weight, 0)
    check_number("pace", pace, maximum=100, above=0)
    for name, cost in needs.items():
        check_number(f"needs['{name}']", cost, 0)
    treatments, discount = config.structure_treatments(), config.structure_discount()
    layout = layout_of(np.array([[0 if n in components else ABSENT for n in COMPONENTS]], np.int8))
    moves, carried = Moves(StructureStates(layout, treatments), treatments), (1 << len(needs)) - 1
    clearing = clearing_bits([clearing_treatments(config, name) for name in needs], len(treatments))
    memories = Memories(treatments, clearing, [carried])
    alike = np.flatnonzero(memories.needs == carried).tolist()
    starts = [(is_poor, memory) for memory in alike for is_poor in (0, 1)]
    sheets = lay_out(moves, memories, int(layout[0]), range(len(treatments)), starts, False)
    classes = Classes(
        kind=np.zeros(1, np.int64),
        pace=np.array([pace], float),
        yearly_cost=weight * rating_array(config.condition_cost())[None],
        need_cost=np.array([list(needs.values())], float) / area_m2,
        unit_cost=np.array([[one.project_cost(area_m2) / area_m2 for one in treatments]]),
        term=np.zeros((1, len(treatments)), np.int64),
        group=np.zeros(1, np.int64),
    )
    none: Any = np.empty(0, np.int64)
    nobody, years = Arrivals(none, none, none, none, np.empty(0)), len(discount) - 1
    blocks = Blocks([sheets], moves, memories, config.structure_decline(), classes, nobody, years)
    charges = Charges(
        discount, discount[None, :-1], np.zeros((1, years)), np.zeros((1, years + 1, 2))
    )
    priced = blocks.solve(charges, 1, kept_years=np.arange(config.horizon_years), keeps_sheets=True)
    return StructurePolicy(config, moves, memories, sheets, classes, blocks, priced)
