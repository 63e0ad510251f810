import re

from sparsescope.daemon.views.board import Board, result_line
from tests.views.examples import EPOCH, at, full_result, result, tone


def heartbeat(state, second, **more):
    return {"instrument": "bench", "state": state, "time": at(second)} | more


def test_state_tones_drift_residual_and_age():
    board = Board(["ipc://a", "ipc://b"])
    for second in range(4):
        board.hear("ipc://a", result(tone(1e6 + 2 * second), time=at(second)), EPOCH + second)
    board.hear("ipc://a", heartbeat("paused", 15), EPOCH + 15)
    screen = board.screen(EPOCH + 15, 24).plain
    assert "bench  paused  ipc://a" in screen
    assert "result 17, 12 s ago:  ok  residual 1.4%" in screen
    assert re.search(r"1\.000006000 MHz .* 1\.0000 V .* \+2 Hz/s", screen)
    assert "nothing heard from ipc://b" in screen


def test_age_goes_by_the_daemons_clock():
    board, here = Board(["ipc://a"]), EPOCH - 86400
    board.hear("ipc://a", result(time=at(0), replayed=True), here)
    board.hear("ipc://a", heartbeat("finished", 600), here)
    assert "10 min ago" in board.screen(here + 1, 24).plain


def test_trouble_and_silence_show():
    board = Board(["ipc://a"])
    board.hear("ipc://a", heartbeat("retrying", 0, last_error="no \x1b[2Jtrigger"), EPOCH)
    assert "retrying  ipc://a\nno \\x1b[2Jtrigger\nno result yet" in board.screen(EPOCH, 24).plain
    assert "bench  silent" in board.screen(EPOCH + 6, 24).plain


def test_daemons_share_the_screen_even_under_one_name():
    board = Board(["ipc://a", "ipc://b"])
    for endpoint in ("ipc://a", "ipc://b"):
        board.hear(endpoint, result(*(tone(1e6 + 1e5 * n) for n in range(16))), EPOCH)
    screen = board.screen(EPOCH, 24).plain
    assert len(screen.split("\n")) <= 24
    assert screen.count("and 9 more") == 2


def test_the_screen_and_the_log_have_the_further_figures():
    board = Board(["ipc://a"])
    board.hear("ipc://a", full_result(), EPOCH)
    for text in (board.screen(EPOCH, 24).plain, result_line(full_result())):
        assert "floor 200 µV (-80.0 dB)" in text
        assert "limit purity failed: THD is over -50 dB" in text and "carrier" not in text
        assert "decays in 1.2 ms, Q 3,400" in text
        assert "THD -45.1 dB (3 harmonics counted: 2 to 4), SINAD 45.0 dB" in text
        assert "at 1.0003 kHz: 150 mV, -57.30°" in text
        assert "CH2 at 1 kHz: gain 0.4300 A/V, phase shift -25.554°" in text
    assert len(board.screen(EPOCH, 10).plain.split("\n")) <= 10
