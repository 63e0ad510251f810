"""`export`, and the sources that it shares with `plot`."""

import csv
import io
import json

import pytest

from sparsescope.daemon.history import History
from tests.views.examples import at, full_result, result, tone

RESULTS = [
    result(tone(1e6 + 0.1), tone(2e6, 0.5, resolved=False), time=at(0), seq=1),
    result(time=at(60), seq=2, residual=None),
    result(tone(-1e6, phase_rad=None), time=at(120), seq=3, warnings=["a, b", 'c "d"']),
]


@pytest.fixture
def history(tmp_path):
    """A history that its writer still holds open."""
    writer = History(tmp_path / "bench.sqlite3", max_age=1e9, max_bytes=1e9)
    for message in RESULTS:
        writer.append(message)
    yield writer.path
    writer.close()


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_a_row_for_each_tone_with_every_digit(call, history):
    status, text, _ = call("export", history)
    columns = ("seq", "tone", "frequency_hz", "phase_rad", "resolved", "residual", "warnings")
    assert status == 0
    assert [[row[column] for column in columns] for row in rows_of(text)] == [
        ["1", "1", "1000000.1", "0.3", "true", "0.014", ""],
        ["1", "2", "2000000.0", "0.3", "false", "0.014", ""],
        ["2", "", "", "", "", "", ""],
        ["3", "1", "-1000000.0", "", "true", "0.014", 'a, b; c "d"'],
    ]


def test_new_columns_come_last_and_further_figures_in_rows_of_their_own(call, tmp_path):
    (tmp_path / "full.json").write_text(json.dumps(full_result()))
    text = call("export", "full.json")[1]
    assert text.startswith(
        "time,instrument,history_id,seq,status,tone,frequency_hz,frequency_sigma_hz,amplitude,"
        "amplitude_sigma,unit,phase_rad,resolved,offset,residual,start_s,duration_s,samples,"
        "method,warnings,entry,"
    )

    def column(entry, *keys):
        return [" ".join(r[key] for key in keys) for r in rows_of(text) if r["entry"] == entry]

    assert column("tone", "kind", "decay_s", "q")[1] == "decaying 0.0012031 3401.7"
    assert column("tone", "tone", "harmonic", "harmonic_of")[-1] == "6 2 1"
    assert set(column("tone", "floor", "thd_db", "harmonics_counted")) == {"0.0002 -45.051 3"}
    assert set(column("tone", "failed_limits", "warning_codes")) == {"purity not_in_model"}
    assert column("at", "frequency_hz", "amplitude") == ["1000.3 0.15", "7000.0 0.002"]
    assert column("harmonic", "order", "dbc")[0] == "2 -46.02"
    assert column("product", "name", "dbc") == ["2f1-f2 -60.0"]
    assert column("channel", "name", "tone", "unit", "gain", "offset")[0] == "CH2 1 A 0.43 0.1"


def test_a_configuration_names_its_history(call, history, tmp_path, monkeypatch):
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    (tmp_path / "bench.toml").write_text("[instrument]\ndriver = 'sim'")
    assert call("export", "bench.toml", "-o", "out.csv") == (0, "", "")
    assert (tmp_path / "out.csv").read_text() == call("export", history)[1]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--last", 2], ["2", "3"]),
        (["--since", "2026-12-21T10:02"], ["3"]),
        (["--since", "2026-12-21T11:01+01:00"], ["2", "3"]),
        (["--since", "2030-01-01"], []),
    ],
)
def test_choosing_results(call, history, flags, expected):
    assert [row["seq"] for row in rows_of(call("export", history, *flags)[1])] == expected


@pytest.mark.parametrize(
    "saved",
    [
        "\n".join(map(json.dumps, RESULTS)).encode(),
        "\r\n\r\n".join(map(json.dumps, RESULTS)).encode("utf-16"),
        json.dumps(RESULTS, indent=2).encode("utf-8-sig"),
        json.dumps({"ok": True, "results": RESULTS}).encode(),
    ],
    ids=["lines", "utf-16", "list", "reply"],
)
def test_json_however_it_was_saved(call, tmp_path, saved):
    (tmp_path / "saved.json").write_bytes(saved)
    assert [row["seq"] for row in rows_of(call("export", "saved.json")[1])] == ["1", "1", "2", "3"]


def test_text_can_drive_neither_a_spreadsheet_nor_a_terminal(run):
    message = result(tone(1e3), instrument="=1+1", unit="µV", warnings=["\x1b[2J"])
    [row] = rows_of(run("export", "-", stdin=json.dumps(message), PYTHONIOENCODING="ascii").stdout)
    assert (row["instrument"], row["unit"], row["warnings"]) == ("'=1+1", r"\xb5V", r"\x1b[2J")


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (b"", "holds no results"),
        (b"time,CH1\n0,1\n", "needs `analyze`"),
        (b'{"schema": 1', "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b"[1]", "message 1 is not a result"),
        (json.dumps(result(schema=2)).encode(), "upgrade"),
        (json.dumps(result(unit="µV"), ensure_ascii=False).encode("cp1252"), "not UTF-8"),
        (json.dumps(result(time="2026-12-21T10:00")).encode(), "no time zone"),
        (json.dumps(result(time="noon")).encode(), "time"),
        (json.dumps(result(tone(float("nan")))).encode(), "tones.0.frequency_hz"),
        (json.dumps(result(tone(1e3, decay_s="long"))).encode(), "tones.0.decay_s"),
        (json.dumps(result(distortion={})).encode(), "distortion.fundamental_hz"),
        (b"SQLite format 3\0" + bytes(200), "source"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_source_is_named_and_spoils_no_output(call, tmp_path, contents, cause):
    (tmp_path / "source").write_bytes(contents)
    (tmp_path / "out.csv").write_text("earlier work")
    status, _, errors = call("export", "source", "-o", "out.csv")
    assert (status, cause in errors) == (2, True), errors
    assert (tmp_path / "out.csv").read_text() == "earlier work"


def test_neither_the_source_nor_a_history_is_overwritten(call, history, tmp_path):
    (tmp_path / "saved.json").write_text(json.dumps(RESULTS))
    for output in (history, "./saved.json"):
        assert call("export", "saved.json", "-o", output)[0] == 2
    assert len(rows_of(call("export", "saved.json")[1])) == 4
    assert len(rows_of(call("export", history)[1])) == 4
