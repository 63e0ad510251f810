"""The measuring loop. It has a thread to itself, so that an instrument never holds up control.

All its timing is by the monotonic clock. Its whole state is one `Schedule`, which any thread may
read, and which is replaced only under the lock. The instrument belongs to the loop's thread alone.
"""

import logging
import threading
import time
from collections.abc import Callable

from ..algo import ProblemError, ReplyError
from ..drivers import EndOfRecord, InstrumentError, SettingError
from ..drivers.base import Driver
from .config import Config
from .measure import Measurement, measure
from .messages import Message, timestamp
from .preflight import require_possible
from .schedule import FIRST_RETRY, LONGEST_RETRY, Counters, Fault, Schedule, State
from .text import printable

__all__ = ["FIRST_RETRY", "LONGEST_RETRY", "Counters", "Scheduler", "State"]

log = logging.getLogger(__name__)

# These have no front panel: what they refuse once, they will refuse for ever.
UNCHANGING_DRIVERS = ("sim", "replay")


class _Abandoned(BaseException):
    """The measurement in progress is no longer wanted. No driver's `except` may swallow this."""


class _Connection:
    """The driver, which outlives a broken link so that it can put its instrument back later."""

    def __init__(self) -> None:
        self.count = 0
        self._made: tuple[Config, Driver] | None = None
        self._is_open = False

    def open(self, config: Config) -> Driver:
        if self._made is None or self._made[0].instrument != config.instrument:
            self.close()
            self._made = config, config.make_driver()
        _, driver = self._made
        if not self._is_open:
            driver.__enter__()
            self._is_open = True
            self.count += 1
        return driver

    def close(self) -> None:
        if self._made and self._is_open:
            self._made[1].close()
        self._is_open = False

    def forget(self) -> None:
        self.close()
        self._made = None


class Scheduler:
    """`run` is the loop, and the other public methods steer it from another thread.

    It calls `deliver` with each measurement, and `announce` when its state changes.
    """

    def __init__(
        self,
        config: Config,
        deliver: Callable[[Measurement], None],
        announce: Callable[[], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.ended = threading.Event()
        self._deliver, self._announce, self._clock = deliver, announce, clock
        self._changed = threading.Condition()
        self._schedule = Schedule(config, due=clock())
        self._connection = _Connection()
        # A signal can end the code that sets these two at any point, so they take no lock.
        self._interruptible = self._progressed = False

    @property
    def config(self) -> Config:
        return self._schedule.config

    def pause(self) -> None:
        """Start no more measurements. The one in progress still ends in a result."""
        self._step(lambda schedule: schedule.ordered("pause"))

    def resume(self) -> None:
        self._step(lambda schedule: schedule.ordered("run"))

    def stop(self) -> None:
        """End the loop when the instrument next answers."""
        self._step(lambda schedule: schedule.ordered("stop"))

    def measure_now(self) -> None:
        """Make one measurement as soon as possible, even when paused."""
        with self._changed:
            if self._schedule.outcome == "finished":
                raise SettingError("the recording has ended: reload to play it again")
            self._step(Schedule.asked_to_measure)

    def apply(self, config: Config) -> None:
        """Change to these settings, unless the last capture shows that they cannot work."""
        last = self._schedule.success
        if last and last.config.instrument == config.instrument and config != self.config:
            require_possible(config.measure, last.measurement.capture)
        self._step(lambda schedule: schedule.trying(config, self._clock()))

    def report_refusal(self, reason: str) -> None:
        """Make it known that new settings were not taken."""
        fault = _fault(f"new settings refused, and the old ones go on: {reason}")
        self._step(lambda schedule: schedule.refused(fault))
        log.error("%s", fault.text)

    def interrupt(self, *_: object) -> None:
        """A signal handler that ends a wait for the instrument, once `stop` has been called."""
        if self._schedule.order == "stop" and self._interruptible:
            raise _Abandoned

    def has_progressed(self) -> bool:
        """Whether the loop is waiting its turn, or has taken a step since this was last asked."""
        progressed, self._progressed = self._progressed, False
        return progressed or not self._schedule.measuring

    def status(self) -> Message:
        with self._changed:  # so that steps which belong together are seen together
            return self._schedule.status(self._connection.count)

    def run(self) -> None:
        """Measure until stopped. Raises only for a first attempt that shows a setting is wrong."""
        try:
            while before := self._await_turn():
                self._attempt(before.config)
                if _news(before) != _news(self._schedule):
                    self._announce()
        finally:
            self._connection.close()
            self.ended.set()
            self._announce()

    def _step(self, step: Callable[[Schedule], Schedule]) -> None:
        with self._changed:
            self._schedule = step(self._schedule)
            self._changed.notify()

    def _await_turn(self) -> Schedule | None:
        with self._changed:
            self._step(Schedule.waiting)
            while (schedule := self._schedule).order != "stop":
                now = self._clock()
                if begun := schedule.begun(now):
                    self._schedule, self._progressed = begun, True
                    return begun
                self._changed.wait(schedule.due - now if schedule.is_timed else None)
            return None

    def _attempt(self, config: Config) -> None:
        try:
            self._interruptible = True
            try:
                measurement = self._measure(config)
            finally:
                self._interruptible = False
        except _Abandoned:
            pass
        except EndOfRecord:
            log.info("the recording has ended")
            self._connection.forget()
            self._step(lambda schedule: schedule.finished(config))
        except (SettingError, ProblemError) as error:
            self._unsuitable(config, error)
        except ReplyError as error:
            self._failed(str(error))
        except InstrumentError as error:
            self._connection.close()
            self._failed(str(error))
        except Exception as error:  # a bug that one capture trips must not end months of service
            self._connection.close()
            self._failed(f"internal error: {error!r}", trace=error)
        else:
            self._succeeded(config, measurement)

    def _measure(self, config: Config) -> Measurement:
        def checkpoint(*_: object) -> None:
            self._progressed = True
            schedule = self._schedule
            if schedule.order == "stop" or schedule.config is not config:
                raise _Abandoned

        driver = self._connection.open(config)
        checkpoint()
        settings, last, previous = config.measure, self._schedule.success, None
        if settings.track and last and last.config is config:
            previous = last.measurement.as_sampled
        if settings.seed is not None:  # repeatable, but never the same times twice
            settings = settings.model_copy(update={"seed": settings.seed + self._schedule.attempts})
        measurement = measure(driver, settings, previous=previous, observe=checkpoint)
        checkpoint()
        return measurement

    def _succeeded(self, config: Config, measurement: Measurement) -> None:
        before = self._schedule.outcome
        self._step(lambda schedule: schedule.succeeded(config, measurement))
        if before == "retrying":
            log.info("measuring again")
        match before == "no_tones", self._schedule.outcome == "no_tones":
            case False, True:
                log.warning("no tone stands out of the noise")
            case True, False:
                log.info("there are tones again")
        self._deliver(measurement)

    def _unsuitable(self, config: Config, error: Exception) -> None:
        with self._changed:
            schedule = self._schedule
            if config is not schedule.config:
                return
            if schedule.fallback:
                self._schedule = schedule.fallen_back(self._clock())
                self.report_refusal(str(error))
                return
        # An instrument that opens, and then does not suit, may be set otherwise at any moment.
        may_change = self._connection.count and config.driver not in UNCHANGING_DRIVERS
        if not (schedule.attempts or may_change):
            raise error
        self._connection.close()
        self._failed(str(error))

    def _failed(self, error: str, trace: Exception | None = None) -> None:
        fault = _fault(error)
        if _news(self._schedule) != ("retrying", fault.text):
            log.warning("measurement dropped, retrying: %s", error, exc_info=trace)
        self._step(lambda schedule: schedule.failed(fault, self._clock()))


def _fault(text: str) -> Fault:
    return Fault(printable(text), timestamp())


def _news(schedule: Schedule) -> tuple[str, str | None]:
    return schedule.outcome, schedule.fault and schedule.fault.text
