"""From the `code` of a link file to the real codec and its PHY abstraction."""

import numpy as np

from ems_phy.harq.schemes import SCHEMES, SchemeName
from ems_phy.ldpc.block import LdpcCode
from ems_phy.ldpc.graph import Graph
from ems_phy.link.calibrated_code import CalibratedCode
from ems_phy.link.calibration import SumCalibration, kinds_for
from ems_phy.link.file import records
from ems_phy.link.file.graphs import blaming, graph_from, places_from
from ems_phy.link.mixture import CalibratedMixture
from ems_phy.modem.pam import Pam
from ems_phy.modem.rings import composition_of
from ems_phy.streaming.blocks import SlotShape
from ems_phy.streaming.chain.block import BlockFormat, base_of
from ems_phy.streaming.chain.codec import ChainCode
from ems_phy.streaming.chain.reveal import RevealTable
from ems_phy.streaming.codec import Codec, Size
from ems_phy.streaming.incremental import IncrementalCode
from ems_phy.streaming.parallel import ParallelCode
from ems_phy.streaming.shapers import Shaper, shaper_of
from ems_phy.streaming.transport import TransportCode
from ems_phy.streaming.window.code import WindowCode
from ems_phy.streaming.window.codec import WindowCodec
from ems_phy.streaming.window.given import GivenWindowCode
from ems_phy.support.errors import InputError, require


def pam_from(part: records.ModulationPart) -> Pam:
    with blaming("modulation.boltzmann"):
        pam = Pam(part.order, part.shaping, part.boltzmann or 0.0)
    fitting = part.points.shape == pam.points.shape and np.allclose(part.points, pam.points, rtol=0, atol=1e-6)
    require(fitting, f"modulation.points are not those of its order and shaping, {pam}")
    return pam


def _block(part: records.BlockPart) -> LdpcCode:
    with blaming("code.block.rows"):
        graph = graph_from(part.rows, part.columns, part.lifting)
    with blaming("code.block.buffer"):
        buffer = LdpcCode(graph, places_from(part.buffer)).buffer
    with blaming("code.block.message and fillers"):
        fillers = places_from(part.fillers)
        free, code = np.append(places_from(part.message), fillers), LdpcCode(graph, buffer, "link", len(fillers))
        if not np.array_equal(np.append(code.positions, code.fillers), free):
            code = LdpcCode(graph, buffer, "link", len(fillers), positions=free)
    return code


def _table(part: records.TablePart, rows: list[Graph]) -> RevealTable:
    gains, counts, plans = part.gains, part.counts, part.plans
    require(len(gains) == len(counts) == len(plans), "code.chain.table: gains, counts and plans must have one length")
    require((np.diff(gains) <= 0).all() and (gains >= 0).all(), "code.chain.table.gains must fall, and stay from 0 up")
    require((np.diff(counts) > 0).all() and (counts > 0).all(), "code.chain.table.counts must rise, from 1 up")
    require(((plans >= 0) & (plans < len(rows))).all(), f"code.chain.table.plans must be from 0 to {len(rows) - 1}")
    return RevealTable(gains, counts, plans, np.array([checks.checks for checks in rows], np.int64))


def _chain(
    part: records.ChainPart, code: LdpcCode, shape: SlotShape, shaper: Shaper, crc: int, joint: bool
) -> ChainCode:
    least, graph = base_of(code, shape), code.graph
    with blaming("code.chain.base_rows and base_columns"):
        fitting = least.block_rows <= part.base_rows <= graph.block_rows
        require(
            fitting and least.block_columns <= part.base_columns <= graph.block_columns, "they must hold all sent bits"
        )
        base = graph.first_rows(part.base_rows, part.base_columns)
    rows = []
    for index, plan in enumerate(part.plans):
        with blaming(f"code.chain.plans[{index}]"):
            rows.append(graph_from(plan, base.block_columns, base.lifting))
    require(len(part.calibration.counts) == len(rows), "code.chain.calibration must have a row for each of its plans")
    table = _table(part.table, rows)
    with blaming("code.block"):
        return ChainCode(BlockFormat(code, shape, base, shaper, crc), rows, table, joint)


def _window(part: records.WindowPart, shape: SlotShape, crc: int) -> WindowCodec:
    require(part.slot_bits <= shape.bits, f"code.window.slot_bits is more than the {shape.bits} of a slot's stream")
    sizes = part.design, part.lifting, part.slot_bits, shape.blocks, crc
    with blaming("code.window"):
        code = WindowCode(*sizes)
    if part.core is None and part.slots is None:
        return WindowCodec(code, shape)
    require(part.core is not None and part.slots is not None, "code.window needs both core and slots, or neither")
    with blaming("code.window.core"):
        core = graph_from(part.core or [], part.design.unit_columns, part.lifting)
    checks = {}
    for index, slot in enumerate(part.slots or []):
        with blaming(f"code.window.slots[{index}].rows"):
            checks[slot.slot, slot.units] = graph_from(slot.rows, part.design.window * core.block_columns, part.lifting)
    with blaming("code.window"):
        return WindowCodec(GivenWindowCode(*sizes, core=core, checks=checks), shape)


def _sum_calibration(part: records.CodePart, units: int) -> SumCalibration:
    if part.calibration is None:
        raise InputError("code.calibration is missing")
    require(
        len(part.calibration.worth) == kinds_for(units), f"code.calibration.worth must have {kinds_for(units)} rows"
    )
    return part.calibration


def _parallel(part: records.ParallelPart, n: int, crc: int) -> tuple[ParallelCode, CalibratedMixture]:
    def form_from(form: records.FormPart) -> CalibratedCode:
        pam = pam_from(form.modulation)
        require(not pam.boltzmann and len(form.calibration.worth) == kinds_for(1), "a form is of a plain HARQ code")
        size = Size(SlotShape(n, pam.bits), form.payload_bits + crc, form.payload_bits)
        return CalibratedCode(pam, size, form.calibration, demapper=form.modulation.demapper)

    kinds, forms, codes = part.kinds, tuple(map(form_from, part.forms)), list(map(_block, part.blocks))
    require(0 <= kinds.forms.min() <= kinds.forms.max() < len(forms), f"kinds.forms must be from 0 to {len(forms) - 1}")
    require(kinds.payloads.tolist() == [code.k - crc for code in codes], "kinds.payloads must be those of the blocks")
    require(kinds.uses[-1] == n and not (kinds.uses % 1).any(), f"kinds.uses must be whole numbers, and end in {n}")
    codec = ParallelCode(codes, [forms[form].pam for form in kinds.forms], n, crc)
    return codec, CalibratedMixture(**vars(forms[kinds.forms[-1]]), kinds=kinds, forms=forms)


def code_from(
    part: records.CodePart, scheme_name: SchemeName, n: int, pam: Pam
) -> tuple[Codec | ParallelCode, CalibratedCode]:
    scheme = SCHEMES[scheme_name]
    require(scheme.takes_matcher or not pam.boltzmann, f"modulation.boltzmann does not fit the scheme {scheme_name!r}")
    if scheme.codec == "parallel":
        if part.parallel is None:
            raise InputError("code.parallel is missing")
        with blaming("code.parallel"):
            return _parallel(part.parallel, n, part.crc)
    require(part.transport or scheme.codec != "scheduled", "code.transport is missing")
    if part.transport:
        fitting = scheme_name in ("incremental", "scheduled") and n % 2 == 0
        require(fitting, "code.transport needs the scheme 'incremental' or 'scheduled', and an even n")
        with blaming("code.transport"):
            standard = TransportCode(part.transport.mcs_table, part.transport.mcs, n)
            require(standard.pam == pam, f"its modulation is {standard.pam}, not {pam}")
        return standard, CalibratedCode(pam, standard.size, _sum_calibration(part, 1))
    with blaming("code.blocks"):
        shape = SlotShape(n, pam.bits, part.blocks)
    if part.window and (scheme.in_units or scheme.one_message) and not pam.boltzmann:
        window = _window(part.window, shape, part.crc)
        units, lifting = window.code.most_units, window.code.lifting
        size = Size(shape, units * window.code.design.message_columns * lifting, window.first_bits, units, lifting)
        return window, CalibratedCode(pam, size, _sum_calibration(part, units))
    if scheme.in_units or part.block is None:
        raise InputError(f"code.{'window' if scheme.codec == 'window' else 'block'} is missing")
    code = _block(part.block)
    with blaming("code.block.composition"):
        shaper, composition = shaper_of(code, pam, shape.symbols), composition_of(pam, shape.symbols)
        require(part.block.composition == composition, f"the modulation makes it {composition}")
    if not scheme.appends:
        with blaming("code.block.message"):
            starts = tuple(part.block.starts or ())
            codec = IncrementalCode(code, shape, shaper, not scheme.adds_information, starts, part.crc)
        return codec, CalibratedCode(pam, Size(shape, code.k, codec.first_bits), _sum_calibration(part, 1))
    if part.chain is None:
        raise InputError("code.chain is missing")
    chain = _chain(part.chain, code, shape, shaper, part.crc, not scheme.backtracks)
    size = Size(shape, code.k, chain.first_bits, column=part.chain.column_bits)
    return chain, CalibratedCode(pam, size, part.chain.calibration, chain.table)
