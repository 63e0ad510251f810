"""What can be known to fail before it is tried, without touching an instrument or a port."""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path

import zmq

from ..algo import Problem
from ..drivers import SettingError
from ..drivers.base import Capture
from . import history_file, places
from .config import Config, MeasureSettings
from .endpoints import ipc_path
from .measure import plan
from .sockets import allowed_keys, own_keys


def require_startable(config: Config) -> None:
    """Raise if a daemon would exit at its start, whatever its instrument."""
    if not _has_a_key_for_root_alone(config):
        own_keys(config)
    allowed_keys(config)
    _require_usable_history(config.history_path)
    for endpoint in (config.zmq.publish, config.zmq.control):
        if (path := ipc_path(endpoint)) and len(os.fsencode(path)) > zmq.IPC_PATH_MAX_LEN:
            raise SettingError(
                f"{endpoint} is too long: a socket's path has {zmq.IPC_PATH_MAX_LEN} bytes at most"
            )
    settings = config.measure
    if settings.duration and settings.band:  # an IQ record could be centred on the band, at best
        half = (settings.band[1] - settings.band[0]) / 2
        Problem(settings.duration, (-half, half))


def require_possible(settings: MeasureSettings, last: Capture) -> None:
    """Raise `ProblemError` if the settings cannot suit the instrument that made this capture."""
    band = last.band
    if settings.band:  # the instrument may offer another band when it is asked for one
        band = settings.band[0] - last.centre, settings.band[1] - last.centre
    duration = settings.duration or last.duration
    problem = Problem(duration, band, settings.tones, last.real, last.tick, settings.max_samples)
    plan(problem, last, settings)


def _has_a_key_for_root_alone(config: Config) -> bool:
    """The unit hands its daemon a copy, but not the `check` that `systemctl reload` runs."""
    if config.zmq.secret_key is None or places.state_folder(config.path) is None:
        return False
    try:
        config.zmq.secret_key.open("rb").close()
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def _require_usable_history(path: Path) -> None:
    """Permissions are not judged, since the daemon may run as another user."""
    if os.path.isfile(path):  # noqa: PTH113 (Path's own raises where permission is denied)
        with suppress(sqlite3.Error), history_file.connect_read_only(path) as database:
            history_file.has_tables(database, path)
    elif os.path.exists(path) or any(map(os.path.isfile, path.parents)):  # noqa: PTH110
        raise SettingError(f"history {path} cannot be a file: set history.path to a writable file")
