"""Rigol DS1000Z, MSO5000 and DHO: a window counted from 1, with no stride."""

from typing import ClassVar

import numpy as np

from ..scpi import parse_number
from .dialect import Dialect, Mode, Screen
from .preamble import Preamble, parse_preamble
from .record import (
    PEAK_DETECT,
    ROLL,
    SEQUENCE,
    XY,
    Codes,
    FrozenRecord,
    Unready,
    rails,
    true_interval,
)

RAW_MODE = 2
SCREEN_POINTS = 1200
USB_PACKET = 64
FRAMING = 12  # bytes of header and trailer round a payload
TIMEBASE = Mode(":TIM:MODE?", {"ROLL": ROLL, "XY": XY})
LATER_SCREEN = Screen(":CHAN{}:SCAL?", ":TIM:SCAL?", rate=":ACQ:SRAT?", overhangs=True)


def decode(preamble: Preamble, points: int, limits: tuple[int, int]) -> FrozenRecord:
    """The origin is in codes, unlike Keysight's."""
    gain = preamble.y_increment
    zero = -(preamble.y_origin + preamble.y_reference) * gain
    interval = true_interval(preamble.x_increment)
    return FrozenRecord(points, interval, gain, zero, limits, origin=preamble.origin)


class Ds1000z(Dialect):
    """Each command has a line of its own, as in every driver that is known to work on one."""

    name, family = "rigol-ds1000z", "Rigol DS1000Z"
    identity = r"RIGOL[^,]*,(DS|MSO)1\d{3}Z"
    code_types: ClassVar = {8: "u1"}
    run, stop, single = (":RUN",), (":STOP",), (":SING",)
    source, switched_on = (":WAV:SOUR", "CHAN"), ":CHAN{}:DISP?"
    most = 250_000
    modes = (TIMEBASE, Mode(":FUNC:WREC:ENAB?", {"ON": SEQUENCE}))
    unseen_modes = (Mode(":ACQ:TYPE?", {"PEAK": PEAK_DETECT}),)
    screen: Screen = LATER_SCREEN._replace(divisions=12)

    @property
    def divisions(self) -> float:
        return self.screen.divisions

    def connect(self) -> None:
        self.transfer = (
            ":WAV:MODE NORM",  # without this, a DHO gives its last window's size as the depth
            ":WAV:MODE RAW",
            f":WAV:FORM {self.width}",
            ":WAV:STAR 1",  # the time origin may follow it
        )

    def running(self) -> bool | None:
        return self._state(":TRIG:STAT?", ("TD", "WAIT", "RUN", "AUTO"), ("STOP",))

    def record(self, depth: int | None = None) -> FrozenRecord:
        preamble = self.link.ask_for(parse_preamble, *self.selection, ":WAV:PRE?")
        if preamble.type != RAW_MODE or preamble.format != self.dtype.itemsize - 1:
            raise Unready("the screen's samples, or another format than was asked for")
        points = preamble.points
        if 0 < points <= SCREEN_POINTS and preamble.x_increment > 0:  # some always say 1200
            points = depth or self._depth(preamble.x_increment)
        return decode(preamble, round(points), rails(self.dtype))

    def _depth(self, interval: float) -> float:
        depth = self.link.ask_for(
            lambda reply: None if reply == "AUTO" else parse_number(reply, "pts"), ":ACQ:MDEP?"
        )
        return depth or self.divisions * self.link.ask_number(":TIM:SCAL?", unit="s") / interval

    def fetch(self, run: range) -> Codes:
        if (len(run) * self.dtype.itemsize + FRAMING) % USB_PACKET:
            window = f":WAV:STAR {run.start + 1}", f":WAV:STOP {run.stop}"
            return self._codes(run, *window, ":WAV:DATA?")
        # Over USB, a reply that exactly fills its last packet fails, so ask for another length.
        if run.start:
            return self.fetch(range(run.start - 1, run.stop))[1:]
        head = self.fetch(run[:-1])
        return np.r_[head, self.fetch(run[-1:])] if len(head) == len(run) - 1 else head


class Mso5000(Ds1000z):
    name, family = "rigol-mso5000", "Rigol MSO5000"
    identity = r"RIGOL[^,]*,MSO5\d{3}"
    most = 1_024_000
    modes = (TIMEBASE, Mode(":REC:ENAB?", {"ON": SEQUENCE}))
    screen = LATER_SCREEN

    def record(self, depth: int | None = None) -> FrozenRecord:
        self.link.write("*WAI")  # too soon after a trigger, it sends empty blocks
        return super().record(depth)


class Dho(Ds1000z):
    name, family = "rigol-dho", "Rigol DHO800/900"
    identity = r"RIGOL[^,]*,(DHO([89]|[14]\d)\d\d|MHO9\d\d?)(?!\d)"
    code_types: ClassVar = {16: "<u2", 8: "u1"}
    modes = (TIMEBASE, Mode(":REC:WREC:ENAB?", {"ON": SEQUENCE}))
    screen = LATER_SCREEN
