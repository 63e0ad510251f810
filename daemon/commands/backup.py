"""`sparsescope backup`: a copy of a history, made safely beside its daemon."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="SOURCE", type=Path, help="a history file, or a configuration")
    add("backup", metavar="FILE", type=Path, help="the new file to write")


def run(args: argparse.Namespace) -> int:
    from ..history_backup import back_up, history_named_by
    from . import unwind_when_terminated

    unwind_when_terminated()
    history = history_named_by(args.source)
    print(f"copied {back_up(history, args.backup):,} results from {history} to {args.backup}")
    return 0
