"""Calibrating a chain code: its analysis gives the shape of each plan's needs, and trial decodings their level."""

from dataclasses import dataclass

import numpy as np

from ems_phy.design.calibration import SURPLUSES, ChainCalibration
from ems_phy.design.chain.probe import USUAL_SCATTER, Probe, Staircase, spread
from ems_phy.design.chain.table import reveal_table
from ems_phy.design.rehearsal import Bench, Rehearsal
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.graph import Graph
from ems_phy.modem.information import pam_information
from ems_phy.protocols.base import NO_REPORT, Request
from ems_phy.streaming.chain.codec import ChainCode
from ems_phy.streaming.chain.reveal import RevealPlan, worth_of
from ems_phy.streaming.codec import Size
from ems_phy.support.arrays import Floats
from ems_phy.support.records import Record, Row, Table

_FAILURES = 0.05
"""Backtracks are tried near the share of failures at which links run."""
_ALONE_TRIALS, _PLAN_TRIALS, _JOINT_TRIALS = 400, 4000, 80
_SCATTERS = np.geomspace(0.8, 3.2, 25)
_SCATTER_DOUBT = 0.25


@dataclass(frozen=True)
class Lifted:
    """One chain: a code, the part of its graph that a slot reaches, and the rows of each plan."""

    code: BlockCode
    base: Graph
    rows: list[Graph]


@dataclass(frozen=True)
class Measured(Record):
    """As in `ChainCalibration`, at the counts that were tried."""

    threshold: float
    needs: Table
    capacities: Row
    scatter: float
    reveal_scatter: float

    def calibration(self, counts: Floats, needs: Floats, beyond_threshold: float = 0.0) -> ChainCalibration:
        """With these needs, and no joint help."""
        scatters, no_help = (self.scatter, self.reveal_scatter), np.zeros(len(SURPLUSES))
        return ChainCalibration(self.threshold + beyond_threshold, counts, needs, self.capacities, *scatters, no_help)


def _common_scatter(staircases: list[Staircase]) -> float:
    """The most probable one, with each staircase at its own best level."""
    doubt = 0.5 * (np.log(_SCATTERS / USUAL_SCATTER) / _SCATTER_DOUBT) ** 2
    likelihoods = [sum(staircase.fit(scatter)[1] for staircase in staircases) for scatter in _SCATTERS.tolist()]
    return float(_SCATTERS[np.argmax(likelihoods - doubt)])


def measure_chain(lifted: Lifted, size: Size, bench: Bench, counts: Floats, effort: float) -> Measured:
    """The needs of each plan at its row of `counts`, in columns."""
    probe = Probe(lifted.code, size.shape.of_one_block(), lifted.base, bench, np.random.default_rng(0))
    alone = probe.staircase(0.5, round(_ALONE_TRIALS * effort))
    trials = round(min(_PLAN_TRIALS * effort / max(counts.size, 1), _ALONE_TRIALS))
    staircases = [
        probe.staircase(_FAILURES, trials, RevealPlan(lifted.base, rows), int(count * size.column))
        for rows, row in zip(lifted.rows, counts, strict=True)
        for count in row
    ]
    scatter, reveal_scatter = _common_scatter([alone]), _common_scatter(staircases)
    needs = np.array([staircase.fit(reveal_scatter)[0] for staircase in staircases]).reshape(counts.shape)
    capacities = np.array([rows.checks / size.column for rows in lifted.rows])
    return Measured(alone.fit(scatter)[0] / size.load, needs / size.load, capacities, scatter, reveal_scatter)


def joint_help(lifted: Lifted, size: Size, bench: Bench, calibration: ChainCalibration, effort: float) -> Floats:
    """By how many standard deviations a failed block lowers the next one's threshold, for each surplus revealed."""
    shape, rng, helps = size.shape.of_one_block(), np.random.default_rng(1), [0.0]
    curve, threshold = pam_information(bench.pam).bitwise, calibration.threshold * size.load
    deviation = calibration.scatter * float(spread(curve, threshold, shape.symbols))
    for surplus in SURPLUSES[1:].tolist():
        table = reveal_table(calibration, size, curve, surplus)
        chain = ChainCode(lifted.code, shape, lifted.base, lifted.rows, table, joint=True)
        rehearsal, worth = Rehearsal(chain, bench, rng), worth_of(table, chain.format.room, shape)
        here, visited = helps[-1], []
        for trial in range(round(_JOINT_TRIALS * effort)):
            first = threshold * rng.uniform(0.3, 0.95)
            rehearsal.begin()
            rehearsal.slot(Request(0.0), first, attempt=False)
            request = Request(worth.at(float(curve.gain_for(min(first, rehearsal.top)))) * shape.n)
            if request.bits:
                outcome = rehearsal.slot(request, threshold - here * deviation)
                decoded = outcome.payload is not None or outcome.stuck != NO_REPORT
                here += (1 if decoded else -1) * max(3 / (2 + trial), 0.3)
                visited.append(here)
        helps.append(max(float(np.mean(visited[len(visited) // 6 :] or [0.0])), helps[-1]))
    return np.array(helps)
