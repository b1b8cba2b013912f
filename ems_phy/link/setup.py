"""Everything that the two ends of a link agree on beforehand."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import get_args

from ems_phy.ldpc.decoder.native import LINK_DECODER, GraphDecoder
from ems_phy.modem.information import Information, Tabulated, capacity, pam_information
from ems_phy.modem.pam import Pam
from ems_phy.modem.scrambled import Modem
from ems_phy.protocols.base import HarqProtocol, Scheme
from ems_phy.protocols.reports import GainReports
from ems_phy.streaming.codec import Codec
from ems_phy.support.errors import require, unknown

EPISODE_CAP = 256
"""Unless a deadline is set, an episode stops after this many slots and its bits count as dropped."""


@dataclass(frozen=True, kw_only=True)
class _Common:
    protocol: HarqProtocol
    n: int
    deadline: int = EPISODE_CAP
    reports: GainReports = field(default_factory=GainReports)
    code_name: str = "ideal"
    fingerprint: str = ""
    """A hash of what tuning found."""
    note: str = ""
    """Anything that whoever reads the results should know."""

    def __post_init__(self) -> None:
        if self.protocol.scheme not in get_args(Scheme):
            raise unknown("scheme", self.protocol.scheme, get_args(Scheme))


@dataclass(frozen=True, kw_only=True)
class Link(_Common):
    """A link with real codes and signals."""

    codec: Codec
    pam: Pam
    decoder: GraphDecoder = LINK_DECODER
    max_log: bool = False
    scheme: Scheme
    """What the codec was built for."""

    def __post_init__(self) -> None:
        super().__post_init__()
        scheme, rate = self.protocol.scheme, self.codec.first_bits / self.n
        require(scheme == self.scheme, f"this link's code is for the scheme {self.scheme!r}, not {scheme!r}")
        require(
            math.isclose(self.protocol.rate, rate, rel_tol=0.01),
            f"this link's code has the rate {rate:.4g}, not {self.protocol.rate:.4g}; give make_link the rate",
        )

    @cached_property
    def modem(self) -> Modem:
        return Modem(self.pam, self.n * self.pam.bits, self.max_log)

    @cached_property
    def curve(self) -> Tabulated:
        """The information that the demapper delivers."""
        return pam_information(self.pam).bitwise


@dataclass(frozen=True, kw_only=True)
class IdealLink(_Common):
    """A link whose code decodes exactly when the information received is enough."""

    curve: Information = capacity
