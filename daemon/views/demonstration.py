"""The demo's signal, and its result beside the truth."""

from typing import NamedTuple

from rich.text import Text

from ..messages import Message
from .phrases import floor_of
from .quantities import UNKNOWN, measured, percent, quantity
from .table import labelled
from .terminal import columns, span


class TrueTone(NamedTuple):
    frequency: float
    amplitude: float


TRUTH = (
    TrueTone(12_345_678.9, 0.8),
    TrueTone(27_182_818.3, 0.4),
    TrueTone(41_421_356.2, 0.15),
    TrueTone(3_141_592.7, 0.04),
)
NOISE = 0.02  # volts rms
DURATION, HIGHEST = 0.1, 50e6
NYQUIST_SAMPLES = round(2 * HIGHEST * DURATION)

# A right result is far inside these, so the verdict does not hang on luck.
_FREQUENCY_TOLERANCE = 0.1 / DURATION
_AMPLITUDE_TOLERANCE = NOISE / 2


def settings(seed: int) -> str:
    """The daemon's configuration. The tones are told to the simulator alone."""
    tones = ", ".join(f"{{ frequency = {f}, amplitude = {a} }}" for f, a in TRUTH)
    return f"""
name = "demo"

[instrument]
driver = "sim"
tones = [{tones}]
noise = {NOISE}
tick = {1 / (2 * HIGHEST)}
seed = {seed}

[measure]
duration = {DURATION}
band = [0, {HIGHEST}]
tones = 8
method = "pairs"
seed = {seed}
interval = 3600
"""


def introduction() -> list[Text]:
    return [
        span(
            f"A simulated instrument has {len(TRUTH)} tones somewhere below "
            f"{quantity(HIGHEST, 'Hz')}, in {quantity(NOISE, 'V')} rms of noise."
        ),
        span(f"A daemon samples {quantity(DURATION, 's')} of it, and publishes what it finds."),
        Text(),
    ]


def faults(message: Message) -> list[str]:
    """Each way in which the result is wrong."""
    found = [] if message["status"] == "ok" else [f"the status is {message['status']}"]
    if len(message["tones"]) != len(TRUTH):
        found.append(f"{len(message['tones'])} tones were found, not {len(TRUTH)}")
    for true in TRUTH:
        tone = _recovered(true, message)
        if tone is None:
            found.append(f"the tone at {quantity(true.frequency, 'Hz', 9)} was missed")
        elif abs(tone["amplitude"] - true.amplitude) > _AMPLITUDE_TOLERANCE:
            found.append(f"the amplitude at {quantity(true.frequency, 'Hz', 9)} is wrong")
    return found


def comparison(message: Message) -> list[Text]:
    headings = ("True frequency", "Recovered", "", "True amplitude", "Recovered", "")
    rows = [[span(heading, "bold") for heading in headings]]
    for true in TRUTH:
        tone = _recovered(true, message) or {}
        frequency = _beside(
            true.frequency, tone.get("frequency_hz"), tone.get("frequency_sigma_hz"), "Hz"
        )
        amplitude = _beside(true.amplitude, tone.get("amplitude"), tone.get("amplitude_sigma"), "V")
        rows.append(frequency + amplitude)

    samples, wrong = message["samples"], faults(message)
    saving = f"{NYQUIST_SAMPLES / samples:,.0f} times fewer"
    verdict = span("WRONG: " + "; ".join(wrong), "red") if wrong else span("right", "green")
    facts = [
        ("Samples", span(f"{samples:,} against Nyquist's {NYQUIST_SAMPLES:,}: {saving}", "bold")),
        ("Floor", span(f"{floor_of(message) or UNKNOWN}: a weaker tone could have been missed")),
        ("Residual", span(f"{percent(message['residual'] or 0)} of the signal's rms")),
        ("Time", span(f"{quantity(message['elapsed_s'], 's', 2)}, method {message['method']}")),
        ("Result", verdict),
    ]
    return [*columns(rows, ">><>><"), Text(), *labelled(facts)]


def _recovered(true: TrueTone, message: Message) -> Message | None:
    errors = ((abs(tone["frequency_hz"] - true.frequency), tone) for tone in message["tones"])
    return next((tone for error, tone in errors if error <= _FREQUENCY_TOLERANCE), None)


def _beside(true: float, value: float | None, sigma: float | None, unit: str) -> list[Text]:
    """The truth and the estimate to the same decimal place, and the estimate's uncertainty."""
    truth, _ = measured(true, sigma, unit)
    estimate, doubt = (UNKNOWN, "") if value is None else measured(value, sigma, unit)
    return [span(truth), span(estimate), span(doubt, "dim")]
