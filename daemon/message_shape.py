"""What the views need of a message, checked where one comes from a file or the network."""

from datetime import datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from .messages import SCHEMA

_Size = Annotated[float, Field(ge=0)]


def _has_a_zone(time: str) -> str:
    if datetime.fromisoformat(time).tzinfo is None:
        raise ValueError("it has no time zone")
    return time


class _Part(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)  # further keys are welcome


class _Tone(_Part):
    frequency_hz: float
    frequency_sigma_hz: _Size | None
    amplitude: _Size | None
    amplitude_sigma: _Size | None
    phase_rad: float | None
    resolved: bool


class _Cluster(_Part):
    frequency_hz: float
    legendre: list[Annotated[list[float], Field(min_length=2, max_length=2)]] = Field(min_length=1)


class _Model(_Part):
    duration_s: float = Field(gt=0)
    real: bool
    clusters: list[_Cluster]


class _Message(_Part):
    instrument: str
    time: Annotated[str, AfterValidator(_has_a_zone)]


class _Heartbeat(_Message):
    state: str


class _Result(_Message):
    history_id: str
    seq: int
    status: str
    warnings: list[str]
    method: str
    unit: str
    sample_rate_hz: _Size | None
    start_s: float
    centre_hz: float
    samples: int
    elapsed_s: float | None
    residual: _Size | None
    offset: float | None
    tones: list[_Tone]
    model: _Model


def fault_in(message: Any, *, heartbeat: bool = False) -> str | None:
    """Why `message` cannot be shown as a result (or a `heartbeat`), or None if it can."""
    if not isinstance(message, dict):
        return "it is not a JSON object"
    if message.get("schema", SCHEMA) != SCHEMA:
        return f"its schema is not {SCHEMA}: upgrade sparsescope"
    try:
        (_Heartbeat if heartbeat else _Result).model_validate(message)
    except ValidationError as error:
        fault = error.errors()[0]
        return f"{'.'.join(map(str, fault['loc']))}: {fault['msg'].lower()}"
    return None
