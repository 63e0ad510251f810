"""Mark the tones that are harmonics, and let each steady family share one frequency."""

import math
from collections.abc import Sequence
from dataclasses import replace

from .._lines.evidence import PINNED
from .._result import Tone
from .._sampling.frame import UnitFrame
from .tones import Sighting

LIKELY = 9  # an order so common that it needs no lower harmonics beside it
GAP = 6  # orders beyond the last one seen; a tone farther on is likelier to have its own source
SLACK = 0.05  # cells by which leakage from what was not fitted can move a tone
CHANCE = 0.1  # the most that the tolerances may cover of the places where a tone could be
WEAKEST = 0.1  # a fundamental against its harmonic: a spur far below a tone does not explain it


def marked(found: Sequence[Sighting], frame: UnitFrame) -> list[Tone]:
    tones = [sighting.tone for sighting in found]
    families: dict[int, dict[int, int]] = {}  # by fundamental, then by member: its order
    for index in sorted(range(len(tones)), key=lambda at: abs(tones[at].frequency)):
        fits = [
            (order, base)
            for base, family in families.items()
            if (order := _order(tones[index], tones[base], max(family.values())))
        ]
        order, base = min(fits, default=(1, index))
        families.setdefault(base, {})[index] = order
    for index in sorted(families, reverse=True) if frame.step else ():  # the weakest first
        fits = [
            (order, base)
            for base, family in families.items()
            if base < index and len(families[index]) == 1
            for order in range(2, max(LIKELY, max(family.values()) + GAP) + 1)
            if order not in family.values() and _is_alias(tones[index], tones[base], order, frame)
        ]
        if fits:
            order, base = min(fits)
            families[base][index] = order
            del families[index]

    for base, family in families.items():
        for index, order in family.items():
            if index != base:
                tones[index] = replace(tones[index], harmonic=order, harmonic_of=base)
        _share_frequency(tones, found, base, family, frame)
    return tones


def _tolerance(tone: Tone, base: Tone, order: int) -> float:
    """A line that is not steady has a mean frequency, and each harmonic weights it anew."""
    sigma = math.hypot(tone.frequency_sigma, order * base.frequency_sigma)
    return (
        PINNED * sigma + SLACK + (0 if base.resolved else order * (SLACK + (base.width or 0)) / 2)
    )


def _order(tone: Tone, base: Tone, highest: int) -> int | None:
    order = round(tone.frequency / base.frequency) if base.frequency else 0
    if not 2 <= order <= max(LIKELY, highest + GAP) or base.amplitude < WEAKEST * tone.amplitude:
        return None
    tolerance, widest = _tolerance(tone, base, order), CHANCE / 2 * abs(base.frequency)
    if PINNED * tone.frequency_sigma > 2 * widest:
        return None  # too vague for a match to be more than luck
    return order if abs(tone.frequency - order * base.frequency) <= min(tolerance, widest) else None


def _is_alias(tone: Tone, base: Tone, order: int, frame: UnitFrame) -> bool:
    tolerance = _tolerance(tone, base, order)
    miss = abs(frame.difference(tone.frequency, frame.fold(order * base.frequency)))
    return miss <= tolerance < CHANCE / (4 * LIKELY * (frame.step or 1))


def _share_frequency(
    tones: list[Tone],
    found: Sequence[Sighting],
    base: int,
    family: dict[int, int],
    frame: UnitFrame,
) -> None:
    """Move steady members to the weighted mean of what each says of the fundamental."""
    first, signs, misses = tones[base], {}, {}
    for index, order in family.items():
        tone, exact = tones[index], order * first.frequency
        signs[index] = -1 if frame.real and frame.difference(exact, 0.0) < 0 else 1
        miss = frame.difference(tone.frequency, frame.fold(exact))
        sigma = math.hypot(tone.frequency_sigma, order * first.frequency_sigma)
        if found[index].line.is_plain and tone.resolved and abs(miss) <= PINNED * sigma:
            misses[index] = signs[index] * miss / order
    if base not in misses or len(misses) < 2:
        return
    weights = {
        index: (family[index] / (tones[index].frequency_sigma or 1e-150)) ** 2
        for index in misses
        if index == base or not found[index].tied
    }
    total = sum(weights.values())
    shift = sum(weight * misses[index] for index, weight in weights.items()) / total
    for index in misses:
        tone, order = tones[index], family[index]
        change, sigma = signs[index] * order * (shift - misses[index]), order / math.sqrt(total)
        # The phase is pinned at mid-window, so at the start it turns with the frequency.
        kept = (tone.phase_sigma or 0) ** 2 - math.pi**2 * (tone.frequency_sigma**2 - sigma**2)
        tones[index] = replace(
            tone,
            frequency=tone.frequency + change,
            frequency_sigma=sigma,
            phase=math.remainder(tone.phase - math.pi * change, 2 * math.pi),
            phase_sigma=math.sqrt(max(kept, (tone.amplitude_sigma / tone.amplitude) ** 2)),
        )
