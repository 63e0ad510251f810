"""Every figure of a result, from the algorithm through `measure` to a message and a reading."""

import cmath
import json
import math
from dataclasses import replace

import numpy as np
import pytest

from sparsescope.algo import (
    Channel,
    ChannelTone,
    Distortion,
    Harmonic,
    LockIn,
    Model,
    ProblemError,
    Product,
    Request,
    Result,
    Tone,
)
from sparsescope.daemon import Reading
from sparsescope.daemon.config import MeasureSettings
from sparsescope.daemon.figures import figures_of
from sparsescope.daemon.measure import measure, pose
from sparsescope.daemon.message_shape import fault_in
from sparsescope.daemon.messages import encode, result_message
from sparsescope.daemon.validation import validated
from sparsescope.drivers import InstrumentError, SettingError
from sparsescope.drivers.base import Capture, Notice
from tests.daemon.rig import SCHEMA, conforms
from tests.views import examples


def db(ratio):
    return 20 * math.log10(ratio)


def steady(frequency, amplitude, **more):
    return Tone(frequency, 1e-3, amplitude, 1e-5, 0.3, True, phase_sigma=0.01, **more)


RING = replace(
    steady(150.0, 0.5),
    **{"resolved": False, "kind": "decaying", "decay": 0.2, "decay_sigma": 0.002},
    **{"q": 30 * math.pi, "q_sigma": 0.94, "onset": 0.1, "onset_sigma": 1e-4},
    **{"initial_amplitude": 1.6, "initial_amplitude_sigma": 0.01},
)
THD = math.hypot(0.01, 0.005) / 2
RESULT = Result(
    status="ok",
    tones=(steady(100.0, 2.0), RING, steady(200.0, 0.01, harmonic=np.int64(2), harmonic_of=0)),
    model=Model(1.0, True, ()),
    offset=0.1,
    residual=0.01,
    samples=100,
    method="whole",
    floor=1e-4,
    at=(LockIn(300.0, 0.005, 1e-5, 1.0, 0.002),),
    distortion=Distortion(
        *(100.0, db(THD), 0.01, np.False_, 60.0, -db(math.hypot(THD, 1e-3)), db(4), 7.17),
        harmonics=(
            Harmonic(2, 200.0, 0.01, 1e-5, db(0.005)),
            Harmonic(3, 300.0, 0.005, 1e-5, db(0.0025)),
        ),
        sfdr_sigma_db=0.01,
        products=(Product("2f1-f2", 50.0, 0.002, 1e-5, -60.0),),
    ),
)
SECOND = Channel(
    "CH2",
    "",
    0.02,
    0.5,
    tuple(
        ChannelTone(t.frequency, t.amplitude / 2, 1e-5, 0.5, 1e-3, -0.4, 1e-3) for t in RESULT.tones
    ),
)


class Input(Capture):
    """A channel whose samples all have one value."""

    def __init__(self, level=0.0, **changes):
        super().__init__(duration=1.0, band=(0, 500), tick=1e-3, unit="V")
        vars(self).update(changes, level=level)

    def read(self, times):
        self.reads += 1
        return np.full(len(times), self.level)

    def arm(self, window):
        return self


@pytest.fixture
def published(monkeypatch):
    """The message for a capture, given what the algorithm finds after reading each channel."""

    def published(capture, result=RESULT):
        def recovery(problem, *_, channels=(), **__):
            for name in (None, *channels):
                values = yield Request(np.zeros(3), "fit", name)
                assert values[0] == capture.channels.get(name, capture).level
            return result

        monkeypatch.setattr("sparsescope.daemon.measure.recovery", recovery)
        message = json.loads(encode(result_message(measure(capture, MeasureSettings()), "bench")))
        assert conforms(message, "result") and fault_in(message) is None
        return message

    return published


@pytest.mark.parametrize(
    ("holder", "name"),
    [
        *((Tone, "tone"), (LockIn, "lock_in"), (Distortion, "distortion"), (Channel, "channel")),
        *((Harmonic, "harmonic"), (Product, "product"), (ChannelTone, "channel_tone")),
    ],
)
def test_the_schema_describes_each_figure(holder, name):
    described = SCHEMA["$defs"][name]
    assert set(described["properties"]) == {figure.key for figure in figures_of(holder)}
    assert set(described["required"]) == {f.key for f in figures_of(holder) if f.required}


def test_a_reading_has_every_figure_of_the_result(published):
    message = published(
        Input(channels={"CH2": Input(1.0, unit="A")}), replace(RESULT, channels=(SECOND,))
    )
    assert {"decay_sigma_s", "drift_sigma_hz_per_s", "initial_amplitude"} < set(message["tones"][0])
    reading = Reading.from_message(message)
    assert (reading.tones, reading.at, reading.floor) == (RESULT.tones, RESULT.at, RESULT.floor)
    assert reading.distortion == RESULT.distortion
    assert reading.channels == (replace(SECOND, unit="A"),)
    assert message["reads"] == 2


def test_a_result_of_the_first_release_still_reads():
    old = examples.result(examples.tone(50.0), examples.tone(9.0, resolved=False), warnings=["a"])
    assert conforms(old, "result") and fault_in(old) is None
    reading = Reading.from_message(old)
    assert [tone.kind for tone in reading.tones] == ["steady", "cluster"]
    assert (reading.floor, reading.distortion, reading.warning_codes) == (None, None, ("unknown",))


def test_the_centre_moves_frequencies_and_q_but_no_width_or_sigma(published):
    found = replace(
        RESULT, tones=(replace(RING, width=2.0), *RESULT.tones[::2]), channels=(SECOND,)
    )
    reading = Reading.from_message(published(Input(centre=1e6, channels={"CH2": Input()}), found))
    carrier, ring, harmonic = reading.tones
    assert (ring.frequency, ring.frequency_sigma, ring.width) == (1e6 + 150, 1e-3, 2.0)
    assert (ring.q, ring.q_sigma) == pytest.approx(np.pi * 1_000_150 * np.array([0.2, 0.002]))
    assert (carrier.q, harmonic.harmonic, harmonic.harmonic_of) == (None, None, None)
    distortion = reading.distortion
    lines = [*reading.at, *distortion.harmonics, *distortion.products]
    assert [line.frequency - 1e6 for line in lines] == [300, 200, 300, 50]
    assert distortion.fundamental == 1e6 + 100
    assert sorted(tone.frequency - 1e6 for tone in reading.channels[0].tones) == [100, 150, 200]


def test_the_centre_is_taken_off_what_is_asked():
    capture = Input(centre=1e6, real=False, band=(-500, 500))
    problem = pose(capture, MeasureSettings(at=[1e6 - 20], harmonics=5, fundamental=1e6 + 100))
    assert (problem.at, problem.fundamental) == ((-20,), 100)
    with pytest.raises(ProblemError, match="at is 20 Hz, beyond the band of 999500 to 1000500 Hz"):
        pose(capture, MeasureSettings(at=20))


def low_pass(frequencies):
    return 1 / (1 + 1j * frequencies / 100)


def test_each_channel_s_own_response_is_undone(published):
    second = Input(response=lambda frequencies: np.full(len(frequencies), cmath.rect(0.5, 0.1)))
    capture = Input(response=low_pass, channels={"CH2": second})
    reading = Reading.from_message(published(capture, replace(RESULT, channels=(SECOND,))))
    assert reading.floor == pytest.approx(1e-4 * 26**0.5)
    (at,) = reading.at
    assert cmath.rect(at.amplitude, at.phase) == pytest.approx(cmath.rect(0.005, 1) * (1 + 3j))
    assert reading.tones[1].initial_amplitude == pytest.approx(1.6 * abs(1 + 1.5j))
    tone = reading.channels[0].tones[0]
    assert (tone.amplitude, tone.gain) == pytest.approx((2.0, 2.0 / reading.tones[0].amplitude))
    assert tone.phase_shift == pytest.approx(-0.4 - 0.1 - np.pi / 4)


def test_distortion_is_that_of_the_restored_lines(published):
    distortion = Reading.from_message(published(Input(response=low_pass))).distortion
    carrier, second, third = 2 * 2**0.5, 0.01 * 5**0.5, 0.005 * 10**0.5
    thd = math.hypot(second, third) / carrier
    assert [h.dbc for h in distortion.harmonics] == pytest.approx(
        [db(second / carrier), db(third / carrier)]
    )
    assert distortion.thd_db == pytest.approx(db(thd), abs=1e-3)
    assert distortion.sinad_db == pytest.approx(-db(math.hypot(thd, 1e-3)), abs=1e-3)
    assert distortion.enob == pytest.approx((distortion.sinad_db - 1.76) / 6.02, abs=0.01)
    assert distortion.sfdr_db == pytest.approx(db(carrier / (0.5 * abs(1 + 1.5j))))


def test_a_late_sample_moves_an_onset_and_a_sweep(published):
    delay, start, drift = 1e-3, 100.0, 40.0
    # cos(2π(start · t + drift · t² / 2)), as a sampler sees it that takes t + delay for t
    sweep = replace(
        steady(start + drift * (0.5 + delay), 1.0, drift=drift),
        **{"kind": "sweeping", "resolved": False},
        phase=2 * np.pi * (start * delay + drift * delay**2 / 2),
    )
    late = Input(response=lambda frequencies: np.exp(2j * np.pi * frequencies * delay))
    swept, ring = Reading.from_message(published(late, replace(RESULT, tones=(sweep, RING)))).tones
    assert (swept.frequency, swept.phase) == pytest.approx((120.0, 0.0), abs=1e-9)
    assert ring.onset == pytest.approx(0.101)


def test_marks_and_channels_follow_tones_that_change_places(published):
    notch = Input(
        response=lambda f: np.where(abs(f - 150) < 1, 0.1, 1 + 0j), channels={"CH2": Input()}
    )
    reading = Reading.from_message(published(notch, replace(RESULT, channels=(SECOND,))))
    assert [tone.frequency for tone in reading.tones] == [150, 100, 200]
    assert [tone.frequency for tone in reading.channels[0].tones] == [150, 100, 200]
    assert reading.tones[2].harmonic_of == 1


def test_the_dynamic_range_asked_for_holds_once_the_response_is_undone():
    settings = MeasureSettings(dynamic_range=60)
    assert pose(Input(), settings).dynamic_range == 60
    assert pose(Input(response=low_pass), settings).dynamic_range == pytest.approx(74.15)


def test_each_warning_has_its_code_and_names_its_channel(published):
    old = Notice("old_record", "the record is old")
    second = Input(warnings=[old, Notice("clipped", "9 of 90 samples were clipped")])
    found = replace(
        RESULT, warnings=("lost: 9", "jitter"), warning_codes=("lost_samples", "jitter")
    )
    message = published(Input(warnings=[old, "plain"], channels={"CH2": second}), found)
    assert dict(zip(message["warning_codes"], message["warnings"], strict=True)) == {
        "old_record": "the record is old",
        "instrument": "plain",
        "clipped": "CH2: 9 of 90 samples were clipped",
        "jitter": "jitter",
    }


def test_a_further_channel_that_changed_gives_no_result(published):
    def finish():
        raise InstrumentError("the record changed")

    with pytest.raises(InstrumentError, match="changed"):
        published(Input(channels={"CH2": Input(finish=finish)}))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"dynamic_range": -3}, "dynamic_range must be a positive number of decibels"),
        ({"precision": 0}, "precision must be a positive number of hertz"),
        ({"harmonics": 1}, "harmonics must be a whole number from 2 to 100"),
        ({"harmonics": True}, "should be a number, not true"),
        ({"fundamental": 50}, "set harmonics too"),
        ({"at": ["mains"]}, r"at\[0\]: should be a valid number"),
        ({"at": 600, "band": [0, 500]}, "at is 600 Hz, beyond the band"),
    ],
)
def test_an_order_that_makes_no_sense_is_refused(table, cause):
    with pytest.raises(SettingError, match=cause):
        validated(MeasureSettings, table)
