"""A whole program in one archive: its results, and the question that they answer.

The archive's JSON header is a tree of the records that schema.py states, and no others are built.
Its arrays are NumPy's own files.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import MISSING
from datetime import date, time
from typing import Any

import numpy as np

from bridgeopt.common.archive import open_archive, save_archive
from bridgeopt.common.errors import InputError, require
from bridgeopt.common.files import PathLike
from bridgeopt.common.release import __version__
from bridgeopt.model.plan_options import is_unset
from bridgeopt.structures.folder.schema import FORMAT, RECORD_TYPES, VERSION, RecordType
from bridgeopt.structures.program.planning import Program

ARCHIVE = "program.npz"
_BY_NAME = {record.name: record for record in RECORD_TYPES}
_BY_CLASS = {record.kind: record for record in RECORD_TYPES}
_PLACES = ("source", "where")  # where an input was read is not part of what it says


def save_program(program: Program, path: PathLike) -> None:
    packer = _Packer()
    header = {"release": __version__, "program": packer.pack(program)}
    save_archive(path, FORMAT, VERSION, header, **packer.arrays)


def open_program(path: PathLike) -> Program:
    with open_archive(path, FORMAT, VERSION) as (header, arrays):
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
        for kind in type(value).__mro__:
            if kind in _BY_CLASS:
                return self._record(_BY_CLASS[kind], value)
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

    def _record(self, record: RecordType, value: Any) -> dict[str, Any]:
        if id(value) in self._numbers and not self._left_out:
            return {"same_as": self._numbers[id(value)]}
        number = self._numbers.setdefault(id(value), len(self._numbers))
        packed = {}
        for name, attribute in record.attributes.items():
            field = getattr(value, attribute)
            is_default = is_unset(field) and field is getattr(record.kind, attribute, MISSING)
            if not is_default and name not in self._left_out:
                packed[name] = self.pack(field)
        named = {} if self._left_out else {"number": number}
        return {"class": record.name, **named, "fields": packed}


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
                return self._record(node["class"], node["number"], node["fields"])
        return node

    def _record(self, name: str, number: int, packed: Mapping[str, Any]) -> Any:
        record = _BY_NAME.get(name)
        unknown = packed.keys() - record.attributes.keys() if record else {name}
        if record is None or unknown:
            raise InputError(
                f"release {self._release} wrote it, and release {__version__} does not know its "
                f"{', '.join(sorted(unknown))}"
            )
        fields = {record.attributes[field]: self.unpack(node) for field, node in packed.items()}
        self._built[number] = record.kind(**fields)
        return self._built[number]
