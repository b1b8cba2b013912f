"""A calibrated chain code. It keeps the real one's stack, and draws against the calibration where that would decode."""

from dataclasses import dataclass

from ems_phy.design.calibration import SURPLUSES, ChainCalibration
from ems_phy.link.models.blocks import Blocks
from ems_phy.link.phy import Luck, Verdict
from ems_phy.protocols.base import NO_REPORT, Request
from ems_phy.streaming.chain.reveal import NO_PLAN
from ems_phy.streaming.chain.stack import Block, Stack
from ems_phy.support.arrays import Floats
from ems_phy.support.jit import plain_or_compiled
from ems_phy.support.twins import compilable, count_up_to

_FADING_HELP = 0.7  # of the last measured slope of the joint help, for the surpluses beyond
_MOST_HELP = 0.9  # of the bits that a block carries for its parent
_SHORT_OF_FULL = 1e-3
_SPARE_WORTH = 0.8  # of a bit revealed beyond those that a plan was designed for


@dataclass(slots=True)
class Heard(Block):
    """Information and its deviation are in shares of the load."""

    gain: float = 0.0
    information: float = 0.0
    deviation: float = 0.0
    luck: float = 0.0
    known: int = 0


@plain_or_compiled
def _interpolate(x: float, rising: Floats, values: Floats) -> float:
    """Beyond the ends, the value there."""
    above = min(max(count_up_to(rising, x), 1), len(rising) - 1)
    share = min(max((x - rising[above - 1]) / (rising[above] - rising[above - 1]), 0.0), 1.0)
    return float(values[above - 1] + share * (values[above] - values[above - 1]))


@compilable
@dataclass(frozen=True, eq=False)
class CalibratedChain:
    stack: Stack[Heard]
    blocks: Blocks
    calibration: ChainCalibration
    column: int
    message_bits: int
    most_tied: int
    """Of the bits that a block carries for its parent, in joint decoding; else 0."""

    def begin(self) -> None:
        self.stack.clear()

    def carry(self, request: Request, gain: float, luck: Luck) -> Verdict:
        stack = self.stack
        fresh = stack.advance(request)
        newest, height = stack.top(), stack.now.depth
        newest.gain = gain * request.power + (0.0 if fresh else newest.gain)
        newest.information, dispersion = self.blocks.received(newest.gain)
        newest.deviation = self.blocks.deviation(dispersion)
        newest.luck = self.blocks.worst(luck.ending)
        newest.known = 0
        new_bits = float((stack.room - newest.carried) * stack.chains) if fresh else 0.0
        while stack.now.depth:
            if not self.top_decodes():
                stuck = NO_REPORT if stack.now.depth == height else stack.now.depth
                return Verdict(new_bits, request.power, False, False, stuck)
            block = stack.pop()
            if stack.now.depth:
                stack.top().known = block.first + block.carried
        return Verdict(new_bits, request.power, True, False, NO_REPORT)

    def need(self, plan: int, known: int) -> float:
        if known == 0:
            return self.calibration.threshold
        counts, count = self.calibration.counts[plan], known / self.column
        beyond = count - min(max(count, counts[0]), counts[-1])
        slope = (_SPARE_WORTH if beyond > 0 else 1.0) * self.column / self.message_bits
        return float(_interpolate(count, counts, self.calibration.needs[plan]) - slope * beyond)

    def top_decodes(self) -> bool:
        block = self.stack.top()
        scatter = self.calibration.reveal_scatter if block.known else self.calibration.scatter
        lacking = self.need(block.plan, block.known) + block.luck * scatter * block.deviation - block.information
        return lacking <= 0 or (self.most_tied > 0 and lacking <= self.help_of_parent())

    def help_of_parent(self) -> float:
        """What the top block's parent can tell of the revealed bits that it does not need itself."""
        stack, calibration = self.stack, self.calibration
        block = stack.top()
        if stack.now.depth == 1 or block.first:
            return 0.0
        parent = stack.blocks[stack.now.depth - 2]
        if parent.plan == NO_PLAN:
            return 0.0
        tied = min(block.carried, self.most_tied)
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

    def intact(self, slot: int) -> bool:
        return True
