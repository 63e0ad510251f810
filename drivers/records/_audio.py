"""The channels of a sound file, whose two may be the I and Q of a radio."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..notice import Notice
from ._channels import choose_channel, numbered
from ._record import FULL_SCALE, Record, Samples, settle_rate

IQ = "IQ"
PROBED = 4096  # samples in which to look for quadrature

_ONE_SIDED = 0.9  # 1 for tones in quadrature, 1/3 for noise, and 0 for channels in phase


class _Joined:
    def __init__(self, i: Samples, q: Samples) -> None:
        self._i, self._q = i, q

    def __len__(self) -> int:
        return len(self._i)

    def __getitem__(self, indices: NDArray[np.int64], /) -> NDArray[Any]:
        values = self._i[indices].astype(np.complex128)
        values.imag = self._q[indices]
        return values


def audio_record(
    samples_of: Callable[[int], Samples],
    count: int,
    channel: str | None,
    rates: tuple[float, float | None],
    *,
    centre: float | None = None,
    warnings: Sequence[str] = (),
) -> Record:
    """One of `count` channels. `rates` are the file's and the user's; `centre` marks a radio's."""
    names, notes = numbered(count), list(warnings)
    choices = (*names, IQ) if count == 2 else names
    if channel is None and centre is not None and count == 2:
        channel = IQ
    name = choices[choose_channel(choices, channel)]
    samples = _Joined(samples_of(0), samples_of(1)) if name == IQ else samples_of(int(name))
    if channel is None and count == 2 and _is_one_sided(_Joined(samples, samples_of(1))):
        warning = "the two channels are in quadrature: if they are a radio's, choose channel IQ"
        notes.append(Notice("may_be_iq", warning))
    return Record(
        samples=samples,
        rate=settle_rate(*rates, notes),
        unit=FULL_SCALE,
        channel=name,
        channels=choices if name == IQ else names,
        real=name != IQ,
        centre=(centre or 0.0) if name == IQ else 0.0,
        warnings=tuple(notes),
    )


def _is_one_sided(samples: Samples) -> bool:
    """Whether the peaks of the spectrum lack the mirror images that a real signal's have."""
    count = min(len(samples), PROBED)
    values = samples[(len(samples) - count) // 2 + np.arange(count)]
    with np.errstate(all="ignore"):  # floats may hold any bit pattern
        power = np.abs(np.fft.fft((values - values.mean()) * np.hanning(count))[1:]) ** 2
        mirror = power[::-1]
        return bool(np.sum((power - mirror) ** 2) > _ONE_SIDED * np.sum((power + mirror) ** 2))
