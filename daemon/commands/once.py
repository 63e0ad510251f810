"""`sparsescope once`: one measurement, without the ports or the history."""

import argparse

from ..messages import Message
from . import unwind_when_terminated
from .recording import add_record_argument, opened, repeatable

OUT_OF_LIMITS = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", help="a TOML configuration file")
    parser.add_argument("--json", action="store_true", help="print the result message, not a table")
    add_record_argument(parser)


def run(args: argparse.Namespace) -> int:
    from ..config import load_config
    from ..limits import with_verdicts
    from ..measure import measure
    from ..messages import encode, result_message

    unwind_when_terminated()
    config = load_config(args.config)
    with opened(config, args.record) as driver:
        measurement = measure(driver, repeatable(config.measure, driver))
    message = with_verdicts(result_message(measurement, config.name), config.limits)
    if args.json:
        print(encode(message).decode())
    else:
        from ..views.table import print_result

        record_samples = measurement.capture.record_samples
        print_result(message, record_samples=record_samples, tone_limit=config.measure.tones)
        _print_verdicts(message["limits"])
    return 0 if all(verdict["passed"] for verdict in message["limits"]) else OUT_OF_LIMITS


def _print_verdicts(verdicts: list[Message]) -> None:
    from ..views.terminal import show, span

    lines = [
        span(f"PASS {verdict['name']}", "green")
        if verdict["passed"]
        else span(f"FAIL {verdict['name']}: {verdict['reason']}", "red")
        for verdict in verdicts
    ]
    if lines:
        show([span(""), *lines])
