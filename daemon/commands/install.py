"""`sparsescope install`: put the systemd units and the udev rule in place."""

import argparse
import re
import sys
from pathlib import Path

from ...drivers import SettingError

UNIT, RULE = "sparsescope@.service", "60-sparsescope.rules"
UNITS = (UNIT, "sparsescope-web.service")
SHIPPED_COMMAND = "/opt/sparsescope/bin/sparsescope"
HIDDEN_BY_THE_SANDBOX = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")

NEXT_STEPS = """
Write /etc/sparsescope/NAME.toml for each instrument, then:
    systemctl daemon-reload
    udevadm control --reload && udevadm trigger --subsystem-match=usb --subsystem-match=usbmisc
    systemctl enable --now sparsescope@NAME
    systemctl enable --now sparsescope-web    # for the live page, with the `web` extra"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--root", type=Path, default=Path("/"), metavar="DIR", help="install under DIR, not /"
    )


def run(args: argparse.Namespace) -> int:
    from importlib.resources import files

    shipped = files("sparsescope.systemd")
    command = Path(sys.argv[0]).resolve()
    if not re.fullmatch(r"[\w/.+@-]+", str(command)):
        raise SettingError(f"a unit cannot hold the path {command}: install in /opt/sparsescope")
    etc = args.root / "etc"
    try:
        for unit in UNITS:
            text = (shipped / unit).read_text().replace(SHIPPED_COMMAND, str(command))
            _write(etc / "systemd/system" / unit, text)
        _write(etc / "udev/rules.d" / RULE, (shipped / RULE).read_text())
        (etc / "sparsescope").mkdir(exist_ok=True)
    except PermissionError as error:
        raise SettingError(f"cannot write {error.filename}: run this as root") from None
    print(NEXT_STEPS)
    for needed in (command, Path(sys.executable).resolve()):
        if any(map(needed.is_relative_to, HIDDEN_BY_THE_SANDBOX)):
            print(
                f"warning: the service's sandbox hides {needed}: "
                "make a venv in /opt/sparsescope with the system's Python, and install from there",
                file=sys.stderr,
            )
    return 0


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    print(f"wrote {path}")
