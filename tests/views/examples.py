"""Result messages to show, made by hand."""

import cmath
from datetime import UTC, datetime

from sparsescope.daemon.messages import timestamp

EPOCH = datetime(2026, 12, 21, 10, tzinfo=UTC).timestamp()


def at(seconds):
    return timestamp(datetime.fromtimestamp(EPOCH + seconds, UTC))


def tone(frequency, amplitude=1.0, **changes):
    return {
        "frequency_hz": frequency,
        "frequency_sigma_hz": 0.03,
        "amplitude": amplitude,
        "amplitude_sigma": 0.001,
        "phase_rad": 0.3,
        "resolved": True,
    } | changes


def result(*tones, **changes):
    def cluster(tone):
        size = cmath.rect(tone["amplitude"] or 0, tone["phase_rad"] or 0)
        return {"frequency_hz": tone["frequency_hz"], "legendre": [[size.real, size.imag]]}

    return {
        "schema": 1,
        "instrument": "bench",
        "history_id": "5f0c2c1e-8d53-4a0e-9a57-3d1c6b7e2a90",
        "seq": 17,
        "stored": True,
        "replayed": False,
        "time": "2026-12-21T10:00:00.123Z",
        "status": "ok" if tones else "no_tones",
        "warnings": [],
        "method": "pairs",
        "unit": "V",
        "sample_rate_hz": None,
        "start_s": 0.0,
        "centre_hz": 0.0,
        "samples": 6360,
        "reads": 21,
        "elapsed_s": 0.04,
        "residual": 0.014,
        "offset": 0.0,
        "tones": list(tones),
        "model": {"duration_s": 0.01, "real": True, "clusters": [cluster(t) for t in tones]},
    } | changes


def line(frequency, amplitude, sigma=2e-5, **more):
    return {"frequency_hz": frequency, "amplitude": amplitude, "amplitude_sigma": sigma} | more


def distortion(**changes):
    return {
        **{"fundamental_hz": 1000.0, "thd_db": -45.051, "thd_sigma_db": 0.02},
        **{"thd_is_bound": False, "snr_db": 62.1, "snr_sigma_db": 0.11, "sinad_db": 44.97},
        **{"sinad_sigma_db": 0.02, "sfdr_db": 46.021, "sfdr_sigma_db": 0.017},
        **{"enob": 7.178, "enob_sigma": 0.0033},
        "harmonics": [
            line(2000.0, 0.01, order=2, dbc=-46.02),
            line(3000.0, 0.005, order=3, dbc=-52.04),
            line(3700.0, 3e-5, order=4, dbc=-96.5),
        ],
        "products": [line(500.0, 0.002, name="2f1-f2", dbc=-60.0)],
    } | changes


RING = tone(
    *(9e5, 0.5),
    **{"resolved": False, "kind": "decaying", "phase_sigma_rad": 0.01},
    **{"decay_s": 1.2031e-3, "decay_sigma_s": 2e-4, "q": 3401.7, "q_sigma": 560.0},
    **{"initial_amplitude": 1.6012, "initial_amplitude_sigma": 0.02},
    **{"onset_s": 5.0002e-3, "onset_sigma_s": 1e-6},
)


def full_result(**changes):
    """One with every kind of line, and all that can be asked for."""
    moving = {"resolved": False, "phase_sigma_rad": None}
    tones = [
        tone(1000.0, 2.0, kind="steady", phase_sigma_rad=0.001),
        RING,
        tone(
            5e4, 0.2, **moving, kind="sweeping", drift_hz_per_s=-2504.0, drift_sigma_hz_per_s=30.0
        ),
        tone(2e5, 0.1, **moving, kind="wandering", width_hz=312.0, width_sigma_hz=20.0),
        tone(1.2e4, 0.05, **moving, kind="cluster"),
        tone(2000.0, 0.01, kind="steady", phase_sigma_rad=0.2, harmonic=2, harmonic_of=0),
    ]
    seen = [
        line(
            *(one["frequency_hz"], 0.43 * one["amplitude"] / rank, 1e-3),
            **{"gain": 0.43 / rank, "gain_sigma": 1e-3 / one["amplitude"]},
            **{"phase_shift_rad": -0.446 * rank, "phase_shift_sigma_rad": 2e-3 / one["amplitude"]},
        )
        for rank, one in enumerate(tones, 1)
    ]
    further = {
        "floor": 2e-4,
        "warnings": ["a line is left out of the model"],
        "warning_codes": ["not_in_model"],
        "at": [
            line(1000.3, 0.15, 0.0015, phase_rad=-1.0, phase_sigma_rad=0.01),
            line(7000.0, 0.002, 0.0015, phase_rad=2.0, phase_sigma_rad=0.75),
        ],
        "distortion": distortion(),
        "limits": [
            {"name": "carrier", "passed": True, "reason": None},
            {"name": "purity", "passed": False, "reason": "THD is over -50 dB"},
        ],
        "channels": [{"name": "CH2", "unit": "A", "residual": 0.02, "offset": 0.1, "tones": seen}],
    }
    return result(*tones, **further | changes)
