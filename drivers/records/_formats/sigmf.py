"""SigMF recordings: a .sigmf-meta and .sigmf-data pair, or the two in a .sigmf archive.

The `sigmf` library is not used. It would make this format need the extra, and what is wanted of it
is a few keys of JSON. The checks for gaps and retuning would still have to be made here.
"""

import codecs
import hashlib
import json
import tarfile
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, ValidationError

from ...errors import SettingError
from ...notice import Notice
from .._channels import choose_channel, numbered
from .._guards import require_room
from .._mapped import Mapped, require_bytes
from .._record import FULL_SCALE, Record, settle_rate
from ..datatype import parse_datatype

NAME = "SigMF"

_META, _DATA, _ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"

_MOST_HASHED = 64 << 20  # bytes; hashing more would take longer than the analysis
_MOST_METADATA = 64 << 20
_MOST_CHANNELS = 65_536


class _Core(BaseModel):
    model_config = ConfigDict(alias_generator=lambda name: f"core:{name}", allow_inf_nan=False)


class _Global(_Core):
    datatype: str
    sample_rate: float | None = None
    num_channels: Annotated[int, Field(ge=1, le=_MOST_CHANNELS)] = 1
    offset: NonNegativeInt = 0
    dataset: str | None = None
    trailing_bytes: NonNegativeInt = 0
    sha512: str | None = None


class _Segment(_Core):
    sample_start: NonNegativeInt = 0
    global_index: int | None = None
    header_bytes: NonNegativeInt = 0
    frequency: float | None = None
    datetime: str | None = None


class _Annotation(_Core):
    sample_start: int = 0
    sample_count: int | None = None


class _Metadata(BaseModel):
    core: _Global = Field(alias="global")
    captures: list[_Segment] = []
    annotations: list[_Annotation] = []


class _Dataset(NamedTuple):
    path: Path
    offset: int
    size: int


def recognises(path: Path, head: bytes) -> bool:
    return path.suffix.lower() in (_META, _DATA, _ARCHIVE)


def read(path: Path, channel: str | None, rate: float | None) -> Record:
    metadata, dataset = _open_archive(path) if path.suffix.lower() == _ARCHIVE else _open_pair(path)
    core, first = metadata.core, (metadata.captures or [_Segment()])[0]
    real, dtype = datatype = parse_datatype(core.datatype)
    warnings: list[str] = []
    rate = settle_rate(core.sample_rate, rate, warnings)
    _require_one_segment(metadata.captures, rate)

    frame = dtype.itemsize * core.num_channels
    size = dataset.size - first.header_bytes - core.trailing_bytes
    require_bytes(max(first.sample_start - core.offset, 0) * frame, size)
    count, spare = divmod(size, frame)
    if spare:
        raise SettingError(f"the data is truncated: it ends within a {core.datatype} sample")
    _check_hash(dataset, core.sha512)
    ends = (note.sample_start + (note.sample_count or 0) for note in metadata.annotations)
    if max(ends, default=0) - core.offset > count:
        warning = "annotations reach beyond the last sample: the data may be truncated"
        warnings.append(Notice("truncated", warning))
    if real and first.frequency:
        warning = "the samples are real, so each tone may as well lie below the centre"
        warnings.append(Notice("real_about_centre", warning))

    names = numbered(core.num_channels)
    chosen = choose_channel(names, channel)
    skipped = max(first.sample_start - core.offset, 0)  # no capture describes these
    samples = Mapped(
        dataset.path,
        dtype,
        offset=dataset.offset + first.header_bytes + skipped * frame + chosen * dtype.itemsize,
        stride=frame,
        count=count - skipped,
        decode=datatype.decode,
    )
    return Record(
        samples=samples,
        rate=rate,
        unit=FULL_SCALE,
        channel=names[chosen],
        channels=names,
        real=real,
        centre=first.frequency or 0.0,
        warnings=tuple(warnings),
    )


def _open_pair(path: Path) -> tuple[_Metadata, _Dataset]:
    meta = _companion(path, _META)
    require_room(size=meta.stat().st_size, most=_MOST_METADATA)
    metadata = _parse(meta.read_bytes())
    if metadata.core.dataset and path.suffix.lower() == _META:
        data = path.with_name(Path(metadata.core.dataset).name or path.stem + _DATA)
    else:
        data = _companion(path, _DATA)
    if not data.is_file():
        raise SettingError(f"its data, {data.name}, is missing or is not a file")
    return metadata, _Dataset(data, 0, data.stat().st_size)


def _companion(path: Path, suffix: str) -> Path:
    if path.suffix.lower() == suffix:
        return path
    other = path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)
    if not other.is_file():
        raise SettingError(f"a SigMF recording is two files, and {other.name} is missing")
    return other


def _open_archive(path: Path) -> tuple[_Metadata, _Dataset]:
    try:
        with tarfile.open(path, "r:") as archive:
            members = [member for member in archive if member.isreg() and not member.issparse()]
            metas, datas = ([m for m in members if m.name.endswith(end)] for end in (_META, _DATA))
            text = archive.extractfile(metas[0]) if len(metas) == len(datas) == 1 else None
            if text is None:
                raise SettingError(
                    "the archive does not hold exactly one recording: unpack it with tar"
                )
            require_room(size=metas[0].size, most=_MOST_METADATA)
            return _parse(text.read()), _Dataset(path, datas[0].offset_data, datas[0].size)
    except tarfile.TarError as error:
        raise SettingError(f"the archive is truncated or not a plain tar file ({error})") from None


def _parse(raw: bytes) -> _Metadata:
    # Only descriptions can be in a legacy code page, and none is used.
    text = codecs.decode(raw, json.detect_encoding(raw), "replace")
    try:
        return _Metadata.model_validate_json(text.rstrip("\x1a\0"))
    except ValidationError as error:
        fault = error.errors()[0]
        where = "".join(f"{part}: " for part in fault["loc"])
        raise SettingError(f"the SigMF metadata is not valid: {where}{fault['msg']}") from None


def _require_one_segment(captures: list[_Segment], rate: float) -> None:
    for before, after in pairwise(captures):
        if cause := _break_between(before, after, rate):
            raise SettingError(
                f"the recording has several capture segments, with {cause} at sample "
                f"{after.sample_start}: save each as a recording of its own"
            )


def _break_between(before: _Segment, after: _Segment, rate: float) -> str | None:
    samples = after.sample_start - before.sample_start
    if after.frequency != before.frequency:
        return "a change of centre frequency"
    if after.header_bytes:
        return "a header"
    if after.global_index is not None:
        origin = before.sample_start if before.global_index is None else before.global_index
        return "a gap" if after.global_index - origin != samples else None
    if before.datetime is None and after.datetime is None:
        return None
    try:
        start, end = (datetime.fromisoformat(s.datetime or "") for s in (before, after))
        missing = (end - start).total_seconds() - samples / rate
    except (ValueError, TypeError):
        return "a time that cannot be compared"
    return "a gap" if abs(missing) > max(0.5 / rate, datetime.resolution.total_seconds()) else None


def _check_hash(dataset: _Dataset, expected: str | None) -> None:
    if expected and dataset.size <= _MOST_HASHED:
        with dataset.path.open("rb") as file:
            file.seek(dataset.offset)
            found = hashlib.sha512(file.read(dataset.size)).hexdigest()
        if found != expected.strip().lower():
            raise SettingError(
                "the data does not match core:sha512, so it is truncated or altered: "
                "copy it again, or remove that key if the change was meant"
            )
