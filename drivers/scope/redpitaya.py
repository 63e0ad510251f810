"""Red Pitaya deep memory: a ring buffer read in volts, with no stride and no preamble."""

from typing import ClassVar

from ..errors import SettingError
from .dialect import Commands, Dialect
from .record import Codes, FrozenRecord

USUAL_RATE = 125e6
STORED_BYTES = 2  # of the memory region for each sample
FULL_SCALES = {"LV": 1.0, "HV": 20.0}  # volts
CLIPPED = 0.999  # of the full scale: a 12-bit converter's last code is just above it


class RedPitaya(Dialect):
    family = "Red Pitaya"
    identity = r"RED ?PITAYA,"
    code_types: ClassVar = {16: ">f4"}  # raw codes would need a scale that depends on the board
    run, stop = ("ACQ:START",), ("ACQ:STOP",)
    most = 2**20  # longer binary replies are broken on some firmware
    _spelling: str | None = None
    _first = 0  # where the record starts in the ring

    def connect(self) -> None:
        settings, link = self.settings, self.link
        link.terminator = "\r\n"
        self._source = source = f"ACQ:AXI:SOUR{self.channel}"
        address = self._confirmed("ACQ:AXI:START?")
        room = self._confirmed("ACQ:AXI:SIZE?") // STORED_BYTES
        self._points = settings.points or room
        if self._points > room:
            raise SettingError(f"`points` is {self._points}, but the board has room for {room}")
        if settings.capture == "existing" and not settings.points:
            raise SettingError(
                "a Red Pitaya cannot say how long its existing record is: give `points`"
            )
        if not settings.base_rate:
            self.warnings = [
                f"a Red Pitaya does not report its clock, so {USUAL_RATE / 1e6:g} MS/s is assumed: "
                "set `base_rate`"
            ]
        # ACQ:RST is never sent, because it would reset the user's gain and decimation.
        self._gives_decimation = any(  # twice, since one lost reply would cost the user's setting
            link.optional(lambda: link.ask("ACQ:AXI:DEC?")) for _ in range(2)
        )
        if settings.capture == "existing" and not (self._gives_decimation or settings.decimation):
            raise SettingError("this Red Pitaya cannot say its decimation: give `decimation`")
        self._decimation = settings.decimation or (None if self._gives_decimation else 1)
        gain = link.optional(lambda: link.ask(f"ACQ:SOUR{self.channel}:GAIN?"))
        self._rail = CLIPPED * FULL_SCALES.get(gain or "LV", FULL_SCALES["LV"])
        self.single = (
            *([f"ACQ:AXI:DEC {self._decimation}"] if self._decimation else []),
            f"{source}:Trig:Dly {self._points}",
            f"{source}:SET:Buffer {address},{self._points * STORED_BYTES}",
            f"{source}:ENable ON",
            "ACQ:START",
            "ACQ:TRig NOW",
        )
        self.selection = (
            "ACQ:AXI:DATA:Units VOLTS",
            "ACQ:DATA:FORMAT BIN",
            "ACQ:DATA:BYTE:ORDER BEND",
        )

    def running(self) -> bool | None:
        # TD is also the answer while the trigger is disabled, so it proves nothing alone.
        if self._state("ACQ:TRig:STAT?", ("WAIT",), ("TD",)):
            return True
        return self._state(f"{self._source}:TRig:FILL?", ("0",), ("1",))

    def resume(self) -> Commands:
        return ()  # there is no display to keep alive

    def record(self) -> FrozenRecord:
        link = self.link
        link.write(*self.stop, *self.selection)
        self._first = self._confirmed(f"{self._source}:Trig:Pos?")
        if self._spelling is None:  # firmware before 2.00-30 knows only the short one
            answered = link.optional(lambda: self.fetch(range(1))) is not None
            self._spelling = "Start" if answered else "STA"
        decimation = link.ask_number("ACQ:AXI:DEC?") if self._gives_decimation else self._decimation
        interval = (decimation or 0) / (self.settings.base_rate or USUAL_RATE)
        return FrozenRecord(self._points, interval, 1.0, 0.0, (-self._rail, self._rail))

    def fetch(self, run: range) -> Codes:
        position = (self._first + run.start) % self._points
        query = f"{self._source}:DATA:{self._spelling or 'Start'}:N?"
        return self._codes(run, f"{query} {position},{len(run)}")

    def _confirmed(self, query: str) -> int:
        """Nothing else would show that an address is wrong, so it is read twice."""
        first, second = self.link.ask_number(query), self.link.ask_number(query)
        if first != second:
            raise self.link.bad_reply(query, f"{second:.0f}", f"before that with {first:.0f}")
        return round(first)
