"""Sources of bare bytes: a FIFO or a device, and the output of a command."""

import fcntl
import os
import re
import select
import signal
import stat
import subprocess
import sys
import termios
import time
import tty
from contextlib import suppress
from pathlib import Path

from ..errors import InstrumentError, SettingError
from .backlog import Backlog
from .source import STEP, ByteSource

PIPE_BYTES = 1 << 20  # the most that Linux gives a user: 0.2 s of an RTL-SDR, against 14 ms
LAST_WORDS = 300  # characters of a command's complaints that an error repeats
PARTING = 0.5  # seconds for a command to end by itself: a daemon must stop within two
REST_OF_SAMPLE = 0.002  # seconds between looks for it

# How arecord, sox and SDR tools say that they have dropped samples.
_OVERRUN = re.compile(rb"over-?run|overflow|samples lost|lost at least|dropped", re.IGNORECASE)
_LONGEST_OVERRUN = 12  # bytes of such a phrase that can come before the rest of it


class _Bytes(ByteSource):
    """Where it can, it leaves part of a sample unread, so that reopening keeps in step."""

    def __init__(self, name: str, descriptor: int, frame_bytes: int) -> None:
        self.name, self._descriptor, self.frame_bytes = name, descriptor, frame_bytes
        self._part, self._begun = b"", False
        os.set_blocking(descriptor, False)
        with suppress(OSError, AttributeError):
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
        self._poller = select.poll()
        self._poller.register(descriptor, select.POLLIN)

    def pour(self, backlog: Backlog) -> None:
        events = dict(self._poller.poll(1000 * STEP)).get(self._descriptor, 0)
        frames = self._read(hung_up=bool(events & ~select.POLLIN)) if events else b""
        if frames and not self._begun and frames[:4] == b"RIFF" and frames[8:12] == b"WAVE":
            raise SettingError(f"{self.name} sends a WAV header: ask it for raw samples (-t raw)")
        self._begun |= bool(frames)
        if self._has_overrun():
            self._read()  # whatever was sent before the complaint may lie before the gap
            backlog.gap("an overrun that the command reported")
        elif frames:
            backlog.add(frames)
        if self.ended:
            how, words = self._ending()
            if self._part:
                raise self._broken_sample(backlog, how, words)
            raise InstrumentError(f"{self.name} {how}, with no whole window left{words}")

    def _read(self, hung_up: bool = False) -> bytes:
        size = PIPE_BYTES - PIPE_BYTES % self.frame_bytes
        if (waiting := self._waiting()) and not (hung_up or self._part):
            size = waiting - waiting % self.frame_bytes
        if not size:
            time.sleep(REST_OF_SAMPLE)
            return b""
        try:
            data = os.read(self._descriptor, size)
        except BlockingIOError:
            return b""
        except OSError as error:
            raise InstrumentError(f"cannot read {self.name}: {error.strerror}") from None
        self.ended, data = not data, self._part + data
        whole = len(data) - len(data) % self.frame_bytes
        self._part = data[whole:]
        return data[:whole]

    def _waiting(self) -> int:
        with suppress(OSError):  # few devices can say
            count = fcntl.ioctl(self._descriptor, termios.FIONREAD, bytes(4))
            return int.from_bytes(count, sys.byteorder)
        return 0

    def silence(self) -> str:
        within = ", in the middle of one" * bool(self._part or self._waiting() % self.frame_bytes)
        return f"{within}: check its source, or raise `timeout`"

    def _has_overrun(self) -> bool:
        return False

    def _ending(self) -> tuple[str, str]:
        """How it ended, and what it last said."""
        return "ended", ""


class Device(_Bytes):
    """A FIFO, a terminal or another character device."""

    def __init__(self, path: Path, frame_bytes: int, interrupted: bool) -> None:
        """If it was `interrupted`, what waits in it may be from before a gap."""
        try:
            mode = path.stat().st_mode
            if not (stat.S_ISFIFO(mode) or stat.S_ISCHR(mode)):
                raise SettingError(
                    f'{path} is no FIFO or device: for a file, use driver = "replay"'
                )
            descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
        except OSError as error:  # it may yet be made, or plugged in
            raise InstrumentError(f"cannot open {path}: {error.strerror}") from None
        super().__init__(str(path), descriptor, frame_bytes)
        if os.isatty(descriptor):
            with suppress(termios.error):
                tty.setraw(descriptor, termios.TCSANOW)
        if interrupted and (old := self._waiting() // frame_bytes):
            with suppress(OSError):
                os.read(descriptor, old * frame_bytes)

    def close(self) -> None:
        with suppress(OSError):
            os.close(self._descriptor)


class Command(_Bytes):
    """A program in a process group of its own, which ends with the source."""

    def __init__(self, command: tuple[str, ...], directory: Path, frame_bytes: int) -> None:
        try:
            self._process = process = subprocess.Popen(
                command,
                cwd=directory,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            raise SettingError(f"cannot run {command[0]}: {error}") from None
        assert process.stdout and process.stderr
        super().__init__(command[0], process.stdout.fileno(), frame_bytes)
        self._pipes, self._errors = (process.stdout, process.stderr), process.stderr.fileno()
        self._said = b""
        os.set_blocking(self._errors, False)
        self._poller.register(self._errors, select.POLLIN)

    def _has_overrun(self) -> bool:
        """Asked after each read of samples, since the complaint is sent before those after it."""
        try:
            news = os.read(self._errors, PIPE_BYTES)
        except BlockingIOError:
            return False
        if not news:
            with suppress(KeyError):
                self._poller.unregister(self._errors)
        earlier = self._said[-_LONGEST_OVERRUN:]
        self._said = (self._said + news)[-4 * LAST_WORDS :]
        return any(found.end() > len(earlier) for found in _OVERRUN.finditer(earlier + news))

    def _last_words(self) -> str:
        words = " ".join(self._said.decode(errors="replace").split())[-LAST_WORDS:]
        return f". It last said: {words}" if words else ""

    def silence(self) -> str:
        return super().silence() + self._last_words()

    def _ending(self) -> tuple[str, str]:
        how = "closed its output"
        with suppress(subprocess.TimeoutExpired):
            status = self._process.wait(PARTING)
            how = f"ended with status {status}" if status >= 0 else f"ended by signal {-status}"
        self._has_overrun()
        self._stop()
        return how, self._last_words()

    def close(self) -> None:
        for pipe in self._pipes:
            pipe.close()
        if self._process.returncode is None:  # or its number may by now be another's
            self._stop()

    def _stop(self) -> None:
        for number in (signal.SIGTERM, signal.SIGKILL):  # the second, for what it left behind too
            with suppress(OSError, subprocess.TimeoutExpired):
                os.killpg(self._process.pid, number)
                self._process.wait(PARTING)
