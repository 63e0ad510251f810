"""Red Pitaya deep memory: a ring buffer read in volts, with no stride and no preamble."""

import math
from collections.abc import Mapping
from typing import ClassVar

from ..errors import InstrumentError, SettingError
from ..notice import Notice
from .dialect import Commands, Dialect
from .record import Codes, FrozenRecord

USUAL_RATE, SDRLAB_RATE = 125e6, 122.88e6
CLOCKS = (USUAL_RATE, SDRLAB_RATE, 250e6, 120e6, 62.5e6)  # of the maker's boards
STORED_BYTES = 2  # of the memory region for each sample
RING_STEP = 8  # samples; a ring of any other length is silently refused
DEEP_CHANNELS = (1, 2)
FULL_SCALES, SDRLAB_RANGE = {"LV": 1.0, "HV": 20.0}, 0.25  # volts
CLIPPED = 0.999  # of the full scale: a 12-bit converter's last code is just above it


class RedPitaya(Dialect):
    name, family = "red-pitaya", "Red Pitaya"
    identity = r"RED ?PITAYA,"
    code_types: ClassVar = {16: ">f4"}  # raw codes would need a scale that depends on the board
    run, stop = ("ACQ:START",), ("ACQ:STOP",)
    most = 2**20  # longer binary replies are broken on some firmware
    readbacks: Mapping[str, str] = {"ACQ:DATA:BYTE:ORDER?": "BEND"}

    def connect(self) -> None:
        settings, link = self.settings, self.link
        link.terminator = "\r\n"
        self._firsts: dict[int, int] = {}  # where each channel's record starts in its ring
        address = self._confirmed("ACQ:AXI:START?")
        share = self._confirmed("ACQ:AXI:SIZE?") // STORED_BYTES // len(settings.chosen)
        room = share - share % RING_STEP
        self._points = settings.points or room
        self._ring = self._points + -self._points % RING_STEP
        if self._points > room:
            raise SettingError(f"`points` is {self._points}, but the board has room for {room}")
        if settings.capture == "existing" and settings.points != self._ring:
            raise SettingError(
                "a Red Pitaya cannot say how long its existing record is: give `points`, the "
                f"length of its buffer, which is a multiple of {RING_STEP}"
            )
        self._gives_decimation = any(  # twice, since one lost reply would cost the user's setting
            link.optional(lambda: link.ask("ACQ:AXI:DEC?")) for _ in range(2)
        )
        if settings.capture == "existing" and not (self._gives_decimation or settings.decimation):
            raise SettingError("this Red Pitaya cannot say its decimation: give `decimation`")
        decimation = settings.decimation or (None if self._gives_decimation else 1)
        clock = self._reported_clock() if self._gives_decimation else None
        self._clock = settings.base_rate or clock or USUAL_RATE
        if not (settings.base_rate or clock):
            sentence = (
                f"this Red Pitaya did not report its clock, so {USUAL_RATE / 1e6:g} MS/s is "
                "assumed: set `base_rate`"
            )
            self.warnings.append(Notice("clock_assumed", sentence))
        is_sdrlab = SDRLAB_RATE in (clock, settings.base_rate)
        self._low_range = SDRLAB_RANGE if is_sdrlab else FULL_SCALES["LV"]
        # ACQ:RST is never sent, because it would reset the user's gain and decimation.
        size = self._ring * STORED_BYTES
        self.single = (
            *([f"ACQ:AXI:DEC {decimation}"] if decimation else []),
            # A ring cannot be enabled where an enabled one lies, and the server never forgets one.
            *(f"ACQ:AXI:SOUR{channel}:ENable OFF" for channel in DEEP_CHANNELS),
            *(
                f"ACQ:AXI:SOUR{channel}:{command}"
                for place, channel in enumerate(settings.chosen)
                for command in (
                    f"Trig:Dly {self._ring}",
                    f"SET:Buffer {address + place * size},{size}",
                    "ENable ON",
                )
            ),
            "ACQ:START",
            "ACQ:TRig NOW",
        )
        self.transfer = (
            "ACQ:AXI:DATA:Units VOLTS",
            "ACQ:DATA:FORMAT BIN",
            "ACQ:DATA:BYTE:ORDER BEND",
        )

    @property
    def _source(self) -> str:
        return f"ACQ:AXI:SOUR{self.channel}"

    def running(self) -> bool | None:
        # TD is also the answer while the trigger is disabled, so it proves nothing alone.
        if self._state("ACQ:TRig:STAT?", ("WAIT",), ("TD",)):
            return True
        return self._state(f"{self._source}:TRig:FILL?", ("0",), ("1",))

    def resume(self) -> Commands:
        return ()  # there is no display to keep alive

    def record(self, depth: int | None = None) -> FrozenRecord:
        link = self.link
        link.write(*self.stop, *self.selection)
        self._firsts[self.channel] = self._confirmed(f"{self._source}:Trig:Pos?")
        asked = self.settings.decimation or 1
        decimation = link.ask_number("ACQ:AXI:DEC?") if self._gives_decimation else asked
        if self.settings.capture == "arm" and self.settings.decimation not in (None, decimation):
            raise InstrumentError(
                f"{link.resource} keeps a decimation of {decimation:g}, and will not take "
                f"{self.settings.decimation}: choose another"
            )
        high = self._word("ACQ:SOUR{}:GAIN?") == "HV"
        rail = CLIPPED * (FULL_SCALES["HV"] if high else self._low_range)
        return FrozenRecord(self._points, decimation / self._clock, 1.0, 0.0, (-rail, rail))

    def fetch(self, run: range) -> Codes:
        position = (self._firsts.get(self.channel, 0) + run.start) % self._ring
        return self._codes(run, f"{self._source}:DATA:Start:N? {position},{len(run)}")

    def _reported_clock(self) -> float | None:
        """The board gives its rate after decimation, to the nearest hertz."""
        query = "ACQ:SRATe?"
        if self.link.optional(lambda: self.link.ask(query)) is None:
            return None
        rate, decimation = self._confirmed(query), self._confirmed("ACQ:AXI:DEC?")
        for clock in CLOCKS:
            if math.isclose(clock, rate * decimation, rel_tol=1e-7, abs_tol=decimation):
                return clock
        return rate * decimation

    def _confirmed(self, query: str) -> int:
        """Nothing else would show that an address is wrong, so it is read twice."""
        first, second = self.link.ask_number(query), self.link.ask_number(query)
        if first != second:
            raise self.link.bad_reply(query, f"{second:.0f}", f"before that with {first:.0f}")
        return round(first)
