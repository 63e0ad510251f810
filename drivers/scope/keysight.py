"""Keysight: the InfiniiVision, which cannot read a range, and the Infiniium, which can."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ..notice import Notice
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
    Unsuitable,
    rails,
    true_interval,
)

MAKER = r"(KEYSIGHT|AGILENT)[^,]*,"
RUN_BIT = 8  # of :OPERegister:CONDition?
DEEPEST_INFINIIVISION = 100_000_000  # asked for when the scope will not say how deep it is
HOLES = {1: 125, 2: 31232}  # an Infiniium's, by the bytes in a code
INFINIIVISION_PEAKS, INFINIIUM_PEAKS = 1, 10  # the preamble's type
BASE_CHECK = 64  # samples


def decode(preamble: Preamble, limits: tuple[int, int], hole: int | None = None) -> FrozenRecord:
    """The origin is in volts, unlike Rigol's."""
    gain = preamble.y_increment
    zero = preamble.y_origin - preamble.y_reference * gain
    interval = true_interval(preamble.x_increment)
    return FrozenRecord(
        round(preamble.points), interval, gain, zero, limits, hole, origin=preamble.origin
    )


class Keysight(Dialect):
    run, stop, single = (":RUN",), (":STOP",), (":SING",)
    source, switched_on = (":WAV:SOUR", "CHAN"), ":CHAN{}:DISP?"
    screen = Screen(":CHAN{}:SCAL?", ":TIM:SCAL?", overhangs=True)


class InfiniiVision(Keysight):
    name, family = "keysight-infiniivision", "Keysight InfiniiVision"
    identity = MAKER + r"(DSO|MSO|EDU)(-?X ?[1-6]|[5-7])\d{3}[A-Z]"
    code_types: ClassVar = {8: "u1", 16: "<u2"}
    ranged = False
    readbacks: Mapping[str, str] = {":WAV:UNS?": "ON", ":WAV:BYT?": "LSBF"}
    modes = (
        Mode(":ACQ:TYPE?", {"PEAK": PEAK_DETECT}),
        Mode(":ACQ:MODE?", {"SEGM": SEQUENCE}),
        Mode(":TIM:MODE?", {"ROLL": ROLL, "XY": XY}),
    )

    def connect(self) -> None:
        self.link.try_joining(":WAV:UNS 1", ":OPER:COND?")
        self.transfer = (
            ":WAV:POIN:MODE RAW",
            f":WAV:FORM {self.width}",
            ":WAV:UNS 1",
            ":WAV:BYT LSBF",
        )
        sentence = f"a {self.family} cannot read a range, so its record was downloaded whole"
        self.warnings.append(Notice("downloaded_whole", sentence))

    def running(self) -> bool:
        return bool(int(self.link.ask_number(":OPER:COND?")) & RUN_BIT)

    def record(self, depth: int | None = None) -> FrozenRecord:
        acquired = round(self.figure(":ACQ:POIN?", "pts") or 0)
        every_point = f":WAV:POIN {acquired or DEEPEST_INFINIIVISION}"
        preamble = self.link.ask_for(parse_preamble, *self.selection, every_point, ":WAV:PRE?")
        if preamble.format != self.dtype.itemsize - 1:
            raise Unready("another format than was asked for")
        if preamble.type == INFINIIVISION_PEAKS:
            raise Unsuitable(PEAK_DETECT)
        self.warnings = [warning for warning in self.warnings if warning.code != "thinned"]
        if preamble.points < acquired:
            sentence = (
                f"the scope thinned {acquired} points to {preamble.points:.0f}, so a tone above "
                "half the reported sample rate appears at a lower frequency"
            )
            self.warnings.append(Notice("thinned", sentence))
        low, high = rails(self.dtype)
        return decode(preamble, (max(low, 1), high))  # 0 is a hole, and 1 is clipped

    def fetch(self, run: range) -> Codes:
        return self._codes(run, ":WAV:DATA?")


class Infiniium(Keysight):
    name, family = "keysight-infiniium", "Keysight Infiniium"
    identity = MAKER + r"((DSO|MSO|DSA)([SVZ]\d{3}|X?9\d{3,4})[A-Z]|[EMU]XR\d)"
    code_types: ClassVar = {16: "<i2", 8: "i1"}
    latches = True
    ranged = False  # until `study` has found whether the scope counts from 0 or from 1
    readbacks: Mapping[str, str] = {":WAV:BYT?": "LSBF"}
    modes = (
        Mode(":ACQ:MODE?", {"PDET": PEAK_DETECT, "SEG": SEQUENCE}),
        Mode(":TIM:ROLL:ENAB?", {"ON": ROLL}),
    )
    _base: int | None = None
    _refuted = False

    def connect(self) -> None:
        self.link.write(":SYST:HEAD OFF")
        self.link.try_joining(":SYST:HEAD OFF", ":WAV:PRE?")
        self.transfer = (
            ":SYST:HEAD OFF",
            f":WAV:FORM {self.width}",
            ":WAV:BYT LSBF",
            ":WAV:STR OFF",
        )
        self._polls = self.link.optional(lambda: self.link.ask(":ADER?")) is not None

    def running(self) -> bool | None:
        return self._state(":RSTATE?", ("RUN", "SING", "SINGLE"), ("STOP",))

    def arm(self) -> None:
        if self._polls:
            self.link.write(*self.stop)
            self.link.ask_number(":ADER?")  # clears it
            super().arm()

    def captured(self) -> bool:
        # :DIGITIZE blocks until there is a trigger, so it is the second choice.
        commands = (":ADER?",) if self._polls else (":DIGITIZE", "*OPC?")
        return bool(self.link.ask_number(*commands))

    def record(self, depth: int | None = None) -> FrozenRecord:
        preamble = self.link.ask_for(parse_preamble, *self.selection, ":WAV:PRE?")
        if preamble.format != self.dtype.itemsize:
            raise Unready("another format than was asked for")
        if preamble.type == INFINIIUM_PEAKS:
            raise Unsuitable(PEAK_DETECT)
        return decode(preamble, rails(self.dtype), HOLES[self.dtype.itemsize])

    def fetch(self, run: range) -> Codes:
        piece = "" if self._base is None else f" {run.start + self._base},{len(run)}"
        return self._codes(run, f":WAV:DATA?{piece}")

    def study(self, record: Codes) -> None:
        """Ask for a piece that starts where the record changes, and see which base explains it."""
        changes = record[1:] != record[:-1]
        if self._refuted or not changes.any():
            return
        start = int(changes.argmax()) + 1
        count = min(BASE_CHECK, len(record) - start)
        query = f":WAV:DATA? {start},{count}"
        piece = self.link.optional(lambda: self._codes(range(count), query))
        for base in (0, 1):
            if piece is not None and np.array_equal(piece, record[start - base :][:count]):
                self._base, self.ranged = base, True
        if not self.ranged:
            self._refuted = True
            sentence = (
                "a range did not match a plain read by either index base, so records are "
                "downloaded whole"
            )
            self.warnings.append(Notice("range_mismatch", sentence))
