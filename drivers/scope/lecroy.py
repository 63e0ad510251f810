"""Teledyne LeCroy (X-Stream, MAUI), whose `WFSU` dialect the Siglent SDS1000X-E also speaks."""

from typing import ClassVar

from ..errors import SettingError
from .dialect import UNSTATED_LIMIT, Dialect, Mode, Screen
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
from .wavedesc import Descriptor, ask_descriptor

NEW_WAVEFORM = 1  # the bit of INR?, which clears when it is read
EVERY_POINT = "WFSU SP,0,NP,0,FP,0"
RECORD_TYPES = {6: ENVELOPE, 7: SEQUENCE, 9: PEAK_DETECT}
SAMPLE_MODE = "VBS? 'return=app.Acquisition.Horizontal.SampleMode'"


def decode(descriptor: Descriptor, limits: tuple[int, int]) -> FrozenRecord:
    if descriptor.segments > 1:
        raise Unsuitable(SEQUENCE)
    if descriptor.record_type in RECORD_TYPES:
        raise Unsuitable(RECORD_TYPES[descriptor.record_type])
    interval = true_interval(descriptor.interval)
    return FrozenRecord(
        descriptor.points,
        interval,
        descriptor.gain,
        -descriptor.offset,
        limits,
        unit=descriptor.unit,
        origin=descriptor.origin,
    )


class Wfsu(Dialect):
    run, stop, single = ("TRMD AUTO",), ("TRMD STOP",), ("TRMD SINGLE",)
    latches = True
    switched_on = "C{}:TRA?"
    release = (EVERY_POINT,)
    most, span = UNSTATED_LIMIT, MOST_POINTS
    array: ClassVar[str]

    def connect(self) -> None:
        self.link.write("CHDR OFF")
        self.link.try_joining("CHDR OFF", "INR?")
        mode = self.link.optional(lambda: self.link.ask("TRMD?")) or ""
        if "REMOTE CONTROL INTERFACE" in mode:
            raise SettingError(
                f"{self.link.resource} says {mode!r}: choose LXI (VXI-11) in the scope's remote "
                "settings, or use the resource VICP::HOST::INSTR"
            )
        if mode.endswith("NORM"):
            self.run = ("TRMD NORM",)

    def arm(self) -> None:
        # A scope that was still running could set the bit again before it is armed.
        self.link.write(*self.stop)
        self.link.ask_number("INR?")
        super().arm()

    def captured(self) -> bool:
        return bool(int(self.link.ask_number("INR?")) & NEW_WAVEFORM)

    def fetch(self, run: range) -> Codes:
        # NP is always given, because a Siglent ignores SP without it.
        window = f"WFSU SP,{run.step},NP,{len(run)},FP,{run.start}"
        return self._codes(run, window, f"C{self.channel}:WF? {self.array}")

    def _descriptor(self) -> Descriptor:
        return ask_descriptor(self.link, *self.selection, f"C{self.channel}:WF? DESC")


class LeCroy(Wfsu):
    name, family = "lecroy", "Teledyne LeCroy"
    # The T3DSO, WaveJet and WaveAce are other makers' scopes under LeCroy's name.
    identity = r"(TELEDYNE ?)?LECROY,(?!T3|W[AJ] ?\d|WAVE ?(JET|ACE))"
    code_types: ClassVar = {16: "<i2", 8: "i1"}
    array = "DAT1"
    modes = (Mode(SAMPLE_MODE, {"ROLL": ROLL, "SEQ": SEQUENCE}),)
    screen = Screen("C{}:VDIV?", "TDIV?")

    def connect(self) -> None:
        super().connect()
        self.transfer = (f"CFMT DEF9,{self.width},BIN", "CORD LO", f"{EVERY_POINT},SN,0")

    def running(self) -> bool | None:
        return self._state("TRMD?", ("AUTO", "NORM"), ("STOP", "SINGLE"))

    def record(self, depth: int | None = None) -> FrozenRecord:
        descriptor = self._descriptor()
        if descriptor.code_bytes != self.dtype.itemsize or not descriptor.little_endian:
            raise Unready("another format than was asked for")
        return decode(descriptor, rails(self.dtype))
