"""A configuration from its TOML file."""

import re
import tomllib
import unicodedata

from bridgeopt.common.errors import InputError
from bridgeopt.common.files import PathLike
from bridgeopt.model.config import Config
from bridgeopt.model.config_table import config_from_table
from bridgeopt.model.serialise import SettingError
from bridgeopt.readers import limits
from bridgeopt.readers.formats.archives import read_bytes
from bridgeopt.readers.formats.decoding import to_utf8

_ADVICE = {
    r"[“”‘’„]": "curly quotes, as a word processor types them, must be straight ones",
    r"=\s*[−–]": "a minus sign must be the plain hyphen",
    r"=\s*[\d.]+\s*%": "write a percentage as a fraction: 0.02 is 2%",
    r"=\s*-?\d+,\d": "write a number with a decimal point and no commas: 0.02, 1286000",
    r"=\s*-?\.\d": "a number needs a digit before its point: 0.02",
    r"(?i)=\s*(?:true|false|yes|no)\s*(?:#|$)": "write true or false, in lower case",
    r'=\s*"[^"]*\\': "a backslash needs single quotes around the text",
    r"^[^=#]*=\s*(?:[$A-Za-z]|[\d.]+\s*[A-Za-z])": 'text and amounts need quotes: "120M"',
    r"^\s*[\w.]+\s*:": "write key = value",
    r"^\s*(?:;|//)": "a comment starts with #",
}
_KEY = r"""(?:[\w-]++|"[^"]*+"|'[^']*+')"""
_DOTTED = rf"{_KEY}(?:\s*+\.\s*+{_KEY})*+"


def load_config(path: PathLike) -> Config:
    """Read and check the TOML file at `path`. An error names the file, the line and the key."""
    data, _ = to_utf8(read_bytes(path, limits.MAX_SETTINGS_BYTES), str(path))
    text = unicodedata.normalize("NFC", data.decode()).replace("\xa0", " ")
    lines = [line.rstrip() for line in text.split("\n")]
    try:
        table = tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(str(path), lines, str(error)) from error
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path}: a value is nested too deeply, or is too long") from error
    try:
        return config_from_table(table)
    except SettingError as error:
        line = _line_of(error, lines)
        raise InputError(f"{path}, line {line}: {error}" if line else f"{path}: {error}") from error
    except (RecursionError, OverflowError) as error:
        raise InputError(f"{path}: a value is nested too deeply, or is too large") from error


def _syntax_error(name: str, lines: list[str], message: str) -> InputError:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", message)
    last = max((number for number, line in enumerate(lines, 1) if line), default=1)
    number = int(place[1]) if place and place[1] else last
    line = lines[number - 1][:200]
    cause = message.replace(place[0], "") if place else message
    if cause.startswith(("Cannot overwrite", "Cannot declare")):
        cause = "this is given twice"
    else:
        cause = next((text for sign, text in _ADVICE.items() if re.search(sign, line)), cause)
    return InputError(f"{name}, line {number}: not valid TOML: {cause}\n  {line.strip()}")


def _line_of(error: SettingError, lines: list[str]) -> int | None:
    """The line that shares most of the error's path. A range check names its key in the cause."""
    wanted = [key.strip().lower() if isinstance(key, str) else key for key in error.path]
    named = re.match(r"[\w.]*", error.cause.lower())
    wanted += named[0].split(".") if named else []
    best, best_shared = None, 0
    section: list[str | int] = []
    counts: dict[tuple[str | int, ...], int] = {}
    for number, line in enumerate(lines, 1):
        if heading := re.match(rf"\s*+(\[\[?)\s*+({_DOTTED})\s*\]", line):
            section, names = [], _keys(heading[2])
            for depth, key in enumerate(names, 1):
                section.append(key)
                if heading[1] == "[[" and depth == len(names):
                    counts[tuple(section)] = counts.get(tuple(section), -1) + 1
                if tuple(section) in counts:
                    section.append(counts[tuple(section)])
            keys = section
        elif assignment := re.match(rf"\s*+({_DOTTED})\s*=", line):
            keys = [*section, *_keys(assignment[1])]
        else:
            continue
        shared = 0
        while shared < min(len(keys), len(wanted)) and keys[shared] == wanted[shared]:
            shared += 1
        if shared > best_shared:
            best, best_shared = number, shared
    return best


def _keys(dotted: str) -> list[str]:
    return [key.strip("\"' ").lower() for key in re.findall(_KEY, dotted)]
