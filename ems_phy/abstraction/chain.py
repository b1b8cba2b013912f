"""A calibrated chain code. It keeps the real one's stack, and draws against the calibration where that would decode."""

from dataclasses import dataclass

from ems_phy.abstraction.blocks import Blocks
from ems_phy.abstraction.model import EffectiveSnr
from ems_phy.abstraction.occupancy import Occupancy
from ems_phy.harq.controller import Verdict
from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.link.calibration import SURPLUSES, ChainCalibration
from ems_phy.streaming.chain.reveal import NO_PLAN, RevealTable
from ems_phy.streaming.chain.stack import Block, Stack
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import compilable, count_up_to
from ems_phy.support.jit import plain_or_compiled

_FADING_HELP = 0.7  # of the last measured slope of the joint help, for the surpluses beyond
_MOST_HELP = 0.9  # of the bits that a block carries for its parent
_SHORT_OF_FULL = 1e-3
_SPARE_WORTH = 0.8  # of a bit revealed beyond those that a plan was designed for


@dataclass(slots=True)
class ReceivedBlock(Block):
    """A block on the receiver's stack. Its information and deviation are in shares of the load."""

    gain: float = 0.0
    information: float = 0.0
    deviation: float = 0.0
    luck: float = 0.0
    known: int = 0


@plain_or_compiled
def _interpolate(x: float, rising: Floats, values: Floats) -> float:
    """Linear interpolation, which keeps the value at the ends beyond them."""
    above = min(max(count_up_to(rising, x), 1), len(rising) - 1)
    share = min(max((x - rising[above - 1]) / (rising[above] - rising[above - 1]), 0.0), 1.0)
    return float(values[above - 1] + share * (values[above] - values[above - 1]))


@compilable
@dataclass(frozen=True, eq=False)
class ChainMcs:
    """One MCS level of a calibrated chain code."""

    table: RevealTable
    room: int
    chains: int
    blocks: Blocks
    calibration: ChainCalibration
    column: int
    message_bits: int
    most_tied: int
    """The most of a block's bits for its parent that joint decoding can tie, or 0 without joint decoding."""

    def need(self, plan: int, known: int) -> float:
        if known == 0:
            return self.calibration.threshold
        counts, count = self.calibration.counts[plan], known / self.column
        beyond = count - min(max(count, counts[0]), counts[-1])
        slope = (_SPARE_WORTH if beyond > 0 else 1.0) * self.column / self.message_bits
        return float(_interpolate(count, counts, self.calibration.needs[plan]) - slope * beyond)

    def lacking(self, block: ReceivedBlock) -> float:
        scatter = self.calibration.reveal_scatter if block.known else self.calibration.scatter
        return self.need(block.plan, block.known) + block.luck * scatter * block.deviation - block.information

    def help_of(self, parent: ReceivedBlock, block: ReceivedBlock) -> float:
        """What a block's parent can tell of the revealed bits that it does not need itself."""
        if self.most_tied == 0 or block.first or parent.plan == NO_PLAN or parent.mcs_level != block.mcs_level:
            return 0.0
        calibration, tied = self.calibration, min(block.carried, self.most_tied)
        need = self.need(parent.plan, tied)
        deviations = (parent.information - need) / (calibration.reveal_scatter * self.deviation_at(need))
        helps, beyond = calibration.joint_help, max(deviations - SURPLUSES[-1], 0.0)
        last_slope = (helps[-1] - helps[-2]) / (SURPLUSES[-1] - SURPLUSES[-2])
        saved = _interpolate(deviations, SURPLUSES, helps) + _FADING_HELP * last_slope * beyond
        saved *= calibration.scatter * self.deviation_at(calibration.threshold)
        return min(float(saved), _MOST_HELP * tied / self.message_bits)

    def deviation_at(self, information: float) -> float:
        curve = self.blocks.curve
        bits = min(information * self.blocks.load, curve.values[-1] - _SHORT_OF_FULL)
        return self.blocks.deviation(_interpolate(bits, curve.values, curve.variances))


@compilable
@dataclass(frozen=True, eq=False)
class CalibratedChain:
    """The `CodeModel` of a chain code."""

    stack: Stack[ReceivedBlock, ChainMcs]
    held: Floats
    occupancy: Occupancy

    def begin(self, mcs_level: int) -> None:
        self.stack.clear()
        self.occupancy.empty()

    def carry(self, header: Header, snr: EffectiveSnr, slot: int) -> tuple[float, Verdict]:
        stack = self.stack
        fresh = stack.advance(header)
        newest = stack.top()
        mcs_level = stack.mcs_levels[newest.mcs_level]
        gain = snr.carried(mcs_level.blocks.curve, slot, header.power, self.held, False)
        newest.gain = gain + (0.0 if fresh else newest.gain)
        newest.information, dispersion = mcs_level.blocks.received(newest.gain)
        newest.deviation = mcs_level.blocks.deviation(dispersion)
        newest.luck = mcs_level.blocks.worst(snr.luck(slot).ending)
        newest.known = 0
        self.make_room(newest)
        new_bits = float((mcs_level.room - newest.carried) * mcs_level.chains) if fresh else 0.0
        depth, judged = self.backtrack(), snr.judged(mcs_level.blocks.curve, slot, header.power)
        status = stack.status(depth) if depth else NO_STATUS
        return new_bits, Verdict(judged, newest.mcs_level, depth == 0, self.occupancy.full(newest.mcs_level), status, 0)

    def make_room(self, newest: ReceivedBlock) -> None:
        self.occupancy.admit(self.stack.now.depth - 1, 0, newest.mcs_level, newest.gain)
        for row in range(self.occupancy.rows()):
            block = self.stack.blocks[row]
            block.information -= self.occupancy.take_loss(row) / self.stack.mcs_levels[block.mcs_level].blocks.load

    def backtrack(self) -> int:
        """Decode from the top down. Gives the depth of the block that fails, or 0."""
        blocks = self.stack.blocks
        for depth in range(self.stack.now.depth, 0, -1):
            block, parent = blocks[depth - 1], blocks[max(depth - 2, 0)]
            if block.decoded:
                continue
            mcs_level = self.stack.mcs_levels[block.mcs_level]
            lacking = mcs_level.lacking(block)
            if lacking > 0 and (depth == 1 or lacking > mcs_level.help_of(parent, block)):
                return depth
            block.decoded = True
            self.occupancy.release(depth - 1)
            if depth > 1:
                parent.known = block.first + block.told
        return 0
