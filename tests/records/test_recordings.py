"""Third-party recordings against the figures in their manifest."""

import json
import subprocess

import numpy as np
import pytest

from sparsescope.drivers.records import open_record
from tests.records.tables import codes, values

NMR_FULL_SCALE = 2.0**31  # the manifest leaves that record in counts


@pytest.fixture(scope="module")
def manifest(recordings):
    entries = json.loads((recordings / "manifest.json").read_text())
    for entry in entries:
        entry["rate"] = entry["sample_rate_hz"] if entry["format"] == "npy" else None
        if entry["format"] == "text-columns":  # the tide table has no titles
            entry |= {"channel": "4", "channels": list("012345"), "unit": ""}
    return entries


def test_every_file_opens_as_the_manifest_says(recordings, manifest, subtests):
    for entry in manifest:
        with subtests.test(entry["file"], channel=entry["channel"]):
            path = recordings / entry["file"]
            record = open_record(path, channel=entry["channel"], rate=entry["rate"])
            samples, unit = values(record), entry["unit"]
            if entry["file"].startswith("nmr"):
                samples, unit = samples * NMR_FULL_SCALE, "full scale"
            first, mean = (complex(*np.atleast_1d(entry[key])) for key in ("first_value", "mean"))

            assert record.rate == pytest.approx(entry["sample_rate_hz"], rel=1e-8)
            assert (len(record), record.real) == (entry["samples"], not entry["complex"])
            assert (list(record.channels), record.unit) == (entry["channels"], unit)
            assert samples[0] == pytest.approx(first, rel=1e-6)
            if entry["format"] != "text-columns":  # whose mean leaves out flagged rows
                assert samples.mean() == pytest.approx(mean, rel=1e-6)


@pytest.mark.slow
def test_analyze_finds_each_strongest_isolated_tone(recordings, manifest, sparsescope, subtests):
    for entry in manifest:
        strongest, bin_width = entry["tones"][0], entry["sample_rate_hz"] / entry["samples"]
        cycles = abs(strongest["frequency_hz"]) / bin_width
        if not (entry["sparse"] and entry["strongest_tone_isolated"] and cycles > 4):
            continue
        with subtests.test(entry["file"], channel=entry["channel"]):
            options = ["--channel", entry["channel"], "--seed", "1", "--json"]
            command = [sparsescope, "analyze", recordings / entry["file"], *options]
            result = json.loads(subprocess.check_output(command))
            found = result["tones"][0]
            frequency = found["frequency_hz"] - result["centre_hz"]
            assert frequency == pytest.approx(strongest["frequency_hz"], abs=bin_width / 2)
            assert found["amplitude"] == pytest.approx(strongest["amplitude"], rel=0.05)


@pytest.fixture(scope="module")
def awkward(recordings):
    """Entries for files whose formats or layouts are less usual."""
    folder = recordings.parent / "files" / "real"
    if not folder.is_dir():
        pytest.skip("the third-party files are not beside the checkout")
    entries = json.loads((folder / "manifest.json").read_text())
    return {entry["file"]: entry | {"path": folder / entry["file"]} for entry in entries}


def test_every_awkward_file_opens_as_its_manifest_says(awkward, subtests):
    for name, entry in awkward.items():
        with subtests.test(name):
            record = open_record(entry["path"])
            if entry["samples"] is None:  # the Siglent file, which has no reference values
                entry = entry | {"samples": 2_800_000, "sample_rate_hz": 1e9}
            else:
                assert (record.channel, record.unit) == (entry["channel"], entry["unit"])
                first = entry["first_value"]
                if "peak_detect" in codes(record):  # the manifest gives the first row, a minimum
                    first = np.loadtxt(entry["path"], delimiter=",", skiprows=1)[:2, 1].mean()
                assert record.take([0])[0] == pytest.approx(first, rel=1e-6)
            assert len(record) == entry["samples"]
            assert record.rate == pytest.approx(entry["sample_rate_hz"], rel=1e-8)


@pytest.mark.parametrize("name", ["rs_freq_response.csv", "keysight_dsox1102g_dual.bin"])
def test_two_channels_agree_with_a_fit_of_each(awkward, analyze, name):
    path = awkward[name]["path"]
    names = open_record(path).channels
    result = analyze(path, "--channels", *names)
    frequency, phasors = result["tones"][0]["frequency_hz"], []
    for record in (open_record(path, channel=name) for name in names):
        turns = np.exp(2j * np.pi * frequency * np.arange(len(record)) / record.rate)
        design = np.column_stack([turns.real, -turns.imag, np.ones(len(record))])
        phasors.append(complex(*np.linalg.lstsq(design, values(record))[0][:2]))
    tone, ratio = result["channels"][0]["tones"][0], phasors[1] / phasors[0]
    assert frequency == pytest.approx(awkward[name]["tones"][0]["frequency_hz"], rel=1e-3)
    found = tone["gain"] * np.exp(1j * tone["phase_shift_rad"])
    assert abs(found - ratio) < max(0.01 * abs(ratio), 3 * tone["gain_sigma"])
