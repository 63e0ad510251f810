"""A connection to one scope."""

from collections.abc import Iterator
from contextlib import suppress

from .._channels import channel_name
from ..base import Driver, Window
from ..errors import InstrumentError, SettingError
from ..notice import Notice
from ..scpi import Link, send_unheard
from ..transcript import Recordable
from ..verification import Finding, Verifiable
from .arming import acquire
from .capture import FurtherChannel, ScopeCapture
from .families import dialect_named, dialect_of
from .plan import break_even
from .reader import Reader
from .redpitaya import RedPitaya
from .settings import ScopeSettings
from .verification import findings

PARTING_SECONDS = 0.5  # for putting the scope back: a daemon must stop within two


class Scope(Driver, Recordable, Verifiable):
    settings_type = ScopeSettings

    def __init__(self, settings: ScopeSettings) -> None:
        self._settings = settings
        self._link: Link | None = None
        self._reader: Reader | None = None
        self._capture: ScopeCapture | None = None
        self._armed = False  # and still waiting
        # How to set the scope running again. It outlives a connection that breaks before it can.
        self._resume: tuple[str, ...] | None = None

    def open(self) -> None:
        self.close()
        settings = self._settings
        self._link = link = Link(
            settings.resource,
            backend=settings.backend,
            timeout=settings.timeout,
            baud_rate=settings.baud_rate,
            transcript=self.transcript,
        )
        self.seed = link.seed
        dialect = dialect_named(settings.family) if settings.family else dialect_of(link.identity)
        if dialect is not RedPitaya and (
            settings.base_rate or settings.decimation or settings.points
        ):
            raise SettingError(
                "`base_rate`, `decimation` and `points` are for a Red Pitaya: leave them out, and "
                f"set up a {dialect.family} from its front panel"
            )
        self._reader = Reader(dialect(link, settings))
        if not dialect.knows(link.identity):
            sentence = (
                f"this scope is taken for a {dialect.family} only because `family` says so: "
                "run `sparsescope check --verify`, and measure a known signal"
            )
            self._reader.dialect.warnings.append(Notice("forced_family", sentence))
        if settings.capture == "arm" and self._resume is None:
            stopped = self._reader.dialect.running() is False
            self._resume = None if stopped else self._reader.dialect.resume()

    def describe(self) -> dict[str, str]:
        """Costs can only be measured on a frozen record, so this makes a capture."""
        reader = self._connected()
        capture = self._freeze(Window(), download="never")
        dialect, tariff = reader.dialect, reader.tariff
        throughput = f"{dialect.dtype.itemsize / tariff.sample / 1e6:.3g} MB/s"
        facts = {
            "model": reader.link.identity,
            "family": dialect.family,
            "channel": ", ".join(map(str, self._settings.chosen)),
            "depth": f"{capture.depth:,} points",
            "rate": f"{capture.sample_rate:,.10g} samples/s",
            "latency": f"{1000 * tariff.request:.3g} ms a request",
            "throughput": throughput if reader.timed else "not measurable on so short a record",
        }
        if not dialect.ranged:
            return facts | {"reading": "downloads each record whole: it cannot read a range"}
        strides = {True: "verified", False: "differs from a plain read, so not used"}
        facts["stride"] = "not yet verified" if reader.stride is None else strides[reader.stride]
        if not dialect.span:
            facts["stride"] = "none"
        elif reader.comb_delay:
            verdict = "is priced so" if tariff.span else "is not used"
            facts["stride"] += f", but takes {1000 * reader.comb_delay:.0f} ms more and {verdict}"
        if reader.timed:
            facts["reading"] = f"sparse from about {float(f'{break_even(tariff):.2g}'):,.0f} points"
        return facts

    def verify(self) -> Iterator[Finding]:
        reader = self._connected()
        yield Finding("family", True, f"{reader.dialect.family}, for {reader.link.identity}")
        self._freeze(Window(), download="never")
        self._end_capture()
        yield from findings(reader)

    def arm(self, window: Window) -> ScopeCapture:
        return self._freeze(window, self._settings.download)

    def _freeze(self, window: Window, download: str) -> ScopeCapture:
        reader = self._connected()
        self._end_capture()
        reference, *others = self._settings.chosen
        reader.dialect.turn_to(reference)
        before = None
        if self._settings.capture == "arm":
            self._armed = True
            before = acquire(reader)
            self._armed = False
        elif reader.dialect.running():
            raise InstrumentError(
                f'{reader.link.resource} is running, but capture = "existing" needs a frozen '
                'record: stop the scope, or use capture = "arm"'
            )
        self._capture = capture = ScopeCapture(reader, window, download, before)
        for channel in others:
            further = FurtherChannel(reader, channel, window, download, capture)
            capture.channels[channel_name(channel)] = further
        return capture

    def close(self) -> None:
        link, reader = self._link, self._reader
        self._link = self._reader = None
        self._end_capture()
        try:
            if reader:
                with suppress(InstrumentError, SettingError):
                    self._put_back(reader)
        finally:
            if link:
                link.close()

    def _put_back(self, reader: Reader) -> None:
        link, dialect, settings = reader.link, reader.dialect, self._settings
        commands = dialect.release + (self._resume or (dialect.stop if self._armed else ()))
        self._armed = False
        if link.in_step:
            with suppress(InstrumentError), link.patience(PARTING_SECONDS):
                link.timeout, link.pace_after_loss = PARTING_SECONDS, None
                link.write(*commands)
                link.ask("*IDN?")  # shows that they arrived
                self._resume = None
                return
        link.close()
        if commands:
            send_unheard(
                settings.resource,
                "".join(command + (link.terminator or "\n") for command in commands),
                backend=settings.backend,
                timeout=PARTING_SECONDS,
                baud_rate=settings.baud_rate,
            )

    def _connected(self) -> Reader:
        if not (self._reader and self._reader.link.in_step):
            raise InstrumentError(f"{self._settings.resource} is not connected: open it again")
        return self._reader

    def _end_capture(self) -> None:
        if self._capture:
            self._capture.ended = True
        self._capture = None
