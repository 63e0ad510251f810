"""Which lines have been described already, so that it is not done again for nothing."""

from collections.abc import Callable, Iterable, Sequence

from .evidence import TOO_SLOW
from .line import Line
from .rivals import are_close


class Examined:
    def __init__(self) -> None:
        self._levels: list[tuple[Line, float]] = []

    def add(self, lines: Iterable[Line], level: float) -> None:
        self._levels += [(line, level) for line in lines]

    def holds(self, line: Line, level: float) -> bool:
        """Whether it was examined as it is now, and in about this level of noise."""
        return any(
            outline([old]) == outline([line])
            and abs(old.frequency - line.frequency) < TOO_SLOW + line.span / 4
            and level / 3 < old_level < 3 * level
            for old, old_level in self._levels
        )

    def forget(self, is_stale: Callable[[Line], bool]) -> None:
        self._levels = [(line, level) for line, level in self._levels if not is_stale(line)]

    def forget_near(self, others: Sequence[Line]) -> None:
        self.forget(lambda line: any(are_close(line, other) for other in others))


def outline(lines: Iterable[Line]) -> list[tuple[int, ...]]:
    """Their forms, whatever their figures."""
    return sorted(
        (line.parameters, line.degree, line.decay is None, *line.orders) for line in lines
    )
