"""The name under which the first release had it."""

from ..private_daemon import PrivateDaemon, private_daemon

__all__ = ["PrivateDaemon", "private_daemon"]
