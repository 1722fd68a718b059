"""An agency's settings. Whatever is left out takes a default that suits the inventory."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any

from bridgeopt.common.arrays import Floats, discount_factors
from bridgeopt.common.errors import check_number, require, suggestion
from bridgeopt.model.deck.actions import Maintenance, Replacement
from bridgeopt.model.deck.costs import FREE, CostCurve
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.defaults import rated_deterioration, rated_maintenance, reference_deck
from bridgeopt.model.deck.deterioration import Deterioration, LinearDecline
from bridgeopt.model.input_options import InputOptions
from bridgeopt.model.plan_options import TAIL_YEARS, PlanOptions, ProgramOptions
from bridgeopt.model.ratings import RatingScale
from bridgeopt.model.schedule_options import ScheduleOptions
from bridgeopt.model.structure.components import (
    PLAIN_COMPONENTS,
    Component,
    SharedDecline,
    StructureDecline,
    check_component,
)
from bridgeopt.model.structure.funding import (
    MAX_FUNDS,
    MAX_MINIMUMS,
    MAX_TARGETS,
    Fund,
    Minimum,
    Target,
)
from bridgeopt.model.structure.growth import Growth, UsualWork
from bridgeopt.model.structure.needs import Need
from bridgeopt.model.structure.shipped import CONDITION_COST, shipped_decline, shipped_treatments
from bridgeopt.model.structure.treatments import MAX_TREATMENTS, Treatment, at_cost_level

FOLLOW_OVERRIDES = "give their own onset or rate, so they follow the dissertation's linear decline."
_MOST_ENTRIES = {
    "treatments": MAX_TREATMENTS,
    "funds": MAX_FUNDS,
    "targets": MAX_TARGETS,
    "minimums": MAX_MINIMUMS,
}


@dataclass(frozen=True)
class Group:
    """What differs for one group of decks or structures.

    Parameters
    ----------
    deterioration, replacement
        For decks, they take the place of the general ones.
    maintenance
        For decks, these replace the types of the same name.
    cost_factor
        Multiplies the costs of all work.
    """

    deterioration: Deterioration | None = None
    maintenance: tuple[Maintenance, ...] = ()
    replacement: Replacement | None = None
    cost_factor: float = 1.0

    def __post_init__(self) -> None:
        check_number("cost_factor", self.cost_factor, 1e-3, 1e3)


def _either_spelling(config: Any) -> Any:
    """Let the constructor, and so `dataclasses.replace`, take `program` for `programme`."""
    construct = config.__init__

    @wraps(construct)
    def with_alias(self: Any, *arguments: Any, **settings: Any) -> None:
        if "program" in settings:
            settings["programme"] = settings.pop("program")
        construct(self, *arguments, **settings)

    config.__init__ = with_alias
    return config


@_either_spelling
@dataclass(frozen=True)
class Config:
    """The Python form of a configuration file. Whatever is left out takes the shipped default.

    Parameters
    ----------
    horizon_years, discount_rate
        The years that are planned, and the yearly rate as a fraction.
    treatments, needs
        What can be done to whole structures, and what it can clear. Any treatments replace the
        shipped ones, while needs add to them.
    funds, targets, minimums
        A program's money, and what it must achieve.
    components, shared_decline
        The rates at which whole structures' ratings move.
    growth, usual_work
        How the inventory grows, and the work that goes on with no program.
    actions
        The agency's own words for treatments.
    deterioration, maintenance, replacement, terminal_value
        For decks, as in `Deck`.
    rating_scale
        How a deck's rating stands for β.
    groups
        What differs for each `Group`, by its name.
    input, plan, programme, schedule
        The sections of options. `program` is another spelling of `programme`.
    provenance
        Any notes. They change no result.
    """

    horizon_years: int = 75
    discount_rate: float = 0.02
    terminal_value: CostCurve = FREE
    rating_scale: RatingScale = RatingScale()
    deterioration: Deterioration | None = None
    maintenance: tuple[Maintenance, ...] | None = None
    replacement: Replacement | None = None
    groups: Mapping[str, Group] = field(default_factory=dict)
    input: InputOptions = InputOptions()
    plan: PlanOptions = PlanOptions()
    programme: ProgramOptions = ProgramOptions()
    schedule: ScheduleOptions = ScheduleOptions()
    provenance: Mapping[str, Any] = field(default_factory=dict)
    components: Mapping[str, Component] = field(default_factory=dict)
    shared_decline: SharedDecline | None = None
    treatments: tuple[Treatment, ...] = ()
    funds: tuple[Fund, ...] = ()
    targets: tuple[Target, ...] = ()
    minimums: tuple[Minimum, ...] = ()
    needs: tuple[Need, ...] | None = None
    growth: Growth | None = None
    actions: Mapping[str, str] = field(default_factory=dict)  # the agency's words for treatments
    usual_work: UsualWork | None = None

    def __post_init__(self) -> None:
        checked = self.deck()
        object.__setattr__(self, "terminal_value", checked.terminal_value)
        if self.maintenance is not None:
            object.__setattr__(self, "maintenance", checked.maintenance)
        components = {name.lower(): component for name, component in self.components.items()}
        for name in components:
            check_component("components", name)
        object.__setattr__(self, "components", components)
        for key, most in _MOST_ENTRIES.items():
            entries = tuple(getattr(self, key))
            object.__setattr__(self, key, entries)
            require(len(entries) <= most, f"{key}: there are {len(entries)}; the limit is {most}")
            names = [entry.name.strip().casefold() for entry in entries if hasattr(entry, "name")]
            for name in names:
                require(names.count(name) == 1, f"{key}: two have the name '{name}'")
        clearing = {str(n).strip().casefold() for need in self.needs or () for n in need.cleared_by}
        clearing |= {one.name for one in shipped_treatments()} if self.treatments else set()
        for number, one in enumerate(self.treatments, 1):
            require(
                one.sets or one.raises or one.slows or one.name.strip().casefold() in clearing,
                f"treatments[{number}]: sets, raises or slows is needed, or a need that it "
                f"clears: '{one.name}' does nothing",
            )
        self.structure_treatments()

    @property
    def program(self) -> ProgramOptions:
        return self.programme

    def structure_treatments(self) -> tuple[Treatment, ...]:
        """The given treatments or else the shipped ones, at any `replacement_cost_ft2`."""
        treatments, level = (
            self.treatments or shipped_treatments(),
            self.program.replacement_cost_ft2,
        )
        return treatments if level is None else at_cost_level(treatments, level)

    def condition_cost(self) -> Mapping[int, float]:
        """Dollars per m² and year, by rating: those given, or else the shipped ones."""
        given = self.program.condition_cost
        return CONDITION_COST if given is None else given

    def structure_discount(self) -> Floats:
        """A factor for each year that is solved, and for the end: the horizon, and any tail."""
        years = self.horizon_years + TAIL_YEARS * (self.program.after_horizon == "continue")
        return discount_factors(self.discount_rate, years)

    def structure_decline(self) -> StructureDecline:
        """Components that are given without `shared_decline` are plain, independent chains."""
        shipped = shipped_decline()
        shared = self.shared_decline or (SharedDecline() if self.components else shipped.shared)
        others = PLAIN_COMPONENTS if self.components else shipped.components
        return StructureDecline({**others, **self.components}, shared)

    def deck(self, *, rated: bool = False, group: str = "", overridden: bool = False) -> Deck:
        """The 1,000 m² deck that these settings describe.

        Parameters
        ----------
        rated
            Take the defaults for ratings, and not those for measured β.
        group
            One that the configuration does not name gets the general settings.
        overridden
            The deck has its own onset or rate, so its decline is linear: table 3.1's if no other is
            set.
        """
        special = self.groups.get(group, Group())
        maintenance = self.maintenance
        if maintenance is None:
            scale = self.rating_scale
            maintenance = rated_maintenance(scale) if rated else reference_deck().maintenance
        usual = rated_deterioration(self.rating_scale) if rated else LinearDecline()
        deterioration = special.deterioration or self.deterioration or usual
        if overridden and not isinstance(deterioration, LinearDecline):
            deterioration = LinearDecline()
        deck = Deck(
            deterioration=deterioration,
            maintenance=maintenance,
            replacement=special.replacement or self.replacement or Replacement(),
            horizon_years=self.horizon_years,
            discount_rate=self.discount_rate,
            terminal_value=self.terminal_value,
        )
        return _with_group_actions(deck, group, special)

    def has_placeholder_costs(self, *, rated: bool) -> bool:
        """True while any action has the cost that we ship, for `rated` decks or for the others."""
        shipped = Config(rating_scale=self.rating_scale).deck(rated=rated).actions
        unit_costs = {action.cost for action in shipped}
        return any(action.cost in unit_costs for action in self.deck(rated=rated).actions)


def _with_group_actions(deck: Deck, name: str, group: Group) -> Deck:
    by_name = {action.name: action for action in deck.maintenance}
    for action in group.maintenance:
        require(
            action.name in by_name,
            f"groups.{name}: no maintenance type is called '{action.name}'. "
            f"{suggestion(action.name, by_name)}",
        )
        by_name[action.name] = action
    return replace(deck, maintenance=tuple(by_name.values())).with_costs_scaled(group.cost_factor)
