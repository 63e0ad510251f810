"""`--record FILE`, which `check` and `once` share."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ...drivers.base import Driver
    from ..config import Config, MeasureSettings


def add_record_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--record",
        type=Path,
        metavar="FILE",
        help="save the exchange with a scope or a meter, without its serial number, for "
        "`emulate --transcript`",
    )


@contextmanager
def opened(config: "Config", record: Path | None) -> Iterator["Driver"]:
    """The configured driver, open, and recorded if a file is given."""
    from ... import __version__
    from ...drivers.transcript import recording

    driver = config.make_driver()
    with ExitStack() as stack:
        if record:
            # A resource may hold the serial number too.
            instrument = config.instrument.model_dump(
                mode="json", exclude_defaults=True, exclude={"resource"}
            )
            settings = {
                "version": __version__,
                "instrument": {"driver": config.driver} | instrument,
                "measure": config.measure.model_dump(mode="json", exclude_defaults=True),
            }
            stack.enter_context(recording(driver, record, settings))
        yield stack.enter_context(driver)


def repeatable(settings: "MeasureSettings", driver: "Driver") -> "MeasureSettings":
    """With a seed, if the driver is recorded or played back, so that both ask for the same."""
    from ...drivers.transcript import Recordable

    if settings.seed is None and isinstance(driver, Recordable):
        return settings.model_copy(update={"seed": driver.seed})
    return settings
