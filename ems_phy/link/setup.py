"""Everything that the two ends of a link agree on beforehand."""

import math
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from ems_phy.ldpc.decoder.native import LINK_DECODER, GraphDecoder
from ems_phy.link.counts import EPISODE_CAP
from ems_phy.link.ends import RealPhy
from ems_phy.link.models.calibrated import CalibratedCode
from ems_phy.link.models.ideal import IdealChain, IdealSum
from ems_phy.link.phy import Phy
from ems_phy.modem.delivery import Demapper, delivery_of
from ems_phy.modem.information import Information, Tabulated, capacity
from ems_phy.modem.pam import Pam
from ems_phy.modem.scrambled import Modem
from ems_phy.protocols.base import HarqProtocol
from ems_phy.protocols.curves import curve_of
from ems_phy.protocols.names import scheme_of
from ems_phy.protocols.own import check_protocol
from ems_phy.protocols.reports import GainReports
from ems_phy.protocols.schemes import SCHEMES, SchemeName
from ems_phy.streaming.codec import Codec
from ems_phy.streaming.taps import takes_taps
from ems_phy.support.errors import require
from ems_phy.support.records import Record
from ems_phy.support.twins import has_twin


@dataclass(frozen=True, kw_only=True)
class Purpose(Record):
    """What a link was tuned for."""

    protocol: str
    snr_db: float
    channel: dict[str, Any]
    """Its options. An object from Python has none."""
    channel_key: str
    delay: float
    deadline: int | None = None
    outage: float | None = None
    fixed: tuple[Literal["rate", "modulation", "gain_backoff_db"], ...] = ()
    """The choices that were not left to tuning."""

    def __post_init__(self) -> None:
        require(1 < self.delay <= 100, "delay must be above 1 and at most 100")
        require(self.outage is None or (self.deadline and 0 < self.outage < 1), "outage is a share, with a deadline")


@dataclass(frozen=True, kw_only=True, eq=False)
class _Common:
    protocol: HarqProtocol
    n: int
    deadline: int = EPISODE_CAP
    reports: GainReports = field(default_factory=GainReports)
    code_name: str = "ideal"
    purpose: Purpose | None = None
    note: str = ""
    """Anything that whoever reads the results should know."""

    def __post_init__(self) -> None:
        if not has_twin(self.protocol) or self.protocol.scheme not in SCHEMES:
            check_protocol(self.protocol)


@dataclass(frozen=True, kw_only=True, eq=False)
class IdealLink(_Common):
    """A link whose code decodes exactly when the information is enough. Without `pam` the input is Gaussian."""

    pam: Pam | None = None
    demapper: Demapper = "exact"
    unit_bits = 0

    @property
    def curve(self) -> Information:
        return delivery_of(self.pam, self.demapper).net if self.pam else capacity

    def phy(self, rng: np.random.Generator | None) -> Phy:
        scheme, curve, rate = SCHEMES[self.protocol.scheme], curve_of(self.curve), float(self.protocol.rate)
        if scheme.backtracks:
            return IdealChain(curve, rate, self.n, np.zeros(self.deadline))
        return IdealSum(scheme, curve, rate, self.n)


@dataclass(frozen=True, kw_only=True, eq=False)
class CalibratedLink(_Common):
    """A link that draws against a real code's calibration in place of decoding."""

    model: CalibratedCode

    @property
    def pam(self) -> Pam:
        return self.model.pam

    @property
    def demapper(self) -> Demapper:
        return self.model.demapper

    @property
    def unit_bits(self) -> int:
        return self.model.unit_bits

    @property
    def curve(self) -> Tabulated:
        """The information that the demapper delivers to the code."""
        return self.model.delivery.coded

    def phy(self, rng: np.random.Generator | None) -> Phy:
        return self.model.phy(SCHEMES[self.protocol.scheme], self.deadline)


@dataclass(frozen=True, kw_only=True, eq=False)
class Link(CalibratedLink):
    """A link with real codes and signals. With `calibrated` it sends none, and runs on its calibration."""

    codec: Codec
    scheme: SchemeName
    """What the codec was built for."""
    decoder: GraphDecoder = LINK_DECODER
    calibrated: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        scheme, rate = self.protocol.scheme, self.model.rate
        fitting = (self.scheme, self.purpose and scheme_of(self.purpose.protocol))  # they differ for EMS on the chain
        require(scheme in fitting, f"this link's code is for the scheme {self.scheme!r}, not {scheme!r}")
        require(
            math.isclose(self.protocol.rate, rate, rel_tol=0.01),
            f"this link's code has the rate {rate:.4g}, not {self.protocol.rate:.4g}; give make_link the rate",
        )
        if self.model.delivery.iterative and not takes_taps(self.decoder):
            warnings.warn(
                "this link was tuned for iterative demapping, which only the native decoder does, so it will fall "
                'short; tune it with demapper="exact"',
                stacklevel=2,
            )

    @cached_property
    def modem(self) -> Modem:
        return Modem(self.pam, self.n * self.pam.bits, self.demapper)

    def phy(self, rng: np.random.Generator | None) -> Phy:
        """Without a generator for payload and noise, the calibrated one."""
        if self.calibrated or rng is None:
            return super().phy(rng)
        return RealPhy(
            self.codec, self.modem, SCHEMES[self.scheme].adds_signals, curve_of(self.curve), self.decoder, rng
        )


AnyLink: TypeAlias = IdealLink | CalibratedLink


def sends_bits(link: AnyLink) -> bool:
    return isinstance(link, Link) and not link.calibrated
