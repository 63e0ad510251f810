"""Many results over time: the strongest tones, and whatever else was measured."""

import math
from array import array
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ....drivers.base import Times, Values
from ...messages import Message
from ...text import printable
from ..quantities import quantity, scale_for
from ..tracks import Track, Tracker, clock_of, walks_a_record
from .canvas import COLOURS, GREY, INK, RED, label, legend_above, picture
from .further import gain_in_db, shift_in_degrees
from .tones import draw_tones

_TIME_UNITS = ((86400.0, "days"), (3600.0, "hours"), (60.0, "minutes"))
_MOST_ERROR_BARS = 400  # more would merge into a smear
_MOST_TRENDS = 8  # panels, beside those of the tones


class _Trend(NamedTuple):
    title: str
    unit: str


def draw_history(path: Path, messages: Iterable[Message]) -> None:
    """Draw results of one instrument, oldest first. There must be at least one."""
    tracker, numbers = Tracker(), array("d")
    trends: dict[_Trend, array[float]] = {}  # of a result's place, a value and its sigma
    for place, message in enumerate(messages):
        if not numbers:
            began = message["time"]
        tracker.add(message)
        for trend, value, sigma in _trends_in(message):
            if value is not None and (trend in trends or len(trends) < _MOST_TRENDS):
                trends.setdefault(trend, array("d")).extend((place, value, sigma or 0))
        residual = math.nan if message["residual"] is None else message["residual"]
        numbers.extend((clock_of(message), message["start_s"], residual, message["status"] == "ok"))
    clock, start, residuals, ok = np.reshape(numbers, (-1, 4)).T

    in_record = walks_a_record(start)
    field, times, origin = ("start", start, 0.0) if in_record else ("clock", clock, clock[0])
    seconds, unit = _time_unit(float(np.ptp(times)))
    time_label = label("Time in the record" if in_record else f"Time from {began}", unit)
    tracks = sorted(tracker.tracks, key=lambda track: -np.nansum(track.points["amplitude"]))
    shown = tracks[: len(COLOURS)]

    summary = f"{len(times):,} results · {began} to {message['time']}"
    if len(shown) < len(tracks):
        summary += f" · the {len(shown)} strongest of {len(tracks)} tones"
    height = len(shown) + math.ceil(len(trends) / 2)
    with picture(path, message["instrument"], summary, 3.4 + 1.5 * height) as figure:
        *rows, (misfit, latest) = figure.subplots(height + 1, 2, squeeze=False)
        x = (times - origin) / seconds
        misfit.plot(x, 100 * residuals, ".", ms=3, color=GREY, rasterized=True)
        if not ok.all():
            misfit.plot(x[ok == 0], 100 * residuals[ok == 0], "x", ms=4, color=RED, label="not ok")
            legend_above(misfit)
        misfit.set(ylabel="% of the signal", xlabel=time_label, ylim=0)
        misfit.set_title("Residual")
        spare = [axes for row in rows[len(shown) :] for axes in row]
        for axes, (trend, points) in zip(spare, trends.items(), strict=False):
            axes.sharex(misfit)
            _draw_trend(axes, trend, x, np.reshape(points, (-1, 3)))
        for axes in spare[len(trends) :]:
            axes.set_axis_off()
        for track, row, colour in zip(shown, rows, COLOURS, strict=False):
            for axes in row:
                axes.sharex(misfit)
            x = (track.points[field] - origin) / seconds
            _draw_track(row[0], row[1], track, x, message["unit"], colour)
        if rows:
            rows[-1][1].set_xlabel(time_label)
        draw_tones(latest, message, title="Tones of the latest result", labels=False)


def _trends_in(message: Message) -> Iterator[tuple[_Trend, float | None, float | None]]:
    """The figures that are followed over time, each with its value and its sigma."""
    if distortion := message.get("distortion"):
        name = "Upper bound on THD" if distortion["thd_is_bound"] else "THD"
        title = f"{name} of {len(distortion['harmonics'])} harmonics"
        yield _Trend(title, "dB"), distortion["thd_db"], distortion["thd_sigma_db"]
        yield _Trend("SINAD", "dB"), distortion["sinad_db"], distortion.get("sinad_sigma_db")
    for channel in message.get("channels", ()):
        for tone in channel["tones"][:1]:
            whose = f"of {channel['name']} at the strongest tone"
            yield _Trend(f"Gain {whose}", "dB"), *gain_in_db(tone)
            yield _Trend(f"Phase shift {whose}", "Degrees"), *shift_in_degrees(tone)
    for tone in message["tones"][:1]:
        if tone.get("kind") == "decaying":
            decay = _Trend("Decay time of the strongest tone", "s")
            yield decay, tone.get("decay_s"), tone.get("decay_sigma_s")
        if tone.get("kind") == "sweeping":
            sweep = _Trend("Sweep rate of the strongest tone", "Hz/s")
            yield sweep, tone.get("drift_hz_per_s"), tone.get("drift_sigma_hz_per_s")
    for entry in message.get("at", ()):
        title = f"Amplitude measured at {quantity(entry['frequency_hz'], 'Hz', 12)}"
        yield _Trend(title, message["unit"]), entry["amplitude"], entry["amplitude_sigma"]
    yield _Trend("Floor", message["unit"]), message.get("floor"), None


def _draw_trend(axes: Axes, trend: _Trend, x: Times, points: Values) -> None:
    places, values, sigmas = points.T
    size, unit = scale_for(float(np.nan_to_num(np.abs(values)).max()), trend.unit)
    _series(axes, x[places.astype(int)], values / size, sigmas / size, INK)
    axes.set_title(printable(trend.title))
    axes.set_ylabel(label(unit, ""))


def _draw_track(left: Axes, right: Axes, track: Track, x: Times, unit: str, colour: str) -> None:
    points = track.points
    frequencies = points["frequency"]
    spread = max(float(np.ptp(frequencies)), float(np.nan_to_num(points["frequency_sigma"]).max()))
    # The round number that the changes are best measured from.
    step = 10.0 ** math.floor(math.log10(spread)) if spread else 1e-9
    reference = round(float(np.median(frequencies)) / step) * step
    name = quantity(reference, "Hz", 15)

    hertz, hertz_unit = scale_for(spread, "Hz")
    _series(left, x, (frequencies - reference) / hertz, points["frequency_sigma"] / hertz, colour)
    left.set_title(f"Frequency, as an offset from {name}")
    left.set_ylabel(hertz_unit)

    size, size_unit = scale_for(float(np.nan_to_num(points["amplitude"]).max()), unit)
    _series(right, x, points["amplitude"] / size, points["amplitude_sigma"] / size, colour)
    right.set_title(f"Amplitude at {quantity(reference, 'Hz', 6)}")
    right.set_ylabel(label(size_unit, ""))


def _series(axes: Axes, x: Times, y: Values, sigma: Values, colour: str) -> None:
    are_few = len(x) <= _MOST_ERROR_BARS
    if are_few:
        axes.vlines(x, y - sigma, y + sigma, color=colour, lw=0.8, alpha=0.5)
    axes.plot(x, y, ".", ms=6 if are_few else 2.5, mew=0, color=colour, rasterized=True)


def _time_unit(span: float) -> tuple[float, str]:
    return next((unit for unit in _TIME_UNITS if span >= 3 * unit[0]), scale_for(span, "s"))
