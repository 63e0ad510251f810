import io
import math
import re
import sys

import pytest

from sparsescope.daemon.views.table import print_result
from tests.views.examples import RING, distortion, full_result, result, tone

HOSTILE = "[bold]x[/bold] \x1b[2J\x1b]0;title\x07\r\n\u202e\x9b"


@pytest.fixture
def table(capsys):
    def table(message, **options):
        print_result(message, **options)
        return capsys.readouterr().out

    return table


def cells(text):
    return [" | ".join(re.split(r"\s{2,}", line.strip())) for line in text.splitlines()]


def test_a_result_of_the_first_release_has_what_a_report_needs(table):
    message = result(tone(1e6), tone(50.2, 0.002, resolved=False))
    text = table(message, record_samples=1_000_000)
    assert cells(text)[3:5] == [
        "1 | 1.000000000 MHz | ± 30 mHz | 1.0000 V | ± 1.0 mV | 0.0 | 17.2°",
        "2 | 50.200 Hz | ± 30 mHz | 2.0 mV | ± 1.0 mV | -54.0 | - | cluster",
    ]
    assert "Floor" not in text
    assert "6,360 of 1,000,000 (0.636%)" in text
    assert "Advice" not in text


def test_the_facts_below_the_table(table):
    text = table(result(tone(1e6), offset=-5.895688, sample_rate_hz=1e5, start_s=0.25))
    assert "Offset    -5.896 V" in text
    assert "Window    10 ms from 250 ms at 100 kSa/s" in text
    assert "Samples   6,360 (with repeats) of 1,000, method pairs, in 40 ms" in text


def test_piped_output_is_plain_and_never_folded(table, monkeypatch):
    wide = table(result(tone(1e6)))
    monkeypatch.setenv("COLUMNS", "20")
    monkeypatch.setenv("FORCE_COLOR", "1")
    assert table(result(tone(1e6))) == wide
    assert not re.search(r"\x1b| $", wide, re.MULTILINE)


def test_undefined_numbers_are_shown_as_such(table):
    unknown = tone(1e3, 0.0, frequency_sigma_hz=None, amplitude_sigma=None, phase_rad=None)
    text = table(result(unknown, residual=None, offset=None))
    assert re.search(r"^1 +1 kHz +0 V +- +-$", text, re.MULTILINE)


@pytest.mark.parametrize("encoding", ["ascii", "latin-1", "cp437", "utf-8"])
@pytest.mark.parametrize("is_terminal", [False, True])
def test_quoted_text_stays_text_in_any_encoding(monkeypatch, encoding, is_terminal):
    class Screen(io.BytesIO):
        def isatty(self):
            return is_terminal

    screen = Screen()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(screen, encoding))
    message = result(tone(1e6, 2e-6), instrument=HOSTILE, unit=HOSTILE, warnings=["示波器 \udcff"])
    print_result(message)
    text = re.sub(r"\x1b\[[\d;]*m", "", screen.getvalue().decode(encoding))  # our own styles
    assert text.count(r"[bold]x[/bold] \x1b[2J\x1b]0;title\x07\r\n\u202e\x9b") == 4
    assert text.replace("\n", "").isprintable()
    assert ("+/- 30 mHz" if encoding == "ascii" else "± 30 mHz") in text


def test_each_kind_of_line_in_an_engineer_s_words(table):
    text = table(full_result())
    assert [row.split(" | ", 6)[-1] for row in cells(text)[3:9]] == [
        "17.189° | ± 0.057°",
        "17.19° | ± 0.57° | decays in 1.2 ms, Q 3,400, from 1.60 V at 5.000 ms",
        "- | sweeps down at 2.50 kHz/s",
        "- | wanders by 310 Hz rms",
        "- | cluster",
        "17° | ± 11° | harmonic 2 of #1",
    ]
    assert "Floor     200 µV (-80.0 dB)" in text


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (
            RING | {"decay_s": -1.2e-3, "q": -3400.0, "onset_s": 0.0},
            "grows by e in 1.2 ms, from 1.60 V",
        ),
        (RING | {"kind": "steady", "resolved": True}, "decays in 1.2 ms, Q 3,400"),
        (
            tone(50.0, kind="steady", drift_hz_per_s=1.004, drift_sigma_hz_per_s=0.02),
            "drifts up at 1.00 Hz/s",
        ),
        (tone(50.0, kind="cluster", resolved=False, width_hz=2.04), "cluster, 2.0 Hz rms wide"),
        (tone(50.0, kind="of a later release", resolved=False), "of a later release"),
    ],
)
def test_rarer_lines(table, line, words):
    assert cells(table(result(line)))[3].endswith(f" | {words}")


def test_what_was_asked_for_beyond_the_tones(table):
    assert set(cells(table(full_result()))) >= {
        "1.0003 kHz | 150.0 mV | ± 1.5 mV | -57.30° | ± 0.57°",
        "7 kHz | 2.0 mV | ± 1.5 mV | 115° | ± 43° | in the noise",
        "Distortion of 1 kHz (3 harmonics counted: 2 to 4)",
        "THD | -45.051 dB | ± 0.020 dB | 0.559%",
        "Harmonic 2 | 2 kHz | 10.000 mV | ± 20 µV | -46.0",
        "Harmonic 4 | 3.7 kHz | 30 µV | ± 20 µV | -96.5 | aliased, in the noise",
        "Product 2f1-f2 | 500 Hz | 2.000 mV | ± 20 µV | -60.0",
        "1 | 1 kHz | 860.0 mA | ± 1.0 mA | 0.43000 A/V | ± 0.00050 A/V | -7.33"
        " | -25.554° | ± 0.057°",
    }


def test_a_second_channel_s_samples_and_offset(table):
    message = full_result()
    message["channels"][0]["offset"] = 0.0512634
    text = table(message, record_samples=3180)
    assert "6,360 of 6,360 (100%) in 2 channels" in text
    assert "(residual 2%, offset 51 mA)" in text


def test_a_bound_is_printed_as_one(table):
    bounds = distortion(thd_db=-88.2, thd_is_bound=True, sfdr_db=91.0, sfdr_sigma_db=None)
    rows = "\n".join(cells(table(result(tone(1e3), distortion=bounds))))
    assert "THD | under -88.2 dB | an upper bound (0.00389%)" in rows
    assert "SFDR | over 91.0 dB | no spur" in rows


def warned(code, **changes):
    warning = {"status": "partial", "warnings": ["any words"], "warning_codes": [code]}
    return result(tone(1e3), **warning | changes)


def wave(level, orders, **changes):
    harmonics = (tone(50.0 * n, level(n), harmonic=n, harmonic_of=0) for n in orders)
    return result(tone(50.0), *harmonics, **changes)


@pytest.mark.parametrize(
    ("message", "name"),
    [
        (wave(lambda n: 0.97**n / n, range(3, 30, 2)), "a square wave at 50.00 Hz (odd harmonics"),
        (wave(lambda n: n**-2.0, range(3, 12, 2)), "a triangle wave"),
        (wave(lambda n: 1 / n, range(2, 12)), "a sawtooth"),
        (wave(lambda n: 1 / n, [3]), None),
        (wave(lambda n: 0.02, [3, 5, 7]), None),  # the mains
        (wave(lambda n: abs(math.sin(0.3 * math.pi * n)) / n / 0.81, range(2, 9)), None),  # pulses
    ],
)
def test_a_familiar_wave_is_named(table, message, name):
    text = table(message)
    assert f"Advice    This looks like {name}" in text if name else "Advice" not in text


@pytest.mark.parametrize(
    ("message", "tone_limit", "expected"),
    [
        (result(tone(1e3), status="partial", residual=0.4), 1, "raise --tones"),
        (result(tone(1e3), status="partial", residual=0.4), 8, "raise --max-samples"),
        (result(tone(1e3), status="partial", residual=0.97), 1, "not tonal"),
        (result(tone(1e3, resolved=False), residual=0.4), 8, "shorten the window (--duration)"),
        (result(tone(1e3), residual=0.4), 8, "widen --band"),
        (wave(lambda n: 1 / n, [3, 5], status="partial"), 3, "1/n): raise --tones"),
        (warned("mostly_lost"), 8, "Too much is clipped or lost"),
        (warned("not_repeating"), 8, "trigger on the signal"),
        (warned("order_not_met"), 8, "lengthen the window (--duration), or raise --max-samples."),
        (warned("order_not_met", method="whole"), 8, "lengthen the window (--duration)."),
        (warned("slow_signal", status="no_tones", tones=[]), 8, "repeats, lengthen the window"),
        (warned("not_in_model", status="ok", residual=1.0), 8, "moves too much to model"),
        (result(residual=1.0), 8, "not tonal"),
        (result(residual=0.0), 8, "constant"),
    ],
)
def test_a_poor_result_gets_one_line_of_advice(table, message, tone_limit, expected):
    text = table(message, tone_limit=tone_limit, flags=True)
    assert text.count("Advice") == 1
    assert expected in text.splitlines()[-1]


def test_advice_names_keys_where_there_are_no_flags(table):
    assert "raise measure.tones" in table(result(tone(1e3), status="partial"))
