"""A receiver's connection: who may open one, and which slots belong to it."""

import secrets

from ems_phy.link.header import WINDOW, HeaderFormat
from ems_phy.link.report import CONNECTIONS, LONG_AGO, ProbeRequest


class Connection:
    """The receiver's side of a connection. It offers each number once, and a probe that repeats it opens one.

    So no old probe can open one. The first number is random, which sets it apart from those of an earlier receiver.
    """

    def __init__(self, headers: HeaderFormat) -> None:
        self._cycle, self.is_open, self.has_been_open = headers.rounds, False, False
        self._number = self._offered = secrets.randbelow(CONNECTIONS)
        self.rounds = [-1] * headers.processes
        """The last round of each process, counted from the connection's first."""
        self.age = 0
        """The slots that the receiver has been given."""

    def offer(self, seen: int | None) -> bytes:
        """Offer a new number, past any round still on its way. A new receiver goes by a round that it has `seen`."""
        if seen is not None and not self.has_been_open:
            self.rounds = [seen - self._number] * len(self.rounds)
        self._offered += 1 + (self._number + max(self.rounds) + WINDOW - self._offered) % self._cycle
        return bytes(ProbeRequest(self._offered, LONG_AGO if self.has_been_open else min(self.age, LONG_AGO - 1)))

    def opens(self, number: int) -> bool:
        """Open the connection of that number, if it was offered after the last one."""
        whole = self._offered - (self._offered - number) % CONNECTIONS
        if opens := whole > self._number:
            self._number, self.rounds, self.is_open, self.has_been_open = whole, [-1] * len(self.rounds), True, True
        return opens

    def has_number(self, number: int) -> bool:
        return self.is_open and number == self._number % CONNECTIONS

    def ahead(self, process: int, round: int) -> int:
        """By how many rounds a header's is past its process's last. An old one seems far ahead."""
        return (round - self._number - self.rounds[process]) % self._cycle
