"""The paper's two filters (its section "Hash Functions and Filter Functions").

H (def:def_of_filter_H) takes the signal smoothly to nothing at the window's ends, so that a strong
line does not leak over the whole spectrum. G (def:G_discretization) keeps a line in its own bin
and the next few. The paper builds G from powers of sinc for the sake of its proof; a Kaiser window
has the same stated properties in far fewer taps.
"""

from functools import cache

import numpy as np

from .._arrays import Floats

SHARPNESS = 200  # the paper's s₁: H rises in 1% of the window, so ring-downs stay in view
ORDER = 4  # the paper's ℓ: tails under 0.3% where the window ends
KAISER_SHAPE = 5.0  # 37 dB down from two bins away, for 1.3 dB of a weak line's power


def window(times: Floats) -> Floats:
    """H: a box just inside [0, 1], convolved with sinc(s₁t)^ℓ."""
    offsets, rise = _smoothed_step()
    return np.interp(np.minimum(times, 1 - times) - 1 / SHARPNESS, offsets, rise)


@cache
def _smoothed_step() -> tuple[Floats, Floats]:
    lobes = np.linspace(-32, 32, 4097)
    kernel = np.sinc(lobes) ** ORDER
    rise = np.cumsum(kernel) - kernel / 2
    return lobes / SHARPNESS, rise / rise[-1]


@cache
def bin_filter(taps: int) -> Floats:
    """G, for a comb that covers only a short part of the window."""
    return np.kaiser(taps, KAISER_SHAPE)
