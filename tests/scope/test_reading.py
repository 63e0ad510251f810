"""What is asked of the scope for the samples that are wanted."""

import numpy as np
import pytest

from sparsescope.daemon.config import MeasureSettings
from sparsescope.daemon.measure import measure
from sparsescope.drivers import InstrumentError
from sparsescope.drivers.base import Window
from sparsescope.drivers.emulators.options import Feed, Tone
from sparsescope.drivers.scope.plan import Tariff
from sparsescope.drivers.scope.reader import Reader
from tests.scope.rig import STRIDED, driver, emulator, read_truly, strides

DEEP = 24_000_000
RIGOL = "rigol-ds1000z"
SPREAD = ((12.3456e6, 1.0), (45.6789e6, 0.5), (161.8034e6, 0.25), (333.3333e6, 0.1))


@pytest.fixture
def real_costs(monkeypatch):
    """Plans are made for 25 ms and 1.6 MB/s, though the link takes no such time."""
    measured = Reader.tariff.fget

    def tariff(reader):
        limits = measured(reader)
        return Tariff(0.025, 1 / 1.6e6, limits.most, limits.span)

    monkeypatch.setattr(Reader, "tariff", property(tariff))
    monkeypatch.setattr(Reader, "timed", True)


def samples_sent(server):
    return sum(map(len, server.device.served))


def link_seconds(server):
    return 0.025 * len(server.device.served) + samples_sent(server) / 1.6e6


@pytest.mark.parametrize("model", ["rigol-ds1000z", "siglent-sds2000x", "tektronix-mso5"])
@pytest.mark.parametrize(
    "frequencies",
    [(12.3e6, 45.6e6, 161.8e6, 333.3e6), (61.3e3, 237.7e3, 512.9e3, 940.1e3)],
    ids=["spread", "low"],
)
def test_four_tones_in_24_m_points_take_a_hundredth_of_them(real_costs, model, frequencies):
    tones = tuple(zip(frequencies, (1.0, 0.5, 0.25, 0.1), strict=True))
    with emulator(model, points=DEEP, rate=1e9, tones=tones) as server:
        with driver(server, download="auto") as scope:
            measurement = measure(scope, MeasureSettings(tones=8, seed=1))
        assert samples_sent(server) < DEEP / 100 + 100_000
    result = measurement.result
    assert (result.status, result.method) == ("ok", "pairs" if model in STRIDED else "blocks")
    assert [tone.frequency for tone in result.tones] == pytest.approx(frequencies, abs=1.0)
    assert measurement.capture.reads < 70


@pytest.mark.parametrize("model", ["siglent-sds2000x", "tektronix-mso5"])
def test_the_combs_of_pairs_go_as_strided_reads(real_costs, model):
    located = []
    with emulator(model, points=DEEP) as server, driver(server, download="auto") as scope:
        measurement = measure(
            scope,
            MeasureSettings(tones=4, method="pairs", seed=1),
            observe=lambda request, _: request.stage == "locate" and located.append(request.times),
        )
    voted = np.rint(np.concatenate(located) / measurement.capture.tick)
    combs = np.concatenate([run for run in strides(server) if len(run) > 2])
    assert np.isin(voted, combs).mean() > 0.95
    assert samples_sent(server) < DEEP / 50
    found = [tone.frequency for tone in measurement.result.tones]
    assert measurement.result.status == "ok"
    assert found == pytest.approx([f for f, _ in server.device.source.tones], abs=10.0)


@pytest.mark.parametrize(("model", "requests"), [("siglent-sds2000x", 15), ("tektronix-mso5", 7)])
@pytest.mark.parametrize(
    "tones",
    [SPREAD, (Tone(45e6, 1.0, drift=8e5),), (Tone(45e6, 1.0, decay=3e-3),)],
    ids=["steady", "sweep", "ring-down"],
)
def test_with_a_stride_a_measurement_is_a_handful_of_requests(real_costs, model, requests, tones):
    """Two combs, three partners, and the first samples twice. A Siglent's comb is five reads."""
    with emulator(model, points=DEEP, rate=1e9, tones=tones) as server, driver(server) as scope:
        runs = [measure(scope, MeasureSettings(seed=seed)) for seed in range(4)][1:]
    assert all(len(run.result.tones) == len(tones) for run in runs)
    assert np.median([run.reads for run in runs]) <= requests


@pytest.mark.parametrize("model", ["siglent-sds2000x", "tektronix-mso5"])
def test_with_a_stride_a_record_of_1_5_m_points_is_read_sparsely(real_costs, model):
    shallow = emulator(model, points=1_500_000, rate=1e9, tones=SPREAD)
    with shallow as server, driver(server, download="auto") as scope:
        result = measure(scope, MeasureSettings(seed=1)).result
    assert (result.status, len(result.tones)) == ("ok", 4)
    assert link_seconds(server) < 1_500_000 / 1.6e6 / 2


def test_a_distortion_of_59_db_takes_under_a_hundredth_of_the_record(real_costs):
    tone = Tone(12.3456e6, 1.0, harmonics=(1e-3, 5e-4))
    with emulator(RIGOL, points=DEEP, rate=1e9, tones=(tone,)) as server, driver(server) as scope:
        distortion = measure(scope, MeasureSettings(harmonics=5, seed=1)).result.distortion
    assert not distortion.thd_is_bound
    assert distortion.thd_db == pytest.approx(20 * np.log10(np.hypot(*tone.harmonics)), abs=1.5)
    assert samples_sent(server) < DEEP / 100


@pytest.mark.parametrize("model", [RIGOL, "siglent-sds2000x", "tektronix-mso5"])
def test_a_second_channel_costs_less_than_the_first(real_costs, model):
    def measured(channels):
        signal = {"points": DEEP, "rate": 1e9, "tones": SPREAD, "channels": {2: Feed(0.5, 1e-9)}}
        with emulator(model, **signal) as server, driver(server, channels=channels) as scope:
            measure(scope, MeasureSettings(seed=0))
            server.heard.clear(), server.device.served.clear()
            result = measure(scope, MeasureSettings(seed=1)).result
            queries = sum("?" in str(line) for line in server.heard)
        return result, 0.025 * queries + samples_sent(server) / 1.6e6

    (_, one), (result, two) = measured([1]), measured([1, 2])
    assert [tone.gain for tone in result.channels[0].tones] == pytest.approx([0.5] * 4, rel=0.01)
    assert two <= 1.7 * one


def test_a_steady_signal_takes_fewer_requests_from_the_last_result(real_costs):
    settings = MeasureSettings(tones=8, seed=1)
    with emulator("rigol-ds1000z", points=DEEP) as server, driver(server) as scope:
        first = measure(scope, settings)
        later = measure(scope, settings, previous=first.result)
    assert later.capture.reads < first.capture.reads
    for before, after in zip(first.result.tones, later.result.tones, strict=True):
        assert after.frequency == pytest.approx(before.frequency, abs=1.0)


@pytest.mark.parametrize("model", [*STRIDED, "rigol-ds1000z"])
def test_no_sample_is_read_twice(real_costs, model):
    random = np.random.default_rng(1)
    with emulator(model, points=DEEP) as server, driver(server) as scope:
        capture = scope.arm(Window())
        server.device.served.clear()
        for start in random.integers(100_000, 200_000, 12):
            comb = start + random.choice([1, 3, 1000]) * np.arange(90)
            times = np.r_[comb, random.integers(100_000, 300_000, 5)] * capture.tick
            values, reads = capture.read(times), capture.reads
            assert np.array_equal(capture.read(times[::-1]), values[::-1])
            assert capture.reads == reads
    sent = np.concatenate(server.device.served)
    assert len(np.unique(sent)) == len(sent)


def test_a_record_below_the_break_even_is_downloaded_at_once(real_costs):
    with emulator(RIGOL, points=600_000) as server, driver(server, download="auto") as scope:
        capture = read_truly(scope, server)
    assert capture.costs.request == 0
    assert capture.reads == 4  # three of 250,000 or fewer, and the first samples again


def test_a_request_as_dear_as_the_download_gets_the_download(real_costs):
    with emulator(RIGOL, points=4_000_000) as server, driver(server, download="auto") as scope:
        capture = scope.arm(Window())
        assert capture.costs.request == 0.025
        capture.read(np.linspace(256, 3_999_999, 200).round() * capture.tick)
    assert capture.costs.request == 0
    assert samples_sent(server) < 4_001_000


def test_blocks_without_end_cost_at_most_two_downloads(real_costs):
    points = 4_000_000
    with emulator(RIGOL, points=points) as server, driver(server, download="auto") as scope:
        capture = scope.arm(Window())
        for start in np.random.default_rng(1).integers(0, points - 4000, 200):
            capture.read((start + np.arange(4000)) * capture.tick)
    tariff = Tariff(0.025, 1 / 1.6e6, 250_000, 0)
    assert 1.9 < tariff.cost(server.device.served) / tariff.cost([range(points)]) < 2.1


def test_the_costs_are_those_of_the_link():
    link = {"latency": 0.02, "throughput": 1e6}
    with emulator("lecroy", **link) as server, driver(server) as scope:
        costs = scope.arm(Window()).costs
    assert costs.stride
    assert 0.02 <= costs.request < 0.5
    assert 0 < costs.sample < 20e-6
    assert costs.request + 32768 * costs.sample > 0.02 + 65536 / 1e6 - 1e-3


def test_a_scope_that_is_slow_at_strided_reads_shows_it_in_its_costs():
    def costs(*quirks):
        slow = emulator("tektronix-mso5", *quirks, points=DEEP, latency=0.04)
        with slow as server, driver(server, capture="existing") as scope:
            return scope.arm(Window()).costs

    slow = costs("stopped", "slow-stride=0.15")
    assert slow.request > 0.1 or not slow.stride
    assert not costs("stopped", "slow-stride=0.6").stride


@pytest.mark.parametrize("model", ["tektronix-mso5", "keysight-infiniium"])
def test_a_flat_record_proves_neither_a_stride_nor_a_base(model):
    with emulator(model, tones=((0.0, 0.0),), noise=0.0) as server, driver(server) as scope:
        capture = read_truly(scope, server)
    assert not strides(server)
    assert capture.costs.request == 0 or not capture.costs.stride


@pytest.mark.parametrize("model", ["rigol-dho", "lecroy", "red-pitaya"])
def test_a_record_that_changes_is_abandoned(model):
    with emulator(model) as server, driver(server) as scope:
        capture = scope.arm(Window())
        server.device.shot = server.device.source.shoot()
        capture.read(np.array([100_000 * capture.tick]))
        with pytest.raises(InstrumentError, match="changed while it was being read"):
            capture.finish()


def test_a_new_capture_ends_the_one_before():
    with emulator("rigol-dho", points=DEEP) as server, driver(server) as scope:
        old = scope.arm(Window())
        scope.arm(Window())
        with pytest.raises(InstrumentError, match="no longer holds"):
            old.read(np.array([old.duration / 2]))
