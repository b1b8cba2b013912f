"""Pydantic's findings as one plain message that names the field."""

import re
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from ems_phy.support.errors import InputError, unknown

Model = TypeVar("Model", bound=BaseModel)
_UNKNOWN_KEY = ("extra_forbidden", "unexpected_keyword_argument")


class Options(BaseModel):
    """A model that refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, allow_inf_nan=False)


def validated(model: type[Model], fields: Mapping[str, Any], source: str = "") -> Model:
    """`fields` as a `model`. `source` names the file that they came from."""
    try:
        return model.model_validate(fields)
    except ValidationError as failure:
        raise refusal(failure, list(model.model_fields), source) from None


def refusal(failure: ValidationError, keys: list[str], source: str, within: str = "") -> InputError:
    """The error for pydantic's first finding. `keys`, if known, are those that the top level takes."""
    errors = failure.errors()
    # A misspelt key also leaves one missing, and the spelling is the news.
    error = next((e for e in errors if e["type"] in _UNKNOWN_KEY), errors[0])
    if "version" in keys and error["loc"] != ("format",):
        error = next((e for e in errors if e["loc"] == ("version",)), error)
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"])
    name = (within + path).lstrip(".")
    name = re.sub(r"^(\w+)\[\d+\]$", r"\1", name)  # a sweep's value is quoted, so its place adds nothing
    if error["type"] in _UNKNOWN_KEY:
        text = str(unknown("key", name, keys)) if keys and len(error["loc"]) == 1 else f"unknown key {name!r}"
    elif error["type"] == "missing":
        text = f"{name} is missing"
    elif error["type"] == "too_short" and not error["input"]:
        text = f"{name}: give at least one value"
    elif error["type"] == "value_error":
        text = f"{name}: " * bool(name) + str(error["ctx"]["error"])
    else:
        text = f"{name}: {error['msg'].removeprefix('Input ')}, not {repr(error['input'])[:60]}"
    return InputError(f"{source}: " * bool(source) + text)
