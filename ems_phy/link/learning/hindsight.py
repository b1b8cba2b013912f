"""The symbols that an episode sent, worked out again once it is decoded."""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ems_phy.harq.signalling import Header
from ems_phy.link.episodes import encoder_of
from ems_phy.link.links import Link
from ems_phy.modem.reception import Reception
from ems_phy.support.arrays import Bits, Floats

KEPT_SLOTS = 32
"""The last so many of an episode are learnt from."""


class Hindsight:
    """Only whole episodes teach. Slots that decoded on their own would be the good ones alone."""

    def __init__(self, link: Link, mcs_level: int) -> None:
        self._link, self._mcs_level = link, mcs_level
        self._headers: list[Header] = []
        self._receptions: deque[Reception] = deque(maxlen=KEPT_SLOTS)

    def keep(self, header: Header, reception: Reception) -> None:
        self._headers.append(header)
        self._receptions.append(reception)

    def slots(self, payloads: Sequence[Bits]) -> Iterator[tuple[Reception, Floats]]:
        """Each that brought anything, with its symbols. A wrong header can leave a payload of another length."""
        encoder = encoder_of(self._link, self._mcs_level)
        kept = [None] * (len(self._headers) - len(self._receptions)) + list(self._receptions)
        for header, payload, reception in zip(self._headers, payloads, kept, strict=True):
            sent = encoder.send(header, partial(np.resize, payload))
            if reception and reception.bands.any():
                yield reception, sent
