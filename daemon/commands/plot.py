"""`sparsescope plot`: one stored result, or many over time."""

import argparse
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from ...drivers import SettingError
from ..messages import Message
from .arguments import add_source_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        type=Path,
        default="sparsescope.png",
        help="a .png, .svg or .pdf to write (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> int:
    from ..stored import stored_results
    from ..views import pictures
    from ..views.progress import progress
    from ..views.terminal import show, span

    pictures.check_destination(args.output)
    with progress(f"drawing {args.output}"):
        results = stored_results(args)
        match list(islice(results, 2)):
            case []:
                when = f" since {args.since.isoformat()}" if args.since else ""
                raise SettingError(f"{args.source} holds no results{when}: nothing to draw")
            case [only]:
                pictures.draw_result(args.output, only)
            case first:
                name = first[0]["instrument"]
                pictures.draw_history(args.output, _all_from(name, chain(first, results)))
    show([span(f"Wrote {args.output}")])
    return 0


def _all_from(name: str, results: Iterable[Message]) -> Iterator[Message]:
    for result in results:
        if result["instrument"] != name:
            raise SettingError(
                f"there are results of both {name} and {result['instrument']}: "
                "choose one with --instrument"
            )
        yield result
