"""From the frame's units to seconds, hertz and the signal's own unit."""

from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

T = TypeVar("T")


def in_units(figures: T, duration: float, scale: float) -> T:
    """A dataclass of the result, scaled by the unit that each of its fields declares."""
    factors = {"hz": 1 / duration, "hz_per_s": duration**-2, "s": duration, "signal": scale}
    changes: dict[str, Any] = {}
    for field in fields(figures):  # type: ignore[arg-type]
        value = getattr(figures, field.name)
        if isinstance(value, float):
            changes[field.name] = float(value) * factors.get(field.metadata.get("unit", ""), 1)
        elif isinstance(value, tuple) and all(map(is_dataclass, value)):
            changes[field.name] = tuple(in_units(each, duration, scale) for each in value)
    return replace(figures, **changes)  # type: ignore[type-var]
