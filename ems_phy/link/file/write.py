"""From a link to its file."""

import json
from dataclasses import asdict
from typing import Any, cast

from ems_phy.harq.adaptation.forecast import Forecasting
from ems_phy.harq.adaptation.shortening import Shortening
from ems_phy.harq.rules import Harq
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.decoder.native import Decoder
from ems_phy.ldpc.decoder.sionna import SionnaDecoder
from ems_phy.link.agreement import Adaptation
from ems_phy.link.calibration import ChainCalibration, SumCalibration
from ems_phy.link.file import records
from ems_phy.link.file.graphs import edges_of, runs_of
from ems_phy.link.file.rules import rules_part
from ems_phy.link.impairments import PAPER
from ems_phy.link.links import IdealLink, Link
from ems_phy.link.mixture import CalibratedMixture
from ems_phy.modem.delivery import Demapper
from ems_phy.modem.pam import Pam
from ems_phy.modem.rings import composition_of
from ems_phy.streaming.chain.codec import ChainCode
from ems_phy.streaming.incremental import IncrementalCode
from ems_phy.streaming.parallel import ParallelCode
from ems_phy.streaming.transport import TransportCode
from ems_phy.streaming.window.codec import WindowCodec
from ems_phy.streaming.window.given import GivenWindowCode
from ems_phy.support.compilable import is_compilable
from ems_phy.support.records import to_json

_LINE = 120
_ALWAYS_WRITTEN = ("processes", "feedback_loss", "feedback_error", "pilots", "subbands")
"""Of the radio. Another option is written only where it is set, so a file without it stays as it was."""


def can_be_saved(link: Link | IdealLink) -> bool:
    """A user's own protocol or decoder is a program, which a file cannot hold."""
    return is_compilable(link.protocol) and (
        isinstance(link, IdealLink) or type(link.decoder) in (Decoder, SionnaDecoder)
    )


def _decoder(link: Link) -> records.DecoderPart:
    assert isinstance(link.decoder, Decoder | SionnaDecoder)
    return records.DecoderPart(kind="native" if isinstance(link.decoder, Decoder) else "sionna", **asdict(link.decoder))


def _modulation(pam: Pam, demapper: Demapper) -> records.ModulationPart:
    order: Any = pam.order
    return records.ModulationPart(
        order=order, shaping=pam.shaping, boltzmann=pam.boltzmann or None, points=pam.points, demapper=demapper
    )


def _block(link: Link, code: BlockCode, starts: tuple[int, ...] = ()) -> records.BlockPart:
    graph = code.graph
    return records.BlockPart(
        lifting=graph.lifting,
        columns=graph.block_columns,
        rows=edges_of(graph),
        message=runs_of(code.positions),
        fillers=runs_of(code.fillers),
        buffer=runs_of(code.buffer),
        starts=list(starts) or None,
        composition=composition_of(link.pam, link.codec.shape.symbols),
    )


def _chain(link: Link, codec: ChainCode) -> records.ChainPart:
    assert isinstance(link.model.calibration, ChainCalibration)
    return records.ChainPart(
        base_rows=codec.format.base.block_rows,
        base_columns=codec.format.base.block_columns,
        plans=[edges_of(plan.rows) for plan in codec.plans],
        table=records.TablePart(gains=codec.table.gains, counts=codec.table.counts, plans=codec.table.plans),
        column_bits=link.model.size.column,
        calibration=link.model.calibration,
    )


def _window(codec: WindowCodec, every_shift: bool) -> records.WindowPart:
    code, shifts = codec.code, dict[str, Any]()
    if every_shift or isinstance(code, GivenWindowCode):
        shifts["core"] = edges_of(code.graphs.core.graph)
        shifts["slots"] = [
            records.SlotShifts(slot=slot, units=units, rows=edges_of(code.graphs.checks(slot, units)))
            for slot, units in code.graphs.kinds()
        ]
    return records.WindowPart(lifting=code.lifting, slot_bits=code.slot_bits, design=code.design, **shifts)


def _parallel(link: Link, codec: ParallelCode) -> records.ParallelPart:
    def form_part(form: Any) -> records.FormPart:
        modulation = _modulation(form.pam, form.demapper)
        return records.FormPart(
            modulation=modulation, payload_bits=form.size.payload_bits, calibration=form.calibration
        )

    assert isinstance(link.model, CalibratedMixture)
    forms, blocks = list(map(form_part, link.model.forms)), [_block(link, code) for code in codec.codes]
    return records.ParallelPart(kinds=link.model.kinds, forms=forms, blocks=blocks)


def _code(link: Link, every_shift: bool) -> records.CodePart:
    codec, calibration = link.codec, link.model.calibration
    parts: dict[str, Any] = {"calibration": calibration if isinstance(calibration, SumCalibration) else None}
    if isinstance(codec, ChainCode):
        parts |= {"block": _block(link, codec.code), "chain": _chain(link, codec)}
    elif isinstance(codec, IncrementalCode):
        parts["block"] = _block(link, codec.code, codec.starts)
    elif isinstance(codec, WindowCodec):
        parts["window"] = _window(codec, every_shift)
    elif isinstance(codec, ParallelCode):
        parts = {"parallel": _parallel(link, codec)}
    elif isinstance(codec, TransportCode):
        parts["transport"] = records.TransportPart(mcs_table=codec.table, mcs=codec.index)  # type: ignore[arg-type]
    common = {"calibrated": link.calibrated, "blocks": codec.shape.blocks, "crc": codec.crc}
    return records.CodePart(scrambler=records.ScramblerPart(), decoder=_decoder(link), **common, **parts)  # type: ignore[arg-type]


def _mcs_level(link: Link | IdealLink, every_shift: bool) -> records.McsLevelPart:
    modulation = _modulation(link.pam, link.demapper) if link.pam else None
    code = _code(link, every_shift) if isinstance(link, Link) else None
    return records.McsLevelPart(rules=rules_part(cast(Harq, link.protocol)), modulation=modulation, code=code)


def _adaptation(adaptation: Adaptation, every_shift: bool) -> records.AdaptationPart:
    steering, mcs_levels = (
        adaptation.steering,
        [_mcs_level(mcs_level, every_shift) for mcs_level in adaptation.mcs_levels],
    )
    if isinstance(steering, Forecasting):
        return records.AdaptationPart(forecast=steering, rungs=mcs_levels)
    if isinstance(steering, Shortening):
        return records.AdaptationPart(shortening=steering, rungs=mcs_levels)
    return records.AdaptationPart(outer_loop=steering, rungs=mcs_levels)


def described(link: Link | IdealLink, every_shift: bool = True) -> Any:
    """The file's JSON. A window code's shifts take a while to find; a reader derives any that are left out."""
    assert link.purpose is not None
    file = records.LinkFile(
        format=records.FORMAT,
        version=records.VERSION,
        tuned_for=link.purpose,
        note=link.note,
        code_name=link.code_name,
        n=link.n,
        deadline=link.deadline,
        reports=records.ReportsPart(**asdict(link.reports)),
        **vars(_mcs_level(link, every_shift)),
        random=link.random if isinstance(link, IdealLink) else None,
        qam=link.qam or None,
        radio=None if link.radio == PAPER else link.radio,
        quantiser=link.quantiser if link.radio.feedback_bits else None,
        adaptation=_adaptation(link.adaptation, every_shift) if link.adaptation else None,
        phy=link.phy,
    )
    stored = to_json(file)
    if file.radio:
        kept = (*_ALWAYS_WRITTEN, *file.radio.given)
        stored["radio"] = {name: value for name, value in stored["radio"].items() if name in kept}
    return stored


def readable(value: Any, indent: str = "") -> str:
    """JSON with a line for each key and for each row of a table."""
    flat, inner = json.dumps(value, ensure_ascii=False, separators=(", ", ": ")), indent + "  "
    if isinstance(value, dict) and len(flat) > _LINE:
        lines = [f"{inner}{json.dumps(key)}: {readable(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and len(flat) > _LINE and not _is_row(value):
        return "[\n" + ",\n".join(inner + readable(item, inner) for item in value) + f"\n{indent}]"
    return flat


def _is_row(items: list[Any]) -> bool:
    """Numbers, or pairs of them."""
    return all(isinstance(x, int | float) or (isinstance(x, list) and [*map(type, x)] == [int, int]) for x in items)
