"""SigMF's names for raw sample formats, such as `ri16_le`, `cu8` and `cf32_le`. Does no I/O."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import SettingError

__all__ = ["Datatype", "full_scale", "parse_datatype"]

_NAME = re.compile(r"([rc])(?:([iu])(8)(?:_[lb]e)?|([iuf])(16|32|64)_([lb])e)")


class Datatype(NamedTuple):
    """`dtype` is that of one sample, which is a pair of numbers unless it is `real`."""

    real: bool
    dtype: np.dtype[Any]

    def decode(self, stored: NDArray[Any]) -> NDArray[Any]:
        """Float64 or complex128 values, from samples such as `np.frombuffer(data, self.dtype)`."""
        values = full_scale(stored)
        return values if self.real else np.ascontiguousarray(values).view(np.complex128)[:, 0]


def parse_datatype(name: str) -> Datatype:
    match = _NAME.fullmatch(name.strip().lower())
    if not match:
        raise SettingError(f"{name!r} is not a SigMF datatype such as cf32_le, ri16_be or cu8")
    real, kind, bits = match[1] == "r", match[2] or match[4], int(match[3] or match[5])
    number = np.dtype(f"{'>' if match[6] == 'b' else '<'}{kind}{bits // 8}")
    return Datatype(real, number if real else np.dtype((number, 2)))


def full_scale(stored: NDArray[Any]) -> NDArray[np.float64]:
    """Integers scaled to a full scale of 1, unsigned ones about their middle; floats unchanged."""
    with np.errstate(invalid="ignore"):
        values = stored.astype(np.float64)
    if stored.dtype.kind == "f":
        return values
    values /= 2.0 ** (8 * stored.dtype.itemsize - 1)
    return values - 1 if stored.dtype.kind == "u" else values
