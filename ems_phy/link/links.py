"""The three kinds of link: with ideal or random, calibrated, and real codes."""

import math
import reprlib
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeAlias, TypeGuard, cast

from ems_phy.harq.curves import Curve, curve_of
from ems_phy.harq.registry import definition_of
from ems_phy.harq.schemes import SCHEMES, SchemeName
from ems_phy.ldpc.decoder.native import LINK_DECODER, GraphDecoder, takes_taps
from ems_phy.link.calibrated_code import AttemptTest, CalibratedCode
from ems_phy.link.calibration import Shift
from ems_phy.link.parameters import LinkParameters
from ems_phy.link.random_codes import RandomCodes
from ems_phy.modem.delivery import Demapper, delivery_of
from ems_phy.modem.information import Information, Tabulated, capacity
from ems_phy.modem.interleaver import known_symbols
from ems_phy.modem.pam import Pam
from ems_phy.modem.qam import QamModem
from ems_phy.modem.scrambled import Modem
from ems_phy.streaming.codec import Codec
from ems_phy.streaming.parallel import ParallelCode
from ems_phy.streaming.transport import TransportCode
from ems_phy.support.arrays import Floats
from ems_phy.support.errors import InputError, require


@dataclass(frozen=True, kw_only=True, eq=False)
class IdealLink(LinkParameters):
    """A link whose code decodes exactly when the information is enough. Without `pam` the input is Gaussian."""

    pam: Pam | None = None
    demapper: Demapper = "exact"
    random: RandomCodes | None = None
    """The random codes of the slot's length that stand in for ideal ones, if any."""
    unit_bits = 0

    @property
    def curve(self) -> Information:
        return delivery_of(self.pam, self.demapper).net if self.pam else capacity


@dataclass(frozen=True, kw_only=True, eq=False)
class CalibratedLink(LinkParameters):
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

    @property
    def append_unit(self) -> float:
        return self.unit_bits if self.combining.in_units else super().append_unit

    @property
    def queue_unit(self) -> float:
        """The bits to which a slot rounds up what a short queue holds."""
        return float(self.unit_bits if self.combining.in_units else 1)

    def shifted(self, shift: Shift) -> Self:
        """The link with the calibration of each MCS level moved."""
        moved = replace(self, model=self.model.shifted(shift))
        if not self.adaptation:
            return moved
        mcs_levels = tuple(level.shifted(shift) for level in self.mcs_levels)
        return replace(moved, adaptation=replace(self.adaptation, mcs_levels=mcs_levels))


class McsLevel(NamedTuple):
    """What the two ends need of an MCS level in each slot, looked up once."""

    codec: Any
    modem: Modem
    attempt_test: AttemptTest
    report_curve: Curve
    """The information by which a report sums up a slot's sub-bands."""
    append_room: int
    """The LLRs that a receiver must have room for, if it lets the next slot append."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Link(CalibratedLink):
    """A link with real codes and signals. With `calibrated` it sends none, and runs on its calibration."""

    codec: Codec | ParallelCode
    scheme: SchemeName
    """The scheme that the codec was built for."""
    decoder: GraphDecoder = LINK_DECODER
    calibrated: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        scheme, rate = self.protocol.scheme, self.model.rate
        # `ems-N` may run on a chain code, whose scheme is not the protocol's usual one.
        fitting = self.scheme, self.purpose and definition_of(self.purpose.protocol).scheme
        require(scheme in fitting, f"this link's code is for the scheme {self.scheme!r}, not {scheme!r}")
        require(
            math.isclose(self.protocol.rate, rate, rel_tol=0.01),
            f"this link's code has the rate {rate:.4g}, not {self.protocol.rate:.4g}; give tune the rate",
        )
        require(not (self.radio.buffer and self.combining.side_by_side), "messages side by side have no limited buffer")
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
    def levels(self) -> list[McsLevel]:
        """What the ends need of each MCS level.

        A chain's report is on its block's own modulation. Any other is on the highest level's, as it must also tell of
        gains that saturate a lower one.
        """
        levels, scheme = self.mcs_levels, SCHEMES[self.scheme]
        return [
            McsLevel(
                level.codec,
                level.modem,
                AttemptTest(level.model, scheme, self.deadline),
                curve_of((level if self.combining.block_per_slot else levels[-1]).curve).listed(),
                0 if isinstance(level.codec, ParallelCode) or not scheme.appends else level.codec.llrs_after(1),
            )
            for level in levels
        ]

    @cached_property
    def probe(self) -> Floats:
        """The real symbols of a probe, which both ends know."""
        return known_symbols(self.pam, self.uses)

    @cached_property
    def most_status(self) -> int:
        if self.combining.side_by_side:
            return super().most_status
        return max(cast(Codec, level.codec).most_status(self.deadline) for level in self.mcs_levels)


AnyLink: TypeAlias = IdealLink | CalibratedLink


def is_random(link: AnyLink) -> bool:
    return isinstance(link, IdealLink) and link.random is not None


def sends_bits(link: AnyLink) -> TypeGuard[Link]:
    return isinstance(link, Link) and not link.calibrated


def with_real_code(link: object, end: str) -> Link:
    """The link itself if that `end` can be made of it, which needs a real code. Any other is refused."""
    require(not isinstance(link, IdealLink), f"a {end} needs a link with a real code, and this one is ideal or random")
    if not isinstance(link, Link):
        raise InputError(f"a {end} takes a link, as tune or load_link gives it, not {reprlib.repr(link)}")
    return link
