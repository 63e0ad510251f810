"""The product installed outside the checkout.

This environment's dependencies are lent to a new one, in which sparsescope itself can only be
the installed copy. pip fetches nothing but its build tools.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.tools import require
from tests.web.rig import site

CHECKOUT = Path(__file__).parents[1]
PARTS = ("toplevel", "algo", "drivers", "daemon", "systemd")


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A copy, so that building leaves nothing in the checkout."""
    copy = tmp_path / "source"
    for part in PARTS:
        shutil.copytree(CHECKOUT / part, copy / part, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(CHECKOUT / name, copy)
    return copy


def wheel(source):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", ".", cwd=source)
    return next(source.glob("*.whl"))


def git_url(source):
    require("git")
    author = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for step in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "source"]):
        run("git", *step, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
@pytest.mark.slow
def test_the_installed_copy_runs_the_demo_and_ships_its_files(package, source, tmp_path):
    home = tmp_path / "venv"
    venv.create(home, symlinks=True)
    python, command = home / "bin/python", home / "bin/sparsescope"
    packages = next(home.glob("lib/python*/site-packages"))
    pip = sys.executable, "-m", "pip", "--python", python
    run(*pip, "install", "--no-deps", package(source), cwd=tmp_path)
    shutil.rmtree(source)
    # A folder named in a .pth file is searched, but its own .pth files (the editable hook) are not.
    (packages / "lent.pth").write_text(sysconfig.get_path("purelib"))

    where = "import sparsescope.daemon as d; print(d.__file__)"
    assert Path(run(python, "-c", where, cwd=tmp_path).strip()).is_relative_to(packages)
    assert "Nyquist" in run(python, "-m", "sparsescope", "demo", cwd=tmp_path)
    assert (packages / "sparsescope/daemon/messages.schema.json").exists()
    with site(
        f"ipc://@sparsescope-{os.getpid()}", command=(command, "web"), cwd=tmp_path
    ) as served:
        linked = re.findall(r'(?:src|href)="([\w.]+)"', served.ask("/")[1])
        assert [served.ask(f"/{name}")[0] for name in (*linked, "charts.js")] == [200] * 4
    run(command, "install", "--root", "root", cwd=tmp_path)
    unit = (tmp_path / "root/etc/systemd/system/sparsescope@.service").read_text()
    assert f"ExecStart={command.resolve()} serve" in unit
    assert "usbtmc" in (tmp_path / "root/etc/udev/rules.d/60-sparsescope.rules").read_text()
