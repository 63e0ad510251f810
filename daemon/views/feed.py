"""Messages from several daemons, each with the endpoint that it came from."""

import logging
import time
from collections.abc import Iterator, Mapping

from ..client import Client
from ..message_shape import fault_in
from ..messages import Message

log = logging.getLogger(__name__)

_IDLE = 0.05  # seconds between looks while nothing comes


def arrivals(clients: Mapping[str, Client]) -> Iterator[list[tuple[str, Message]]]:
    """For ever, what has come and can be shown. While nothing does, an empty list now and then."""
    while True:
        came = [(endpoint, client.receive(0)) for endpoint, client in clients.items()]
        heard = [(endpoint, message) for endpoint, message in came if message]
        if not heard:
            time.sleep(_IDLE)
        yield [(endpoint, message) for endpoint, message in heard if _is_sound(endpoint, message)]


def _is_sound(endpoint: str, message: Message) -> bool:
    if fault := fault_in(message, heartbeat="state" in message):
        log.warning("ignored a message from %s (%a)", endpoint, fault)
    return fault is None
