"""Calibrating a chain code by trial decodings: the level of each plan's needs, then the tail of all together."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ems_phy.design.chain.levels import LEVEL, levels_of
from ems_phy.design.chain.probe import USUAL_SCATTER, Probe, Staircase, spread
from ems_phy.design.chain.table import reveal_table
from ems_phy.design.trial_link import TrialLink, TrialSetup
from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.graph import Graph
from ems_phy.link.calibration import SURPLUSES, ChainCalibration
from ems_phy.modem.information import Tabulated
from ems_phy.streaming.chain.block import BlockFormat
from ems_phy.streaming.chain.codec import ChainCode
from ems_phy.streaming.chain.reveal import RevealPlan, RevealTable, worth_of
from ems_phy.streaming.codec import Size
from ems_phy.streaming.shapers import shaper_of
from ems_phy.streaming.slot_shape import SlotShape
from ems_phy.support.arrays import Floats, Ints
from ems_phy.support.records import Record, Row, Table

_TAIL = 0.025
"""The share of failures near which links run. `LEVEL` is found with fewer trials."""
_ALONE_TRIALS, _LEVEL_TRIALS, _TAIL_TRIALS, _JOINT_TRIALS = 400, 3400, 1200, 80
_LEAST_ALONE = 20
_PREDICTABLE = 1024  # symbols; in a shorter block, the analysis of an endless one misleads more than it saves
_SCATTERS, _SCATTER_SIGMA = np.geomspace(0.8, 3.2, 25), 0.15
_USUAL_MARGIN, _TAIL_STEP = 2.0, 0.3


@dataclass(frozen=True)
class Lifted:
    """One chain: a code, the part of its graph that a slot reaches, and the rows of each plan."""

    code: BlockCode
    base: Graph
    rows: list[Graph]

    def chain(self, shape: SlotShape, setup: TrialSetup, table: RevealTable, joint: bool) -> ChainCode:
        form = BlockFormat(self.code, shape, self.base, shaper_of(self.code, setup.pam, shape.symbols), setup.crc)
        return ChainCode(form, self.rows, table, joint)


@dataclass(frozen=True)
class Prediction(Record):
    """The needs that EXIT analysis predicts at one code rate, in shares of the load."""

    code_rate: float
    threshold: float
    needs: Table


@dataclass(frozen=True)
class Measured(Record):
    """The needs that trial decodings found. The fields mean what those of `ChainCalibration` do."""

    threshold: float
    needs: Table
    capacities: Row
    scatter: float
    reveal_scatter: float

    def calibration(self, counts: Floats, needs: Floats, beyond_threshold: float = 0.0) -> ChainCalibration:
        """The calibration with these needs, and with no help from joint decoding."""
        scatters, no_help = (self.scatter, self.reveal_scatter), np.zeros(len(SURPLUSES))
        return ChainCalibration(self.threshold + beyond_threshold, counts, needs, self.capacities, *scatters, no_help)


def _likeliest_scatter(staircase: Staircase) -> float:
    penalty = 0.5 * (np.log(_SCATTERS / USUAL_SCATTER) / _SCATTER_SIGMA) ** 2
    return float(_SCATTERS[np.argmax([staircase.fit(scatter)[1] for scatter in _SCATTERS.tolist()] - penalty)])


def _tail(
    probe: Probe, plans: list[RevealPlan], levels: ChainCalibration, size: Size, curve: Tabulated, trials: int
) -> float:
    """How many of the channel's deviations above `levels` a share `_TAIL` of backtracks fail.

    The trials take plans and counts as a link's table does, which favours those whose level came out too low.
    """
    table, rng = reveal_table(levels, size, curve, _USUAL_MARGIN), np.random.default_rng(2)
    here, visited, decoded = float(USUAL_SCATTER * (special.ndtri(LEVEL) - special.ndtri(_TAIL))), [], []
    if not len(table.counts):
        return here
    for entry in rng.integers(len(table.counts), size=trials).tolist():
        plan, count = int(table.plans[entry]), int(table.counts[entry])
        level = size.load * float(np.interp(count / size.column, levels.counts[plan], levels.needs[plan]))
        visited.append(here)
        decoded.append(
            probe.decodes(level + here * float(spread(curve, level, size.shape.symbols)), plans[plan], count)
        )
        here += _TAIL_STEP * (-_TAIL if decoded[-1] else 1 - _TAIL)
    middle = Staircase(np.array(visited), np.array(decoded), 1.0).fit(USUAL_SCATTER)[0]
    return middle - USUAL_SCATTER * float(special.ndtri(_TAIL))


def _unpredicted_levels(probe: Probe, plans: list[RevealPlan], bits: Ints, effort: float) -> Floats:
    levels, trials = np.zeros(bits.shape), round(min(_LEVEL_TRIALS / max(bits.size, 1), _ALONE_TRIALS) * effort)
    for place, count in np.ndenumerate(bits):
        staircase = probe.staircase(LEVEL, trials, plans[place[0]], int(count))
        levels[place] = staircase.fit(USUAL_SCATTER)[0] - USUAL_SCATTER * staircase.spread * special.ndtri(LEVEL)
    return levels


def measure_chain(
    lifted: Lifted, size: Size, setup: TrialSetup, counts: Floats, predicted: Prediction | None, effort: float
) -> Measured:
    """The needs of each plan at its row of `counts`, in columns."""
    probe = Probe(lifted.code, size.shape.of_one_block(), lifted.base, setup, np.random.default_rng(0))
    curve, plans = setup.delivery.coded, [RevealPlan(lifted.base, rows) for rows in lifted.rows]
    alone = probe.staircase(0.5, max(round(_ALONE_TRIALS * effort**2), _LEAST_ALONE))
    scatter, bits = _likeliest_scatter(alone), np.maximum(counts * size.column, 1).astype(np.int64)
    threshold = alone.fit(scatter)[0]
    if predicted and probe.symbols >= _PREDICTABLE:
        offset = (threshold - predicted.threshold * size.load) / (USUAL_SCATTER * alone.spread)
        levels = levels_of(probe, plans, bits, predicted.needs * size.load, offset, effort)
    else:
        levels = _unpredicted_levels(probe, plans, bits, effort)
    capacities = np.array([plan.capacity / size.column for plan in plans])
    found = Measured(threshold / size.load, levels / size.load, capacities, scatter, USUAL_SCATTER)
    above = _tail(probe, plans, found.calibration(counts, found.needs), size, curve, round(_TAIL_TRIALS * effort))
    reveal_scatter = max(above / float(special.ndtri(LEVEL) - special.ndtri(_TAIL)), _SCATTERS[0])
    medians = levels + reveal_scatter * special.ndtri(LEVEL) * spread(curve, levels, size.shape.symbols)
    return replace(found, needs=medians / size.load, reveal_scatter=float(reveal_scatter))


def joint_help(lifted: Lifted, size: Size, setup: TrialSetup, calibration: ChainCalibration, effort: float) -> Floats:
    """By how many standard deviations a failed block lowers the next one's threshold, for each surplus revealed."""
    shape, rng, helps = size.shape.of_one_block(), np.random.default_rng(1), [0.0]
    curve, threshold = setup.delivery.coded, calibration.threshold * size.load
    deviation = calibration.scatter * float(spread(curve, threshold, shape.symbols))
    for surplus in SURPLUSES[1:].tolist():
        table = reveal_table(calibration, size, curve, surplus)
        chain = lifted.chain(shape, setup, table, joint=True)
        trial_link, worth = TrialLink(chain, setup, rng), worth_of(table, chain.format.room, shape)
        tied = len(chain.format.shaper.places) / size.message_bits  # a parent that lacks more can be of no help
        here, visited = helps[-1], []
        for trial in range(round(_JOINT_TRIALS * effort)):
            first = threshold * (1 - tied * (1 - rng.uniform(0.3, 0.95)))
            trial_link.begin()
            trial_link.slot(Header(0.0), first, attempt=False)
            header = Header(worth.at(float(curve.gain_for(min(first, trial_link.top)))) * shape.n)
            if header.bits:
                outcome = trial_link.slot(header, threshold - here * deviation)
                decoded = outcome.decoded or outcome.status != NO_STATUS
                here += (1 if decoded else -1) * max(3 / (2 + trial), 0.3)
                visited.append(here)
        helps.append(max(float(np.mean(visited[len(visited) // 6 :] or [0.0])), helps[-1]))
    return np.array(helps)
