"""What an agency can do to a whole bridge or culvert."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

from bridgeopt.common.errors import check_number, check_whole, require, suggestion
from bridgeopt.common.money import Dollars
from bridgeopt.model.structure.components import COMPONENTS, check_component

WorkType = Literal["maintenance", "preservation", "rehabilitation", "reconstruction"]
WORK_TYPES: tuple[WorkType, ...] = get_args(WorkType)
MAJOR_WORK = WORK_TYPES[2:]
LOWEST = "lowest"
MAX_TREATMENTS = 60
FT2_PER_M2 = 1 / 0.3048**2
TYPICAL_BRIDGE_M2 = 1000.0
_NOT_GIVEN: Any = None
MAX_MEMORY_YEARS, MAX_LEAD_YEARS = 60, 20


def check_work_type(work_type: str) -> None:
    require(
        work_type in WORK_TYPES,
        f"work_type '{work_type}' is unknown. {suggestion(str(work_type), WORK_TYPES)}",
    )


@dataclass(frozen=True)
class Treatment:
    """One kind of work on a whole bridge or culvert.

    Parameters
    ----------
    name
        What work plans call it.
    work_type
        "maintenance", "preservation", "rehabilitation" or "reconstruction".
    cost, fixed_cost, source
        Dollars for each m² and for each project, and where those figures come from.
    cost_ft2
        It may be given in place of `cost`, and is turned into it.
    for_
        The structures that it suits, as `Structures.select` takes them (`for` in a file).
    when
        Inclusive ranges of ratings, on components and on "lowest". One on an absent component is
        ignored.
    sets, raises
        Lift a component to a rating, or by a number of ratings, up to 9. Neither lowers a component
        or creates one.
    slows, lasts_years
        Factors on components' chances of falling, and how long they hold, starting with the year of
        the work.
    ends_when_poor
        The slowing stops once the structure is poor.
    rest_years
        The next work starts at least this much later, unless the structure is poor when that is
        ordered.
    lead_years, build_years
        From its order to its start, and from its start until an inspection can show it.
    also_for_needs
        It suits a structure with a need that it clears, whatever `when` says.

    Examples
    --------
    >>> overlay = Treatment("overlay", "preservation", 800, 60_000, sets={"deck": 7})
    >>> overlay.project_cost(500), overlay.lifted("deck", 5)
    (460000, 7)
    """

    name: str
    work_type: WorkType
    cost: Dollars = _NOT_GIVEN
    fixed_cost: Dollars = 0.0
    when: Mapping[str, tuple[int, ...]] = field(default_factory=dict, hash=False)
    sets: Mapping[str, int] = field(default_factory=dict, hash=False)
    raises: Mapping[str, int] = field(default_factory=dict, hash=False)
    source: str = ""
    for_: Mapping[str, Any] = field(default_factory=dict, hash=False)
    slows: Mapping[str, float] = field(default_factory=dict, hash=False)
    lasts_years: int = 0
    rest_years: int = 0
    lead_years: int = 0
    build_years: int = 1
    ends_when_poor: bool = False
    also_for_needs: bool = False
    cost_ft2: Dollars | None = None

    def __post_init__(self) -> None:
        require(isinstance(self.name, str) and self.name.strip(), "name must be some text")
        check_work_type(self.work_type)
        require((self.cost is None) != (self.cost_ft2 is None), "give either cost or cost_ft2")
        if self.cost_ft2 is not None:
            check_number("cost_ft2", self.cost_ft2, 0, 1e6)
            object.__setattr__(self, "cost", self.cost_ft2 * FT2_PER_M2)
            object.__setattr__(self, "cost_ft2", None)
        check_number("cost", self.cost, 0, 1e7)
        check_number("fixed_cost", self.fixed_cost, 0, 1e11)
        for key in ("when", "sets", "raises", "slows"):
            table = {str(name).strip().lower(): item for name, item in getattr(self, key).items()}
            for name in table:
                check_component(key, name, *[LOWEST] * (key == "when"))
            object.__setattr__(self, key, table)
        for key in ("sets", "raises"):
            for name, rating in getattr(self, key).items():
                check_whole(f"{key}.{name}", rating, 1, 9)
        self._check_years()
        object.__setattr__(self, "when", {n: _range(n, ends) for n, ends in self.when.items()})
        self._check_can_apply()

    def _check_years(self) -> None:
        for name, factor in self.slows.items():
            check_number(f"slows.{name}", factor, 0, 1)
        for key in ("lasts_years", "rest_years"):
            check_whole(key, getattr(self, key), 0, MAX_MEMORY_YEARS)
        for key in ("lead_years", "build_years"):
            check_whole(key, getattr(self, key), 0, MAX_LEAD_YEARS)
        require(self.lasts_years or not self.slows, "slows needs lasts_years: how long it holds")
        require(self.slows or not self.lasts_years, "lasts_years needs slows: what it holds back")

    def _check_can_apply(self) -> None:
        floor = self.when.get(LOWEST, (0, 9))[0]
        for name, (_, high) in self.when.items():
            require(
                high >= floor,
                f"when.{name} can never hold: it ends at {high}, but lowest starts at {floor}",
            )
        least = {name: max(self.when.get(name, (0, 9))[0], floor) for name in COMPONENTS}
        require(
            not (self.sets or self.raises)
            or self.slows
            or any(self.lifted(name, rating) > rating for name, rating in least.items()),
            f"when can never hold for a structure that '{self.name}' would improve",
        )

    @property
    def is_cyclical(self) -> bool:
        """Work that only slows decline. It is a line in the budget, not a project for a board."""
        return bool(self.slows) and not (self.sets or self.raises)

    def project_cost(self, area_m2: Any) -> Any:
        """Dollars at the usual costs, for one `area_m2` or an array of them."""
        return self.cost * area_m2 + self.fixed_cost

    def lifted(self, component: str, rating: int) -> int:
        """What a `component` with this `rating` is rated after the work."""
        return min(max(rating + self.raises.get(component, 0), self.sets.get(component, 0)), 9)


def replacement_cost_ft2(treatments: Sequence[Treatment]) -> float | None:
    """What the dearest reconstruction of a typical bridge costs, or else of such a culvert."""
    rebuilds = [one for one in treatments if one.work_type == "reconstruction"]
    rebuilds = [one for one in rebuilds if set(one.sets) != {"culvert"}] or rebuilds
    costs = [one.project_cost(TYPICAL_BRIDGE_M2) / TYPICAL_BRIDGE_M2 for one in rebuilds]
    return max(costs) / FT2_PER_M2 if costs else None


def at_cost_level(treatments: Sequence[Treatment], wanted_ft2: float) -> tuple[Treatment, ...]:
    """With every cost scaled alike, so that `replacement_cost_ft2` is the one wanted."""
    usual = replacement_cost_ft2(treatments)
    require(usual, "program.replacement_cost_ft2 needs a treatment that is a reconstruction")
    factor = wanted_ft2 / (usual or 1)
    return tuple(
        replace(one, cost=one.cost * factor, fixed_cost=one.fixed_cost * factor)
        for one in treatments
    )


def _range(name: str, ends: tuple[int, ...]) -> tuple[int, ...]:
    is_pair = isinstance(ends, tuple | list) and len(ends) == 2
    require(is_pair, f"when.{name} must be two ratings, such as [4, 6]")
    for end in ends:
        check_whole(f"when.{name}", end, 0, 9)
    require(ends[0] <= ends[1], f"when.{name} can never hold: {ends[0]} is above {ends[1]}")
    return tuple(ends)
