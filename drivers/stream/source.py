"""What the stream driver needs of whatever sends the samples."""

from abc import ABC, abstractmethod

from ..errors import InstrumentError
from .backlog import Backlog

STEP = 0.05  # seconds that `pour` may wait, and so that closing may take


class ByteSource(ABC):
    """Open from its construction. Only one thread at a time pours or closes it."""

    name: str
    frame_bytes: int
    ended = False

    @abstractmethod
    def pour(self, backlog: Backlog) -> None:
        """Pass on what comes within a `STEP`, or raise `InstrumentError` if nothing more can."""

    @abstractmethod
    def silence(self) -> str:
        """What follows "sent no samples for 5 s" in an error."""

    @abstractmethod
    def close(self) -> None:
        """Never raises."""

    def _broken_sample(self, backlog: Backlog, event: str, words: str = "") -> InstrumentError:
        """The bytes that are missing may have been lost anywhere, so nothing held is kept."""
        backlog.forget()
        return InstrumentError(
            f"{self.name} {event} in the middle of a sample of {self.frame_bytes} bytes: check "
            f"`format` and `interleaved`{words}"
        )
