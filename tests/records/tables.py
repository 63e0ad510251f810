"""One known signal, and ways to print it as a table."""

import numpy as np
import pytest

from sparsescope.drivers.records import open_record

RATE = 50_000.0
INDEX = np.arange(300)
TIME = (INDEX - 100) / RATE
A = np.round(1.5 * np.sin(2 * np.pi * 1234 * TIME + 0.4) + 0.25, 4)
B = np.round(0.5 * np.cos(2 * np.pi * 3210 * TIME), 4)


def rows(form, *, time=TIME):
    """A line of `form` for each sample, from its index n, its time t, ms or us, and its values."""
    return "".join(
        form.format(n=n, t=t, ms=t * 1e3, us=t * 1e6, a=a, b=b, ma=a * 1e3, mb=b * 1e3) + "\n"
        for n, t, a, b in zip(INDEX, time, A, B, strict=False)
    )


def with_line(text, number, line):
    """`text` with its line `number`, counted from 1, replaced."""
    lines = text.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


def read(folder, content, name="capture.csv", **options):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return open_record(path, **options)


def values(record):
    return record.take(np.arange(len(record)))


def codes(record):
    return [warning.code for warning in record.warnings]


def assert_holds(record, expected=A, rate=RATE):
    assert record.rate == pytest.approx(rate, rel=1e-6)
    np.testing.assert_allclose(values(record), expected, rtol=1e-9, atol=1e-12)


def nearest(result, frequency):
    return min(result["tones"], key=lambda tone: abs(tone["frequency_hz"] - frequency))
