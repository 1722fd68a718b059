"""An inventory arranged for solving: decks that share a model share its solves."""

from dataclasses import dataclass, replace

import numpy as np

from bridgeopt.budgeting.problem import Work
from bridgeopt.common.arrays import Floats, Integers, Mask, distinct
from bridgeopt.decks.facility.extremes import band_size, years_to_remember
from bridgeopt.decks.facility.grid import ROUNDING
from bridgeopt.decks.facility.mdp import choose_grid
from bridgeopt.decks.facility.states import UNKNOWN
from bridgeopt.decks.network.knowledge import LONG_AGO, Knowledge, from_inventory, with_ratings
from bridgeopt.decks.network.records import MatchedRecords, deck_reader, past_work
from bridgeopt.decks.policies import Family
from bridgeopt.model.config import FOLLOW_OVERRIDES, Config
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.deck.deterioration import LinearDecline
from bridgeopt.model.inventory.decks import Inventory
from bridgeopt.model.inventory.exclusion import without_excluded
from bridgeopt.model.projects.reconciling import ProjectRecord, reconcile
from bridgeopt.model.projects.rows import RowReader

MAX_RATED_4D_VARIANTS = 40  # each takes most of a second to estimate


@dataclass(frozen=True, eq=False)
class Portfolio:
    """A *variant* is a family with one set of per-deck overrides. Arrays by deck follow."""

    inventory: Inventory
    config: Config
    families: tuple[Family, ...]
    variant_family: Integers
    variant_overrides: Floats
    variant_layout: Integers  # variants with the same number have the same states and band
    variant: Integers
    known: Knowledge
    records: MatchedRecords
    record: ProjectRecord
    reader: RowReader
    cost_factor: Floats
    notes: tuple[str, ...]

    @property
    def deck(self) -> Deck:
        """One deck, for what all share: the horizon, the discount rate and the actions' names."""
        return self.families[0].deck

    @property
    def beta(self) -> Floats:
        """The lowest that each deck's β can be."""
        return self.known.beta

    @property
    def spread(self) -> float:
        """How far above that it may lie."""
        return float(self.known.spread[0])

    @property
    def priced_area(self) -> Floats:
        return self.inventory.area_m2 * self.cost_factor

    def as_observed(self) -> "Portfolio":
        """Without a history, no run can tell a deck's origin or that it has just fallen."""
        if self.records.history is not None or all(
            family.model != "4d" for family in self.families
        ):
            return self
        families = [
            Family(family.deck, "3d", replace(family.grid, split=False))
            if family.model == "4d"
            else family
            for family in self.families
        ]
        return replace(self, families=tuple(families))

    def family_of(self, deck: int) -> Family:
        return self.families[self.variant_family[self.variant[deck]]]

    def is_below(self, threshold: Floats | float) -> Mask:
        """The backlog: decks that are certainly under the threshold today."""
        if self.spread:
            return self.beta + self.spread <= threshold + ROUNDING
        return self.beta < threshold - ROUNDING


def arrange(inventory: Inventory, config: Config, records: MatchedRecords) -> Portfolio:
    inventory = without_excluded(inventory, config.plan.exclude)
    notes: list[str] = []
    rated, scale = inventory.rated, config.rating_scale
    names, group = _group_numbers(inventory, config, notes)
    overrides, is_overridden = inventory.overrides, inventory.is_overridden
    family_first, family = distinct(group, is_overridden)
    variant_first, variant = distinct(family, *overrides.T)

    families = []
    for first in family_first:
        overridden = bool(is_overridden[first])
        deck = config.deck(rated=rated, group=names[group[first]], overridden=overridden)
        is_varied = overridden and len(variant_first) > MAX_RATED_4D_VARIANTS
        model = config.plan.model or ("4d" if rated and not is_varied else "3d")
        grid = choose_grid(deck, model, config.plan.step or 0.1, scale if rated else None)
        families.append(Family(deck, model, grid))
    if rated and is_overridden.any():
        notes.append(f"{is_overridden.sum():,} decks {FOLLOW_OVERRIDES}")
    if rated and config.plan.step is not None:
        notes.append("plan.step is not used: decisions on ratings see whole ratings only.")

    variant_family, variant_overrides = family[variant_first], overrides[variant_first]
    years, band = np.zeros((2, len(variant_first)), np.int64)
    for index, shared in enumerate(families):
        members = variant_family == index
        years[members] = years_to_remember(shared.deck, variant_overrides[members])[:, 0]
        band[members] = band_size(shared.deck, shared.grid, variant_overrides[members])

    reader = deck_reader(records, inventory, config, families[0].deck.action_names)
    record = reconcile(reader, records.work, records.commitments)
    records = replace(records, warnings=(*records.warnings, *record.warnings))
    work = past_work(record.past, reader, notes)
    known = from_inventory(inventory, scale, len(families[0].deck.maintenance), work, notes)
    if records.history is not None:
        known = with_ratings(known, records.ratings(inventory), notes)
    _renew_unseen(known, families, family, records.unseen_years(inventory), work, notes)
    if inventory.source.year and records.year:
        later = work[work.year >= inventory.source.year - records.year]
        _improve_unseen(known, families, family, later, notes)
    is_unworked = (known.last_action == 0) & (known.origin_bin == UNKNOWN)
    for index, shared in enumerate(families):
        decline = shared.deck.deterioration
        if not isinstance(decline, LinearDecline):  # age matters only to the minimum intervals
            longest = max([0, *(action.min_interval_years for action in shared.deck.maintenance)])
            is_old = known.years_since >= longest
        else:  # a rated deck worse than any new one has begun to decline, whatever its age
            is_old = rated & (known.beta + known.spread < decline.initial_beta.quantile(0.01))
        known.years_since[is_unworked & is_old & (family == index)] = LONG_AGO
    return Portfolio(
        inventory=inventory,
        config=config,
        families=tuple(families),
        variant_family=variant_family,
        variant_overrides=variant_overrides,
        variant_layout=distinct(variant_family, years, band)[1],
        variant=variant,
        known=known,
        records=records,
        record=record,
        reader=reader,
        cost_factor=np.nan_to_num(inventory.cost_factor, nan=1.0),
        notes=tuple(notes),
    )


def _renew_unseen(
    known: Knowledge,
    families: list[Family],
    family: Integers,
    years: int,
    work: Work,
    notes: list[str],
) -> None:
    """A condition that plainly dates from before a replacement must not buy another."""
    is_renewal = work.action == len(families[0].deck.maintenance)
    renewed = 0
    for deck in np.unique(work.item[is_renewal & (work.year >= -years)]):
        deck_family = families[family[deck]]
        when_new, spread = deck_family.deck.deterioration.initial_beta, known.spread[deck]
        if known.beta[deck] + spread < when_new.quantile(0.001) - (spread or 1):
            usual = float(when_new.quantile(0.5))
            known.beta[deck] = (
                deck_family.grid.edges[deck_family.grid.bin_of(usual)] if spread else usual
            )
            known.in_rating_from[deck], known.in_rating_to[deck] = 0, np.inf
            renewed += 1
    if renewed:
        notes.append(
            f"{renewed:,} decks were replaced after their last inspection, and are planned as new."
        )


def _improve_unseen(
    known: Knowledge, families: list[Family], family: Integers, work: Work, notes: list[str]
) -> None:
    """Maintenance of the inventory's own year or later is not in its conditions."""
    improved = set()
    for deck, action in zip(work.item.tolist(), work.action.tolist(), strict=True):
        deck_family, spread, before = families[family[deck]], known.spread[deck], known.beta[deck]
        if action == len(deck_family.deck.maintenance) or known.last_action[deck] == 0:
            continue
        done = deck_family.deck.maintenance[action]
        cap = np.inf if done.beta_cap is None else done.beta_cap
        after = min(before + spread / 2 + float(done.gain.quantile(0.5)), cap)
        after = deck_family.grid.edges[deck_family.grid.bin_of(after)] if spread else after
        if after > before:
            known.beta[deck] = after
            known.in_rating_from[deck], known.in_rating_to[deck] = 0, np.inf
            improved.add(deck)
    if improved:
        notes.append(
            f"{len(improved):,} decks were worked on after their last inspection, and are planned "
            "with the usual gain of that work."
        )


def _group_numbers(
    inventory: Inventory, config: Config, notes: list[str]
) -> tuple[list[str], Integers]:
    """Number 0 stands for every deck whose group has no settings of its own."""
    names = ["", *config.groups]
    if not config.groups:
        return names, np.zeros(len(inventory), np.int64)
    numbers = {name: number for number, name in enumerate(names)}
    group = np.array([numbers.get(name, 0) for name in inventory.group.tolist()])
    if (group == 0).any():
        notes.append(
            f"{(group == 0).sum():,} decks are in no group that the configuration names, and use "
            "its general settings."
        )
    return names, group
