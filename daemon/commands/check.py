"""`sparsescope check`: try a configuration as far as arming the instrument, and measure nothing."""

import argparse
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from ..text import printable
from . import unwind_when_terminated
from .recording import add_record_argument, opened

if TYPE_CHECKING:
    from ...drivers.verification import Finding

DISPROVED = 1
_OUTCOMES = {True: "passed", False: "FAILED", None: "not tried"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", help="a TOML configuration file")
    depth = parser.add_mutually_exclusive_group()
    depth.add_argument(
        "--offline", action="store_true", help="check the file alone, not the instrument"
    )
    depth.add_argument(
        "--verify",
        action="store_true",
        help="prove the driver on this instrument, by reading one record in every way",
    )
    add_record_argument(parser)


def run(args: argparse.Namespace) -> int:
    from ...drivers import SettingError
    from ...drivers.verification import verify
    from ..config import load_config
    from ..measure import plan, pose
    from ..preflight import require_startable

    if args.offline and args.record:
        raise SettingError("--offline leaves nothing for --record to save: give one or the other")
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
        with opened(config, args.record) as driver:
            # First, since a fault that it can explain may make the rest fail without explanation.
            if args.verify and not _holds(verify(driver, config.measure.window)):
                return DISPROVED
            _show(driver.describe())
            capture = driver.arm(config.measure.window)
            problem = pose(capture, config.measure)
        plan(problem, capture, config.measure)
        low, high = (edge + capture.centre for edge in problem.band)
        _show({"window": f"{problem.duration:g} s", "band": f"{low:.10g} to {high:.10g} Hz"})
    print("ok")
    return 0


def _holds(findings: "Iterable[Finding]") -> bool:
    failed = []
    for subject, passed, sentence in findings:
        _show({subject: f"{_OUTCOMES[passed]}: {sentence}"})
        failed += [subject] * (passed is False)
    advice = "do not rely on its results, and please report this with `--record FILE`"
    _show({"verdict": f"FAILED ({', '.join(failed)}): {advice}" if failed else "verified"})
    return not failed


def _show(facts: Mapping[str, str]) -> None:
    for label, fact in facts.items():
        print(printable(f"{label + ':':<15} {fact}"), flush=True)
