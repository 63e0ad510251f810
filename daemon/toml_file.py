"""TOML as editors save it: in any usual encoding, with any line ends, and keys in any case."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from ..drivers import SettingError
from .text import shortened

MAX_BYTES = 1 << 20
MAX_KEY_PARTS = 8  # tomllib takes memory as the square of the parts of a dotted key

_MARKS = {  # UTF-32 comes first, because its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_UNDECODED = re.compile("[\udc80-\udcff]")
# What word processors and web pages put in place of TOML's own punctuation.
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u2018\u2019\u00a0\u2212", "\"\"'' -")
_TEXT = re.compile(  # comments and strings, each of which may run on to the end
    r'''#.*|"""(?:\\[\s\S]|(?!""")[^\\])*+(?:"{3,5})?|"(?:\\.|[^\\"\n])*+"?'''
    r"""|'''(?:(?!''')[\s\S])*+(?:'{3,5})?|'[^'\n]*+'?"""
)
_LONG_KEY = re.compile(rf"(?:\.[\w \t-]++){{{MAX_KEY_PARTS}}}")
_HINTS = {
    r"=\s*[-+]?\d[\d.]*,\d": "write numbers with a decimal point and no commas",
    r"=\s*[-+]?\d[\d.eE+-]*\s*[^\W\d_eE]": "write numbers without a unit, in seconds and hertz",
    r'"[^"]*\\': "put a path with backslashes in single quotes",
    r"=\s*[^\W\d]": "put text in quotes, and write true and false in lower case",
    r"^[^=\[]*$": "write key = value, or start a comment with #",
}


def read_toml(path: Path) -> dict[str, Any]:
    """The file's tables, with every key in lower case."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SettingError(f"cannot be read: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise SettingError("is too large to be a configuration: give a TOML file")
    try:
        tables: dict[str, Any] = _normalised(_parse(_decode(raw)), "")
    except RecursionError:
        raise SettingError("is nested too deeply to be a configuration") from None
    return tables


def _decode(raw: bytes) -> str:
    """The text. Bytes of a legacy code page pass for now, since in a comment they do no harm."""
    encoding = next((name for marks, name in _MARKS.items() if raw.startswith(marks)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    try:
        text = raw.decode(encoding, "surrogateescape")
    except UnicodeError:
        raise SettingError("is not text: give a TOML file, saved as UTF-8") from None
    return re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")


def _parse(text: str) -> dict[str, Any]:
    _require_short_keys(text)
    try:
        return tomllib.loads(text)
    except ValueError:
        plain = text.translate(_TYPOGRAPHY)
    _require_short_keys(plain)
    try:
        return tomllib.loads(plain)
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        lines = plain.rstrip().split("\n")
        line = (lines[int(place[1]) - 1 :] if place else lines[-1:]) or [""]
        raise SettingError(f"is not valid TOML: {error}: {_quote(line[0].strip())}") from None


def _require_short_keys(text: str) -> None:
    bare = _TEXT.sub(lambda found: "_" + "\n" * found[0].count("\n"), text)
    if found := _LONG_KEY.search(bare):
        line = bare.count("\n", 0, found.start()) + 1
        raise SettingError(f"has a key of more than {MAX_KEY_PARTS} dotted parts, at line {line}")


def _quote(line: str) -> str:
    """A line that is wrong, with the likely remedy."""
    if _UNDECODED.search(line.partition("#")[0]):
        return "save the file as UTF-8"
    hint = next((f" ({hint})" for slip, hint in _HINTS.items() if re.search(slip, line)), "")
    return f"`{shortened(line, 60)}`{hint}"


def _normalised(value: Any, key: str) -> Any:
    if isinstance(value, str) and _UNDECODED.search(value):
        raise SettingError(f"{key} is in an unknown code page: save the file as UTF-8")
    if isinstance(value, list):
        return [_normalised(item, key) for item in value]
    if not isinstance(value, dict):
        return value
    table = {}
    for name, item in value.items():
        folded = name.lower()
        place = f"{key}.{folded}" if key else folded
        if folded in table:
            raise SettingError(f"{place} is given twice, in different letter case: remove one")
        table[folded] = _normalised(item, place)
    return table
