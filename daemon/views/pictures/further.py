"""Panels for the distortion and the further channels of one result."""

import math

import numpy as np
from matplotlib.axes import Axes

from ...messages import Message
from ...text import printable
from ..phrases import distortion_line, gain_unit, stands_out
from ..quantities import decibels
from .canvas import BLUE, COLOURS, GREY, ORANGE, label, legend_above
from .tones import frequency_axis

_MOST_NAMES = 25  # along the axis; more would run together
_FEWEST_BARS = 8  # that there is room for, so that two do not fill the panel


def draw_distortion(axes: Axes, distortion: Message) -> None:
    """A bar for each harmonic and product, hollow where it may be noise."""
    spurs = [(str(line["order"]), line, BLUE) for line in distortion["harmonics"]]
    spurs += [(printable(line["name"]), line, ORANGE) for line in distortion.get("products", ())]
    levels = [line["dbc"] for _, line, _ in spurs if line["dbc"] is not None]
    bottom = 10 * math.floor(min(levels, default=0) / 10) - 10
    for place, (_, line, colour) in enumerate(spurs):
        if line["dbc"] is not None:
            face, edge = (colour, colour) if stands_out(line) else ("none", GREY)
            axes.bar(place, line["dbc"] - bottom, 0.5, bottom, facecolor=face, edgecolor=edge)
    step = len(spurs) // _MOST_NAMES + 1
    axes.set_xticks(range(0, len(spurs), step), [name for name, _, _ in spurs[::step]])
    axes.set(xlim=(-0.6, max(len(spurs), _FEWEST_BARS) - 0.4), ylabel="Level (dBc)")
    axes.set_ylim(bottom, max([0, *levels]))
    axes.set_xlabel(
        f"Harmonic{' or product' * bool(distortion.get('products'))} (hollow: in the noise)"
    )
    axes.set_title(distortion_line(distortion))
    axes.grid(False, axis="x")


def draw_channels(gain: Axes, phase: Axes, message: Message) -> None:
    """The points of a Bode plot: one for each tone that a channel has above its noise."""
    gain.set(ylabel="dB")
    gain.set_title("Gain against the first channel")
    phase.set(ylabel="Degrees")
    phase.set_title("Phase shift")
    frequencies = [tone["frequency_hz"] for tone in message["tones"]]
    for axes in (gain, phase):
        factor = frequency_axis(axes, frequencies, message)
    for number, channel in enumerate(message["channels"]):
        shown = [tone for tone in channel["tones"] if stands_out(tone) and tone["gain"]]
        x = [tone["frequency_hz"] / factor for tone in shown]
        gains = np.array([gain_in_db(tone) for tone in shown]).reshape(-1, 2)
        shifts = np.array([shift_in_degrees(tone) for tone in shown]).reshape(-1, 2)
        name, colour = (
            label(channel["name"], gain_unit(channel, message)),
            COLOURS[number % len(COLOURS)],
        )
        for axes, points in ((gain, gains), (phase, shifts)):
            axes.errorbar(x, points[:, 0], points[:, 1], fmt="o", ms=4, color=colour, label=name)
    legend_above(phase, columns=4)


def gain_in_db(tone: Message) -> tuple[float, float]:
    """With its sigma, and NaN for what is undefined."""
    if (level := decibels(tone["gain"], 1)) is None:
        return math.nan, math.nan
    return level, 20 / math.log(10) * (tone["gain_sigma"] or 0) / tone["gain"]


def shift_in_degrees(tone: Message) -> tuple[float, float]:
    shift = math.nan if tone["phase_shift_rad"] is None else tone["phase_shift_rad"]
    return math.degrees(shift), math.degrees(tone["phase_shift_sigma_rad"] or 0)
