"""What a declaration of options is, and how the values that a user gives are checked against one.

A declaration is a frozen dataclass. The type of a field says how its text is read, its docstring is its help, and
`option` describes the rest.
"""

import ast
import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from enum import StrEnum
from functools import cache, partial, wraps
from itertools import pairwise, product
from pathlib import Path
from types import NoneType, UnionType
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    Generic,
    Literal,
    ParamSpec,
    TypeAlias,
    TypeVar,
    Union,
    cast,
    dataclass_transform,
    get_args,
    get_origin,
)

from pydantic import BeforeValidator, Field, create_model

from ems_phy.options.defaults import MAX_POINTS
from ems_phy.options.values import flag_of, lower, names_of, number_of, numbers_of, numbers_or, path_of
from ems_phy.support.errors import require
from ems_phy.support.validation import Options, validated

T = TypeVar("T")
P = ParamSpec("P")
Given: TypeAlias = dict[str, Any]
"""The options that a user gave, checked. One that can be swept has a list of values."""

if TYPE_CHECKING:

    class Swept(Generic[T]):
        """An option that has one value at each point, and is given as one, as several, or as text such as `0:30:5`."""

        def __get__(self, point: object, kind: object) -> T: ...

        def __set__(self, point: object, value: T | Iterable[T] | str | None) -> None: ...

else:
    Swept = Annotated[T, "swept"]


class Topic(StrEnum):
    """The sections of `--help`, in their order."""

    MAIN = "Most used"
    LIMITS = "What the link must meet"
    RARE = "Finite length and rare outages"
    RATE = "Rate and modulation"
    RADIO = "A real radio"
    TRAFFIC = "Antennas, interference and traffic"
    NR = "5G NR"
    DECODER = "Decoder"
    FILES = "Matrix files and designs"
    TRACES = "Measured SNR traces"
    FIGURE = "Size and words of the figure"
    RUNNING = "Running"
    OUTPUT = "Output"


@dataclass(frozen=True)
class Option:
    """How an option is shown. One without a `legend` tells no results apart."""

    topic: Topic = Topic.MAIN
    legend: str = ""
    """The format of its value in the name of a series."""
    axis: str = ""
    """The label of a plot's axis. `{use}` stands for the unit of channel use."""
    log: bool = False
    """Whether that axis is logarithmic."""
    result: str = ""
    """The field of a result that repeats it, where its own name is taken by what was measured."""
    condition: str = ""
    """The file in `simulation/conditions/` that simulates it."""
    read: Callable[[Any], Any] | None = None
    """Reads what was given, where the type does not tell how."""
    metavar: str = "VALUE"
    like: tuple[type, str] | None = None
    """The declaration and the option that it is taken from."""


@dataclass_transform()
def declaration(*, kw_only: bool = False) -> Callable[[type[T]], type[T]]:
    """A frozen dataclass. Told that it is frozen, mypy would give an inherited `Swept` option the type of its sweep."""
    return dataclass(frozen=True, kw_only=kw_only)


def option(default: Any, *shown: Any, **more: Any) -> Any:
    """A field with that default. It takes the arguments of `Option`, and the bounds `ge`, `gt`, `le` and `lt`."""
    bounds: dict[str, Any] = {name: more.pop(name) for name in ("ge", "gt", "le", "lt") if name in more}
    return field(default=default, metadata=bounds | {"option": Option(*shown, **more)})


def like(kind: Any, name: str, default: Any = MISSING) -> Any:
    """An option of another declaration, with any other default. It has the same help, unless it has a docstring."""
    own = kind.__dataclass_fields__[name]
    metadata = own.metadata | {"option": replace(own.metadata["option"], like=(kind, name))}
    return field(default=own.default if default is MISSING else default, metadata=metadata)


@cache
def _docstrings(module: Any) -> dict[tuple[str, str], str]:
    """The docstrings of a module's fields, by class and name. Python keeps them only in the source."""
    return {
        (kind.name, ast.unparse(above.target)): " ".join(ast.literal_eval(below.value).split())
        for kind in ast.parse(inspect.getsource(module)).body
        if isinstance(kind, ast.ClassDef)
        for above, below in pairwise(kind.body)
        if isinstance(above, ast.AnnAssign) and isinstance(below, ast.Expr)
    }


def help_of(kind: type, name: str) -> str:
    """The docstring of an option. One that has none has no flag."""
    owner = next(each for each in kind.__mro__ if name in inspect.get_annotations(each))
    origin = declared(owner)[name].like
    return _docstrings(inspect.getmodule(owner)).get((owner.__name__, name), help_of(*origin) if origin else "")


def declared(kind: Any) -> dict[str, Option]:
    """The options of a declaration, by name."""
    return {each.name: each.metadata.get("option") or Option() for each in fields(kind)}


def defaults_of(kind: Any) -> Given:
    """The defaults of a declaration, as if they had been given. A tuple is a sweep."""
    defaults = {each.name: each.default for each in fields(kind) if each.default is not MISSING}
    swept = {name: list(value) if isinstance(value, tuple) else [value] for name, value in defaults.items()}
    return defaults | {name: swept[name] for name in swept_in(kind) if name in swept}


def swept_in(kind: Any) -> list[str]:
    """The options that can be swept, from the slowest to the fastest."""
    return [each.name for each in fields(kind) if "swept" in getattr(each.type, "__metadata__", ())]


def _reader(kind: Any, swept: bool) -> Callable[[Any], Any]:
    members = set(get_args(kind) if get_origin(kind) in (Union, UnionType) else [kind]) - {NoneType}
    choices = [choice for member in members if get_origin(member) is Literal for choice in get_args(member)]
    words = [choice for choice in choices if isinstance(choice, str)]
    if members & {int, float} or len(words) < len(choices):
        return number_of if not swept else partial(numbers_or, words) if words else numbers_of
    if swept or words:
        return names_of if swept else lower
    return flag_of if members == {bool} else path_of if Path in members else lambda value: value


@cache
def _model(kind: Any) -> type[Options]:
    model: dict[str, Any] = {}
    for each in fields(kind):
        swept, bounds = each.name in swept_in(kind), dict(each.metadata)
        own = get_args(each.type)[0] if swept else each.type
        read = bounds.pop("option", Option()).read or _reader(own, swept)
        value: Any = Annotated[own, Field(**bounds)]
        value = Annotated[list[value], Field(min_length=1)] if swept else value
        model[each.name] = Annotated[value, BeforeValidator(read)], ... if each.default is MISSING else None
    return create_model(kind.__name__, __base__=Options, **model)


def checked(kind: Any, values: Mapping[str, Any], source: str = "") -> Given:
    """What a user gave for a declaration. None counts as not given, and `source` names the file that held it."""
    known = declared(kind)
    given = {name: value for name, value in values.items() if value is not None or name not in known}
    model = validated(_model(kind), given, source)
    return {name: getattr(model, name) for name in given}


def count_of(kind: Any, given: Given) -> int:
    """The most points that the given values of the swept options make."""
    return math.prod(len(given[name]) for name in swept_in(kind) if name in given)


def distinct(sweep: list[T]) -> list[T]:
    """The values of a sweep without any repeats. They need not have a hash."""
    return [value for index, value in enumerate(sweep) if value not in sweep[:index]]


def points_of(kind: type[T], given: Given) -> list[T]:
    """Each combination of the swept values. What the declaration does not have is left out."""
    values, swept = defaults_of(kind) | {name: given[name] for name in given.keys() & declared(kind)}, swept_in(kind)
    sweeps = [distinct(values.pop(name)) for name in swept]
    require(math.prod(map(len, sweeps)) <= MAX_POINTS, f"a sweep has at most {MAX_POINTS} points")
    return [kind(**values, **dict(zip(swept, point, strict=True))) for point in product(*sweeps)]


def first_of(kind: type[T], given: Given) -> T:
    """The first point, which has all the options that are not swept."""
    return points_of(kind, given | {name: given[name][:1] for name in swept_in(kind) if name in given})[0]


def command(kind: Callable[P, object]) -> Callable[[Callable[[Given], T]], Callable[P, T]]:
    """Make a public function whose arguments are those of a declaration, for Python and for type checkers alike."""

    def decorate(run: Callable[[Given], T]) -> Callable[P, T]:
        signature = inspect.signature(kind).replace(return_annotation=inspect.signature(run).return_annotation)

        @wraps(run)
        def called(*arguments: P.args, **options: P.kwargs) -> T:
            known = {name: value for name, value in options.items() if name in signature.parameters}
            try:
                values = signature.bind_partial(*arguments, **known)
            except TypeError as error:
                raise TypeError(f"{run.__name__}(): {error}") from None
            return run(checked(kind, options | values.arguments))

        plain = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
        cast(Any, called).__signature__ = signature.replace(parameters=plain)
        return called

    return decorate
