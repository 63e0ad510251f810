"""The `channel` and `channels` keys of an instrument whose inputs are numbered."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from .base import Settings


def channel_name(number: int) -> str:
    """What a result calls the channel, however the configuration spelt it."""
    return f"CH{number}"


def _number(value: object) -> object:
    """Makers write the second channel as C2, CH2 or CHAN2."""
    if not isinstance(value, str):
        return value
    if not (named := re.fullmatch(r"(?i)(?:c|ch|chan|channel|in)? ?(\d{1,3})", value.strip())):
        raise ValueError(f'should be a number or a name such as "CH2", not {value[:60]!r}')
    return int(named[1])


def _distinct(channels: tuple[int, ...]) -> tuple[int, ...]:
    for channel in channels:
        if channels.count(channel) > 1:
            raise ValueError(f"{channel_name(channel)} is named twice: name each channel once")
    return channels


Channel = Annotated[int, Field(ge=1, strict=True), BeforeValidator(_number)]
Channels = Annotated[tuple[Channel, ...], AfterValidator(_distinct)]


class SeveralChannels(Settings):
    channel: Channel = 1
    channels: Channels = ()

    @property
    def chosen(self) -> tuple[int, ...]:
        """The channels to read, with the reference first."""
        return self.channels or (self.channel,)

    @model_validator(mode="before")
    @classmethod
    def _one_key_or_the_other(cls, table: Any) -> Any:
        if isinstance(table, dict) and table.get("channels") and table.get("channel", 1) != 1:
            raise ValueError("give `channel` or `channels`, not both")
        return table


class OneChannel(Settings):
    @model_validator(mode="before")
    @classmethod
    def _has_no_channels(cls, table: Any) -> Any:
        if isinstance(table, dict) and (keys := {"channel", "channels"} & table.keys()):
            raise ValueError(f"this instrument has only one channel: leave `{max(keys)}` out")
        return table
