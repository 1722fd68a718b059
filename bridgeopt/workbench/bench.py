"""What each button does: it calls the library, and keeps the result as a draft.

A draft never changes. A change makes a new one that names its parent, so undoing is going back,
and two tabs cannot disturb each other.
"""

import secrets
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import bridgeopt
from bridgeopt.common.errors import InputError, require
from bridgeopt.common.parallel import Progress
from bridgeopt.model.config import Config
from bridgeopt.model.inventory.history import StructureHistory
from bridgeopt.model.inventory.structures import Structures
from bridgeopt.model.projects.commitment import Commitment
from bridgeopt.reports.toml_text import config_text
from bridgeopt.structures.folder.comparison import Comparison
from bridgeopt.structures.program.planning import Planner, Program
from bridgeopt.structures.report.findings import units_of
from bridgeopt.workbench.choices import Checks, Choices
from bridgeopt.workbench.folder import Folder
from bridgeopt.workbench.recipe import Recipe, read_recipe
from bridgeopt.workbench.steering import STEERING_FILE, Steer, steered, write_steering

if TYPE_CHECKING:
    from bridgeopt.structures.fitting.hindcast import Hindcast
    from bridgeopt.structures.fitting.result import StructureFit

EXAMPLE_FILE, EXAMPLE_STRUCTURES = "synthetic county.csv", 200
_STRUCTURES_HELD, _PROGRAMS_HELD = 400_000, 50
_LET_GO = "This draft is no longer in memory. Make the program again to see it."
_Stamp = tuple[Path, int, int]


@dataclass(frozen=True, eq=False)
class Draft:
    """`change` sets the program beside its parent's. `name` is set where it has been kept.

    Only the latest drafts hold their `program`. A folder from the command line has no `recipe`.
    """

    recipe: Recipe | None
    parent: str = ""
    program: Program | None = None
    change: Comparison | None = None
    fit: "StructureFit | None" = None
    hindcast: "Hindcast | None" = None
    name: str = ""
    notes: tuple[str, ...] = ()
    id: str = field(default_factory=lambda: secrets.token_hex(8))

    @property
    def own_recipe(self) -> Recipe:
        if self.recipe is None:
            raise InputError("The command line made this program, and only it can change it.")
        return self.recipe

    @property
    def own_program(self) -> Program:
        if self.program is None:
            raise InputError(_LET_GO)
        return self.program


class Bench:
    """The methods that take `progress` are long, and run one at a time."""

    def __init__(self, folder: Folder, jobs: int | None = None) -> None:
        self.folder, self._jobs = folder, jobs
        self._drafts: dict[str, Draft] = {}
        self._lock = threading.Lock()
        self._planner: tuple[object, Planner] | None = None

    def draft(self, draft_id: str) -> Draft:
        require(draft_id in self._drafts, "This draft was not kept, and its server has stopped.")
        return self._drafts[draft_id]

    def base_config(self, recipe: Recipe) -> Config:
        return _config(self._stamp(recipe.settings))

    def structures(self, recipe: Recipe, where: Mapping[str, str]) -> Structures:
        stamps = self._stamp(recipe.inventory), self._stamp(recipe.settings)
        return _structures(*stamps, tuple(where.items()))

    def add_example(self) -> str:
        with self.folder.scratch() as scratch:
            example = bridgeopt.example_structures(EXAMPLE_STRUCTURES)
            bridgeopt.write_inventory(example, scratch / EXAMPLE_FILE)
            return self.folder.add_file(scratch / EXAMPLE_FILE)

    def read(self, inventory: str, settings: str, progress: Progress) -> Draft:
        progress("Reading", 0, 1)
        recipe, checks = Recipe(inventory=inventory, settings=settings), Checks()
        checks.value("inventory", require, inventory, "Add a file first.")
        config = checks.value("settings", self.base_config, recipe)
        checks.finish()
        structures = checks.value("inventory", self.structures, recipe, {})
        checks.finish()
        choices = Choices.of(config, units_of(structures, None))
        return self._hold(Draft(recipe.model_copy(update={"choices": choices})))

    def plan(self, draft: Draft, choices: Choices, progress: Progress) -> Draft:
        return self._plan(draft, draft.own_recipe.model_copy(update={"choices": choices}), progress)

    def steer(self, draft: Draft, steer: Steer, progress: Progress) -> Draft:
        recipe = draft.own_recipe
        steering = steered(recipe.steering, steer, draft.own_program)
        return self._plan(draft, recipe.model_copy(update={"steering": steering}), progress)

    def release(self, draft: Draft, number: int, progress: Progress) -> Draft:
        """Take back one steering choice."""
        recipe = draft.own_recipe
        steering = tuple(one for at, one in enumerate(recipe.steering) if at != number)
        return self._plan(draft, recipe.model_copy(update={"steering": steering}), progress)

    def fit(self, draft: Draft, choices: Choices, earlier: str, progress: Progress) -> Draft:
        """The hindcast is made with the rates from before the fit, which has seen its outcome."""
        recipe, checks = draft.own_recipe.model_copy(update={"choices": choices}), Checks()
        config, where, structures = (
            self.base_config(recipe),
            choices.selection,
            self._chosen(recipe),
        )
        with checks.field("earlier"):
            require(earlier not in ("", recipe.inventory), "Add or pick an earlier year's file.")
            files = [self.folder.file(name) for name in (earlier, recipe.inventory)]
            old = bridgeopt.read_structures(files[0], config, where=where)
            hindcast = bridgeopt.hindcast_structures(old, structures, config, progress=progress)
            history = bridgeopt.read_structure_history(files, config, where=where)
            fit = bridgeopt.fit_structures(history, config, progress=progress)
        checks.finish()
        progress("Writing", 0, 1)
        with self.folder.scratch() as scratch:
            bridgeopt.write_fit(fit, scratch / "fitted.toml")
            fitted = {"settings": self.folder.add_file(scratch / "fitted.toml"), "history": earlier}
        unfitted = self._hold(Draft(recipe, _last_program(draft)))
        return self._hold(
            Draft(recipe.model_copy(update=fitted), unfitted.id, fit=fit, hindcast=hindcast)
        )

    def keep(self, draft: Draft, name: str, progress: Progress) -> None:
        """The folder is what `program --out` writes, so the other budgets are planned now."""
        checks, recipe = Checks(), draft.own_recipe
        checks.value("name", self.folder.check_new_scenario, name)
        checks.finish()
        program = draft.own_program.planner(jobs=self._jobs).plan(outcomes=True, progress=progress)
        progress("Writing", 0, 1)
        with self.folder.new_scenario(name) as scratch:
            bridgeopt.write_program(program, scratch, units=recipe.choices.units, jobs=self._jobs)
            recipe.write(scratch, name)
            progress("Writing", 1, 1)

    def open(self, name: str) -> Draft:
        folder = self.folder.scenario(name)
        program = bridgeopt.load_program(folder)
        if not isinstance(program, Program):
            lacks = "; ".join(program.lacks)
            raise InputError(f"{name} can be compared, but not opened, because it lacks {lacks}.")
        return self._hold(Draft(read_recipe(folder), program=program, name=name))

    def _plan(self, draft: Draft, recipe: Recipe, progress: Progress) -> Draft:
        progress("Reading", 0, 1)
        structures = self._chosen(recipe)
        budget, config = recipe.choices.settings(self.base_config(recipe), structures)
        present = set(zip(structures.state, structures.id, strict=True))
        steering = tuple(one for one in recipe.steering if (one.state, one.id) in present)
        notes = tuple(
            f"Left out, because its structure is not among these: {one.words}."
            for one in recipe.steering
            if one not in steering
        )
        recipe = recipe.model_copy(update={"steering": steering})
        progress("Planning", 0, 1)
        program = self._planner_for(recipe, structures, config).plan(
            budget,
            targets=config.targets,
            funds=config.funds,
            commitments=self._commitments(steering),
            progress=progress,
        )
        parent, change = self._drafts.get(_last_program(draft)), None
        while parent and parent.program is None:
            parent = self._drafts.get(parent.parent)
        if parent and parent.program:
            try:
                change = bridgeopt.compare(parent.program, program, names=("Before", "Now"))
            except InputError as error:
                notes += (f"This cannot be compared with the program before it: {error}.",)
        return self._hold(Draft(recipe, parent.id if parent else "", program, change, notes=notes))

    def _chosen(self, recipe: Recipe) -> Structures:
        checks = Checks()
        structures = checks.value("where", self.structures, recipe, recipe.choices.selection)
        checks.finish()
        return structures

    def _planner_for(self, recipe: Recipe, structures: Structures, config: Config) -> Planner:
        """The last one, where only the money, the targets or the steering differ."""
        history = _history(self._stamp(recipe.history), self._stamp(recipe.settings))
        key = structures, history, config_text(replace(config, funds=(), targets=()), "")
        if self._planner is None or self._planner[0] != key:
            self._planner = key, Planner(structures, None, config, history=history, jobs=self._jobs)
        return self._planner[1]

    def _commitments(self, steering: tuple[Steer, ...]) -> list[Commitment]:
        """Through their file, so that they are exactly what the command line would read."""
        if not steering:
            return []
        with self.folder.scratch() as scratch:
            write_steering(steering, scratch / STEERING_FILE)
            read = bridgeopt.read_commitments(scratch / STEERING_FILE)
        return [replace(one, where=f"Structure {one.id}") for one in read]

    def _stamp(self, name: str) -> _Stamp | None:
        """A file that is changed on disk is read again."""
        if not name:
            return None
        path = self.folder.file(name)
        return path, path.stat().st_mtime_ns, path.stat().st_size

    def _hold(self, draft: Draft) -> Draft:
        with self._lock:
            self._drafts[draft.id] = draft
            held = [(one, one.program) for one in self._drafts.values() if one.program]
            size = 0
            for age, (one, program) in enumerate(reversed(held)):
                size += len(program.structures)
                if age >= _PROGRAMS_HELD or (age > 1 and size > _STRUCTURES_HELD):
                    self._drafts[one.id] = replace(one, program=None, change=None, notes=(_LET_GO,))
        return draft


def _last_program(draft: Draft) -> str:
    return draft.id if draft.program else draft.parent


@lru_cache(4)
def _config(settings: _Stamp | None) -> Config:
    return bridgeopt.load_config(settings[0]) if settings else Config()


@lru_cache(3)
def _structures(
    inventory: _Stamp, settings: _Stamp | None, where: tuple[tuple[str, str], ...]
) -> Structures:
    return bridgeopt.read_structures(inventory[0], _config(settings), where=dict(where))


@lru_cache(1)
def _history(earlier: _Stamp | None, settings: _Stamp | None) -> StructureHistory | None:
    return bridgeopt.read_structure_history(earlier[0], _config(settings)) if earlier else None
