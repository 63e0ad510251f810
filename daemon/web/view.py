"""What the page shows, already in words and figures. The page only places it, as text."""

from collections.abc import Iterator

from ..history_age import spell_duration
from ..messages import Message
from ..views import phrases
from ..views.quantities import UNKNOWN, decibels, measured, percent, quantity
from ..views.table import describe_samples, describe_window
from .following import Feed
from .instrument import Instrument


def instruments_of(feeds: list[Feed]) -> list[Instrument]:
    found = (instrument for feed in feeds for instrument in feed.instruments)
    return sorted(found, key=lambda instrument: (instrument.name, instrument.endpoint))


def all_problems(feeds: list[Feed]) -> list[str]:
    unheard = filter(None, (feed.why_unheard() for feed in feeds))
    instruments = instruments_of(feeds)
    return [*unheard, *(f"{one.name}: {text}" for one in instruments for text in one.problems())]


def overview(feeds: list[Feed]) -> Message:
    return {
        "unheard": [why for feed in feeds if (why := feed.why_unheard())],
        "instruments": [_instrument(instrument) for instrument in instruments_of(feeds)],
    }


def _instrument(instrument: Instrument) -> Message:
    heartbeat, result, problems = instrument.heartbeat, instrument.result, instrument.problems()
    warnings = list(result["warnings"]) if result else []
    if heartbeat.storing and heartbeat.history_error:
        warnings.append(heartbeat.history_error)
    return {
        "name": instrument.name,
        "endpoint": instrument.endpoint,
        "driver": heartbeat.driver,
        "state": instrument.state,
        "is_current": instrument.state in ("running", "no_tones"),
        "problems": problems,
        "warnings": warnings,
        "limits": list(_limits(instrument)),
        "version": instrument.version,
        "latest": result and _latest(result, instrument.age_of(result)),
        "facts": list(_facts(result, heartbeat.history_span_s)) if result else [],
        "further": list(phrases.further_lines(result)) if result else [],
        "tones": list(_tones(result)) if result else [],
        "spectrum": result and _spectrum(result),
    }


def _limits(instrument: Instrument) -> Iterator[Message]:
    standing = {alarm.name for alarm in instrument.heartbeat.alarms}
    for verdict in instrument.verdicts:
        state = "alarm" if verdict.name in standing else "pass" if verdict.passed else "outside"
        yield {"name": verdict.name, "state": state, "reason": verdict.reason or ""}


def _latest(result: Message, age: float | None) -> str:
    return f"result {result['seq']:,}" + ("" if age is None else f", {spell_duration(age)} ago")


def _facts(result: Message, span: float | None) -> Iterator[tuple[str, str]]:
    yield "Status", result["status"].replace("_", " ")
    if floor := phrases.floor_of(result):
        yield "Floor", floor
    yield "Residual", UNKNOWN if result["residual"] is None else percent(result["residual"])
    yield "Window", describe_window(result)
    yield "Samples", f"{describe_samples(result)}, in {quantity(result['elapsed_s'], 's', 2)}"
    if span is not None:
        yield "History", spell_duration(span)


def _tones(result: Message) -> Iterator[Message]:
    unit = result["unit"]
    strongest = max((tone["amplitude"] or 0 for tone in result["tones"]), default=None)
    for tone in result["tones"]:
        level = decibels(tone["amplitude"], strongest)
        yield {
            "frequency_hz": tone["frequency_hz"],
            "amplitude": tone["amplitude"],
            "cells": [
                *measured(tone["frequency_hz"], tone["frequency_sigma_hz"], "Hz"),
                *measured(tone["amplitude"], tone["amplitude_sigma"], unit),
                UNKNOWN if level is None else f"{level:z.1f}",
                phrases.notes_on(tone, unit),
            ],
        }


def _spectrum(result: Message) -> Message:
    return {
        "unit": result["unit"],
        "band_hz": result.get("band_hz"),
        "centre_hz": result["centre_hz"],
        "bin_hz": 1 / result["model"]["duration_s"],
        "floor": result.get("floor"),
    }
