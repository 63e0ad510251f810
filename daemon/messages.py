"""What goes over the wire: topics and strict JSON. `messages.schema.json` describes it."""

import json
import math
import uuid
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from .figures import to_json
from .text import printable

if TYPE_CHECKING:
    from ..algo import Model, Result, Tone
    from .measure import Measurement

SCHEMA = 1

Message = dict[str, Any]


def result_message(measurement: "Measurement", name: str) -> Message:
    """A result that stands alone, as number 1 of a history of its own, until one stores it."""
    capture = measurement.capture
    result = _about(capture.centre, measurement.result) if capture.centre else measurement.result
    return {
        "schema": SCHEMA,
        "instrument": name,
        "history_id": str(uuid.uuid4()),
        "seq": 1,
        "stored": False,
        "replayed": False,
        "time": timestamp(measurement.time),
        "status": result.status,
        "warnings": to_json(result.warnings),
        "warning_codes": to_json(result.warning_codes),
        "method": result.method,
        "unit": printable(capture.unit),
        "sample_rate_hz": to_json(capture.sample_rate),
        "start_s": to_json(capture.start),
        "centre_hz": to_json(capture.centre),
        "band_hz": [to_json(edge + capture.centre) for edge in measurement.problem.band],
        "samples": int(result.samples),
        "reads": int(measurement.reads),
        "elapsed_s": to_json(measurement.elapsed),
        "residual": to_json(result.residual),
        "offset": to_json(result.offset),
        "floor": to_json(result.floor),
        "tones": to_json(result.tones),
        "at": to_json(result.at),
        "distortion": to_json(result.distortion),
        "channels": to_json(result.channels),
        "model": {
            "duration_s": to_json(result.model.duration),
            "real": bool(result.model.real),
            "clusters": [
                {
                    "frequency_hz": to_json(cluster.frequency),
                    "legendre": [[to_json(c.real), to_json(c.imag)] for c in cluster.legendre],
                }
                for cluster in result.model.clusters
            ],
        },
    }


def model_of(message: Message) -> "Model":
    """A result message's waveform. Call it with seconds from the start of the window."""
    from ..algo import Cluster, Model  # not at the top, so that `ctl` starts without numpy

    model = message["model"]
    clusters = tuple(
        Cluster(cluster["frequency_hz"], tuple(complex(*term) for term in cluster["legendre"]))
        for cluster in model["clusters"]
    )
    return Model(model["duration_s"], model["real"], clusters)


def warning_codes(message: Message) -> tuple[str, ...]:
    """A code for each warning, even of a result that was stored before there were codes."""
    return tuple(message.get("warning_codes") or ["unknown"] * len(message.get("warnings", ())))


def encode(message: Message) -> bytes:
    return json.dumps(message, allow_nan=False, separators=(",", ":")).encode()


def topic(kind: str, name: str) -> bytes:
    """The closing slash keeps a subscription to `bench` from matching `bench2`."""
    return f"{kind}/{name}/".encode()


def timestamp(moment: datetime | None = None) -> str:
    utc = (moment or datetime.now(UTC)).astimezone(UTC)
    return utc.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _about(centre: float, result: "Result") -> "Result":
    """The result of an IQ record at the frequencies on the air. The model stays at baseband."""

    def moved(lines: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(replace(line, frequency=line.frequency + centre) for line in lines)

    distortion = result.distortion and replace(
        result.distortion,
        fundamental=result.distortion.fundamental + centre,
        harmonics=moved(result.distortion.harmonics),
        products=moved(result.distortion.products),
    )
    # Twice a tone's distance from the centre is not twice its frequency, so no mark holds.
    tones = (replace(tone, harmonic=None, harmonic_of=None) for tone in moved(result.tones))
    return replace(
        result,
        tones=tuple(map(_with_q, tones)),
        at=moved(result.at),
        distortion=distortion,
        channels=tuple(replace(channel, tones=moved(channel.tones)) for channel in result.channels),
    )


def _with_q(tone: "Tone") -> "Tone":
    if tone.decay is None:
        return tone
    sigma = tone.decay_sigma and math.pi * math.hypot(
        tone.frequency * tone.decay_sigma, tone.decay * tone.frequency_sigma
    )
    return replace(tone, q=math.pi * abs(tone.frequency) * tone.decay, q_sigma=sigma)
