"""What every emulated scope does: trigger, choose a scale, quantise, and send blocks."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import SettingError
from ..interpreter import (
    CONFLICT,
    ILLEGAL_VALUE,
    Device,
    Rejected,
    Reply,
    command,
    integer,
    keyword,
)
from ..options import EmulatorOptions
from .source import Indices, InputSignal, Shot

State = Literal["running", "armed", "stopped"]
Encoder = Callable[[NDArray[np.float64]], bytes]

TRIGGER_DELAY = 0.01  # seconds from arming to the trigger
LONGEST_SWEEP = 0.1  # seconds that a record takes to acquire, however long it lasts
SCREEN_DIVISIONS = 4  # each side of the centre
CHUNK = 32768  # samples computed at once
TRAILERS = {"none": b"", "lf": b"\n", "lflf": b"\n\n", "crlf": b"\r\n"}

STRIDE_QUIRKS = {
    "stride-ignored": "echoes the stride, but sends consecutive samples",
    "stride-from-zero": "counts the stride from the record's start, and not the window's",
    "left-window": "starts with the window and the stride that another program left",
    "slow-stride": "[=S] takes S seconds more over a strided read of the whole record (0.5)",
}
MODE_QUIRKS = {
    "peak-detect": "acquires pairs of minimum and maximum",
    "roll": "is in roll mode, where it never triggers",
    "sequence-mode": "acquires separate segments",
}
SCREEN_QUIRKS = {  # of every scope that has a front panel
    **MODE_QUIRKS,
    "wrong-scale": "[=F] describes its samples with F times their true volts (4)",
    "wrong-interval": "[=F] describes its samples with F times their true interval (2)",
    "zero-interval": "[=N] gives a sample interval of 0, N times after each trigger (1)",
    "newlines": "puts the signal where its codes are mostly newline bytes",
    "off": "=N has channel N switched off",
    "skew": "[=S] samples each channel S seconds after the one before, and says so (2e-10)",
}


class Screen(NamedTuple):
    """A channel's vertical settings."""

    volts_per_division: float
    centre: float


class EmulatedScope(Device):
    """`captures` counts records made, and `served` lists the runs of samples sent."""

    quirks: ClassVar[Mapping[str, str]] = {
        "stopped": "starts stopped, on an old record",
        "no-record": "starts stopped, with nothing in its memory",
        "no-trigger": "never triggers",
        "arm-ignored": "ignores every command to arm",
        "stale-stop": "[=S] seems stopped on its old record for S seconds after arming (0.3)",
        "deaf-after-arming": "[=S] ignores every command for S seconds after arming (0.3)",
        "empty-block": "[=N] sends N empty blocks after each trigger (2)",
        **SCREEN_QUIRKS,
        "index-shift": "[=N] begins every range but the record's first N samples early (1)",
        "capped": "[=N] silently sends at most N samples (250,000)",
        "short-block": "[=N] sends half of the Nth block of samples (the first)",
        "indefinite-block": "sends samples in #0 blocks, which give no length",
        "header-digits": "[=N] writes a block's length in N digits, up to 15 (as few as it can)",
        "trailer": f"=ENDING follows each block with one of: {', '.join(TRAILERS)}",
        "clipping": "chooses a vertical scale too fine for the signal's peaks",
        "channel": "=N has the signal on channel N alone, and not on every one",
    }
    usual_rate = 1e9
    channels = 4
    adc_bits = 8
    codes_per_division = 25  # of 8 bits
    zero_code = 0  # of 8 bits, at the centre of the screen
    trailer = b"\n"
    header_digits = 9

    def __init__(self, options: EmulatorOptions) -> None:
        super().__init__(options)
        self.source = InputSignal(options, self.usual_rate)
        self.points, self.rate = self.source.points, self.source.rate
        self.channel = 1
        self.state: State = "stopped" if self.has("stopped") or self.has("no-record") else "running"
        self.shot: Shot | None = None if self.has("no-record") else self.source.shoot()
        self.captures = 0
        self.new_capture = False  # a flag that latches, for the models that have one
        self.served: list[range] = []
        self._armed_at = self._deaf_until = -math.inf
        self._due = time.monotonic() + self._sweep
        self._uses: Counter[str] = Counter()
        if max(options.channels, default=1) > self.channels:
            raise SettingError(f"{options.model} has only {self.channels} channels")
        self.screens = {n: self._fitting_screen(n) for n in range(1, self.channels + 1)}
        self._choose_framing()
        for name, description in self.quirks.items():  # a bad value is refused now, not in use
            if description.startswith(("[=", "=N")):
                options.quirk_number(name, 0)

    def has(self, quirk: str) -> bool:
        return quirk in self.options.quirks

    def says(self, quirk: str, with_it: str, without: str) -> str:
        return with_it if self.has(quirk) else without

    def still(self, quirk: str, times: int) -> bool:
        """Whether a quirk that strikes so many times after each trigger strikes now."""
        self._uses[quirk] += 1
        return self._uses[quirk] <= self.options.quirk_number(quirk, times)

    def _fitting_screen(self, channel: int) -> Screen:
        """The finest of 1, 2 and 5 volts a division, times a power of ten, that shows it all."""
        middle, peak = self.source.reach(channel)
        room = 8 / self.codes_per_division if self.has("newlines") else SCREEN_DIVISIONS
        needed = max(peak / room, 1e-3)
        decade = 10.0 ** math.floor(math.log10(needed))
        scale = next(n * decade for n in (1, 2, 5, 10) if n * decade >= needed)
        if self.has("clipping"):
            scale = max(0.8 * peak, 1e-3) * self.codes_per_division / 127
        step = scale / self.codes_per_division
        rest = ord("\n") - self.zero_code if self.has("newlines") else 0
        return Screen(scale, (round(middle / step) - rest) * step)

    def screen(self, channel: int) -> Screen:
        return self.screens[self.valid_channel(channel)]

    @property
    def volts_per_division(self) -> float:
        return self.screens[self.channel].volts_per_division

    @property
    def centre(self) -> float:
        return self.screens[self.channel].centre

    @property
    def step(self) -> float:
        """Volts for an 8-bit code of the chosen channel."""
        return self.volts_per_division / self.codes_per_division

    def _choose_framing(self) -> None:
        if self.has("trailer"):
            if (ending := self.options.quirks["trailer"]) not in TRAILERS:
                raise SettingError(f"quirk trailer takes one of: {', '.join(TRAILERS)}")
            self.trailer = TRAILERS[ending]
        if self.has("header-digits"):
            self.header_digits = min(15, int(self.options.quirk_number("header-digits", 0)))

    # Acquisition

    @property
    def _sweep(self) -> float:
        return TRIGGER_DELAY + min(self.points / self.rate, LONGEST_SWEEP)

    @property
    def shown_state(self) -> State:
        stale = time.monotonic() < self._armed_at + self.options.quirk_number("stale-stop", 0.3)
        return "stopped" if stale else self.state

    def connected(self) -> None:
        self._deaf_until = -math.inf  # as after a device clear

    def execute(self, line: str) -> list[Reply]:
        never = self.has("no-trigger") or self.has("roll")
        if self.state != "stopped" and time.monotonic() >= self._due and not never:
            self.trigger()
        return super().execute(line)

    def dispatch(self, header: str, arguments: list[str]) -> Reply | None:
        return None if time.monotonic() < self._deaf_until else super().dispatch(header, arguments)

    def trigger(self) -> None:
        self.shot, self.new_capture = self.source.shoot(), True
        self.captures += 1
        self._uses.clear()
        self._due = time.monotonic() + self._sweep
        if self.state == "armed":
            self.state = "stopped"

    def run(self) -> None:
        self.state, self._due, self._armed_at = "running", time.monotonic() + self._sweep, -math.inf

    def stop(self) -> None:
        self.state = "stopped"

    def arm(self) -> None:
        if self.has("arm-ignored"):
            return
        self.state, self._armed_at = "armed", time.monotonic()
        self._due = self._armed_at + self._sweep + self.options.quirk_number("stale-stop", 0.3)
        self.go_deaf(self.options.quirk_number("deaf-after-arming", 0.3))

    def go_deaf(self, seconds: float) -> None:
        self._deaf_until = time.monotonic() + seconds

    def await_trigger(self, seconds: float = math.inf) -> None:
        """For the commands that hold up all others until the scope has triggered."""
        if self.has("no-trigger"):
            self.go_deaf(seconds)
        elif self.state == "armed":
            time.sleep(max(0, self._due - time.monotonic()))
            self.trigger()

    # Readout

    @property
    def duration(self) -> float:
        return self.points / self.rate

    def reported_interval(self) -> float:
        return 0.0 if self.still("zero-interval", 1) else self.described_interval

    @property
    def described_interval(self) -> float:
        return (self.options.quirk_number("wrong-interval", 2) or 1) / self.rate

    @property
    def misdescription(self) -> float:
        """The factor by which the description of a record overstates its volts."""
        return self.options.quirk_number("wrong-scale", 4) or 1

    def reported_points(self) -> int:
        return self.points if self.shot and self.is_on(self.channel) else 0

    def is_on(self, channel: int) -> bool:
        return self.valid_channel(channel) != self.options.quirk_number("off", 1)

    @property
    def skew(self) -> float:
        """Seconds by which the chosen channel's first sample follows the first channel's."""
        return (self.channel - 1) * self.options.quirk_number("skew", 2e-10)

    def channel_named(self, text: str, mnemonic: str) -> int:
        keyword(text[:-1], mnemonic)
        return self.valid_channel(integer(text[-1]))

    def valid_channel(self, channel: int) -> int:
        if not 1 <= channel <= self.channels:
            raise Rejected(*ILLEGAL_VALUE)
        return channel

    def strided(self, run: range) -> range:
        """What is sent for a strided window, which a quirk may make something else."""
        if run.step > 1:
            time.sleep(
                self.options.quirk_number("slow-stride", 0.5) * len(run) * run.step / self.points
            )
        if self.has("stride-ignored"):
            return range(run.start, run.start + len(run))
        if self.has("stride-from-zero"):
            return range(run.start - run.start % run.step, self.points, run.step)[: len(run)]
        return run

    def levels(self, volts: NDArray[np.float64], size: int) -> NDArray[np.float64]:
        """Codes of so many bytes, about zero at the screen's centre, as the converter rounds."""
        fine = 2 ** (min(self.adc_bits, 8 * size) - 8)
        lowest = -(self.zero_code or 128) * fine
        codes: NDArray[np.float64] = np.rint((volts - self.centre) / self.step * fine)
        codes.clip(lowest, lowest + 256 * fine - 1, out=codes)
        codes *= 256 ** (size - 1) / fine
        return codes

    def encoder(self, dtype: str, zero: int = 0) -> Encoder:
        limits, size = np.iinfo(dtype), np.dtype(dtype).itemsize
        return lambda volts: (
            np.clip(self.levels(volts, size) + zero, limits.min, limits.max).astype(dtype).tobytes()
        )

    def samples(
        self,
        run: range,
        encode: Encoder,
        *,
        prefix: str = "",
        lead: bytes = b"",
        counted: int = 0,
        stream: bool = False,
    ) -> Iterator[bytes]:
        """A block of the current record, with `prefix` before it and `lead` first within it.

        Its header counts bytes, or else `counted` for each sample. A `stream` gives no length.
        """
        if not self.reported_points() or self.still("empty-block", 2):
            run = run[:0]
        if self.has("capped"):
            run = run[: int(self.options.quirk_number("capped", 250_000))]
        if len(self.served) + 1 == self.options.quirk_number("short-block", 1):
            run = run[: len(run) // 2]
        if early := min(run.start, int(self.options.quirk_number("index-shift", 1))):
            run = range(run.start - early, run.stop - early, run.step)
        self.served.append(run)
        length = len(lead) + len(run) * (counted or len(encode(np.zeros(1))))
        indefinite = len(run) > 0 and (stream or self.has("indefinite-block"))
        head = prefix.encode() + (b"#0" if indefinite else self.header(length)) + lead
        volts = self.input()
        pieces = (run[start : start + CHUNK] for start in range(0, len(run), CHUNK))

        def block() -> Iterator[bytes]:
            yield head
            for piece in pieces:
                yield encode(volts(np.arange(piece.start, piece.stop, piece.step)))
            yield self.trailer

        return block()

    def input(self) -> Callable[[Indices], NDArray[np.float64]]:
        """The chosen channel of the current record, which a later trigger does not change."""
        shot, centre, channel, skew = self.shot, self.source.centre, self.channel, self.skew
        if shot is None or self.options.quirk_number("channel", 1) not in (0, self.channel):
            return lambda indices: np.full(len(indices), centre)

        def volts(indices: Indices) -> NDArray[np.float64]:
            return self.source.volts(shot, indices, channel, skew)

        def extremes(indices: Indices) -> NDArray[np.float64]:
            pairs = np.sort([volts(indices & ~1), volts(indices | 1)], axis=0)
            return np.asarray(np.where(indices & 1, pairs[1], pairs[0]))

        return extremes if self.has("peak-detect") else volts

    def as_text(self, run: range) -> list[str]:
        if self.shot is None:
            raise Rejected(*CONFLICT)
        volts = self.input()(np.arange(run.start, run.stop, run.step))
        return [f"{value:.6e}" for value in self.levels(volts, 2) * self.step / 256 + self.centre]

    def header(self, length: int) -> bytes:
        digits = str(length).zfill(self.header_digits)
        return f"#{len(digits):X}{digits}".encode()


class FrontPanel(EmulatedScope):
    """The commands that Rigol, Keysight and Rohde & Schwarz have in common."""

    divisions = 10

    @command(":RUN")
    def run(self) -> None:
        super().run()

    @command(":STOP")
    def stop(self) -> None:
        super().stop()

    @command(":SINGle")
    def arm(self) -> None:
        super().arm()

    @command(":SYSTem:ERRor[:NEXT]?")
    def error(self, _form: str = "") -> str:
        return self.next_error()

    @command(":CHANnel#:SCALe?")
    def scale(self, channel: int) -> str:
        return f"{self.screen(channel).volts_per_division:.6e}"

    @command(":TIMebase[:MAIN]:SCALe?")
    def timebase(self) -> str:
        return f"{self.duration / self.divisions:.7e}"


class RunStopSingle(FrontPanel):
    """The further commands that Rigol and Keysight have in common."""

    @command(":TIMebase:MODE?")
    def timebase_mode(self) -> str:
        return self.says("roll", "ROLL", "MAIN")

    @command(":ACQuire:TYPE?")
    def acquisition_type(self) -> str:
        return self.says("peak-detect", "PEAK", "NORM")

    @command(":CHANnel#:DISPlay?")
    def displayed(self, channel: int) -> str:
        return str(int(self.is_on(channel)))

    @command(":WAVeform:SOURce")
    def set_source(self, name: str) -> None:
        self.channel = self.channel_named(name, "CHANnel")

    @command(":WAVeform:SOURce?")
    def get_source(self) -> str:
        return f"CHAN{self.channel}"


def scientific(value: float, decimals: int) -> str:
    """With an instrument's usual decimals, or more where they would not give the value."""
    texts = (f"{value:.{places}E}" for places in range(decimals, 17))
    return next(text for text in texts if math.isclose(float(text), value, rel_tol=1e-12))
