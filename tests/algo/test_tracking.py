import numpy as np
import pytest

from tests.algo.signals import Tones, run, seeds

CHANGES = {
    "appears": lambda f, a: (np.append(f, 123_456.7), np.append(a, 0.1)),
    "shifts": lambda f, a: (f + np.array([0.7, 0, 0]), a),
    "jumps": lambda f, a: (f + np.array([250.0, 0, 0]), a),
    "vanishes": lambda f, a: (f[1:], a[1:]),
}


@pytest.mark.parametrize(("method", "share"), [("pairs", 0.2), ("blocks", 0.7), ("zoom", 1.0)])
def test_a_steady_signal_costs_less_the_second_time(method, share):
    shares = []
    for seed in seeds(5):
        signal = Tones.random(3, seed, snr=30, real=True)
        first = run(signal, method, seed, tones=16)
        signal.amplitudes = signal.amplitudes * 1j
        second = run(signal, method, seed + 100, tones=16, previous=first)
        assert signal.is_recovered(second)
        shares.append(second.samples / first.samples)
    assert np.median(shares) <= share


@pytest.mark.parametrize("method", ["pairs", "zoom", "blocks"])
@pytest.mark.parametrize("change", CHANGES)
def test_a_change_is_right_in_the_very_next_result_in_3_of_3(method, change):
    for seed in seeds(3):
        signal = Tones.random(3, seed, snr=30, real=True)
        first = run(signal, method, seed, tones=16)
        signal.frequencies, signal.amplitudes = CHANGES[change](
            signal.frequencies, signal.amplitudes
        )
        second = run(signal, method, seed + 100, tones=16, previous=first)
        assert signal.is_recovered(second) and signal.has_its_tones(second)
