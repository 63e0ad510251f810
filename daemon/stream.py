"""One instrument's results, put in order: repeats dropped, and gaps filled from its history."""

import logging
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from .errors import ControlError
from .history_file import Number
from .messages import Message

log = logging.getLogger(__name__)

MAX_WAITING = 2000  # live results kept while a gap is filled; history has the ones dropped
# A daemon that is heard from this often while its history cannot be had will not give it.
MAX_FAILED_FETCHES = 10

# Given a history_id (if known) and a seq, the page of stored results that follow.
Fetch = Callable[[str | None, int], list[Message]]


class _Heard(NamedTuple):
    """A live result or, without a message, a heartbeat's word that all before it are out."""

    number: Number
    message: Message | None


class Stream:
    """Give it what arrives, and `take` each result once.

    A result that follows ones that are gone for good says how many, in `missed`.
    """

    def __init__(
        self, fetch: Fetch | None, history_id: str | None = None, after: int | None = None
    ) -> None:
        self._fetch = fetch
        self._waiting: deque[_Heard] = deque(maxlen=MAX_WAITING)
        self._fetched: deque[Message] = deque()
        self._last = None if after is None else (history_id, after)  # given out
        self._cursor = self._last  # the last one given out that the history has
        self._highest = {history_id: after} if history_id and after else {}
        self._failed_fetches = 0
        self._worth_fetching = True

    def add_result(self, message: Message) -> None:
        self._waiting.append(_Heard(_number_of(message), message))
        self._worth_fetching = True

    def add_heartbeat(self, status: Message) -> None:
        published = _number_of(status)
        self._worth_fetching = True
        if self._last is None and not self._waiting and published.seq == 0:
            self._last = self._cursor = published
        elif self._last and not self._waiting and published.seq and self._is_new(published):
            self._waiting.append(_Heard(published._replace(seq=published.seq + 1), None))

    def take(self) -> Message | None:
        """The next result, or None until more is heard."""
        while self._fetched or self._waiting:
            if self._fetched:
                message: Message | None = self._fetched.popleft()
            elif self._follows_gap(self._waiting[0].number) and self._fill(self._waiting[0].number):
                if not self._fetched:
                    return None
                continue
            else:
                message = self._waiting.popleft().message
            if message and self._is_new(_number_of(message)):
                return self._give(message)
        return None

    def _is_new(self, number: Number) -> bool:
        if self._last and self._last[0] is None:
            return number.seq > self._last[1]
        return number.seq > self._highest.get(number.history_id, 0)

    def _follows_gap(self, number: Number) -> bool:
        if self._last is None or not self._is_new(number):
            return False
        return self._last != (number.history_id, number.seq - 1)

    def _fill(self, before: Number) -> bool:
        """Fetch some of the gap. False once there is no more of it to be had."""
        if self._fetch is None or self._cursor is None:
            return False
        if not self._worth_fetching:
            return True
        try:
            page = self._fetch(*self._cursor)
        except ControlError as error:
            log.warning("cannot fill a gap from history: %s", error)
            self._worth_fetching = False
            self._failed_fetches += 1
            return self._failed_fetches < MAX_FAILED_FETCHES
        self._failed_fetches = 0
        self._fetched.extend(message for message in page if message["seq"] < before.seq)
        if self._fetched:
            self._cursor = _number_of(self._fetched[-1])
        return bool(self._fetched)

    def _give(self, message: Message) -> Message:
        number = _number_of(message)
        if self._last is None:
            missed = 0
        else:  # a new file counts from 1 again
            missed = number.seq - 1 - (self._last[1] if number.seq > self._last[1] else 0)
        self._last = number
        self._highest[number.history_id] = number.seq
        if not self._fetched and (message["stored"] or self._cursor is None):
            self._cursor = number
        if not missed:
            return message
        log.warning("%d results before %r's %d are lost", missed, message["instrument"], number.seq)
        return message | {"missed": missed}


def _number_of(message: Message) -> Number:
    return Number(message["history_id"], message["seq"])
