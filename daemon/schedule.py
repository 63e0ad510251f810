"""The states of the measuring loop, as one value that never changes, and the steps between them.

Two things vary apart. The `order` is what the loop has been told: run, pause or stop. The
`outcome` is how its last attempt ended:

    starting ──> running <──> no_tones      a result, with tones or without
        │           ↕            ↕
        ├───────> retrying <─────┘          a fault, tried again after a back-off
        └───────> finished ──> starting     a recording ended, and a reload plays it again

New settings are on trial, with the old ones as their `fallback`, until they give a result. Nothing
here has a thread, a clock or an instrument: `scheduler` supplies those.
"""

from dataclasses import asdict, dataclass, replace
from typing import Literal, NamedTuple, Self

from .config import Config
from .measure import Measurement
from .messages import Message

FIRST_RETRY = 0.25
LONGEST_RETRY = 2.0  # leaves a slow instrument most of 10 s to open and measure after its return

Order = Literal["run", "pause", "stop"]
Outcome = Literal["starting", "running", "no_tones", "retrying", "finished"]
State = Literal[Outcome, "paused", "stopped"]


@dataclass
class Counters:
    measurements: int = 0
    failed: int = 0
    connections: int = 0


class Fault(NamedTuple):
    text: str
    time: str


class Success(NamedTuple):
    config: Config
    measurement: Measurement


@dataclass(frozen=True)
class Schedule:
    config: Config
    due: float
    order: Order = "run"
    outcome: Outcome = "starting"
    asked: bool = False  # for one measurement, even if paused
    measuring: bool = False
    back_off: float = FIRST_RETRY
    fallback: Config | None = None
    refusal: str | None = None  # of the last new settings
    success: Success | None = None  # the last attempt, if it was one
    fault: Fault | None = None  # the last one, which stays after a recovery
    measurements: int = 0
    failures: int = 0

    @property
    def attempts(self) -> int:
        return self.measurements + self.failures

    @property
    def is_timed(self) -> bool:
        """Whether a measurement will start at `due`."""
        return self.order == "run" and self.outcome != "finished"

    def status(self, connections: int = 0) -> Message:
        states: dict[Order, State] = {"run": self.outcome, "pause": "paused", "stop": "stopped"}
        return {
            "state": states[self.order],
            "measuring": self.measuring,
            "last_error": self.fault and self.fault.text,
            "last_error_time": self.fault and self.fault.time,
            "counters": asdict(Counters(self.measurements, self.failures, connections)),
            "driver": self.config.driver,
            "settings": self.config.measure.model_dump(mode="json"),
            "on_trial": self.fallback is not None,
            "refused": self.refusal,
        }

    # What control asks for

    def ordered(self, order: Order) -> Self:
        if self.order == "stop":
            return self
        return replace(self, order=order, asked=self.asked and order == "run")

    def asked_to_measure(self) -> Self:
        return replace(self, asked=True)

    def trying(self, config: Config, now: float) -> Self:
        if config == self.config and self.outcome != "finished":
            return replace(self, refusal=None)
        return replace(
            self,
            config=config,
            fallback=self.fallback or self.config,
            refusal=None,
            outcome="starting" if self.outcome == "finished" else self.outcome,
            due=now,
            back_off=FIRST_RETRY,
        )

    def refused(self, fault: Fault) -> Self:
        return replace(self, refusal=fault.text, fault=fault)

    # What the loop does. Settings may change during an attempt, so some steps are told its own.

    def waiting(self) -> Self:
        return replace(self, measuring=False)

    def begun(self, now: float) -> Self | None:
        """The start of an attempt, or None if it is not time for one."""
        due, interval = self.due, self.config.measure.interval
        if self.is_timed and now >= due:  # keep the beat, but never hurry to make up for lost turns
            due = (due if now < due + interval else now) + interval
        elif not self.asked:
            return None
        return replace(self, due=due, asked=False, measuring=True)

    def succeeded(self, config: Config, measurement: Measurement) -> Self:
        # A lock-in has its answer whether or not a tone shows.
        is_empty = measurement.result.status == "no_tones" and not config.measure.at
        return replace(
            self,
            outcome="no_tones" if is_empty else "running",
            success=Success(config, measurement),
            measurements=self.measurements + 1,
            back_off=FIRST_RETRY,
            fallback=None if config is self.config else config,
        )

    def failed(self, fault: Fault, now: float) -> Self:
        return replace(
            self,
            outcome="retrying",
            success=None,
            fault=fault,
            failures=self.failures + 1,
            due=now + self.back_off,
            back_off=min(2 * self.back_off, LONGEST_RETRY),
        )

    def finished(self, config: Config) -> Self:
        if config is not self.config:
            return self
        return replace(self, outcome="finished", asked=False, fallback=None)

    def fallen_back(self, now: float) -> Self:
        return replace(self, config=self.fallback or self.config, fallback=None, due=now)
