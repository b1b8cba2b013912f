"""What all plots share: one colour and marker for each protocol, and how they are saved."""

import io
import warnings
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ems_phy.support.files import write_atomically

THROUGHPUT = "Throughput (bit per real channel use)"
SNR = "Mean SNR per real channel use (dB)"
DELAY = "Mean delay (slots)"

# Okabe and Ito's colours, which stay distinct with any colour vision.
_PROTOCOLS = {
    "arq": ("#999999", "x"),
    "harq-cc": ("#F0C020", "+"),
    "harq-inr": ("#0072B2", "s"),
    "harq-inr-p": ("#56B4E9", "D"),
    "ems-3": ("#009E73", "^"),
    "ems-4": ("#CC79A7", "v"),
    "brq": ("#D55E00", "o"),
    "brq-ems": ("#7A2E00", "*"),
}
_OTHERS = ("#332288", "#44AA99", "#882255", "#999933", "#AA4499", "#117733")


def colour(protocol: str) -> str:
    return _PROTOCOLS[protocol][0] if protocol in _PROTOCOLS else _OTHERS[zlib.crc32(protocol.encode()) % len(_OTHERS)]


def marker(protocol: str) -> str:
    return _PROTOCOLS[protocol][1] if protocol in _PROTOCOLS else "p"


def canvas(
    columns: int = 1, rows: int = 1, size: tuple[float, float] = (6.4, 4.4), **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure whose panels each have `size` inches."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for axes in panels:
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
    return figure, panels


def entitle(figure: Figure, title: str) -> None:
    """Users' text is never read as mathematics."""
    if title:
        figure.suptitle(title if len(title) <= 90 else title[:89] + "\u2026", parse_math=False)


def legend(axes: Axes, **options: Any) -> None:
    for text in axes.legend(fontsize=8, **options).get_texts():
        text.set_parse_math(False)


def rendered(figure: Figure, kind: str = "png") -> bytes:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a title in a script that the font lacks
        figure.savefig(
            stream := io.BytesIO(), format=kind, dpi=150, metadata={"CreationDate": None} if kind == "pdf" else None
        )
    return stream.getvalue()


def save(figure: Figure, stem: Path, kinds: Iterable[str] = ("png", "pdf")) -> list[Path]:
    paths = {kind: stem.with_name(f"{stem.name}.{kind}") for kind in kinds}
    for kind, path in paths.items():
        write_atomically(path, rendered(figure, kind))
    return list(paths.values())
