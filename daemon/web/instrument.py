"""What is known of one instrument. Two threads add to it while the server reads."""

import threading
import time
from collections import deque

from pydantic import BaseModel, ConfigDict, TypeAdapter

from ..health import problems
from ..messages import Message
from ..views.board import SILENCE
from ..views.tracks import clock_of
from .trend import Point, Trend

MOST_GAPS = 16  # that wait to be filled; the oldest is given up


class _Part(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class Alarm(_Part):
    name: str
    reason: str
    time: str


class Verdict(_Part):
    name: str
    passed: bool
    reason: str | None


class Heartbeat(_Part):
    """What the page uses of one. An earlier release sends fewer keys."""

    state: str = "starting"
    history_id: str = ""
    last_error: str | None = None
    counters: dict[str, int] = {}
    driver: str = ""
    limits: list[str] = []
    alarms: list[Alarm] = []
    control: str | None = None
    not_listening: list[str] = []
    storing: bool | None = None
    history_error: str | None = None
    history_first_seq: int | None = None
    history_span_s: float | None = None


_VERDICTS = TypeAdapter(list[Verdict])


class Instrument:
    def __init__(self, endpoint: str, name: str) -> None:
        self.endpoint, self.name = endpoint, name
        self.heartbeat = Heartbeat()
        self.result: Message | None = None
        self.verdicts: list[Verdict] = []
        self.gaps: deque[range] = deque(maxlen=MOST_GAPS)  # numbers to fetch from the history
        self.version = 0  # of the trend
        self._trend, self._lock = Trend(), threading.Lock()
        self._heard = time.monotonic()
        self._origin: float | None = None  # the daemon's clock, less the monotonic one here

    @property
    def silence(self) -> float:
        return time.monotonic() - self._heard

    @property
    def is_up(self) -> bool:
        return self.state not in ("silent", "stopped")

    @property
    def state(self) -> str:
        state = self.heartbeat.state
        return "silent" if self.silence > SILENCE and state != "stopped" else state

    def problems(self) -> list[str]:
        if self.state == "silent":
            return [f"the daemon has not been heard from for {self.silence:,.0f} s"]
        status = self.heartbeat.model_dump(exclude_none=True)
        reasons = {verdict.name: verdict.reason for verdict in self.verdicts}
        for alarm in status["alarms"]:  # so that it agrees with the figures beside it
            alarm["reason"] = reasons.get(alarm["name"]) or alarm["reason"]
        return problems(status)

    def age_of(self, result: Message) -> float | None:
        """Seconds since it was finished, by the daemon's clock."""
        if self._origin is None:
            return None
        finished: float = clock_of(result) + (result["elapsed_s"] or 0)
        return max(self._origin + time.monotonic() - finished, 0)

    def hear(self, message: Message) -> None:
        """Take a heartbeat or a new result, or raise pydantic's `ValidationError`."""
        if "state" in message:
            self.heartbeat = Heartbeat.model_validate(message)
            self._origin = clock_of(message) - time.monotonic()
        else:
            self.verdicts = _VERDICTS.validate_python(message.get("limits", []))
            self._follow(message)
        self._heard = time.monotonic()

    def remember(self, stored: Message) -> None:
        with self._lock:
            if self.result and stored["seq"] <= self.result["seq"]:
                self._trend.add(stored, self.result["seq"])
                self.version += 1

    def points(self) -> list[Point]:
        with self._lock:
            return self._trend.newest_first()

    def _follow(self, result: Message) -> None:
        last = self.result["seq"] if self.result else 0
        with self._lock:
            if result["seq"] <= last:  # a new history counts from 1 again
                self._trend, last = Trend(), 0
            self.result = result
        self.remember(result)
        if gap := range(last + 1, result["seq"]):
            self.gaps.append(gap)
