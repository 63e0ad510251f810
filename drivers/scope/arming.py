"""Getting a record that was certainly made after it was asked for.

Just after arming, "stopped" may still be the state from before. So a scope without a flag that
latches must give other evidence: it is seen acquiring, or its samples change, or, failing both,
it is set running and seen to run before it is armed. A state that has no known name says nothing
either way, so then the samples alone decide.
"""

import time
from collections.abc import Callable

import numpy as np

from ..errors import InstrumentError
from ..scpi import Link, NoReply
from .reader import Reader
from .record import Codes

# Seconds for an old state to pass. An MSO5000 is unresponsive for several tenths after arming.
SETTLING = 1.0
FIRST_POLL, SLOWEST_POLL = 0.002, 0.05  # seconds between polls, which lengthen


def acquire(reader: Reader) -> Codes | None:
    """Return when the scope has stopped on a new record, with the old one's mark if it was seen."""
    if reader.dialect.latches:
        reader.dialect.arm()
        before = None
    else:
        before = _arm_with_evidence(reader)
    _await_trigger(reader)
    return before


def _arm_with_evidence(reader: Reader) -> Codes | None:
    """Arm, and return once "stopped" can no longer be the old state."""
    link, dialect = reader.link, reader.dialect
    # A scope that was seen acquiring last time will most likely be again, which saves two queries.
    if reader.seen_acquiring or dialect.running():
        dialect.arm()
        if dialect.running():
            reader.seen_acquiring = True
            return reader.latest_mark
    before = reader.mark()
    dialect.arm()
    reader.seen_acquiring = bool(dialect.running())
    if reader.seen_acquiring:
        return before
    seconds = 0 if before is None else SETTLING
    if not _poll(link, lambda: _differ(before, reader.mark()) or dialect.running(), seconds):
        _set_running(reader)
        dialect.arm()
        _poll(link, dialect.running, SETTLING)
    return before


def _differ(before: Codes | None, after: Codes | None) -> bool:
    if before is None or after is None:
        return False
    shared = min(len(before), len(after))
    return not np.array_equal(before[:shared], after[:shared])


def _set_running(reader: Reader) -> None:
    link, dialect = reader.link, reader.dialect
    link.write(*dialect.run)
    if not _poll(link, lambda: dialect.running() or bool(dialect.strange_state), link.timeout):
        dialect.explain_failure()
        raise InstrumentError(
            f"{link.resource} stays stopped when it is armed, so its record may be old: check "
            'the scope, or set capture = "existing" to measure that record'
        )


def _await_trigger(reader: Reader) -> None:
    link, dialect = reader.link, reader.dialect
    seconds = dialect.settings.trigger_timeout
    no_trigger = InstrumentError(
        f"{link.resource} gave no trigger within {seconds:g} s: check the trigger's source and "
        "level, or raise `trigger_timeout`"
    )

    def strange() -> bool:
        return bool(dialect.strange_state) and not dialect.latches

    try:
        with link.patience(max(seconds, link.timeout)):  # a scope may hold its reply meanwhile
            if _poll(link, lambda: dialect.captured() or strange(), seconds) and (
                not strange() or _outlast_strange_state(reader)
            ):
                return
    except NoReply as silence:
        raise no_trigger from silence
    dialect.explain_failure()
    raise no_trigger


def _outlast_strange_state(reader: Reader) -> bool:
    """Whether a new record comes. The word may mean waiting, or it may mean stopped."""
    link, dialect = reader.link, reader.dialect
    if _poll(link, dialect.captured, SETTLING):
        return True
    before = reader.mark()
    dialect.arm()
    _poll(link, dialect.running, SETTLING)
    seconds = dialect.settings.trigger_timeout
    if not _poll(link, lambda: dialect.captured() or _differ(before, reader.mark()), seconds):
        return False
    link.write(*dialect.stop)
    return True


def _poll(link: Link, condition: Callable[[], bool | None], seconds: float) -> bool:
    deadline, pause = link.now() + seconds, FIRST_POLL
    while not condition():
        if link.now() > deadline:
            return False
        time.sleep(pause)
        pause = min(1.5 * pause, SLOWEST_POLL)
    return True
