"""Drivers that other packages offer through the `sparsescope.drivers` entry points."""

import shutil
import subprocess
import sys
import tomllib

import pytest

from sparsescope.drivers import SettingError, driver_type
from sparsescope.drivers.sim import Simulator
from tests.daemon.rig import EXAMPLES, Daemon


@pytest.mark.slow
def test_the_example_installs_and_measures_through_serve(tmp_path):
    source, packages = shutil.copytree(EXAMPLES / "driver", tmp_path / "driver"), tmp_path / "site"
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", packages, source]
    subprocess.run(pip, check=True)
    daemon = Daemon(tmp_path, **tomllib.loads((source / "digitiser.toml").read_text()))
    try:
        daemon.start(PYTHONPATH=str(packages)).status_when(lambda status: status["seq"] >= 1)
        result = daemon.ask("latest")["result"]
    finally:
        daemon.kill()
    tone = result["tones"][0]
    assert (result["status"], result["unit"]) == ("ok", "V")
    assert (tone["frequency_hz"], tone["amplitude"]) == pytest.approx((1234.5, 1.0), rel=1e-3)


@pytest.fixture
def offer(tmp_path, monkeypatch):
    def install(package, entry):
        (folder := tmp_path / f"{package}-1.0.dist-info").mkdir()
        (folder / "METADATA").write_text(f"Name: {package}\nVersion: 1.0\n")
        (folder / "entry_points.txt").write_text(f"[sparsescope.drivers]\n{entry}\n")
        monkeypatch.syspath_prepend(tmp_path)

    return install


@pytest.mark.parametrize(
    ("place", "problem"),
    [
        ("no_such_module:Probe", "cannot load driver 'probe' .*No module named"),
        ("json:loads", "not a subclass of Driver"),
        ("sparsescope.drivers.base:Driver", "lacks __init__, arm, .* a settings_type"),
    ],
)
def test_a_broken_driver_is_named(offer, place, problem):
    offer("broken", f"Probe = {place}")
    with pytest.raises(SettingError, match=problem):
        driver_type("probe")
    with pytest.raises(SettingError, match=r"choose from sim, .*, probe"):
        driver_type("prove")


def test_a_name_belongs_to_one_driver(offer):
    offer("first", "sim = json:loads\nprobe = json:loads")
    offer("second", "probe = json:dumps")
    assert driver_type("sim") is Simulator
    with pytest.raises(SettingError, match="uninstall one"):
        driver_type("probe")
