"""Draw the two diagrams of `docs/how-it-works.md`. Usage: python experiments/diagrams.py docs/images"""

import sys
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ems_phy.reporting.plots.layout import canvas, save, styled

Point = tuple[float, float]
_OURS, _YOURS = "#F6CFB0", "#E4E4E4"
_REPORTS = ("fails", "fails", "ACK", "fails", "fails", "fails", "ACK", "")
_SPANS = {  # the first slot, the last, and the words
    "Delay": (4, 7, "This episode takes 4 slots. The delay is the mean over all episodes."),
    "Latency": (5, 7, "The bits that were first sent in slot 5 take 3 slots."),
    "Packet latency": (2, 7, "Their packet takes 6 slots, with its wait in the queue."),
    "Deadline": (4, 8, "With a deadline of 5 slots, the episode could go on until here."),
}


def _sheet(size: Point, right: float, top: float) -> tuple[Figure, Axes]:
    figure, [axes] = canvas(size=size)
    axes.set(xlim=(0, right), ylim=(0, top))
    axes.set_axis_off()
    return figure, axes


def _box(axes: Axes, corner: Point, size: Point, text: str, shade: str) -> None:
    axes.add_patch(Rectangle(corner, *size, fc=shade, ec="k", lw=0.8, clip_on=False))
    _say(axes, corner[0] + size[0] / 2, corner[1] + size[1] / 2, text)


def _arrow(axes: Axes, start: Point, end: Point, heads: str = "-|>") -> None:
    axes.annotate("", end, start, arrowprops={"arrowstyle": heads, "color": "k", "lw": 0.9, "shrinkA": 0, "shrinkB": 0})


def _say(axes: Axes, x: float, y: float, text: str, side: str = "center") -> None:
    axes.text(x, y, text, fontsize=9, ha=side, va="center")


@styled()
def two_ends() -> Figure:
    figure, axes = _sheet((7.2, 2.7), 72, 27)
    _box(axes, (8.5, 2), (13.5, 16), "Transmitter\n\nqueues, appends,\nencodes and\nmodulates", _OURS)
    _box(axes, (50, 2), (13.5, 16), "Receiver\n\ndemaps, decodes\nall open slots,\nand reports", _OURS)
    _box(axes, (31.5, 2), (9, 16), "Your PHY,\nor a\nsimulated\nchannel", _YOURS)
    _box(axes, (20, 22), (32, 4), "The link: protocol, code, modulation and rate", "white")
    for height, sent, received in ((14, "header", "header"), (8.5, "symbols", "symbols and\nnoise variance")):
        _arrow(axes, (22, height), (31.5, height))
        _arrow(axes, (40.5, height), (50, height))
        axes.text(26.7, height + 0.5, sent, fontsize=8, ha="center", va="bottom")
        axes.text(45.2, height + 0.5, received, fontsize=8, ha="center", va="bottom")
    for start, end in ((50, 40.5), (31.5, 22)):
        _arrow(axes, (start, 4), (end, 4))
        axes.text((start + end) / 2, 4.5, "report", fontsize=8, ha="center", va="bottom")
    for start, side in ((0.5, (20, 15)), (63.5, (52, 57))):
        _arrow(axes, (start, 10), (start + 8, 10))
        _say(axes, start + 4, 11.5, "packets")
        axes.plot([*side], [24, 24], "k", lw=0.9)
        _arrow(axes, (side[1], 24), (side[1], 18))
    return figure


@styled()
def waiting_times() -> Figure:
    figure, axes = _sheet((7.2, 3.3), 8.1, 8.6)
    for slot, report in enumerate(_REPORTS):
        _box(axes, (slot + 0.03, 5.7), (0.94, 1.1), f"slot {slot + 1}\n{report}", _OURS if 3 <= slot < 7 else _YOURS)
    for place, event in ((1, "A packet\narrives"), (4, "Its bits are\nfirst sent"), (7, "It is\ndelivered")):
        _arrow(axes, (place, 7.6), (place, 6.8))
        _say(axes, place, 8.15, event)
    for row, (term, (first, last, words)) in enumerate(_SPANS.items()):
        height = 5.1 - 1.35 * row
        _arrow(axes, (first - 1, height), (last, height), "|-|,widthA=0.35,widthB=0.35")
        axes.text(first - 1.08, height, term, fontsize=9, weight="bold", ha="right", va="center")
        _say(axes, last, height - 0.55, words, "right")
    return figure


if __name__ == "__main__":
    for name, draw in {"two-ends": two_ends, "waiting-times": waiting_times}.items():
        save(draw(), Path(sys.argv[1]) / name, ["png"])
