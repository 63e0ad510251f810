"""Limits: the `[[limits]]` tables, and the verdict of each on a result."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ..drivers.base import Settings
from .messages import Message

MAX_LIMITS = 256
_DIGITS = 6  # in a reason, unless more are needed to tell a value from its limit
_FLOAT_DIGITS = 17


def _has_two_ends(ends: Any) -> Any:
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise ValueError("should be two numbers, [low, high]")
    return ends


def _is_in_order(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] >= ends[1]:
        raise ValueError(f"should be [low, high], but {ends[0]:.10g} is not below {ends[1]:.10g}")
    return ends


Range = Annotated[tuple[float, float], BeforeValidator(_has_two_ends), AfterValidator(_is_in_order)]


class Limit(Settings):
    """`amplitude` is of the strongest tone within `frequency`, or else of the strongest of all."""

    name: str
    frequency: Range | None = None
    amplitude: Range | None = None
    max_thd_db: float | None = None
    max_residual: float | None = Field(default=None, gt=0)
    consecutive: int = Field(default=1, ge=1)  # results that it takes to raise or clear an alarm

    @field_validator("name")
    @classmethod
    def _is_a_name(cls, name: str) -> str:
        if not (name.strip() and len(name) <= 64 and name.isprintable()):
            raise ValueError("should be 1 to 64 printable characters")
        return name

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if (self.frequency, self.amplitude, self.max_thd_db, self.max_residual) == (None,) * 4:
            raise ValueError(
                f"{self.name!r} limits nothing: "
                "give it a frequency, amplitude, max_thd_db or max_residual"
            )
        if self.amplitude and self.amplitude[0] < 0:
            raise ValueError("amplitude is a peak value in the instrument's unit, never negative")
        return self

    def breaches(self, result: Message) -> Iterator[str]:
        """Each way in which the result fails. What it does not show to be within, fails."""
        if self.frequency or self.amplitude:
            yield from self._of_the_tone(result)
        if self.max_thd_db is not None:
            yield from self._of_distortion(result.get("distortion"), self.max_thd_db)
        if self.max_residual is not None:
            if result["residual"] is None:
                yield "the residual is unknown"
            else:
                yield from _outside("the residual", result["residual"], None, self.max_residual, "")

    def _of_the_tone(self, result: Message) -> Iterator[str]:
        tones = [tone for tone in result["tones"] if self._covers(tone["frequency_hz"])]
        if not tones and self.frequency:
            yield _no_tone_within(self.frequency, result["tones"])
        elif not tones and self.amplitude and self.amplitude[0] > 0:
            yield "there is no tone"
        elif self.amplitude:
            strongest = max((tone["amplitude"] or 0.0 for tone in tones), default=0.0)
            yield from _outside("the amplitude", strongest, *self.amplitude, result["unit"])

    def _of_distortion(self, distortion: Message | None, most: float) -> Iterator[str]:
        if distortion is None or distortion["thd_db"] is None:
            yield "THD was not measured"
        elif not self._covers(distortion["fundamental_hz"]):
            yield (
                f"THD was measured on another tone, at {distortion['fundamental_hz']:.10g} Hz: "
                "set measure.fundamental"
            )
        else:
            what = "the bound on THD" if distortion["thd_is_bound"] else "THD"
            yield from _outside(what, distortion["thd_db"], None, most, "dB")

    def _covers(self, frequency: float) -> bool:
        return self.frequency is None or self.frequency[0] <= frequency <= self.frequency[1]


def with_verdicts(result: Message, limits: Sequence[Limit]) -> Message:
    """The result, with its `limits`."""
    reasons = {limit.name: "; ".join(limit.breaches(result)) for limit in limits}
    verdicts = [
        {"name": name, "passed": not why, "reason": why or None} for name, why in reasons.items()
    ]
    return result | {"limits": verdicts}


def _outside(what: str, value: float, low: float | None, high: float, unit: str) -> Iterator[str]:
    if value > high:
        yield f"{what} is {_beside(value, high, unit)}, above {_written(high, unit)}"
    elif low is not None and value < low:
        yield f"{what} is {_beside(value, low, unit)}, below {_written(low, unit)}"


def _no_tone_within(ends: tuple[float, float], tones: list[Message]) -> str:
    reason = f"no tone lies from {ends[0]:.12g} to {_written(ends[1], 'Hz')}"
    if not tones:
        return reason
    _, nearest, end = min(
        (abs(tone["frequency_hz"] - end), tone["frequency_hz"], end)
        for tone in tones
        for end in ends
    )
    return f"{reason}, and the nearest is at {_beside(nearest, end, 'Hz', digits=10)}"


def _beside(value: float, limit: float, unit: str, digits: int = _DIGITS) -> str:
    while digits < _FLOAT_DIGITS and f"{value:.{digits}g}" == f"{limit:.{digits}g}":
        digits += 1
    return _written(value, unit, digits)


def _written(value: float, unit: str, digits: int = 12) -> str:
    return f"{value:.{digits}g} {unit}".rstrip()
