"""Results as CSV: a row for each tone, and one with empty tone cells for a result with none.

What was asked for beyond the tones follows in rows of its own, which `entry` tells apart.
"""

import csv
from collections.abc import Iterable, Iterator
from typing import TextIO

from ...algo import ChannelTone, Distortion, Harmonic, LockIn, Product, Tone
from ..figures import figures_of
from ..messages import Message, warning_codes
from ..text import printable
from .phrases import failed_limits, kind_of


def _keys(*holders: type) -> list[str]:
    return [figure.key for holder in holders for figure in figures_of(holder) if not figure.entries]


_FIRST_COLUMNS = (  # of the first release, which keep their places
    *("time", "instrument", "history_id", "seq", "status"),
    *("tone", "frequency_hz", "frequency_sigma_hz", "amplitude", "amplitude_sigma", "unit"),
    *("phase_rad", "resolved"),
    *("offset", "residual", "start_s", "duration_s", "samples", "method", "warnings"),
)
_LATER_COLUMNS = (
    *("entry", *_keys(Tone), "floor", "warning_codes", "failed_limits"),
    *(*_keys(Distortion), "harmonics_counted", *_keys(LockIn, Harmonic, Product, ChannelTone)),
)
COLUMNS = tuple(dict.fromkeys(_FIRST_COLUMNS + _LATER_COLUMNS))
_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(file: TextIO, results: Iterable[Message]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(COLUMNS)
    for result in results:
        shared = result | {
            "duration_s": result["model"]["duration_s"],
            "warnings": "; ".join(result["warnings"]),
            "warning_codes": "; ".join(warning_codes(result)),
            "failed_limits": "; ".join(limit["name"] for limit in failed_limits(result)),
        }
        if distortion := result.get("distortion"):
            shared |= distortion | {"harmonics_counted": len(distortion["harmonics"])}
        cells = {column: _cell(shared.get(column)) for column in COLUMNS}
        for entry in _entries(result):
            own = {key: _cell(value) for key, value in entry.items() if key in cells}
            writer.writerow((cells | own).values())


def _entries(result: Message) -> Iterator[Message]:
    for rank, tone in enumerate(result["tones"], 1):
        base = tone.get("harmonic_of")
        ranks = {"tone": rank, "harmonic_of": None if base is None else base + 1}
        yield tone | ranks | {"entry": "tone", "kind": kind_of(tone)}
    if not result["tones"]:
        yield {}
    distortion = result.get("distortion") or {}
    yield from (line | {"entry": "at"} for line in result.get("at", ()))
    yield from (line | {"entry": "harmonic"} for line in distortion.get("harmonics", ()))
    yield from (line | {"entry": "product"} for line in distortion.get("products", ()))
    for channel in result.get("channels", ()):
        ranked = [tone | {"tone": rank} for rank, tone in enumerate(channel["tones"], 1)]
        yield from (channel | tone | {"entry": "channel"} for tone in ranked or [{}])


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):  # a spreadsheet would run text that looks like a formula
        return ("'" if value.lstrip().startswith(_FORMULA_STARTS) else "") + printable(value)
    return value
