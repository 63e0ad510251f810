"""Control requests, parsed. None takes a path or an instrument's command, and each may repeat."""

import json
from typing import Any

from pydantic import AwareDatetime, Field

from ..drivers import SettingError
from ..drivers.base import Settings
from .history_file import PAGE_RESULTS
from .text import shortened
from .validation import MAX_QUOTED, validated

MAX_REQUEST_BYTES = 8192
MAX_BRACKETS = 32  # no real request has more than three, and this bounds the nesting


class Plain(Settings):
    op: str


class HistoryRequest(Plain):
    after: int = Field(default=0, ge=0, lt=2**63)
    limit: int = Field(default=PAGE_RESULTS, ge=1)
    history_id: str | None = Field(default=None, max_length=64)
    since: AwareDatetime | None = None


class ConfigureRequest(Plain):
    settings: dict[str, Any]


REQUESTS: dict[str, type[Plain]] = {
    "status": Plain,
    "health": Plain,
    "latest": Plain,
    "history": HistoryRequest,
    "measure": Plain,
    "pause": Plain,
    "resume": Plain,
    "configure": ConfigureRequest,
    "reload": Plain,
}


def parse_request(frames: list[bytes]) -> Plain:
    """The request in these frames, or a `SettingError` that says what is wrong with it."""
    if len(frames) != 1:
        raise SettingError(f"a request is one frame, not {len(frames)}")
    (frame,) = frames
    if len(frame) > MAX_REQUEST_BYTES:
        raise SettingError(f"the request is too large: the limit is {MAX_REQUEST_BYTES} bytes")
    if frame.count(b"[") + frame.count(b"{") > MAX_BRACKETS:
        raise SettingError("the request is nested too deeply")
    try:
        request = json.loads(frame.decode())
    except ValueError as error:
        raise SettingError(f"the request is not UTF-8 JSON: {error}") from None
    if not isinstance(request, dict) or not isinstance(request.get("op"), str):
        raise SettingError('a request is a JSON object with an op, such as {"op": "status"}')
    if request["op"] not in REQUESTS:
        op = shortened(request["op"], MAX_QUOTED)
        raise SettingError(f"unknown op {op!r}: choose from {', '.join(REQUESTS)}")
    return validated(REQUESTS[request["op"]], request)
