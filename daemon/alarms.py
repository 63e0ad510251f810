"""Alarms: a limit's verdicts over time. One is raised, or cleared, by enough results in a row."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

from .limits import Limit
from .messages import SCHEMA, Message

log = logging.getLogger(__name__)

_OF_THE_RESULT = ("instrument", "history_id", "seq", "time")


class Change(NamedTuple):
    name: str
    passed: bool
    reason: str | None

    def message(self, result: Message) -> Message:
        """What is published, under the number of the result that made the change."""
        cause = {key: result[key] for key in _OF_THE_RESULT}
        return {"schema": SCHEMA, **cause, "replayed": False, **self._asdict()}

    def write_to_log(self) -> None:
        if self.passed:
            log.info("alarm %s is cleared%s", self.name, f": {self.reason}" if self.reason else "")
        else:
            log.warning("alarm %s: %s", self.name, self.reason)


class Alarms:
    def __init__(self, standing: Sequence[str] = ()) -> None:
        self.standing = list(standing)
        self._against: dict[str, int] = {}  # results in a row that disagree with an alarm's state

    def update(self, verdicts: list[Message], limits: Sequence[Limit]) -> list[Change]:
        needed = {limit.name: limit.consecutive for limit in limits}
        removed = (name for name in self.standing if name not in needed)
        changes = [Change(name, True, "the limit was removed") for name in removed]
        against = {}
        for verdict in verdicts:
            name = verdict["name"]
            if verdict["passed"] == (name in self.standing):
                against[name] = self._against.get(name, 0) + 1
                if against[name] >= needed[name]:
                    del against[name]
                    changes.append(Change(**verdict))
        self._against = against
        for change in changes:
            if change.passed:
                self.standing.remove(change.name)
            else:
                self.standing.append(change.name)
        return changes


def standing_after(result: Message | None) -> dict[str, Message]:
    """The alarms that an earlier run left standing, so that whoever saw one will see it cleared."""
    try:
        if result is None or not result.get("alarms"):
            return {}
        reasons = {verdict["name"]: verdict["reason"] for verdict in result["limits"]}
        return {
            name: Change(name, False, reasons[name] or "raised before the restart").message(result)
            for name in result["alarms"]
        }
    except (KeyError, TypeError):  # a damaged result
        return {}
