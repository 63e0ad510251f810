"""The `serial-adc` driver: seconds to ticks, and codes to volts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...algo import Costs
from .._channels import OneChannel
from .._clipping import Clipping
from ..base import Capture, Driver, InstrumentError, SettingError, Times, Values, Window
from ..notice import Notice
from . import protocol
from .exchange import Run, greet
from .port import Port
from .protocol import Greeting, Mode

INPUT_BANDWIDTH = 38_500.0  # hertz, of the ATmega328P's converter by its datasheet
DEFAULT_DURATION = {"triggered": 0.004, "free-running": 2.0}
ROUND_TRIP = 0.01  # seconds to begin a run and get its first codes, over USB

_MODES = {"triggered": Mode.TRIGGERED, "free-running": Mode.FREE_RUNNING}


class SerialAdcSettings(OneChannel):
    port: str = Field(min_length=1)  # a device path, or a pyserial URL
    mode: Literal["triggered", "free-running"]
    baud: int = Field(default=protocol.BAUD, gt=0, le=100_000_000)
    timeout: float = Field(default=3.0, gt=0, le=3600)  # seconds for an answer, or for a trigger


class SerialAdc(Driver):
    settings_type = SerialAdcSettings

    def __init__(self, settings: SerialAdcSettings) -> None:
        self._settings = settings
        self._connection: tuple[Port, Greeting] | None = None
        self._run = protocol.NO_RUN

    def open(self) -> None:
        self.close()
        port = Port(self._settings.port, self._settings.baud, self._settings.timeout)
        try:
            self._connection = port, greet(port, self._settings.timeout)
        except BaseException:
            port.close()
            raise

    def describe(self) -> dict[str, str]:
        port, board = self._connected()
        low, high = board.volts
        return {
            "instrument": f"serial ADC, protocol version {board.version}",
            "port": f"{port.name} at {port.baud} baud",
            "mode": self._settings.mode,
            "range": f"{low:g} to {high:g} V in {board.bits} bits",
            "tick": f"{board.tick * 1e9:g} ns",
            "least spacing": f"{board.spacing * board.tick * 1e6:g} µs",
        }

    def arm(self, window: Window) -> Capture:
        _, board = self._connected()
        mode = self._settings.mode
        duration = window.duration or DEFAULT_DURATION[mode]
        longest = protocol.MAX_TICKS * board.tick
        if duration > longest:
            raise SettingError(
                f"duration is {duration:g} s, but the board counts only {longest:g} s: shorten it"
            )
        nyquist = 0.5 / board.tick
        top = min(window.band[1] if window.band else INPUT_BANDWIDTH, nyquist)
        spacing = board.spacing * board.tick
        low, high = board.volts
        capture = _AdcCapture(
            duration=duration,
            band=(0.0, top),
            tick=board.tick,
            unit="V",
            costs=Costs(
                kind=mode,
                request=ROUND_TRIP,
                sample=spacing + (duration if mode == "triggered" else 0.0),
                spacing=spacing if mode == "free-running" else 0.0,
            ),
            board=board,
            convert=self._convert,
            clipping=Clipping(
                f"were clipped: bias and scale the input to stay between {low:g} and {high:g} V"
            ),
        )
        if top > INPUT_BANDWIDTH:
            sentence = (
                f"an ATmega328P's input is specified only to {INPUT_BANDWIDTH:g} Hz: "
                "tones above that may read low"
            )
            capture.warnings.append(Notice("beyond_bandwidth", sentence))
        return capture

    def close(self) -> None:
        if self._connection:
            self._connection[0].close()
        self._connection = None

    def _connected(self) -> tuple[Port, Greeting]:
        if self._connection is None:
            raise InstrumentError(f"the port {self._settings.port} is not open")
        return self._connection

    def _convert(self, ticks: NDArray[np.int64]) -> NDArray[np.uint16]:
        port, board = self._connected()
        self._run = self._run % protocol.MAX_RUN + 1
        run = Run(port, board, self._run, _MODES[self._settings.mode], ticks)
        return run.codes(self._settings.timeout)


@dataclass(kw_only=True)
class _AdcCapture(Capture):
    board: Greeting
    convert: Callable[[NDArray[np.int64]], NDArray[np.uint16]]
    clipping: Clipping
    late: int = 0

    def read(self, times: Times) -> Values:
        if not len(times):
            return np.empty(0)
        if not np.all((times >= 0) & (times < self.duration)):
            raise ValueError(f"times must lie from 0 up to {self.duration:g} s")
        if self.costs.kind == "free-running" and self.reads:
            raise SettingError(
                "a free-running capture can be read only once, since its time has passed: "
                'use method = "zoom" or "auto", or mode = "triggered"'
            )
        self.reads += 1
        codes = self.convert(np.rint(times / self.board.tick).astype(np.int64))

        late = codes == protocol.LOST
        clipped = ~late & ((codes == 0) | (codes == self.board.top_code))
        self.late += int(late.sum())
        self.clipping.count(clipped[~late])
        return np.where(late | clipped, np.nan, self.board.volts[0] + codes * self.board.step)

    def finish(self) -> None:
        self.warnings += self.clipping.verdict()
        if self.late:
            sentence = (
                f"the board could not take {self.late} of {self.late + self.clipping.taken} "
                "samples on time: the host was busy or the link damaged"
            )
            self.warnings.append(Notice("late_samples", sentence))

    def response(self, frequencies: NDArray[np.float64]) -> NDArray[np.complex128]:
        """Every sample is held a fixed delay late. Undoing that refers phases to the trigger."""
        return np.exp(2j * np.pi * frequencies * self.board.delay * self.board.tick)
