"""Finding the deck or structure that a record of another file is about."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import cached_property

import numpy as np

from bridgeopt.common.arrays import Integers, Texts
from bridgeopt.common.errors import InputError, require
from bridgeopt.model.inventory.source import NOT_SELECTED, RowNotes
from bridgeopt.model.states import state_code

_SCIENTIFIC = re.compile(r"\d(?:[.,](\d+))?e[+-]\d{2,3}", re.IGNORECASE)
_NUMBER = re.compile(r"\d+(?:e\d{1,2})?", re.IGNORECASE)


class IdMatcher:
    """Finds assets by id, and by state where both sides give one.

    An id that is not there as written is looked for as a spreadsheet may have left it: without
    leading zeros, in another case, or as 1.23457E+14. `word` is what the assets are, and `skipped`
    the records of their file that are not among them.
    """

    def __init__(
        self, ids: Texts, states: Texts, word: str = "structure", skipped: RowNotes | None = None
    ) -> None:
        self.ids, self.states, self.word = ids, states, word
        self._skipped = RowNotes() if skipped is None else skipped
        self._by_rounded: dict[int, dict[str, list[int]]] = {}

    def get(self, id: str, state: str = "", *, is_exact: bool = False) -> int | None:
        """The asset's place, or None. An id that could be either of two is an error."""
        found = self._candidates(str(id).strip(), state, is_exact)
        if len(found) < 2:
            return found[0] if found else None
        names = sorted({self.ids[place] for place in found})
        require(names[1:], f"several states have a {self.word} '{id}': name the state")
        raise InputError(
            f"the id '{id}' could be '{names[0]}' or '{names[1]}'. A spreadsheet may have changed "
            "it; write it in full, in a column formatted as text"
        )

    def find(self, id: str, state: str = "", *, is_exact: bool = False) -> int:
        place = self.get(id, state, is_exact=is_exact)
        if place is None:
            raise InputError(self.why_not(id, state))
        return place

    def match(self, ids: Texts, states: Texts) -> Integers:
        """Each record's place, or -1 where there is none or several.

        Two spellings never get one place, since they may be two assets of which one is gone.
        """
        keys = list(zip(ids.tolist(), states.tolist(), strict=True))
        found = {key: self._candidates(*key, False) for key in dict.fromkeys(keys)}
        places = {key: candidates[0] for key, candidates in found.items() if len(candidates) == 1}
        spellings = Counter(place for _, place in {(key[0], at) for key, at in places.items()})
        places = {k: at for k, at in places.items() if spellings[at] == 1 or self.ids[at] == k[0]}
        return np.array([places.get(key, -1) for key in keys], np.int64)

    def namesake(self, place: int) -> str | None:
        """Another asset's id that a spreadsheet would turn into this one's."""
        name = self.ids[place]
        others = self._in_state(self._by_bare[_bare(name)], self.states[place])
        return next((self.ids[at] for at in others if len(self.ids[at]) > len(name)), None)

    def is_left_out(self, id: str) -> bool:
        """Whether the inventory's file has such a record, though this run does not plan it."""
        return _bare(id) in self._skipped_by_bare

    def why_not(self, id: str, state: str = "") -> str:
        missing = f"no planned {self.word} has the id '{id}'" + f" in state {state}" * bool(state)
        if not self.is_left_out(id):
            return missing
        row = self._skipped_by_bare[_bare(id)]
        reason, detail = self._skipped.reason[row], self._skipped.detail[row]
        if reason == NOT_SELECTED:
            return f"{missing}: --where left it out ({detail})"
        return f"{missing}: its record was skipped ({reason})"

    def _candidates(self, id: str, state: str, is_exact: bool) -> list[int]:
        found = self._in_state(self._by_id.get(id, []), state)
        if found or is_exact or id in self._skipped_ids:
            return found
        if scientific := _SCIENTIFIC.fullmatch(id):
            digits = len(scientific[1] or "")
            if digits not in self._by_rounded:
                self._by_rounded[digits] = self._index(
                    lambda name: f"{float(name):.{digits}e}" if _NUMBER.fullmatch(name) else ""
                )
            rounded = self._by_rounded[digits].get(id.lower().replace(",", "."), [])
            return self._in_state(rounded, state)
        return self._in_state(self._by_bare.get(_bare(id), []), state)

    def _in_state(self, places: list[int], state: str) -> list[int]:
        if not state:
            return places
        codes = ("", state, state_code(state))
        return [at for at in places if self.states[at] in codes or self._code(at) in codes]

    def _code(self, place: int) -> str:
        return state_code(self.states[place])

    def _index(self, key: Callable[[str], str]) -> dict[str, list[int]]:
        places = defaultdict(list)
        for place, name in enumerate(self.ids.tolist()):
            places[key(name)].append(place)
        return places

    @cached_property
    def _by_id(self) -> dict[str, list[int]]:
        return self._index(str)

    @cached_property
    def _by_bare(self) -> dict[str, list[int]]:
        return self._index(_bare)

    @cached_property
    def _skipped_ids(self) -> set[str]:
        return set(self._skipped.id.tolist())

    @cached_property
    def _skipped_by_bare(self) -> dict[str, int]:
        return {_bare(name): row for row, name in enumerate(self._skipped.id.tolist()) if name}


def _bare(id: str) -> str:
    """What no spreadsheet changes of an id."""
    return id.casefold().removesuffix(".0").lstrip("0")
