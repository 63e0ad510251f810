"""Instruments, behind the interface in `base`. Each is imported only when it is asked for."""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import EndOfRecord, InstrumentError, SettingError

if TYPE_CHECKING:
    from .base import Driver

__all__ = ["DRIVERS", "EndOfRecord", "InstrumentError", "SettingError", "driver_type"]

DRIVERS = {
    "sim": ("sim", "Simulator"),
    "replay": ("replay", "Replay"),
    "scope": ("scope", "Scope"),
    "serial-adc": ("serial_adc", "SerialAdc"),
    "dmm": ("dmm", "Dmm"),
    "stream": ("stream", "Stream"),
}
ENTRY_POINTS = "sparsescope.drivers"  # the group under which other packages offer theirs


def driver_type(name: str) -> "type[Driver]":
    """The class behind `driver = name` in a configuration. No package can replace our own."""
    if name not in DRIVERS:
        return _from_another_package(name)
    module, attribute = DRIVERS[name]
    found: type[Driver] = getattr(import_module(f".{module}", __name__), attribute)
    return found


def _from_another_package(name: str) -> "type[Driver]":
    from importlib.metadata import entry_points  # slow to import

    from .base import Driver, Settings

    offered = entry_points(group=ENTRY_POINTS)
    entries = {entry.value: entry for entry in offered if entry.name.lower() == name}
    if not entries:
        names = dict.fromkeys([*DRIVERS, *sorted(entry.name.lower() for entry in offered)])
        raise SettingError(f"unknown driver {name!r}: choose from {', '.join(names)}")
    if len(entries) > 1:
        raise SettingError(f"driver {name!r} is both {' and '.join(entries)}: uninstall one")
    ((place, entry),) = entries.items()
    try:
        found = entry.load()
    except Exception as error:  # whatever another package's import may raise
        raise SettingError(f"cannot load driver {name!r} from {place}: {error!r}") from error
    if not (isinstance(found, type) and issubclass(found, Driver)):
        raise SettingError(f"driver {name!r} is {place}, which is not a subclass of Driver")
    settings_type = getattr(found, "settings_type", None)
    lacks = sorted(found.__abstractmethods__)
    if not (isinstance(settings_type, type) and issubclass(settings_type, Settings)):
        lacks.append("a settings_type that is a subclass of Settings")
    if lacks:
        raise SettingError(f"driver {name!r} is {place}, which lacks {', '.join(lacks)}")
    return found
