"""Run a quick subset of the tests in an environment of its own, under build/.

`lowest` has each direct dependency at the lowest version that pyproject.toml allows, on this
Python. `newest` has the latest of each, on the newest Python that this machine has.
"""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
EXTRAS = ("files", "plot", "vicp", "web")
TOOLS = ("hypothesis", "jsonschema", "psutil", "pytest>=9", "pytest-timeout", "pytest-xdist")
# Between them these use every dependency, on each kind of link.
QUICK = (
    "tests/test_package.py",
    "tests/daemon/test_config.py",
    "tests/daemon/test_security.py",
    "tests/drivers/test_guides.py::test_the_examples_run[serial-adc]",
    "tests/records/test_library_formats.py",
    "tests/records/test_makers.py",
    "tests/scope/test_links.py",
    "tests/scope/test_real_habits.py::test_vicp",
    "tests/scope/test_verify.py::test_a_recorded_measurement_plays_back_to_the_same_result",
    "tests/stream/test_sources.py::test_a_tone",
    "tests/views/test_demo.py::test_its_picture",
    "tests/views/test_table.py",
    "tests/web/test_server.py::test_health_and_metrics_follow_an_alarm_and_the_daemon_s_end",
)


def lowest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [line for extra in EXTRAS for line in project["optional-dependencies"][extra]]
    return [line.replace(">=", "==") for line in project["dependencies"] + extras]


def newest_python() -> str:
    """Of those on the PATH and those that pyenv has."""
    folders = [Path(folder) for folder in os.get_exec_path()]
    pyenv = output("pyenv", "root") or os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv"
    folders += Path(pyenv).glob("versions/*/bin")
    found = {sys.version_info[:3]: sys.executable}
    # A shim may stand for nothing, and no wheels are to be had for a trial release or for PyPy.
    probe = (
        "import ensurepip, sys; v = sys.version_info; "
        "assert (v.releaselevel, sys.implementation.name) == ('final', 'cpython'); print(*v[:3])"
    )
    for python in (path for folder in folders for path in folder.glob("python3.*")):
        minor = re.fullmatch(r"python3\.(\d+)", python.name)
        if minor and int(minor[1]) > sys.version_info.minor:
            found[tuple(map(int, output(python, "-c", probe).split()))] = str(python)
    return found[max(found)]


def output(*command: str | Path) -> str:
    """Nothing if it cannot run."""
    if not shutil.which(command[0]):
        return ""
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def main(which: str) -> None:
    python, pins = (
        (sys.executable, lowest_versions()) if which == "lowest" else (newest_python(), [])
    )
    print(f"{which}: {output(python, '--version')}", *pins, flush=True)
    home = ROOT / "build" / which
    for command in (
        [python, "-m", "venv", "--clear", home],
        [home / "bin/pip", "install", "-q", "-e", f".[{','.join(EXTRAS)}]", *pins, *TOOLS],
        [home / "bin/pytest", "-q", "-n", "2", *QUICK],
    ):
        if status := subprocess.run(command, cwd=ROOT).returncode:
            sys.exit(status)


if __name__ == "__main__":
    if sys.argv[1:] not in (["lowest"], ["newest"]):
        sys.exit(f"usage: {sys.argv[0]} lowest|newest\n\n{__doc__}")
    main(sys.argv[1])
