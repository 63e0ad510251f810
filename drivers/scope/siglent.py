"""Siglent: the SDS1000X-E in LeCroy's dialect, and later models in SCPI. Both have a stride."""

from typing import ClassVar

from .dialect import Dialect
from .lecroy import EVERY_POINT, Wfsu
from .record import Codes, FrozenRecord, Unready, rails, sharpen, true_interval
from .wavedesc import Descriptor, ask_descriptor

X_E_CODES_PER_DIVISION = 25
RUNNING, STOPPED = ("ARM", "READY", "TRIG'D", "AUTO", "ROLL"), ("STOP", "FSTOP")


def decode(descriptor: Descriptor, points: float, limits: tuple[int, int]) -> FrozenRecord:
    """The scale leaves out the probe, and may count 16-bit codes where 8-bit ones are sent."""
    per_division = descriptor.codes_per_division
    if not per_division > 0:
        raise Unready(f"{per_division:g} codes a division")
    described_bytes = 2 if per_division > 255 else 1
    per_division *= 256.0 ** (descriptor.code_bytes - described_bytes)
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
    family = "Siglent SDS1000X-E"
    identity = r"SIGLENT[^,]*,SDS1\d{3}X-E"
    code_types: ClassVar = {8: "i1"}
    transfer = (EVERY_POINT,)
    array = "DAT2"

    def running(self) -> bool:
        return bool(self._state("SAST?", RUNNING, STOPPED))  # a stopped scope may not answer

    def record(self) -> FrozenRecord:
        descriptor = self._descriptor()  # for the length, since SANU? fails on C2 and C4
        rate = self.link.ask_number("SARA?")
        return FrozenRecord(
            points=descriptor.points,
            interval=true_interval(sharpen(1 / rate if rate else 0, descriptor.interval)),
            gain=self.link.ask_number(f"C{self.channel}:VDIV?") / X_E_CODES_PER_DIVISION,
            zero=-self.link.ask_number(f"C{self.channel}:OFST?"),
            rails=rails(self.dtype),
            origin=descriptor.origin,
        )


class Sds2000x(Dialect):
    family = "Siglent SDS2000X Plus/5000X"
    identity = r"SIGLENT[^,]*,SDS(2\d{3}X ?(Plus|\+)|5\d{3}X,)"
    code_types: ClassVar = {8: "i1", 16: "<i2"}
    run, stop, single = (":TRIG:MODE AUTO", ":TRIG:RUN"), (":TRIG:STOP",), (":TRIG:MODE SINGLE",)
    source, switched_on = (":WAV:SOUR", "C"), ":CHAN{}:SWIT?"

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

    def record(self) -> FrozenRecord:
        descriptor = ask_descriptor(self.link, *self.selection, ":WAV:PRE?")
        if descriptor.code_bytes != self.dtype.itemsize:  # just after a change of ADC mode
            raise Unready("another width than was asked for")
        record = decode(descriptor, self.link.ask_number(":ACQ:POIN?"), rails(self.dtype))
        if self._header_unit is None:
            self._learn_header_unit()
        return record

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
    family = "Siglent SDS800X/1000X/2000X HD"
    identity = r"SIGLENT[^,]*,SDS(8\d\d|[12]\d{3})X[ _]?HD"
    code_types: ClassVar = {16: "<i2", 8: "i1"}
