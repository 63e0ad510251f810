"""`sparsescope watch`: running daemons, live."""

import argparse
import math
import signal
import time
from contextlib import ExitStack, suppress

from ..endpoints import DEFAULT_PUBLISH
from ..errors import NoAnswer
from .arguments import add_key_options, count, positive


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "endpoints",
        metavar="ENDPOINT",
        nargs="*",
        default=[DEFAULT_PUBLISH],
        help=f"where a daemon or a proxy publishes (default: {DEFAULT_PUBLISH})",
    )
    add("--json", action="store_true", help="print each result message on a line")
    add("--count", metavar="N", type=count, help="exit after N results")
    add("--timeout", metavar="S", type=positive, help="fail if no result comes for this long")
    add_key_options(parser)


def run(args: argparse.Namespace) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the cursor comes back
    with suppress(KeyboardInterrupt):  # the usual way to leave
        _watch(args)
    return 0


def _watch(args: argparse.Namespace) -> None:
    from ..client import Client
    from ..source import Source
    from ..views.board import Board
    from ..views.feed import arrivals
    from ..views.watching import display

    keys = {"server_key": args.server_key, "secret_key": args.secret_key}
    with ExitStack() as stack:
        clients = {
            endpoint: stack.enter_context(Client(Source(endpoint, **keys)))
            for endpoint in dict.fromkeys(args.endpoints)
        }
        board = Board(list(clients))
        update = stack.enter_context(display(board, as_json=args.json))
        left, last_result = args.count, time.monotonic()
        for messages in arrivals(clients):
            for endpoint, message in messages:
                board.hear(endpoint, message, time.time())
            results = [message for _, message in messages if "state" not in message][:left]
            update(results)
            if left is not None and not (left := left - len(results)):
                return
            if results:
                last_result = time.monotonic()
            elif time.monotonic() - last_result > (args.timeout or math.inf):
                raise NoAnswer(
                    f"no result from {', '.join(clients)} in {args.timeout:g} s: check that the "
                    "daemon is measuring, and that the endpoint and any keys are right"
                )
