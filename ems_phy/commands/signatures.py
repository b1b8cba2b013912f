"""What the signatures of the public functions are made of."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, ParamSpec, TypeAlias, TypeVar, cast

from ems_phy.support.errors import unknown
from ems_phy.support.validation import Model, Options, validated

P = ParamSpec("P")
T = TypeVar("T")

Wholes: TypeAlias = int | Iterable[int] | str
"""A sweep: one value, several, or text such as `10,20` or `0:30:5`."""
Words: TypeAlias = str | Iterable[str]
Folder: TypeAlias = str | Path | None


class _Default:
    """Marks a value that the caller did not give."""


def default(value: T) -> T:
    """`value`, for an option that may also be settled otherwise, as by a saved link. `given` leaves it out."""
    return cast(T, type("Default", (type(value), _Default), {})(value))


def given(model: type[Model], arguments: Mapping[str, Any]) -> Model:
    """The options among a function's arguments, validated."""
    options = {name: value for name, value in arguments.items() if name in model.model_fields}
    return validated(model, {k: v for k, v in options.items() if v is not None and not isinstance(v, _Default)})


def command(function: Callable[P, T]) -> Callable[P, T]:
    """Answer a misspelt option with an `InputError` that suggests the right one."""
    names = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*args: P.args, **options: P.kwargs) -> T:
        for name in options:
            if name not in names:
                raise unknown("key", name, names)
        return function(*args, **options)

    return checked


def taking(model: type[Options]) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """A `command` whose `**options` are the model's fields. Its signature then shows each one, with its default."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        signature = inspect.signature(function)
        own = {name: each for name, each in signature.parameters.items() if each.kind != each.VAR_KEYWORD}
        defaults = {name: field.default for name, field in model.model_fields.items() if name not in own}
        options = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=value[0] if type(value) is list else value)
            for name, value in defaults.items()
        ]
        cast(Any, function).__signature__ = signature.replace(parameters=[*own.values(), *options])
        return command(function)

    return decorate
