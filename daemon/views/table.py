"""One result as a table to paste into a report."""

import math
from collections.abc import Iterator

from rich.text import Text

from ..messages import Message
from .advice import advice
from .phrases import floor_of, has_phase, kind_of, notes_on, offset_of
from .quantities import UNKNOWN, decibels, degrees, measured, percent, quantity
from .reading import harmonics
from .sections import further_sections
from .terminal import columns, headings, show, span, with_doubt

STATUS_STYLES = {"ok": "green", "partial": "yellow", "no_tones": "yellow"}
TONE_ALIGN = ">><><>><<"
PHASE_CELLS = slice(6, 8)  # of a tone's row

_STATUS_MEANINGS = {
    "ok": "nothing more stands out of the residual",
    "partial": "a limit stopped the search before it was done",
    "no_tones": "no tone stands out",
}
_HEADINGS = ("#", "Frequency", "", "Amplitude", "", "dB", "Phase", "", "")
_LEGENDS = {
    "decaying": "A decay's time is to 1/e. Its row gives the rms of the envelope over the window.",
    "sweeping": "A sweep's frequency is that at mid-window.",
    "wandering": "A tone that wanders is listed at its mean frequency.",
    "cluster": "A cluster is a burst, modulation or close tones: mean frequency, rms envelope.",
}


def print_result(
    message: Message,
    *,
    record_samples: int | None = None,
    tone_limit: int | None = None,
    flags: bool = False,
    title: str | None = None,
) -> None:
    """Print a result message, with a line of advice if the result is poor.

    The advice is sharper for knowing the `tone_limit` that was in force. It names command-line
    `flags`, or else keys of the configuration.
    """
    lines = [span(title or message["instrument"], "bold"), Text()]
    if message["tones"]:
        lines += [*columns(tone_rows(message), TONE_ALIGN), Text()]
    for section in further_sections(message):
        lines += [*section, Text()]
    if message["tones"] or message.get("at"):
        lines += [*(span(line, "dim") for line in _legend(message)), Text()]
    facts = list(_facts(message, record_samples))
    if line := advice(message, tone_limit, _as_flag if flags else _as_key):
        facts.append(("Advice", span(line, "bold")))
    show(lines + labelled(facts))


def tone_rows(message: Message) -> list[list[Text]]:
    """The headings, then a row of cells for each tone."""
    tones, unit = _marked_tones(message), message["unit"]
    strongest = max((tone["amplitude"] or 0 for tone in tones), default=None)
    rows = [headings(*_HEADINGS)]
    for rank, tone in enumerate(tones, 1):
        level = decibels(tone["amplitude"], strongest)
        rows.append(
            [
                span(rank),
                *with_doubt(measured(tone["frequency_hz"], tone["frequency_sigma_hz"], "Hz")),
                *with_doubt(measured(tone["amplitude"], tone["amplitude_sigma"], unit)),
                span(UNKNOWN if level is None else f"{level:z.1f}"),
                *with_doubt(_phase(tone)),
                span(notes_on(tone, unit), "cyan"),
            ]
        )
    return rows


def labelled(facts: list[tuple[str, Text]]) -> list[Text]:
    return columns([[span(label, "dim"), fact] for label, fact in facts], "<<")


def _marked_tones(message: Message) -> list[Message]:
    tones = list(message["tones"])
    if not any("harmonic" in tone for tone in tones):
        for index, (order, base) in harmonics(message).items():
            tones[index] = tones[index] | {"harmonic": order, "harmonic_of": base}
    return tones


def _phase(tone: Message) -> tuple[str, str]:
    if not has_phase(tone):
        return UNKNOWN, ""
    if "phase_sigma_rad" in tone:
        return degrees(tone["phase_rad"], tone["phase_sigma_rad"])
    # Stored without a sigma, which at the window's edge is twice that of the relative amplitude.
    doubt = math.degrees(2 * (tone["amplitude_sigma"] or 0) / (tone["amplitude"] or math.inf))
    places = 0 if doubt >= 1 else 1 if doubt >= 0.1 else 2
    return f"{math.degrees(tone['phase_rad']):z.{places}f}°", ""


def _legend(message: Message) -> Iterator[str]:
    yield "Peak amplitudes; phases at the window's start; ± is one standard deviation."
    kinds = set(map(kind_of, message["tones"]))
    yield from (legend for kind, legend in _LEGENDS.items() if kind in kinds)
    if message.get("channels"):
        yield "A negative phase shift is a lag."


def _facts(message: Message, record_samples: int | None) -> Iterator[tuple[str, Text]]:
    status, residual = message["status"], message["residual"]
    verdict = span(status, STATUS_STYLES.get(status, ""))
    if status in _STATUS_MEANINGS:
        verdict = Text.assemble(verdict, f": {_STATUS_MEANINGS[status]}")
    yield "Status", verdict
    if floor := floor_of(message):
        yield "Floor", span(f"{floor}: a tone this strong would be found nine times in ten")
    if residual is not None:
        yield "Residual", span(f"{percent(residual)} of the signal's rms")
    if message["model"]["real"] and message["offset"] is not None:
        yield "Offset", span(offset_of(message))
    yield "Window", span(describe_window(message))
    elapsed = quantity(message["elapsed_s"], "s", 2)
    yield "Samples", span(f"{describe_samples(message, record_samples)}, in {elapsed}")
    for warning in message["warnings"]:
        yield "Warning", span(warning, "yellow")


def describe_window(message: Message) -> str:
    text = quantity(message["model"]["duration_s"], "s", 6)
    if message["start_s"]:
        text += f" from {quantity(message['start_s'], 's', 9)}"
    if message["sample_rate_hz"]:
        text += f" at {quantity(message['sample_rate_hz'], 'Sa/s', 6)}"
    if message["centre_hz"]:
        text += f", centred on {quantity(message['centre_hz'], 'Hz', 12)}"
    return text


def describe_samples(message: Message, record_samples: int | None = None) -> str:
    samples = message["samples"]
    if record_samples is None and message["sample_rate_hz"]:
        record_samples = round(message["sample_rate_hz"] * message["model"]["duration_s"])
    text, channels = f"{samples:,}", 1 + len(message.get("channels", ()))
    record_samples = record_samples and record_samples * channels
    if record_samples and samples > record_samples:
        text += f" (with repeats) of {record_samples:,}"
    elif record_samples:
        text += f" of {record_samples:,} ({percent(samples / record_samples)})"
    if channels > 1:
        text += f" in {channels} channels"
    return f"{text}, method {message['method']}"


def _as_flag(setting: str) -> str:
    return "--" + setting.replace("_", "-")


def _as_key(setting: str) -> str:
    return f"measure.{setting}"
