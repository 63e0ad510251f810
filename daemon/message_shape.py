"""What the views need of a message, checked where one comes from a file or the network."""

from datetime import datetime
from types import GenericAlias
from typing import Annotated, Any, Literal, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, create_model

from ..algo import Channel, Distortion, LockIn, Tone
from .figures import Figure, figures_of
from .messages import SCHEMA

_Size = Annotated[float, Field(ge=0)]


def _has_a_zone(time: str) -> str:
    if datetime.fromisoformat(time).tzinfo is None:
        raise ValueError("it has no time zone")
    return time


class _Part(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)  # further keys are welcome


def _part_for(holder: type) -> Any:
    """The JSON object that one of a result's dataclasses becomes."""
    keys: dict[str, Any] = {
        f.key: (_type_of(f), ... if f.required else None) for f in figures_of(holder)
    }
    return create_model(holder.__name__, __base__=_Part, **keys)


def _list_of(holder: type) -> Any:
    return GenericAlias(list, _part_for(holder))


def _type_of(figure: Figure) -> Any:
    if figure.entries:
        return _list_of(figure.entries)
    if get_origin(figure.kind) is Literal:
        return str  # a later release may know more
    if figure.name in ("frequency", "fundamental"):
        return float
    if figure.kind is float:  # any other may be undefined
        is_a_size = figure.name in ("amplitude", "gain", "residual") or "_sigma" in figure.name
        return (_Size if is_a_size else float) | None
    return figure.kind | None if figure.optional else figure.kind


class _Cluster(_Part):
    frequency_hz: float
    legendre: list[Annotated[list[float], Field(min_length=2, max_length=2)]] = Field(min_length=1)


class _Model(_Part):
    duration_s: float = Field(gt=0)
    real: bool
    clusters: list[_Cluster]


class _Verdict(_Part):
    name: str
    passed: bool
    reason: str | None


class _Message(_Part):
    instrument: str
    time: Annotated[str, AfterValidator(_has_a_zone)]


class _Heartbeat(_Message):
    state: str


class _Facts(_Message):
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


_Result = create_model(
    "_Result",
    __base__=_Facts,
    tones=(_list_of(Tone), ...),
    model=(_Model, ...),
    # A result that an earlier release stored has none of the rest.
    warning_codes=(list[str], []),
    floor=(_Size | None, None),
    at=(_list_of(LockIn), []),
    distortion=(_part_for(Distortion) | None, None),
    channels=(_list_of(Channel), []),
    limits=(list[_Verdict], []),
)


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
