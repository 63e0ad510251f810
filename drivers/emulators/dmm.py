"""`sparsescope emulate keysight-34465a`: a meter's DC volts, trigger system and reading memory."""

from collections import deque
from collections.abc import Callable, Mapping
from typing import ClassVar

import numpy as np

from . import faults
from .interpreter import (
    CONFLICT,
    UNDEFINED_HEADER,
    Choice,
    Count,
    Device,
    Rejected,
    Reply,
    Setting,
    Switch,
    command,
    keyword,
    number,
)
from .options import EmulatorOptions
from .server import serve_until_stopped
from .signals import TRIGGER_QUIRKS, Trigger, as_tones, cosines, require_one_channel_of_tones

DEFAULT_TONES = ((1234.5, 1.0), (4321.0, 0.5), (9876.5, 0.25))
RANGES = (0.1, 1.0, 10.0, 100.0, 1000.0)
OVER_RANGE = 1.2
OVERLOAD = 9.9e37
MEMORY = 50_000  # readings; more push the oldest out, without an error
MAINS_APERTURE = 0.2  # the 10 line cycles that the meter integrates over by default
LONGEST_DELAY = 3600
NO_DATA = (-230, "Data corrupt or stale")

_VOLTS = "[:SENSe]:VOLTage[:DC]"


def _in_steps(step: float, low: float, high: float) -> Callable[[str], float]:
    return lambda text: round(round(number(text, low, high) / step) * step, 9)


def _text(value: float) -> str:
    return f"{value:+.8E}"


class Meter(Device):
    """Its trigger comes as soon as it waits for one, and restarts the tones at phase 0."""

    quirks: ClassVar[Mapping[str, str]] = {
        **TRIGGER_QUIRKS,
        "no-trigger": "no external trigger ever comes",
        "no-dig": "old firmware without the DIG option: no aperture under 300 µs",
        "model": "=NAME gives another model in the answer to *IDN?",
    }

    function = Setting("[:SENSe]:FUNCtion[:ON]", '"VOLT"', str.upper)
    auto_range = Switch(f"{_VOLTS}:RANGe:AUTO", True)
    auto_zero = Switch(f"{_VOLTS}:ZERO:AUTO", True)
    aperture_enabled = Switch(f"{_VOLTS}:APERture:ENABled", False)
    source = Choice(":TRIGger:SOURce", "IMMediate", "EXTernal")
    slope = Choice(":TRIGger:SLOPe", "NEGative", "POSitive")
    triggers = Count(":TRIGger:COUNt", 1, 1, MEMORY)
    auto_delay = Switch(":TRIGger:DELay:AUTO", True)
    pacing = Choice(":SAMPle:SOURce", "IMMediate", "TIMer")
    count = Count(":SAMPle:COUNt", 1, 1, 10 * MEMORY)
    pretrigger = Count(":SAMPle:COUNt:PRETrigger", 0, 0, MEMORY - 1)

    def __init__(self, options: EmulatorOptions) -> None:
        super().__init__(options)
        require_one_channel_of_tones(options)
        self._digitises = "no-dig" not in options.quirks
        model = options.quirks.get("model") or "34465A"
        firmware = "A.03.00-02.40-03.00-00.52-02-01" if self._digitises else "A.02.14-02.40-02.14"
        self.identity = f"Keysight Technologies,{model},EMULATED,{firmware}"
        self.range, self.aperture, self.delay, self.timer = 10.0, 0.1, 0.0, 1.0
        self._shortest = 20e-6 if self._digitises else 300e-6
        self._memory: deque[float] = deque(maxlen=MEMORY)
        self._random = np.random.default_rng(options.seed)
        self._trigger = Trigger(options, self._random)

    def dispatch(self, header: str, arguments: list[str]) -> Reply | None:
        if ":PRET" in header.upper() and not self._digitises:
            raise Rejected(*UNDEFINED_HEADER)
        return super().dispatch(header, arguments)

    @command(f"{_VOLTS}:RANGe")
    def set_range(self, text: str) -> None:
        volts = number(text, 0, RANGES[-1])
        self.range, self.auto_range = next(top for top in RANGES if top >= volts), False

    @command(f"{_VOLTS}:RANGe?")
    def get_range(self) -> str:
        return _text(self.range)

    @command(f"{_VOLTS}:APERture")
    def set_aperture(self, text: str) -> None:
        self.aperture, self.aperture_enabled = _in_steps(2e-6, self._shortest, 1)(text), True

    @command(f"{_VOLTS}:APERture?")
    def get_aperture(self, limit: str = "") -> str:
        return _text(self._shortest if limit and keyword(limit, "MINimum") else self.aperture)

    @command(":TRIGger:DELay")
    def set_delay(self, text: str) -> None:
        self.delay, self.auto_delay = _in_steps(1e-6, 0, LONGEST_DELAY)(text), False

    @command(":TRIGger:DELay?")
    def get_delay(self) -> str:
        return _text(self.delay)

    @command(":SAMPle:TIMer")
    def set_timer(self, text: str) -> None:
        self.timer = _in_steps(1e-6, self._shortest, LONGEST_DELAY)(text)

    @command(":SAMPle:TIMer?")
    def get_timer(self, limit: str = "") -> str:
        return _text(self._reading_time if limit and keyword(limit, "MINimum") else self.timer)

    @command(":SYSTem:ERRor[:NEXT]?")
    def error(self) -> str:
        return self.next_error()

    @command(":ABORt")
    def abort(self) -> None:
        """A burst is over as soon as it starts, so there is never one to stop."""

    @command(":INITiate[:IMMediate]")
    def initiate(self) -> None:
        self._memory.clear()
        if self.pacing == "TIM" and self.count > 1 and self.timer < self._reading_time:
            raise Rejected(*CONFLICT)
        if self.source == "EXT" and "no-trigger" in self.options.quirks:
            return
        lasts = self.delay + (self.count - 1) * self.timer + self._reading_time
        for trigger in range(min(self.triggers, MEMORY // self.count + 1)):
            # The meter buffers a trigger that comes during a burst, so the next starts off-phase.
            prompt = self.source == "EXT" and not trigger
            age = self._trigger.next(lasts) if prompt else self._random.random()
            self._memory += self._burst(age)

    @command(":FETCh?")
    def fetch(self) -> str:
        if not self._memory:
            raise Rejected(*NO_DATA)
        return ",".join(map(_text, self._memory))

    @command(":READ?")
    def read(self) -> str:
        self.initiate()
        return self.fetch()

    @command(":R?")
    def drain(self) -> str:
        text = ",".join(map(_text, self._memory))
        self._memory.clear()
        return f"#{len(str(len(text)))}{len(text)}{text}"

    @property
    def _integration(self) -> float:
        return self.aperture if self.aperture_enabled else MAINS_APERTURE

    @property
    def _reading_time(self) -> float:
        return self._integration * (2 if self.auto_zero else 1)

    def _burst(self, trigger: float) -> list[float]:
        """The mean of the input over each aperture."""
        if self.pacing == "TIM":
            gaps = np.full(self.count, self.timer)
        else:
            gaps = self._reading_time * self._random.uniform(1, 2, self.count)
        starts = trigger + self.delay + np.cumsum(gaps) - gaps[0] - self.pretrigger * self.timer
        volts = self._random.normal(self.options.offset or 0, self.options.noise, self.count)
        volts += cosines(as_tones(self.options.tones or DEFAULT_TONES), starts, self._integration)
        limit = OVER_RANGE * (RANGES[-1] if self.auto_range else self.range)
        return [float(v) for v in np.where(abs(volts) > limit, np.copysign(OVERLOAD, volts), volts)]


def serve(options: EmulatorOptions) -> None:
    serve_until_stopped(Meter(options))


def quirks(_model: str) -> dict[str, str]:
    return {**faults.QUIRKS, **Meter.quirks}
