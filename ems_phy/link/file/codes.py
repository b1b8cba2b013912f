"""The `modulation` and the `code` of a link file. Each part writes itself with `of`, and is read with `built`."""

from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import Field

from ems_phy.harq.schemes import SCHEMES, Scheme, SchemeName
from ems_phy.ldpc.block import BlockCode, LdpcCode
from ems_phy.ldpc.decoder.native import Decoder, GraphDecoder
from ems_phy.ldpc.decoder.sionna import SionnaDecoder
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.runs import runs_to
from ems_phy.link.calibrated_code import CalibratedCode
from ems_phy.link.calibration import ChainCalibration, SumCalibration, kinds_for
from ems_phy.link.links import Link
from ems_phy.link.mixture import CalibratedMixture, Kinds
from ems_phy.modem import scrambled
from ems_phy.modem.delivery import Demapper
from ems_phy.modem.pam import MAX_BOLTZMANN, Pam
from ems_phy.modem.rings import composition_of
from ems_phy.streaming.chain.block import BlockFormat, base_of
from ems_phy.streaming.chain.codec import ChainCode
from ems_phy.streaming.chain.reveal import RevealTable
from ems_phy.streaming.codec import Codec, Size
from ems_phy.streaming.harq_codec import IncrementalCode
from ems_phy.streaming.parallel import ParallelCode
from ems_phy.streaming.shapers import Shaper, shaper_of
from ems_phy.streaming.slot_shape import SlotShape
from ems_phy.streaming.transport import TransportCode
from ems_phy.streaming.window.code import GivenWindowCode, WindowCode
from ems_phy.streaming.window.codec import WindowCodec
from ems_phy.streaming.window.design import WindowDesign
from ems_phy.support.arrays import Ints
from ems_phy.support.errors import InputError, blaming, require
from ems_phy.support.records import Record, Row, WholeRow

T = TypeVar("T")
MAX_BITS = 10**7
Count = Annotated[int, Field(strict=True, ge=1, le=MAX_BITS)]
Index = Annotated[int, Field(strict=True, ge=0, le=MAX_BITS)]
Runs = list[tuple[Index, Count]]
"""Places in a codeword, as runs of neighbours: the first of each, and how many."""
Edges = list[list[tuple[Index, Index]]]
"""A quasi-cyclic graph: for each block row, the column and the shift of each circulant."""


def edges_of(graph: Graph) -> Edges:
    pairs = list(zip(graph.columns.tolist(), graph.shifts.tolist(), strict=True))
    return [pairs[first:last] for first, last in pairwise(graph.starts.tolist())]


def graph_from(rows: Edges, block_columns: int, lifting: int) -> Graph:
    columns, shifts = np.array([edge for row in rows for edge in row], np.int64).reshape(-1, 2).T
    require(max(len(columns), block_columns) * lifting <= 10 * MAX_BITS, "the graph is too large")
    return Graph(np.cumsum([0, *map(len, rows)]), columns, shifts, block_columns, lifting)


def runs_of(places: Ints) -> Runs:
    return [(first, length) for _, first, length in runs_to(places).tolist()] if len(places) else []


def places_from(runs: Runs) -> Ints:
    require(sum(length for _, length in runs) <= 10 * MAX_BITS, "there are too many places")
    return np.concatenate([np.zeros(0, np.int64), *(np.arange(first, first + length) for first, length in runs)])


def needed(value: T | None, field: str) -> T:
    if value is None:
        raise InputError(f"{field} is missing")
    return value


@dataclass(frozen=True, kw_only=True)
class ModulationPart(Record):
    order: Literal[2, 4, 8, 16, 32, 64, 128]
    shaping: Annotated[float, Field(ge=0, le=1)]
    boltzmann: Annotated[float, Field(ge=0, le=MAX_BOLTZMANN)] | None = None
    points: Row
    demapper: Demapper

    @classmethod
    def of(cls, pam: Pam, demapper: Demapper) -> Self:
        order: Any = pam.order
        return cls(
            order=order, shaping=pam.shaping, boltzmann=pam.boltzmann or None, points=pam.points, demapper=demapper
        )

    def built(self) -> Pam:
        with blaming("modulation.boltzmann"):
            pam = Pam(self.order, self.shaping, self.boltzmann or 0.0)
        fitting = self.points.shape == pam.points.shape and np.allclose(self.points, pam.points, rtol=0, atol=1e-6)
        require(fitting, f"modulation.points are not those of its order and shaping, {pam}")
        return pam


@dataclass(frozen=True, kw_only=True)
class ScramblerPart(Record):
    c_init: int = scrambled.SEED
    hop: int = scrambled.HOP
    offsets: int = scrambled.OFFSETS


@dataclass(frozen=True, kw_only=True)
class DecoderPart(Record):
    kind: Literal["native", "sionna"]
    rule: str
    iterations: Count
    schedule: str | None = None
    arithmetic: str | None = None
    scale: float | None = None
    offset: float | None = None
    early_stop: bool = True
    patience: Index = 0

    @classmethod
    def of(cls, decoder: GraphDecoder) -> Self:
        assert isinstance(decoder, Decoder | SionnaDecoder)
        return cls(kind="native" if isinstance(decoder, Decoder) else "sionna", **asdict(decoder))

    def built(self) -> GraphDecoder:
        with blaming("code.decoder"):
            if self.kind == "sionna":
                return SionnaDecoder(self.rule, self.iterations)
            settings = {name: value for name, value in vars(self).items() if name != "kind"}
            needed(self.schedule, "schedule")
            return Decoder(**settings)


@dataclass(frozen=True, kw_only=True)
class BlockPart(Record):
    lifting: Count
    columns: Count
    rows: Edges
    message: Runs
    fillers: Runs
    buffer: Runs
    starts: list[Index] | None = None
    composition: list[Index] | None = None

    @classmethod
    def of(cls, link: Link, code: BlockCode, starts: tuple[int, ...] = ()) -> Self:
        graph = code.graph
        return cls(
            lifting=graph.lifting,
            columns=graph.block_columns,
            rows=edges_of(graph),
            message=runs_of(code.positions),
            fillers=runs_of(code.fillers),
            buffer=runs_of(code.buffer),
            starts=list(starts) or None,
            composition=composition_of(link.pam, link.codec.shape.symbols),
        )

    def built(self) -> LdpcCode:
        with blaming("code.block.rows"):
            graph = graph_from(self.rows, self.columns, self.lifting)
        with blaming("code.block.buffer"):
            buffer = LdpcCode(graph, places_from(self.buffer)).buffer
        with blaming("code.block.message and fillers"):
            fillers = places_from(self.fillers)
            free, code = np.append(places_from(self.message), fillers), LdpcCode(graph, buffer, "link", len(fillers))
            if not np.array_equal(np.append(code.positions, code.fillers), free):
                code = LdpcCode(graph, buffer, "link", len(fillers), positions=free)
        return code


@dataclass(frozen=True, kw_only=True)
class TablePart(Record):
    gains: Row
    counts: WholeRow
    plans: WholeRow

    def built(self, rows: list[Graph]) -> RevealTable:
        gains, counts, plans = self.gains, self.counts, self.plans
        require(
            len(gains) == len(counts) == len(plans), "code.chain.table: gains, counts and plans must have one length"
        )
        require(
            (np.diff(gains) <= 0).all() and (gains >= 0).all(), "code.chain.table.gains must fall, and stay from 0 up"
        )
        require((np.diff(counts) > 0).all() and (counts > 0).all(), "code.chain.table.counts must rise, from 1 up")
        require(((plans >= 0) & (plans < len(rows))).all(), f"code.chain.table.plans must be from 0 to {len(rows) - 1}")
        return RevealTable(gains, counts, plans, np.array([checks.checks for checks in rows], np.int64))


@dataclass(frozen=True, kw_only=True)
class ChainPart(Record):
    base_rows: Count
    base_columns: Count
    plans: list[Edges]
    table: TablePart
    column_bits: Count
    calibration: ChainCalibration

    @classmethod
    def of(cls, link: Link, codec: ChainCode) -> Self:
        assert isinstance(link.model.calibration, ChainCalibration)
        return cls(
            base_rows=codec.format.base.block_rows,
            base_columns=codec.format.base.block_columns,
            plans=[edges_of(plan.rows) for plan in codec.plans],
            table=TablePart(gains=codec.table.gains, counts=codec.table.counts, plans=codec.table.plans),
            column_bits=link.model.size.column,
            calibration=link.model.calibration,
        )

    def built(self, code: LdpcCode, shape: SlotShape, shaper: Shaper, crc: int, joint: bool) -> ChainCode:
        least, graph = base_of(code, shape), code.graph
        with blaming("code.chain.base_rows and base_columns"):
            rows_fit = least.block_rows <= self.base_rows <= graph.block_rows
            columns_fit = least.block_columns <= self.base_columns <= graph.block_columns
            require(rows_fit and columns_fit, "they must hold all sent bits")
            base = graph.first_rows(self.base_rows, self.base_columns)
        rows = []
        for index, plan in enumerate(self.plans):
            with blaming(f"code.chain.plans[{index}]"):
                rows.append(graph_from(plan, base.block_columns, base.lifting))
        require(
            len(self.calibration.counts) == len(rows), "code.chain.calibration must have a row for each of its plans"
        )
        table = self.table.built(rows)
        with blaming("code.block"):
            return ChainCode(BlockFormat(code, shape, base, shaper, crc), rows, table, joint)


@dataclass(frozen=True, kw_only=True)
class SlotShifts(Record):
    slot: Index
    units: Index
    rows: Edges


@dataclass(frozen=True, kw_only=True)
class WindowPart(Record):
    lifting: Count
    slot_bits: Count
    design: WindowDesign
    core: Edges | None = None
    slots: list[SlotShifts] | None = None

    @classmethod
    def of(cls, code: WindowCode, every_shift: bool) -> Self:
        shifts: dict[str, Any] = {}
        if every_shift or isinstance(code, GivenWindowCode):
            shifts["core"] = edges_of(code.graphs.core.graph)
            shifts["slots"] = [
                SlotShifts(slot=slot, units=units, rows=edges_of(code.graphs.checks(slot, units)))
                for slot, units in code.graphs.kinds()
            ]
        return cls(lifting=code.lifting, slot_bits=code.slot_bits, design=code.design, **shifts)

    def built(self, shape: SlotShape, crc: int) -> WindowCodec:
        require(self.slot_bits <= shape.bits, f"code.window.slot_bits is more than the {shape.bits} of a slot's stream")
        sizes = self.design, self.lifting, self.slot_bits, shape.blocks, crc
        with blaming("code.window"):
            code = WindowCode(*sizes)
        if self.core is None and self.slots is None:
            return WindowCodec(code, shape)
        require(self.core is not None and self.slots is not None, "code.window needs both core and slots, or neither")
        with blaming("code.window.core"):
            core = graph_from(self.core or [], self.design.unit_columns, self.lifting)
        checks = {}
        for index, slot in enumerate(self.slots or []):
            with blaming(f"code.window.slots[{index}].rows"):
                checks[slot.slot, slot.units] = graph_from(
                    slot.rows, self.design.window * core.block_columns, self.lifting
                )
        with blaming("code.window"):
            return WindowCodec(GivenWindowCode(*sizes, core=core, checks=checks), shape)


@dataclass(frozen=True, kw_only=True)
class TransportPart(Record):
    mcs_table: Literal[1, 2, 3, 4]
    mcs: Index


@dataclass(frozen=True, kw_only=True)
class FormPart(Record):
    """One modulation of `harq-vl` or `ems-layers`, with the calibration of its HARQ code."""

    modulation: ModulationPart
    payload_bits: Count
    calibration: SumCalibration

    @classmethod
    def of(cls, form: Any) -> Self:
        modulation = ModulationPart.of(form.pam, form.demapper)
        return cls(modulation=modulation, payload_bits=form.size.payload_bits, calibration=form.calibration)

    def built(self, n: int, crc: int) -> CalibratedCode:
        pam = self.modulation.built()
        require(not pam.boltzmann and len(self.calibration.worth) == kinds_for(1), "a form is of a plain HARQ code")
        size = Size(SlotShape(n, pam.bits), self.payload_bits + crc, self.payload_bits)
        return CalibratedCode(pam, size, self.calibration, demapper=self.modulation.demapper)


@dataclass(frozen=True, kw_only=True)
class ParallelPart(Record):
    kinds: Kinds
    forms: Annotated[list[FormPart], Field(min_length=1)]
    blocks: list[BlockPart]

    @classmethod
    def of(cls, link: Link, codec: ParallelCode) -> Self:
        assert isinstance(link.model, CalibratedMixture)
        forms, blocks = list(map(FormPart.of, link.model.forms)), [BlockPart.of(link, code) for code in codec.codes]
        return cls(kinds=link.model.kinds, forms=forms, blocks=blocks)

    def built(self, n: int, crc: int) -> tuple[ParallelCode, CalibratedMixture]:
        kinds, forms = self.kinds, tuple(form.built(n, crc) for form in self.forms)
        codes = [block.built() for block in self.blocks]
        require(
            0 <= kinds.forms.min() <= kinds.forms.max() < len(forms), f"kinds.forms must be from 0 to {len(forms) - 1}"
        )
        require(
            kinds.payloads.tolist() == [code.k - crc for code in codes], "kinds.payloads must be those of the blocks"
        )
        require(kinds.uses[-1] == n and not (kinds.uses % 1).any(), f"kinds.uses must be whole numbers, and end in {n}")
        codec = ParallelCode(codes, [forms[form].pam for form in kinds.forms], n, crc)
        return codec, CalibratedMixture(**vars(forms[kinds.forms[-1]]), kinds=kinds, forms=forms)


@dataclass(frozen=True, kw_only=True)
class CodePart(Record):
    calibrated: bool
    blocks: Count
    crc: Literal[6, 8, 11, 16]
    scrambler: ScramblerPart
    decoder: DecoderPart
    block: BlockPart | None = None
    chain: ChainPart | None = None
    window: WindowPart | None = None
    transport: TransportPart | None = None
    parallel: ParallelPart | None = None
    calibration: SumCalibration | None = None

    @classmethod
    def of(cls, link: Link, every_shift: bool) -> Self:
        codec, calibration = link.codec, link.model.calibration
        parts: dict[str, Any] = {"calibration": calibration if isinstance(calibration, SumCalibration) else None}
        if isinstance(codec, ChainCode):
            parts |= {"block": BlockPart.of(link, codec.code), "chain": ChainPart.of(link, codec)}
        elif isinstance(codec, IncrementalCode):
            parts["block"] = BlockPart.of(link, codec.code, codec.starts)
        elif isinstance(codec, WindowCodec):
            parts["window"] = WindowPart.of(codec.code, every_shift)
        elif isinstance(codec, ParallelCode):
            parts = {"parallel": ParallelPart.of(link, codec)}
        elif isinstance(codec, TransportCode):
            parts["transport"] = TransportPart(mcs_table=codec.table, mcs=codec.index)  # type: ignore[arg-type]
        common = {"calibrated": link.calibrated, "blocks": codec.shape.blocks, "crc": codec.crc}
        return cls(scrambler=ScramblerPart(), decoder=DecoderPart.of(link.decoder), **common, **parts)  # type: ignore[arg-type]

    def built(self, scheme_name: SchemeName, n: int, pam: Pam) -> tuple[Codec | ParallelCode, CalibratedCode]:
        """The real codec, and its PHY abstraction."""
        scheme = SCHEMES[scheme_name]
        require(
            scheme.takes_matcher or not pam.boltzmann, f"modulation.boltzmann does not fit the scheme {scheme_name!r}"
        )
        if scheme.codec == "parallel":
            parallel = needed(self.parallel, "code.parallel")
            with blaming("code.parallel"):
                return parallel.built(n, self.crc)
        if self.transport or scheme.codec == "scheduled":
            transport, fitting = needed(self.transport, "code.transport"), scheme_name in ("incremental", "scheduled")
            require(
                fitting and n % 2 == 0, "code.transport needs the scheme 'incremental' or 'scheduled', and an even n"
            )
            with blaming("code.transport"):
                standard = TransportCode(transport.mcs_table, transport.mcs, n)
                require(standard.pam == pam, f"its modulation is {standard.pam}, not {pam}")
            return standard, self._calibrated(pam, standard.size)
        with blaming("code.blocks"):
            shape = SlotShape(n, pam.bits, self.blocks)
        if scheme.in_units or (self.window and scheme.one_message):
            window = needed(self.window, "code.window").built(shape, self.crc)
            units, lifting = window.code.most_units, window.code.lifting
            size = Size(shape, units * window.code.message_bits, window.first_bits, units, lifting)
            return window, self._calibrated(pam, size)
        return self._on_a_block(needed(self.block, "code.block"), scheme, shape, pam)

    def _on_a_block(self, block: BlockPart, scheme: Scheme, shape: SlotShape, pam: Pam) -> tuple[Codec, CalibratedCode]:
        code = block.built()
        with blaming("code.block.composition"):
            shaper, composition = shaper_of(code, pam, shape.symbols), composition_of(pam, shape.symbols)
            require(block.composition == composition, f"the modulation makes it {composition}")
        if not scheme.appends:
            with blaming("code.block.message"):
                codec = IncrementalCode(
                    code, shape, shaper, not scheme.adds_information, tuple(block.starts or ()), self.crc
                )
            return codec, self._calibrated(pam, Size(shape, code.k, codec.first_bits))
        part = needed(self.chain, "code.chain")
        chain = part.built(code, shape, shaper, self.crc, not scheme.backtracks)
        size = Size(shape, code.k, chain.first_bits, column=part.column_bits)
        return chain, CalibratedCode(pam, size, part.calibration, chain.table)

    def _calibrated(self, pam: Pam, size: Size) -> CalibratedCode:
        calibration, kinds = needed(self.calibration, "code.calibration"), kinds_for(size.units)
        require(len(calibration.worth) == kinds, f"code.calibration.worth must have {kinds} rows")
        return CalibratedCode(pam, size, calibration)
