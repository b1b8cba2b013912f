"""How series differ. Each has a marker and a dash that no other has together, so that colour is never needed."""

import zlib
from collections import Counter
from itertools import chain, count
from typing import Any, NamedTuple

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
    "ems": ("#117733", "X"),
    "ems-layers": ("#AA4499", ">"),
    "brq": ("#D55E00", "o"),
    "brq-ems": ("#7A2E00", "*"),
}
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#332288", "#E69F00", "#882255", "#56B4E9", "#999933")
_MARKERS = "osD^vP<>X*phd"
_DASHES = ((), (5, 2), (1, 1.5), (6, 2, 1, 2), (10, 2), (4, 1.5, 1, 1.5, 1, 1.5), (2.5, 2.5), (8, 2, 3, 2))


class Look(NamedTuple):
    colour: str
    marker: str
    filled: bool
    dash: tuple[float, ...]

    def line(self, **more: Any) -> dict[str, Any]:
        return {"color": self.colour, "ls": (0, self.dash) if self.dash else "-", "lw": 1.1} | more

    def points(self, **more: Any) -> dict[str, Any]:
        return self.line(marker=self.marker, ms=5, mfc=self.colour if self.filled else "white") | more


def colour(protocol: str) -> str:
    return (
        _PROTOCOLS[protocol][0] if protocol in _PROTOCOLS else _COLOURS[zlib.crc32(protocol.encode()) % len(_COLOURS)]
    )


class Looks:
    """Of one figure. The series of a protocol share its colour, and the first has its marker if that is still free."""

    def __init__(self) -> None:
        self._by_label: dict[str, Look] = {}
        self._of_protocol = Counter[str | None]()

    def of(self, label: str, protocol: str | None = None) -> Look:
        if label not in self._by_label:
            self._by_label[label] = self._new(protocol)
        return self._by_label[label]

    def _new(self, protocol: str | None) -> Look:
        index, taken = self._of_protocol[protocol], {look[1:3] for look in self._by_label.values()}
        self._of_protocol[protocol] += 1
        own = [(_PROTOCOLS[protocol][1], True)] if protocol in _PROTOCOLS else []
        own += [(own[0][0], False)] if own and own[0][0] in _MARKERS else []
        spare = [(marker, filled) for filled in (True, False) for marker in _MARKERS]
        shapes = [*own, *(reversed(spare) if protocol else spare)]
        shade = colour(protocol) if protocol else _COLOURS[index % len(_COLOURS)]
        numerals = ((f"${number}$", True) for number in count(1))
        marker, filled = next(shape for shape in chain(shapes, numerals) if shape not in taken)
        return Look(shade, marker, filled, _DASHES[index % len(_DASHES)])
