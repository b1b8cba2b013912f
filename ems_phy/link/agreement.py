"""What the two ends of any link agree on beforehand, whatever its kind of code."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, TypeVar, cast

from ems_phy.abstraction.model import Phy
from ems_phy.harq.adaptation.forecast import Forecasting
from ems_phy.harq.adaptation.outer_loop import CqiFollowing
from ems_phy.harq.signalling import HarqProtocol, Rules
from ems_phy.harq.codebook import Codebook, Quantiser, adaptive_codebook, fixed_codebook
from ems_phy.harq.gain_reports import GainReports
from ems_phy.harq.own import OwnRules, check_protocol
from ems_phy.harq.schemes import SCHEMES, Scheme
from ems_phy.link.durations import EPISODE_CAP
from ems_phy.link.impairments import PAPER, Impairments
from ems_phy.link.mixture import Mixture
from ems_phy.link.tuning_conditions import TuningConditions
from ems_phy.support.compilable import is_compilable
from ems_phy.support.errors import require
from ems_phy.support.several import Several

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Adaptation:
    """The `mcs_levels` are links of one kind and of rising rate. Only their rules, modulations and codes count."""

    mcs_levels: tuple[Any, ...]
    steering: Forecasting | CqiFollowing


@dataclass(frozen=True, kw_only=True, eq=False)
class Agreement:
    """Rates are per use for data. The protocol and code of a link with `adaptation` are those of a typical MCS level."""

    protocol: HarqProtocol
    n: int
    deadline: int = EPISODE_CAP
    reports: GainReports = field(default_factory=GainReports)
    code_name: str = "ideal"
    purpose: TuningConditions | None = None
    note: str = ""
    """Anything that whoever reads the results should know."""
    radio: Impairments = PAPER
    quantiser: Quantiser = field(default_factory=Quantiser)
    adaptation: Adaptation | None = None
    qam: bool = False
    """Whether the symbols are those of TS 38.211."""

    def __post_init__(self) -> None:
        if not is_compilable(self.protocol) or self.protocol.scheme not in SCHEMES:
            check_protocol(self.protocol)
            require(not self.adaptation, "a protocol of your own has one rate, so it cannot run on an adaptive link")

    @property
    def uses(self) -> int:
        """Of a slot, for data."""
        return self.n - self.radio.pilots

    @property
    def rate(self) -> float:
        """Of a first slot, with its pilots counted."""
        return float(self.protocol.rate * (self.uses / self.n))

    @property
    def mcs_levels(self) -> tuple[Self, ...]:
        return self.adaptation.mcs_levels if self.adaptation else (self,)

    @property
    def rungs(self) -> tuple[Self, ...]:
        """The released name of `mcs_levels`."""
        return self.mcs_levels

    @property
    def plain(self) -> bool:
        """Whether the model is the paper's. Such a link has a loop of its own, without a flaw's cost."""
        return self.radio == PAPER and not self.adaptation

    def side_by_side(self, items: Iterable[T]) -> Sequence[T]:
        """A form for MCS levels or processes that is compiled once for any number."""
        return tuple(items) if self.plain else Several(items)

    @cached_property
    def rules(self) -> Sequence[Rules]:
        if not is_compilable(self.protocol):
            return (OwnRules(self.protocol),)
        return self.side_by_side(cast(Rules, mcs_level.protocol) for mcs_level in self.mcs_levels)

    @cached_property
    def codebooks(self) -> Sequence[Codebook]:
        steering = self.adaptation and self.adaptation.steering
        if isinstance(steering, CqiFollowing):
            return self.side_by_side([steering.codebook()] * len(self.mcs_levels))
        codebook = adaptive_codebook if steering else fixed_codebook
        return self.side_by_side(
            codebook(mcs_level.protocol, self.radio.feedback_bits, self.quantiser) for mcs_level in self.mcs_levels
        )

    @property
    def quantises(self) -> bool:
        return bool(
            self.radio.feedback_bits or (self.adaptation and isinstance(self.adaptation.steering, CqiFollowing))
        )

    @property
    def combining(self) -> Scheme:
        return SCHEMES[self.protocol.scheme]

    def _parallel_phys(self, mixture: Mixture) -> list[Phy]:
        return [*mixture.phys(self.protocol, self.radio.processes, self.radio.subbands, self.deadline)]
