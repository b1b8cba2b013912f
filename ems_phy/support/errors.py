"""How bad input is refused, and how notices reach the user."""

import difflib
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(ValueError):
    """A setting, array or file cannot be used. The message names the cause."""


class LineError(InputError):
    """A fault on one line of a file, counted from 1."""

    def __init__(self, line: int, fault: str) -> None:
        super().__init__(f"line {line}: {fault}")


class Notice(UserWarning):
    """Something that the user should know, though nothing is wrong."""


def require(condition: object, message: str) -> None:
    """Raise `InputError` unless `condition` holds."""
    if not condition:
        raise InputError(message)


def flag(name: str, value: str) -> str:
    """An option as a user can paste it into a shell.

    >>> flag("missing", "0"), flag("missing", "-999"), flag("where", "cc=*")
    ('--missing 0', '--missing=-999', "--where 'cc=*'")
    """
    return f"--{name}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}"


def unknown(what: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is none of `choices`, with the nearest one suggested."""
    options = list(choices)
    nearest = sorted((option for option in options if option.startswith(str(name).lower() or " ")), key=len)
    nearest = nearest or difflib.get_close_matches(str(name).lower(), options, n=1, cutoff=0.5)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    return InputError(f"unknown {what} {name!r}{hint}; choose from {', '.join(options)}")


@contextmanager
def blaming(source: str | Path) -> Iterator[None]:
    """Put the name of a field or a file before any complaint."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}{',' if isinstance(error, LineError) else ':'} {error}") from None
