"""A real decoder behind a soft buffer of limited size, which the processes share.

The buffer has a word for each place of a codeword, so a bit that is sent again takes no more room.
`abstraction/occupancy.py` is its model.
"""

from collections.abc import Hashable
from functools import lru_cache

import numpy as np

from ems_phy.ldpc.decoder.arithmetic import WordLengths
from ems_phy.modem.scrambled import Demapped
from ems_phy.streaming.codec import Meter, Part, SlotDecoder
from ems_phy.support.arrays import Floats, Ints, Llrs

_LEAST_WORTH = 1e-9  # so that a place with an LLR differs from an empty one
_LATE_DISCOUNT = 0.3
"""The discount on a codeword's last place. Parity alone does not decode, so it must not fill a buffer."""


@lru_cache(maxsize=256)
def _layout(part: Part, uses: int) -> tuple[Ints, Ints]:
    """Where each block's LLRs stand in the slot, and the places that the first of them reach, before any repeats."""
    shape = part.shape
    in_slot = np.arange(shape.levels * uses).reshape(-1, uses)[:, part.first_symbol : part.first_symbol + shape.n]
    positions: Ints = shape.part(in_slot.ravel())  # type: ignore[assignment, arg-type]
    return positions, (part.start + np.arange(min(shape.bits, part.length))) % part.length


def _folded(rows: Floats | Llrs, length: int) -> Floats:
    """Each row wound round that many places, and summed."""
    return np.asarray(np.pad(rows, ((0, 0), (0, -rows.shape[1] % length))).reshape(len(rows), -1, length).sum(axis=1))


class _Store:
    """The summed LLRs of blocks that are decoded together, a row for each."""

    def __init__(self, part: Part, uses: int) -> None:
        self.blocks, self._uses = part.shape.blocks, uses
        self._sums = np.zeros((self.blocks, part.length), np.float32)
        self._passed_on = self._sums.copy()
        self.worth = np.zeros(part.length)
        """About the share of each place's bit that is known. An empty place has none."""
        self.cut = False
        """Whether it has given up LLRs that the decoder still has."""

    @property
    def held(self) -> int:
        return self.blocks * int(np.count_nonzero(self.worth))

    def add(self, part: Part, llrs: Llrs, by_level: Floats, words: WordLengths | None) -> None:
        positions, places = _layout(part, self._uses)
        sums = self._sums[:, places] + _folded(llrs[positions], len(places))
        self._sums[:, places] = words.quantise(sums) / words.steps if words else sums
        brought = _folded(by_level[positions[:1] // self._uses], len(places))[0].clip(_LEAST_WORTH, 1)
        self.worth[places] += brought * (1 - self.worth[places])

    def claims(self, places: Ints) -> Floats:
        """The claim of each of these places to stay in the buffer."""
        return np.asarray(self.worth[places] * (1 - _LATE_DISCOUNT * places / len(self.worth)))

    def give_up(self, places: Ints) -> None:
        self._sums[:, places], self.worth[places] = 0, 0
        self.cut = self.cut or len(places) > 0

    def pass_on(self, part: Part, change: Llrs) -> None:
        """Write into a slot's `change` what the decoder lacks at the places of this part."""
        positions, places = _layout(part, self._uses)
        change[positions[:, : len(places)]] = self._sums[:, places] - self._passed_on[:, places]
        self._passed_on[:, places] = self._sums[:, places]


class SharedBuffer:
    """The buffer of all processes. One may use the room that others leave, and the fullest gives way first."""

    def __init__(self, capacity: int, processes: int, uses: int, meter: Meter) -> None:
        self._capacity, self._share, self._meter = capacity, capacity // processes, meter
        self.processes = [ProcessBuffer(self, uses) for _ in range(processes)]

    @property
    def _room(self) -> int:
        return self._capacity - sum(process.held for process in self.processes)

    def has_room(self, asking: "ProcessBuffer", llrs: int) -> bool:
        return llrs <= max(self._room, self._share - asking.held)

    def make_room(self) -> None:
        while (excess := -self._room) > 0:
            fullest = max(self.processes, key=lambda process: process.held)
            fullest.give_up(min(excess, fullest.held - self._share))
        self._meter.hold({index: process.held for index, process in enumerate(self.processes)})


class ProcessBuffer:
    """One process's stores. Its decoder sums LLRs, so it forgets some by adding their negatives."""

    def __init__(self, shared: SharedBuffer, uses: int) -> None:
        self._shared, self._uses, self._slot_llrs = shared, uses, 0
        self._stores: dict[Hashable, _Store] = {}
        self._turns: list[int] = []
        """The turns that have a part in a store."""

    @property
    def held(self) -> int:
        return sum(store.held for store in self._stores.values())

    def empty(self) -> None:
        self._stores, self._turns = {}, []

    def release(self, decoder: SlotDecoder) -> None:
        """Let go of what the decoder no longer needs."""
        self._turns = [turn for turn in self._turns if decoder.parts(turn)]
        needed = {part.store for turn in self._turns for part in decoder.parts(turn)}
        self._stores = {key: store for key, store in self._stores.items() if key in needed}

    def full(self) -> bool:
        """Whether another slot like the last would not fit. The receiver then asks that nothing be appended."""
        return not self._shared.has_room(self, self._slot_llrs)

    def admit(
        self, decoder: SlotDecoder, turn: int, slot: Demapped, by_level: Floats, words: WordLengths | None
    ) -> Demapped:
        """What the decoder gets of the slot that it expects, whose bit levels carry the information `by_level`.

        An iterative demapper's symbols take less room than their LLRs, and stand in their place until some must go.
        """
        self.release(decoder)
        parts = decoder.parts(turn)
        for part in parts:
            if part.store not in self._stores:
                self._stores[part.store] = _Store(part, self._uses)
            self._stores[part.store].add(part, slot.llrs, by_level, None if slot.symbols else words)
        self._slot_llrs = sum(part.shape.blocks * min(part.shape.bits, part.length) for part in parts)
        self._shared.make_room()
        whole = not any(self._stores[part.store].cut for part in parts)
        self._amend(decoder)
        self._turns.append(turn)
        return Demapped(self._change(parts, len(slot.llrs)), slot.symbols if whole else None)

    def give_up(self, count: int) -> None:
        """Drop at least that many LLRs, and take those with the least claim to stay."""
        stores = list(self._stores.values())
        held = [np.flatnonzero(store.worth) for store in stores]
        owners, places = np.repeat(np.arange(len(stores)), list(map(len, held))), np.concatenate(held)
        claims = np.concatenate([store.claims(own) for store, own in zip(stores, held, strict=True)])
        order = claims.argsort(kind="stable")
        freed = np.cumsum(np.array([store.blocks for store in stores])[owners[order]])
        gone = order[: np.searchsorted(freed, count) + 1]
        for index, store in enumerate(stores):
            store.give_up(places[gone[owners[gone] == index]])

    def _amend(self, decoder: SlotDecoder) -> None:
        for turn in self._turns:
            cut = [part for part in decoder.parts(turn) if self._stores[part.store].cut]
            if cut and (change := self._change(cut, cut[0].shape.levels * self._uses)).any():
                decoder.amend(turn, change)
        for store in self._stores.values():
            store.cut = False

    def _change(self, parts: list[Part], size: int) -> Llrs:
        change = np.zeros(size, np.float32)
        for part in parts:
            self._stores[part.store].pass_on(part, change)
        return change
