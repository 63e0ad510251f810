"""Following daemons: for each, one thread that listens and one that fetches what was not heard."""

import logging
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from pydantic import ValidationError

from ...drivers import SettingError
from ..client import Client
from ..endpoints import beside
from ..errors import ControlError
from ..message_shape import fault_in
from ..messages import Message
from ..source import Source, why_denied
from ..views.board import waiting_for
from .instrument import Instrument
from .trend import kept_between

log = logging.getLogger(__name__)

MOST_INSTRUMENTS = 64  # behind one endpoint
_LOOK_UP_SECONDS = 0.2  # between looks at whether to stop, or for gaps
_RETRY_SECONDS = 5.0
_REST = 2.0  # times as long as each fetch took, so that filling takes little of a daemon's time


class Feed:
    """The instruments behind one endpoint."""

    def __init__(self, source: Source, stop: threading.Event) -> None:
        self.source, self._stop = source, stop
        self._instruments: dict[str, Instrument] = {}  # replaced whole, so that any thread may read

    @property
    def instruments(self) -> list[Instrument]:
        return list(self._instruments.values())

    def why_unheard(self) -> str | None:
        endpoint = self.source.publish
        return None if self._instruments else why_denied(endpoint) or waiting_for(endpoint)

    def listen(self, client: Client) -> None:
        while not self._stop.is_set():
            try:
                if message := client.receive(_LOOK_UP_SECONDS):
                    self._hear(message)
            except Exception:  # one bad message must not leave the page deaf for good
                log.exception("could not follow %s", self.source.publish)
                self._stop.wait(_LOOK_UP_SECONDS)

    def fill(self) -> None:
        said = ""
        while not self._stop.wait(_LOOK_UP_SECONDS):
            try:
                for instrument in self.instruments:
                    self._fill_gaps(instrument)
            except (ControlError, SettingError, LookupError, TypeError) as error:
                if said != str(error):
                    log.warning("cannot fill the charts from the history: %s", error)
                said = str(error)
                self._stop.wait(_RETRY_SECONDS)

    def _hear(self, message: Message) -> None:
        endpoint, name = self.source.publish, message["instrument"]
        instrument = self._instruments.get(name) or Instrument(endpoint, name)
        try:
            if not (fault := fault_in(message, heartbeat="state" in message)):
                instrument.hear(message)
        except ValidationError as error:
            fault = error.errors()[0]["msg"]
        if fault:
            log.warning("ignored a message from %s (%a)", endpoint, fault)
        elif name not in self._instruments and len(self._instruments) < MOST_INSTRUMENTS:
            # One that fell silent, only for a new name to come from the same place, was renamed.
            is_renamed = len(self._instruments) == 1 and self.instruments[0].state == "stopped"
            self._instruments = ({} if is_renamed else self._instruments) | {name: instrument}

    def _fill_gaps(self, instrument: Instrument) -> None:
        heartbeat = instrument.heartbeat
        said = heartbeat.control and beside(self.source.publish, heartbeat.control)
        daemon = replace(self.source, control=self.source.control or said or None)
        if not (instrument.gaps and instrument.is_up and heartbeat.history_id and daemon.control):
            return
        if daemon.request("status")["history_id"] != heartbeat.history_id:
            raise ControlError(f"{daemon.control} is not the control of {instrument.name}")
        while instrument.gaps and instrument.result and not self._stop.is_set():
            gap = instrument.gaps.pop()
            first = max(gap.start, heartbeat.history_first_seq or 1)
            for seq in kept_between(first, gap[-1], max(instrument.result["seq"], gap[-1])):
                began = time.monotonic()
                try:
                    stored = daemon.request("history", after=seq - 1, limit=1)["results"]
                except ControlError:
                    instrument.gaps.append(range(first, seq + 1))
                    raise
                if stored and not fault_in(stored[0]):
                    instrument.remember(stored[0])
                if self._stop.wait(_REST * (time.monotonic() - began)):
                    return


@contextmanager
def following(sources: Sequence[Source]) -> Iterator[list[Feed]]:
    stop = threading.Event()
    feeds = [Feed(source, stop) for source in sources]
    with ExitStack() as stack:
        for feed in feeds:
            # Without control, a client hands each result over at once, and never waits for a gap.
            client = stack.enter_context(Client(replace(feed.source, control=None)))
            listener = threading.Thread(target=feed.listen, args=(client,))
            listener.start()
            stack.callback(listener.join)
            threading.Thread(target=feed.fill, daemon=True).start()
            stack.callback(stop.set)
        yield feeds
