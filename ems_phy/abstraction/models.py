"""The PHY abstraction of a link: a model of its code for each process."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ems_phy.abstraction.blocks import Blocks, blocks_of
from ems_phy.abstraction.chain import CalibratedChain, ChainMcs, ReceivedBlock
from ems_phy.abstraction.ideal import IdealChain, IdealMcs, IdealSum
from ems_phy.abstraction.model import CodeModel
from ems_phy.abstraction.occupancy import Occupancy
from ems_phy.abstraction.parallel import LOSSLESS, CalibratedForm, ModelledParallel, ReceivedMessage
from ems_phy.abstraction.summing import CalibratedSum, SumMcs
from ems_phy.abstraction.threshold import IDEAL, threshold_of
from ems_phy.harq.curves import Curve, curve_of
from ems_phy.harq.messages import MessageMenu, Messages
from ems_phy.harq.schemes import CodecName
from ems_phy.link.calibrated_code import CalibratedCode
from ems_phy.link.grants import grants_of, scheduler_of
from ems_phy.link.links import AnyLink, CalibratedLink, IdealLink
from ems_phy.link.mixture import Kinds
from ems_phy.link.random_codes import density_curve
from ems_phy.modem.information import Information
from ems_phy.streaming.chain.stack import Stack
from ems_phy.support.compilable import Rows
from ems_phy.support.several import Several

Maker = Callable[[Occupancy], CodeModel]
_IDEAL_KINDS = 4096  # so many that rounding to them loses next to nothing


def _ideal_level(level: IdealLink, tabulated: Callable[[Information], Curve]) -> IdealMcs:
    return IdealMcs(tabulated(level.curve), float(level.protocol.rate))


def _ideal(link: IdealLink) -> Maker:
    threshold, tabulated = (threshold_of(link.random, link.uses), density_curve) if link.random else (IDEAL, curve_of)
    levels = link.by_mcs_level(_ideal_level, tabulated)
    bands, patience = link.radio.subbands, link.throttle.patience
    if link.combining.backtracks:
        return lambda _: IdealChain(threshold, levels, link.uses, np.zeros(bands), np.zeros(link.deadline), patience)
    return lambda _: IdealSum(link.combining, threshold, levels, levels[-1].curve, link.uses, np.zeros(bands))


def _side_by_side(link: AnyLink, kinds: Kinds, menu: MessageMenu, forms: Sequence[CalibratedForm]) -> Maker:
    rules: Any = link.protocol

    def model(_: Occupancy) -> CodeModel:
        messages = Messages(rules, menu, Rows(ReceivedMessage, link.deadline))
        return ModelledParallel(messages, forms, kinds.payloads, kinds.loads, np.zeros(link.radio.subbands))

    return model


def _ideal_mixture(link: Any) -> Maker:
    """Ideal messages side by side. One that shares its slot in time is as much shorter as it is smaller."""
    shares, rate = np.arange(1, _IDEAL_KINDS + 1) / _IDEAL_KINDS, float(link.protocol.rate)
    bits, uses = rate * link.uses * shares, link.uses * (np.ones(_IDEAL_KINDS) if link.protocol.in_order() else shares)
    kinds = Kinds(np.zeros(_IDEAL_KINDS, np.int64), uses, bits, bits, bits)
    menu = kinds.menu([curve_of(link.curve, link.protocol.curve.efficiency)], negligible=0.0)
    return _side_by_side(link, kinds, menu, Several([CalibratedForm(curve_of(link.curve), LOSSLESS, rate)]))


def _form(code: Any) -> CalibratedForm:
    return CalibratedForm(curve_of(code.delivery.coded), code.calibration, code.size.load)


def _calibrated_mixture(link: Any) -> Maker:
    forms = Several(map(_form, link.model.forms))
    return _side_by_side(link, link.model.kinds, link.model.menu(link.protocol.curve.efficiency), forms)


def _scheduled(link: AnyLink, forms: Sequence[CalibratedForm]) -> Maker:
    grants = grants_of(link)

    def model(_: Occupancy) -> CodeModel:
        scheduler = scheduler_of(link, Rows(ReceivedMessage, link.deadline))
        return ModelledParallel(scheduler, forms, grants.payloads, grants.message_bits, np.zeros(link.radio.subbands))

    return model


def _ideal_scheduled(link: IdealLink) -> Maker:
    forms = (CalibratedForm(curve_of(level.curve), LOSSLESS, float(level.protocol.rate)) for level in link.mcs_levels)
    return _scheduled(link, Several(forms))


def _calibrated_scheduled(link: CalibratedLink) -> Maker:
    return _scheduled(link, Several(_form(level.model) for level in link.mcs_levels))


def _blocks(code: CalibratedCode) -> Blocks:
    return blocks_of(code.size, curve_of(code.delivery.coded))


def _chain_level(level: CalibratedLink, backtracks: bool) -> ChainMcs:
    code: Any = level.model
    size, form = code.size, (code.table, code.room, code.size.shape.blocks)
    tied = 0 if backtracks else size.message_bits - code.pam.shaped_levels * size.shape.symbols
    return ChainMcs(*form, _blocks(code), code.calibration, size.column, size.message_bits, tied)


def _calibrated_chain(link: CalibratedLink) -> Maker:
    levels, bands = link.by_mcs_level(_chain_level, link.combining.backtracks), link.radio.subbands
    return lambda occupancy: CalibratedChain(
        Stack(levels, Rows(ReceivedBlock, link.deadline)), np.zeros(bands), occupancy
    )


def _sum_level(level: CalibratedLink, in_units: bool) -> SumMcs:
    code: Any = level.model
    return SumMcs(_blocks(code), code.calibration, code.size.units, code.size.units if in_units else 0, code.unit_bits)


def _calibrated_sum(link: CalibratedLink) -> Maker:
    levels = link.by_mcs_level(_sum_level, link.combining.in_units)
    report_curve = curve_of(link.mcs_levels[-1].curve)
    return lambda occupancy: CalibratedSum(
        link.combining, levels, report_curve, np.zeros(link.radio.subbands), occupancy
    )


_MAKERS: dict[CodecName, tuple[Callable[[IdealLink], Maker], Callable[[CalibratedLink], Maker]]] = {
    "incremental": (_ideal, _calibrated_sum),
    "window": (_ideal, _calibrated_sum),
    "chain": (_ideal, _calibrated_chain),
    "parallel": (_ideal_mixture, _calibrated_mixture),
    "scheduled": (_ideal_scheduled, _calibrated_scheduled),
}


@lru_cache(maxsize=8)
def model_maker(link: AnyLink) -> Maker:
    """Makes the model of one process, behind its soft buffer. What the processes share is made once for the link."""
    ideal, calibrated = _MAKERS[link.combining.codec]
    return ideal(link) if isinstance(link, IdealLink) else calibrated(link)
