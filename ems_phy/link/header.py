"""A slot's header as bits. `docs/air-interface.md` specifies them."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.link.bit_fields import as_bytes, field_of, packed, real_of, unpacked, width_for
from ems_phy.link.framing import NUMBERS
from ems_phy.link.parameters import LinkParameters
from ems_phy.link.report import CONNECTIONS, MOST_MESSAGE
from ems_phy.support.compilable import count_up_to
from ems_phy.support.errors import InputError, require

VERSION = 2
WINDOW = 15
"""The most rounds that a process runs past its last answered slot. A header need not count turns further."""
_VERSION_BITS, _KIND_BITS, _MESSAGE_BITS = 2, 2, 32
_PROBE = [_VERSION_BITS, _KIND_BITS, width_for(CONNECTIONS), width_for(NUMBERS), 24, 1]
_KEPT = 4096  # headers; a link sends the same few again and again


class Kind(IntEnum):
    DATA = 0
    REPAIR = 1
    IDLE = 2
    PROBE = 3


class DataHeader(NamedTuple):
    """The header of a slot of an episode."""

    process: int
    round: int
    turn: int
    toggle: bool
    """A bit that is 1 as the episode opens, and that each header which answers a report turns over."""
    header: Header
    """The episode's last header that did not follow silence, so that a receiver which missed it catches up."""


class IdleHeader(NamedTuple):
    """The header of a slot without symbols, which comes after that many `packets`."""

    process: int
    round: int
    packets: int


class ProbeHeader(NamedTuple):
    """The header of a slot of known symbols, which opens a connection or tests the PHY."""

    connection: int
    """The connection's number as the receiver gave it, or 0 before that."""
    packet: int
    offset: int
    """The byte of the frame of that `packet` at which the connection starts."""
    resumes: bool
    """Whether this transmitter has had a connection before."""


class _Fields(NamedTuple):
    """A `Header` in whole numbers."""

    kind: int
    mcs_level: int
    amount: int
    power: int
    drained: int
    message: int


@dataclass(frozen=True, eq=False)
class HeaderFormat:
    """The widths and meanings of a link's header fields."""

    processes: int
    deadline: int
    units: Sequence[float]
    """The bits in which each MCS level counts an append."""
    most_units: int
    most_status: int
    powers: Sequence[float]
    side_by_side: bool
    """Whether both ends lay out the slot from the message, and from whether the queue is drained."""
    cqis: Sequence[float] = ()
    """The messages, rising, if they are CQIs. The header then has the index of one, and else a real number."""

    @property
    def rounds(self) -> int:
        """The count of rounds after which their numbers repeat. A short deadline goes with a short header."""
        return 4096 if self.deadline > 128 else 256

    @cached_property
    def _common(self) -> list[int]:
        return [_VERSION_BITS, _KIND_BITS, width_for(self.processes), width_for(self.rounds)]

    @cached_property
    def _of_idle(self) -> list[int]:
        return [*self._common, width_for(NUMBERS)]

    @cached_property
    def _of_data(self) -> list[int]:
        amounts = max(self.most_units, self.most_status) + 1
        counts = min(self.deadline, WINDOW + 1), 2, len(self.units), amounts, len(self.powers)
        message = width_for(len(self.cqis)) if self.cqis else _MESSAGE_BITS * self.side_by_side
        return [*self._common, *map(width_for, counts), self.side_by_side, message]

    @property
    def bits(self) -> int:
        return sum(self._of_data)

    def rounded(self, header: Header) -> Header:
        """The header as its fields can hold it. Both ends work from that."""
        return _header_of(self, self.fields_of(header), header.after_silence)

    def pack(self, sent: DataHeader | IdleHeader | ProbeHeader) -> bytes:
        if isinstance(sent, ProbeHeader):
            fields = packed(_PROBE, [VERSION, Kind.PROBE, sent.connection, sent.packet % NUMBERS, *sent[2:]])
            return fields + _crc_of(fields)
        place = sent.process, sent.round % self.rounds
        if isinstance(sent, IdleHeader):
            return packed(self._of_idle, [VERSION, Kind.IDLE, *place, sent.packets % NUMBERS])
        kind, *rest = self.fields_of(sent.header)
        return packed(self._of_data, [VERSION, kind, *place, min(sent.turn, WINDOW), sent.toggle, *rest])

    def unpack(self, data: object) -> DataHeader | IdleHeader | ProbeHeader:
        """The header in these bytes, with its round and turn as short as they were sent. A malformed one is refused."""
        header = as_bytes(data, "header")
        require(header, "the header is empty; give None for a lost one")
        version, kind, _ = unpacked([_VERSION_BITS, _KIND_BITS, 4], header[:1], "header")
        require(version == VERSION, f"the header has version {version}, and this ems-phy reads version {VERSION}")
        if kind == Kind.PROBE:
            _, _, connection, packet, offset, resumes = unpacked(_PROBE, header[:-3], "probe's header less its CRC")
            require(header[-3:] == _crc_of(header[:-3]), "the probe's header is malformed: its CRC does not hold")
            return ProbeHeader(connection, packet, offset, bool(resumes))
        widths = self._of_idle if kind == Kind.IDLE else self._of_data
        _, _, process, round, *rest = unpacked(widths, header, f"{Kind(kind).name.lower()} slot's header")
        _within("process", process, self.processes - 1)
        if kind == Kind.IDLE:
            return IdleHeader(process, round, *rest)
        turn, toggle, *rest = rest
        fields = _Fields(kind, *rest)
        _within("turn", turn, self.deadline - 1)
        _within("MCS level", fields.mcs_level, len(self.units) - 1)
        _within("amount", fields.amount, self.most_status if kind == Kind.REPAIR else self.most_units)
        _within("power", fields.power, len(self.powers) - 1)
        if self.cqis:
            _within("CQI", fields.message, len(self.cqis) - 1)
        else:
            _within("message", real_of(fields.message, "f"), MOST_MESSAGE)
        return DataHeader(process, round, turn, bool(toggle), _header_of(self, fields))

    def fields_of(self, header: Header) -> _Fields:
        kind, amount = Kind.REPAIR, header.status
        if header.status == NO_STATUS:
            kind, amount = Kind.DATA, min(max(round(header.bits / self.units[header.mcs_level]), 0), self.most_units)
        layout = (header.drained, self._message_field(header.message)) if self.side_by_side else (0, 0)
        return _Fields(kind, header.mcs_level, amount, _nearest_power(self, header.power), *layout)

    def _message_field(self, message: float) -> int:
        return max(count_up_to(self.cqis, message) - 1, 0) if self.cqis else field_of(message, "f")


@lru_cache(maxsize=_KEPT)
def _header_of(form: HeaderFormat, fields: _Fields, after_silence: bool = False) -> Header:
    bits, status, power = fields.amount * float(form.units[fields.mcs_level]), NO_STATUS, form.powers[fields.power]
    if fields.kind == Kind.REPAIR:
        bits, status = 0.0, fields.amount
    message = form.cqis[fields.message] if form.cqis else real_of(fields.message, "f")
    return Header(bits, status, power, fields.mcs_level, message, after_silence, bool(fields.drained))


@lru_cache(maxsize=_KEPT)
def _nearest_power(form: HeaderFormat, power: float) -> int:
    above = min(count_up_to(form.powers, power), len(form.powers) - 1)
    return min(max(above - 1, 0), above, key=lambda index: abs(form.powers[index] - power))


def _crc_of(probe: bytes) -> bytes:
    """The CRC of a probe's header, where a wrong packet number would make the receiver drop all later packets."""
    return zlib.crc32(probe).to_bytes(4)[1:]


def _within(name: str, value: float, most: float) -> None:
    if not 0 <= value <= most:
        raise InputError(f"the header is malformed: its {name} is {value}, which this link never sends")


@lru_cache(maxsize=16)
def header_format(link: LinkParameters) -> HeaderFormat:
    units = [level.append_unit for level in link.mcs_levels]
    most_units = round(float(np.max(link.rates * link.uses / units)))
    powers, side_by_side = link.rules[0].power_levels.tolist(), link.combining.side_by_side
    cqis = link.codebooks[0].messages[: link.codebooks[0].nacks].tolist() if side_by_side and link.adaptation else ()
    return HeaderFormat(
        link.radio.processes, link.deadline, units, most_units, link.most_status, powers, side_by_side, cqis
    )
