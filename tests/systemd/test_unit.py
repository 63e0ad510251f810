import configparser
import subprocess
from fnmatch import fnmatchcase
from importlib.resources import files

import pytest

from sparsescope.daemon import places

SHIPPED = files("sparsescope.systemd")
UNIT, WEB = "sparsescope@.service", "sparsescope-web.service"

needs_systemd = pytest.mark.needs("systemd-analyze")
each_unit = pytest.mark.parametrize("name", [UNIT, WEB])


@pytest.fixture(scope="module")
def etc(sparsescope, tmp_path_factory):
    root = tmp_path_factory.mktemp("root")
    subprocess.run([sparsescope, "install", "--root", root], check=True, capture_output=True)
    return root / "etc"


def analyze(*words):
    done = subprocess.run(["systemd-analyze", *words], capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def values(key):
    lines = (SHIPPED / UNIT).read_text().splitlines()
    return [line.partition("=")[2] for line in lines if line.startswith(f"{key}=")]


def test_install_names_this_command_and_writes_the_rule(etc, sparsescope):
    unit = configparser.ConfigParser(strict=False, interpolation=None)
    unit.read(etc / "systemd/system" / UNIT)
    command, *arguments = unit["Service"]["ExecStart"].split()
    assert (etc / command).samefile(sparsescope)
    assert arguments == ["serve", "/etc/sparsescope/%i.toml"]
    rule = "60-sparsescope.rules"
    assert (etc / "udev/rules.d" / rule).read_text() == (SHIPPED / rule).read_text()


@needs_systemd
@each_unit
def test_systemd_finds_nothing_wrong_with_the_unit(etc, name):
    # Without this option, a misspelt key is only a warning.
    assert analyze("verify", "--recursive-errors=no", etc / "systemd/system" / name) == (0, "")


@needs_systemd
@each_unit
def test_the_exposure_is_at_most_2_5(etc, name):
    unit = etc / "systemd/system" / name
    status, report = analyze("security", "--offline=true", "--threshold=25", unit)
    assert status == 0, report


def test_the_sandbox_leaves_real_devices_reachable():
    """A pseudo-terminal would work even if it did not, so no other test can tell."""
    assert values("PrivateDevices") == ["no"] and not values("PrivateUsers")
    assert {"char-ttyACM rw", "char-ttyUSB rw", "char-usb_device rw"} <= set(values("DeviceAllow"))
    assert "AF_NETLINK" in values("RestrictAddressFamilies")[0].split()
    assert values("SystemCallFilter")[-1].split() == ["mbind", "sched_setscheduler"]


def test_memory_is_bounded_and_a_daemon_that_is_killed_for_it_comes_back():
    """libzmq would hold a message of endless frames."""
    assert (values("MemoryMax"), values("MemorySwapMax")) == (["40%"], ["0"])
    assert values("Restart") == ["on-failure"]


def test_sockets_have_the_folder_that_a_relative_path_starts_from():
    (folder,) = values("RuntimeDirectory")
    expected = places.socket_folder(places.CONFIGURATIONS / "bench.toml")
    assert f"/run/{folder}".replace("%i", "bench") == str(expected)


def test_the_rule_gives_instruments_and_nothing_else_to_the_service_s_group():
    rules = (SHIPPED / "60-sparsescope.rules").read_text().splitlines()
    (rule,) = (line for line in rules if "ID_USB_INTERFACES" in line)
    fields = dict(field.replace('"', "").split("=", 1) for field in rule.split(", "))
    assert [fields["GROUP"]] == values("SupplementaryGroups")
    pattern = fields["ENV{ID_USB_INTERFACES}"].removeprefix("=")
    scope, scope_and_printer, keyboard = ":fe0301:", ":070102:fe0300:", ":030101:"
    assert fnmatchcase(scope, pattern) and fnmatchcase(scope_and_printer, pattern)
    assert not fnmatchcase(keyboard, pattern)
