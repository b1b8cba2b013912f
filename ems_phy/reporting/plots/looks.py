"""How series differ. Each has a marker and a dash that no other has together, so that colour is never needed."""

import zlib
from collections import Counter
from collections.abc import Sequence
from itertools import chain, count
from typing import Any, Literal, NamedTuple

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

# Okabe and Ito's colours and Tol's, which stay distinct with any colour vision.
_PROTOCOLS = {
    "arq": ("#777777", "x"),
    "harq-cc": ("#E69F00", "+"),
    "harq-inr": ("#0072B2", "s"),
    "harq-inr-p": ("#56B4E9", "D"),
    "harq-nr": ("#000000", "P"),
    "harq-vl": ("#332288", "<"),
    "ems-3": ("#009E73", "^"),
    "ems-4": ("#CC79A7", "v"),
    "ems": ("#44AA99", "d"),
    "ems-layers": ("#AA4499", ">"),
    "brq": ("#D55E00", "o"),
    "brq-ems": ("#7A2E00", "*"),
}
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#332288", "#E69F00", "#882255", "#56B4E9", "#999933")
_MARKERS = "osD^vP<>X*phd"
_DASHES = ((), (5, 2), (1, 1.5), (6, 2, 1, 2), (10, 2), (4, 1.5, 1, 1.5, 1, 1.5), (2.5, 2.5), (8, 2, 3, 2))
_SIZE, _RING_ROOM = 4.6, 4.2  # in points
_ENLARGED = {"*": 1.75, "d": 1.4, "P": 1.35, "X": 1.35}  # so that each shows around a disc or a square at its place

Fill = Literal["solid", "white", "ring"]


class Look(NamedTuple):
    colour: str
    marker: str
    fill: Fill
    dash: tuple[float, ...]

    def line(self, **more: Any) -> dict[str, Any]:
        return {"color": self.colour, "ls": (0, self.dash) if self.dash else "-", "lw": 1.1} | more

    def points(self, scale: float = 1.0, **more: Any) -> dict[str, Any]:
        size = scale * _SIZE * _ENLARGED.get(self.marker, 1.0)
        if self.fill == "ring":
            return self.line(marker=self.marker, ms=size + _RING_ROOM, mfc="none", mew=0.7, lw=0.7, zorder=2) | more
        face = self.colour if self.fill == "solid" else "white"
        return self.line(marker=self.marker, ms=size, mfc=face, mew=0.7 if self.marker == "*" else 1, zorder=3) | more


def colour(protocol: str) -> str:
    return (
        _PROTOCOLS[protocol][0] if protocol in _PROTOCOLS else _COLOURS[zlib.crc32(protocol.encode()) % len(_COLOURS)]
    )


class Looks:
    """Of one figure. The series of a protocol share its colour, and the first has its marker if that is still free."""

    def __init__(self, drawn_on: Sequence[Axes] = ()) -> None:
        """`drawn_on` are axes that may have series already."""
        self._by_label: dict[str, Look] = {}
        self._of_protocol = Counter[str | None]()
        self._taken = {_shape(line) for axes in drawn_on for line in axes.lines if line.get_alpha() is None}

    def of(self, label: str, protocol: str | None = None, behind: bool = False) -> Look:
        """A series that is `behind` others gets rings, so that a point which it shares with them stays in sight."""
        if label not in self._by_label:
            self._by_label[label] = self._new(protocol, ("ring",) if behind else ("solid", "white"))
        return self._by_label[label]

    def _new(self, protocol: str | None, fills: tuple[Fill, ...]) -> Look:
        index = self._of_protocol[protocol]
        self._of_protocol[protocol] += 1
        usual = _PROTOCOLS[protocol][1] if protocol in _PROTOCOLS else ""
        own = [(usual, fill) for fill in fills if usual and (fill == "solid" or usual in _MARKERS)]
        spare = [(marker, fill) for fill in fills for marker in _MARKERS]
        shapes = [*own, *(reversed(spare) if protocol else spare)]
        shade = colour(protocol) if protocol else _COLOURS[index % len(_COLOURS)]
        numerals = ((f"${number}$", fills[0]) for number in count(1))
        marker, fill = next(shape for shape in chain(shapes, numerals) if shape not in self._taken)
        self._taken.add((marker, fill))
        return Look(shade, marker, fill, _DASHES[index % len(_DASHES)])


def _shape(line: Line2D) -> tuple[str, str]:
    return str(line.get_marker()), {"none": "ring", "white": "white"}.get(str(line.get_markerfacecolor()), "solid")
