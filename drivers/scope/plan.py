"""Which reads fetch some samples most cheaply. Nothing here talks to an instrument."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

# A record is downloaded at once unless that costs more than so many requests. Most signals need
# under twenty, but a few slow tones can need a hundred, and that shows only as they are read.
SPARSE_REQUESTS = 110
STRIDED_REQUESTS = 32  # likewise with a stride: two or three rounds of combs, whatever the tones


@dataclass(frozen=True)
class Tariff:
    """What reads cost, in seconds, and how much one request can bring."""

    request: float
    sample: float
    most: int  # samples
    span: int  # of the record that a strided request may cover; 0 without a stride

    def cost(self, runs: list[range]) -> float:
        requests = sum(math.ceil(len(run) / per_request(run, self.most, self.span)) for run in runs)
        return requests * self.request + sum(map(len, runs)) * self.sample


def per_request(run: range, most: int, span: int) -> int:
    """How many samples of a run one request can bring."""
    return most if run.step == 1 else max(1, min(most, span // run.step))


def cover(wanted: Indices, missing: Mask, tariff: Tariff) -> list[range]:
    """Runs that cover those of the wanted samples that are `missing`.

    A comb is recognised where its samples stand together in `wanted`, in increasing order. A run
    may pass over samples that are held.
    """
    starts, stops = _joined(wanted[missing], tariff)
    if tariff.span and len(starts):
        combs, in_comb = _combs(wanted, missing, tariff.span)
        others = wanted[missing & ~in_comb]
        rest = _runs(*_joined(others[~np.isin(others, wanted[in_comb])], tariff))
        strided, lengths = combs + _paired(rest, tariff.span), stops - starts
        requests = np.ceil(lengths / tariff.most).sum()
        if tariff.cost(strided) < requests * tariff.request + lengths.sum() * tariff.sample:
            return strided
    return _runs(starts, stops)


def completion(held: list[range], points: int, tariff: Tariff) -> list[range]:
    """Runs that complete the record. They pass over held samples too few to be worth a request."""
    runs, reached = [], 0
    for run in sorted((run for run in held if run.step == 1), key=lambda run: run.start):
        if run.start <= reached:
            reached = max(reached, run.stop)
        elif len(run) * tariff.sample > tariff.request:
            runs.append(range(reached, run.start))
            reached = run.stop
    return [*runs, range(reached, points)] if reached < points else runs


def plan(wanted: Indices, held: Mask, tariff: Tariff) -> list[range]:
    """`cover` from a mask of the whole record, with its runs cut so as to read no sample twice."""
    runs, taken = [], held.copy()
    for run in cover(wanted, ~held[wanted], tariff):
        places = slice(run.start, run.stop, run.step)
        runs += [run[new.start : new.stop] for new in stretches(~taken[places])]
        taken[places] = True
    return runs


def remainder(held: Mask, tariff: Tariff) -> list[range]:
    """`completion` from a mask of the whole record."""
    return completion(stretches(held), len(held), tariff)


def break_even(tariff: Tariff) -> float:
    """The depth from which sparse reading is tried."""
    requests = STRIDED_REQUESTS if tariff.span else SPARSE_REQUESTS
    return requests * tariff.request / (tariff.sample + tariff.request / tariff.most)


def _joined(indices: Indices, tariff: Tariff) -> tuple[Indices, Indices]:
    """Starts and stops, with neighbours joined where the gap costs less than a request."""
    if not len(indices):
        return indices, indices
    ordered = np.sort(indices)
    apart = (np.diff(ordered) - 1) * tariff.sample > tariff.request
    return ordered[np.r_[True, apart]], ordered[np.r_[apart, True]] + 1


def _runs(starts: Indices, stops: Indices) -> list[range]:
    return list(map(range, starts.tolist(), stops.tolist()))


def stretches(mask: Mask) -> list[range]:
    """Where it is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return _runs(edges[::2], edges[1::2])


def _combs(indices: Indices, missing: Mask, span: int) -> tuple[list[range], Mask]:
    """What is missing of each stretch of three or more samples, evenly spaced and not adjacent."""
    steps = np.diff(indices)
    combs, in_comb = [], np.zeros(len(indices), bool)
    changes = [0, *(np.flatnonzero(np.diff(steps)) + 1).tolist(), len(steps)]
    for first, last in pairwise(changes):
        first += bool(in_comb[first])  # the comb before it may end here
        if last - first >= 2 and 1 < steps[first] <= span // 2:
            teeth = slice(first, last + 1)
            in_comb[teeth] = True
            if len(needed := indices[teeth][missing[teeth]]):
                combs.append(range(needed[0], needed[-1] + 1, steps[first]))
    return list(dict.fromkeys(combs)), in_comb


def _paired(runs: list[range], span: int) -> list[range]:
    """Any two lone samples are a comb, which halves the requests for scattered ones."""
    paired = [run for run in runs if len(run) > 1]
    lone = [run.start for run in reversed(runs) if len(run) == 1]
    while lone:
        first = lone.pop()
        second = lone.pop() if lone and lone[-1] - first <= span // 2 else first
        paired.append(range(first, second + 1, max(1, second - first)))
    return paired
