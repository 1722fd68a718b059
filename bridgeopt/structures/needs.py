"""Which structures carry which needs, and what each need costs them."""

from collections.abc import Sequence

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import InputError, require, suggestion
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.selection import describe_selection
from bridgeopt.model.structure.needs import CLOSURE, HIGHEST, MAX_NEEDS, SHIPPED_NEEDS, Need, Needs
from bridgeopt.model.structure.shipped import shipped_treatments
from bridgeopt.model.structure.treatments import Treatment
from bridgeopt.structures.shipped_needs import CLEARED_BY, Risk, shipped_notes, shipped_risk


def assess_needs(structures: Structures, config: Config) -> Needs:
    """The needs of the structures, sorted by need and then by structure.

    A need that no structure carries is left out of the result's `names`.

    Parameters
    ----------
    structures : Structures
        The result's `structure` holds their rows.
    config : Config
        Its `needs` add to the shipped ones, and `program.need_scale` multiplies them all.
    """
    treatments, scale = config.structure_treatments(), config.program.need_scale
    risks: dict[Need, Risk] = {}
    cleared_by = {}
    notes: list[str] = []
    for need in configured_needs(config):
        try:
            cleared_by[need] = _clearing(need, treatments)
            risks[need] = _risk(need, structures, treatments, notes)
        except InputError as error:
            raise InputError(f"the need '{need.name}': {error}") from error
    if not scale:
        return Needs()
    is_carried = {need: risk.chance * risk.consequence > 0 for need, risk in risks.items()}
    notes += shipped_notes(
        structures, {n.key: carried for n, carried in is_carried.items() if n.is_shipped}
    )
    if config.needs is None and not risks:
        notes += _uncounted(structures)
    rows = {need: np.flatnonzero(carried) for need, carried in is_carried.items() if carried.any()}
    closed = np.empty(0, int)
    for need in (need for need in risks if need.key == CLOSURE):
        is_covered = risks[need].chance > 0 if need.is_shipped else is_carried[need]
        closed = np.flatnonzero(is_covered & (structures.status == "closed"))
    if not rows:
        return Needs(is_rebuilt_only=closed, notes=tuple(notes))
    return Needs(
        names=tuple(need.name.strip() for need in rows),
        cleared_by=tuple(cleared_by[need] for need in rows),
        structure=np.concatenate(list(rows.values())),
        need=np.repeat(np.arange(len(rows)), [len(structures) for structures in rows.values()]),
        chance=np.concatenate(
            [risks[need].chance[structures] for need, structures in rows.items()]
        ),
        consequence=scale
        * np.concatenate([risks[n].consequence[structures] for n, structures in rows.items()]),
        is_rebuilt_only=closed,
        notes=tuple(notes),
    )


def configured_needs(config: Config) -> tuple[Need, ...]:
    """The configuration's needs, after the shipped ones where its treatments can clear those.

    An empty list of needs means none at all.
    """
    given = tuple(config.needs or ())
    keys = [need.key for need in given]
    for key in keys:
        require(keys.count(key) == 1, f"needs: two have the name '{key}'")
    treatments = config.structure_treatments()
    names = {one.name.strip().casefold() for one in treatments}
    is_cleared = treatments == shipped_treatments() or all(
        map(names.issuperset, CLEARED_BY.values())
    )
    has_shipped = is_cleared and (config.needs is None or bool(given))
    needs = (*(Need(name) for name in SHIPPED_NEEDS if has_shipped and name not in keys), *given)
    require(
        len(needs) <= MAX_NEEDS,
        f"needs: there are {len(needs)}{', with the shipped ones' * has_shipped}; the limit is "
        f"{MAX_NEEDS}",
    )
    return needs


def clearing_treatments(config: Config, name: str) -> tuple[int, ...]:
    """The numbers of the treatments that clear the configuration's need of this name."""
    needs, key = {need.key: need for need in configured_needs(config)}, str(name).strip().casefold()
    advice = suggestion(key, list(needs)) if needs else "This configuration has no needs."
    require(key in needs, f"no need is called '{name}'. {advice}")
    return _clearing(needs[key], config.structure_treatments())


def _uncounted(structures: Structures) -> list[str]:
    is_limited = np.isin(structures.status, ("posted", "closed"))
    count = np.count_nonzero(is_limited | (structures.scour == "critical"))
    note = (
        f"Structures that are scour-critical, posted or closed: {count:,}. That is not counted, "
        "because the configuration has its own treatments and no [[needs]]."
    )
    return [note] * bool(count)


def _clearing(need: Need, treatments: Sequence[Treatment]) -> tuple[int, ...]:
    numbers = {one.name.strip().casefold(): number for number, one in enumerate(treatments)}
    for name in need.cleared_by:
        require(
            str(name).strip().casefold() in numbers,
            f"cleared_by names '{name}', which is no treatment. "
            f"{suggestion(str(name), [one.name for one in treatments])}",
        )
    found = {numbers[str(name).strip().casefold()] for name in need.cleared_by}
    if not found:
        found = {at for at, one in enumerate(treatments) if one.work_type == "reconstruction"}
        usual = CLEARED_BY[need.key] if need.is_shipped else ()
        found |= {numbers[name] for name in usual if name in numbers}
    require(found, "no treatment is a reconstruction, so cleared_by must name one")
    return tuple(sorted(found))


def _risk(
    need: Need, structures: Structures, treatments: Sequence[Treatment], notes: list[str]
) -> Risk:
    is_selected = structures.select(need.for_)
    require(is_selected.any(), f"no structure has {describe_selection(need.for_)}")
    if need.is_shipped:
        chance, consequence = shipped_risk(need.key, structures, treatments)
        return Risk(chance * is_selected, consequence)
    chance, consequence = np.ones(len(structures)), np.zeros(len(structures))
    for key, given in need.amounts.items():
        amount = np.where(is_selected, _amount(key, given, structures), 0.0)
        is_wrong = (amount < 0) | (amount > HIGHEST[key])
        if is_wrong.any():
            row = is_wrong.argmax()
            raise InputError(
                f"{key} must be from 0 to {HIGHEST[key]:,.0f}, but structure "
                f"'{structures.id[row]}' has {amount[row]:g} in the column '{given}'"
            )
        if blanks := np.isnan(amount).sum():
            notes.append(
                f"Structures with a blank in '{given}': {blanks:,}. It counts as 0 in the need "
                f"'{need.name}'."
            )
        amount = np.nan_to_num(amount) * (structures.area_m2 if key.endswith("_m2") else 1)
        if key == "chance":
            chance = amount
        else:
            consequence += amount
    return Risk(chance, consequence)


def _amount(key: str, given: float | str, structures: Structures) -> Floats | float:
    try:
        return structures.numbers(given) if isinstance(given, str) else given
    except InputError as error:
        raise InputError(f"{key}: {error}") from error
