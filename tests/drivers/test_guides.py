"""The examples on the instruments' pages, on ports and paths of the test's own."""

import re
import shlex
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from sparsescope.daemon.cli import main
from sparsescope.drivers.emulators.scopes import SCOPES
from tests.daemon.rig import running

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize(
    "page",
    [
        "scopes",
        "emulators",
        "dmm",
        "serial-adc",
        pytest.param("stream", marks=pytest.mark.needs("sox")),
    ],
)
def test_the_examples_run(page, sparsescope, tmp_path, monkeypatch, free_port, capsys):
    text = (DOCS / f"{page}.md").read_text("utf-8").replace("/tmp/", f"{tmp_path}/")
    text = re.sub(r"(?<=--port )\d+|(?<=::)\d+(?=::SOCKET)", str(free_port()), text)
    monkeypatch.chdir(tmp_path)
    for name, table in re.findall(r"```toml\n# (\S+)\n(.*?)```", text, re.DOTALL):
        Path(name).write_text(table)
    script = "".join(re.findall(r"```sh\n(?!# needs)(.*?)```", text, re.DOTALL))
    with ExitStack() as background:
        for line in script.replace("\\\n", "").splitlines():
            _, *words = shlex.split(line)
            if words[-1] == "&":
                emulator = running(sparsescope, *words[:-1], stdout=subprocess.PIPE, text=True)
                assert "is ready" in background.enter_context(emulator).stdout.readline()
            else:
                assert main(words) == 0
                assert words[0] != "once" or re.search(r"Status +ok", capsys.readouterr().out)
    assert script


def test_every_family_is_listed_with_its_evidence():
    row = r"^\| `([\w-]+)` \|[^|]+\|[^|]+\| (?:guide|maker|drivers|replies)"
    assert set(re.findall(row, (DOCS / "scopes.md").read_text("utf-8"), re.MULTILINE)) == {*SCOPES}
