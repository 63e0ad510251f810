"""Command-line arguments that the commands share. Nothing heavy is imported."""

import argparse
import math
import re
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

_ORDERS = ("dynamic_range", "precision", "at", "harmonics", "fundamental")


def number(text: str, example: str = "it like 0.01 or 2.5e9") -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number: write {example}")
    return value


def positive(text: str) -> float:
    if (value := number(text, "a positive number, like 0.01 or 2.5e9")) <= 0:
        raise argparse.ArgumentTypeError(f"must be above 0, not {value:g}")
    return value


def non_negative(text: str) -> float:
    if (value := number(text)) < 0:
        raise argparse.ArgumentTypeError(f"must be 0 or more, not {value:g}")
    return value


def count(text: str) -> int:
    if not (value := positive(text)).is_integer():
        raise argparse.ArgumentTypeError(f"must be a whole number, not {value:g}")
    return int(value)


def whole(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not ((value := number(text, "a whole number")).is_integer() and low <= value <= high):
            raise argparse.ArgumentTypeError(
                f"must be a whole number from {low} to {high}, not {text!r}"
            )
        return int(value)

    return parse


def add_key_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--server-key", metavar="KEY", help="the daemon's public key, or .key file")
    parser.add_argument("--secret-key", metavar="FILE", help="this client's .key_secret file")


def add_seed_option(parser: argparse.ArgumentParser) -> None:
    """Fixed by default, so that the same command gives the same digits."""
    parser.add_argument(
        "--seed",
        metavar="N",
        type=_seed,
        default=0,
        help="another number takes other samples (default: %(default)s)",
    )


def add_order_options(parser: argparse.ArgumentParser) -> None:
    """Flags that ask for more than the tones. Each is also a key of [measure]."""
    # argparse would take the -1e3 of an IQ record's frequency for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument_group("asking for more").add_argument
    add(
        "--dynamic-range",
        metavar="DB",
        type=positive,
        help="sample until the floor is this far under the strongest tone",
    )
    add(
        "--precision",
        metavar="HZ",
        type=positive,
        help="sample until the strongest tone's frequency has this standard deviation",
    )
    add(
        "--at",
        metavar="HZ",
        type=number,
        nargs="+",
        action="extend",
        help="measure these frequencies whether or not a tone shows, as a lock-in does",
    )
    add("--harmonics", metavar="N", type=count, help="measure distortion, up to this harmonic")
    add(
        "--fundamental",
        metavar="HZ",
        type=number,
        help="the tone whose distortion is meant (default: the strongest)",
    )


def orders_in(args: argparse.Namespace) -> dict[str, Any]:
    """Those of `add_order_options` that were given, as keys of [measure]."""
    return {key: value for key in _ORDERS if (value := getattr(args, key)) is not None}


def add_plot_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot", metavar="FILE", type=Path, help="also draw the result, to a .png, .svg or .pdf"
    )


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    """Where stored results are, and which of them are wanted."""
    add = parser.add_argument
    add(
        "source",
        metavar="SOURCE",
        help="a history file, a configuration, a control endpoint, "
        "or what --json printed (- for standard input)",
    )
    add("--last", metavar="N", type=count, help="only the last N results")
    add("--since", metavar="TIME", type=_moment, help="only results from this ISO 8601 time on")
    add("--instrument", metavar="NAME", help="only this instrument's results")
    add_key_options(parser)


def _seed(text: str) -> int:
    if not (text.isdecimal() and int(text) < 2**63):
        raise argparse.ArgumentTypeError(
            f"must be a whole number from 0 to 2**63 - 1, not {text!r}"
        )
    return int(text)


def _moment(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a time: write it like 2026-12-21 or 2026-12-21T10:00+01:00"
        ) from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)  # as the results' times are
