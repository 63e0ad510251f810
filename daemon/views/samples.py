"""A note of the samples that a measurement took, for a picture to show."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...algo import Request
from ...drivers.base import Times, Values

MOST_KEPT = 40_000  # more dots would only slow the drawing


class Samples(NamedTuple):
    times: Times
    values: Values  # NaN where one was lost, or is of a further channel
    stages: NDArray[np.str_]
    order: NDArray[np.int64]  # of asking, from 0

    def only(self, chosen: Values) -> "Samples":
        return Samples(
            self.times[chosen], self.values[chosen], self.stages[chosen], self.order[chosen]
        )


class SampleLog:
    """Pass it to `measure` as `observe`. It counts every sample, and keeps about `most` of them.

    The share is drawn at random, since an even stride could alias a tone. It halves whenever
    there would be too many, so neither time nor memory grows with the record. Each array is in
    the order of asking.
    """

    def __init__(self, count: int = 0, *, most: float = math.inf) -> None:
        self.count, self._most = count, most
        self.by_stage: Counter[str] = Counter()
        self._share = 1.0
        self._reads: list[Samples] = []
        self._random = np.random.default_rng(0)

    def __call__(self, request: Request, values: Values) -> None:
        first, self.count = self.count, self.count + len(values)
        self.by_stage[request.stage] += len(values)
        while self._share * self.count > self._most:
            self._share /= 2
            self._reads = [read.only(self._some(len(read.times), 0.5)) for read in self._reads]
        chosen = self._some(len(values), self._share)
        own = values[chosen] if request.channel is None else np.full(len(chosen), np.nan)
        stages = np.full(len(chosen), request.stage)
        self._reads.append(Samples(request.times[chosen], own, stages, first + chosen))

    @property
    def kept(self) -> Samples:
        return Samples(*map(np.concatenate, zip(*self._reads, strict=True)))

    @property
    def times(self) -> Times:
        return self.kept.times

    @property
    def values(self) -> Values:
        return self.kept.values

    @property
    def stages(self) -> NDArray[np.str_]:
        return self.kept.stages

    def _some(self, count: int, share: float) -> NDArray[np.int64]:
        size = self._random.binomial(count, share)
        return np.sort(self._random.choice(count, size, replace=False))
