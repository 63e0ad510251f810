"""Raw samples that keep coming: from a FIFO or a device, a command, or a ZeroMQ socket.

A thread pours the source into a `Backlog` without pause, so that the source never has to wait for
an analysis. Each capture is a copy of one unbroken window of it.
"""

from .driver import Stream
from .settings import StreamSettings

__all__ = ["Stream", "StreamSettings"]
