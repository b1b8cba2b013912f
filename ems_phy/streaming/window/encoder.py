"""The encoder of a window code: a message that grows from slot to slot, as the paper's Section II defines it."""

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.ldpc.graph import Graph
from ems_phy.streaming.window.code import WindowCode, check_window_code
from ems_phy.support.arrays import Bits, as_bits, as_row
from ems_phy.support.errors import InputError
from ems_phy.support.scalars import as_int


def window_after(code: WindowCode, units: int, appended: int, rewind: int | None) -> range:
    """The units under a slot's checks, given how many came before it. Negative ones do not exist."""
    if not 0 <= appended <= code.most_units:
        raise InputError(f"a slot appends 0 to {code.most_units} units, not {appended}")
    if not units + appended:
        raise InputError("the first slot must append a unit")
    if rewind is not None and (appended or not 0 <= rewind < units):
        raise InputError("rewind names an earlier unit, and appends none")
    stop = units + appended if rewind is None else rewind + 1
    return range(stop - code.design.window, stop)


def sent_by(checks: Graph, window: list[Bits], appended: int) -> Bits:
    """The columns from which a slot's bits are read: its own units, then the parities over the words of its window."""
    parities = checks.parities(np.concatenate(window, axis=1))
    return np.concatenate([*window[len(window) - appended :], parities], axis=1) if appended else parities


class StreamEncoder:
    """Encodes one episode. Time and memory grow linearly with its length."""

    def __init__(self, code: WindowCode) -> None:
        check_window_code(code)
        self.code, self._slot = code, 0
        self._units: list[Bits] = []
        self._absent = np.zeros((code.streams, code.graphs.core.graph.bits), np.uint8)

    def append(self, bits: ArrayLike = (), rewind: int | None = None) -> Bits:
        """Append whole units of `code.unit_bits` bits, or none, and give the coded bits of the next slot.

        `bits` is one row, or has a unit in each row. Of the coded bits, those for the most reliable level come first,
        as `Pam` takes them; several streams come in rows.
        `rewind` gives the whole slot to repairing that unit and the one before it.
        """
        code, given = self.code, as_bits(bits)
        by_units = given.ndim == 1 or given.size == code.unit_bits * len(given)
        payload = given.ravel() if by_units else as_row(given, f"bits that are not in rows of {code.unit_bits}")
        appended, rest = divmod(len(payload), code.unit_bits)
        if rest:
            raise InputError(f"append whole units of {code.unit_bits} bits, not {len(payload)} bits")
        coded = self.next_slot(payload, appended, None if rewind is None else as_int(rewind, "rewind"))
        return coded if code.streams > 1 else coded[0]

    def next_slot(self, payload: Bits, appended: int, rewind: int | None) -> Bits:
        """`append` for a payload that is known to hold that many units. It gives a row for each stream."""
        code, window = self.code, window_after(self.code, len(self._units), appended, rewind)
        if appended:
            words = code.graphs.core.encode(code.check.attach(payload.reshape(appended * code.streams, -1)))
            self._units += [words[first : first + code.streams] for first in range(0, len(words), code.streams)]
        units = [self._units[unit] if unit >= 0 else self._absent for unit in window]
        checks = code.graphs.checks(self._slot, appended) if rewind is None else code.graphs.repair
        self._slot += 1
        return code.graphs.orders[appended].read(sent_by(checks, units, appended), 0, code.slot_bits)
