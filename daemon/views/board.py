"""What is known of running daemons, and how `watch` shows it. The caller supplies the time."""

from dataclasses import dataclass, field

from rich.text import Text

from ..messages import Message
from .phrases import breaches, floor_of, further_lines, notes_on
from .quantities import UNKNOWN, measured, percent, quantity
from .table import PHASE_CELLS, STATUS_STYLES, TONE_ALIGN, tone_rows
from .terminal import columns, span
from .tracks import Track, Tracker, clock_of

SILENCE = 5.0  # seconds; a daemon sends a heartbeat every second
_DRIFT_RESULTS = 60  # the latest, through which a line is fitted
_STATE_STYLES = {"running": "green", "retrying": "red", "silent": "red"}
_AGES = ((86400, "d"), (3600, "h"), (60, "min"), (1, "s"))


@dataclass
class Panel:
    """One instrument behind one endpoint. Times are seconds since 1970, on this machine."""

    endpoint: str
    name: str
    heard: float = 0.0
    heartbeat: Message = field(default_factory=dict)
    result: Message | None = None
    _ahead: float = 0.0  # the daemon's clock, of this machine's
    _tracker: Tracker = field(default_factory=lambda: Tracker(keep=_DRIFT_RESULTS))
    _tracks: list[Track] = field(default_factory=list)  # one for each tone of the result

    def hear(self, message: Message, now: float) -> None:
        self.heard = now
        if "state" in message:
            self.heartbeat, self._ahead = message, clock_of(message) - now
        else:
            self.result, self._tracks = message, self._tracker.add(message)

    def state(self, now: float) -> str:
        state: str = self.heartbeat.get("state", "running")
        return "silent" if now - self.heard > SILENCE and state != "stopped" else state

    def troubles(self) -> list[str]:
        beat = self.heartbeat
        failing = beat.get("last_error") if beat.get("state") != "running" else None
        return [str(trouble) for trouble in (failing, beat.get("history_error")) if trouble]

    def lines(self, now: float, height: int) -> list[Text]:
        """About `height` lines: the weakest tones give way first."""
        state = self.state(now)
        heading = [span(self.name, "bold"), span(state, _STATE_STYLES.get(state, "yellow"))]
        lines = [Text("  ").join([*heading, span(self.endpoint, "dim")])]
        lines += [span(trouble, "red") for trouble in self.troubles()]
        if self.result is None:
            return [*lines, span("no result yet", "dim")]
        lines.append(self._summary(self.result, now))
        lines += [span(breach, "red") for breach in breaches(self.result)]
        lines += [span(warning, "yellow") for warning in self.result["warnings"]]
        room = height - len(lines)
        further = _fitted([span(line) for line in further_lines(self.result)], room // 2)
        return lines + self._tones(self.result, room - len(further)) + further

    def _summary(self, result: Message, now: float) -> Text:
        age = now + self._ahead - clock_of(result) - (result["elapsed_s"] or 0)
        return Text("  ").join(
            [
                span(f"result {result['seq']}, {_age(age)} ago:"),
                span(result["status"], STATUS_STYLES.get(result["status"], "")),
                *map(span, _depth(result)),
                span(f"{result['samples']:,} samples"),
            ]
        )

    def _tones(self, result: Message, height: int) -> list[Text]:
        if not result["tones"]:
            return []
        drifts = [span("Drift", "bold"), *map(_drift, self._tracks)]
        rows = tone_rows(result)
        for row, drift in zip(rows, drifts, strict=True):
            row[PHASE_CELLS] = drift, Text()  # the phase is new in each capture
        return _fitted(columns(rows, TONE_ALIGN), height, least=2)


class Board:
    def __init__(self, endpoints: list[str]) -> None:
        self._endpoints = endpoints
        self._panels: dict[tuple[str, str], Panel] = {}

    @property
    def panels(self) -> list[Panel]:
        return sorted(self._panels.values(), key=lambda panel: (panel.name, panel.endpoint))

    @property
    def unheard(self) -> list[str]:
        heard = {endpoint for endpoint, _ in self._panels}
        return [endpoint for endpoint in self._endpoints if endpoint not in heard]

    def hear(self, endpoint: str, message: Message, now: float) -> None:
        key = endpoint, message["instrument"]
        self._panels.setdefault(key, Panel(*key)).hear(message, now)

    def screen(self, now: float, height: int) -> Text:
        lines = [span(waiting_for(endpoint), "yellow") for endpoint in self.unheard]
        share = (height - len(lines)) // max(len(self._panels), 1) - 1
        for panel in self.panels:
            lines += [*panel.lines(now, share), Text()]
        return Text("\n", no_wrap=True, overflow="crop").join(lines)


def waiting_for(endpoint: str) -> str:
    return f"nothing heard from {endpoint}: check the daemon, the endpoint and any keys"


def result_line(result: Message) -> str:
    """A result on one line, for a log."""
    tones = []
    for tone in result["tones"]:
        frequency, _ = measured(tone["frequency_hz"], tone["frequency_sigma_hz"], "Hz")
        amplitude, _ = measured(tone["amplitude"], tone["amplitude_sigma"], result["unit"])
        tones.append(f"{frequency} {amplitude} {notes_on(tone, result['unit'])}".rstrip())
    head = f"{result['time']} {result['instrument']} #{result['seq']} {result['status']}"
    warnings = (f"warning: {warning}" for warning in result["warnings"])
    return "; ".join(
        [
            ", ".join([head, *_depth(result)]),
            *tones,
            *further_lines(result),
            *breaches(result),
            *warnings,
        ]
    )


def _depth(result: Message) -> list[str]:
    residual = UNKNOWN if result["residual"] is None else percent(result["residual"])
    floor = floor_of(result)
    return [f"residual {residual}", *([f"floor {floor}"] if floor else [])]


def _fitted(lines: list[Text], height: int, least: int = 1) -> list[Text]:
    """The first of the lines, and a count of those that there is no room for."""
    if len(lines) <= max(height, least):
        return lines
    shown = max(height - 1, least)
    return [*lines[:shown], span(f"and {len(lines) - shown} more", "dim")]


def _drift(track: Track) -> Text:
    """Dim while the results cannot tell it from no drift at all."""
    if (drift := track.drift()) is None:
        return span(UNKNOWN, "dim")
    slope, error = drift
    text = f"{'+' if slope > 0 else ''}{quantity(slope, 'Hz/s', 2)}"
    return span(text, "" if abs(slope) > 3 * error else "dim")


def _age(seconds: float) -> str:
    for size, unit in _AGES:
        if seconds >= 3 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{max(seconds, 0):.1f} s"
