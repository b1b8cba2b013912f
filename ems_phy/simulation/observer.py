"""The record of each slot that a user's `observe` is called with."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ems_phy.harq.signalling import NO_STATUS, Report
from ems_phy.link.header import header_format
from ems_phy.link.report import report_format
from ems_phy.simulation.ends import SlotExchange
from ems_phy.simulation.real_ends import RealEnds
from ems_phy.support.arrays import NO_BITS, Bits, Floats, Ints, Llrs
from ems_phy.support.compilable import compilable


class SeenFeedback(NamedTuple):
    ack: bool
    message: float
    stuck: int | None
    """The status report, if there was one."""


@dataclass(frozen=True)
class Slot:
    """What happened in one slot. Only real codes have the arrays."""

    gain: float
    """The slot's mean gain over its sub-bands. On a user's PHY, the effective SNR that it delivered."""
    power: float
    new_bits: float
    unresolved: float
    """The controller's count of unresolved information u after the slot, before any append."""
    feedback: SeenFeedback
    hold: bool
    """Whether the newest bits decoded while older ones did not."""
    wanted_bits: float
    """What the protocol asked the slot to append."""
    iterations: int = 0
    payload: Bits | None = None
    coded: Bits | None = None
    llrs: Llrs | None = None
    delivered: Bits | None = None
    process: int = 0
    mcs_level: int = 0
    heard: SeenFeedback | None = None
    """What the transmitter took the feedback for."""
    last: bool = False
    """Whether the transmitter ends the episode here."""
    header: bytes | None = None
    """The header as the transmitter sends it."""
    report: bytes | None = None
    """The report as the receiver sends it. A slot whose header is lost has none, and no LLRs."""


Observer = Callable[[Slot], object]


@compilable
@dataclass(frozen=True, eq=False)
class NoObserver:
    """Stands for the observer in compiled code, which can call none. It can note the first slots' MCS levels."""

    mcs_levels: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    def see(self, process: int, slot: int, exchange: SlotExchange, heard: Report, last: bool) -> None:
        if slot < len(self.mcs_levels):
            self.mcs_levels[slot] = exchange.answer.verdict.mcs_level


def _seen(report: Report) -> SeenFeedback:
    return SeenFeedback(report.ack, report.message, None if report.status == NO_STATUS else report.status)


class SlotObserver:
    def __init__(self, observe: Observer, gains: Floats, real: RealEnds | None) -> None:
        self._observe, self._gains, self._real = observe, gains, real

    def see(self, process: int, slot: int, exchange: SlotExchange, heard: Report, last: bool) -> None:
        verdict, unresolved, report = exchange.answer
        seen = Slot(
            *(float(self._gains[slot].mean()), exchange.power, exchange.new_bits, unresolved, _seen(report)),
            hold=verdict.hold,
            wanted_bits=exchange.header.bits,
            iterations=exchange.iterations,
            process=process,
            mcs_level=verdict.mcs_level,
            heard=_seen(heard),
            last=last,
        )
        self._observe(_with_bits(seen, self._real, report) if self._real else seen)


def _with_bits(slot: Slot, real: RealEnds, report: Report) -> Slot:
    header, coded = header_format(real.link).pack(real.transmission.sent), real.transmission.coded
    slot = replace(slot, payload=real.transmission.payload, coded=coded, header=header)
    if real.phy:
        slot = replace(slot, gain=real.phy.last_gain)
    if not real.arrived:
        return replace(slot, llrs=np.zeros(0, np.float32), delivered=NO_BITS, report=b"")
    episode, sendable = real.receiver.episodes[slot.process], isinstance(report.message, numbers.Real)
    packed = report_format(real.link).pack(report, slot.mcs_level) if sendable else None
    return replace(
        slot, llrs=episode.decoder.llrs, delivered=np.concatenate([NO_BITS, *episode.fresh_payloads]), report=packed
    )
