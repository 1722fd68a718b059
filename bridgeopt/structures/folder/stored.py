"""A whole program in one archive: its results, and the question that they answer.

The archive's JSON header is a tree of the program's dataclasses, by their names and fields, and
its arrays are NumPy's own files. Only the classes that a `Program` is declared to hold are built.
"""

import hashlib
import inspect
import json
from collections.abc import Mapping
from dataclasses import is_dataclass
from datetime import date, time
from functools import cache
from typing import Any, get_args, get_type_hints

import numpy as np

from bridgeopt.common.archive import open_archive, save_archive
from bridgeopt.common.errors import require
from bridgeopt.common.files import PathLike
from bridgeopt.common.release import __version__
from bridgeopt.model.plan_options import given_or
from bridgeopt.structures.program.planning import Program

ARCHIVE = "program.npz"
_FORMAT, _VERSION = "bridgeopt program", 1
_PLACES = ("source", "where")  # where an input was read is not part of what it says


def save_program(program: Program, path: PathLike) -> None:
    packer = _Packer()
    header = {"release": __version__, "program": packer.pack(program)}
    save_archive(path, _FORMAT, _VERSION, header, **packer.arrays)


def open_program(path: PathLike) -> Program:
    with open_archive(path, _FORMAT, _VERSION) as (header, arrays):
        program = _Unpacker(arrays, header["release"]).unpack(header["program"])
        require(isinstance(program, Program), "it holds no program")
        return program


def fingerprint(value: Any) -> str:
    """The SHA-256 of what an input holds, whatever file or frame it was read from."""
    packer = _Packer(left_out=_PLACES)
    digest = hashlib.sha256(json.dumps(packer.pack(value)).encode())
    for array in packer.arrays.values():
        # NaN has many bit patterns.
        same = np.where(np.isnan(array), np.nan, array) if array.dtype.kind == "f" else array
        digest.update(same.tobytes())
    return digest.hexdigest()


class _Packer:
    """Values to JSON, with the arrays set aside. An object that is met twice is stored once."""

    def __init__(self, left_out: tuple[str, ...] = ()) -> None:
        self.arrays: dict[str, np.ndarray] = {}
        self._left_out = left_out
        self._numbers: dict[int, int] = {}

    def pack(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, np.ndarray):
            return self._array(value)
        if is_dataclass(value):
            return self._object(value)
        if isinstance(value, Mapping):
            return {"mapping": [[self.pack(key), self.pack(item)] for key, item in value.items()]}
        if isinstance(value, date | time):  # TOML allows them in `provenance`
            return value.isoformat()
        if isinstance(value, set | frozenset):
            return {"set": list(map(self.pack, sorted(value, key=str)))}
        if isinstance(value, tuple):
            return {"tuple": list(map(self.pack, value))}
        return list(map(self.pack, value)) if hasattr(value, "__iter__") else str(value)

    def _array(self, array: np.ndarray) -> dict[str, Any]:
        name = f"array_{len(self.arrays)}"
        if array.dtype != object:
            self.arrays[name] = array
            return {"array": name}
        text = json.dumps(array.ravel().tolist(), default=str, separators=(",", ":"))
        self.arrays[name] = np.frombuffer(text.encode(), np.uint8)
        return {"texts": name, "shape": array.shape}

    def _object(self, value: Any) -> dict[str, Any]:
        if id(value) in self._numbers and not self._left_out:
            return {"same_as": self._numbers[id(value)]}
        number = self._numbers.setdefault(id(value), len(self._numbers))
        packed = {}
        for name, default in _arguments(type(value)).items():  # type: ignore[arg-type]
            own = getattr(value, name)
            is_unset = own is default and given_or(own, None) is None
            if not is_unset and name not in self._left_out:
                packed[name] = self.pack(own)
        named = {} if self._left_out else {"number": number}
        return {"class": type(value).__name__, **named, "fields": packed}


class _Unpacker:
    def __init__(self, arrays: Mapping[str, np.ndarray], release: str) -> None:
        self._arrays, self._release = arrays, release
        self._built: dict[int, Any] = {}

    def unpack(self, node: Any) -> Any:
        match node:
            case list():
                return list(map(self.unpack, node))
            case {"tuple": items}:
                return tuple(map(self.unpack, items))
            case {"set": items}:
                return set(map(self.unpack, items))
            case {"mapping": pairs}:
                return {self.unpack(key): self.unpack(item) for key, item in pairs}
            case {"array": name}:
                return self._arrays[name].copy(order="K")  # the archive's bytes are read-only
            case {"texts": name, "shape": shape}:
                return np.array(json.loads(self._arrays[name].tobytes()), object).reshape(shape)
            case {"same_as": number}:
                return self._built[number]
            case dict():
                return self._object(node["class"], node["number"], node["fields"])
        return node

    def _object(self, name: str, number: int, packed: Mapping[str, Any]) -> Any:
        kind = _classes().get(name)
        unknown = set(packed) - set(_arguments(kind)) if kind else {name}
        require(
            kind and not unknown,
            f"release {self._release} wrote it, and release {__version__} does not know its "
            f"{', '.join(sorted(unknown))}",
        )
        self._built[number] = kind(**{key: self.unpack(packed[key]) for key in packed})  # type: ignore[misc]
        return self._built[number]


@cache
def _arguments(kind: type) -> dict[str, Any]:
    """What a class is built from, with the defaults."""
    return {name: one.default for name, one in inspect.signature(kind).parameters.items()}


@cache
def _classes() -> dict[str, type]:
    """By name, every dataclass that the fields of `Program` lead to."""
    found: dict[str, type] = {}
    hints: list[Any] = [Program]
    while hints:
        hint = hints.pop()
        hints += get_args(hint)
        if isinstance(hint, type) and is_dataclass(hint) and hint not in found.values():
            assert hint.__name__ not in found, f"two stored classes are called {hint.__name__}"
            found[hint.__name__] = hint
            hints += get_type_hints(hint).values()
    return found
