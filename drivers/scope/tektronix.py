"""Tektronix: a window counted from 1, with a stride on the 2, 4, 5 and 6 series."""

import re
from typing import ClassVar

from ..scpi import NoReply, parse_number
from .dialect import Commands, Dialect, Mode, Screen
from .record import (
    ENVELOPE,
    MOST_POINTS,
    PEAK_DETECT,
    ROLL,
    SEQUENCE,
    Codes,
    FrozenRecord,
    Unready,
    Unsuitable,
    rails,
    true_interval,
)


def _spellings(*words: str) -> set[str]:
    """Only some states' short forms are known, so take any from three letters on."""
    return {word[:end] for word in words for end in range(3, len(word) + 1)}


RUNNING = _spellings("ARMED", "READY", "AUTO", "TRIGGER", "SCAN", "DPO", "PARTIAL")
STOPPED = _spellings("SAVE")
# The last two give the time origin, which matters only between channels.
SCALES = ("XINCR", "YMULT", "YOFF", "YZERO", "XZERO", "PT_OFF")
NO_STRIDE = ":DATA:RESAMPLE 1"
ACQUISITION = Mode(":ACQ:MOD?", {"PEAK": PEAK_DETECT, "ENV": ENVELOPE})
FAST_FRAME = Mode(":HOR:FAST:STATE?", {"ON": SEQUENCE})
ON_WINDOWS = r"TEKTRONIX, ?(DPO|MSO|DSA)[57]\d{3}"  # these know other commands for depth and width


def parse_description(reply: str) -> tuple[list[float], str]:
    """The `SCALES`, and the unit, from an MSO's `WFMOutpre?`.

    Fields are counted from XUNIT, because WFID, before it, is sometimes missing.
    """
    fields = [field.strip(' "') for field in reply.split(";")]
    if "ENV" in fields:
        raise Unsuitable(PEAK_DETECT)
    if len(fields) < 9 and "BIN" in fields:
        raise Unready("the description of no waveform")
    fields = fields[fields.index("s") :] if "s" in fields else []
    if len(fields) < 9:
        raise ValueError("the description of a waveform in time was expected")
    return [parse_number(fields[place]) for place in (1, 5, 6, 7, 2, 3)], fields[4]


def decode(points: float, scales: list[float], unit: str, limits: tuple[int, int]) -> FrozenRecord:
    interval, gain, code_offset, zero, origin, trigger_point = scales
    zero -= code_offset * gain
    interval, unit = true_interval(interval), unit or "V"
    origin -= trigger_point * interval
    return FrozenRecord(round(points), interval, gain, zero, limits, unit=unit, origin=origin)


class Mdo(Dialect):
    name, family = "tektronix-mdo", "Tektronix MDO/DPO"
    identity = r"TEKTRONIX,(MDO\d|(DPO|MSO)[3-7]\d{3}|DSA7\d{4})"
    code_types: ClassVar = {8: "i1", 16: "<i2"}
    run = (":ACQ:STOPA RUNST", ":ACQ:STATE ON")
    stop = (":ACQ:STATE OFF",)
    single = (":ACQ:STOPA SEQ", ":ACQ:STATE ON")
    source, switched_on = (":DAT:SOU", "CH"), ":SEL:CH{}?"
    unseen_modes: tuple[Mode, ...] = (ACQUISITION,)
    screen = Screen(":CH{}:SCA?", ":HOR:SCA?", codes_per_division=(25, 25))
    _preamble = ":WFMO"
    _last = 1  # of the scope's window

    def connect(self) -> None:
        self.link.write(":HEAD 0", ":VERB OFF")
        self.link.try_joining(":HEAD 0", ":TRIG:STATE?")
        size, preamble = self.dtype.itemsize, self._preamble
        self._depth, width = ":HOR:RECO?", ":DAT:WID"
        self.modes += (Mode(f"{preamble}:PT_F?", {"ENV": PEAK_DETECT}),)
        if re.match(ON_WINDOWS, self.link.identity, re.IGNORECASE):
            width = f"{preamble}:BYT_N"
            self.modes += (FAST_FRAME,)
            if self.figure(":HOR:ACQLENGTH?", "pts"):
                self._depth = ":HOR:ACQLENGTH?"
        self.transfer = (
            ":HEAD 0",
            ":DAT:ENC SRI",
            f"{width} {size}",
            ":DAT:STAR 1",  # the time origin may follow it
        )
        # A wrong width needs no readback, since it shows in the length of a block.
        order = {f"{preamble}:BYT_O?": "LSB"} if size > 1 else {}
        self.readbacks = {f"{preamble}:BN_F?": "RI"} | order

    def running(self) -> bool | None:
        return self._state(":TRIG:STATE?", RUNNING, STOPPED)

    def record(self, depth: int | None = None) -> FrozenRecord:
        # `WFMOutpre:NR_Pt?` would give the size of the last window.
        if depth:
            return decode(depth, *self._scales(self.selection), rails(self.dtype))
        points = self.link.ask_number(*self.selection, self._depth)
        return decode(points, *self._scales(()), rails(self.dtype))

    def _scales(self, before: Commands) -> tuple[list[float], str]:
        """One by one, since the order within `WFMOutpre?` is not known for these models."""
        self.link.write(*before)
        names = SCALES if len(self.settings.chosen) > 1 else SCALES[:-2]
        try:
            scales = [self.link.ask_number(f"{self._preamble}:{name}?") for name in names]
        except NoReply:  # as for a channel that is off
            self.link.synchronise()
            self.require_on()
            raise
        return scales + [0.0] * (len(SCALES) - len(names)), "V"

    def fetch(self, run: range) -> Codes:
        # The window is a whole number of strides, so it does not matter how the count is rounded.
        last = run.start + len(run) * run.step
        window = [f":DAT:STAR {run.start + 1}", f":DAT:STOP {last}"]
        if run.start >= self._last:  # move its ends in the order that never leaves it reversed
            window.reverse()
        self._last = last
        return self._codes(run, *self._stride(run.step), *window, ":CURV?")

    def _stride(self, step: int) -> tuple[str, ...]:
        return ()


class Dpo2000(Mdo):
    name, family = "tektronix-dpo2000", "Tektronix DPO/MSO2000"
    identity = r"TEKTRONIX,(DPO|MSO)2\d{3}"

    def connect(self) -> None:
        super().connect()
        self.transfer += (":DAT:RESO FULL",)  # or it sends the display's points
        if (self._word(":DAT:COMP?") or "").endswith("ENV"):
            self.link.write(":DAT:COMP COMPOSITE_YT")  # the samples, and not their envelope


class Tbs(Mdo):
    name, family = "tektronix-tbs", "Tektronix TBS/TDS"
    identity = r"TEKTRONIX,(T[BP]S ?[12]\d{3}|TDS ?([123]\d{3}|2[12]\d)(?!\d))"
    screen = Screen(":CH{}:SCA?", ":HOR:MAI:SCA?", overhangs=True)  # a TBS2000 shows 15 divisions

    def connect(self) -> None:
        if not re.search(r"TBS ?(2|1\d{3}C)", self.link.identity, re.IGNORECASE):
            self._preamble = ":WFMP"
        super().connect()


class Mso(Mdo):
    name, family = "tektronix-mso5", "Tektronix MSO2/4/5/6"
    identity = r"TEKTRONIX,(MSO[2456]\d(B|LP)?|LPD6\d|DPO7\d\dAX),"
    span = MOST_POINTS
    release = (NO_STRIDE,)
    modes = (ACQUISITION, FAST_FRAME, Mode(":HOR:ROLL?", {"ON": ROLL}))
    unseen_modes = ()  # the description says when its samples are pairs
    _step = 1

    def select(self) -> None:
        self._unstride()
        super().select()

    def record(self, depth: int | None = None) -> FrozenRecord:
        self._unstride()
        return super().record(depth)

    def _scales(self, before: Commands) -> tuple[list[float], str]:
        return self.link.ask_for(parse_description, *before, ":WFMO?")

    def _unstride(self) -> None:
        """On a line of its own, since older firmware may not know the command."""
        self.link.write(NO_STRIDE)
        self._step = 1

    def _stride(self, step: int) -> tuple[str, ...]:
        changed, self._step = step != self._step, step
        return (f":DATA:RESAMPLE {step}",) if changed else ()
