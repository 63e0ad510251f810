"""The `[instrument]` table of `driver = "stream"`."""

import re
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from .._channels import SeveralChannels
from ..base import ConfigPath
from ..records.datatype import Datatype, parse_datatype

_ENDPOINT = re.compile(r"ipc://[^\0]+|tcp://(\[[\w:.%]+\]|[\w.-]+):(?P<port>\d{1,5})", re.ASCII)


class StreamSettings(SeveralChannels):
    path: ConfigPath | None = None
    command: tuple[str, ...] | None = Field(default=None, min_length=1)
    endpoint: str | None = None
    rate: float = Field(ge=1e-3, le=1e12)
    format: str
    interleaved: int = Field(default=1, ge=1, le=1024)
    centre: float = 0.0
    scale: float = Field(default=1.0, gt=0)  # of `unit` at full scale
    unit: str = "FS"
    socket: Literal["sub", "pull"] = "sub"
    timeout: float = Field(default=5.0, gt=0, le=3600)
    # Where the command runs, and where a relative ipc:// path starts.
    directory: ConfigPath = Field(default=Path(), validate_default=True)

    @property
    def datatype(self) -> Datatype:
        return parse_datatype(self.format)

    @property
    def frame_bytes(self) -> int:
        """Of one sample of every channel."""
        return self.interleaved * self.datatype.dtype.itemsize

    @field_validator("command", mode="before")
    @classmethod
    def _is_a_list(cls, command: Any) -> Any:
        if isinstance(command, str):
            raise ValueError('no shell is used, so write a list such as ["arecord", "-t", "raw"]')
        if isinstance(command, list):  # as in ["rtl_sdr", "-s", 2400000]
            return [str(word) if type(word) is int else word for word in command]
        return command

    @field_validator("channels", mode="before")
    @classmethod
    def _is_no_count(cls, channels: Any) -> Any:
        if isinstance(channels, int):
            raise ValueError('lists those to measure, as ["CH1", "CH2"]: `interleaved` counts them')
        return channels

    @field_validator("endpoint")
    @classmethod
    def _is_an_endpoint(cls, endpoint: str | None) -> str | None:
        found = _ENDPOINT.fullmatch(endpoint or "")
        if endpoint is not None and not (found and int(found["port"] or 0) < 65536):
            raise ValueError("should be the sender's address, as tcp://HOST:PORT or ipc://PATH")
        return endpoint

    @field_validator("format")
    @classmethod
    def _is_a_datatype(cls, name: str) -> str:
        parse_datatype(name)
        return name

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if [self.path, self.command, self.endpoint].count(None) != 2:
            raise ValueError("give one of `path`, `command` and `endpoint`")
        if max(self.chosen) > self.interleaved:
            raise ValueError(
                f"channel {max(self.chosen)} is asked for, but `interleaved` is "
                f"{self.interleaved}: set it to the number of channels in the stream"
            )
        if self.centre and self.datatype.real:
            raise ValueError(f"`centre` is for IQ samples, but {self.format} is real")
        return self
