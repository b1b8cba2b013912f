"""The belief-propagation decoder: its settings and input checks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ems_phy.ldpc.decoder.arithmetic import NAMED, WordLengths, largest
from ems_phy.ldpc.decoder.layout import Plan
from ems_phy.ldpc.decoder.rounds import ROUND, Listener, passes_of
from ems_phy.ldpc.decoder.rules import MinStar, MinSum, SumProduct
from ems_phy.ldpc.decoder.workspace import Workspace
from ems_phy.ldpc.graph import Graph
from ems_phy.support.arrays import CERTAIN, Array, Bits, Ints, Llrs, as_llrs, as_numbers
from ems_phy.support.errors import InputError, require, unknown
from ems_phy.support.scalars import as_flag, check_type, make_ints, make_reals

RULES = ("spa", "min-star", "min-sum")
SCHEDULES = ("layered", "flooding")
MAX_ITERATIONS = 10_000
_KNEE = 2.5  # log(1 + exp(-x)) is close to max(2.5 - x, 0) / 4
_EXACT_MESSAGE_LIMIT = 40.0
_FLOAT_TOP = 2.0**100  # stands for infinity, and leaves float32 room for sums


@dataclass(slots=True)
class Decoded:
    """What a decoder found, with one row or entry for each frame."""

    posteriors: Array
    """The posteriors in the decoder's own number format, with `steps` to one unit of LLR."""
    steps: int
    iterations: Ints
    solved: NDArray[np.bool_]
    """Whether every check holds, and no checked bit is undecided."""

    @property
    def bits(self) -> Bits:
        """Hard decisions."""
        return (self.posteriors < 0).view(np.uint8)

    @property
    def llrs(self) -> Llrs:
        """The posteriors as LLRs."""
        return np.multiply(self.posteriors, np.float32(1 / self.steps), dtype=np.float32)


class TappedDecoder(Protocol):
    """A decoder as the codecs call it."""

    def decode(self, graph: Graph, llrs: ArrayLike, taps: Sequence[Any] = ()) -> Decoded: ...


class GraphDecoder(Protocol):
    """Anything that decodes frames on a graph."""

    def decode(self, graph: Graph, llrs: ArrayLike) -> Decoded: ...


def check_decoder(decoder: object) -> None:
    if not hasattr(decoder, "decode") or isinstance(decoder, type | bytes):
        raise InputError(f"expected a decoder, such as Decoder(), not {decoder!r}")


@dataclass(frozen=True)
class Decoder:
    """Belief propagation on any `Graph`.

    `arithmetic` is `float`, `int16`, `int8` or word lengths `CHANNEL,MESSAGE,POSTERIOR,FRACTION`. It
    defaults to int16 for `min-star`, int8 for offset `min-sum`, and float for `spa` and scaled
    `min-sum`. Min-sum subtracts `offset` (in LLR units; 0.5 unless `scale` is given) after multiplying
    by `scale`. With `patience`, a frame is given up after that many iterations without progress,
    except where frames of a small lifting share a vector.

    >>> graph = Graph.from_rows([[0, 1], [1, 2]], columns=3)
    >>> Decoder().decode(graph, [-4.0, 1.0, -2.0]).bits
    array([1, 1, 1], dtype=uint8)
    """

    rule: str = "min-star"
    schedule: str = "layered"
    iterations: int = 50
    arithmetic: str | None = None
    scale: float | None = None
    offset: float | None = None
    early_stop: bool = True
    patience: int = 0

    def __post_init__(self) -> None:
        check_type(self.rule, str, 'the name of a rule, such as "min-sum"')
        check_type(self.schedule, str, 'the name of a schedule, such as "layered"')
        make_reals(self, *(name for name in ("scale", "offset") if getattr(self, name) is not None))
        as_flag(self.early_stop, "early_stop")
        if self.rule not in RULES:
            raise unknown("rule", self.rule, RULES)
        if self.schedule not in SCHEDULES:
            raise unknown("schedule", self.schedule, SCHEDULES)
        make_ints(self, "iterations", "patience")
        require(isinstance(self.arithmetic, str | None), 'arithmetic is a string, such as "int8" or "6,5,8,1"')
        require(1 <= self.iterations <= MAX_ITERATIONS, f"iterations must be 1 to {MAX_ITERATIONS}")
        require(self.patience >= 0, "patience cannot be negative")
        plain = self.scale is None and self.offset is None
        require(plain or self.rule == "min-sum", "scale and offset belong to the rule min-sum")
        require(self.scale is None or 0 < self.scale <= 1, "scale must be above 0 and at most 1")
        require(self.offset is None or 0 <= self.offset <= 8, "offset must be 0 to 8")
        require(self.rule != "spa" or self.words is None, "the rule spa needs float arithmetic")
        self._rule  # noqa: B018 (refuses what the word lengths cannot hold)

    def __str__(self) -> str:
        extras = "".join(
            f", {name} {value:g}" for name in ("scale", "offset") if (value := getattr(self, name)) is not None
        )
        return f"{self.schedule} {self.rule}, {self._arithmetic}{extras}, {self.iterations} iterations"

    @property
    def _arithmetic(self) -> str:
        default = {"spa": "float", "min-star": "int16", "min-sum": "float" if self.scale else "int8"}
        return self.arithmetic or default[self.rule]

    @cached_property
    def words(self) -> WordLengths | None:
        """The word lengths, or None for floating point."""
        name = self._arithmetic
        return None if name == "float" else NAMED.get(name) or WordLengths.parse(name)

    @cached_property
    def _dtype(self) -> np.dtype[Any]:
        if self.words is None:
            return np.dtype(np.float32)
        narrow = self.rule == "min-sum" and self.words.posterior <= 8
        return np.dtype(np.int8 if narrow else np.int16)

    @cached_property
    def _rule(self) -> MinSum | MinStar | SumProduct:
        words = self.words
        if self.rule == "spa":
            return SumProduct(_EXACT_MESSAGE_LIMIT)
        limit = float(largest(words.message)) if words else _FLOAT_TOP
        top = float(largest(8 * self._dtype.itemsize)) if words else _FLOAT_TOP
        if self.rule == "min-star":
            return MinStar(float(math.floor(_KNEE * words.steps)) if words else _KNEE, limit, top)
        offset = (0.0 if self.scale else 0.5) if self.offset is None else self.offset
        sixteenths = 16.0 * (self.scale or 1)
        if words:
            offset *= words.steps
            require(sixteenths.is_integer(), "in fixed point, scale must be a multiple of 1/16")
            whole = self.offset is None or (float(offset).is_integer() and offset <= limit)
            require(whole, f"offset must be a multiple of {1 / words.steps:g} that a message can hold")
            offset = math.floor(offset)
        return MinSum(float(offset), sixteenths, limit, top)

    @property
    def min_sum_steps(self) -> tuple[int, int]:
        """Min-sum's scale in sixteenths and its offset in steps, as they are in fixed point."""
        return (int(rule.sixteenths), int(rule.offset)) if isinstance(rule := self._rule, MinSum) else (16, 0)

    @cached_property
    def _plan(self) -> Plan:
        stopping = (self.iterations, self.patience, bool(self.early_stop), self.schedule == "flooding")
        if (words := self.words) is None:
            return Plan(0.0, CERTAIN if self.rule == "spa" else _FLOAT_TOP, 0.0, *stopping)
        full = words.posterior == 8 * self._dtype.itemsize
        posterior_limit = 0.0 if full else float(largest(words.posterior))
        return Plan(float(words.steps), float(largest(words.channel)), posterior_limit, *stopping)

    @cached_property
    def _compiled(self) -> tuple[MinSum | MinStar | SumProduct, Plan, Plan, np.dtype[Any], int]:
        steps = self.words.steps if self.words else 1
        return self._rule, self._plan, self._plan._replace(pause=ROUND), self._dtype, steps

    def decode(self, graph: Graph, llrs: ArrayLike, taps: Sequence[Listener] = ()) -> Decoded:
        """Decode one frame of LLRs, log P(0)/P(1), or a two-dimensional array with a frame in each row.

        A link gives the `taps` of its iterative demapper, which then renews the LLRs between rounds of iterations.
        """
        if not isinstance(graph, Graph):
            raise InputError("decode takes a Graph, such as code.graph")
        if not isinstance(taps, list | tuple) or (taps and not hasattr(taps[0], "pass_of")):
            raise InputError("taps are those of a link's iterative demapper, so leave them out")
        given = np.ascontiguousarray(as_numbers(llrs, "the LLRs"))
        shape, (rule, plan, pausing, dtype, steps) = given.shape, self._compiled
        if len(shape) > 2 or shape[-1] != graph.bits:
            raise InputError(f"the graph has {graph.bits} bits, but the LLRs have the shape {shape}")
        if given.dtype != np.float32:
            given = as_llrs(given, CERTAIN if self.words else _FLOAT_TOP)
        rows, found = given[None] if len(shape) == 1 else given, []
        for frame in range(len(rows) if taps else 0):
            row = rows[frame : frame + 1].copy()
            passes = partial(passes_of, taps, frame, len(rows), row[0], plan.steps, plan.channel_limit)
            found.append(_workspace.decode(graph, rule, pausing, dtype, row, passes))
        found = found or [_workspace.decode(graph, rule, plan, dtype, rows)]
        posteriors, used, solved = found[0] if len(found) == 1 else map(np.concatenate, zip(*found, strict=True))
        return Decoded(posteriors[0] if len(shape) == 1 else posteriors, steps, used, solved)


class _WithoutTaps(NamedTuple):
    """A decoder from elsewhere, which cannot be paused and so gets the demapper's first pass alone."""

    decoder: GraphDecoder

    def decode(self, graph: Graph, llrs: ArrayLike, taps: Sequence[Any] = ()) -> Decoded:
        return self.decoder.decode(graph, llrs)


def takes_taps(decoder: GraphDecoder) -> bool:
    return type(decoder) is Decoder or hasattr(decoder, "passes_taps")


def tapped(decoder: GraphDecoder) -> TappedDecoder:
    return cast(TappedDecoder, decoder) if takes_taps(decoder) else _WithoutTaps(decoder)


LINK_DECODER = Decoder(iterations=150, patience=30)
"""The default for codes that span slots, which work close to their thresholds and often fail."""

_workspace = Workspace()
