"""A window code at one size, whose shifts are derived or given."""

from dataclasses import dataclass, field
from functools import cached_property

from ems_phy.ldpc.crc import CRCS, Crc
from ems_phy.ldpc.graph import Graph
from ems_phy.streaming.window.design import WindowDesign
from ems_phy.streaming.window.graphs import WindowGraphs, window_graphs
from ems_phy.support.errors import require
from ems_phy.support.scalars import check_type, make_ints

MAX_LIFTING = 1 << 15
MAX_SLOT_COLUMNS = 2000


@dataclass(frozen=True)
class WindowCode:
    """A design with a lifting and a slot length.

    `streams` independent copies run side by side, each with `slot_bits` coded bits in a slot. A first slot that
    cannot hold its units leaves out their last-ranked columns. Each unit ends in a CRC of `crc` bits.
    """

    design: WindowDesign
    lifting: int
    slot_bits: int
    streams: int = 1
    crc: int = 16

    def __post_init__(self) -> None:
        require(isinstance(self.design, WindowDesign), "WindowCode takes a window design, as load_code gives it")
        make_ints(self, "lifting", "slot_bits", "streams", "crc")
        require(self.crc in CRCS, f"crc must be one of {list(CRCS)} bits, not {self.crc}")
        require(2 <= self.lifting <= MAX_LIFTING and self.streams >= 1, f"the lifting must be 2 to {MAX_LIFTING}")
        require(self.unit_bits > 0, f"lifting {self.lifting} leaves a unit no room beside its CRC")
        needed = self.design.least_columns * self.lifting
        require(needed <= self.slot_bits, f"at this lifting a slot needs {needed} bits, not {self.slot_bits}")
        require(
            self.slot_bits <= MAX_SLOT_COLUMNS * self.lifting,
            f"a slot may have at most {MAX_SLOT_COLUMNS} times the lifting in bits",
        )

    @cached_property
    def most_units(self) -> int:
        """How many units one slot can append, f."""
        return self.design.most_units

    @cached_property
    def unit_bits(self) -> int:
        """Payload bits of a unit, over all streams."""
        return (self.message_bits - self.crc) * self.streams

    @cached_property
    def message_bits(self) -> int:
        """The bits of one stream's unit, with its CRC."""
        return self.design.message_columns * self.lifting

    @cached_property
    def check(self) -> Crc:
        return CRCS[self.crc]

    @cached_property
    def graphs(self) -> WindowGraphs:
        return window_graphs(self.design, self.lifting, self.slot_bits)


def check_window_code(code: object) -> None:
    check_type(code, WindowCode, "a WindowCode(design, lifting, slot_bits)")


@dataclass(frozen=True, eq=False)
class GivenWindowCode(WindowCode):
    """A window code whose shifts are given, as in a link file, so that no later change to their search alters it.

    `checks` holds the rows of each slot, by its number and the units that it appends.
    """

    core: Graph = field(kw_only=True)
    checks: dict[tuple[int, int], Graph] = field(kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.graphs.check_given()

    @cached_property
    def graphs(self) -> WindowGraphs:
        return WindowGraphs(self.design, self.lifting, self.slot_bits, self.core, self.checks)
