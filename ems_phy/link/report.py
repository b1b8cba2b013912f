"""The control bits that a link needs beside its slots. They take no channel uses."""

from ems_phy.harq.codebook import UNQUANTISED_BITS, own_messages
from ems_phy.link.links import AnyLink
from ems_phy.support.compilable import is_compilable

STATUS_BITS = 8
"""Of a status report, beside the usual one."""
_NEW_DATA_BITS, _VERSION_BITS = 1, 2


def report_bits(link: AnyLink) -> int | None:
    """None where a report is a real number."""
    if link.quantises:
        return link.codebooks[0].bits()
    if link.adaptation or not is_compilable(link.protocol):
        return None
    messages = own_messages(link.protocol)
    return messages and messages.bit_length()


def header_bits(link: AnyLink) -> int:
    """With one rate and reliable feedback there is no header, since the receiver knows what it has asked for."""
    if link.radio.reliable and not link.adaptation:
        return 0
    mcs_level = (len(link.mcs_levels) - 1).bit_length()
    if link.purpose and link.purpose.nr:
        return _NEW_DATA_BITS + mcs_level + _VERSION_BITS
    nacks = link.codebooks[0].nacks
    if link.combining.codec != "incremental":
        appended = (nacks - 1).bit_length() if report_bits(link) else UNQUANTISED_BITS
        return _NEW_DATA_BITS + mcs_level + appended + (link.deadline - 1).bit_length()
    power = (nacks - 1).bit_length() if hasattr(link.protocol, "powers") else 0
    return _NEW_DATA_BITS + mcs_level + power
