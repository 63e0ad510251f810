"""The name under which the first release had it."""

from ..private_daemon import private_daemon

__all__ = ["private_daemon"]
