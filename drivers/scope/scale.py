"""A second opinion on a record's scale, from the volts and seconds a division on the screen.

A dialect that misreads a description still gives clean tones, so nothing else would show it.
"""

import math

from ..errors import InstrumentError
from ..notice import Notice
from .dialect import ANY_CODES_PER_DIVISION, Dialect, Screen
from .record import FrozenRecord

ROUNDING = 1.02  # of a figure that the scope gives to three digits
MARGINS = 1.6  # a record may overlap or fall short of the screen by this factor; a knob's step is 2
MAGNIFIED = 0.05  # volts a division, up to which a scope with a ×10 probe may stretch its codes
FEWEST_POINTS = 100  # a shorter record may be padded well beyond the screen


def second_opinion(dialect: Dialect, record: FrozenRecord) -> list[Notice]:
    """Warnings about a mismatch that could be innocent. Raises for one that could not."""
    screen, settings = dialect.screen, dialect.settings
    if not screen:
        return []
    vertical, grave = _vertical(dialect, screen, record)
    # The knobs of a stopped scope can be turned without changing its record.
    if grave and settings.capture == "arm" and settings.wrong_scale == "refuse":
        raise InstrumentError(
            f"the scale of {dialect.link.resource} is in doubt: {vertical}. Please report this "
            'with `check --record`; to measure anyway, set wrong_scale = "warn"'
        )
    doubts = filter(None, (vertical, _horizontal(dialect, screen, record)))
    return [Notice("scale_mismatch", f"the scale is in doubt: {doubt}") for doubt in doubts]


def _vertical(dialect: Dialect, screen: Screen, record: FrozenRecord) -> tuple[str | None, bool]:
    """What is amiss, if anything, and whether nothing innocent could explain it."""
    if not (shown := dialect.volts_per_division()):
        return None, False
    codes = abs(shown / record.gain) / 256 ** (dialect.dtype.itemsize - 1)
    fewest, most = screen.codes_per_division
    if fewest / ROUNDING <= codes <= most * ROUNDING:
        return None, False
    sentence = (
        f"channel {dialect.channel} shows {shown:g} {record.unit} a division, by which amplitudes "
        f"would be {'about ' * (fewest < most)}{_times(math.sqrt(fewest * most) / codes)}"
    )
    fewest, most = ANY_CODES_PER_DIVISION
    return sentence, codes > most or (codes < fewest and shown > MAGNIFIED)


def _horizontal(dialect: Dialect, screen: Screen, record: FrozenRecord) -> str | None:
    """Interpolation and zoom can explain any mismatch here, so none is grave."""
    if record.points < FEWEST_POINTS:
        return None
    rate = dialect.figure(screen.rate, "Sa/s")
    if rate and _beyond(rate * record.interval, ROUNDING):
        return (
            f"the screen shows {rate:g} samples a second, but the record is described as having "
            f"{1 / record.interval:g}"
        )
    if shown := dialect.figure(screen.seconds, "s"):
        screens = record.points * record.interval / (shown * screen.divisions)
        if _beyond(min(screens, 1) if screen.overhangs else screens, MARGINS):
            return (
                f"the screen shows {shown:g} s a division, by which frequencies would be "
                f"{_times(1 / screens)}"
            )
    return None


def _beyond(factor: float, limit: float) -> bool:
    return not 1 / limit <= factor <= limit


def _times(factor: float) -> str:
    return f"{factor:.3g} times too high" if factor > 1 else f"{1 / factor:.3g} times too low"
