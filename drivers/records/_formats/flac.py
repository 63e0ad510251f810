"""FLAC, decoded by libsndfile through `soundfile`."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import SettingError
from .._audio import audio_record
from .._guards import decoding, library, require_room
from .._record import Record

NAME = "FLAC"

_BLOCK = 1 << 16
_NO_LENGTH = 1 << 62  # libsndfile gives the largest count for a file written to a pipe


def recognises(path: Path, head: bytes) -> bool:
    is_tagged = head.startswith(b"ID3") and path.suffix.lower() == ".flac"
    return head.startswith(b"fLaC") or is_tagged


def read(path: Path, channel: str | None, rate: float | None) -> Record:
    soundfile = library("soundfile", "FLAC files")
    with decoding("FLAC file"), soundfile.SoundFile(path) as file:
        if not 0 < file.frames < _NO_LENGTH:
            raise SettingError("the FLAC header gives no length: encode it again, to a file")
        require_room(samples=file.frames)
        return audio_record(partial(_decode, file), file.channels, channel, (file.samplerate, rate))


def _decode(file: Any, channel: int) -> NDArray[np.float32]:
    """Float32 holds 24 bits exactly, and libsndfile decodes no more."""
    samples = np.empty(file.frames, np.float32)
    file.seek(0)
    for start in range(0, len(samples), _BLOCK):
        block = file.read(_BLOCK, "float32", always_2d=True)[:, channel]
        if len(block) < min(_BLOCK, len(samples) - start):
            raise SettingError("the FLAC file is truncated")
        samples[start : start + _BLOCK] = block
    return samples
