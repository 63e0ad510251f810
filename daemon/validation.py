"""Tables checked against pydantic models, with complaints that a person can act on."""

from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ..drivers import SettingError
from .text import shortened

ModelT = TypeVar("ModelT", bound=BaseModel)
Place = Sequence[str | int]

MAX_COMPLAINTS = 3
MAX_QUOTED = 60  # characters of a wrong key or value
_EXPECTED = {  # where pydantic's wording speaks of Python's types
    "model_type": "should be a table",
    "dict_type": "should be a table",
    "tuple_type": "should be a list, in brackets",
    "path_type": "should be a path, in quotes",
}


def validated(
    model: type[ModelT],
    table: Mapping[str, Any],
    *,
    name: str = "",
    directory: Path = Path(),
    sockets: Path | None = None,
) -> ModelT:
    """The table called `name` as a `model`. Relative paths in it start from `directory`."""
    folders = {"directory": directory, "sockets": sockets or Path()}
    root = [name] if name else []
    try:
        return model.model_validate(_tidied(model, table, root), context=folders)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing; the misspelling is the cause.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        complaints = (_complaint(model, fault, root) for fault in faults[:MAX_COMPLAINTS])
        raise SettingError("; ".join(complaints)) from None


def _tidied(model: type[BaseModel], table: Mapping[str, Any], place: Place) -> dict[str, Any]:
    """Forgive the letter case of a choice, but not `true` for a number, which pydantic would."""
    tidy = dict(table)
    for key in tidy.keys() & model.model_fields.keys():
        tidy[key] = _tidied_value(model.model_fields[key].annotation, tidy[key], [*place, key])
    return tidy


def _tidied_value(annotation: Any, value: Any, place: Place) -> Any:
    kinds = list(_kinds(annotation))
    if isinstance(value, bool) and bool not in kinds and {int, float} & set(kinds):
        raise SettingError(f"{_dotted(place)}: should be a number, not {str(value).lower()}")
    if isinstance(value, str):
        if "\0" in value:
            raise SettingError(f"{_dotted(place)}: holds a null character")
        choices = (c for kind in kinds if get_origin(kind) is Literal for c in get_args(kind))
        return next((c for c in choices if str(c).lower() == value.strip().lower()), value)
    if isinstance(value, list):
        return [_tidied_value(annotation, item, [*place, n]) for n, item in enumerate(value)]
    if isinstance(value, dict) and (inner := _model_in(annotation)):
        return _tidied(inner, value, place)
    return value


def _kinds(annotation: Any) -> Iterator[Any]:
    """The types that an annotation is made of."""
    yield annotation
    for argument in get_args(annotation):
        if isinstance(argument, type) or get_origin(argument):
            yield from _kinds(argument)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    return next((kind for kind in _kinds(annotation) if hasattr(kind, "model_fields")), None)


def _complaint(model: type[BaseModel], fault: ErrorDetails, root: Place) -> str:
    place = _dotted([*root, *fault["loc"]])
    match fault["type"]:
        case "extra_forbidden":
            return f"unknown key {place} ({_suggestion(model, fault['loc'])})"
        case "missing":
            return f"{place} is missing"
        case "value_error":
            reason = str(fault["ctx"]["error"])
        case kind:
            expected = _EXPECTED.get(kind, fault["msg"].removeprefix("Input "))
            reason = f"{expected}, not {shortened(repr(fault['input']), MAX_QUOTED)}"
    return f"{place}: {reason}" if place else reason


def _suggestion(model: type[BaseModel], place: Place) -> str:
    for key in place[:-1]:
        if isinstance(key, str) and key in model.model_fields:
            model = _model_in(model.model_fields[key].annotation) or model
    close = get_close_matches(str(place[-1])[:MAX_QUOTED], model.model_fields, n=1)
    if close:
        return f"did you mean {close[0]}?"
    return f"the keys are {', '.join(model.model_fields)}"


def _dotted(place: Place) -> str:
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in place)
    return shortened("".join(steps).removeprefix("."), MAX_QUOTED)
