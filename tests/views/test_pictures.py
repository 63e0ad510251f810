"""An SVG quotes each piece of text that it draws, which shows what a picture holds."""

import json
import subprocess
import sys

import numpy as np
import pytest

from sparsescope.algo import Request
from sparsescope.daemon.message_shape import fault_in
from sparsescope.daemon.views.board import result_line
from sparsescope.daemon.views.pictures import draw_result
from sparsescope.daemon.views.samples import MOST_KEPT, SampleLog
from sparsescope.daemon.views.table import print_result
from tests.views.examples import at, full_result, result, tone

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def plot(call, tmp_path):
    def plot(messages, *flags):
        (tmp_path / "results.json").write_text("\n".join(map(json.dumps, messages)))
        status, _, errors = call("plot", "results.json", "-o", "out.svg", *flags)
        return errors if status else (tmp_path / "out.svg").read_text()

    return plot


def test_a_measurement_shows_its_samples(call, recording, tmp_path):
    assert call("analyze", *recording, "--method", "pairs", "--plot", "out.svg")[0] == 0
    drawn = (tmp_path / "out.svg").read_text()
    for text in ("1.23450 kHz", "Model against samples", "Residual", "locate", "check"):
        assert text in drawn


@pytest.mark.parametrize(
    "values",
    [np.zeros(100), np.where(np.arange(500) % 50, np.exp(-0.3j * np.arange(500)), np.nan)],
    ids=["silent", "complex with lost samples"],
)
def test_awkward_records_draw(call, tmp_path, values):
    np.save(tmp_path / "a.npy", values)
    assert call("analyze", "a.npy", "--rate", 1, "--plot", "out.PNG")[0] == 0
    assert (tmp_path / "out.PNG").read_bytes().startswith(b"\x89PNG")


def test_a_history_shows_frequency_and_amplitude_over_time(plot):
    drifting = [result(tone(1e6 + n), tone(3e6, 0.01), time=at(3600 * n)) for n in range(10)]
    drawn = plot([*drifting, result(time=at(36000), residual=None)])
    for text in ("11 results", "offset from 3 MHz", "Amplitude at 1 MHz", "(hours)", "not ok"):
        assert text in drawn


def test_a_result_shows_kinds_floor_distortion_and_channels(plot):
    drawn = plot([full_result()])
    for text in ("wandering", "floor", "Q 3,400", "×2", "asked for", "THD -45.1", "CH2 (A/V)"):
        assert text in drawn


@pytest.mark.slow
def test_a_history_follows_the_further_figures_from_when_they_began(plot):
    drawn = plot([result(tone(1e3), time=at(0)), full_result(time=at(1)), full_result(time=at(2))])
    for text in ("THD of 3 harmonics", "Gain of CH2", "measured at 1.0003 kHz", "Floor"):
        assert text in drawn


def undefined(part):
    """With null for every number that may be."""
    if isinstance(part, list):
        return [undefined(entry) for entry in part]
    if not isinstance(part, dict):
        return None if isinstance(part, float) else part
    kept = {"frequency_hz", "fundamental_hz", "start_s", "centre_hz", "model"}
    return {key: value if key in kept else undefined(value) for key, value in part.items()}


@pytest.mark.slow
def test_undefined_figures_spoil_no_view(plot, capsys):
    message = undefined(full_result())
    assert fault_in(message) is None
    print_result(message)
    assert "None" not in capsys.readouterr().out + result_line(message)
    assert "THD -" in plot([message])
    assert "2 results" in plot([message, message])


def test_millions_of_samples_leave_a_fair_few_to_draw(tmp_path):
    log, count, parts = SampleLog(most=MOST_KEPT), 2**22, 8
    for times in np.split(np.arange(count) * (0.01 / count), parts):
        log(Request(times, "fit"), 2 * times)
    log(Request(times, "check", "CH2"), -times)
    times, values, stages, _ = log.kept
    assert log.by_stage == {"fit": count, "check": count // parts}
    assert MOST_KEPT / 2.1 < len(times) < MOST_KEPT * 1.05
    own = stages == "fit"
    assert np.array_equal(values[own], 2 * times[own]) and np.isnan(values[~own]).all()
    assert np.histogram(times[own], parts)[0] == pytest.approx(own.sum() / parts, rel=0.1)

    unmodelled = result(tone(1e3), method="whole")
    unmodelled["model"]["clusters"] = []
    draw_result(tmp_path / "out.svg", unmodelled, log)
    assert (tmp_path / "out.svg").stat().st_size < 1e6


def test_a_history_without_tones_or_time(plot):
    assert "none stands out" in plot([result(), result()])


def test_quoted_text_is_not_mathematics(plot):
    drawn = plot([result(tone(1e3), instrument="$\\oops$ 示波器\x1b", unit="$\\x$")])
    assert "$\\oops$ 示波器\\x1b" in drawn


def test_one_instrument_at_a_time(plot):
    mixed = [result(tone(1e3), instrument="a"), result(tone(2e3), instrument="b")]
    assert "choose one with --instrument" in plot(mixed)
    assert "it has a, b" in plot(mixed, "--instrument", "c")
    assert "2.00000 kHz" in plot(mixed, "--instrument", "b")
    assert "nothing to draw" in plot(mixed, "--since", "2030-01-01")


def test_without_matplotlib_the_remedy_is_given():
    hidden = (
        "import sys; sys.modules['matplotlib'] = None; from sparsescope.daemon.cli import main;"
        "sys.exit(main(['demo', '--plot', 'a.png']))"
    )
    done = subprocess.run([sys.executable, "-c", hidden], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert "pip install 'sparsescope[plot]'" in done.stderr
