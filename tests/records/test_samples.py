"""Files in the layouts of real instruments and programs, against their known values."""

import json
from pathlib import Path

import pytest

from sparsescope.drivers import SettingError
from sparsescope.drivers.records import open_record
from tests.records.tables import nearest
from tests.tools import require

SAMPLES = Path(__file__).with_name("samples")
EXPECTED = json.loads((SAMPLES / "expected.json").read_text())
MODULES = {"comtrade": "comtrade", "spice": "spicelib"}


def sample(name):
    require(module=next((MODULES[start] for start in MODULES if name.startswith(start)), None))
    return SAMPLES / name


@pytest.mark.parametrize("name", [name for name in EXPECTED if EXPECTED[name]["tone"]])
def test_rate_length_and_labels(name):
    record, entry = open_record(sample(name)), EXPECTED[name]
    assert (len(record), record.channel) == (entry["samples"], entry["channel"])
    assert record.unit == entry["unit"]
    assert list(record.warnings) == entry.get("warnings", list(record.warnings))
    if entry["sample_rate_hz"] is None:
        assert not record.has_clock
    else:
        within = 1e-7 if record.times is None else 1e-4
        assert record.rate == pytest.approx(entry["sample_rate_hz"], rel=within)


@pytest.mark.parametrize("rate", [None, 1000])
def test_a_frequency_response_is_refused_even_with_a_rate(rate):
    with pytest.raises(SettingError, match="frequency response"):
        open_record(SAMPLES / "ltspice_bode_not_a_waveform.txt", rate=rate)


@pytest.mark.parametrize("name", [name for name in EXPECTED if EXPECTED[name]["tone"]])
def test_the_known_tones_are_found(name, analyze):
    result, entry = analyze(sample(name)), EXPECTED[name]
    first, wanted = result["tones"][0], entry["tone"]
    assert (result["status"], first["kind"]) == ("ok", "steady")
    assert first["frequency_hz"] == pytest.approx(wanted["frequency_hz"], rel=1e-3)
    assert first["amplitude"] == pytest.approx(wanted["amplitude"], rel=0.01)


def test_the_weak_harmonics_of_two_cycles_are_found(analyze):
    result = analyze(SAMPLES / "two_cycle_mains.csv")
    for other in EXPECTED["two_cycle_mains.csv"]["other_tones"]:
        found = nearest(result, other["frequency_hz"])
        assert found["frequency_hz"] == pytest.approx(other["frequency_hz"], rel=0.01)
        assert found["amplitude"] == pytest.approx(other["amplitude"], rel=0.2)
