"""A result's dataclasses as JSON objects, and back.

`algo` declares each figure once. Its key in a message is its name followed by its unit, so that
`decay_sigma` becomes `decay_sigma_s`. The unit of the signal itself adds nothing to a name.
"""

import math
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import NoneType
from typing import Any, NamedTuple, TypeVar, get_args, get_origin, get_type_hints

from .text import printable

T = TypeVar("T")


class Figure(NamedTuple):
    name: str
    key: str
    kind: Any  # its type, without None
    optional: bool  # None is one of its values
    required: bool  # it has no default

    @property
    def entries(self) -> type | None:
        """The dataclass of its entries, if it is a list of them."""
        return get_args(self.kind)[0] if get_origin(self.kind) is tuple else None


@cache
def figures_of(holder: Any) -> tuple[Figure, ...]:
    hints, found = get_type_hints(holder), []
    for field in fields(holder):
        unit, kind = field.metadata.get("unit", "signal"), hints[field.name]
        key = field.name if unit == "signal" else f"{field.name}_{unit}"
        if optional := NoneType in get_args(kind):
            kind = get_args(kind)[0]
        found.append(Figure(field.name, key, kind, optional, field.default is MISSING))
    return tuple(found)


def to_json(value: Any) -> Any:
    """Strict JSON's view of a figure, or of dataclasses and tuples of them."""
    if value is None:
        return None
    if isinstance(value, str):
        return printable(value)
    if isinstance(value, tuple):
        return [to_json(entry) for entry in value]
    if is_dataclass(value):
        holder: type = type(value)
        return {f.key: _as(f.kind, getattr(value, f.name)) for f in figures_of(holder)}
    return float(value) if math.isfinite(value) else None


def from_json(holder: type[T], entry: dict[str, Any]) -> T:
    """The inverse. A key that an earlier release lacked takes its default."""
    values = {}
    for figure in figures_of(holder):  # type: ignore[arg-type]
        if figure.key not in entry and not figure.required:
            continue
        value = entry[figure.key]
        if figure.entries:
            value = tuple(from_json(figure.entries, inner) for inner in value)
        values[figure.name] = math.nan if value is None and not figure.optional else value
    return holder(**values)


def _as(kind: Any, value: Any) -> Any:
    """JSON knows none of numpy's scalars."""
    return kind(value) if kind in (bool, int) and value is not None else to_json(value)
