"""The daemon's main loop: it publishes, answers control and reports to systemd, and never waits.

What a subscriber gets: on subscribing, the latest result and any standing alarms (`replayed`) and
a heartbeat; then each result once it is in the history, followed by the alarms that it raised or
cleared, and a heartbeat each second and at each change of state.
"""

import logging
import math
import os
import queue
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace

import zmq

from ..algo import ProblemError
from ..drivers import SettingError
from .alarms import Alarms, Change, standing_after
from .config import Config, MeasureSettings, load_config
from .control import ConfigureRequest, HistoryRequest, Plain, parse_request
from .health import problems
from .history import History
from .keys import Socket
from .limits import with_verdicts
from .measure import Measurement
from .messages import SCHEMA, Message, encode, result_message, timestamp, topic
from .notify import notify, watchdog_seconds
from .scheduler import Scheduler
from .sockets import Sockets, allowed_keys
from .text import printable
from .validation import validated

log = logging.getLogger(__name__)

HEARTBEAT = 1.0
PINGS_PER_WATCHDOG = 4
# Of the 2 s promised after SIGTERM: for a read to end by itself, and then, once it has been
# interrupted, for the instrument to be put back as it was found.
READ_GRACE, CLOSE_GRACE = 0.4, 0.7
REPLAY_GAP = 0.05  # so that a crowd of new subscribers shares one replay
BATCH = 100  # messages from one socket before the others get a turn
# Each call into libzmq gives up the GIL, and by default would wait 5 ms to get it back.
SWITCH_INTERVAL = 0.0005

News = tuple[Message, list[Change]]  # a result, and what it did to the alarms


def serve(config: Config) -> None:
    """Run the daemon until SIGTERM or SIGINT. Call it from the main thread."""
    sys.setswitchinterval(SWITCH_INTERVAL)
    with closing(Sockets(config)) as sockets:
        history = History(
            config.history_path,
            max_age=config.history.max_age_seconds,
            max_bytes=config.history.max_size_mb * 1e6,
        )
        Service(config, sockets, history).run()


class Service:
    def __init__(self, config: Config, sockets: Sockets, history: History) -> None:
        self._name, self._sockets, self._history = config.name, sockets, history
        self._scheduler = Scheduler(config, self._store, lambda: self._post(None))
        self._started = time.monotonic()
        self._published: tuple[str, int] = history.number
        latest = history.latest_at_start
        self._latest = latest if latest and latest.get("instrument") == config.name else None
        self._standing = standing_after(self._latest)  # as published
        self._alarms = Alarms(list(self._standing))  # the measuring thread's
        self._has_result = False
        self._not_stored = 0
        self._storing = threading.Lock()
        # From the measuring thread: news, or None for a change of state.
        self._outbox: queue.SimpleQueue[News | None] = queue.SimpleQueue()
        self._wakeups, self._waker = socket.socketpair()  # a byte is a signal's number, or 0
        self._waker.setblocking(False)
        self._wanted_again: set[str] = set()
        self._beat_due = self._replay_due = self._started
        self._beat_period = min(HEARTBEAT, watchdog_seconds() / PINGS_PER_WATCHDOG) or HEARTBEAT

    def run(self) -> None:
        """Measuring gets the main thread, the only one that a signal can free from a driver."""
        signal.set_wakeup_fd(self._waker.fileno(), warn_on_full_buffer=False)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda *_: None)
        signal.signal(signal.SIGUSR1, self._scheduler.interrupt)
        with ThreadPoolExecutor(1, "sockets") as thread:
            serving = thread.submit(self._serve)
            self._scheduler.run()
        serving.result()
        log.info("stopped")

    def _serve(self) -> None:
        try:
            sockets = self._sockets
            endpoints = map(sockets.endpoint_of, (sockets.publish, sockets.control))
            log.info("%s publishes on %s, with control on %s", self._name, *endpoints)
            for name, alarm in self._standing.items():
                log.warning("alarm %s stands from the last run: %s", name, alarm["reason"])
            notify(READY=1)
            self._loop()
        finally:
            self._shut_down()

    def _shut_down(self) -> None:
        notify(STOPPING=1)
        scheduler = self._scheduler
        scheduler.stop()
        if not scheduler.ended.wait(READ_GRACE):
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR1)
        is_stuck = not scheduler.ended.wait(CLOSE_GRACE)
        if self._storing.acquire(blocking=False):  # for good: nothing more is stored
            self._history.close()
        self._publish_outbox()
        self._send("status", self._status())
        if is_stuck:
            log.warning("stopped without waiting any longer for the instrument")
            self._sockets.close()
            os._exit(1 if sys.exception() else 0)

    def _loop(self) -> None:
        sockets, poller = self._sockets, zmq.Poller()
        for source in (self._wakeups.fileno(), sockets.gate, sockets.publish, sockets.control):
            poller.register(source, zmq.POLLIN)
        while not self._scheduler.ended.is_set():
            due = min(self._beat_due, self._replay_due) if self._wanted_again else self._beat_due
            ready = dict(poller.poll(max(0, math.ceil((due - time.monotonic()) * 1000))))
            signals = self._wakeups.recv(4096) if self._wakeups.fileno() in ready else b""
            if signal.SIGTERM in signals or signal.SIGINT in signals:
                return
            if signal.SIGHUP in signals:
                self._answer([encode({"op": "reload"})])
            if sockets.gate in ready:
                sockets.answer_gate()
            if sockets.publish in ready:
                self._note_subscriptions()
            if self._wanted_again and time.monotonic() >= self._replay_due:
                self._replay()
            self._publish_outbox()
            if sockets.control in ready and (frames := next(_waiting(sockets.control), None)):
                sockets.control.send(encode(self._answer(frames)))
            if time.monotonic() >= self._beat_due:
                self._beat()

    # In the measuring thread

    def _store(self, measurement: Measurement) -> None:
        limits = self._scheduler.config.limits
        message = with_verdicts(result_message(measurement, self._name), limits)
        changes = self._alarms.update(message["limits"], limits)
        message["alarms"] = list(self._alarms.standing)
        with self._storing:
            self._post((self._history.append(message), changes))

    def _post(self, news: News | None) -> None:
        self._outbox.put(news)
        with suppress(BlockingIOError):  # a full buffer will wake the loop just as well
            self._waker.send(b"\0")

    # Publishing

    def _send(self, kind: str, message: Message) -> None:
        self._sockets.publish.send_multipart([topic(kind, self._name), encode(message)])

    def _publish_outbox(self) -> None:
        for _ in range(self._outbox.qsize()):
            news = self._outbox.get()
            if news is None:
                self._beat_due = 0.0
                continue
            result, changes = news
            self._send("result", result)
            self._latest, self._published = result, (result["history_id"], result["seq"])
            self._not_stored += not result["stored"]
            self._has_result = True
            log.debug("result %(seq)d: %(status)s, from %(samples)d samples", result)
            for change in changes:
                self._publish_alarm(change, result)

    def _publish_alarm(self, change: Change, result: Message) -> None:
        alarm = change.message(result)
        change.write_to_log()
        self._send("alarm", alarm)
        if change.passed:
            del self._standing[change.name]
        else:
            self._standing[change.name] = alarm
        self._beat_due = 0.0

    def _note_subscriptions(self) -> None:
        for frame, *_ in _waiting(self._sockets.publish):
            for kind in ("result", "alarm", "status"):
                if frame[:1] == b"\1" and topic(kind, self._name).startswith(frame[1:]):
                    self._wanted_again.add(kind)

    def _replay(self) -> None:
        if "result" in self._wanted_again and self._latest:
            self._send("result", self._latest | {"replayed": True})
        if "alarm" in self._wanted_again:
            for alarm in self._standing.values():
                self._send("alarm", alarm | {"replayed": True})
        if "status" in self._wanted_again:
            self._beat_due = 0.0
        self._wanted_again.clear()
        self._replay_due = time.monotonic() + REPLAY_GAP

    def _beat(self) -> None:
        self._sockets.bind_again()
        status = self._status()
        self._send("status", status)
        notify(STATUS=_status_line(status))
        if self._scheduler.has_progressed():
            notify(WATCHDOG=1)
        self._beat_due = time.monotonic() + self._beat_period

    def _status(self) -> Message:
        history_id, seq = self._published
        history, sockets = self._history, self._sockets
        error, set_aside, span = history.error, history.set_aside, history.span
        status = self._scheduler.status()
        status["counters"] |= {"not_stored": self._not_stored, "damaged": len(history.damaged)}
        if status["state"] in ("running", "no_tones") and not self._has_result:
            status["state"] = "starting"  # until the first has been judged and stored
        return {
            "schema": SCHEMA,
            "instrument": self._name,
            "time": timestamp(),
            "uptime_s": round(time.monotonic() - self._started, 3),
            "history_id": history_id,
            "seq": seq,
            **status,
            "limits": [limit.name for limit in self._scheduler.config.limits],
            "alarms": [
                {key: alarm[key] for key in ("name", "reason", "time")}
                for alarm in self._standing.values()
            ],
            "control": printable(sockets.endpoint_of(sockets.control)),
            "not_listening": sockets.not_listening,
            "storing": history.failure is None,
            "history_first_seq": span and span.first_seq,
            "history_span_s": round(span.seconds, 3) if span else 0.0,
            "history_error": error and printable(error),
            "history_set_aside": set_aside and printable(str(set_aside)),
        }

    # Control

    def _answer(self, frames: list[bytes]) -> Message:
        try:
            return {"ok": True, **self._obey(parse_request(frames))}
        except (SettingError, ProblemError) as error:
            return {"ok": False, "error": printable(str(error))}
        except Exception as error:  # no request may end the daemon
            log.exception("a control request failed")
            return {"ok": False, "error": printable(f"internal error: {error!r}")}

    def _obey(self, request: Plain) -> Message:
        scheduler = self._scheduler
        match request:
            case Plain(op="status"):
                return self._status()
            case Plain(op="health"):
                found = problems(self._status())
                return {"instrument": self._name, "healthy": not found, "problems": found}
            case Plain(op="latest"):
                return {"result": self._latest}
            case HistoryRequest(after=after, limit=limit, history_id=history_id, since=since):
                results = self._history.page(after, limit, history_id, since)
                end = results[-1]["seq"] if results else math.inf
                damaged = sorted(seq for seq in self._history.damaged if after < seq < end)
                return {"instrument": self._name, "results": results, "damaged": damaged}
            case Plain(op="measure"):
                scheduler.measure_now()
            case Plain(op="pause"):
                scheduler.pause()
            case Plain(op="resume"):
                scheduler.resume()
            case ConfigureRequest(settings=changes):
                table = scheduler.config.measure.model_dump() | changes
                settings = validated(MeasureSettings, table, name="settings")
                scheduler.apply(replace(scheduler.config, measure=settings))
                log.info("settings changed: %s", changes)
            case Plain(op="reload"):
                self._reload()
        self._beat_due = min(self._beat_due, time.monotonic() + REPLAY_GAP)
        return self._status()

    def _reload(self) -> None:
        running = self._scheduler.config
        try:
            config = load_config(running.path)
            _require_no_restart(running, config)
            allowed = allowed_keys(config)
            self._scheduler.apply(config)
        except (SettingError, ProblemError) as error:
            self._scheduler.report_refusal(str(error))
            raise
        self._sockets.allowed = allowed
        log.info("reloaded %s", config.path)


def _require_no_restart(running: Config, new: Config) -> None:
    def fixed(config: Config) -> dict[str, object]:
        sockets = config.zmq.model_dump(exclude={"allowed_keys"})
        return {"name": config.name, "[zmq]": sockets, "[history]": config.history}

    for part, value in fixed(new).items():
        if value != fixed(running)[part]:
            raise SettingError(f"{part} has changed, which takes a restart")


def _waiting(source: Socket) -> Iterator[list[bytes]]:
    with suppress(zmq.Again):
        for _ in range(BATCH):
            yield source.recv_multipart(zmq.NOBLOCK)


def _status_line(status: Message) -> str:
    counters = status["counters"]
    line = f"{status['state']}: {counters['measurements']} measured, {counters['failed']} failed"
    return "; ".join([line, *problems(status)])
