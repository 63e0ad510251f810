"""The `[instrument]` table of `driver = "scope"`."""

from typing import Literal

from pydantic import Field, field_validator

from .._channels import SeveralChannels


class ScopeSettings(SeveralChannels):
    resource: str = Field(min_length=1)
    family: str | None = None
    capture: Literal["arm", "existing"] = "arm"
    download: Literal["auto", "always", "never"] = "auto"
    bits: Literal[8, 16] | None = None
    max_read: int | None = Field(default=None, ge=1000)
    timeout: float = Field(default=5.0, gt=0, le=3600)
    trigger_timeout: float = Field(default=10.0, gt=0)
    pace: float | None = Field(default=None, ge=0, le=1)  # least seconds between commands
    wrong_scale: Literal["refuse", "warn"] = "refuse"
    backend: str = "@py"
    baud_rate: int | None = Field(default=None, gt=0)

    # A Red Pitaya has no front panel to set these from.
    base_rate: float | None = Field(default=None, gt=0)
    decimation: int | None = Field(default=None, ge=1, le=65536)
    points: int | None = Field(default=None, ge=1024)

    @field_validator("family")
    @classmethod
    def _is_known(cls, family: str | None) -> str | None:
        from .families import dialect_named  # the dialects need this module

        return family and dialect_named(family).name

    @field_validator("decimation")
    @classmethod
    def _is_possible(cls, decimation: int | None) -> int | None:
        if decimation and decimation < 16 and decimation.bit_count() > 1:
            raise ValueError(f"should be 1, 2, 4, 8 or from 16 to 65536, not {decimation}")
        return decimation
