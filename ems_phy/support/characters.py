"""Naming the characters that a user cannot see, or cannot tell from others."""

import re
import unicodedata

INVISIBLE = re.compile("[\0\u00a0\u00ad\u2000-\u200f\u202f\u2060\u3000\ufeff]")
"""NUL, and the spaces and marks that come along with text from a web page or a word processor."""
INNER_INVISIBLE = re.compile(rf"(?<=\S)({INVISIBLE.pattern})+(?=\S)")


def is_unusual(character: str) -> bool:
    """Whether a character is none of those that plain text in ASCII holds."""
    return not (" " <= character <= "~" or character in "\t\n")


def name_of(character: str) -> str:
    """A character's name, with its article and its code point.

    >>> name_of("\\xa0"), name_of("\\0")
    ('a no-break space (U+00A0)', 'a NUL character (U+0000)')
    """
    name = "NUL character" if character == "\0" else unicodedata.name(character, "control character").lower()
    return f"{'an' if name[0] in 'aeiou' else 'a'} {name} (U+{ord(character):04X})"
