"""A report as bits. `docs/air-interface.md` specifies them."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from ems_phy.harq.codebook import Codebook, own_messages
from ems_phy.harq.signalling import NO_STATUS, Report
from ems_phy.link.bit_fields import REAL_BITS, as_bytes, field_of, length_of, packed, real_of, unpacked
from ems_phy.link.parameters import LinkParameters
from ems_phy.support.compilable import is_compilable
from ems_phy.support.errors import require

MOST_MESSAGE = 1e12
"""The largest message of a built-in protocol, whose real numbers are gains or rates."""
_REQUEST = [40, 16]  # 7 bytes, which no other report has
CONNECTIONS, LONG_AGO = 1 << _REQUEST[0], (1 << _REQUEST[1]) - 1


class ProbeRequest(NamedTuple):
    """The answer of a receiver that has not taken the slot, and wants a probe first."""

    connection: int = 0
    """The number of a new connection, which also gives its first round. With 0 the open one goes on."""
    age: int = LONG_AGO
    """The slots that this receiver was given before, if it has never had a connection."""

    def __bytes__(self) -> bytes:
        return packed(_REQUEST, [self.connection % CONNECTIONS, self.age])


@dataclass(frozen=True)
class _Word:
    """A report that is one word of a codebook."""

    codebooks: Sequence[Codebook]

    @property
    def widths(self) -> list[int]:
        return [max(codebook.bits() for codebook in self.codebooks)]

    def fields_of(self, report: Report, mcs_level: int) -> list[int]:
        return [self.codebooks[mcs_level].word_of(report)]

    def report_of(self, fields: list[int], mcs_level: int) -> Report:
        [word], codebook = fields, self.codebooks[mcs_level]
        require(word < len(codebook.edges), f"the report is malformed: this link has no word {word}")
        return codebook.meaning_of(word, NO_STATUS)


@dataclass(frozen=True)
class _Message:
    """A report that holds the ACK, and the message as a real number."""

    least: float
    most: float
    widths = (1, REAL_BITS)

    def fields_of(self, report: Report, mcs_level: int) -> list[int]:
        require(isinstance(report.message, numbers.Real), "to be sent as bits, a protocol's feedback must be a number")
        return [report.ack, field_of(report.message)]

    def report_of(self, fields: list[int], mcs_level: int) -> Report:
        return Report(bool(fields[0]), _real(fields[1], self.least, self.most), NO_STATUS)


class _Gain:
    """A report for a rate that follows the channel: the ACK, whether the message is the gain or 0, and the gain."""

    widths = (1, 1, REAL_BITS)

    def fields_of(self, report: Report, mcs_level: int) -> list[int]:
        return [report.ack, report.message != 0, field_of(report.gain)]

    def report_of(self, fields: list[int], mcs_level: int) -> Report:
        gain = _real(fields[2], 0.0, MOST_MESSAGE)
        return Report(bool(fields[0]), gain * fields[1], NO_STATUS, gain)


def _real(field: int, least: float, most: float) -> float:
    real = real_of(field)
    require(math.isfinite(real) and least <= real <= most, f"the report is malformed: its number is {real}")
    return real


@dataclass(frozen=True)
class ReportFormat:
    """The bits of a link's reports. A status report follows in bytes of its own, and only where there is one."""

    body: _Word | _Message | _Gain
    """All of a report but its status. Its meaning may depend on the MCS level of the slot that it answers."""
    most_status: int

    @property
    def bits(self) -> int:
        return sum(self.body.widths)

    @property
    def status_bits(self) -> int:
        return (self.most_status + 1).bit_length()

    def pack(self, report: Report, mcs_level: int) -> bytes:
        status = b"" if report.status == NO_STATUS else packed([self.status_bits], [report.status + 1])
        return packed(self.body.widths, self.body.fields_of(report, mcs_level)) + status

    def unpack(self, data: object, mcs_level: int) -> Report | ProbeRequest:
        """The report in these bytes. A malformed one is refused."""
        whole, widths = as_bytes(data, "report"), self.body.widths
        if len(whole) == length_of(_REQUEST):
            return ProbeRequest(*unpacked(_REQUEST, whole, "report"))
        short, long = length_of(widths), length_of(widths) + length_of([self.status_bits])
        lengths = f"{short}" + f", or with a status {long}" * (long > short)
        require(len(whole) in (short, long), f"the report has {len(whole)} bytes, and one of this link has {lengths}")
        report = self.body.report_of(unpacked(widths, whole[:short], "report"), mcs_level)
        if len(whole) == short:
            return report
        status = unpacked([self.status_bits], whole[short:], "report")[0] - 1
        require(
            0 <= status <= self.most_status and not report.ack, "the report is malformed: it cannot have that status"
        )
        return report._replace(status=status)


def _body_of(link: LinkParameters) -> _Word | _Message | _Gain:
    if link.quantises:
        return _Word(link.codebooks)
    if link.adapts:
        return _Gain()
    if not is_compilable(link.protocol):
        return _Message(-math.inf, math.inf)
    return _Word(link.codebooks) if own_messages(link.protocol) else _Message(0.0, MOST_MESSAGE)


@lru_cache(maxsize=16)
def report_format(link: LinkParameters) -> ReportFormat:
    return ReportFormat(_body_of(link), link.most_status)
