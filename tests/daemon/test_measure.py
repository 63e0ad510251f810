import json
from dataclasses import replace

import numpy as np
import pytest

from sparsescope.algo import ProblemError, ReplyError
from sparsescope.daemon import Reading, model_of
from sparsescope.daemon.config import MeasureSettings
from sparsescope.daemon.measure import measure
from sparsescope.daemon.messages import encode, result_message
from sparsescope.drivers import InstrumentError
from sparsescope.drivers.base import Notice
from sparsescope.drivers.sim import SimSettings, Simulator
from tests.daemon.rig import conforms

SETTINGS = MeasureSettings(duration=1.0, tones=4, seed=1)
TIMES = np.linspace(0, 1, 500, endpoint=False)
TONES = [{"frequency": 100.3, "phase": 0.3}, {"frequency": 300.7, "amplitude": 0.8}]


def instrument(real=True, tones=TONES, offset=0.0, noise=1e-3, full_scale=None, **changes):
    """A simulator whose captures have these attributes changed."""
    settings = SimSettings(
        tones=tones, offset=offset, noise=noise, tick=1e-3, real=real, full_scale=full_scale, seed=1
    )

    class Changed(Simulator):
        def arm(self, window):
            capture = super().arm(replace(window, band=None))
            vars(capture).update(changes)
            return capture

    return Changed(settings)


def message_from(driver, settings=SETTINGS):
    message = json.loads(encode(result_message(measure(driver, settings), "bench")))
    assert conforms(message, "result")
    return message


def test_the_published_model_is_the_waveform_by_the_documented_formula():
    message = message_from(instrument(offset=0.5))
    truth = 0.5 + np.cos(2 * np.pi * 100.3 * TIMES + 0.3) + 0.8 * np.cos(2 * np.pi * 300.7 * TIMES)
    by_formula = sum(
        np.exp(2j * np.pi * cluster["frequency_hz"] * TIMES)
        * np.polynomial.Legendre([complex(*term) for term in cluster["legendre"]])(2 * TIMES - 1)
        for cluster in message["model"]["clusters"]
    )
    assert by_formula.real == pytest.approx(truth, abs=1e-3)
    assert model_of(message)(TIMES) == pytest.approx(truth, abs=1e-3)
    assert message["offset"] == pytest.approx(0.5, abs=1e-3)


def test_tones_and_band_include_the_centre_and_the_model_does_not():
    band = (1e9 + 200, 1e9 + 400)
    driver = instrument(real=False, tones=TONES[1:], centre=1e9)
    message = message_from(driver, SETTINGS.model_copy(update={"band": band}))
    assert message["tones"][0]["frequency_hz"] - 1e9 == pytest.approx(300.7, abs=1e-3)
    assert message["model"]["clusters"][0]["frequency_hz"] == pytest.approx(300.7, abs=1e-3)
    assert message["band_hz"] == list(band)


def test_the_instrument_s_response_is_undone():
    driver = instrument(response=lambda frequencies: np.where(frequencies > 200, 0.4j, 1 + 0j))
    result = measure(driver, SETTINGS).result
    first = result.tones[0]
    assert (first.frequency, first.amplitude) == pytest.approx((300.7, 2.0), abs=2e-3)
    assert first.phase == pytest.approx(-np.pi / 2, abs=2e-3)
    truth = np.cos(2 * np.pi * 100.3 * TIMES + 0.3) + 2 * np.sin(2 * np.pi * 300.7 * TIMES)
    assert result.model(TIMES) == pytest.approx(truth, abs=2e-3)


def test_the_result_to_track_from_is_on_the_scale_of_the_samples():
    halved = instrument(response=lambda frequencies: np.full(len(frequencies), 0.5 + 0j))
    measurement = measure(halved, SETTINGS)
    assert measurement.result.tones[0].amplitude == pytest.approx(2.0, abs=2e-3)
    assert measurement.as_sampled.tones[0].amplitude == pytest.approx(1.0, abs=1e-3)
    assert measurement.as_sampled.noise == pytest.approx(1e-3, rel=0.2)


@pytest.mark.parametrize(
    "of_driver",
    [
        [],
        [Notice("clipped", "9 were clipped: turn it down")],
        ["9 of 1000 samples were clipped: turn it down"],
    ],
)
def test_lost_samples_are_told_of_once(of_driver):
    driver = instrument(full_scale=1.7, warnings=of_driver)
    (warning,) = [w for w in measure(driver, SETTINGS).result.warnings if "clipped" in w]
    assert ("turn it down" in warning) == bool(of_driver)


@pytest.mark.parametrize("offset", [0.0, 2.5])
def test_a_constant_has_no_tones_and_is_strict_json(offset):
    message = message_from(instrument(tones=[], offset=offset, noise=0.0))
    assert (message["status"], message["tones"]) == ("no_tones", [])
    assert Reading.from_message(message).model(TIMES) == pytest.approx(offset)


def test_an_instrument_s_text_stays_text():
    message = message_from(instrument(unit="V\x1b[2J", warnings=["a\nb\udc80"]))
    assert (message["unit"], message["warnings"][0]) == (r"V\x1b[2J", r"a\nb\udc80")


@pytest.mark.parametrize(
    ("read", "complaint"),
    [(lambda times: times[1:], "values"), (lambda times: times * np.nan, "NaN|lost")],
)
def test_a_bad_reply_is_refused(read, complaint):
    with pytest.raises(ReplyError, match=complaint):
        measure(instrument(read=read), SETTINGS)


def test_a_capture_that_changed_gives_no_result():
    def finish():
        raise InstrumentError("the record changed")

    with pytest.raises(InstrumentError, match="changed"):
        measure(instrument(finish=finish), SETTINGS)


def test_a_band_beyond_the_instrument_s_is_refused():
    with pytest.raises(ProblemError, match="allows 0 to 500 Hz at a tick"):
        measure(instrument(), SETTINGS.model_copy(update={"band": (0, 501)}))
