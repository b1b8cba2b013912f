"""Reveal plans for a chain code: their search, and their lifting."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from ems_phy.design.block.exit import Analysis, ColumnChannel
from ems_phy.design.block.search import Protograph
from ems_phy.design.chain.probe import Probe
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.lifting import FREE, lift
from ems_phy.modem.delivery import Delivery
from ems_phy.modem.rings import overhead_of
from ems_phy.streaming.chain.reveal import RevealPlan
from ems_phy.streaming.protograph import CORE, Pattern, graph_of, pattern_of
from ems_phy.streaming.slot_shape import SlotShape
from ems_phy.support.arrays import Floats, Ints
from ems_phy.support.records import Record

SHARES = (0.0, 1 / 3, 2 / 3, 1.0)
"""The shares of a plan's last row at which its needs are predicted."""
DESIGN_SHARE = 2 / 3
_SPARE_ROWS = 2
_ROUNDS, _STEPS = 10, 500  # of a plan's search at full effort; the first two rounds find nearly all that ten do
_FAILED = 0.75  # of a block's load: what a typical failed slot brings
_FAILURES, _TRIALS, _REPAIRS = 0.12, 90, 2  # of the trials that look for light codewords


@dataclass(frozen=True)
class PlanDesign(Record):
    """The checks whose parities are revealed. The first `parity` are NR's own, and the last ones are for top-ups."""

    checks: Protograph
    parity: int


def lift_plan(code: BlockCode, base: Graph, plan: PlanDesign) -> Graph:
    """The plan's rows, with shifts that avoid short cycles with `base`."""
    whole, pattern = code.graph, graph_of(plan.checks.pattern())
    own = (whole.edge_rows >= base.block_rows) & (whole.columns < base.block_columns)
    shifts, fixed = np.full(len(pattern.columns), FREE), pattern.starts[plan.parity]
    shifts[:fixed] = whole.shifts[own][:fixed]
    both = lift(Graph.stacked([base, pattern]), np.append(base.shifts, shifts), base.lifting, pattern.block_rows)
    return Graph(pattern.starts, pattern.columns, both.shifts[len(base.shifts) :], base.block_columns, base.lifting)


def plain_rows(code: BlockCode, shape: SlotShape, base: Graph) -> Graph:
    """A plan for a code of any structure. It reveals single bits, first those sent last, on the weakest level."""
    columns = code.buffer[: shape.bits][::-1] // base.lifting
    order = list(dict.fromkeys([*columns.tolist(), *range(base.block_columns)]))
    order = order[: -(-len(code.positions) // base.lifting)]
    starts, shifts = np.arange(len(order) + 1), np.zeros(len(order), np.int64)
    return Graph(starts, np.array(order), shifts, base.block_columns, base.lifting)


def _weakest_first(code: BlockCode, shape: SlotShape, base: Graph, delivery: Delivery) -> list[int]:
    """The columns by the reliability of their bit level, in a failed slot. Unsent message columns come last."""
    levels = delivery.levels(float(delivery.coded.gain_for(_FAILED * len(code.positions) / shape.symbols)))
    sent = code.buffer[: shape.bits]
    reliability = np.where(np.arange(base.block_columns) < sent[0] // base.lifting, np.inf, -np.inf)
    reliability[sent // base.lifting] = levels[np.arange(len(sent)) // shape.symbols]
    fillers = set((code.fillers // base.lifting).tolist())
    return sorted(
        (c for c in reversed(range(base.block_columns)) if c not in fillers), key=reliability.tolist().__getitem__
    )


class PlanDesigner:
    """Designs the reveal plans of a code of NR's shape by EXIT analysis, one for each number of columns.

    A plain plan is the best split between NR's unsent parity and the least reliable sent columns. A searched one starts
    from that or from the plan before, and may take any parity checks.
    """

    def __init__(self, code: BlockCode, shape: SlotShape, base: Graph, delivery: Delivery) -> None:
        self._room = len(code.positions) - overhead_of(delivery.pam, shape.symbols)
        self._code, self._base, self._top = code, base, shape.levels - 0.01
        self._mother, self._message = pattern_of(base), base.block_columns - base.block_rows
        self._unsent = pattern_of(code.graph)[base.block_rows :, : base.block_columns]
        self._singles = np.eye(base.block_columns, dtype=np.bool_)
        self._rng, channel = np.random.default_rng(1), ColumnChannel(code, shape, delivery)

        @cache
        def feeds_at(bits: float) -> Floats:
            return channel.feeds([float(delivery.coded.gain_for(bits))])

        self._feeds_at = feeds_at
        self._weakest_first = _weakest_first(code, shape, base, delivery)

    def _analysis(self, rows: Pattern, share: float = 1.0) -> Analysis:
        return Analysis(np.vstack([self._mother, rows]), self._message, share)

    def _threshold(self, rows: Pattern, share: float = 1.0) -> float:
        return self._analysis(rows, share).threshold(self._feeds_at, self._top, steps=12)

    def _plain(self, count: int) -> Iterator[tuple[Pattern, int]]:
        for parity in range(min(count, len(self._unsent)) + 1):
            yield np.vstack([self._unsent[:parity], self._singles[self._weakest_first[: count - parity]]]), parity

    def _with_best(self, rows: Pattern, extras: Pattern) -> Pattern:
        """`rows` and whichever of `extras` speeds it up most."""
        feeds = self._feeds_at(self._threshold(rows))
        options = [np.vstack([rows, extra]) for extra in extras]
        return min(options, key=lambda option: self._analysis(option).iterations(feeds))

    def _improved(self, rows: Pattern, effort: float) -> Pattern:
        analysis = self._analysis(rows, DESIGN_SHARE)
        for _ in range(round(_ROUNDS * effort**2)):
            feeds = self._feeds_at(analysis.threshold(self._feeds_at, self._top))
            analysis.improve([feeds], len(self._mother), self._base.block_columns, _STEPS, self._rng)
        return analysis.pattern[len(self._mother) :]

    def plans(self, probe: Probe | None, effort: float = 1.0) -> Iterator[PlanDesign]:
        """The plans, from one column up. With `probe` they are searched, and mended where trials show a floor."""
        rows = self._singles[:0]
        for count in range(1, -(-self._room // self._base.lifting)):
            options = list(self._plain(count))
            if probe:
                options.append((self._with_best(rows, self._singles), 0))
            rows, parity = min(options, key=lambda option: self._threshold(option[0]))
            if probe:
                rows, parity = self._sound(self._improved(rows, effort), probe), 0
            yield self._with_spares(rows, parity)

    def predicted(self, plans: list[PlanDesign]) -> tuple[float, Floats]:
        """The information needed with nothing revealed, and by each plan at `SHARES`; in bits per use."""
        used = [plan.checks.pattern()[:-_SPARE_ROWS] for plan in plans]
        needs = np.array([[self._threshold(rows, share) for share in SHARES] for rows in used]).reshape(-1, len(SHARES))
        return self._threshold(self._singles[:0]), np.minimum.accumulate(needs, axis=1)

    def _with_spares(self, rows: Pattern, parity: int) -> PlanDesign:
        for _ in range(_SPARE_ROWS):
            rows = self._with_best(rows, self._singles)
        return PlanDesign(Protograph.of(rows), parity)

    def _sound(self, rows: Pattern, probe: Probe) -> Pattern:
        for _ in range(_REPAIRS):
            plan = RevealPlan(self._base, lift_plan(self._code, self._base, PlanDesign(Protograph.of(rows), 0)))
            probe.near_misses.clear()
            probe.staircase(_FAILURES, _TRIALS, plan, int((len(rows) - 1 + DESIGN_SHARE) * self._base.lifting))
            if len(probe.near_misses) < 2:
                break
            rows = self._repaired(rows, np.concatenate(probe.near_misses))
        return rows

    def _repaired(self, rows: Pattern, wrong_columns: Ints) -> Pattern:
        """The rows with the least harmful edges added on the two columns that were wrong most often.

        The analysis assumes an endless lifting, so it is blind to the light codewords that these break up.
        """
        blame = np.bincount(wrong_columns, minlength=rows.shape[1])[: self._message + CORE]
        for column in np.argsort(-blame, kind="stable")[:2]:
            options = []
            for row in np.flatnonzero(~rows[: max(len(rows) - 1, 1), column]):
                options.append(rows.copy())
                options[-1][row, column] = True
            rows = min(options, key=lambda option: self._threshold(option, DESIGN_SHARE), default=rows)
        return rows
