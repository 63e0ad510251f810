"""`sparsescope ctl`: one request to a running daemon, with the reply as JSON."""

import argparse
import json
import sys
import time
from typing import TYPE_CHECKING

from ...drivers import SettingError
from ..endpoints import DEFAULT_CONTROL, reachable
from ..errors import ControlError, NoAnswer
from .arguments import add_key_options, positive

if TYPE_CHECKING:
    from ..messages import Message
    from ..source import Source

OPS = {
    "status": "the state, last error, counters and settings",
    "health": "exit with 0 if it is measuring, storing and within its limits, or else 1",
    "latest": "the latest result",
    "history": "stored results, one on each line, from --after on",
    "measure": "measure now, even if paused",
    "pause": "start no more measurements",
    "resume": "go on measuring",
    "configure": "change [measure] settings until the next reload: tones=4 band=0,1e6",
    "reload": "read the configuration file again",
}
TRIAL_POLL = 0.05
LONGEST_WAIT = 1e6  # a poll takes its milliseconds as a 32-bit integer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "operations:\n" + "\n".join(f"  {op:<11}{text}" for op, text in OPS.items())
    parser.add_argument("op", metavar="OP", choices=OPS, help="one of the operations below")
    parser.add_argument("settings", metavar="KEY=VALUE", nargs="*", help="for configure")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "-e",
        "--endpoint",
        default=DEFAULT_CONTROL,
        help="the daemon's control endpoint (default: %(default)s)",
    )
    where.add_argument("-c", "--config", help="take the endpoint from the daemon's configuration")
    parser.add_argument("--after", type=int, default=0, metavar="SEQ", help="for history")
    add_key_options(parser)
    parser.add_argument(
        "--timeout", type=_seconds, default=2.0, metavar="S", help="to wait (default: %(default)s)"
    )


def run(args: argparse.Namespace) -> int:
    from ..source import Source

    if (args.op == "configure") != bool(args.settings):
        raise SettingError("configure takes one or more KEY=VALUE, and the other operations none")
    daemon = Source(control=_endpoint(args), server_key=args.server_key, secret_key=args.secret_key)
    if args.op == "history":
        _print_history(daemon, args)
        return 0
    if args.op in ("configure", "reload"):
        reply = _change(daemon, args)
    else:
        reply = daemon.request(args.op, timeout=args.timeout)
    print(json.dumps(reply, indent=2))
    return 1 if args.op == "health" and not reply["healthy"] else 0


def _print_history(daemon: "Source", args: argparse.Namespace) -> None:
    from ..history_pages import describe_damage

    after, damaged = args.after, set()
    while True:
        page = daemon.request("history", after=after, timeout=args.timeout)
        damaged.update(page.get("damaged", ()))
        if not page["results"]:
            break
        print(*map(json.dumps, page["results"]), sep="\n")
        after = page["results"][-1]["seq"]
    if damaged:
        print(f"sparsescope: {describe_damage(damaged)}", file=sys.stderr)


def _endpoint(args: argparse.Namespace) -> str:
    if args.config is None:
        return str(args.endpoint)
    from ..config import load_config

    return reachable(load_config(args.config).zmq.control)


def _change(daemon: "Source", args: argparse.Namespace) -> "Message":
    """A change that the daemon refuses is a bad setting, as it would be in a file."""
    fields = {"settings": dict(map(_setting, args.settings))} if args.settings else {}
    try:
        status = daemon.request(args.op, timeout=args.timeout, **fields)
        return _after_trial(daemon, status, args.timeout)
    except NoAnswer:
        raise
    except ControlError as refusal:
        raise SettingError(str(refusal)) from None


def _after_trial(daemon: "Source", status: "Message", timeout: float) -> "Message":
    """Wait a little for the instrument's verdict on new settings, and raise if it refuses them."""
    deadline = time.monotonic() + timeout
    while status["on_trial"] and status["state"] != "paused" and time.monotonic() < deadline:
        time.sleep(TRIAL_POLL)
        status = daemon.request("status", timeout=timeout)
    if status["refused"]:  # each change clears it, and the trial can end before the first reply
        raise ControlError(status["refused"])
    return status


def _setting(pair: str) -> tuple[str, object]:
    key, equals, text = pair.partition("=")
    if not equals:
        raise SettingError(f"{pair!r} is not KEY=VALUE")
    try:
        listed = f"[{text}]" if "," in text and not text.startswith("[") else text
        value = json.loads(listed)
        json.dumps(value, allow_nan=False)
    except ValueError:
        return key, text
    return key, value


def _seconds(text: str) -> float:
    if (seconds := positive(text)) >= LONGEST_WAIT:
        raise argparse.ArgumentTypeError(f"must be under {LONGEST_WAIT:g} s, not {seconds:g}")
    return seconds
