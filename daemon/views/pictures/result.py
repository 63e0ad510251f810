"""One result: its tones and waveform and, if they were kept, the samples behind it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from ....algo import Cluster, Model
from ....drivers.base import Times, Values
from ...messages import Message, model_of
from ..quantities import percent, quantity, scale_for
from ..samples import SampleLog
from ..table import describe_samples, describe_window
from .canvas import BLUE, GREEN, GREY, INK, ORANGE, PINK, RED, label, legend_above, picture
from .further import draw_channels, draw_distortion
from .tones import draw_tones

_STAGE_COLOURS = {"energy": PINK, "locate": BLUE, "fit": ORANGE, "check": GREEN}
_INCHES = {  # the height of each row, by the name of its first panel
    **{"tones": 2.4, "distortion": 1.9, "gain": 1.9},
    **{"model": 2.3, "misfit": 1.7, "stages": 2.0},
}
_TITLE_INCHES = 0.8
_CYCLES_IN_A_LINE = 60  # a waveform with more is drawn as the band that it fills
_LINE_POINTS = 4000
_FAINT = 0.5  # of a tone's rms: where its envelope is lower, scaling up would show only noise
_BAND_COLUMNS, _BAND_DEPTH = 200, 400  # times across the band, and phases tried at each


@dataclass(frozen=True)
class _Scene:
    """A model, and the units that its panels share."""

    model: Model
    start: float
    rate: float | None
    seconds: float  # in a unit of a time axis
    size: float  # of a unit of a value axis
    time_label: str
    unit: str

    @classmethod
    def of(cls, message: Message) -> "_Scene":
        model, start = model_of(message), message["start_s"]
        seconds, time_unit = scale_for(start + model.duration, "s")
        peak = sum(tone["amplitude"] or 0 for tone in message["tones"])
        size, unit = scale_for(peak + abs(message["offset"] or 0), message["unit"])
        return cls(
            model, start, message["sample_rate_hz"], seconds, size, label("Time", time_unit), unit
        )

    def on_ticks(self, times: Times) -> Times:
        """The model is known only where the record has samples."""
        return np.floor(times * self.rate) / self.rate if self.rate else times

    def x(self, times: Times) -> Times:
        return (self.start + times) / self.seconds

    def y(self, values: Values) -> Values:
        return np.asarray(values.real / self.size)

    def frame(self, axes: Axes, title: str, y_label: str) -> None:
        axes.set_title(title)
        axes.set(xlim=self.x(np.array([0, self.model.duration])), ylabel=y_label)
        axes.set_xlabel(self.time_label)

    @property
    def value_label(self) -> str:
        return label("Value" if self.model.real else "Real part", self.unit)


def draw_result(
    path: Path,
    message: Message,
    samples: SampleLog | None = None,
    *,
    truth: Sequence[tuple[float, float]] = (),
    title: str | None = None,
) -> None:
    scene = _Scene.of(message)
    facts = f"status {message['status']}", f"window {describe_window(message)}"
    summary = " · ".join([*facts, f"samples {describe_samples(message)}"])
    rows = [["tones"]]
    if message.get("distortion"):
        rows.append(["distortion"])
    if message.get("channels") and message["tones"]:
        rows.append(["gain", "shift"])
    rows += [["model", "cycle"], ["misfit", "spread"]] if samples else [["model"]]
    if samples and message["method"] != "whole":
        rows.append(["stages", "counts"])
    heights = [_INCHES[row[0]] for row in rows]
    with picture(
        path, title or message["instrument"], summary, _TITLE_INCHES + sum(heights)
    ) as figure:
        panels = _panels(figure, rows, heights)
        draw_tones(panels["tones"], message, truth)
        if "distortion" in panels:
            draw_distortion(panels["distortion"], message["distortion"])
        if "gain" in panels:
            draw_channels(panels["gain"], panels["shift"], message)
        if samples is None:
            scene.frame(panels["model"], "Model", scene.value_label)
            _draw_waveform(panels["model"], scene)
            return
        kept = samples.kept
        times, values, *_ = kept.only(np.isfinite(kept.values))
        misfit = values - scene.model(times)
        _draw_model(panels["model"], scene, times, values)
        _draw_cycle(panels["cycle"], scene, message, times, misfit)
        _draw_misfit(panels["misfit"], panels["spread"], scene, message, times, misfit)
        if "stages" in panels:
            _draw_stages(panels["stages"], panels["counts"], scene, samples)


def _panels(figure: Figure, rows: list[list[str]], heights: list[float]) -> dict[str, Axes]:
    """A row's second panel is a narrow one, but for gain and phase, which are equals."""
    grid = figure.add_gridspec(len(rows), 2, height_ratios=heights, width_ratios=[2.5, 1])
    panels: dict[str, Axes] = {}
    for number, names in enumerate(rows):
        if names[0] == "gain":
            halves = grid[number, :].subgridspec(1, 2)
            places = [halves[0], halves[1]]
        else:
            places = [grid[number, 0], grid[number, 1]] if len(names) > 1 else [grid[number, :]]
        panels |= dict(zip(names, map(figure.add_subplot, places), strict=True))
    return panels


def _draw_model(axes: Axes, scene: _Scene, times: Times, values: Values) -> None:
    scene.frame(axes, "Model against samples", scene.value_label)
    _draw_waveform(axes, scene)
    _dots(axes, scene.x(times), scene.y(values), label="samples")
    legend_above(axes, columns=2, markerscale=3)


def _draw_waveform(axes: Axes, scene: _Scene) -> None:
    model = scene.model
    sizes = [np.linalg.norm(cluster.legendre) for cluster in model.clusters]
    carriers = [
        (size, abs(cluster.frequency))
        for size, cluster in zip(sizes, model.clusters, strict=True)
        if cluster.frequency
    ]
    if max(carriers, default=(0, 0))[1] * model.duration <= _CYCLES_IN_A_LINE:
        times = scene.on_ticks(np.linspace(0, model.duration, _LINE_POINTS, endpoint=False))
        axes.plot(scene.x(times), scene.y(model(times)), color=RED, lw=1, zorder=3, label="model")
        return
    edges = np.linspace(0, model.duration, _BAND_COLUMNS + 1)
    within = np.random.default_rng(0).uniform(0, edges[1], _BAND_DEPTH)  # so that nothing aliases
    swing = scene.y(model(scene.on_ticks(edges[:-1, None] + within)))
    axes.stairs(
        swing.max(axis=1),
        scene.x(edges),
        baseline=swing.min(axis=1),
        fill=True,
        color=RED,
        alpha=0.25,
        label="range of the model",
    ).sticky_edges.y.clear()


def _draw_cycle(axes: Axes, scene: _Scene, message: Message, times: Times, misfit: Values) -> None:
    """Samples lie many cycles apart, so they show a tone only when folded onto one."""
    if not (cluster := _strongest_cluster(scene.model, message)):
        axes.set_axis_off()
        return
    own = replace(scene.model, real=False, clusters=(cluster,))(times)
    amplitude, envelope = message["tones"][0]["amplitude"], np.abs(own)
    # Each sample is scaled to the tone's rms, so that a decay does not fan the cycle out.
    loud = envelope > _FAINT * amplitude
    folded = (own + misfit)[loud] * amplitude / envelope[loud]
    _dots(axes, np.degrees(np.angle(own[loud])), scene.y(folded))
    degrees = np.linspace(-180, 180, 181)
    axes.plot(degrees, scene.y(amplitude * np.cos(np.radians(degrees))), color=RED, lw=1)
    axes.set_title("Strongest tone alone, folded")
    axes.set(xlim=(-180, 180), xticks=range(-180, 181, 90), xlabel="Phase (degrees)")


def _strongest_cluster(model: Model, message: Message) -> Cluster | None:
    """The strongest tone's part of the model, unless the model leaves it out."""
    if not (message["tones"] and model.clusters):
        return None
    tone = message["tones"][0]
    frequency = tone["frequency_hz"] - message["centre_hz"]
    cluster = min(model.clusters, key=lambda cluster: abs(cluster.frequency - frequency))
    reach = (1 + len(cluster.legendre)) / model.duration  # about all that its envelope can span
    return cluster if abs(cluster.frequency - frequency) <= reach else None


def _draw_misfit(
    axes: Axes, spread: Axes, scene: _Scene, message: Message, times: Times, misfit: Values
) -> None:
    rms = float(np.linalg.norm(misfit) / np.sqrt(max(len(misfit), 1)))
    size, unit = scale_for(float(np.abs(misfit).max(initial=0)), message["unit"])
    share = (
        ""
        if message["residual"] is None
        else f": {percent(message['residual'])} of the signal's rms"
    )
    scene.frame(axes, f"Sample − model{share}", label("Residual", unit))
    _dots(axes, scene.x(times), misfit.real / size)
    spread.sharey(axes)
    spread.hist(misfit.real / size, bins=61, orientation="horizontal", color=GREY)
    spread.set_title(label("Its spread", quantity(rms, message["unit"], 3) + " rms"))
    spread.set_xlabel("Samples drawn")


def _draw_stages(axes: Axes, counts: Axes, scene: _Scene, samples: SampleLog) -> None:
    kept = samples.kept
    scene.frame(axes, "Where the samples fell", "Order of asking")
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    for stage, colour in _STAGE_COLOURS.items():
        times, _, _, order = kept.only(kept.stages == stage)
        axes.plot(scene.x(times), order, ".", ms=2.5, mew=0, color=colour, rasterized=True)
        bar = counts.barh(stage, samples.by_stage[stage], color=colour, height=0.65)
        counts.bar_label(bar, fmt="{:,.0f}", padding=3)
    counts.set_title("Samples asked for, by stage")
    counts.set(xticks=[], xmargin=0.45)
    counts.invert_yaxis()
    counts.grid(False)
    counts.spines["bottom"].set_visible(False)


def _dots(axes: Axes, x: Values, y: Values, label: str | None = None) -> None:
    opacity = float(np.clip(40 / np.sqrt(len(x) + 1), 0.15, 0.8))  # so that crowding shows
    axes.plot(x, y, ".", ms=2.5, mew=0, color=INK, alpha=opacity, rasterized=True, label=label)
