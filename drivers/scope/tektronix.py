"""Tektronix: a window counted from 1, with a stride on the 2, 4, 5 and 6 series."""

from typing import ClassVar

from ..scpi import parse_number
from .dialect import Dialect
from .record import MOST_POINTS, Codes, FrozenRecord, rails, true_interval


def _spellings(*words: str) -> set[str]:
    """Only some states' short forms are known, so take any from three letters on."""
    return {word[:end] for word in words for end in range(3, len(word) + 1)}


RUNNING = _spellings("ARMED", "READY", "AUTO", "TRIGGER", "SCAN", "DPO", "PARTIAL")
STOPPED = _spellings("SAVE")
NO_STRIDE = ":DATA:RESAMPLE 1"


def parse_description(reply: str) -> tuple[list[float], str]:
    """XINCR, YMULT, YOFF, YZERO and XZERO, and the unit, from an MSO's `WFMOutpre?`.

    Fields are counted from XUNIT, because WFID, before it, is sometimes missing.
    """
    fields = [field.strip(' "') for field in reply.split(";")]
    fields = fields[fields.index("s") :] if "s" in fields else []
    if len(fields) < 9:
        raise ValueError("the description of a waveform in time was expected")
    return [parse_number(fields[place]) for place in (1, 5, 6, 7, 2)], fields[4]


def decode(points: float, scales: list[float], unit: str, limits: tuple[int, int]) -> FrozenRecord:
    interval, gain, code_offset, zero, origin = scales
    zero -= code_offset * gain
    interval, unit = true_interval(interval), unit or "V"
    return FrozenRecord(round(points), interval, gain, zero, limits, unit=unit, origin=origin)


class Mdo(Dialect):
    family = "Tektronix MDO/DPO"
    identity = r"TEKTRONIX,(MDO\d|(DPO|MSO)[3-7]\d{3})"
    code_types: ClassVar = {8: "i1", 16: "<i2"}
    run = (":ACQ:STOPA RUNST", ":ACQ:STATE ON")
    stop = (":ACQ:STATE OFF",)
    single = (":ACQ:STOPA SEQ", ":ACQ:STATE ON")
    source, switched_on = (":DAT:SOU", "CH"), ":SEL:CH{}?"

    def connect(self) -> None:
        self.link.write(":HEAD 0", ":VERB OFF")
        self.link.try_joining(":HEAD 0", ":HOR:RECO?")
        self.transfer = (
            ":DAT:ENC SRI",
            f":DAT:WID {self.dtype.itemsize}",
        )

    def running(self) -> bool | None:
        return self._state(":TRIG:STATE?", RUNNING, STOPPED)

    def record(self) -> FrozenRecord:
        # `WFMOutpre:NR_Pt?` would give the size of the last window.
        points = self.link.ask_number(*self.selection, ":HOR:RECO?")
        return decode(points, *self._scales(), rails(self.dtype))

    def _scales(self) -> tuple[list[float], str]:
        """One by one, since the order within `WFMOutpre?` is not known for these models."""
        names = ("XINCR", "YMULT", "YOFF", "YZERO", "XZERO")
        return [self.link.ask_number(f":WFMO:{name}?") for name in names], "V"

    def fetch(self, run: range) -> Codes:
        # The window is a whole number of strides, so it does not matter how the count is rounded.
        last = run.start + len(run) * run.step
        window = self._window(":DAT:STAR", run.start + 1, ":DAT:STOP", last)
        return self._codes(run, *self._stride(run.step), *window, ":CURV?")

    def _stride(self, step: int) -> tuple[str, ...]:
        return ()


class Dpo2000(Mdo):
    family = "Tektronix DPO/MSO2000"
    identity = r"TEKTRONIX,(DPO|MSO)2\d{3}"

    def connect(self) -> None:
        super().connect()
        self.transfer += (":DAT:RESO FULL",)  # or it sends the display's points


class Mso(Mdo):
    family = "Tektronix MSO2/4/5/6"
    identity = r"TEKTRONIX,(MSO[2456]\d(B|LP)?|LPD6\d|DPO7\d\dAX),"
    span = MOST_POINTS
    release = (NO_STRIDE,)
    _step = 1

    def select(self) -> None:
        self._unstride()
        super().select()

    def record(self) -> FrozenRecord:
        self._unstride()
        return super().record()

    def _scales(self) -> tuple[list[float], str]:
        return self.link.ask_for(parse_description, ":WFMO?")

    def _unstride(self) -> None:
        """On a line of its own, since older firmware may not know the command."""
        self.link.write(NO_STRIDE)
        self._step = 1

    def _stride(self, step: int) -> tuple[str, ...]:
        changed, self._step = step != self._step, step
        return (f":DATA:RESAMPLE {step}",) if changed else ()
