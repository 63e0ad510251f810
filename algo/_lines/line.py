"""A line: a carrier times an envelope, and perhaps harmonics that share the carrier's phase."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Self

import numpy as np
from numpy.polynomial import legendre

from .._arrays import Complexes, Floats, envelope_power, turn
from .._sampling.frame import UnitFrame


@dataclass(frozen=True, eq=False)
class Track:
    """An irregular envelope: a phase in cycles, and a complex gain, as functions of time."""

    cycles: Callable[[Floats], Floats] | None = None
    gain: Callable[[Floats], Complexes] | None = None
    span: float = 0.0  # how far all but 1% of its spectrum reaches from the carrier
    pace: float = 0.0  # how far it reaches where it changes fastest
    parameters: int = 0
    power: float = 1.0  # of the carrier times the track, over the window
    order: int = 1  # multiplies the phase; a negative one mirrors the gain too
    glimpses: int | None = None  # the separate places where it was seen, if not everywhere
    doubt: float = 0.0  # the sigma of its mean frequency, where only those places tell it
    followed: bool = True  # or else its phase is right only in those places

    def phase(self, times: Floats) -> Floats:
        return np.zeros(len(times)) if self.cycles is None else self.order * self.cycles(times)

    def size(self, times: Floats) -> Complexes:
        if self.gain is None:
            return np.ones(len(times), np.complex128)
        return self.gain(times) if self.order > 0 else self.gain(times).conj()


@dataclass(frozen=True, eq=False)
class Line:
    """`decay` and `drift` are None unless the data have paid for them.

    `coefficients` are those of the Legendre polynomials up to `degree`, then one for each of
    `orders`. They are empty until the line has been fitted.
    """

    frequency: float  # at mid-window
    decay: float | None = None  # nepers per window
    drift: float | None = None  # cells per window
    onset: float = 0.0
    degree: int = 0
    orders: tuple[int, ...] = ()
    track: Track | None = None
    mirrored: bool = False  # on a mirror, where the coefficients are real
    fixed: bool = False  # the carrier was given, and does not move
    coefficients: Complexes = field(default_factory=lambda: np.empty(0, np.complex128))

    def but(self, **changes: object) -> Self:
        """As `dataclasses.replace`, in a third of the time, for the fitter's inner loops."""
        line, own = object.__new__(type(self)), vars(self)
        vars(line).update({name: own[name] for name in self.__dataclass_fields__}, **changes)
        return line

    @property
    def is_baseline(self) -> bool:
        return self.mirrored and self.frequency == 0

    @property
    def is_plain(self) -> bool:
        """Whether its carrier and envelope are those of a perfect tone."""
        shaped = self.degree or self.onset or self.track
        return self.decay is None and self.drift is None and not shaped

    @property
    def shape(self) -> Hashable:
        """All that its waveforms depend on."""
        carrier = self.frequency, self.decay, self.drift, self.onset, self.track
        return carrier, self.degree, self.orders, self.mirrored

    @property
    def free(self) -> tuple[str, ...]:
        """The carrier's parameters that a fit moves. An envelope absorbs their errors itself."""
        if self.mirrored or self.fixed or self.degree or self.track:
            return ()
        decay, drift = self.decay is not None, self.drift is not None
        return ("frequency",) + ("decay",) * decay + ("drift",) * drift

    @property
    def terms(self) -> int:
        return self.degree + 1 + len(self.orders)

    @property
    def parameters(self) -> int:
        """The real numbers that describe it."""
        if self.mirrored:
            return self.terms
        carrier = (not self.fixed) + (self.decay is not None) + (self.drift is not None)
        # Knots that crowd at an edge take nothing from the spectrum near the carrier.
        track = min(self.track.parameters, round(4 * self.track.span) + 8) if self.track else 0
        return 2 * self.terms + carrier + (self.onset > 0) + track

    @cached_property
    def span(self) -> float:
        """How far its spectrum reaches from `frequency`, harmonics aside."""
        own = abs(self.decay or 0) / math.pi + abs(self.drift or 0) / 2 + self.degree / math.pi
        return own + (self.track.span if self.track else 0)

    @property
    def pace(self) -> float:
        # A polynomial turns fastest at the window's ends.
        own = self.span + self.degree**2 / 12 + (self.track.pace if self.track else 0)
        return own + (max(self.orders, default=1) - 1) * (abs(self.frequency) + own)

    @property
    def origin(self) -> float:
        """When the carrier is at its largest, which is 1."""
        return 1.0 if self.decay and self.decay < 0 else self.onset

    @cached_property
    def power(self) -> float:
        """The mean square of its envelope over the window, harmonics aside."""
        series = envelope_power(self.envelope) if self.degree else abs(complex(*self.envelope)) ** 2
        if self.track:
            return series * self.track.power
        length, rate = 1 - self.onset, 2 * abs(self.decay or 0)
        return series * (-math.expm1(-rate * length) / rate if rate else length)

    @property
    def envelope(self) -> Complexes:
        return self.coefficients[: self.degree + 1]

    def cycles(self, times: Floats) -> Floats:
        """The carrier's phase beyond that of a steady tone."""
        cycles = (self.drift or 0) / 2 * (times - 0.5) ** 2
        return cycles + self.track.phase(times) if self.track else cycles

    def phasors(self, times: Floats, centre: float = 0.0) -> Complexes:
        """The carrier at unit size, and then each harmonic's, shifted down by `centre`."""
        cycles = (self.frequency - centre) * times
        if self.drift or self.track:
            cycles += self.cycles(times)
        if not self.orders:
            return turn(cycles)[None]
        # Powers of the fundamental's phasor cost a product each, which is far less than a sine.
        phasors = np.empty((1 + len(self.orders), len(times)), np.complex128)
        phasors[0], turning = turn(cycles), turn(cycles + centre * times)
        latest, reached = phasors[0].copy(), 1
        for row, order in enumerate(self.orders, start=1):
            for _ in range(order - reached):
                latest *= turning
            phasors[row], reached = latest, order
        return phasors

    def size(self, times: Floats, width: float = 0.0) -> Floats | Complexes:
        """What multiplies the phasors. A mean over a `width` that holds the onset has its share."""
        size: Floats | Complexes = np.ones(len(times))
        if self.decay:
            elapsed = np.maximum(times, self.onset - width) - self.origin
            size = np.exp(np.clip(-self.decay * elapsed, -300, 300))
        if self.onset:
            late = times - self.onset
            size = size * (np.clip(late / width + 0.5, 0, 1) if width else late >= -1e-12)
        return size * self.track.size(times) if self.track else size

    def rows(self, times: Floats, phasors: Complexes, width: float = 0.0) -> Complexes:
        """The waveform of each coefficient."""
        rows = (
            phasors * self.size(times, width) if self.decay or self.onset or self.track else phasors
        )
        if self.degree:
            rows = np.vstack([legendre.legvander(2 * times - 1, self.degree).T * rows[0], rows[1:]])
        return rows.real.astype(np.complex128) if self.mirrored else rows

    def at(self, times: Floats, centre: float = 0.0, width: float = 0.0) -> Complexes:
        """The values at `times`, shifted down by `centre`."""
        phasors = self.phasors(times, centre)
        wave: Complexes = phasors[0]
        wave *= legendre.legval(2 * times - 1, self.envelope) if self.degree else self.envelope[0]
        if self.orders:
            wave += self.coefficients[self.degree + 1 :] @ phasors[1:]
        if self.decay or self.onset or self.track:
            wave *= self.size(times, width)
        return wave

    def harmonic(self, order: int) -> Self:
        """A line at a multiple of this one's phase, and with its changes of size."""
        track = self.track
        if track:
            track = replace(track, order=order * track.order, span=abs(order) * track.span)
        drift = self.drift and order * self.drift
        return type(self)(order * self.frequency, self.decay, drift, self.onset, track=track)

    def members(self) -> list[Self]:
        """The fundamental and each harmonic, as lines of their own."""
        return self._family if self.orders else [self]

    @cached_property
    def _family(self) -> list[Self]:
        sizes = self.coefficients[self.degree + 1 :, None]
        harmonics = (
            replace(self.harmonic(order), coefficients=size)
            for order, size in zip(self.orders, sizes, strict=True)
        )
        return [replace(self, orders=(), coefficients=self.envelope), *harmonics]

    def folded(self, frame: UnitFrame) -> Self:
        """The same carrier at the samples, under the frequency nearest to the band."""
        line = self
        if frame.real and frame.difference(self.frequency, 0.0) < 0:
            kept = {"degree": self.degree, "orders": self.orders, "fixed": self.fixed}
            line = replace(self.harmonic(-1), coefficients=self.coefficients.conj(), **kept)  # type: ignore[arg-type]
        frequency = frame.fold(line.frequency)
        return line if frequency == line.frequency else replace(line, frequency=frequency)


BASELINE = Line(0.0, mirrored=True)


def mean_offset(envelope: Complexes) -> float:
    """The energy-weighted frequency of a Legendre series: ∫ Im(p̄p′) / 2π∫ |p|²."""
    size = envelope_power(envelope)
    return float(np.vdot(envelope, _frequency_form(len(envelope)) @ envelope).real / (size or 1.0))


@cache
def _frequency_form(count: int) -> Complexes:
    row, column = np.indices((count, count))
    form: Complexes = np.sign(column - row) * ((row + column) % 2) / (2j * np.pi)
    return form
