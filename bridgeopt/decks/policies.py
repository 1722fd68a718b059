"""Every deck's policy in a plan, kept as the few numbers that rebuild it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bridgeopt.common.archive import open_archive, save_archive
from bridgeopt.common.arrays import Floats, Texts
from bridgeopt.common.errors import require
from bridgeopt.common.files import PathLike
from bridgeopt.decks.facility.grid import Grid
from bridgeopt.decks.facility.mdp import variants_mdp
from bridgeopt.decks.facility.policy import Policy
from bridgeopt.decks.facility.pricing import priced_policy
from bridgeopt.decks.sampling import fill_overrides
from bridgeopt.model.budget import MAX_HORIZON_YEARS
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import LinearDecline
from bridgeopt.model.deck.distributions import Lognormal, Uniform
from bridgeopt.model.inventory.matching import IdMatcher
from bridgeopt.model.serialise import from_table, to_table

_FORMAT, _VERSION = "bridgeopt set of policies", 1
_BY_DECK = ("variant", "area_m2", "cost_factor", "threshold")
_BY_VARIANT = ("variant_cohort", "variant_overrides")
_PRICED = ("shadow_prices", "penalty", "payment_years")


@dataclass(frozen=True)
class Family:
    """Decks with the same actions, costs and family of deterioration."""

    deck: Deck
    model: str
    grid: Grid


@dataclass(frozen=True, eq=False, repr=False)
class PlanPolicies:
    """`policy(id)` solves one deck's policy again, in milliseconds.

    Under yearly budgets it is the deck's best reply to the shadow prices, which the programme
    follows as far as each year's cap and its commitments allow.
    """

    _ids: Texts
    _states: Texts
    _families: tuple[Family, ...]
    _arrays: dict[str, np.ndarray]

    @classmethod
    def of(cls, portfolio: Any, threshold: Floats, **priced: np.ndarray) -> "PlanPolicies":
        """For a plan's `portfolio`, each deck's `threshold`, and any `priced` arrays."""
        inventory = portfolio.inventory
        arrays = {
            "variant": portfolio.variant,
            "cost_factor": portfolio.cost_factor,
            "variant_cohort": portfolio.variant_family,  # stored files call a family a cohort
            "variant_overrides": portfolio.variant_overrides,
            "area_m2": inventory.area_m2,
            "threshold": threshold,
            **priced,
        }
        return cls(inventory.id, inventory.state, portfolio.families, arrays)

    @cached_property
    def _matcher(self) -> IdMatcher:
        return IdMatcher(self._ids, self._states, "deck")

    def __len__(self) -> int:
        return len(self._ids)

    def __repr__(self) -> str:
        return f"PlanPolicies({len(self):,} decks)"

    def policy(self, id: str, state: str | None = None) -> Policy:
        """The policy of the deck with this `id`. Give `state` where two states share the id."""
        index, arrays = self._matcher.find(id, state or "", is_exact=True), self._arrays
        variant = arrays["variant"][index]
        family = self._families[arrays["variant_cohort"][variant]]
        overrides = arrays["variant_overrides"][variant : variant + 1]
        mdp = variants_mdp(family.deck, family.model, family.grid, overrides)
        threshold, factor = float(arrays["threshold"][index]), float(arrays["cost_factor"][index])
        if "shadow_prices" in arrays:
            penalty, spans = arrays["penalty"][index] / factor, arrays["payment_years"][index]
            policy = priced_policy(mdp, threshold, penalty, spans, arrays["shadow_prices"])
        else:
            policy = mdp.solve(threshold)
        deck = _own_deck(family.deck, overrides, float(arrays["area_m2"][index]), factor)
        return replace(policy, deck=deck, _values=policy._values * np.float32(factor))

    def save(self, path: PathLike) -> None:
        """Write them to `path`, by custom an `.npz` file, for `load_policies` to open."""
        header = {
            "ids": self._ids.tolist(),
            "states": self._states.tolist(),
            "cohorts": [to_table(family) for family in self._families],
        }
        save_archive(path, _FORMAT, _VERSION, header, **self._arrays)


def load_policies(path: PathLike) -> PlanPolicies:
    """The policies in `path`, such as the `policies.npz` that `plan --out` wrote."""
    with open_archive(path, _FORMAT, _VERSION) as (header, arrays):
        ids, states = np.array(header["ids"], object), np.array(header["states"], object)
        families = tuple(
            Family(from_table(Deck, table["deck"]), table["model"], from_table(Grid, table["grid"]))
            for table in header["cohorts"]
        )
        variants, deck = len(arrays["variant_cohort"]), families[0].deck
        shapes: dict[str, Any] = dict.fromkeys(_BY_DECK, ids.shape)
        shapes |= dict(zip(_BY_VARIANT, [(variants,), (variants, 4)], strict=True))
        if "shadow_prices" in arrays:
            years = max(arrays["shadow_prices"].size, deck.horizon_years)  # any more are a tail
            require(years <= deck.horizon_years + MAX_HORIZON_YEARS, "it has too many prices")
            priced = [(years,), ids.shape, (len(ids), len(deck.actions))]
            shapes |= dict(zip(_PRICED, priced, strict=True))
        require(
            states.shape == ids.shape
            and {name: array.shape for name, array in arrays.items()} == shapes
            and np.isin(arrays["variant"], np.arange(variants)).all()
            and np.isin(arrays["variant_cohort"], np.arange(len(families))).all()
            and not (
                np.isinf(arrays["variant_overrides"]) | (arrays["variant_overrides"] < 0)
            ).any(),
            "its arrays do not fit together",
        )
        return PlanPolicies(ids, states, families, arrays)


def _own_deck(deck: Deck, overrides: Floats, area_m2: float, cost_factor: float) -> Deck:
    decline = deck.deterioration
    onset_mean, onset_sd, rate_min, rate_max = fill_overrides(deck, overrides)[0].tolist()
    if isinstance(decline, LinearDecline):
        if not np.isnan(onset_mean):
            decline = replace(decline, onset_years=Lognormal(onset_mean, onset_sd))
        if not np.isnan(rate_min):
            decline = replace(decline, rate=Uniform(rate_min, rate_max))
    return replace(deck.with_costs_scaled(cost_factor), deterioration=decline, area_m2=area_m2)
