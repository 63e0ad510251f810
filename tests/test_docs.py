"""The manual's links and names, and the examples on the pages for newcomers and contributors."""

import os
import re
import shlex
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from dataclasses import fields
from importlib import import_module
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

from sparsescope.algo import Costs, Kind, Problem
from sparsescope.algo._report.warnings import SENTENCES
from sparsescope.daemon.cli import main
from tests.daemon.rig import DEADLINE, running
from tests.ports import unused_endpoints
from tests.web.rig import site

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXTS = {page.stem: page.read_text("utf-8") for page in PAGES}
RECIPES = {part.split("\n")[0]: part for part in TEXTS["recipes"].split("\n## ")[1:]}

# What each recipe's emulator was given: where the output states it, its value, and a tolerance.
TRUTHS = {
    "Check an oscillator": [
        (r"\n1 +(\S+) MHz", 10.000037, 5e-7),
        (r"\n2 .* µV +(-\S+)", -50.46, 1.5),
    ],
    "Test an amplifier or an ADC": [(r"THD +(\S+)", -45.05, 0.05), (r"SFDR +(\S+)", 46.02, 0.05)],
    "Take a point of a Bode plot": [
        (r"(\S+) +-4\S+°.*\n\nPeak", -3.01, 0.015),
        (r"(\S+)°.*°\n\nPeak", -45, 0.05),
        (r"\((\S+)%\) in 2 channels", 100, 0),
    ],
    "Measure a ring-down": [(r"Q ([\d,]+)", np.pi * 4915.2, 50)],
    "Watch the mains": [(r"#\d+ ok.*?; (\S+) Hz", 49.98, 0.005), (r"THD (\S+)", -26.02, 0.3)],
}


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def wording(line):
    """What stays the same from run to run: neither the digits nor the prefixes of units."""
    return " ".join(re.sub(r"-?\d[\d.,]*( [nµmkM]?(?=Hz|V|s\b))?", "#", line).split())


def assert_shown(text, printed):
    lines = [wording(line) for line in printed.splitlines()]
    for shown in "".join(blocks(text, "text")).splitlines():
        assert any(line.startswith(wording(shown)) for line in lines), f"{shown}\n\n{printed}"


@pytest.fixture
def follow(sparsescope, tmp_path, monkeypatch, free_port, capsys):
    """Do what a page says, with seeds and on ports of the test's own. Gives what was printed."""
    monkeypatch.chdir(tmp_path)
    publish, control = unused_endpoints()

    def save(table):
        table += "" if "[measure]" in table else "[measure]\n"
        table = table.replace("[measure]\n", "[measure]\nseed = 1\n")
        table += f'[zmq]\npublish = "{publish}"\ncontrol = "{control}"\n'
        Path(table.split()[1]).write_text(table)

    def run(background, program, command, *words):
        if (program, command) == ("pip", "install"):  # test_install.py does install it
            project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
            assert {*words[0].strip(".[]").split(",")} <= {*project["optional-dependencies"]}
            return
        assert program == "sparsescope"
        if command == "emulate":
            line = sparsescope, command, *words, "--seed", "1"
            emulator = background.enter_context(running(*line, stdout=subprocess.PIPE, text=True))
            assert "is ready" in emulator.stdout.readline()
        elif command == "serve":
            background.enter_context(running(sparsescope, command, *words))
        elif command == "web":
            assert background.enter_context(site(*words)).ask("/")[0] == 200
        else:
            where = [publish, "--timeout", str(DEADLINE)] if command == "watch" else []
            assert main([command, *words, *where]) == 0

    def follow(text):
        text = re.sub(r"(?<=--port )\d+|(?<=::)\d+(?=::SOCKET)", str(free_port()), text)
        text = text.replace("/tmp/", f"{tmp_path}/")
        for table in blocks(text, "toml"):
            save(table)
        with ExitStack() as background:
            for line in "".join(blocks(text, "sh")).replace("\\\n", "").splitlines():
                run(background, *shlex.split(line.removesuffix("&")))
        return capsys.readouterr().out

    return follow


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_links_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in TEXTS["README"]] == []


def test_the_readme(follow, capsys):
    times = np.arange(2000) / 1e4
    rows = np.c_[times, np.cos(2e3 * times)]
    np.savetxt("capture.csv", rows, delimiter=",", header="Time,CH1", comments="")
    assert "318.3" in follow(TEXTS["README"])
    assert Path("capture.png").stat().st_size
    assert main(["demo"]) == 0
    assert_shown(TEXTS["README"], capsys.readouterr().out)


def test_getting_started(follow):
    assert_shown(TEXTS["getting-started"], follow(TEXTS["getting-started"]))


@pytest.mark.parametrize("title", RECIPES)
def test_a_recipe_measures_what_its_emulator_was_given(title, follow):
    printed = follow(RECIPES[title])
    assert_shown(RECIPES[title], printed)
    assert not re.search("Warning|Advice|partial", printed), printed
    for pattern, truth, tolerance in TRUTHS[title]:
        figure = re.search(pattern, printed)[1].replace(",", "")
        assert float(figure) == pytest.approx(truth, abs=tolerance), printed


def test_the_library_examples_run():
    names = {}
    for example in blocks(TEXTS["library"], "python"):
        exec(example, names)
        assert names["result"].tones[0].frequency == pytest.approx(12.3456e6, abs=0.2)


def test_the_library_page_names_every_field_and_kind():
    names = [*(field.name for field in (*fields(Problem), *fields(Costs))), *get_args(Kind)]
    assert [name for name in names if not re.search(rf"[`(]{name}[`=]", TEXTS["library"])] == []


def test_every_warning_is_listed_once():
    listed = re.findall(r"^\| `(\w+)` \|", TEXTS["messages"].split("### Warnings")[1], re.MULTILINE)
    assert sorted(listed[: len(SENTENCES)]) == sorted(SENTENCES)


def test_the_steps_of_the_paper_are_where_the_page_says():
    steps = re.findall(r"\| `(\w+)\.(\w+)` \|", TEXTS["algorithm"])
    assert steps
    for module, name in steps:
        assert hasattr(import_module(f"sparsescope.algo._paper.{module}"), name)


def test_contributors_are_sent_to_real_files_and_targets():
    text = TEXTS["contributing"] + TEXTS["README"]
    paths = re.findall(r"`([\w.]+/[\w./]*)`", text)
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert {*re.findall(r"`make (\w+)`", text)} <= {*targets}


def test_the_seed_switch():
    (script,) = blocks(TEXTS["contributing"], "sh")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["sh", "-ec", script], cwd=ROOT, env=os.environ | {"PATH": path}, check=True)
    assert script.split("=")[0] in (ROOT / "tests/algo/signals.py").read_text("utf-8")
