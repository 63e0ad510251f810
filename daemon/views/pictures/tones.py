"""The tones of one result, as a line spectrum."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, NullFormatter

from ...messages import Message
from ...text import printable
from ..phrases import behaviour, kind_of
from ..quantities import brief, decibels, quantity, scale_for
from .canvas import BLUE, GREEN, GREY, INK, ORANGE, PINK, RED, label, legend_above

_KINDS = {
    "steady": (BLUE, "o"),
    "decaying": (GREEN, "v"),
    "sweeping": (PINK, ">"),
    "wandering": (RED, "s"),
    "cluster": (ORANGE, "D"),
}
_LOGARITHMIC_BEYOND = 100  # highest frequency over lowest
_MARGIN = 0.08  # of the span of the tones, on each side
_LETTER = 0.0075  # of the panel's width
_DEEPEST = 160.0  # dB under the strongest line; a noiseless signal's floor would flatten the rest


def draw_tones(
    axes: Axes,
    message: Message,
    truth: Sequence[tuple[float, float]] = (),
    *,
    title: str = "Tones",
    labels: bool = True,
) -> None:
    """A stem for each tone, and a ring for each true (frequency, amplitude) if they are known."""
    axes.set_title(title)
    tones = [tone for tone in message["tones"] if tone["amplitude"]]
    asked = [entry for entry in message.get("at", ()) if entry["amplitude"]]
    floor = message.get("floor")
    if not (lines := tones + asked):
        axes.set(xticks=[], yticks=[])
        above = f" above {quantity(floor, message['unit'], 2)}" if floor else ""
        news = printable(f"none stands out{above}")
        axes.text(0.5, 0.5, news, color=GREY, ha="center", transform=axes.transAxes)
        return

    strongest = max(line["amplitude"] for line in lines)
    factor = frequency_axis(axes, [line["frequency_hz"] for line in lines], message)

    def place(line: Message) -> tuple[float, float]:
        return line["frequency_hz"] / factor, decibels(line["amplitude"], strongest) or 0.0

    floor_level = decibels(floor, strongest)
    levels = [place(line)[1] for line in lines] + [max(floor_level or 0, -_DEEPEST)]
    bottom = 10 * math.floor(min(levels) / 10) - 10
    is_wordy = labels and any(_figures(tone, unit="") for tone in tones)
    axes.set(ylim=(bottom, max(floor_level or 0, 0) - (0.7 if is_wordy else 0.4) * bottom))
    axes.set_ylabel("Level (dB)")
    axes.set_yticks([tick for tick in axes.get_yticks() if bottom <= tick <= 0])

    for kind in dict.fromkeys(map(kind_of, tones)):
        colour, marker = _KINDS.get(kind, _KINDS["cluster"])
        x, y = zip(*(place(tone) for tone in tones if kind_of(tone) == kind), strict=True)
        axes.vlines(x, bottom, y, color=colour, lw=1.5)
        axes.plot(x, y, marker, color=colour, ms=5, label=printable(kind))
    if asked:
        axes.plot(*zip(*map(place, asked), strict=True), "x", ms=7, color=INK, label="asked for")
    if floor_level is not None:
        axes.axhline(floor_level, color=GREY, ls="--", lw=1, label="floor")
    if truth:
        x = tuple(frequency / factor for frequency, _ in truth)
        y = tuple(decibels(amplitude, strongest) for _, amplitude in truth)
        axes.plot(x, y, "o", ms=11, mfc="none", mec=INK, mew=0.8, label="truth")
    legend_above(axes, columns=8 if labels else 2)
    if labels:
        _name_tones(axes, tones, [place(tone) for tone in tones], message["unit"])


def frequency_axis(axes: Axes, frequencies: list[float], message: Message) -> float:
    """Fit the axis around the tones, and give the hertz in one of its units."""
    low, high = min(frequencies), max(frequencies)
    if low > 0 and high > _LOGARITHMIC_BEYOND * low:
        widening = (high / low) ** _MARGIN
        axes.set(xscale="log", xlim=(low / widening, high * widening), xlabel="Frequency (Hz)")
        axes.xaxis.set_major_formatter(EngFormatter())
        axes.xaxis.set_minor_formatter(NullFormatter())
        return 1.0
    alone = max(abs(low - message["centre_hz"]), 1 / message["model"]["duration_s"])
    margin = _MARGIN * (high - low) or alone
    factor, unit = scale_for(max(abs(low), abs(high), margin), "Hz")
    axes.set_xlim((low - margin) / factor, (high + margin) / factor)
    axes.set_xlabel(label("Frequency", unit))
    return factor


def _name_tones(
    axes: Axes, tones: list[Message], places: list[tuple[float, float]], unit: str
) -> None:
    """Each tone gets the fullest label that would cover no stronger one."""
    to_fractions = axes.transScale + axes.transLimits
    taken: list[tuple[float, float]] = []  # the middle and half width of each label or bare stem
    for tone, place in zip(tones, places, strict=True):
        x, _ = to_fractions.transform(place)
        mark = [f"×{tone['harmonic']}"] if tone.get("harmonic") else []
        frequency = brief(tone["frequency_hz"], tone["frequency_sigma_hz"], "Hz", 6)
        amplitude = brief(tone["amplitude"], tone["amplitude_sigma"], unit, 3)
        plain = [frequency, " ".join([amplitude, *(f"({order})" for order in mark)])]
        for lines in ([*plain, *_figures(tone, unit)], plain, mark, []):
            reach = _LETTER / 2 * max((len(line) + 1 for line in lines), default=0)
            if all(abs(x - other) > reach + theirs for other, theirs in taken):
                break
        taken.append((x, reach))
        text = "\n".join(map(printable, lines))
        axes.annotate(text, place, (0, 9), textcoords="offset points", ha="center", fontsize=8)


def _figures(tone: Message, unit: str) -> list[str]:
    """The first words on a tone's behaviour, but for its bare kind, which the legend gives."""
    return [words for words in behaviour(tone, unit) if words != kind_of(tone)][:2]
