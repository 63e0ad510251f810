"""What an engineer would say of a result: what the signal is, and what to try next."""

from collections.abc import Callable

from ..messages import Message, warning_codes
from .phrases import kind_of
from .quantities import brief

_POOR_RESIDUAL = 0.2  # the model misses 4% of the power
_TONELESS_RESIDUAL = 0.9  # the model holds under a fifth of the power
_NEARLY_ALL = 0.99  # beyond it, the share that the model holds is lost in the scatter of the check

# The step between a wave's harmonics, and the power of their order by which they fall.
_WAVES = {
    "a square wave at {} (odd harmonics falling as 1/n)": (2, 1),
    "a triangle wave at {} (odd harmonics falling as 1/n^2)": (2, 2),
    "a sawtooth at {} (all harmonics, falling as 1/n)": (1, 1),
}
_TELLING_ORDER = 5  # higher harmonics say more of the instrument's bandwidth than of the wave
_WAVE_TOLERANCE = 0.2  # of the amplitude that a harmonic of that order should have


def advice(message: Message, tone_limit: int | None, spell: Callable[[str], str]) -> str | None:
    """One line on what to try, if there is cause. `spell` names a setting as the user would."""
    tones, residual, codes = message["tones"], message["residual"] or 0.0, warning_codes(message)
    more_tones = f"raise {spell('tones')}"
    more_samples = "" if message["method"] == "whole" else f", or raise {spell('max_samples')}"
    shorter, longer = (f"{way} the window ({spell('duration')})" for way in ("shorten", "lengthen"))
    partial = message["status"] == "partial"
    room_for_tones = tone_limit is not None and len(tones) < tone_limit

    if "mostly_lost" in codes:
        return "Too much is clipped or lost: widen the instrument's range, or reduce the signal."
    if "not_repeating" in codes:
        return "The signal does not repeat from one trigger to the next: trigger on the signal."
    if "too_few_samples" in codes:
        return f"There are too few samples to judge by: {longer}."
    if "slow_signal" in codes:
        return f"The window holds a step or a part of a cycle: if the signal repeats, {longer}."
    if "order_not_met" in codes:
        return f"What was asked for was not reached: ask for less, or {longer}{more_samples}."
    if wave := _wave(tones):
        is_cut_off = partial and not room_for_tones
        return f"This looks like {wave}" + (f": {more_tones} to list more." if is_cut_off else ".")
    if not tones and not partial:
        if not residual:
            return "The signal is constant: check the channel and the window."
        return f"The signal is not tonal in this band: check the channel, or {shorter}."
    if "not_in_model" in codes and residual >= _POOR_RESIDUAL and not partial:
        return f"The residual is mostly a line that moves too much to model: {shorter}."
    if residual >= _TONELESS_RESIDUAL and "not_in_model" not in codes:
        held = f"{1 - residual**2:.0%}" if residual < _NEARLY_ALL else "under 2%"
        remedy = f"{more_tones} or {shorter}" if partial and not room_for_tones else shorter
        return f"The signal is mostly not tonal (these tones hold {held} of its power): {remedy}."
    if partial and room_for_tones:
        return f"A limit stopped the search: {shorter}{more_samples}."
    if partial:
        return f"More stands out of the residual than is listed: {more_tones}."
    if residual < _POOR_RESIDUAL:
        return None
    if any(kind_of(tone) in ("wandering", "cluster") for tone in tones):
        return f"Some tones change within the window: {shorter}."
    return (
        f"What is left is not tonal, or lies outside the band: widen {spell('band')} if it is set."
    )


def _wave(tones: list[Message]) -> str | None:
    """The familiar wave whose harmonics the strongest tone has, if there is one."""
    if not tones or not (carrier := tones[0]["amplitude"]):
        return None
    levels = {
        tone.get("harmonic"): (tone["amplitude"] or 0) / carrier
        for tone in tones
        if tone.get("harmonic_of") == 0
    }
    for name, (step, power) in _WAVES.items():
        if all(
            abs(levels.get(order, 0) * order**power - ((order - 1) % step == 0)) <= _WAVE_TOLERANCE
            for order in range(2, _TELLING_ORDER + 1)
        ):
            return name.format(
                brief(tones[0]["frequency_hz"], tones[0]["frequency_sigma_hz"], "Hz", 4)
            )
    return None
