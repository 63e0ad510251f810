"""The stored results that a command asks for: from a history's file, or through its daemon."""

import argparse
import os
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from itertools import chain, takewhile
from pathlib import Path

from ..drivers import SettingError
from . import history_file, history_pages
from .config import load_config
from .endpoints import reachable
from .errors import NoAnswer
from .history_pages import Page
from .message_shape import fault_in
from .messages import Message
from .source import Source
from .views.sources import stored_results as saved_results

PATIENCE = 10.0  # seconds for each page: a long export should outlast a busy moment


@dataclass
class Archive:
    """One history. `damaged` gathers the numbers of the results that had to be skipped."""

    page: Callable[[int, datetime | None], Page]  # what follows a number, from a time on
    last_seq: int
    damaged: set[int] = field(default_factory=set)
    instruments: set[str] = field(default_factory=set)  # that have been met

    def results(
        self, instrument: str | None, since: datetime | None, last: int | None
    ) -> Iterator[Message]:
        """Oldest first. The cost follows the number of results chosen, not the number held."""
        if last is None:
            return self._between(0, self.last_seq, instrument, since)
        # Numbers may be missing, so look further and further back until there are enough.
        found: list[deque[Message]] = []
        end = self.last_seq
        wanted = reach = min(last, end)
        while wanted and end:
            start = max(end - reach, 0)
            found.insert(0, deque(self._between(start, end, instrument, since), wanted))
            wanted, end, reach = wanted - len(found[0]), start, 2 * reach
        return chain(*found)

    def _between(
        self, after: int, end: int, instrument: str | None, since: datetime | None
    ) -> Iterator[Message]:
        while after < end:
            results, damaged = self.page(after, since)
            self.damaged.update(seq for seq in damaged if seq <= end)
            for result in takewhile(lambda result: result["seq"] <= end, results):
                if fault_in(result):
                    self.damaged.add(result["seq"])
                    continue
                self.instruments.add(result["instrument"])
                if instrument in (None, result["instrument"]):
                    yield result
            after = results[-1]["seq"] if results else end


def stored_results(args: argparse.Namespace) -> Iterator[Message]:
    """The results that the arguments of `add_source_arguments` choose, oldest first."""
    source, instrument, since, last = args.source, args.instrument, args.since, args.last
    keys = Source(server_key=args.server_key, secret_key=args.secret_key)
    with ExitStack() as stack:
        archive = _archive(source, keys, stack)
        if archive is None:
            yield from saved_results(source, instrument=instrument, since=since, last=last)
            return
        yield from archive.results(instrument, since, last)
    if archive.damaged:
        print(f"sparsescope: {history_pages.describe_damage(archive.damaged)}", file=sys.stderr)
    if instrument and archive.instruments and instrument not in archive.instruments:
        names = ", ".join(sorted(archive.instruments))
        raise SettingError(f"{source} has no instrument {instrument!r}: it has {names}")


def _archive(source: str, keys: Source, stack: ExitStack) -> Archive | None:
    if source.startswith(("tcp://", "ipc://")):
        return _through_control(replace(keys, control=source))
    path = Path(source)
    try:
        if history_file.is_history(path):
            return _in_file(path, stack)
    except PermissionError:
        raise SettingError(
            f"cannot read {path}: Permission denied: for a service's history, give its "
            "configuration or its control endpoint instead"
        ) from None
    if path.suffix.lower() != ".toml" or not path.is_file():
        return None
    config = load_config(path)
    history = config.served_history_path
    try:
        return _in_file(history, stack)
    except SettingError as error:
        if os.access(history, os.R_OK) and os.access(history.parent, os.W_OK):
            raise
        try:
            daemon = replace(keys, control=reachable(config.zmq.control))
            return _through_control(daemon, config.name)
        except NoAnswer as silence:
            raise SettingError(f"{error}; and {silence}") from None


def _in_file(path: Path, stack: ExitStack) -> Archive:
    """A fault that comes later is still reported as the file's, by the stack."""
    with ExitStack() as attempt:
        database = attempt.enter_context(history_file.reading(path))
        last = history_file.last_number(database) if database else None
        stack.enter_context(attempt.pop_all())
    if database is None or last is None:
        return Archive(lambda *_: Page([], []), 0)
    return Archive(lambda after, since: history_pages.page(database, after, since=since), last.seq)


def _through_control(daemon: Source, name: str | None = None) -> Archive:
    status = daemon.request("status")
    if name not in (None, status["instrument"]):
        raise NoAnswer(f"the daemon at {daemon.control} is {status['instrument']}, not {name}")
    return Archive(partial(_fetch_page, daemon), status["seq"])


def _fetch_page(daemon: Source, after: int, since: datetime | None) -> Page:
    bounds = {"after": after} | ({"since": since.isoformat()} if since else {})
    reply = daemon.request("history", timeout=PATIENCE, **bounds)
    return Page(reply["results"], reply.get("damaged", []))
