"""Restoring the order of the stream, which the processes deliver at their own pace.

The transmitter follows this from the reports, and so knows what the receiver can no longer be holding back.
"""

from collections.abc import Callable


def reach(processes: int, deadline: int) -> int:
    """The most slots by which an episode's last slot follows its first."""
    return (deadline - 1) * processes


class Reordering:
    """Holds back what each slot brought, until no earlier slot can bring anything. Slots are numbered in time."""

    def __init__(self, processes: int, deadline: int) -> None:
        self._awaited, self._reach = list(range(processes)), reach(processes, deadline)
        self._held: dict[int, Callable[[], None]] = {}
        self._released = 0

    def hold(self, process: int, round: int, deliver: Callable[[], None]) -> None:
        """Keep `deliver` until that slot's turn comes. It is dropped if the turn has passed."""
        slot = round * len(self._awaited) + process
        if slot >= self._released:
            self._held.setdefault(slot, deliver)

    def advance(self, process: int, round: int, awaited: int) -> None:
        """Release what can go, given that the process may still deliver bits from the round `awaited` on.

        Nothing waits for a slot whose episode must have met its deadline.
        """
        now = round * len(self._awaited) + process
        self._awaited[process] = awaited * len(self._awaited) + process
        first, self._released = self._released, max(self._released, min(self._awaited), now - self._reach + 1)
        for slot in range(first, self._released):
            if slot in self._held:
                self._held.pop(slot)()
