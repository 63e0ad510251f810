"""`sparsescope check`: try a configuration as far as arming the instrument, and measure nothing."""

import argparse
from collections.abc import Mapping

from ..text import printable
from . import unwind_when_terminated


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", help="a TOML configuration file")
    parser.add_argument(
        "--offline", action="store_true", help="check the file alone, not the instrument"
    )


def run(args: argparse.Namespace) -> int:
    from ..config import load_config
    from ..measure import plan, pose
    from ..preflight import require_startable

    unwind_when_terminated()
    config = load_config(args.config)
    require_startable(config)
    _show(
        {
            "name": config.name,
            "driver": config.driver,
            "publish": config.zmq.publish,
            "control": config.zmq.control,
            "history": str(config.served_history_path),
        }
    )
    if not args.offline:
        with config.make_driver() as driver:
            _show(driver.describe())
            capture = driver.arm(config.measure.window)
            problem = pose(capture, config.measure)
        plan(problem, capture, config.measure)
        low, high = (edge + capture.centre for edge in problem.band)
        _show({"window": f"{problem.duration:g} s", "band": f"{low:.10g} to {high:.10g} Hz"})
    print("ok")
    return 0


def _show(facts: Mapping[str, str]) -> None:
    for label, fact in facts.items():
        print(printable(f"{label + ':':<15} {fact}"), flush=True)
