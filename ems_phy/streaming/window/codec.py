"""A window code as the link drives it: the code of EMS with f + 1 feedback messages (the paper's Section V).

A first slot appends f units of the rate r = R / f, and each later one floor(f - u / r). Every slot sends parity
checks over a window of the newest units, in place of the paper's codebook over the whole message.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice
from typing import Any

import numpy as np

from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.ldpc.decoder.native import TappedDecoder
from ems_phy.ldpc.runs import Order
from ems_phy.modem.scrambled import Demapped
from ems_phy.streaming.codec import Meter, MutualInformation, Outcome, Part, SlotDecoder, SlotEncoder, Source
from ems_phy.streaming.slot_shape import SlotShape
from ems_phy.streaming.window.code import WindowCode
from ems_phy.streaming.window.decoder import LinkStreamDecoder
from ems_phy.streaming.window.encoder import StreamEncoder
from ems_phy.support.arrays import NO_BITS, Bits, Llrs
from ems_phy.support.jit import plain_or_compiled

MOST_HOLDS = 3
_TURNS_TO_REPAIR = 2  # the slots that are kept for a repair before the deadline
_AMPLE = 1.5  # times the information that the units need


@plain_or_compiled
def whole_units(bits: float, unit_bits: int, most: int) -> int:
    """How many units a slot appends when it is asked for that many bits."""
    return min(round(bits / unit_bits), most)


@dataclass(frozen=True)
class WindowCodec:
    """A window code in slots of one shape.

    Where the newest units decode and an older one does not, the receiver asks for a *hold*: a slot that appends
    nothing. A status report names that unit for *repair* once it has left the window, once `MOST_HOLDS` have not
    helped, or near the deadline. The next slots then send only that unit and the one before it. The newest units are
    repaired too if they fail with ample information, as they can after a first slot that was lost whole.
    """

    code: WindowCode
    shape: SlotShape

    @cached_property
    def unit_bits(self) -> int:
        return self.code.unit_bits

    @property
    def crc(self) -> int:
        return self.code.crc

    @property
    def first_bits(self) -> int:
        return self.code.most_units * self.unit_bits

    @cached_property
    def repetition_order(self) -> Order:
        """The order in which a slot that is longer than the code's repeats its bits."""
        return Order(np.arange(self.code.slot_bits), self.code.slot_bits)

    def llrs_after(self, slots: int) -> int:
        return slots * self.code.streams * self.code.slot_bits

    def most_status(self, deadline: int) -> int:
        return self.code.most_units * deadline - 1

    def encoder(self, mcs_levels: Sequence[Any] = ()) -> SlotEncoder:
        return _Encoder(mcs_levels or [self])

    def decoder(self, decoder: TappedDecoder, meter: Meter, mcs_levels: Sequence[Any] = ()) -> SlotDecoder:
        return _Decoder(mcs_levels or [self], decoder, meter)


class _End:
    def __init__(self, mcs_levels: Sequence[WindowCodec]) -> None:
        self._mcs_levels = mcs_levels

    def begin(self, mcs_level: int) -> None:
        self.mcs_level, self._codec, self._units = mcs_level, self._mcs_levels[mcs_level], 0
        self._rewind: int | None = None  # the unit under repair

    def accepts(self, header: Header) -> bool:
        """Whether this header can come next. A status must name a sent unit, and a first slot must append one."""
        return header.status < self._units and bool(self._units or self._asked(header))

    def _asked(self, header: Header) -> int:
        return whole_units(header.bits, self._codec.unit_bits, self._codec.code.most_units)

    def _units_for(self, header: Header) -> int:
        if header.status != NO_STATUS:
            self._rewind = header.status
        appended = self._asked(header) if self._rewind is None else 0
        self._units += appended
        return appended


class _Encoder(_End, SlotEncoder):
    def begin(self, mcs_level: int) -> None:
        super().begin(mcs_level)
        self._stream = StreamEncoder(self._codec.code)

    def send(self, header: Header, source: Source) -> Bits:
        appended, shape = self._units_for(header), self._codec.shape
        rows = self._stream.next_slot(source(appended * self._codec.unit_bits), appended, self._rewind)
        return shape.merge(
            rows if rows.shape[1] == shape.bits else self._codec.repetition_order.read(rows, 0, shape.bits)
        )


class _Decoder(_End, SlotDecoder):
    def __init__(self, mcs_levels: Sequence[WindowCodec], decoder: TappedDecoder, meter: Meter) -> None:
        self._decoder, self._meter = decoder, meter
        super().__init__(mcs_levels)

    def begin(self, mcs_level: int) -> None:
        super().begin(mcs_level)
        self._stream = LinkStreamDecoder(self._codec.code, self._decoder, self._meter)
        self._history: list[tuple[int, MutualInformation]] = []
        self._holds = 0
        self._decoded: dict[int, Bits] = {}

    def _may_decode(self, times: float = 1.0) -> bool:
        """Whether the converse allows a decoding: each suffix of the episode needs u_{k,t} <= 0 (Lemma 1)."""
        code, units, information = self._codec.code, 0, None
        for appended, received in reversed(self._history):
            units, information = units + appended, information.plus(received) if information else received
            if not information.may_decode(times * units * code.message_bits * code.streams):
                return False
        return True

    @property
    def _most_holds(self) -> int:
        """The most slots to hold before asking for a repair. Near the deadline that is asked for at once."""
        return 0 if 0 < self.turns_left <= MOST_HOLDS + _TURNS_TO_REPAIR else MOST_HOLDS

    def _rows(self, llrs: Llrs) -> Llrs:
        code, rows = self._codec.code, self._codec.shape.part(llrs)
        if rows.shape[1] > code.slot_bits:
            repeated, rows = np.ascontiguousarray(rows), np.zeros((code.streams, code.slot_bits), np.float32)
            self._codec.repetition_order.add(rows, 0, repeated)
        return rows

    def _payloads(self) -> list[Bits]:
        units, payloads = map(self._decoded.__getitem__, count()), []
        for appended, _ in self._history:
            payloads.append(np.concatenate([NO_BITS, *islice(units, appended)]))
        return payloads

    def parts(self, turn: int) -> list[Part]:
        needed = turn == len(self._history) or any(slot.number == turn for slot in self._stream.slots)
        return [Part(turn, self._codec.shape, self._codec.code.slot_bits)] * needed

    def amend(self, turn: int, change: Llrs) -> None:
        self._stream.amend(turn, self._rows(change))

    def receive(self, header: Header, slot: Demapped, information: MutualInformation) -> Outcome:
        stream, appended = self._stream, self._units_for(header)
        self._history.append((appended, information))
        stream.take(self._rows(slot.llrs), appended, self._rewind, slot.symbols)
        self.stored = self._codec.llrs_after(len(stream.slots))
        if self._may_decode():
            self._decoded.update(stream.decode())
        if not (pending := stream.pending):
            return Outcome(True, self._payloads())
        behind = stream.units - 1 - pending[-1]
        stalled = not appended and self._may_decode(_AMPLE)
        self._holds = self._holds + 1 if behind or stalled else 0
        out_of_reach = behind >= self._codec.code.design.window or self._holds > self._most_holds
        status = pending[-1] if out_of_reach and pending[-1] != self._rewind else NO_STATUS
        return Outcome(status=status, hold=behind > 0)
