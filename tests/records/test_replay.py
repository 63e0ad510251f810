import numpy as np
import pytest

from sparsescope.drivers import EndOfRecord, SettingError, driver_type
from sparsescope.drivers.base import Window


@pytest.fixture
def replay(tmp_path):
    """Makes a driver on one second at 1 kHz, each of whose samples is its own index."""
    np.save(tmp_path / "ramp.npy", np.arange(1000))
    driver = driver_type("replay")

    def make(**settings):
        table = {"file": "ramp.npy", "rate": 1000} | settings
        return driver(driver.settings_type.model_validate(table, context={"directory": tmp_path}))

    return make


def ends(capture):
    return capture.read(np.array([0, capture.duration - capture.tick])).tolist()


def test_the_whole_record_is_the_default_window(replay):
    with replay() as driver:
        capture = driver.arm(Window())
        assert (capture.duration, capture.band, capture.record_samples) == (1, (0, 500), 1000)
        assert ends(capture) == [0, 999]
        assert driver.describe()["sample rate"] == "1000 Hz"
        with pytest.raises(EndOfRecord):
            driver.arm(Window())


def test_successive_windows_stop_before_a_short_remainder(replay):
    with replay() as driver:
        captures = [driver.arm(Window(0.3)) for _ in range(3)]
        assert [ends(capture) for capture in captures] == [[0, 299], [300, 599], [600, 899]]
        assert [capture.start for capture in captures] == [0, 0.3, 0.6]
        with pytest.raises(EndOfRecord, match=r"ramp\.npy"):
            driver.arm(Window(0.3))


def test_a_loop_returns_to_the_start(replay):
    with replay(loop=True, start=0.2) as driver:
        assert [driver.arm(Window(0.4)).start for _ in range(5)] == [0.2, 0.6, 0.2, 0.6, 0.2]


def test_reopening_repeats_no_window(replay):
    driver = replay()
    for start in (0, 0.25):
        with driver:
            assert driver.arm(Window(0.25)).start == start


def test_a_complex_record_has_negative_frequencies(replay, tmp_path):
    np.save(tmp_path / "iq.npy", np.full(100, 1j))
    with replay(file="iq.npy") as driver:
        capture = driver.arm(Window())
        assert (capture.real, capture.band, ends(capture)) == (False, (-500, 500), [1j, 1j])


def test_times_outside_the_window_are_never_served(replay):
    with replay(start=0.5) as driver, pytest.raises(ValueError, match="within the window"):
        driver.arm(Window(0.1)).read(np.array([0.1]))


@pytest.mark.parametrize(
    ("settings", "duration", "cause"),
    [
        ({}, 1.5, "duration is 1.5 s, but .* lasts 1 s"),
        ({"start": 0.8, "loop": True}, 0.3, "leaves 0.2 s"),
        ({"start": 1.0}, None, "start is 1 s"),
        ({}, 0.003, "holds 3 samples"),
        ({"file": "gone.wav"}, None, "gone.wav: no such file"),
    ],
)
def test_bad_settings_are_named(replay, settings, duration, cause):
    with pytest.raises(SettingError, match=cause), replay(**settings) as driver:
        driver.arm(Window(duration))


TABLE = "t (ms),In (V),Out (mA),t (ms),Slow (V)\n" + "".join(
    f"{n},{n % 7},{n % 5},{2 * n},{n % 3}\n" for n in range(100)
)


def test_further_channels_share_the_window_and_keep_their_units(replay, tmp_path):
    (tmp_path / "a.csv").write_text(TABLE)
    with replay(file="a.csv", channels=["in", "out"], rate=None, start=0.011) as driver:
        capture = driver.arm(Window(0.02))
    [(name, other)] = capture.channels.items()
    assert (name, capture.unit, other.unit, other.channels) == ("Out", "V", "A", {})
    assert (ends(capture), ends(other)) == ([4, 2], [0.001, 0])


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"channels": ["In", "in (V)"]}, "channel In is named twice"),
        ({"channels": ["In", "CH2"]}, "no channel 'CH2': choose from In, Out, Slow"),
        ({"channels": ["In", "Slow"]}, "differ in their times"),
        ({"channels": ["In"], "channel": "In"}, "not both"),
    ],
)
def test_bad_channels_are_named(replay, tmp_path, settings, cause):
    (tmp_path / "a.csv").write_text(TABLE)
    with pytest.raises(ValueError, match=cause):
        replay(file="a.csv", rate=None, **settings).open()


def test_windows_of_an_uneven_record_go_by_time_and_skip_a_gap(replay, tmp_path):
    ticks = np.delete(np.arange(1000), np.s_[103:750])
    np.savez(tmp_path / "a.npz", t_ms=ticks, v=-ticks)
    with replay(file="a.npz", rate=None, loop=True) as driver:
        captures = [driver.arm(Window(0.1)) for _ in range(5)]
    assert [capture.start for capture in captures] == pytest.approx([0, 0.75, 0.8, 0.9, 0])
    assert captures[1].read(captures[1].times).tolist() == [-n for n in range(750, 800)]
    with pytest.raises(ValueError, match="own times"):
        captures[1].read(np.array([0.0005]))
