"""The words that a report can be, and how they are chosen."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from ems_phy.harq.curves import Curve, Steps
from ems_phy.harq.own import HarqProtocol
from ems_phy.harq.registry import MOST_MESSAGES
from ems_phy.harq.rules import Harq
from ems_phy.harq.schemes import SCHEMES
from ems_phy.harq.signalling import NO_GAIN, NO_STATUS, Report
from ems_phy.modem.information import capacity
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import compilable, count_up_to
from ems_phy.support.errors import require
from ems_phy.support.records import Record

UNQUANTISED_BITS = 8
"""The bits of the word that a misread report becomes, where reports are otherwise sent exactly."""

_GAINS = np.append(0.0, np.geomspace(1e-4, 1e12, 2048))
_PROBED_SHARES = np.arange(64) / 64 + 1e-9
_ACK_SPAN, _ACK_BEND = 1.5, 1.5  # BRQ's ACKs tell this many bits per use above R apart, the more finely near it
_LEAST_SPAN = 0.5  # of HARQ's levels, so that a link on its lowest MCS level can see a better channel


@dataclass(frozen=True)
class Quantiser(Record):
    """The levels of a quantised report. Level i of L stands for the share `top` (i / L)^`bend` of R."""

    top: Annotated[float, Field(gt=0, le=100)] = 1.0
    bend: Annotated[float, Field(gt=0, le=100)] = 1.0

    def shares(self, levels: int) -> Floats:
        return self.top * (np.arange(levels) / levels) ** self.bend


@compilable
@dataclass(frozen=True, eq=False)
class Codebook:
    """The words of a report: `nacks` NACKs, from the least information received up, and then the ACKs."""

    nacks: int
    edges: Floats
    """The least key of each word. The key is the gain, or else a NACK's message times `direction`."""
    messages: Floats
    gains: Floats
    direction: float = 0.0

    def word_of(self, report: Report) -> int:
        """The word that a report is sent as. It is rounded towards less information."""
        if report.ack:
            return self.nacks + max(count_up_to(self.edges[self.nacks :], report.gain) - 1, 0)
        key = self.direction * report.message if self.direction else report.gain
        return max(count_up_to(self.edges[: self.nacks], key) - 1, 0)

    def meaning_of(self, word: int, status: int) -> Report:
        return Report(word >= self.nacks, float(self.messages[word]), status, float(self.gains[word]), False)

    def silence(self) -> Report:
        """What the transmitter takes no answer for: the NACK that tells of least information."""
        return Report(False, float(self.messages[0]), NO_STATUS, NO_GAIN, True)

    def bits(self) -> int:
        return (len(self.edges) - 1).bit_length()


def gains_for(protocol: HarqProtocol, information: Floats) -> Floats:
    """The least gain at which a slot counts for that much, or else for as much as it can."""
    curve = getattr(protocol, "curve", None)
    if isinstance(curve, Steps):
        gains, values = np.append(0.0, curve.gains), np.append(0.0, curve.values)
        return np.asarray(gains[np.searchsorted(values, np.minimum(information, values[-1]))])
    if isinstance(curve, Curve):
        return capacity.gain_for(np.interp(information / curve.efficiency, curve.values, curve.axis))
    counted = np.maximum.accumulate([protocol.information(gain) for gain in _GAINS.tolist()])
    return np.asarray(np.interp(information, counted, _GAINS))


def _messages_at(protocol: HarqProtocol, shares: Floats) -> list[float]:
    """The different messages after first slots that bring these shares of R."""
    say = protocol.typical_message if isinstance(protocol, Harq) else protocol.feedback
    unresolved, gains = protocol.rate * (1 - shares), gains_for(protocol, protocol.rate * shares)
    messages = list(dict.fromkeys(map(say, unresolved.tolist(), gains.tolist())))
    finite = all(isinstance(message, int | float) and math.isfinite(message) for message in messages)
    require(finite, "with feedback_bits, _loss or _error, a protocol's feedback must be a finite number")
    return messages


def own_messages(protocol: HarqProtocol) -> int | None:
    """How many NACKs a protocol has, unless they are a continuum."""
    if getattr(protocol, "reports_real_number", False):
        return None
    count = len(_messages_at(protocol, _PROBED_SHARES))
    return count if count <= MOST_MESSAGES else None


def fixed_codebook(protocol: HarqProtocol, bits: int | None, quantiser: Quantiser) -> Codebook:
    """The codebook of a fixed rate: one ACK, and the protocol's own messages, or as many of them as fit."""
    levels, own = (1 << (bits or UNQUANTISED_BITS)) - 1, own_messages(protocol)
    messages = _messages_at(protocol, _PROBED_SHARES if own and own <= levels else quantiser.shares(levels))
    direction = -1.0 if messages[-1] < messages[0] else 1.0
    edges = np.append(np.sort(direction * np.array(messages, np.float64)), 0.0)
    return Codebook(len(messages), edges, direction * edges, np.full(len(edges), NO_GAIN), direction)


def cqi_codebook(edges: Floats, gains: Floats) -> Codebook:
    """The codebook of a CQI: a bit for ACK or NACK, and beside it the level of the gain."""
    return Codebook(len(edges), np.tile(edges, 2), np.zeros(2 * len(edges)), np.tile(gains, 2))


def _middles(edges: Floats) -> Floats:
    """The middles of the cells that start at these gains. The last is taken to be as wide as the one before."""
    starts = capacity(edges)
    widths = np.diff(starts)
    return capacity.gain_for(starts + np.append(widths, widths[-1:]) / 2)


def adaptive_codebook(protocol: HarqProtocol, bits: int | None, quantiser: Quantiser) -> Codebook:
    """A codebook whose every word tells the gain. Its levels follow the MCS level's rate, and not the channel."""
    levels, rate = 1 << (bits or UNQUANTISED_BITS) - 1, protocol.rate
    if not SCHEMES[protocol.scheme].block_per_slot:
        edges = capacity.gain_for(quantiser.shares(levels) * (rate + _LEAST_SPAN))
        return cqi_codebook(edges, _middles(edges))
    nacks = gains_for(protocol, rate * quantiser.shares(levels).clip(max=1))
    first_ack = capacity(gains_for(protocol, np.array([rate])))
    edges = np.append(nacks, capacity.gain_for(first_ack + _ACK_SPAN * (np.arange(levels) / levels) ** _ACK_BEND))
    return Codebook(levels, edges, np.append(nacks, np.zeros(levels)), _middles(edges))
