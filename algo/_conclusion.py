"""From a search's findings to the result."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ._arrays import EPSILON, Floats, Values
from ._lines.fit import Fit
from ._lines.line import Line
from ._lines.pursuit import Pursuit
from ._lines.rounding import code_step, is_undithered
from ._model import Cluster, Model
from ._paper.regression import POINTS_PER_TERM, even_points, learn
from ._report import jitter
from ._report.channels import compared
from ._report.distortion import distortion, fundamental_among
from ._report.harmonics import marked
from ._report.losses import is_mostly_lost
from ._report.probing import lock_in
from ._report.tones import Sighting, sightings
from ._report.units import in_units
from ._report.warnings import worded
from ._report.waveform import expanded
from ._result import Result, Status, Tone
from ._sampling.points import Points
from ._sampling.sampler import Sampler, Steps
from ._sampling.ticks import Samples
from ._search.findings import Findings

Others = dict[
    str, tuple[Samples, Samples, float]
]  # the first channel's samples, its own, its scale


def conclude(sampler: Sampler, findings: Findings, others: Others, widening: float = 1.0) -> Result:
    problem, pursuit, scale = sampler.problem, findings.pursuit, sampler.scale
    pursuit.finish()
    notes: dict[str, object] = dict.fromkeys(findings.codes)
    everything = [] if _is_constant(pursuit.samples) else sightings(pursuit)
    inside = [s for s in everything if pursuit.frame.holds(s.tone.frequency, 1 + s.line.span)]
    resolution = math.sqrt(pursuit.bar * pursuit.negligible / pursuit.residual.mass)
    floor, cut_short = max(findings.floor, resolution), findings.cut_short
    if len(inside) < len(everything):
        notes["outside_band"] = None
    if len(inside) > problem.tones and (rounding := _rounding_spurs(pursuit, inside)):
        inside = [s for s in inside if s.tone.amplitude > rounding]
        floor, cut_short = max(floor, rounding), False
    found = inside[: problem.tones]
    if len(inside) > len(found):
        floor, cut_short = max(floor, inside[len(found)].tone.amplitude), True

    tones = [_widened(tone, widening) for tone in marked(found, pursuit.frame)]
    if tones and not cut_short and (variance := jitter.timing_variance(pursuit)):
        before, tones = tones, [jitter.allowing_for(variance, tone) for tone in tones]
        if any(
            a.amplitude_sigma > 1.2 * b.amplitude_sigma for a, b in zip(tones, before, strict=True)
        ):
            notes["jitter"] = None
    if _is_mostly_slow(pursuit):
        notes["slow_signal"] = None
    if len(pursuit.glitches):
        notes["glitches"] = len(pursuit.glitches)
    if sampler.lost:
        notes["lost_samples"] = f"{sampler.lost} of {sampler.taken}"
    if is_mostly_lost(pursuit, sampler, [sighting.line for sighting in found]):
        notes["mostly_lost"], cut_short = None, True
    if unmet := _unmet_orders(sampler, tones, floor):
        notes["order_not_met"], cut_short = unmet, True

    figures = None
    if problem.harmonics:
        named = problem.fundamental and problem.fundamental * problem.duration
        if (base := fundamental_among(tones, named)) is None:
            notes["no_fundamental"] = (
                "at all" if named is None else f"near {problem.fundamental:g} Hz"
            )
        else:
            figures, codes = distortion(pursuit, found, tones, base, problem.harmonics, floor)
            notes |= dict.fromkeys(codes)
    readings = lock_in(pursuit, [frequency * problem.duration for frequency in problem.at])
    lines = [sighting.line for sighting in found]
    channels = [
        compared(pursuit, lines, tones, (ours, theirs), name, own_scale / scale)
        for name, (ours, theirs, own_scale) in others.items()
    ]
    clusters, residual, missing = _waveform(findings, lines)
    if missing:
        notes["not_in_model"] = ", ".join(str(index + 1) for index in missing)

    status: Status = "partial" if cut_short else "ok" if tones else "no_tones"
    warnings, warning_codes = worded(notes)
    duration = float(problem.duration)
    return Result(
        status=status,
        tones=tuple(in_units(tone, duration, scale) for tone in tones),
        model=Model(
            duration,
            problem.real,
            tuple(
                Cluster(c.frequency / duration, tuple(scale * t for t in c.legendre))
                for c in clusters
            ),
        ),
        offset=clusters[0].legendre[0].real * scale if problem.real else 0.0,
        residual=residual,
        samples=sampler.taken + sum(len(theirs) for _, theirs, _ in others.values()),
        method=findings.method,
        warnings=warnings,
        noise=math.sqrt(pursuit.white_noise().level / pursuit.frame.parts) * scale,
        floor=floor * scale,
        warning_codes=warning_codes,
        at=tuple(
            replace(in_units(reading, duration, scale), frequency=frequency)
            for reading, frequency in zip(readings, problem.at, strict=True)
        ),
        distortion=figures and in_units(figures, duration, scale),
        channels=tuple(in_units(channel, duration, scale) for channel in channels),
    )


def _is_mostly_slow(pursuit: Pursuit) -> bool:
    """Whether the baseline's bends hold more of the signal than the tones and the noise do."""
    baseline = [line for line in pursuit.lines if line.is_baseline]
    bends = sum(line.power - abs(line.envelope[0]) ** 2 for line in baseline)
    return bool(bends > pursuit.power + pursuit.residual.mean_power() + pursuit.negligible)


def _is_constant(samples: Samples) -> bool:
    few = samples.values[:64]
    if np.any((few != few[0]) & (few != 0) & (few[0] != 0)):
        return False
    values = samples.points().values
    return bool(np.all(values == values[0]))


def _waveform(findings: Findings, lines: Sequence[Line]) -> tuple[list[Cluster], float, list[int]]:
    """The model's clusters, its residual, and the indices of the lines that it leaves out."""
    pursuit, frame = findings.pursuit, findings.pursuit.frame
    if _is_constant(pursuit.samples):
        return [Cluster(0.0, (complex(pursuit.samples.points().values[0]),))], 0.0, []
    noise = pursuit.white_noise()
    baseline = [line for fit in pursuit.fits() for line in fit.lines if line.is_baseline]
    baseline = [
        replace(line, coefficients=line.coefficients.real.astype(complex)) for line in baseline
    ]
    # A series may miss a tenth of the noise's rms, which adds half a percent to the residual.
    series = {
        line: expanded(line, noise.level / 100 / len(lines or [0])) for line in [*baseline, *lines]
    }
    kept = {line: expansion for line, expansion in series.items() if expansion}

    left = (findings.check or pursuit.samples).copy()
    offset = baseline[0].envelope[0].real if baseline else 0.0
    if frame.real:  # a comb's own mean would take in a tone that it aliases to 0 Hz
        left.add([Line(0.0, coefficients=np.array([complex(offset)]))], -1)
    signal = left.mean_power() - (abs(left.mean()) ** 2 if frame.real and not findings.check else 0)
    left.add([Line(0.0, coefficients=np.array([complex(offset)]))] * frame.real)
    left.add(kept, -1)
    if findings.check and findings.check.block:  # so few places misjudge a signal that fades
        signal = _power_over_the_window(kept, offset, frame.real) + left.mean_power()
    # The fit has seen these samples, and would miss others by this much more.
    optimism = noise.level / frame.parts - pursuit.residual.mean_power()
    misfit = left.mean_power() + optimism + sum(each.error for each in kept.values()) / frame.parts
    residual = math.sqrt(misfit / max(signal, EPSILON * misfit)) if misfit > 0 else 0.0
    missing = [index for index, line in enumerate(lines) if line not in kept]
    return [each.cluster for each in kept.values()], residual, missing


def _power_over_the_window(lines: Iterable[Line], offset: float, real: bool) -> float:
    times = even_points(2**14, np.random.default_rng(0))
    waveform = Points(times, np.full(len(times), -offset, np.float64 if real else np.complex128))
    waveform.add(lines)
    return waveform.mean_power()


def _rounding_spurs(pursuit: Pursuit, inside: Sequence[Sighting]) -> float:
    """The amplitude under which lines are the pattern of a rounding that no noise has dithered."""
    step = code_step(pursuit.samples)
    small = sum(s.line.power for s in inside if s.tone.amplitude <= step / 3) / pursuit.frame.parts
    return step / 3 if small and is_undithered(pursuit, step, small) else 0.0


def _unmet_orders(sampler: Sampler, tones: Sequence[Tone], floor: float) -> str:
    problem, reached = sampler.problem, []
    if not tones:
        return ""
    depth = 20 * math.log10(tones[0].amplitude / (floor or 1e-300))
    if problem.dynamic_range and depth < problem.dynamic_range:
        reached.append(f"the dynamic range is {depth:.1f} dB, not {problem.dynamic_range:g}")
    sigma = tones[0].frequency_sigma / problem.duration
    if problem.precision and sigma > problem.precision:
        reached.append(f"the precision is {sigma:.3g} Hz, not {problem.precision:g}")
    return ", and ".join(reached)


def _widened(tone: Tone, widening: float) -> Tone:
    phase_sigma = tone.phase_sigma and tone.phase_sigma * widening
    return replace(tone, amplitude_sigma=tone.amplitude_sigma * widening, phase_sigma=phase_sigma)


def boosted(sampler: Sampler, pursuit: Pursuit, rounds: int) -> Steps[float]:
    """SignalRecoveryKCluster⁺: give the lines coefficients from a median of fits to fresh samples.

    Returns the factor by which that widens their sigmas.
    """
    frame, lines, residual = pursuit.frame, pursuit.lines, pursuit.residual.points()

    def design(times: Floats) -> Values:
        fit = Fit(frame, Points(times, np.zeros(len(times), residual.values.dtype)), lines)
        return fit.terms if frame.real else fit.rows

    def ask(wanted: Floats) -> Steps[tuple[Floats, Values]]:
        times = frame.askable(wanted)
        return times, (yield from sampler.ask(times, "fit"))

    count = 4 * POINTS_PER_TERM * frame.parts * sum(line.terms for line in lines)
    if not pursuit.found or count * rounds > sampler.left or any(line.track for line in lines):
        return 1.0
    solution = yield from learn(ask, design, count, rounds, sampler.rng)
    # The residual is orthogonal to the terms, so it keeps the noise and leaves the solution be.
    pursuit.take(residual.having(residual.values + solution @ design(residual.times)))
    pursuit.settle(as_they_are=True)
    # The median rests on fewer samples than the fit did, and wastes a third of them.
    return math.sqrt(max(1, len(residual) / (rounds * count)) * math.pi / 2)
