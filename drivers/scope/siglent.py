"""Siglent: the SDS1000X-E in LeCroy's dialect, and later models in SCPI. Both have a stride."""

import math
from typing import ClassVar

from .dialect import Dialect, Mode, Screen
from .lecroy import EVERY_POINT, Wfsu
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
    sharpen,
    true_interval,
)
from .wavedesc import Descriptor, ask_descriptor

MAKER = r"(SIGLENT|TELEDYNE|LECROY)[^,]*,"  # Teledyne sells them as the T3DSO
X_E_CODES_PER_DIVISION, CODES_PER_DIVISION = 25, 30  # of 8 bits
X_E_USB_BUFFER = 61_400  # bytes of samples; a read fails while the scope refills its buffer
RUNNING = ("ARM", "READY", "TRIG'D", "AUTO", "ROLL", "RUN", "PAUSE")
STOPPED = ("STOP", "FSTOP")
SLOW_PACE, BRISK_PACE = 0.05, 0.005  # seconds between commands, as scopehal leaves them


def codes_per_division(descriptor: Descriptor) -> float:
    """Of 8 bits. The field may count 16-bit codes, or hold the highest code instead."""
    stated = descriptor.top_code / (256 if descriptor.top_code > 255 else 1)
    is_range = descriptor.bottom_code < 0 or 127 <= stated <= 128 or stated >= 255
    return stated if stated > 0 and not is_range else CODES_PER_DIVISION


def decode(descriptor: Descriptor, points: float, limits: tuple[int, int]) -> FrozenRecord:
    """The scale leaves out the probe."""
    per_division = codes_per_division(descriptor) * 256 ** (descriptor.code_bytes - 1)
    probe = descriptor.probe or 1
    return FrozenRecord(
        points=round(sharpen(points, descriptor.points)),
        interval=true_interval(descriptor.interval),
        gain=descriptor.gain * probe / per_division,
        zero=-descriptor.offset * probe,
        rails=limits,
        origin=descriptor.origin,
    )


class Sds1000xE(Wfsu):
    name, family = "siglent-sds1000x-e", "Siglent SDS1000X-E"
    identity = MAKER + r"(SDS[12]\d{3}X-E|SDS1\d{3}X-U|T3DSO1\d{3}A?,)"
    code_types: ClassVar = {8: "i1"}
    transfer = (EVERY_POINT,)
    array = "DAT2"
    unseen_modes = (Mode("ACQW?", {"PEAK": PEAK_DETECT}),)
    screen = Screen(None, "TDIV?", 14, (X_E_CODES_PER_DIVISION, X_E_CODES_PER_DIVISION))
    pace = pace_after_loss = SLOW_PACE

    def connect(self) -> None:
        super().connect()
        if self.link.resource.upper().startswith("USB"):
            self.most = X_E_USB_BUFFER

    def running(self) -> bool | None:
        state = self._state("SAST?", RUNNING, STOPPED)
        return state if self.strange_state else bool(state)  # a stopped scope may not answer

    def volts_per_division(self) -> float:
        """The record is scaled by VDIV, so the other opinion is the descriptor's.

        Whether that takes in the probe is not known, so either way will do.
        """
        descriptor, scale = self._descriptor(), self._scale()
        if math.isclose(descriptor.gain, scale, rel_tol=0.01):
            return scale
        return descriptor.gain * (descriptor.probe or 1)

    def _scale(self) -> float:
        return self.link.ask_number(f"C{self.channel}:VDIV?", unit="V")

    def record(self, depth: int | None = None) -> FrozenRecord:
        descriptor = self._descriptor()  # for the length, since SANU? fails on C2 and C4
        if descriptor.segments > 1:
            raise Unsuitable(SEQUENCE)
        rate = self.link.ask_number("SARA?", unit="Sa/s")
        return FrozenRecord(
            points=descriptor.points,
            interval=true_interval(sharpen(1 / rate if rate else 0, descriptor.interval)),
            gain=self._scale() / X_E_CODES_PER_DIVISION,
            zero=-self.link.ask_number(f"C{self.channel}:OFST?", unit="V"),
            rails=rails(self.dtype),
            origin=descriptor.origin,
        )


class Sds2000x(Dialect):
    name, family = "siglent-sds2000x", "Siglent SDS2000X Plus/5000X"
    identity = MAKER + r"SDS(2\d{3}X ?(Plus|\+)|5\d{3}X,)"
    code_types: ClassVar = {8: "i1", 16: "<i2"}
    run, stop, single = (":TRIG:MODE AUTO", ":TRIG:RUN"), (":TRIG:STOP",), (":TRIG:MODE SINGLE",)
    source, switched_on = (":WAV:SOUR", "C"), ":CHAN{}:SWIT?"
    modes = (Mode(":ACQ:MODE?", {"ROLL": ROLL, "XY": XY}), Mode(":ACQ:SEQ?", {"ON": SEQUENCE}))
    unseen_modes = (Mode(":ACQ:TYPE?", {"PEAK": PEAK_DETECT}),)
    screen = Screen(":CHAN{}:SCAL?", ":TIM:SCAL?", 10, (CODES_PER_DIVISION, CODES_PER_DIVISION))
    pace, pace_after_loss = BRISK_PACE, SLOW_PACE
    _order_field: int | None = None  # of the descriptor, when the byte order was last read back

    def connect(self) -> None:
        self.link.try_joining(":WAV:INT 1", ":TRIG:STAT?")
        self.span = round(self.link.ask_number(":WAV:MAXP?")) or self.most
        self.most = min(self.most, self.span)
        self.transfer = (
            f":WAV:WIDT {self.width}",
            ":WAV:STAR 0",
            ":WAV:INT 1",
        )
        self.release = (":WAV:STAR 0", ":WAV:INT 1", f":WAV:POIN {self.span}")
        self._header_unit: int | None = None if self.width == "WORD" else 1
        mode = self.link.optional(lambda: self.link.ask(":TRIG:MODE?")) or ""
        if mode.upper().startswith("NORM"):
            self.run = (":TRIG:MODE NORMAL", ":TRIG:RUN")

    def running(self) -> bool | None:
        return self._state(":TRIG:STAT?", RUNNING, STOPPED)

    def record(self, depth: int | None = None) -> FrozenRecord:
        self._set_byte_order()
        descriptor = ask_descriptor(self.link, *self.selection, ":WAV:PRE?")
        if descriptor.sweeps > 1 and self._word(":ACQ:SEQ?") != "OFF":  # or it counts a history
            raise Unsuitable(SEQUENCE)
        if self.width == "WORD" and descriptor.order_field != self._order_field:
            if (self._word(":WAV:BYT?") or "").startswith("MSB"):
                raise Unready("words with their high byte first")
            self._order_field = descriptor.order_field
        if descriptor.code_bytes != self.dtype.itemsize:  # just after a change of ADC mode
            raise Unready("another width than was asked for")
        points = depth or self.link.ask_number(":ACQ:POIN?", unit="pts")
        record = decode(descriptor, points, rails(self.dtype))
        if self._header_unit is None:
            self._learn_header_unit()
        return record

    def select(self) -> None:
        self._set_byte_order()
        super().select()

    def _set_byte_order(self) -> None:
        """It lasts from one program to the next, and fails if a command follows on its line."""
        if self.width == "WORD":
            self.link.write(":WAV:BYT LSB")

    def _learn_header_unit(self) -> None:
        """Older firmware counts samples in a block's header, and not bytes."""
        unit = 1

        def length(declared: int) -> int:
            nonlocal unit
            unit = 2 if declared == 1 else 1
            return declared * unit

        if not len(self._codes(range(1), ":WAV:POIN 1", ":WAV:DATA?", length=length)):
            raise Unready("an empty block")
        self._header_unit = unit

    def glance(self, count: int) -> Codes:
        if self._header_unit is None:
            self._learn_header_unit()
        return super().glance(count)

    def fetch(self, run: range) -> Codes:
        return self._codes(
            run,
            ":WAV:POIN 1",  # the legal starts depend on the count, and any start suits this one
            f":WAV:STAR {run.start}",
            f":WAV:INT {run.step}",  # before the count, which it changes
            f":WAV:POIN {len(run)}",
            ":WAV:DATA?",
            length=lambda declared: declared * (self._header_unit or 1),
        )


class SdsHd(Sds2000x):
    name, family = "siglent-sds2000x-hd", "Siglent SDS800X/1000X/2000X HD"
    identity = MAKER + r"(SDS(8\d\d|[123]\d{3})X[ _]?|T3DSO\d+ ?)HD"
    code_types: ClassVar = {16: "<i2", 8: "i1"}
