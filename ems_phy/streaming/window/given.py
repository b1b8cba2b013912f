"""A window code whose shifts are given, as in a link file, so that no later change to their search can alter it."""

from dataclasses import dataclass, field
from functools import cached_property

from ems_phy.ldpc.graph import Graph
from ems_phy.streaming.window.code import WindowCode
from ems_phy.streaming.window.graphs import WindowGraphs


@dataclass(frozen=True, eq=False)
class GivenWindowCode(WindowCode):
    """`checks` holds the rows of each slot, by its number and the units that it appends."""

    core: Graph = field(kw_only=True)
    checks: dict[tuple[int, int], Graph] = field(kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.graphs.check_given()

    @cached_property
    def graphs(self) -> WindowGraphs:
        return WindowGraphs(self.design, self.lifting, self.slot_bits, self.core, self.checks)
