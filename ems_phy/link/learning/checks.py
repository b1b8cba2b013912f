"""The tests of a PHY's claims. True claims all but never fail them, and they cost a receiver little time."""

from collections.abc import Iterable

import numpy as np

from ems_phy.link.learning.measures import carried_information, claimed_information, excess_energy, luck_of
from ems_phy.link.learning.model import Drift, Known, Lesson
from ems_phy.link.learning.symbol_errors import BEYOND_CHANCE
from ems_phy.modem.reception import Reception

_SPOT_CHECK = 16  # one episode in so many is checked on its symbols
_SUSPECT, _SUSPECT_SETBACKS = 3.0, 2  # a surprise, or an episode's setbacks, that call for another check


class Checks:
    def __init__(self) -> None:
        self.confirmed = False
        """Whether the last episode that was checked carried what it claimed."""
        self._of_energy, self._of_information, self._until_check = Drift(), Drift(), 0

    def energy_disproves(self, reception: Reception) -> bool:
        """Of any slot, before it is decoded."""
        if not np.count_nonzero(reception.bands):
            return False
        excess, deviation = excess_energy(reception)
        return abs(excess) > BEYOND_CHANCE * deviation or self._of_energy.shows_in(excess / deviation)

    def are_due(self, setbacks: int) -> bool:
        """To be asked once of each episode that decodes."""
        self._until_check -= 1
        return self._until_check < 0 or setbacks >= _SUSPECT_SETBACKS

    def symbols_disprove(self, slots: Iterable[Known]) -> bool:
        lessons = (
            Lesson(claimed_information(got), carried_information(got, sent), luck_of(got)) for got, sent in slots
        )
        surprises = [lesson.surprise for lesson in lessons]
        self.confirmed = all(abs(surprise) <= _SUSPECT for surprise in surprises)
        self._until_check = _SPOT_CHECK - 1 if self.confirmed else 0
        return any(map(self._of_information.shows_in, surprises))
