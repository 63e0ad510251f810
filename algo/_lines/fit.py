"""Least squares by variable projection.

A complex number is taken as two real ones throughout, so that real and complex signals share one
solver. The Gram matrix's Cholesky factor, with one step of refinement, serves as well as QR would
in half the arithmetic, since lines that could mimic each other are made one.
"""

import math
from collections.abc import Hashable, Iterable
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from .._arrays import EPSILON, Complexes, Floats, Values, energy, turn
from .._sampling.frame import UnitFrame
from .._sampling.points import Points
from .line import Line

RIDGE = 1e-13  # of a term's energy: just above the rounding of a Gram matrix
MAX_STEPS = 16  # separated tones take three; close ones that need more are not resolved
SETTLED = 0.01  # of the noise level: a step that moves no figure by a seventh of its sigma
REACH = 0.4  # cells: no step leaves the valley of the misfit that it starts in
_HOPE = 8  # times what one step promises, that all further steps might gain
_DAMPINGS = (0.0, 1e-3, 0.3, 10.0)  # Levenberg and Marquardt's, tried in turn

Waveforms = dict[Hashable, tuple[Complexes, Complexes]]  # phasors and rows, by a line's shape


class Fit:
    """The best coefficients for `lines` on `points`, and what they leave.

    `negligible` is a misfit that rounding alone could cause, under which nothing is sought.
    """

    def __init__(
        self,
        frame: UnitFrame,
        points: Points,
        lines: Iterable[Line],
        negligible: float = 0.0,
        known: Waveforms | None = None,
    ) -> None:
        self.frame, self.points, self.shapes = frame, points, tuple(lines)
        self.negligible, self._known = negligible, dict(known or {})
        self.phasors, self.rows = _waveforms(self.shapes, points, self._known)
        self.root = None if points.weights is None else np.sqrt(points.weights)
        if self.root is not None:
            self.rows = self.rows * self.root
        self.terms = self._real_terms()
        self.gram = self.terms @ self.terms.T
        self.whitener = whitener(self.gram)
        target = points.values if self.root is None else points.values * self.root
        self.target = np.ascontiguousarray(target).view(np.float64)
        self.solution = self.solve(self.target)
        self.solution += self.solve(self.target - self.solution @ self.terms)
        self.residual: Values = (self.target - self.solution @ self.terms).view(target.dtype)
        self.misfit = energy(self.residual)

    def _real_terms(self) -> Floats:
        """Two rows for each coefficient: those of its real and of its imaginary part."""
        count, length = self.rows.shape
        terms = np.empty((count, 2, length), self.points.values.dtype)
        if self.points.real:
            terms[:, 0] = self.rows.real
            np.negative(self.rows.imag, out=terms[:, 1])
        else:
            terms[:, 0] = self.rows
            np.multiply(self.rows, 1j, out=terms[:, 1])
        return terms.view(np.float64).reshape(2 * count, length * (1 if self.points.real else 2))

    def with_lines(self, lines: Iterable[Line]) -> "Fit":
        return Fit(self.frame, self.points, lines, self.negligible, self._known)

    def solve(self, targets: Floats) -> Floats:
        """The coefficients that best match each row of `targets`, as a column."""
        return self.whitener.T @ (self.whitener @ (self.terms @ targets.T))

    @cached_property
    def slices(self) -> list[slice]:
        """Each line's part of `rows` and `coefficients`."""
        ends = accumulate((line.terms for line in self.shapes), initial=0)
        return [slice(*pair) for pair in pairwise(ends)]

    @property
    def coefficients(self) -> Complexes:
        return self.solution.view(np.complex128)

    @cached_property
    def lines(self) -> list[Line]:
        """With their coefficients."""
        pairs = zip(self.shapes, self.slices, strict=True)
        return [line.but(coefficients=self.coefficients[part]) for line, part in pairs]

    def leftover(self) -> Points:
        """The residual, as points."""
        residual = self.residual.copy() if self.root is None else self.residual / self.root
        return self.points.having(residual)

    @cached_property
    def freedom(self) -> float:
        """The complex observations that the fit has not used up."""
        return max(len(self.target) - sum(line.parameters for line in self.shapes), 0.5) / 2

    @property
    def level(self) -> float:
        """What one more complex coefficient would take off the misfit, were the residual white."""
        return self.misfit / self.freedom + self.negligible

    @cached_property
    def slopes(self) -> "Slopes":
        """How the model changes with each free parameter, once the coefficients have followed."""
        owners = [(index, name) for index, line in enumerate(self.shapes) for name in line.free]
        factors = np.zeros((len(owners), len(self.rows)), np.complex128)
        for row, (index, name) in enumerate(owners):
            orders = self.shapes[index].orders
            turning = np.array([1, *orders]) * 2j * np.pi if orders else 2j * np.pi
            factors[row, self.slices[index]] = -1 if name == "decay" else turning
        flat = (factors * self.coefficients).view(np.float64) @ self.terms
        times = self.points.times if self.points.real else self.points.times.repeat(2)
        middle = times - 0.5
        for row, (index, name) in enumerate(owners):
            if name == "decay":
                flat[row] *= times - self.shapes[index].origin
            else:
                flat[row] *= middle if name == "frequency" else middle**2 / 2
        absorbed = self.solve(flat)
        flat -= absorbed.T @ self.terms
        return Slopes(owners, flat, absorbed, self.residual.view(np.float64))

    @cached_property
    def covariance(self) -> Floats:
        """Of `solution` and then the free parameters, for a noise level of 1.

        Its phases refer to mid-window, where they are least tied to the frequency.
        """
        root = self.slopes.whitener
        through = np.vstack([-self.slopes.absorbed, np.eye(len(root))]) @ root.T
        covariance: Floats = through @ through.T
        covariance[: len(self.gram), : len(self.gram)] += self.whitener.T @ self.whitener
        return covariance / 2

    def block(self, index: int) -> Floats:
        """One line's part of `covariance`: its coefficients, then its free parameters."""
        part, owners = self.slices[index], self.slopes.owners
        own = [len(self.gram) + at for at, (owner, _) in enumerate(owners) if owner == index]
        chosen = np.array([*range(2 * part.start, 2 * part.stop), *own])
        block: Floats = self.covariance[chosen[:, None], chosen]
        return block


class Slopes:
    """`absorbed` is the coefficients' change, negated: a column for each parameter."""

    def __init__(
        self, owners: list[tuple[int, str]], rows: Floats, absorbed: Floats, residual: Floats
    ) -> None:
        self.owners = owners  # a line's index, and the name of one of its parameters
        self.absorbed, self.curvature, self.pull = absorbed, rows @ rows.T, rows @ residual
        self.whitener = whitener(self.curvature)
        self.promise = energy(self.whitener @ self.pull)  # what a step should take off the misfit

    def step(self, damping: float) -> Floats:
        root = whitener(self.curvature, damping) if damping else self.whitener
        return root.T @ (root @ self.pull)


def polished(fit: Fit, steps: int = MAX_STEPS, rival: float = math.inf) -> Fit:
    """Move all carriers together to where the misfit is least, while it may beat a `rival`'s."""
    for _ in range(steps if any(line.free for line in fit.shapes) else 0):
        promise = fit.slopes.promise
        if promise < SETTLED * fit.level or fit.misfit - _HOPE * promise > rival:
            break
        trials = (_stepped(fit, fit.slopes.step(damping)) for damping in _DAMPINGS)
        better = next((trial for trial in trials if trial.misfit < fit.misfit), None)
        if better is None:
            break
        fit, gain = better, fit.misfit - better.misfit
        if gain < SETTLED * fit.level:
            break
    return fit


def _stepped(fit: Fit, step: Floats) -> Fit:
    """No step leaves the valley of the misfit that it starts in, which is about a cell wide."""
    changes: dict[int, dict[str, float]] = {}
    for (index, name), change in zip(fit.slopes.owners, step.tolist(), strict=True):
        line = fit.shapes[index]
        width = 1 + abs(line.decay or 0) / math.pi
        reach = {"frequency": REACH * width, "decay": 2 * width, "drift": 2 * width**2}[name]
        changes.setdefault(index, {})[name] = getattr(line, name) + min(max(change, -reach), reach)
    return fit.with_lines(
        line.but(**changes[index]) if index in changes else line
        for index, line in enumerate(fit.shapes)
    )


def _waveforms(
    lines: tuple[Line, ...], points: Points, known: Waveforms
) -> tuple[Complexes, Complexes]:
    """The phasor of each line and harmonic, and the waveform of each coefficient.

    Lines that are `known` are not worked out again, and it is left with just these lines.
    """
    times = points.times
    if all(line.is_plain and not line.orders for line in lines):
        offsets = np.array([line.frequency - points.centre for line in lines])
        phasors = turn(offsets[:, None] * times)
        for row in (row for row, line in enumerate(lines) if line.mirrored):
            phasors[row].imag = 0
        return phasors, phasors
    each = []
    for line in lines:
        if (waveforms := known.get(line.shape)) is None:
            phasors = line.phasors(times, points.centre)
            waveforms = phasors, line.rows(times, phasors, points.width)
        each.append(waveforms)
    known.clear()
    known.update(zip((line.shape for line in lines), each, strict=True))
    return np.concatenate([pair[0] for pair in each]), np.concatenate([pair[1] for pair in each])


def whitener(gram: Floats, damping: float = 0.0) -> Floats:
    """The inverse of the Cholesky factor. A term that is zero, or a repeat, gets no weight."""
    if not len(gram):
        return gram
    diagonal = gram.diagonal()
    # These matrices are so small that the checks in scipy's wrappers would take most of the time.
    ridge = np.where(diagonal > EPSILON**8, diagonal, 1 / EPSILON**8)
    share = RIDGE + damping
    while True:
        (ridged := gram.copy()).ravel()[:: len(gram) + 1] += share * ridge
        factor, failed = dpotrf(ridged.T, lower=True, overwrite_a=True)
        if not failed or share >= 1:
            break
        share *= 100
    inverse: Floats = dtrtri(factor, lower=True, overwrite_c=True)[0]
    return inverse
