"""The window codes that tuning chooses among, as descriptions that the cache can hold."""

import math
from typing import Any

from ems_phy.design.window.exit import MESSAGE_COLUMNS, UNIT_COLUMNS, OperatingPoint
from ems_phy.design.window.search import search
from ems_phy.ldpc.crc import CRC16
from ems_phy.modem.pam import ORDERS, Pam
from ems_phy.protocols.names import messages_of
from ems_phy.streaming.blocks import SlotShape
from ems_phy.streaming.window.code import WindowCode
from ems_phy.streaming.window.codec import WindowCodec
from ems_phy.streaming.window.design import WindowDesign, library
from ems_phy.tuning.target import Target

_LARGEST_LIFTING = 1280
_HIGHEST_CODE_RATE = 0.8  # above it, too few checks join the first slot's units, and the next order does better
_LOWEST_CODE_RATE = 0.22  # below it, a slot repeats its bits
_STEPS_ON_DEMAND = 20_000


class WindowFamily:
    """The window codes of one design on one modulation, at any rate. Without `ems-N` they never append."""

    def __init__(self, target: Target, pam: Pam) -> None:
        self._target, self.pam, self.units = target, pam, (messages_of(target.protocol) or 2) - 1
        own = target.code if isinstance(target.code, WindowDesign) else None
        name = f"ems-{self.units + 1}-pam{pam.order}"
        self._design = own or library().get(name)
        self.name = "own design" if own else name if self._design else "designed"
        self.on_demand = self._design is None
        """There is no design yet, and one takes a search."""
        self._columns = (own.message_columns, own.unit_columns) if own else (MESSAGE_COLUMNS, UNIT_COLUMNS)
        self.top = pam.bits * self._columns[0] / (self._columns[1] - 1)
        """The highest rate of a first slot."""
        if not (target.rate or target.modulation or own or pam.order == ORDERS[-1]):
            self.top = pam.bits * _HIGHEST_CODE_RATE

    def size(self, rate: float) -> tuple[int, int]:
        """The lifting and streams that come closest to a first-slot rate."""
        n, (message, unit) = self._target.n, self._columns
        lanes = rate * n / (self.units * message)
        streams = max(math.ceil(lanes / _LARGEST_LIFTING), 1)
        most = SlotShape(n, self.pam.bits, streams).bits // (self.units * (unit - 1))
        least = max(-(-(CRC16.length + 8) // message), 2)
        return max(min(int(lanes / streams + CRC16.length / message + 0.25), most), least), streams

    def describe(self, rate: float) -> dict[str, Any]:
        """The code of about this rate. A design on demand is made for the first rate asked for."""
        pam, target, (lifting, streams) = self.pam, self._target, self.size(rate)
        if self._design is None:
            point = OperatingPoint(pam, max(rate, _LOWEST_CODE_RATE * pam.bits), target.snr, target.law, iterations=36)
            steps = _STEPS_ON_DEMAND // max(self.units, 2) ** 2 if self.units < 10 else 0  # about half a minute
            self._design = search(self.units + 1, [point], steps, 0, lambda _: None).design([pam.order], "")
        sizes = {"pam": [pam.order, pam.shaping], "lifting": lifting, "streams": streams}
        return sizes | {"name": self.name, "design": self._design.model_dump()}


def rebuild_window(found: dict[str, Any], n: int) -> tuple[WindowCodec, Pam]:
    """The inverse of `WindowFamily.describe`."""
    pam, design = Pam(*found["pam"]), WindowDesign.model_validate(found["design"])
    shape = SlotShape(n, pam.bits, found["streams"])
    most = int(design.most_units * design.message_columns * found["lifting"] / _LOWEST_CODE_RATE)
    return WindowCodec(WindowCode(design, found["lifting"], min(shape.bits, most), shape.blocks), shape), pam
