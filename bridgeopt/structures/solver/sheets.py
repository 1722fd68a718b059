"""The states that one kind of structure can reach, laid out for the recursion's kernel.

A *sheet* holds a value for each rating state that has one memory, and perhaps one pending order.
No structure leaves poor without work, and a poor one forgets its rest. So poor states and the rest
have sheets of their own: a *poor* sheet has 10ᶜ cells, and a *fair* one the 5ᶜ with no rating
under 5. Most memories then need only the small one.

A year is two lists of instructions. A *step* gives a sheet's values after the year's work, from
the sheet that it leads to a year later. A *decision* gives those before the work: it starts from
waiting, or from the lapse of an order, and goes through *runs*, one for each treatment, of moves
from a cell to a cell of another sheet. Equal instructions are made once, which merges memories
that behave alike.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bridgeopt.common.errors import require
from bridgeopt.model.structure.treatments import Treatment
from bridgeopt.structures.solver.memory import Memories
from bridgeopt.structures.solver.states import SIZES, StructureStates, components_of

MAX_STATES = 5_000_000  # of one kind of structure
FAIR, POOR, SPILL = range(3)  # the kinds of step, as in _kernels/structures/recursion.pyx
ALWAYS, NONE = 2**30, -1


class Moves:
    """For every layout and treatment: the moves of a run, as `pairs` of cells.

    By state, `cell` is its place in its sheet. `rank`, (clears a need, states, treatments), is
    the place of an order among all those of its treatment that leave one sheet, or -1.
    """

    def __init__(self, states: StructureStates, treatments: Sequence[Treatment]) -> None:
        self.states, self.leads = states, np.array([one.lead_years for one in treatments])
        self.cell = np.arange(len(states.lowest)) - states.first[states.layout]
        self.rank = np.full((2, *states.suits.shape), NONE, np.int32)
        self._runs: dict[tuple[object, ...], list[tuple[int, int, int]]] = {}
        self._pairs, self._count = [np.zeros((1, 2), np.int64)], 1
        for layout in np.unique(states.layout).tolist():
            cells = np.arange(states.first[layout], states.first[layout + 1])
            fair, poor = (cells[states.is_poor[cells] == is_poor] for is_poor in (0, 1))
            self.cell[fair] = np.arange(len(fair))
            for treatment in np.flatnonzero(states.applies[layout]).tolist():
                for is_poor, clears in ((0, False), (0, True), (1, False), (1, True)):
                    self._list((layout, treatment, is_poor, clears), poor if is_poor else fair)
        self.pairs = np.vstack(self._pairs).astype(np.int32)

    def _list(self, key: tuple[int, int, int, bool], cells: np.ndarray) -> None:
        states, (_, treatment, _, clears) = self.states, key
        cells = cells[np.argsort(states.is_poor[states.after[cells, treatment]], kind="stable")]
        ordering = cells[states.may_order(clears)[cells, treatment]]
        self.rank[int(clears), ordering, treatment] = np.arange(len(ordering))
        self._add((*key, "work"), ordering, states.after[ordering, treatment])
        if self.leads[treatment]:
            starting = cells[states.may_start(clears)[cells, treatment]]
            self._add((*key, "order"), ordering, ordering)
            self._add((*key, "due"), starting, states.after[starting, treatment])

    def _add(self, key: tuple[object, ...], source: np.ndarray, target: np.ndarray) -> None:
        self._pairs.append(np.column_stack([self.cell[source], self.cell[target]]))
        self._runs[key] = []
        for ends_poor, count in enumerate(np.bincount(self.states.is_poor[target]).tolist()):
            if count:
                self._runs[key].append((ends_poor, self._count, self._count + count))
                self._count += count

    def runs(
        self, layout: int, treatment: int, is_poor: int, clears: bool, use: str
    ) -> list[tuple[int, int, int]]:
        """Whether each ends poor, its first pair and their end. `use` is work, order or due."""
        return self._runs.get((layout, treatment, is_poor, clears, use), [])


class Sheets(NamedTuple):
    """One kind's instructions, whose columns are the kernel's `Step`, `Decision` and `Run`.

    A sheet is given by its first cell. `entry`, (memories, is poor), is the sheet of the states
    with no order. A move's *gain* is what it saves over waiting. `gains_at`, (memories, is poor,
    treatments), is where a treatment's gains begin in a year's table, and `ready_at` has that for
    each wait under its lead, in year 0's second table.
    """

    layout: int
    steps: np.ndarray
    decisions: np.ndarray
    runs: np.ndarray
    entry: np.ndarray
    gains_at: np.ndarray
    ready_at: np.ndarray
    cells: int
    choices: int  # the cells that have a policy
    gains: int
    ready_gains: int


class _Key(NamedTuple):
    """The states with this memory, and an order that is due in `wait` years."""

    is_poor: int
    memory: int
    treatment: int = NONE
    wait: int = 0


class _Step(NamedTuple):
    source: int
    spill: int  # for a fair sheet: the poor step that gives what its states fall into
    profile: int
    needs: int


class _Run(NamedTuple):
    target: int
    first: int
    end: int
    treatment: int
    wait: int = 0
    gains_at: int = NONE
    is_ready: bool = False


class _Decision(NamedTuple):
    otherwise: int
    runs: list[_Run]
    is_choice: bool


def lay_out(
    moves: Moves,
    memories: Memories,
    layout: int,
    allowed: Sequence[int],
    starts: Iterable[tuple[int, int]],
    ready_designs: bool,
) -> Sheets:
    """For structures that may get the treatments `allowed`, from these (is poor, memory).

    With `ready_designs`, an order of year 0 may be due in any year up to its lead.
    """
    return _SheetFinder(moves, memories, layout, allowed, starts, ready_designs).sheets()


class _SheetFinder:
    """Numbers the sheets as it comes upon them. A step's source always has a lower number."""

    def __init__(
        self,
        moves: Moves,
        memories: Memories,
        layout: int,
        allowed: Sequence[int],
        starts: Iterable[tuple[int, int]],
        ready_designs: bool,
    ) -> None:
        self._moves, self._memories, self._layout, self._allowed = moves, memories, layout, allowed
        self._sizes = (int(SIZES[layout]) >> len(components_of(layout)), int(SIZES[layout]))
        self._numbers: dict[object, int] = {}
        self._kinds: list[int] = []
        self._steps: dict[int, _Step] = {}
        self._decisions: dict[int, _Decision] = {}
        self._unfinished: list[tuple[int, _Key]] = []
        self._before: dict[_Key, int] = {}
        self._cells, self._gains, self._ready_gains = 0, 0, 0
        shape, longest = (len(memories), 2, len(moves.leads)), int(moves.leads.max())
        self._gains_at = np.full(shape, NONE, np.int32)
        self._ready_at = np.full((*shape, max(longest, 1)), NONE, np.int32)
        roots = sorted({_Key(poor, int(memories.settled[memory, poor])) for poor, memory in starts})
        self._ready = set(roots) if ready_designs else set()
        self._roots = [self._before_work(key) for key in roots]
        while self._unfinished:
            sheet, key = self._unfinished.pop()
            self._decisions[sheet] = self._choice(key) if key.treatment == NONE else self._due(key)

    def _before_work(self, key: _Key) -> int:
        if key not in self._before:
            self._before[key] = self._find_before_work(key)
        return self._before[key]

    def _find_before_work(self, key: _Key) -> int:
        memories = self._memories
        name: object = key
        if key.treatment == NONE:
            is_last = memories.older[key.memory, key.is_poor] == key.memory
            if not (is_last or any(True for _ in self._options(key))):
                return self._after_work(key)
        elif key.wait:
            return self._after_work(key)
        elif not self._runs(key, key.treatment, "due"):
            return self._before_work(key._replace(treatment=NONE))
        elif not self._can_lapse(key):  # so the memory is about to be replaced
            name = ("due", key.treatment, key.is_poor, int(memories.needs[key.memory]))
        if name not in self._numbers:
            self._unfinished.append((self._new(name, POOR if key.is_poor else FAIR), key))
        return self._numbers[name]

    def _after_work(self, key: _Key) -> int:
        memories, wait = self._memories, max(key.wait - 1, 0)
        older = memories.older[key.memory].tolist()
        year = int(memories.profile[key.memory]), int(memories.needs[key.memory])
        source = self._before_work(_Key(1, older[1], key.treatment, wait))
        poor = self._step(SPILL, _Step(source, NONE, *year))
        if key.is_poor:
            self._kinds[poor] = POOR
            return poor
        source = self._before_work(_Key(0, older[0], key.treatment, wait))
        return self._step(FAIR, _Step(source, poor, *year))

    def _step(self, kind: int, step: _Step) -> int:
        if ("step", step) not in self._numbers:
            self._steps[self._new(("step", step), kind)] = step
        return self._numbers["step", step]

    def _new(self, name: object, kind: int) -> int:
        self._numbers[name] = len(self._kinds)
        self._kinds.append(kind)
        self._cells += self._sizes[kind != FAIR]
        require(
            self._cells <= MAX_STATES,
            "treatments: their lasts_years, rest_years and lead_years give one structure over "
            f"{MAX_STATES:,} states, which is the limit. Shorten them, or set ends_when_poor",
        )
        return self._numbers[name]

    def _runs(self, key: _Key, treatment: int, use: str) -> list[tuple[int, int, int]]:
        clears = bool(self._memories.clears[key.memory, treatment])
        return self._moves.runs(self._layout, treatment, key.is_poor, clears, use)

    def _can_lapse(self, key: _Key) -> bool:
        starting = sum(end - first for _, first, end in self._runs(key, key.treatment, "due"))
        return starting < self._sizes[key.is_poor] - self._sizes[0] * key.is_poor

    def _options(self, key: _Key) -> Iterator[tuple[int, int]]:
        """Each treatment that some state may order, with its wait."""
        rest, is_open = self._memories.rest_years[key.memory], self._memories.is_open[key.memory]
        for treatment in self._allowed:
            lead = int(self._moves.leads[treatment])
            if lead >= rest and is_open[treatment] and self._runs(key, treatment, "work"):
                yield treatment, lead
                if key in self._ready:
                    yield from ((treatment, wait) for wait in range(rest, lead))

    def _choice(self, key: _Key) -> _Decision:
        listed = []
        for treatment, wait in self._options(key):
            runs, at = self._order(key, treatment, wait), (key.memory, key.is_poor, treatment)
            is_ready = bool(wait < self._moves.leads[treatment])
            if is_ready:
                place = self._ready_at[(*at, wait)] = self._ready_gains
                self._ready_gains += runs[-1].end - runs[0].first
            else:
                place = self._gains_at[at] = self._gains
                self._gains += runs[-1].end - runs[0].first
            first = runs[0].first
            listed += [
                run._replace(gains_at=place + run.first - first, is_ready=is_ready) for run in runs
            ]
        return _Decision(self._after_work(key), listed, True)

    def _order(self, key: _Key, treatment: int, wait: int) -> list[_Run]:
        if not wait:
            return self._work(key, treatment, "work")
        pending = _Key(key.is_poor, int(self._memories.unrested[key.memory]), treatment, wait)
        ((_, first, end),) = self._runs(key, treatment, "order")
        return [_Run(self._after_work(pending), first, end, treatment, wait)]

    def _due(self, key: _Key) -> _Decision:
        lapsed = self._before_work(key._replace(treatment=NONE)) if self._can_lapse(key) else NONE
        return _Decision(lapsed, self._work(key, key.treatment, "due"), False)

    def _work(self, key: _Key, treatment: int, use: str) -> list[_Run]:
        after = self._memories.after[key.memory, treatment].tolist()
        return [
            _Run(self._after_work(_Key(poor, after[poor])), first, end, treatment)
            for poor, first, end in self._runs(key, treatment, use)
        ]

    def _always_needed(self) -> set[int]:
        """The sheets that are reached without a ready design. The rest serve the first years."""
        found, waiting = {NONE}, list(self._roots)
        while waiting:
            if (sheet := waiting.pop()) not in found:
                found.add(sheet)
                if sheet in self._steps:
                    waiting += self._steps[sheet][:2]
                else:
                    otherwise, runs, _ = self._decisions[sheet]
                    waiting += [otherwise, *(run.target for run in runs if not run.is_ready)]
        return found

    def sheets(self) -> Sheets:
        """Values are updated in place, so each step comes before the one that gives its source."""
        kinds, needed = self._kinds, self._always_needed()
        sizes = [self._sizes[kind == POOR] for kind in kinds]
        first = [*(np.cumsum(sizes) - sizes).tolist(), NONE]
        last = [ALWAYS if n in needed else int(self._moves.leads.max()) for n in range(len(kinds))]
        steps = []
        for sheet in sorted(self._steps, key=lambda sheet: (kinds[sheet] == FAIR, -sheet)):
            source, spill, profile, needs = self._steps[sheet]
            places = first[sheet], first[source], first[spill], kinds[spill] == POOR
            steps.append((kinds[sheet], *places, profile, needs, last[sheet]))
        runs: list[_Run] = []
        decisions, choices = [], 0
        for sheet in sorted(self._decisions, key=lambda n: not self._decisions[n].is_choice):
            otherwise, decision_runs, is_choice = self._decisions[sheet]
            cells = first[sheet], sizes[sheet], first[otherwise], choices if is_choice else NONE
            decisions.append((*cells, len(runs), len(runs) + len(decision_runs), last[sheet]))
            runs += [run._replace(target=first[run.target]) for run in decision_runs]
            choices += sizes[sheet] * is_choice
        entry = np.full(self._gains_at.shape[:2], NONE, np.int32)
        for key, sheet in self._before.items():
            if key.treatment == NONE:
                entry[key.memory, key.is_poor] = first[sheet]
        return Sheets(
            layout=self._layout,
            steps=np.array(steps, np.int32),
            decisions=np.array(decisions, np.int32),
            runs=np.array(runs, np.int32).reshape(-1, len(_Run._fields)),
            entry=entry,
            gains_at=self._gains_at,
            ready_at=self._ready_at,
            cells=sum(sizes),
            choices=choices,
            gains=self._gains,
            ready_gains=self._ready_gains,
        )
