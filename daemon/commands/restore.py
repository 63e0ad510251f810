"""`sparsescope restore`: put a backup in the place of a stopped daemon's history."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("backup", metavar="FILE", type=Path, help="what `sparsescope backup` wrote")
    add("target", metavar="CONFIG", type=Path, help="a configuration, or the history to replace")


def run(args: argparse.Namespace) -> int:
    from ..history_backup import history_named_by, restore
    from . import unwind_when_terminated

    unwind_when_terminated()
    history = history_named_by(args.target)
    results, replaced = restore(args.backup, history)
    print(f"restored {results:,} results to {history}")
    if replaced:
        print(f"what was there is kept as {replaced}")
    return 0
