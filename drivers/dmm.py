"""The `dmm` driver: a Keysight 34465A or 34470A sampling in equivalent time.

After each external trigger the meter waits out its trigger delay, then takes readings at the pace
of its sample timer. Each is the mean of the input over the aperture, which `response` describes.
"""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ..algo import Costs
from ._channels import OneChannel
from ._clipping import Clipping
from .base import Capture, Driver, InstrumentError, SettingError, Times, Values, Window
from .notice import Notice
from .scpi import Link, parse_number
from .transcript import Recordable

MODELS = ("34465A", "34470A")  # the others of the family have no sample timer
TICK = 1e-6  # of the trigger delay and the sample timer
LONGEST_DELAY = 3600.0
OVERLOAD = 9e37  # the meter gives ±9.9e37
READING_BYTES = 16  # +1.23456789E+00 and a comma
LONGEST_BURST = 10_000  # readings; beyond 50,000 the meter silently drops the oldest
DEFAULT_APERTURES = 200  # in the default duration: 100 cycles at the top of the default band
DEFAULT_BAND = 0.5  # of the null, where the aperture still passes 64%
WEAK_GAIN = 0.2  # below it, undoing the aperture is worth a warning
LONG_BURST = 8  # readings that share a trigger, from which its phase could pass for a tone's
REPEATS = 8  # of a long burst, to see whether the signal repeats
UNREPEATED = 0.25  # of the variance; a tone that does not repeat leaves less once in some thousands
POLL = 0.001  # seconds between looks for readings that have not come

# What the driver changes. Setting a value switches its automatic choice off, so that comes after.
_CHANGED = (
    ":FUNC",
    ":VOLT:RANG",
    ":VOLT:RANG:AUTO",
    ":VOLT:APER",
    ":VOLT:APER:ENAB",
    ":VOLT:ZERO:AUTO",
    ":TRIG:SOUR",
    ":TRIG:SLOP",
    ":TRIG:COUN",
    ":TRIG:DEL",
    ":TRIG:DEL:AUTO",
    ":SAMP:SOUR",
    ":SAMP:TIM",
    ":SAMP:COUN",
)
_PRETRIGGER = ":SAMP:COUN:PRET"  # only on a meter that has the 20 µs aperture
_WATCHED = (":FUNC", ":VOLT:RANG", ":VOLT:APER", ":TRIG:SOUR", ":TRIG:SLOP", ":SAMP:SOUR")


class DmmSettings(OneChannel):
    resource: str = Field(min_length=1)
    aperture: float | None = Field(default=None, ge=20e-6, le=1.0)  # default: the meter's shortest
    range: float = Field(default=10.0, gt=0, le=1000)  # volts
    slope: Literal["rising", "falling"] = "rising"
    timeout: float = Field(default=3.0, gt=0, le=3600)  # seconds for an answer, or for a trigger
    backend: str = "@py"


@dataclass(frozen=True)
class Burst:
    """The readings of one trigger: their places in a request, and their timing in ticks."""

    places: range
    delay: int
    stride: int


def plan_bursts(ticks: list[int], least_stride: int) -> Iterator[Burst]:
    """Cover the ticks with few triggers. A run too dense for the timer is taken interleaved."""
    start = 0
    while start < len(ticks):
        stop = start + 1
        step = ticks[stop] - ticks[start] if stop < len(ticks) else 0
        limit = min(len(ticks), start + LONGEST_BURST) if step > 0 else stop
        while stop < limit and ticks[stop] - ticks[stop - 1] == step:
            stop += 1
        step = step if stop - start > 1 else least_stride
        passes = math.ceil(least_stride / step)
        for first in range(start, min(stop, start + passes)):
            yield Burst(range(first, stop, passes), ticks[first], step * passes)
        start = stop


class _Meter:
    """A meter that is set up for bursts, and remembers how it was found."""

    def __init__(self, link: Link, settings: DmmSettings) -> None:
        self.link, self.settings = link, settings
        self._found: dict[str, str] = {}

    def set_up(self) -> None:
        link, settings = self.link, self.settings
        if not any(model in link.identity for model in MODELS):
            raise SettingError(
                f"{link.resource} is {link.identity!r}, but the dmm driver needs the sample timer "
                f"of a Keysight {' or '.join(MODELS)}"
            )
        link.try_joining(":ABOR", ":TRIG:SOUR?")
        self._found = self._query(_CHANGED)
        if pretrigger := link.optional(lambda: link.ask(f"{_PRETRIGGER}?")):
            self._found[_PRETRIGGER] = pretrigger
            link.write(f"{_PRETRIGGER} 0")

        shortest = link.ask_number("*CLS", ":VOLT:APER? MIN")
        if settings.aperture and settings.aperture < shortest:
            raise SettingError(
                f"aperture is {settings.aperture:g} s, but this meter's shortest is {shortest:g} s "
                "(20 µs needs firmware A.03 or the DIG option): raise it"
            )
        link.write(
            ":ABOR",
            ':FUNC "VOLT"',
            f":VOLT:RANG {settings.range:g}",
            ":VOLT:RANG:AUTO OFF",
            f":VOLT:APER {settings.aperture or shortest:.6f}",
            ":VOLT:ZERO:AUTO OFF",
            ":TRIG:SOUR EXT",
            f":TRIG:SLOP {'POS' if settings.slope == 'rising' else 'NEG'}",
            ":TRIG:COUN 1",  # with more, a trigger that came too early would start the next burst
            ":SAMP:SOUR TIM",
        )
        self.require_no_error()
        self.aperture = link.ask_for(_positive, ":VOLT:APER?")  # as the meter rounded it
        self.range = link.ask_for(_positive, ":VOLT:RANG?")
        self.least_stride = math.ceil(round(link.ask_for(_positive, ":SAMP:TIM? MIN") / TICK, 3))
        self._set = self._query(_WATCHED)

    def take(self, burst: Burst) -> list[float]:
        """Wait for one trigger. `R?` never blocks the meter, and never gives a reading twice."""
        count = len(burst.places)
        start = [
            f":TRIG:DEL {burst.delay * TICK:.6f}",
            f":SAMP:TIM {burst.stride * TICK:.6f}",
            f":SAMP:COUN {count}",
            ":INIT",
        ]
        lasts = (burst.delay + (count - 1) * burst.stride) * TICK + self.aperture
        deadline = self.link.now() + lasts + self.settings.timeout
        readings = self._drain(start, count)
        while len(readings) < count:
            last_look = self.link.now() > deadline
            time.sleep(POLL)
            readings += self._drain([], count - len(readings))
            if last_look and len(readings) < count:
                self.require_no_error()
                raise InstrumentError(
                    f"no trigger reached {self.link.resource} within {self.settings.timeout:g} s "
                    f"({len(readings)} of {count} readings came): wire the trigger to Ext Trig, "
                    "or raise `timeout` for a slow one"
                )
        return readings

    def require_no_error(self) -> None:
        code, text = self.link.ask_for(_error, ":SYST:ERR?")
        if code:
            raise InstrumentError(f"{self.link.resource} reported error {code}, {text}")

    def require_unchanged(self) -> None:
        for header, now in self._query(_WATCHED).items():
            if now != self._set[header]:
                raise InstrumentError(
                    f"{header} on {self.link.resource} changed from {self._set[header]} to {now}: "
                    "leave the meter to this program while it measures"
                )

    def close(self) -> None:
        with suppress(InstrumentError):
            if self._found and self.link.in_step:
                self.link.write(":ABOR", *map(" ".join, self._found.items()))
                self.link.ask("*CLS", "*OPC?")
        self.link.close()

    def _query(self, headers: tuple[str, ...]) -> dict[str, str]:
        return {header: self.link.ask(f"{header}?") for header in headers}

    def _drain(self, commands: list[str], most: int) -> list[float]:
        block = self.link.ask_block(*commands, ":R?", size=most * READING_BYTES)
        try:
            readings = [parse_number(text) for text in block.decode().split(",")] if block else []
        except ValueError:
            raise self.link.bad_reply("R?", block, "readings were expected") from None
        if len(readings) > most:
            raise self.link.bad_reply("R?", block, f"at most {most} readings were expected")
        return readings


def _positive(reply: str) -> float:
    if (number := parse_number(reply)) <= 0:
        raise ValueError("a positive number was expected")
    return number


def _error(reply: str) -> tuple[int, str]:
    code, _, text = reply.partition(",")
    if not text.lstrip().startswith('"'):
        raise ValueError("an entry of the error queue was expected")
    return int(parse_number(code)), text


class Dmm(Driver, Recordable):
    settings_type = DmmSettings

    def __init__(self, settings: DmmSettings) -> None:
        self._settings = settings
        self._meter: _Meter | None = None

    def open(self) -> None:
        self.close()
        settings = self._settings
        link = Link(
            settings.resource,
            backend=settings.backend,
            timeout=settings.timeout,
            transcript=self.transcript,
        )
        self.seed, self._meter = link.seed, _Meter(link, settings)
        try:
            self._meter.set_up()
        except BaseException:
            self.close()
            raise

    def describe(self) -> dict[str, str]:
        meter = self._connected()
        return {
            "instrument": meter.link.identity,
            "resource": meter.link.resource,
            "range": f"{meter.range:g} V",
            "aperture": f"{meter.aperture * 1e6:g} µs, with a null at {1 / meter.aperture:g} Hz",
            "tick": f"{TICK * 1e6:g} µs",
            "least spacing": f"{meter.least_stride * TICK * 1e6:g} µs",
        }

    def arm(self, window: Window) -> Capture:
        meter = self._connected()
        null = 1 / meter.aperture
        top = window.band[1] if window.band else DEFAULT_BAND * null
        if round(top * meter.aperture, 9) >= 1:
            raise SettingError(
                f"band reaches {top:g} Hz, but an aperture of {meter.aperture * 1e6:g} µs has a "
                f"null at {null:g} Hz, where the meter sees nothing: keep the band below that"
            )
        duration = window.duration or DEFAULT_APERTURES * meter.aperture
        if duration > LONGEST_DELAY:
            raise SettingError(
                f"duration is {duration:g} s, but the meter's trigger delay ends at "
                f"{LONGEST_DELAY:g} s: shorten it"
            )
        capture = _DmmCapture(
            duration=duration,
            band=(0.0, top),
            tick=TICK,
            unit="V",
            costs=Costs(kind="triggered", sample=duration + 2 * meter.link.latency),
            meter=meter,
            clipping=Clipping(f"were overloads on the {meter.range:g} V range: raise `range`"),
        )
        if (gain := np.sinc(top * meter.aperture)) < WEAK_GAIN:
            sentence = (
                f"the aperture passes only {gain:.1%} of a tone at {top:g} Hz: weak tones near "
                "the top of the band may be missed"
            )
            capture.warnings.append(Notice("weak_aperture", sentence))
        return capture

    def close(self) -> None:
        if self._meter:
            self._meter.close()
        self._meter = None

    def _connected(self) -> _Meter:
        if self._meter is None:
            raise InstrumentError(f"{self._settings.resource} is not open")
        return self._meter


@dataclass(kw_only=True)
class _DmmCapture(Capture):
    meter: _Meter
    clipping: Clipping
    bursts: list[Burst] = field(default_factory=list)
    readings: list[float] = field(default_factory=list)

    def read(self, times: Times) -> Values:
        values = np.empty(len(times))
        ticks = np.rint(times / TICK).astype(np.int64).tolist()
        for burst in plan_bursts(ticks, self.meter.least_stride):
            values[burst.places] = self._take(burst)
            self.bursts.append(burst)
        self.meter.require_no_error()
        self.clipping.count(np.isnan(values))
        self.readings += values[~np.isnan(values)].tolist()
        return values

    def finish(self) -> None:
        self.warnings += self.clipping.verdict()
        if self._differs_between_triggers():
            sentence = (
                "the readings differ from one trigger to the next: the signal is very noisy, or "
                "it does not repeat with the trigger and any tones are false"
            )
            self.warnings.append(Notice("not_repeating", sentence))
        self.meter.require_unchanged()

    def response(self, frequencies: NDArray[np.float64]) -> NDArray[np.complex128]:
        """A mean from t to t + T scales a tone by sinc(fT), and gives its phase at t + T/2."""
        cycles = frequencies * self.meter.aperture
        return np.asarray(np.sinc(cycles) * np.exp(1j * np.pi * cycles), np.complex128)

    def _take(self, burst: Burst) -> NDArray[np.float64]:
        self.reads += 1
        readings = np.array(self.meter.take(burst))
        return np.where(abs(readings) < OVERLOAD, readings, np.nan)

    def _differs_between_triggers(self) -> bool:
        """Within one burst any signal is coherent, so long bursts need a check across triggers."""
        longest = max(self.bursts, key=lambda burst: len(burst.places), default=None)
        if longest is None or len(longest.places) < LONG_BURST:
            return False
        scatter = np.var([self._take(longest) for _ in range(REPEATS)], axis=0, ddof=1)
        scatter = scatter[~np.isnan(scatter)]
        return bool(scatter.sum() > UNREPEATED * len(scatter) * np.var(self.readings))
