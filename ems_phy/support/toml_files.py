"""Reading the TOML files that users write, and naming a character that stops that."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ems_phy.support.errors import InputError, LineError, blaming
from ems_phy.support.files import read_bytes
from ems_phy.support.text import check_depth, text_of

MAX_MB, MAX_DESIGN_MB = 1, 5  # the parser may take a few hundred times as much
_PLACE = re.compile(r"\(at line ([0-9]+), column ([0-9]+)\)")
_WORD_WITH_INVISIBLE = re.compile("[\\w.]*+([\u00a0\u00ad\u2000-\u200f\u202f\u2060\u3000\ufeff])[\\w.]*")
_LONGEST_SEARCHED_LINE = 10_000


def _name_of(character: str) -> str:
    name = unicodedata.name(character, "control character").lower()
    return f"{'an' if name[0] in 'aeiou' else 'a'} {name} (U+{ord(character):04X})"


def read_toml(path: Path, most_mb: int = MAX_MB) -> dict[str, Any]:
    raw = read_bytes(path, most_mb)
    with blaming(path):
        check_depth(text := text_of(raw))
        try:
            return tomllib.loads(text)
        except ValueError as error:
            if place := _PLACE.search(str(error)):
                line, column = map(int, place.groups())
                character = (text.split("\n")[line - 1] + "\n")[column - 1]
                if not (" " <= character <= "~" or character in "\t\n"):
                    fault = f"column {column} holds {_name_of(character)}, which is not valid TOML there; type it anew"
                    raise LineError(line, fault) from error
            raise InputError(f"this is not valid TOML: {error}") from error


@contextmanager
def naming_invisibles(path: Path) -> Iterator[None]:
    """Where a refusal quotes text of this file that has an invisible character, add its name and its line."""
    try:
        yield
    except InputError as error:
        message = str(error).lower()
        for number, line in enumerate(text_of(path.read_bytes()).split("\n"), 1):
            line = "" if line.isascii() else line.partition("#")[0][:_LONGEST_SEARCHED_LINE]
            for word in _WORD_WITH_INVISIBLE.finditer(line):
                if word[0].lower() in message or repr(word[0].lower())[1:-1] in message:
                    raise InputError(f"{error}; line {number} of {path.name} holds {_name_of(word[1])}") from None
        raise
