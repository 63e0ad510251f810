"""The configuration file: a model for each table, and `load_config` to read them."""

import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from ..algo import Method, Problem, recovery
from ..drivers import DRIVERS, SettingError, driver_type
from ..drivers.base import ConfigPath, Driver, Settings, Window
from . import places
from .endpoints import DEFAULT_CONTROL, DEFAULT_PUBLISH, anchored, checked_endpoint, is_local
from .limits import MAX_LIMITS, Limit
from .toml_file import read_toml
from .validation import validated

MAX_INTERVAL = 366 * 86400


def _endpoint(endpoint: str, info: ValidationInfo) -> str:
    return anchored(checked_endpoint(endpoint), (info.context or {}).get("sockets", Path()))


Endpoint = Annotated[str, AfterValidator(_endpoint)]


class MeasureSettings(Settings):
    """What to look for, and how often. None leaves the choice to the instrument."""

    duration: float | None = Field(default=None, gt=0)
    band: tuple[float, float] | None = None
    tones: int = 16
    method: Method = "auto"
    seed: int | None = Field(default=None, ge=0)
    rounds: int = Field(default=1, ge=1)
    max_samples: int | None = None
    dynamic_range: float | None = None
    precision: float | None = None
    at: tuple[float, ...] = ()
    harmonics: int | None = None
    fundamental: float | None = None
    interval: float = Field(default=1.0, ge=0, le=MAX_INTERVAL)
    track: bool = True

    @property
    def window(self) -> Window:
        return Window(self.duration, self.band)

    @field_validator("band", mode="before")
    @classmethod
    def _has_two_edges(cls, band: Any) -> Any:
        if isinstance(band, list | tuple) and len(band) != 2:
            raise ValueError(f"should be [low, high] in hertz, but has {len(band)} values")
        return band

    @field_validator("at", mode="before")
    @classmethod
    def _may_stand_alone(cls, at: Any) -> Any:
        if at is None:
            return ()
        return [at] if isinstance(at, int | float) else at

    @model_validator(mode="after")
    def _is_within_limits(self) -> Self:
        # The instrument has its say later, so a tiny duration and a vast band stand in for its own.
        Problem(
            duration=1e-12,
            band=self.band or (-1e24, 1e24),
            tones=self.tones,
            max_samples=self.max_samples,
            dynamic_range=self.dynamic_range,
            precision=self.precision,
            at=self.at,
            harmonics=self.harmonics,
            fundamental=self.fundamental,
        )
        recovery(Problem(1, (0, 1)), rounds=self.rounds)  # it checks that before it begins
        return self


class ZmqSettings(Settings):
    publish: Endpoint = DEFAULT_PUBLISH
    control: Endpoint = DEFAULT_CONTROL
    secret_key: ConfigPath | None = None
    allowed_keys: tuple[str, ...] = ()
    allow_insecure_control: bool = False

    @model_validator(mode="after")
    def _is_safe(self) -> Self:
        if self.publish == self.control and not self.publish.endswith((":*", ":0")):
            raise ValueError(f"publish and control are both {self.publish}: give each its own")
        if (self.secret_key is None) != (not self.allowed_keys):
            raise ValueError("secret_key and allowed_keys go together: give both, or neither")
        if not (is_local(self.control) or self.secret_key or self.allow_insecure_control):
            raise ValueError(
                f"control on {self.control} would let anyone on the network command the daemon: "
                "give secret_key and allowed_keys, or set allow_insecure_control = true"
            )
        return self


class HistorySettings(Settings):
    path: Path | None = None
    # A result's size follows the signal, so no default age could be promised beside a size.
    max_age_days: float | None = Field(default=None, gt=0)
    max_size_mb: float = Field(default=500.0, ge=0.1)

    @property
    def max_age_seconds(self) -> float:
        return (self.max_age_days or math.inf) * 86400


class _File(Settings):
    name: str | None = None
    instrument: dict[str, Any]
    measure: MeasureSettings = MeasureSettings()
    zmq: ZmqSettings = ZmqSettings()
    history: HistorySettings = HistorySettings()
    limits: tuple[Limit, ...] = Field(default=(), max_length=MAX_LIMITS)

    @field_validator("limits", mode="before")
    @classmethod
    def _is_a_list(cls, limits: Any) -> Any:
        if isinstance(limits, dict):
            raise ValueError("head each limit with [[limits]], in double brackets")
        return limits

    @model_validator(mode="after")
    def _limits_can_be_judged(self) -> Self:
        names = [limit.name for limit in self.limits]
        for limit in self.limits:
            if names.count(limit.name) > 1:
                raise ValueError(f"two limits are named {limit.name!r}: give each its own name")
            if limit.max_thd_db is not None and self.measure.harmonics is None:
                raise ValueError(
                    f"limit {limit.name!r} has max_thd_db, which needs measure.harmonics: "
                    "set that to the highest order to count, such as 10"
                )
        return self

    @field_validator("name")
    @classmethod
    def _suits_a_topic(cls, name: str) -> str:
        if not re.fullmatch(r"[^/]{1,64}", name) or not name.isprintable():
            raise ValueError("should be 1 to 64 printable characters, without a slash")
        return name


@dataclass(frozen=True)
class Config:
    path: Path
    name: str
    driver: str
    instrument: Settings
    measure: MeasureSettings
    zmq: ZmqSettings
    history: HistorySettings
    limits: tuple[Limit, ...] = ()

    @property
    def history_path(self) -> Path:
        """Where a daemon that is started from this process keeps its history."""
        return self._history_in(places.given_by_systemd("STATE_DIRECTORY") or self.path.parent)

    @property
    def served_history_path(self) -> Path:
        """Where the history is to be found: for a configuration of the unit, where that has it."""
        state = places.state_folder(self.path)
        if state is None or (os.path.lexists(self.history_path) and not os.path.lexists(state)):
            return self.history_path
        return self._history_in(state)

    def _history_in(self, folder: Path) -> Path:
        path = self.history.path
        return folder / (places.expanded(path) if path else f"{self.name}.sqlite3")

    def make_driver(self) -> Driver:
        """A driver for the instrument, not yet open."""
        return driver_type(self.driver)(self.instrument)


def load_config(path: str | os.PathLike[str]) -> Config:
    """Read and check a configuration, or raise `SettingError`. No instrument is touched."""
    absolute = Path(path).absolute()
    try:
        sockets = places.socket_folder(absolute)
        file = validated(_File, read_toml(absolute), directory=absolute.parent, sockets=sockets)
        driver, instrument = _instrument(dict(file.instrument), absolute.parent)
    except SettingError as error:
        raise SettingError(f"{os.fspath(path)}: {error}") from None
    name = file.name or absolute.stem
    return Config(
        absolute, name, driver, instrument, file.measure, file.zmq, file.history, file.limits
    )


def _instrument(table: dict[str, Any], directory: Path) -> tuple[str, Settings]:
    if "driver" not in table:
        raise SettingError(
            f"instrument.driver is missing (found {', '.join(table) or 'no keys'}): "
            f"choose from {', '.join(DRIVERS)}"
        )
    driver = str(table.pop("driver")).strip().lower()
    settings_type = driver_type(driver).settings_type
    return driver, validated(settings_type, table, name="instrument", directory=directory)
