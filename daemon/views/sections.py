"""The parts of the table for what was asked beyond the tones: `at`, distortion and channels."""

from collections.abc import Iterator

from rich.text import Text

from ..messages import Message
from .phrases import counted, gain_unit, offset_of, stands_out, thd_share
from .quantities import UNKNOWN, decibels, degrees, measured, percent, quantity
from .terminal import columns, headings, span, with_doubt

_FOLDED = 0.01  # of the fundamental: a harmonic that shows further from its place is an alias


def further_sections(message: Message) -> Iterator[list[Text]]:
    if message.get("at"):
        yield _lock_in(message)
    if distortion := message.get("distortion"):
        yield _figures_of_merit(distortion)
        if distortion["harmonics"] or distortion.get("products"):
            yield _spurs(distortion, message)
    for channel in message.get("channels", ()):
        yield _channel(channel, message)


def _lock_in(message: Message) -> list[Text]:
    rows = [headings("Measured at", "Amplitude", "", "Phase", "", "")]
    rows += (
        [
            span(quantity(entry["frequency_hz"], "Hz", 12)),
            *_amplitude(entry, message["unit"]),
            *with_doubt(degrees(entry["phase_rad"], entry["phase_sigma_rad"])),
            _notes(entry),
        ]
        for entry in message["at"]
    )
    return columns(rows, ">><><<")


def _figures_of_merit(distortion: Message) -> list[Text]:
    def row(name: str, key: str, sigma: str, unit: str, note: str, bound: str = "") -> list[Text]:
        value = distortion[key]
        if value is None:
            figure = UNKNOWN, ""
        elif distortion.get(sigma) and not bound:
            figure = measured(value, distortion[sigma], unit)
        else:
            figure = f"{bound}{value:z.1f} {unit}", ""
        return [span(name, "dim"), *with_doubt(figure), span(note)]

    share, under, over, spur = thd_share(distortion), "", "", ""
    if distortion["thd_is_bound"]:
        under, share = "under ", f"an upper bound ({share}): the harmonics are lost in the noise"
    if distortion.get("sfdr_sigma_db") is None:
        over, spur = "over ", "no spur stands above the floor"
    rows = [
        row("THD", "thd_db", "thd_sigma_db", "dB", share, under),
        row("SNR", "snr_db", "snr_sigma_db", "dB", ""),
        row("SINAD", "sinad_db", "sinad_sigma_db", "dB", ""),
        row("SFDR", "sfdr_db", "sfdr_sigma_db", "dB", spur, over),
        row("ENOB", "enob", "enob_sigma", "bits", "at the signal's own level"),
    ]
    title = span(f"Distortion of {quantity(distortion['fundamental_hz'], 'Hz', 7)}", "bold")
    return [Text.assemble(title, span(f" ({counted(distortion)})")), *columns(rows, "<><<")]


def _spurs(distortion: Message, message: Message) -> list[Text]:
    def row(name: str, line: Message, *notes: str) -> list[Text]:
        return [
            span(name),
            span(quantity(line["frequency_hz"], "Hz", 7)),
            *_amplitude(line, message["unit"]),
            span(UNKNOWN if line["dbc"] is None else f"{line['dbc']:z.1f}"),
            _notes(line, *notes),
        ]

    rows = [headings("", "Frequency", "Amplitude", "", "dBc", "")]
    base = distortion["fundamental_hz"] - message["centre_hz"]
    for line in distortion["harmonics"]:
        miss = abs(line["frequency_hz"] - message["centre_hz"] - line["order"] * base)
        notes = ["aliased"] if miss > _FOLDED * abs(base) else []
        rows.append(row(f"Harmonic {line['order']}", line, *notes))
    rows += (row(f"Product {line['name']}", line) for line in distortion.get("products", ()))
    return columns(rows, "<>><><")


def _channel(channel: Message, message: Message) -> list[Text]:
    facts = []
    if channel["residual"] is not None:
        facts.append(f"residual {percent(channel['residual'])}")
    if message["model"]["real"] and channel["offset"] is not None:
        facts.append(f"offset {offset_of(channel)}")
    title = span(f"{channel['name']} against the first channel", "bold")
    lines = [Text.assemble(title, span(f" ({', '.join(facts)})" if facts else ""))]
    rows = [headings("#", "Frequency", "Amplitude", "", "Gain", "", "dB", "Phase shift", "", "")]
    for rank, tone in enumerate(channel["tones"], 1):
        level = decibels(tone["gain"], 1)
        rows.append(
            [
                span(rank),
                span(quantity(tone["frequency_hz"], "Hz", 7)),
                *_amplitude(tone, channel["unit"]),
                *with_doubt(
                    measured(tone["gain"], tone["gain_sigma"], gain_unit(channel, message))
                ),
                span(UNKNOWN if level is None else f"{level:z.2f}"),
                *with_doubt(degrees(tone["phase_shift_rad"], tone["phase_shift_sigma_rad"])),
                _notes(tone),
            ]
        )
    return lines + columns(rows, ">>><><>><<") if channel["tones"] else lines


def _amplitude(line: Message, unit: str) -> list[Text]:
    return with_doubt(measured(line["amplitude"], line["amplitude_sigma"], unit))


def _notes(line: Message, *notes: str) -> Text:
    return span(", ".join(notes if stands_out(line) else [*notes, "in the noise"]), "cyan")
