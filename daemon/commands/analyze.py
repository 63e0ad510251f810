"""`sparsescope analyze`: one measurement of a file, with no configuration to write."""

import argparse
from pathlib import Path

from ..text import printable, shortened
from .arguments import (
    add_order_options,
    add_plot_option,
    add_seed_option,
    count,
    non_negative,
    number,
    orders_in,
    positive,
)

# Repeated from the settings, which are too slow to import for --help. A test compares them.
DEFAULT_TONES = 16
METHODS = ("auto", "pairs", "zoom", "blocks", "whole")

_LONGEST_LIST = 80  # characters of channel names in the title


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        type=Path,
        help="a recording, such as CSV, WAV, HDF5, .mat or a scope's own file",
    )
    choose = parser.add_mutually_exclusive_group().add_argument
    choose(
        "--channel", metavar="C", help="its name in the file, or its index from 0 if it has none"
    )
    choose("--channels", metavar="C", nargs="+", help="a reference, then others to compare with it")
    add("--rate", metavar="HZ", type=positive, help="the sample rate, if the file does not give it")
    add("--format", metavar="F", help="for samples with no header: cu8, ri16_le, cf32_le and so on")
    add(
        "--tones",
        metavar="K",
        type=count,
        default=DEFAULT_TONES,
        help="the most tones to report (default: %(default)s)",
    )
    add("--band", metavar=("LOW", "HIGH"), type=number, nargs=2, help="where to look, in hertz")
    add(
        "--start",
        metavar="S",
        type=non_negative,
        default=0.0,
        help="the window's start, in seconds from the first sample",
    )
    add("--duration", metavar="S", type=positive, help="the window's length (default: to the end)")
    add(
        "--method",
        metavar="M",
        type=str.lower,
        choices=METHODS,
        default="auto",
        help="how to locate tones: %(choices)s (default: %(default)s)",
    )
    add_seed_option(parser)
    add("--max-samples", metavar="N", type=count, help="the most samples to take")
    add("--json", action="store_true", help="print the result message, not a table")
    add_plot_option(parser)
    add_order_options(parser)


def run(args: argparse.Namespace) -> int:
    from ...algo import ReplyError, Request
    from ...drivers import SettingError
    from ...drivers.base import Values
    from ...drivers.replay import Replay, ReplaySettings
    from ..config import MeasureSettings
    from ..measure import measure
    from ..messages import encode, result_message
    from ..validation import validated
    from ..views.progress import progress
    from ..views.samples import MOST_KEPT, SampleLog
    from ..views.table import print_result

    if args.plot:
        from ..views import pictures

        pictures.check_destination(args.plot)
    given = vars(args)
    settings = validated(
        MeasureSettings,
        {key: given[key] for key in ("duration", "band", "tones", "method", "seed", "max_samples")}
        | orders_in(args),
    )
    source = validated(
        ReplaySettings,
        {key: given[key] for key in ("file", "channel", "channels", "rate", "format", "start")},
    )
    samples = SampleLog(most=MOST_KEPT)

    with progress(f"reading {args.file.name}") as now_doing, Replay(source) as replay:

        def observe(request: Request, values: Values) -> None:
            samples(request, values)
            now_doing(f"{request.stage}: {samples.count:,} samples so far")

        try:
            measurement = measure(replay, settings, observe=observe)
        except ReplyError as error:  # no instrument is at fault
            raise SettingError(f"{args.file}: {error}") from None
        except MemoryError:
            raise SettingError(
                f"{args.file}: there is not enough memory to fit every sample: "
                "shorten --duration, or set --max-samples"
            ) from None
        channel, channels = replay.record.channel, replay.record.channels

    message = result_message(measurement, printable(args.file.name))
    title = f"{args.file.name}, channel {channel}"
    if args.json:
        print(encode(message).decode())
    else:
        others = (
            f" (of {shortened(', '.join(channels), _LONGEST_LIST)})" if len(channels) > 1 else ""
        )
        print_result(
            message,
            title=title + others,
            record_samples=measurement.capture.record_samples,
            tone_limit=args.tones,
            flags=True,
        )
    if args.plot:
        with progress(f"drawing {args.plot}"):
            pictures.draw_result(args.plot, message, samples, title=title)
    return 0
