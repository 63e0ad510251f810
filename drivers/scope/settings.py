"""The `[instrument]` table of `driver = "scope"`."""

from typing import Literal

from pydantic import Field

from .._channels import SeveralChannels


class ScopeSettings(SeveralChannels):
    resource: str = Field(min_length=1)
    capture: Literal["arm", "existing"] = "arm"
    download: Literal["auto", "always", "never"] = "auto"
    bits: Literal[8, 16] | None = None
    max_read: int | None = Field(default=None, ge=1000)
    timeout: float = Field(default=5.0, gt=0, le=3600)
    trigger_timeout: float = Field(default=10.0, gt=0)
    backend: str = "@py"
    baud_rate: int | None = Field(default=None, gt=0)

    # A Red Pitaya has no front panel to set these from.
    base_rate: float | None = Field(default=None, gt=0)
    decimation: int | None = Field(default=None, ge=1, le=65536)
    points: int | None = Field(default=None, ge=1024)
