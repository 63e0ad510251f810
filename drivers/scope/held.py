"""The samples of a record that have been read, kept as the runs that they came in.

An array as long as the record would be simpler, but a comb touches every page of it, and those
page faults take longer than the comb's request.
"""

from typing import Any

import numpy as np

from .plan import Indices, Mask, stretches
from .record import Codes

# Samples. Any two such combs cross, and going round each crossing would double their requests.
LONG_COMB = 1000


class Held:
    def __init__(self, dtype: np.dtype[Any]) -> None:
        self._dtype = dtype
        self.pieces: list[tuple[range, Codes]] = []

    def look_up(self, indices: Indices) -> tuple[Codes, Mask]:
        """The code at each index, and whether it is held."""
        codes, known = np.zeros(len(indices), self._dtype), np.zeros(len(indices), bool)
        if not len(indices):
            return codes, known
        order = np.argsort(indices, kind="stable")
        ordered = indices[order]
        least, greatest = int(ordered[0]), int(ordered[-1])
        for run, piece in self.pieces:
            if run.start <= greatest and least < run.stop:
                first, last = np.searchsorted(ordered, (run.start, run.stop))
                offsets = ordered[first:last] - run.start
                places = offsets // run.step
                hit = places * run.step == offsets
                found = order[first:last][hit]
                codes[found], known[found] = piece[places[hit]], True
        return codes, known

    def lacking(self, run: range) -> list[range]:
        """The parts of a run that are still to be read."""
        if run.step > 1 and len(run) >= LONG_COMB:
            return [run]
        known = self.look_up(np.arange(run.start, run.stop, run.step))[1]
        return [run[new.start : new.stop] for new in stretches(~known)]

    def add(self, run: range, codes: Codes) -> bool:
        """Keep a run, and say whether it agrees with what was held of it."""
        before, known = self.look_up(np.arange(run.start, run.stop, run.step))
        self.pieces.append((run, codes))
        return before[known].tobytes() == codes[known].tobytes()

    def copy_to(self, record: Codes) -> None:
        for run, codes in self.pieces:
            record[run.start : run.stop : run.step] = codes

    def agrees_with(self, record: Codes) -> bool:
        return all(
            record[run.start : run.stop : run.step].tobytes() == codes.tobytes()
            for run, codes in self.pieces
        )
