"""Where a daemon's files are. systemd tells the daemon, but anyone else has to know the unit."""

import os
from pathlib import Path

CONFIGURATIONS = Path("/etc/sparsescope")
_STATE, _RUNTIME = Path("/var/lib/sparsescope"), Path("/run/sparsescope")


def given_by_systemd(variable: str) -> Path | None:
    folder = os.environ.get(variable, "").partition(":")[0]
    return Path(folder) if folder else None


def state_folder(configuration: Path) -> Path | None:
    """Where the unit keeps the history, if this is the configuration of one of its instances."""
    return _STATE / configuration.stem if _is_of_the_unit(configuration) else None


def socket_folder(configuration: Path) -> Path:
    """Where a relative `ipc://` path starts. The unit cannot write beside its configuration."""
    if _is_of_the_unit(configuration):
        return _RUNTIME / configuration.stem
    return configuration.parent


def expanded(path: str | os.PathLike[str]) -> Path:
    """With `~` and `~user` replaced. Any other name that begins with a tilde is just a name."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's own raises for those)


def _is_of_the_unit(configuration: Path) -> bool:
    return os.path.realpath(configuration.parent) == os.path.realpath(CONFIGURATIONS)
