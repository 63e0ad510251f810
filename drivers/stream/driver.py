"""The driver, and a window of a stream as a capture."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...algo import Costs
from .._channels import channel_name
from ..base import Capture, Driver, InstrumentError, Notice, SettingError, Times, Values, Window
from .backlog import Backlog, Piece
from .settings import StreamSettings
from .source import ByteSource

DEFAULT_DURATION = 1.0
FEWEST_SAMPLES = 8  # in a window; the algorithm takes no fewer
LARGEST_WINDOW = 1 << 28  # bytes; the ring and two captures then take up to four times this


@dataclass(kw_only=True)
class _Excerpt(Capture):
    settings: StreamSettings
    stored: NDArray[Any]

    def read(self, times: Times) -> Values:
        self.reads += 1
        ticks = np.rint(times * self.settings.rate).astype(np.int64)
        if ticks.size and not 0 <= ticks.min() <= ticks.max() < len(self.stored):
            raise ValueError(f"times must lie within the window of {self.duration:g} s")
        values = self.settings.datatype.decode(self.stored[ticks])
        values[~np.isfinite(values)] = np.nan
        values *= self.settings.scale
        return values


class Stream(Driver):
    settings_type = StreamSettings

    def __init__(self, settings: StreamSettings) -> None:
        self._settings = settings
        self._open: tuple[ByteSource, Backlog] | None = None
        self._pouring: threading.Thread | None = None
        self._closing = threading.Event()
        self._interrupted = False  # whether the last source was closed before it ended

    def open(self) -> None:
        self.close()
        source, settings = self._new_source(), self._settings
        self._open = source, Backlog(source.name, settings.frame_bytes, settings.rate)

    def _new_source(self) -> ByteSource:
        settings, size = self._settings, self._settings.frame_bytes
        if settings.endpoint:
            from .zeromq import Socket

            return Socket(settings.endpoint, settings.socket, settings.directory, size)
        try:
            from .pipes import Command, Device
        except ImportError:
            raise SettingError("`path` and `command` need a POSIX system: use `endpoint`") from None
        if settings.path:
            return Device(settings.path, size, self._interrupted)
        return Command(settings.command or (), settings.directory, size)

    def describe(self) -> dict[str, str]:
        settings, (source, _) = self._settings, self._opened()
        return {
            "source": source.name,
            "format": f"{settings.format}, {settings.interleaved} interleaved",
            "channel": ", ".join(map(str, settings.chosen)),
            "rate": f"{settings.rate:,.10g} samples/s",
        }

    def arm(self, window: Window) -> Capture:
        settings, (source, backlog) = self._settings, self._opened()
        backlog.resize(self._length(window))
        if not self._pouring:  # not before, since only now is it known how much to keep
            self._closing.clear()
            self._pouring = threading.Thread(target=self._pour, args=(source, backlog), daemon=True)
            self._pouring.start()
        piece = backlog.take(settings.timeout, source.silence)
        reference, *others = settings.chosen
        capture = self._excerpt(piece, reference)
        capture.warnings += _news(piece, settings.rate)
        capture.channels = {channel_name(other): self._excerpt(piece, other) for other in others}
        return capture

    def close(self) -> None:
        self._closing.set()
        if self._pouring:
            self._pouring.join()
        if self._open:
            source, _ = self._open
            source.close()
            self._interrupted = not source.ended
        self._open = self._pouring = None

    def _opened(self) -> tuple[ByteSource, Backlog]:
        if not self._open:
            raise InstrumentError("the stream is not connected: open it again")
        return self._open

    def _pour(self, source: ByteSource, backlog: Backlog) -> None:
        try:
            while not self._closing.is_set():
                source.pour(backlog)
                backlog.listen()
        except Exception as error:  # raised again in the thread that measures
            backlog.fail(error)

    def _length(self, window: Window) -> int:
        settings = self._settings
        most = LARGEST_WINDOW // settings.frame_bytes
        if window.duration is None:
            return min(max(round(DEFAULT_DURATION * settings.rate), 8 * FEWEST_SAMPLES), most)
        length = window.duration * settings.rate
        if not FEWEST_SAMPLES - 0.5 < length <= most:
            raise SettingError(
                f"duration is {window.duration:g} s, but at this rate a window of a stream must "
                f"last from {FEWEST_SAMPLES / settings.rate:.3g} to {most / settings.rate:.3g} s"
            )
        return round(length)

    def _excerpt(self, piece: Piece, channel: int) -> _Excerpt:
        settings, count = self._settings, len(piece.frames)
        (real, dtype), rate = settings.datatype, settings.rate
        numbers = piece.frames.view(dtype.base).reshape(count, settings.interleaved, *dtype.shape)
        stored = numbers[:, channel - 1]
        return _Excerpt(
            settings=settings,
            stored=stored,
            duration=count / rate,
            band=(0.0 if real else -rate / 2, rate / 2),
            tick=1 / rate,
            unit=settings.unit,
            real=real,
            costs=Costs(held=True),
            sample_rate=rate,
            record_samples=count,
            start=piece.first / rate,
            centre=settings.centre,
            warnings=list(_overloads(stored)),
        )


def _overloads(stored: NDArray[Any]) -> Iterator[Notice]:
    """They stay in: a digital source reaches full scale without clipping."""
    if stored.dtype.kind == "f":
        return
    limits = np.iinfo(stored.dtype)
    if count := np.count_nonzero((stored == limits.min) | (stored == limits.max)):
        yield Notice(
            "full_scale",
            f"{count:,} of {stored.size:,} codes are at full scale: if they were clipped, "
            "amplitudes are low and harmonics false, so lower the gain",
        )


def _news(piece: Piece, rate: float) -> Iterator[Notice]:
    if piece.skipped:
        yield Notice(
            "skipped",
            f"{piece.skipped:,} samples ({piece.skipped / rate:.3g} s) were skipped since the "
            "last window",
        )
    if piece.gaps:
        yield Notice(
            "stream_gap",
            f"the stream had {piece.gaps} gap{'s' * (piece.gaps > 1)} outside this window, the "
            f"last {piece.last_gap}",
        )
    if piece.slow_rate is not None:
        yield Notice(
            "slow_stream",
            f"samples come at about {piece.slow_rate:.3g} a second, not {rate:g}: if the source is "
            "live, it drops some unseen, or `rate`, `format` or `interleaved` is wrong",
        )
