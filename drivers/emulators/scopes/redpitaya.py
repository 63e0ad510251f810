"""The SCPI server of a Red Pitaya, with its deep memory."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..interpreter import (
    CONFLICT,
    OUT_OF_RANGE,
    UNDEFINED_HEADER,
    Choice,
    Rejected,
    Reply,
    Switch,
    command,
    integer,
    keyword,
)
from ..options import EmulatorOptions
from .scope import SCREEN_QUIRKS, EmulatedScope
from .source import Indices

REGION = 0x1000000  # the address of the reserved memory
LONGEST_READ = 2**20  # samples; a longer binary reply is broken
RING_STEP = 8  # samples, of which a ring must be a multiple
COUNTS = 8192  # at full scale
RECONNECTS_BORNE, SLOW_QUERY = 10, 5.4


@dataclass
class Ring:
    """One channel's part of the reserved memory."""

    address: int
    length: int  # samples
    delay: int  # samples written after the trigger
    enabled: bool = False

    def overlaps(self, other: "Ring") -> bool:
        return -2 * self.length < self.address - other.address < 2 * other.length


class RedPitaya(EmulatedScope):
    identity = "REDPITAYA,INSTR2024,0,01-16"
    terminator = trailer = b"\r\n"
    quirks: ClassVar = {
        **{name: what for name, what in EmulatedScope.quirks.items() if name not in SCREEN_QUIRKS},
        "empty-serial": "leaves the serial number out of *IDN?",
        "little-endian": "starts with the byte order that another program left",
        "old-firmware": "cannot choose the byte order",
        "no-clock": "does not answer ACQ:SRATe?",
        "sdrlab": "is an SDRlab 122-16, whose inputs end at 0.25 V",
        "bare-terminator": "answers a failed query with an empty line",
        "slow-reconnects": f"takes {SLOW_QUERY} s a query after {RECONNECTS_BORNE} connections",
    }
    usual_rate = 125e6
    channels = 2
    header_digits = 1

    units = Choice("ACQ:AXI:DATA:Units", "VOLTS", "RAW")
    format = Choice("ACQ:DATA:FORMAT", "ASCII", "BIN")
    order = Choice("ACQ:DATA:BYTE:ORDER", "BEND", "LEND")
    answers_errors = Switch("RP:RET_ON_ERROR", False)

    def __init__(self, options: EmulatorOptions) -> None:
        if "sdrlab" in options.quirks:
            self.usual_rate = 122.88e6
        super().__init__(options)
        if self.has("empty-serial"):
            self.identity = "REDPITAYA,INSTR2025,,01-21"
        # A rate that the usual clock can be divided down to is reached by decimation.
        divisor = self.usual_rate / self.rate
        self.decimation = self._first_decimation = int(divisor) if divisor.is_integer() else 1
        self.order = "LEND" if self.has("little-endian") else "BEND"
        self.answers_errors = self.has("bare-terminator")
        self.rings = {n: Ring(REGION, self.points, self.points) for n in self.screens}
        self.rings[1].enabled = self.has("stopped")
        self._made_at = self.decimation
        self._connections = 0

    def connected(self) -> None:
        super().connected()
        self._connections += 1

    def dispatch(self, header: str, arguments: list[str]) -> Reply | None:
        query = header.endswith("?")
        if query and self.has("slow-reconnects") and self._connections > RECONNECTS_BORNE:
            time.sleep(SLOW_QUERY)
        try:
            if self.has("old-firmware") and "BYTE:ORDER" in header.upper():
                raise Rejected(*UNDEFINED_HEADER)
            return super().dispatch(header, arguments)
        except Rejected as error:
            if not (query and self.answers_errors):
                raise
            self.errors.append(error)
            return ""

    def trigger(self) -> None:
        if self.state == "armed":  # started, it only fills its ring
            self._made_at = self.decimation
            super().trigger()

    @command("ACQ:RST")
    def reset(self) -> None:
        self.units, self.format, self.decimation = "VOLTS", "ASCII", 1
        self.stop()

    @command("ACQ:AXI:DEC")
    def set_decimation(self, text: str) -> None:
        decimation = integer(text, 1, 65536)
        if decimation < 16 and decimation not in (1, 2, 4, 8):
            raise Rejected(*OUT_OF_RANGE)
        self.decimation = decimation

    @command("ACQ:AXI:DEC?")
    def get_decimation(self) -> str:
        return str(self.decimation)

    @command("ACQ:SRATe?")
    def sample_rate(self) -> str:
        if self.has("no-clock"):
            raise Rejected(*UNDEFINED_HEADER)
        return f"{self.rate * self._first_decimation / self.decimation:9.0f} Hz"

    @command("ACQ:START")
    def run(self) -> None:
        super().run()

    @command("ACQ:STOP")
    def stop(self) -> None:
        super().stop()

    @command("ACQ:TRig")
    def set_trigger(self, source: str) -> None:
        edges = [f"{name}_{edge}" for name in ("CH1", "CH2", "EXT") for edge in ("PE", "NE")]
        if keyword(source, "DISABLED", "NOW", *edges) != "DISABLED" and self.state == "running":
            self.arm()

    @command("ACQ:TRig:STAT?")
    def status(self) -> str:
        return "WAIT" if self.shown_state == "armed" else "TD"

    @command("ACQ:AXI:SOUR#:TRig:FILL?")
    def filled(self, channel: int) -> str:
        stopped = self.shown_state == "stopped" and self.shot is not None
        return str(int(stopped and self._ring(channel).enabled))

    @command("ACQ:SOUR#:GAIN?")
    def gain(self, channel: int) -> str:
        middle, peak = self.source.reach(self.valid_channel(channel))
        fixed = self.has("clipping") or self.has("sdrlab")
        return "LV" if abs(middle) + peak < 0.99 or fixed else "HV"

    @command("SYSTem:ERRor[:NEXT]?")
    def error(self) -> str:
        return self.next_error()

    @command("SYSTem:ERRor:COUNt?")
    def error_count(self) -> str:
        return str(len(self.errors))

    @command("ACQ:AXI:START?")
    def region_start(self) -> str:
        return str(REGION)

    @command("ACQ:AXI:SIZE?")
    def region_size(self) -> str:
        return str(2 * self.points)

    @command("ACQ:AXI:SOUR#:SET:Buffer")
    def set_buffer(self, channel: int, address: str, size: str) -> None:
        """The size is in bytes, two for each sample. The ring stays as it was if it is refused."""
        end = REGION + 2 * self.points
        start = integer(address, REGION, end)
        length = integer(size, 2, end - start) // 2
        if length % RING_STEP:
            raise Rejected(*OUT_OF_RANGE)
        self._ring(channel).address, self._ring(channel).length = start, length

    @command("ACQ:AXI:SOUR#:Trig:Dly")
    def set_delay(self, channel: int, samples: str) -> None:
        self._ring(channel).delay = integer(samples, 0)

    @command("ACQ:AXI:SOUR#:ENable")
    def enable(self, channel: int, state: str) -> None:
        ring, on = self._ring(channel), keyword(state, "ON", "OFF") == "ON"
        others = [other for other in self.rings.values() if other.enabled and other is not ring]
        if on and any(map(ring.overlaps, others)):
            raise Rejected(*CONFLICT)
        ring.enabled = on

    @command("ACQ:AXI:SOUR#:Trig:Pos?")
    def trigger_position(self, channel: int) -> str:
        return str(self._position(channel))

    @command("ACQ:AXI:SOUR#:DATA:STArt:N?")
    def data(self, channel: int, position: str, count: str) -> Reply:
        self.channel = self.valid_channel(channel)
        if not self.enabled:
            raise Rejected(*CONFLICT)
        first = (integer(position, 0) - self._position(channel)) % self.length
        run = range(first, first + integer(count, 1, min(self.length, LONGEST_READ)))
        if self.format == "ASCII":
            values = self._converted(self.input()(np.array(run)))
            return "{" + ",".join(f"{value:.6g}" for value in values) + "}"
        dtype = ("<" if self.order == "LEND" else ">") + ("i2" if self.units == "RAW" else "f4")
        return self.samples(run, lambda volts: self._converted(volts).astype(dtype).tobytes())

    def input(self) -> Callable[[Indices], NDArray[np.float64]]:
        """Counted from the trigger, round a ring that ends `delay` samples after it."""
        volts, length, delay = super().input(), self.length, self.delay
        made_at, first = self._made_at, self._first_decimation
        return lambda places: volts(((places - delay) % length + delay - length) * made_at / first)

    # Of the channel last read.

    @property
    def length(self) -> int:
        return self._ring(self.channel).length

    @property
    def delay(self) -> int:
        return self._ring(self.channel).delay

    @property
    def enabled(self) -> bool:
        return self._ring(self.channel).enabled

    @property
    def full_scale(self) -> float:
        volts = 1.0 if self.gain(self.channel) == "LV" else 20.0
        return volts / 4 if self.has("sdrlab") else volts

    def _ring(self, channel: int) -> Ring:
        return self.rings[self.valid_channel(channel)]

    def _position(self, channel: int) -> int:
        return self.shot.noise_key // channel % self._ring(channel).length if self.shot else 0

    def _converted(self, volts: NDArray[np.float64]) -> NDArray[np.float64]:
        full_scale = self.full_scale
        counts = np.clip(np.rint(volts / full_scale * COUNTS), -COUNTS, COUNTS - 1)
        return counts if self.units == "RAW" else counts * full_scale / COUNTS
