import importlib.metadata
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import sparsescope as package
from tests.tools import require


def output_of(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_module_is_the_command_and_knows_its_version():
    version = importlib.metadata.version("sparsescope")
    assert package.__version__ == version
    assert output_of(sys.executable, "-m", "sparsescope", "--version") == f"sparsescope {version}\n"


@pytest.mark.needs("bash")
@pytest.mark.parametrize(
    ("typed", "offered"),
    [("ana", "analyze"), ("analyze --dyn", "--dynamic-range"), ("once ben", "bench.toml")],
)
def test_bash_completes_commands_flags_and_files(sparsescope, tmp_path, typed, offered):
    (tmp_path / "bench.toml").touch()
    script = output_of(sparsescope, "--completion", "bash")
    function = re.search(r"^complete .*-F (\w+)", script, re.MULTILINE)[1]
    script += f"""
COMP_WORDS=(sparsescope {typed}); COMP_CWORD={len(typed.split())}
{function}; echo "${{COMPREPLY[@]}}"
"""
    assert output_of("bash", input=script, cwd=tmp_path).split() == [offered]


@pytest.mark.parametrize(("ci", "outcome"), [("true", pytest.fail), ("", pytest.skip)])
def test_a_missing_tool_fails_only_under_ci(monkeypatch, ci, outcome):
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception)) as raised:
        require("no-such-program", module="no_such_module")
    assert raised.type is outcome.Exception
    assert "no-such-program, no_such_module" in raised.value.msg


def test_the_declared_lowest_versions_can_open_every_kind_of_link():
    """Older ones lack VICP, and open no socket on Python 3.13. .ci/versions.py runs the rest."""
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    lowest = {
        name: tuple(map(int, version.split(".")))
        for name, _, version in (line.partition(">=") for line in project["dependencies"])
    }
    assert lowest["pyvisa"] >= (1, 15)
    assert lowest["pyvisa-py"] >= (0, 8)
