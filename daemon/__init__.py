"""The service, its clients and the command line.

The client's names are imported on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import ControlError, NoAnswer

if TYPE_CHECKING:
    from .client import Client, Reading
    from .history_pages import read_history
    from .messages import model_of
    from .source import Source

__all__ = ["Client", "ControlError", "NoAnswer", "Reading", "Source", "model_of", "read_history"]

_HOMES = {
    "Client": "client",
    "Reading": "client",
    "Source": "source",
    "model_of": "messages",
    "read_history": "history_pages",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
