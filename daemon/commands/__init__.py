"""One module for each command, with `add_arguments(parser)` and `run(args) -> int`.

`arguments` holds the flags that they share.
"""

import signal
import sys


def unwind_when_terminated() -> None:
    """Leave through every `with` block, so that what the command started or stopped is put back."""
    for ending in {signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)}:  # none on Windows
        signal.signal(ending, lambda number, _: sys.exit(128 + number))
