"""Reading the TOML files that users write, and naming a character that stops that."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ems_phy.support.characters import INVISIBLE, is_unusual, name_of
from ems_phy.support.errors import InputError
from ems_phy.support.files import decode_text, read_bytes

_MAX_MB = 5
_PLACE = re.compile(r"\(at line ([0-9]+), column ([0-9]+)\)")
_WORD_WITH_INVISIBLE = re.compile(rf"[\w.]*+({INVISIBLE.pattern})[\w.]*")
_LONGEST_SEARCHED_LINE = 10_000


def _text(path: Path) -> str:
    return decode_text(read_bytes(path, _MAX_MB), path)


def read_toml(path: Path) -> dict[str, Any]:
    text = _text(path)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        if place := _PLACE.search(str(error)):
            line, column = map(int, place.groups())
            character = (text.split("\n")[line - 1] + "\n")[column - 1]
            if is_unusual(character):
                fault = f"column {column} holds {name_of(character)}, which is not valid TOML there; type it anew"
                raise InputError(f"{path}, line {line}: {fault}") from error
        raise InputError(f"{path} is not valid TOML: {error}") from error


@contextmanager
def naming_invisibles(path: Path) -> Iterator[None]:
    """Where a refusal quotes text of this file that has an invisible character, add its name and its line."""
    try:
        yield
    except InputError as error:
        message = str(error).lower()
        for number, line in enumerate(_text(path).split("\n"), 1):
            for word in _WORD_WITH_INVISIBLE.finditer(line.partition("#")[0][:_LONGEST_SEARCHED_LINE]):
                if word[0].lower() in message or repr(word[0].lower())[1:-1] in message:
                    raise InputError(f"{error}; line {number} of {path.name} holds {name_of(word[1])}") from None
        raise
