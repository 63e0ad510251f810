"""The instruments as Prometheus reads them. A daemon that is not measuring gives no figures."""

from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ..messages import Message
from ..text import printable
from ..views.tracks import clock_of
from .following import Feed
from .instrument import Instrument
from .view import instruments_of

_HELP = {
    "up": "1 while the daemon is heard from",
    "healthy": "1 while it is measuring, storing and within its limits",
    "state": "1 for the state that it is in",
    "alarm": "1 while the limit's alarm stands",
    "measurements_total": "Measurements finished since the daemon started",
    "failed_total": "Measurements dropped since the daemon started",
    "not_stored_total": "Results that could not be stored since the daemon started",
    "history_span_seconds": "From the oldest stored result to the newest",
    "result_timestamp_seconds": "When the latest result's capture began",
    "result_status": "1 for the latest result's status",
    "warning": "1 for each code among the latest result's warnings",
    "residual_ratio": "The rms misfit over the signal's rms",
    "floor": "The amplitude at which a further tone would have been found",
    "thd_db": "Total harmonic distortion, or its upper bound",
    "tones": "The number of tones",
    "tone_frequency_hertz": "A tone's frequency. Rank 1 is the strongest",
    "tone_frequency_sigma_hertz": "One standard deviation of that frequency",
    "tone_amplitude": "A tone's peak amplitude",
    "tone_amplitude_sigma": "One standard deviation of that amplitude",
    "tone_decay_seconds": "A tone's time to fall to 1/e",
    "tone_drift_hertz_per_second": "A tone's drift within the window",
}
_OF_A_TONE = {
    "tone_frequency_hertz": "frequency_hz",
    "tone_frequency_sigma_hertz": "frequency_sigma_hz",
    "tone_amplitude": "amplitude",
    "tone_amplitude_sigma": "amplitude_sigma",
    "tone_decay_seconds": "decay_s",
    "tone_drift_hertz_per_second": "drift_hz_per_s",
}

Sample = tuple[str, float | None, dict[str, str]]  # a name, a value, and further labels


class Metrics(Collector):
    def __init__(self, feeds: list[Feed]) -> None:
        self._feeds = feeds

    def collect(self) -> Iterator[Metric]:
        families: dict[str, Metric] = {}
        for name, value, labels in self._samples():
            if value is not None:
                kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
                family = families.setdefault(name, kind(f"sparsescope_{name}", _HELP[name]))
                text = {label: printable(words) for label, words in labels.items()}
                family.add_sample(f"sparsescope_{name}", text, float(value))
        return iter(families.values())

    def _samples(self) -> Iterator[Sample]:
        for feed in self._feeds:
            if feed.why_unheard():
                for name in ("up", "healthy"):
                    yield name, 0, {"instrument": "", "endpoint": feed.source.publish}
        for instrument in instruments_of(self._feeds):
            own = {"instrument": instrument.name, "endpoint": instrument.endpoint}
            for name, value, labels in _of_instrument(instrument):
                yield name, value, own | labels


def _of_instrument(instrument: Instrument) -> Iterator[Sample]:
    heartbeat, result, state = instrument.heartbeat, instrument.result, instrument.state
    yield "up", instrument.is_up, {}
    yield "healthy", not instrument.problems(), {}
    yield "state", 1, {"state": state}
    standing = [alarm.name for alarm in heartbeat.alarms]
    for limit in dict.fromkeys([*heartbeat.limits, *standing]):
        yield "alarm", limit in standing, {"limit": limit}
    for counter in ("measurements", "failed", "not_stored"):
        yield f"{counter}_total", heartbeat.counters.get(counter), {}
    yield "history_span_seconds", heartbeat.history_span_s, {}
    if result:
        yield "result_timestamp_seconds", clock_of(result), {}
    if result and state in ("running", "no_tones", "paused"):  # paused, it measures when asked
        yield from _of_result(result)


def _of_result(result: Message) -> Iterator[Sample]:
    yield "result_status", 1, {"status": result["status"]}
    for code in dict.fromkeys(result.get("warning_codes", ())):
        yield "warning", 1, {"code": code}
    yield "residual_ratio", result["residual"], {}
    yield "floor", result.get("floor"), {"unit": result["unit"]}
    yield "thd_db", (result.get("distortion") or {}).get("thd_db"), {}
    yield "tones", len(result["tones"]), {}
    for rank, tone in enumerate(result["tones"], 1):
        for name, key in _OF_A_TONE.items():
            unit = {"unit": result["unit"]} if key.startswith("amplitude") else {}
            yield name, tone.get(key), {"rank": str(rank)} | unit
