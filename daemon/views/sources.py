"""Results from a file, read from its start. `stored` finds those of a history by their numbers."""

import json
import re
import sys
from collections import deque
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from ...drivers import SettingError
from ..config import load_config
from ..history_file import is_history
from ..history_pages import read_history
from ..message_shape import fault_in
from ..messages import Message
from .tracks import clock_of

__all__ = ["is_history", "stored_results"]

_NEXT_VALUE = re.compile(r"\S")
_KINDS = "give a history, a .toml configuration or what --json printed; a recording needs `analyze`"


def stored_results(
    source: Path | str,
    *,
    instrument: str | None = None,
    since: datetime | None = None,
    last: int | None = None,
) -> Iterator[Message]:
    """The chosen results, oldest first. A `source` of "-" is JSON on standard input."""
    source = Path(source)
    results = _checked(source)
    if instrument is not None:
        results = _from_instrument(results, instrument, source)
    if since is not None:
        results = (result for result in results if clock_of(result) >= since.timestamp())
    return results if last is None else iter(deque(results, min(last, sys.maxsize)))


def _checked(source: Path) -> Iterator[Message]:
    for number, message in enumerate(_messages(source), 1):
        if fault := fault_in(message):
            raise SettingError(f"{source}: message {number} is not a result ({fault})")
        yield message


def _messages(source: Path) -> Iterator[Any]:
    if str(source) == "-":
        return _json_values(sys.stdin.buffer.read(), source)
    if not source.exists():
        raise SettingError(f"{source}: no such file: {_KINDS}")
    if source.is_dir():
        raise SettingError(f"{source} is a directory: {_KINDS}")
    if is_history(source):
        return read_history(source)
    if source.suffix.lower() == ".toml":
        return read_history(load_config(source).served_history_path)
    return _json_values(source.read_bytes(), source)


def _json_values(data: bytes, source: Path) -> Iterator[Any]:
    """Messages one after another, however laid out, alone or as `ctl` lists them."""
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        raise SettingError(f"{source} is not UTF-8 text: {_KINDS}") from None
    if not text.lstrip().startswith(("{", "[")):
        raise SettingError(f"{source} holds no results: {_KINDS}")
    decoder, position = json.JSONDecoder(), 0
    while start := _NEXT_VALUE.search(text, position):
        try:
            value, position = decoder.raw_decode(text, start.start())
        except (ValueError, RecursionError) as error:
            raise SettingError(f"{source} is not JSON ({error}): {_KINDS}") from None
        if isinstance(value, dict) and "ok" in value:
            value = value.get("results", value.get("result", value))
        yield from value if isinstance(value, list) else [value]


def _from_instrument(results: Iterator[Message], name: str, source: Path) -> Iterator[Message]:
    names = set()
    for result in results:
        names.add(result["instrument"])
        if result["instrument"] == name:
            yield result
    if names and name not in names:
        raise SettingError(
            f"{source} has no instrument {name!r}: it has {', '.join(sorted(names))}"
        )
