"""`sparsescope export`: stored results as CSV."""

import argparse
import io
import sys
from itertools import chain, islice
from pathlib import Path

from ...drivers import SettingError
from .arguments import add_source_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser)
    parser.add_argument(
        "-o", "--output", metavar="FILE", type=Path, help="the CSV file (default: standard output)"
    )


def run(args: argparse.Namespace) -> int:
    from ..history_file import is_history
    from ..stored import stored_results
    from ..views.spreadsheet import write_csv

    results = stored_results(args)
    results = chain(list(islice(results, 1)), results)  # a bad source must fail before any writing
    if args.output is None or str(args.output) == "-":
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        write_csv(sys.stdout, results)
        return 0
    is_source = (
        args.output.exists() and Path(args.source).exists() and args.output.samefile(args.source)
    )
    if is_source or is_history(args.output):
        raise SettingError(f"writing {args.output} would destroy it: choose another --output")
    with args.output.open("w", encoding="utf-8", newline="") as file:
        write_csv(file, results)
    return 0
