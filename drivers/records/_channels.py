"""Choosing a channel by the name that a user typed."""

from collections.abc import Sequence

from ..errors import SettingError
from ._units import split_title

_MOST_LISTED = 16


def numbered(count: int) -> tuple[str, ...]:
    """Names for the channels of a file that has none."""
    return tuple(map(str, range(count)))


def told_apart(titles: Sequence[str]) -> list[str]:
    """The titles, with its position after any that is blank or not the only one."""
    return [
        title if title and titles.count(title) == 1 else f"{title}#{position}".lstrip("#")
        for position, title in enumerate(titles)
    ]


def choose_channel(names: Sequence[str], wanted: str | None) -> int:
    """The position of `wanted`, by the strictest comparison that finds it, or else the first."""
    if wanted is None:
        return 0
    for key in (str.strip, _folded, _without_unit, _last_part):
        if key is _last_part and "/" in wanted:
            break
        found = [position for position, name in enumerate(names) if key(name) == key(wanted)]
        if len(found) == 1:
            return found[0]
        if found:
            alike = [names[position] for position in found]
            raise SettingError(f"channel {wanted!r} is ambiguous: choose from {_listed(alike)}")
    raise SettingError(f"there is no channel {wanted!r}: choose from {_listed(names)}")


def _folded(name: str) -> str:
    return "".join(name.split()).casefold()


def _without_unit(name: str) -> str:
    return _folded(split_title(name)[0])


def _last_part(name: str) -> str:
    return _folded(name.rpartition("/")[2])


def _listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_LISTED:
        names = [*names[: _MOST_LISTED - 1], "...", names[-1]]
    return ", ".join(names)
