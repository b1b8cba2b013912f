"""The open messages of an episode, and each one's part of a slot. Both ends work that out alike from the reports."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, Protocol, TypeVar

from ems_phy.harq.controller import LEAST_UNRESOLVED
from ems_phy.harq.curves import Curve
from ems_phy.harq.schemes import MOST_OPEN
from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.support.arrays import Floats, Ints
from ems_phy.support.compilable import Mutable, Rows, compilable, count_up_to
from ems_phy.support.jit import plain_or_compiled

NO_MESSAGE = -1
_ALL_BUT_LOST = 0.85  # of its need, which a message is still owed


@plain_or_compiled
def gain_of(power: float, beneath: float, gain: float) -> float:
    """The gain of a layer, h p / (1 + h b), at the power p and over one of the power b, which counts as noise."""
    return gain * power / (1 + gain * beneath)


@compilable
@dataclass(frozen=True, eq=False)
class MessageMenu:
    """The kinds of message that a slot can start, from the least up. The last opens an episode."""

    needs: Floats
    """The bits that are to be counted before a message of each kind should decode."""
    uses: Floats
    """The channel uses of each kind's first transmission."""
    forms: Ints
    curves: Sequence[Curve]
    """What a channel use is counted for, on each form's modulation."""
    negligible: float
    """The share of its need that a message may still be owed, and yet count as served."""

    def largest_for(self, bits: float) -> int:
        """The largest kind that needs at most that many bits, or `NO_MESSAGE`."""
        return count_up_to(self.needs, bits * (1 + 1e-9)) - 1


class Split(NamedTuple):
    """A slot after a failure. The redundancy has its first uses, and a new message of that kind the last."""

    kind: int
    uses: float
    """The channel uses of the redundancy."""
    beneath: float
    """The share of the power that the new message has, where the two overlap."""


class Splitting(Protocol):
    def in_order(self) -> bool:
        """Whether a message can only be decoded after all older ones."""

    def split(self, owed: float, menu: MessageMenu) -> Split:
        """Share out the next slot, given the bits that the open messages still lack."""


@dataclass(slots=True)
class Message(Mutable):
    """A message that is open, and its part of the current slot.

    It has that many `uses` at that `power`, on the modulation of that `form`, with a layer of the power `beneath` it.
    """

    kind: int = 0
    turn: int = 0
    owed: float = 0.0
    top_ups: int = 0
    acknowledged: bool = False
    form: int = 0
    uses: float = 0.0
    power: float = 0.0
    beneath: float = 0.0


M = TypeVar("M", bound=Message)


@dataclass(slots=True)
class Span(Mutable):
    """The open messages are those from `first` to before `end`."""

    first: int = 0
    end: int = 0
    turns: int = 0


@compilable
@dataclass(frozen=True, eq=False)
class Messages(Generic[M]):
    """The open messages of an episode. A status report marks those newly decoded, with bit 0 for the oldest."""

    rules: Splitting
    menu: MessageMenu
    rows: Rows[M]
    now: Span = field(default_factory=Span)

    def clear(self) -> None:
        self.now.first = self.now.end = self.now.turns = 0

    def moments(self, curve: Curve, power: float, beneath: float, bands: Floats) -> tuple[float, float]:
        """The information and dispersion of a piece. A layer does not get the same share of every sub-band."""
        information = dispersion = 0.0
        for gain in bands:
            mean, variance = curve.moments(gain_of(power, beneath, gain))
            information, dispersion = information + mean, dispersion + variance
        return information / len(bands), dispersion / len(bands)

    def starts_again(self, message: M) -> bool:
        """Whether so little of a message has arrived that it is sent from its start, as parity alone decodes badly."""
        return bool(message.owed > _ALL_BUT_LOST * self.menu.needs[message.kind])

    def accepts(self, header: Header) -> bool:
        """Whether its status report marks only open messages, and leaves one of them open."""
        indices = range(self.now.first, self.now.end)
        unmarked = (index for index in indices if not header.status >> index - self.now.first & 1)
        left = any(not self.rows[index].acknowledged for index in unmarked)
        return header.status == NO_STATUS or (header.status < 1 << len(indices) and left)

    def advance(self, header: Header) -> bool:
        """Lay out the next slot. Gives whether it starts a message."""
        now, split = self.now, Split(len(self.menu.needs) - 1, 0.0, 0.0)
        if now.turns:
            self.acknowledge(0 if header.status == NO_STATUS else header.status)
            owed = self.count(header.message)
            split = Split(NO_MESSAGE, self.menu.uses[-1], 0.0)
            if now.end - now.first < MOST_OPEN and not header.drained:
                split = self.rules.split(owed, self.menu)
            for index in range(now.first, now.end):
                message = self.rows[index]
                message.uses = split.uses * message.owed / owed
                message.power, message.beneath = 1 - split.beneath, split.beneath
        if split.kind != NO_MESSAGE:
            self.start(split.kind, split.beneath or 1.0)
        now.turns += 1
        return split.kind != NO_MESSAGE

    def start(self, kind: int, power: float) -> None:
        now, menu = self.now, self.menu
        message = self.rows[now.end]
        message.kind, message.turn, message.owed = kind, now.turns, menu.needs[kind]
        message.form, message.uses, message.power, message.beneath = menu.forms[kind], menu.uses[kind], power, 0.0
        message.top_ups, message.acknowledged = 0, False
        now.end += 1

    def acknowledge(self, marks: int) -> None:
        now = self.now
        for index in range(now.first, now.end):
            if marks >> index - now.first & 1:
                self.rows[index].acknowledged, self.rows[index].owed = True, 0.0
        while self.rows[now.first].acknowledged:
            now.first += 1

    def count(self, gain: float) -> float:
        """Take the last slot off what each message is owed, and give the sum.

        Each time that one has failed though the count says it is served, it is owed twice as much.
        """
        total = 0.0
        for index in range(self.now.first, self.now.end):
            message = self.rows[index]
            curve = self.menu.curves[message.form]
            message.owed = max(
                message.owed - message.uses * curve.at(gain_of(message.power, message.beneath, gain)), 0.0
            )
            failed = index == self.now.first or not (message.acknowledged or self.rules.in_order())
            if failed and message.owed <= self.menu.negligible * self.menu.needs[message.kind]:
                message.owed = min(LEAST_UNRESOLVED * 2.0**message.top_ups, 1.0) * self.menu.needs[message.kind]
                message.top_ups += 1
            total += message.owed
        return total
