"""The three kinds of link: with ideal, calibrated and real codes."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self, TypeAlias, cast

import numpy as np

from ems_phy.abstraction.ideal import IdealChain, IdealMcs, IdealSum
from ems_phy.abstraction.model import Phy
from ems_phy.harq.curves import Curve, curve_of
from ems_phy.harq.registry import scheme_of
from ems_phy.harq.schemes import SCHEMES, SchemeName
from ems_phy.ldpc.decoder.native import LINK_DECODER, GraphDecoder
from ems_phy.link.agreement import Agreement
from ems_phy.link.attempts import AttemptTest
from ems_phy.link.calibrated_code import CalibratedCode, calibrated_phy
from ems_phy.link.episodes import RealRungs
from ems_phy.link.mixture import CalibratedMixture, ideal_mixture
from ems_phy.link.occupancy import Store, Unbounded, occupancy_of
from ems_phy.modem.delivery import Demapper, delivery_of
from ems_phy.modem.information import Information, Tabulated, capacity
from ems_phy.modem.pam import Pam
from ems_phy.modem.qam import QamModem
from ems_phy.modem.scrambled import Modem
from ems_phy.simulation.channel import air_of
from ems_phy.link.meter import Meter
from ems_phy.simulation.real_ends import Ends, RealPhy
from ems_phy.streaming.codec import Codec
from ems_phy.streaming.parallel import ParallelCode, ParallelReceiver, ParallelTransmitter
from ems_phy.streaming.taps import takes_taps
from ems_phy.streaming.transport import TransportCode
from ems_phy.support.errors import require


@dataclass(frozen=True, kw_only=True, eq=False)
class IdealLink(Agreement):
    """A link whose code decodes exactly when the information is enough. Without `pam` the input is Gaussian."""

    pam: Pam | None = None
    demapper: Demapper = "exact"
    unit_bits = 0

    @property
    def curve(self) -> Information:
        return delivery_of(self.pam, self.demapper).net if self.pam else capacity

    @cached_property
    def _models(self) -> Sequence[IdealMcs]:
        return self.side_by_side(
            IdealMcs(curve_of(mcs_level.curve), float(mcs_level.protocol.rate)) for mcs_level in self.mcs_levels
        )

    def phys(self, rng: np.random.Generator | None) -> list[Phy]:
        """One for each process."""
        if self.combining.codec == "parallel":
            return self._parallel_phys(
                ideal_mixture(self._models[0].curve, self.protocol.rate, self.uses, self.protocol.scheme == "split")
            )
        return [self._phy() for _ in range(self.radio.processes)]

    def _phy(self) -> Phy:
        held = np.zeros(self.radio.subbands)
        if self.combining.backtracks:
            return IdealChain(self._models, self.uses, held, np.zeros(self.deadline))
        return IdealSum(self.combining, self._models, self._models[-1].curve, self.uses, held)


@dataclass(frozen=True, kw_only=True, eq=False)
class CalibratedLink(Agreement):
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

    @cached_property
    def _models(self) -> Sequence[object]:
        return self.side_by_side(mcs_level.model.mcs_level(self.combining) for mcs_level in self.mcs_levels)

    @cached_property
    def _survey(self) -> Curve:
        return curve_of(self.mcs_levels[-1].curve)

    def phys(self, rng: np.random.Generator | None) -> list[Phy]:
        """One for each process."""
        if isinstance(self.model, CalibratedMixture):
            return self._parallel_phys(self.model.mixture())
        parts = self.combining, self._models, self._survey, self.radio.subbands, self.deadline
        return [calibrated_phy(*parts, self._store()) for _ in range(self.radio.processes)]

    def _store(self) -> Store:
        """The processes have equal shares of a buffer."""
        if self.radio.buffer is None:
            return Unbounded()
        pams = [mcs_level.pam for mcs_level in self.mcs_levels]
        return occupancy_of(self.radio.buffer // self.radio.processes, pams, self.uses, self.deadline)

    def shifted(self, ending: float, behind: float) -> Self:
        """With its calibration moved, as `shifted` there does."""
        return replace(self, model=self.model.shifted(ending, behind))


@dataclass(frozen=True, kw_only=True, eq=False)
class Link(CalibratedLink):
    """A link with real codes and signals. With `calibrated` it sends none, and runs on its calibration."""

    codec: Codec | ParallelCode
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
        bare = not self.pam.boltzmann and self.demapper != "iterative" and self.combining.codec != "parallel"
        require(bare or not self.radio.buffer, "a buffer needs a link without a matcher or iterative demapping")
        if self.model.delivery.iterative and not takes_taps(self.decoder):
            warnings.warn(
                "this link was tuned for iterative demapping, which only the native decoder does, so it will fall "
                'short; tune it with demapper="exact"',
                stacklevel=2,
            )

    @cached_property
    def modem(self) -> Modem:
        if not self.qam:
            return Modem(self.pam, self.uses * self.pam.bits, self.demapper)
        shape = self.codec.shape
        symbols = self.codec.symbols if isinstance(self.codec, TransportCode) else [shape.symbols] * shape.blocks
        return QamModem(self.pam, self.uses, symbols, self.demapper)

    @cached_property
    def _real_rungs(self) -> RealRungs:
        codecs, modems = (
            [cast(Codec, mcs_level.codec) for mcs_level in self.mcs_levels],
            [mcs_level.modem for mcs_level in self.mcs_levels],
        )
        scheme, words = SCHEMES[self.scheme], getattr(self.decoder, "words", None)
        return RealRungs(
            codecs,
            modems,
            [AttemptTest(mcs_level.model, scheme.adds_information) for mcs_level in self.mcs_levels],
            scheme,
            words,
        )

    @cached_property
    def _surveys(self) -> list[Curve]:
        """A chain's report must fit its block's modulation. Another has to tell of gains that saturate that, too."""
        return [
            curve_of((mcs_level if self.combining.codec == "chain" else self.mcs_levels[-1]).curve)
            for mcs_level in self.mcs_levels
        ]

    def _ends(self, meter: Meter) -> Ends:
        """Of one process."""
        if not isinstance(codec := self.codec, ParallelCode):
            return partial(self._real_rungs.ends, decoder=meter, occupancy=self._store())
        assert isinstance(self.model, CalibratedMixture)
        rules: Any = self.protocol
        agreed = codec, rules, self.model.mixture().menu(rules.curve.efficiency)
        return lambda _, source: (ParallelTransmitter(*agreed, source), ParallelReceiver(*agreed, meter, self.demapper))

    def phys(self, rng: np.random.Generator | None) -> list[Phy]:
        """Without a generator for payload and noise, the calibrated ones."""
        if self.calibrated or rng is None:
            return super().phys(rng)
        air, meter = air_of(self.radio, self.uses, rng), Meter(self.decoder)
        return [RealPhy(self._ends(meter), self._surveys, air, meter, rng) for _ in range(self.radio.processes)]


AnyLink: TypeAlias = IdealLink | CalibratedLink


def sends_bits(link: AnyLink) -> bool:
    return isinstance(link, Link) and not link.calibrated
