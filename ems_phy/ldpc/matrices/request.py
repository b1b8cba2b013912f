"""What the user says about a matrix file, and what the reader has to say back."""

from dataclasses import dataclass, field
from typing import Self

from ems_phy.support.errors import InputError, require, unknown

_FLAGS = {
    "alist": ("transposed",),
    "qc": ("transposed",),
    "shifts": ("header", "index", "transposed"),
    "dense": ("header", "index", "transposed"),
    "rows": ("from-0", "from-1", "uncounted", "transposed"),
    "pairs": ("from-0", "from-1", "transposed"),
    "dvb-s2": ("uncounted",),
    "mtx": ("transposed",),
    "npy": ("transposed",),
    "npz": ("transposed",),
    "mat": ("transposed",),
}
_MOST_SIZES = {"rows": 1, "dvb-s2": 2}
_WITH_VARIABLES = ("npz", "mat")
_MOST_DIGITS = 9


@dataclass(frozen=True)
class Request:
    """`--format NAME[:DETAIL...]` and `--lifting`. Without a name, the content has to tell.

    >>> Request.parse("dvb-s2:64800", None).sizes
    (64800,)
    """

    lifting: int | None
    name: str | None = None
    flags: frozenset[str] = frozenset()
    sizes: tuple[int, ...] = ()
    variable: str | None = None
    notes: list[str] = field(default_factory=list)
    """How the file was read, where that is not plain."""
    doubts: list[str] = field(default_factory=list)
    """Which of two possible readings was taken, and how to get the other."""

    @classmethod
    def parse(cls, format: str | None, lifting: int | None) -> Self:
        if format is None:
            return cls(lifting)
        name, *details = (word.strip() for word in format.split(":"))
        name = name.lower()
        if name not in _FLAGS:
            raise unknown("format", name, _FLAGS)
        flags, sizes, variable = set(), list[int](), None
        for detail in details:
            if detail.lower() in _FLAGS[name]:
                flags.add(detail.lower())
            elif detail.isdecimal() and len(detail) <= _MOST_DIGITS and len(sizes) < _MOST_SIZES.get(name, 0):
                sizes.append(int(detail))
            elif name in _WITH_VARIABLES and variable is None:
                variable = detail
            else:
                choices = "a length, a group size, " * (name == "dvb-s2") + ", ".join(_FLAGS[name])
                raise InputError(f"the format {name} takes {choices}, not {detail!r}")
        require(not {"from-0", "from-1"} <= flags, "indices count either from-0 or from-1")
        require(sizes or name != "dvb-s2", "an address table needs the code's length, as in --format dvb-s2:64800")
        return cls(lifting, name, frozenset(flags), tuple(sizes), variable)
