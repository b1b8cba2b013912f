"""A window code at one size."""

from dataclasses import dataclass
from functools import cached_property

from ems_phy.ldpc.crc import CRC16
from ems_phy.streaming.window.design import WindowDesign
from ems_phy.streaming.window.graphs import WindowGraphs, window_graphs
from ems_phy.support.errors import require
from ems_phy.support.scalars import check_type, make_ints

MAX_LIFTING = 1 << 15
MAX_SLOT_COLUMNS = 2000


@dataclass(frozen=True)
class WindowCode:
    """A design with a lifting and a slot length.

    `streams` independent copies run side by side, each with `slot_bits` coded bits in a slot.
    """

    design: WindowDesign
    lifting: int
    slot_bits: int
    streams: int = 1

    def __post_init__(self) -> None:
        require(isinstance(self.design, WindowDesign), "WindowCode takes a window design, as load_code gives it")
        make_ints(self, "lifting", "slot_bits", "streams")
        require(2 <= self.lifting <= MAX_LIFTING and self.streams >= 1, f"the lifting must be 2 to {MAX_LIFTING}")
        require(self.unit_bits > 0, f"lifting {self.lifting} leaves a unit no room beside its CRC")
        needed = self.most_units * (self.design.unit_columns - 1) * self.lifting
        require(
            needed <= self.slot_bits, f"a slot of {self.slot_bits} bits cannot hold the {needed} of its first units"
        )
        require(
            self.slot_bits <= MAX_SLOT_COLUMNS * self.lifting,
            f"a slot may have at most {MAX_SLOT_COLUMNS} times the lifting in bits",
        )

    @cached_property
    def most_units(self) -> int:
        """f: how many units one slot can append."""
        return self.design.most_units

    @cached_property
    def unit_bits(self) -> int:
        """Payload bits of a unit, over all streams."""
        return (self.design.message_columns * self.lifting - CRC16.length) * self.streams

    @cached_property
    def graphs(self) -> WindowGraphs:
        return window_graphs(self.design, self.lifting, self.slot_bits)


def check_window_code(code: object) -> None:
    check_type(code, WindowCode, "a WindowCode(design, lifting, slot_bits)")
