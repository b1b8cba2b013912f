"""Reveal plans for a chain code, designed and calibrated."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from ems_phy.design.block.exit import Analysis, ColumnChannel
from ems_phy.design.chain.probe import Probe
from ems_phy.design.chain.table import Calibrated
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.lifting import FREE, lift
from ems_phy.modem.information import PamInformation
from ems_phy.streaming.blocks import SlotShape
from ems_phy.streaming.chain.block import base_of
from ems_phy.streaming.chain.reveal import RevealPlan
from ems_phy.streaming.protograph import CORE, Pattern, graph_of, pattern_of
from ems_phy.support.arrays import Floats, Ints

PROBED_FAILURES = 0.12
"""Calibration finds where this share of backtracks fail; the margin is added to that."""
_SHARES = (0.0, 1 / 3, 2 / 3, 1.0)
_DESIGN_SHARE = 2 / 3
_SPARE_ROWS = 2
_TRIALS = 130
_REPAIRS = 2


def plain_plans(code: BlockCode, shape: SlotShape, probe: Probe) -> list[Calibrated]:
    """For a code of any structure: reveal single bits, the last sent (on the weakest level) first."""
    base, k = base_of(code, shape), len(code.positions)
    columns = code.buffer[: shape.bits][::-1] // base.lifting
    order = list(dict.fromkeys([*columns.tolist(), *range(base.block_columns)]))[: -(-k // base.lifting)]
    rows = Graph(
        np.arange(len(order) + 1), np.array(order), np.zeros(len(order), np.int64), base.block_columns, base.lifting
    )
    plan, counts = RevealPlan(base, rows), np.linspace(0, 0.9 * k, 10).astype(int)
    needs = [probe.threshold(PROBED_FAILURES, _TRIALS // 2, plan, count) for count in counts]
    return [Calibrated(plan, counts.astype(float), np.maximum.accumulate(needs[::-1])[::-1])]


class PlanDesigner:
    """For a code of NR's shape: one plan for each number of revealed columns, found by EXIT analysis.

    Without `search` a plan is the best split between NR's unsent parity and the least reliable sent
    columns. With it, that or the plan before is the start of a local search over any parity checks.
    """

    def __init__(self, code: BlockCode, shape: SlotShape, information: PamInformation, search: bool) -> None:
        self._code, self._search, self._top = code, search, shape.levels - 0.01
        self._base = base = base_of(code, shape)
        self._mother, self._message = pattern_of(base), base.block_columns - base.block_rows
        self._unsent = pattern_of(code.graph)[base.block_rows :, : base.block_columns]
        self._singles = np.eye(base.block_columns, dtype=np.bool_)
        self._rng, channel = np.random.default_rng(1), ColumnChannel(code, shape, information)

        @cache
        def variances_at(bits: float) -> Floats:
            return channel.variances([float(information.bitwise.gain_for(bits))])[: base.block_columns]

        self._variances_at = variances_at
        fillers = set((code.fillers // base.lifting).tolist())
        self._weakest_first = [c for c in reversed(range(base.block_columns)) if c not in fillers]

    def _analysis(self, rows: Pattern, share: float = 1.0) -> Analysis:
        return Analysis(np.vstack([self._mother, rows]), self._message, share)

    def _threshold(self, rows: Pattern, share: float = 1.0) -> float:
        return self._analysis(rows, share).threshold(self._variances_at, self._top, steps=12)

    def _plain(self, count: int) -> Iterator[tuple[Pattern, int]]:
        for parity in range(min(count, len(self._unsent)) + 1):
            yield np.vstack([self._unsent[:parity], self._singles[self._weakest_first[: count - parity]]]), parity

    def _with_best(self, rows: Pattern, extras: Pattern) -> Pattern:
        """`rows` and whichever of `extras` speeds it up most."""
        variances = self._variances_at(self._threshold(rows))
        options = [np.vstack([rows, extra]) for extra in extras]
        return min(options, key=lambda option: self._analysis(option).iterations(variances))

    def _improved(self, rows: Pattern) -> Pattern:
        analysis = self._analysis(rows, _DESIGN_SHARE)
        for _ in range(10):
            variances = self._variances_at(analysis.threshold(self._variances_at, self._top))
            analysis.improve(variances[None], len(self._mother), self._base.block_columns, 500, self._rng)
        return analysis.pattern[len(self._mother) :]

    def _plan(self, rows: Pattern, parity: int, seed: int) -> RevealPlan:
        """Lift the rows, of which the first `parity` are NR's own."""
        base, whole, pattern = self._base, self._code.graph, graph_of(rows)
        own = (whole.edge_rows >= base.block_rows) & (whole.columns < base.block_columns)
        shifts = np.full(len(pattern.columns), FREE)
        shifts[: pattern.starts[parity]] = whole.shifts[own][: pattern.starts[parity]]
        both = lift(Graph.stacked([base, pattern]), np.append(base.shifts, shifts), base.lifting, seed)
        chosen = both.shifts[len(base.shifts) :]
        return RevealPlan(base, Graph(pattern.starts, pattern.columns, chosen, base.block_columns, base.lifting))

    def plans(self, probe: Probe) -> Iterator[Calibrated]:
        """Each plan, with the slope of its needs from the analysis and their level from `probe`."""
        rows, lifting = self._singles[:0], self._base.lifting
        for count in range(1, -(-len(self._code.positions) // lifting)):
            options = list(self._plain(count))
            if self._search:
                options.append((self._with_best(rows, self._singles), 0))
            rows, parity = min(options, key=lambda option: self._threshold(option[0]))
            if self._search:
                rows, parity = self._improved(rows), 0
            entry = self._calibrated(rows, parity, probe)
            for _ in range(_REPAIRS if self._search else 0):
                if len(probe.near_misses) < 2:
                    break
                rows = self._repaired(rows, np.concatenate(probe.near_misses))
                entry = self._calibrated(rows, parity, probe)
            yield entry

    def _calibrated(self, rows: Pattern, parity: int, probe: Probe) -> Calibrated:
        spared = rows
        for _ in range(_SPARE_ROWS):
            spared = self._with_best(spared, self._singles)
        needs = np.array([self._threshold(rows, share) for share in _SHARES])
        plan, probed = self._plan(spared, parity, len(rows)), _SHARES.index(_DESIGN_SHARE)
        counts = (len(rows) - 1 + np.array(_SHARES)) * self._base.lifting
        probe.near_misses.clear()
        measured = probe.threshold(PROBED_FAILURES, _TRIALS, plan, int(counts[probed]))
        return Calibrated(plan, counts, np.minimum.accumulate(needs) + measured - needs[probed])

    def _repaired(self, rows: Pattern, wrong_columns: Ints) -> Pattern:
        """With the least harmful edges on the two columns that were wrong most often.

        The analysis assumes an endless lifting, so it is blind to the light codewords that these break up.
        """
        blame = np.bincount(wrong_columns, minlength=rows.shape[1])[: self._message + CORE]
        for column in np.argsort(-blame, kind="stable")[:2]:
            options = []
            for row in np.flatnonzero(~rows[: max(len(rows) - 1, 1), column]):
                options.append(rows.copy())
                options[-1][row, column] = True
            rows = min(options, key=lambda option: self._threshold(option, _DESIGN_SHARE), default=rows)
        return rows
