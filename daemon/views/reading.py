"""Which tones are harmonics, in a result that was stored before results said so."""

import math

from ..messages import Message
from .advice import advice

__all__ = ["advice", "harmonics"]

_HIGHEST_HARMONIC = 99
_HIGHEST_LIKELY = 9  # so common that a close match counts even in a window of few cycles
_SIGMAS = 4.0
_SLACK_BINS = 0.1  # of 1/duration: leakage from tones left out moves a tone by about this much
_CLUSTER_SLACK_BINS = 1.0  # a cluster's frequency is a mean, and each harmonic weights it anew
_CHANCE = 0.1  # the most that the tolerances may cover of the gaps between harmonics
_WEAKEST_FUNDAMENTAL = 0.1  # against its harmonic: a spur far below a tone does not explain it


def harmonics(message: Message) -> dict[int, tuple[int, int]]:
    """For each tone that is a harmonic, by index: its order, and its fundamental's index."""
    tones = message["tones"]
    known = [i for i, tone in enumerate(tones) if tone["frequency_hz"] and tone["amplitude"]]
    found: dict[int, tuple[int, int]] = {}
    fundamentals: list[int] = []
    for index in sorted(known, key=lambda i: abs(tones[i]["frequency_hz"])):
        for base in fundamentals:
            if order := _order(tones[index], tones[base], message["model"]["duration_s"]):
                found[index] = order, base
                break
        else:
            fundamentals.append(index)
    return found


def _order(tone: Message, base: Message, duration: float) -> int | None:
    order: int = round(tone["frequency_hz"] / base["frequency_hz"])
    if not 2 <= order <= _HIGHEST_HARMONIC:
        return None
    if base["amplitude"] < _WEAKEST_FUNDAMENTAL * tone["amplitude"]:
        return None
    sigma = math.hypot(tone["frequency_sigma_hz"] or 0, order * (base["frequency_sigma_hz"] or 0))
    slack = _SLACK_BINS if tone["resolved"] and base["resolved"] else order * _CLUSTER_SLACK_BINS
    tolerance, widest = _SIGMAS * sigma + slack / duration, _CHANCE / 2 * abs(base["frequency_hz"])
    if _SIGMAS * sigma > widest or (tolerance > widest and order > _HIGHEST_LIKELY):
        return None  # too vague for a match to be more than luck
    miss = abs(tone["frequency_hz"] - order * base["frequency_hz"])
    return order if miss <= min(tolerance, widest) else None
