"""The parameters that the two ends of any link agree on beforehand, whatever its kind of code."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, Self, TypeVar, cast

import numpy as np

from ems_phy.harq.adaptation.chooser import Chooser, FixedMcs, Shortening
from ems_phy.harq.adaptation.forecast import Forecasting
from ems_phy.harq.adaptation.outer_loop import CqiFollowing
from ems_phy.harq.codebook import Codebook, Quantiser, fixed_codebook
from ems_phy.harq.controller import Controller, GainReports
from ems_phy.harq.own import HarqProtocol, OwnRules, check_protocol
from ems_phy.harq.rules import Harq, Rules
from ems_phy.harq.schemes import SCHEMES, Scheme
from ems_phy.harq.sender import Sender, SenderState
from ems_phy.harq.signalling import NO_STATUS
from ems_phy.harq.throttle import AppendThrottle
from ems_phy.link.conditions import PAPER, Impairments, TuningConditions
from ems_phy.link.learning.profile import PhyProfile
from ems_phy.modem.pam import Pam
from ems_phy.options.defaults import EPISODE_CAP
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import Rows, is_compilable
from ems_phy.support.errors import require
from ems_phy.support.several import Several

T = TypeVar("T")


@lru_cache(maxsize=16)
def _shared(make: Callable[..., T], mcs_levels: tuple[Any, ...], *more: Hashable) -> Several[T]:
    return Several(make(level, *more) for level in mcs_levels)


def _rules_of(level: "LinkParameters") -> Rules:
    return cast(Rules, level.protocol)


def _codebook_of(level: "LinkParameters", codebook: Callable[..., Codebook], *form: Hashable) -> Codebook:
    return codebook(level.protocol, *form)


@dataclass(frozen=True, eq=False)
class Adaptation:
    """A link's MCS levels and how it picks among them.

    The `mcs_levels` are links of one kind and of rising rate. Only their rules, modulations and codes count.
    """

    mcs_levels: tuple[Any, ...]
    steering: Forecasting | CqiFollowing | Shortening


@dataclass(frozen=True, kw_only=True, eq=False)
class LinkParameters:
    """What both ends know of a link. Its protocol's rates are per channel use for data.

    With `adaptation`, the protocol and code are those of a typical MCS level, or of the highest if the rate is fixed.
    """

    protocol: HarqProtocol
    n: int
    deadline: int = EPISODE_CAP
    reports: GainReports = field(default_factory=GainReports)
    code_name: str = "ideal"
    purpose: TuningConditions | None = None
    notes: tuple[str, ...] = ()
    """What tuning has to say to whoever reads the results."""
    radio: Impairments = PAPER
    quantiser: Quantiser = field(default_factory=Quantiser)
    adaptation: Adaptation | None = None
    qam: bool = False
    """Whether the symbols are those of TS 38.211."""
    phy: PhyProfile | None = None
    """What sounding showed of the PHY that it was tuned on. Its receiver starts from that."""

    def __post_init__(self) -> None:
        if not is_compilable(self.protocol) or self.protocol.scheme not in SCHEMES:
            check_protocol(self.protocol)
            require(not self.adaptation, "a protocol of your own has one rate, so it cannot run on an adaptive link")

    @property
    def uses(self) -> int:
        """The channel uses of a slot that carry data."""
        return self.n - self.radio.pilots

    @property
    def rate(self) -> float:
        """The rate of a first slot, in bits per use with its pilots counted."""
        return float(self.protocol.rate * (self.uses / self.n))

    @property
    def mcs_levels(self) -> tuple[Self, ...]:
        return self.adaptation.mcs_levels if self.adaptation else (self,)

    @property
    def note(self) -> str:
        """The notes in one line, as files and results give them."""
        return "; ".join(self.notes)

    def noting(self, *notes: str | None) -> Self:
        """The link with these notes too. An empty one, or one that it has, adds nothing."""
        return replace(self, notes=tuple(dict.fromkeys(filter(None, [*self.notes, *notes]))))

    @property
    def common_pam(self) -> Pam | None:
        """The modulation, if all MCS levels have the same."""
        pams = {cast(Any, level).pam for level in self.mcs_levels}
        return cast(Pam | None, pams.pop()) if len(pams) == 1 else None

    @property
    def interleaves(self) -> bool:
        """Whether the two ends interleave a slot's symbols. Those of TS 38.211 keep its order."""
        return not self.qam

    @property
    def adapts(self) -> bool:
        """Whether its rate follows the channel. A link may also have MCS levels only for a short queue."""
        return bool(self.adaptation and self.adaptation.steering.follows_channel)

    @property
    def plain(self) -> bool:
        """Whether the model is the paper's, with no impairment and one rate. Such a link pays for neither in time."""
        return self.radio == PAPER and not self.adaptation

    @cached_property
    def combining(self) -> Scheme:
        return SCHEMES[self.protocol.scheme]

    @property
    def quantises(self) -> bool:
        """Whether every report is a word of the codebook."""
        return bool(self.radio.feedback_bits or (self.adaptation and self.adaptation.steering.reports_cqi))

    @property
    def append_unit(self) -> float:
        """The bits in which a header counts what a slot appends. Where that is all or nothing, a first slot's."""
        scheme = self.combining
        return 1 if scheme.block_per_slot or scheme.in_units else self.protocol.rate * self.uses

    @property
    def most_status(self) -> int:
        """The highest value that a status report can have."""
        if self.combining.side_by_side:
            return (1 << self.combining.most_open) - 1
        return self.deadline if self.combining.block_per_slot else NO_STATUS

    @cached_property
    def throttle(self) -> AppendThrottle:
        """The receiver's throttle on appends.

        A short deadline bounds an episode by itself, so the patience is never below half of the usual cap.
        """
        scheme = self.combining
        patience = max(self.deadline, EPISODE_CAP) / 2 if scheme.appends else math.inf
        return AppendThrottle(patience, scheme.block_per_slot, scheme.side_by_side)

    def indexed(self, items: Iterable[T]) -> Sequence[T]:
        """The MCS levels or processes in a sequence that is compiled once for any number of them."""
        return tuple(items) if self.plain else Several(items)

    def by_mcs_level(self, make: Callable[..., T], *more: Hashable) -> Sequence[T]:
        """`make(level, *more)` of each MCS level. Links that differ only in their steering share these."""
        return _shared(make, self.mcs_levels, *more) if self.adaptation else self.indexed([make(self, *more)])

    @cached_property
    def rules(self) -> Sequence[Rules]:
        if not is_compilable(self.protocol):
            return (OwnRules(self.protocol),)
        return self.by_mcs_level(_rules_of)

    @cached_property
    def _listed_rules(self) -> Sequence[Rules]:
        """The rules for real ends, which run in Python and so look up a list faster than an array."""
        return [replace(each, curve=each.curve.listed()) if isinstance(each, Harq) else each for each in self.rules]

    @cached_property
    def rates(self) -> Floats:
        return np.array([level.protocol.rate for level in self.mcs_levels], np.float64)

    @cached_property
    def codebooks(self) -> Sequence[Codebook]:
        codebook = self.adaptation.steering.codebook if self.adaptation else fixed_codebook
        return self.by_mcs_level(_codebook_of, codebook, self.radio.feedback_bits, self.quantiser)

    def chooser(self) -> Chooser:
        """A chooser of MCS levels that has heard nothing yet."""
        return self.adaptation.steering.chooser(self.rates, self.radio.processes) if self.adaptation else FixedMcs()

    def sender(self, chooser: Chooser, compiled: bool = True) -> Sender:
        """The transmitter's rules, for real codes and their abstractions alike."""
        scheme, episodes = self.combining, Rows(SenderState, self.radio.processes)
        form = self.uses, self.deadline, scheme.level_per_slot, scheme.block_per_slot, scheme.in_units
        rules, rates = (self.rules, self.rates) if compiled else (self._listed_rules, self.rates.tolist())
        return Sender(rules, rates, chooser, *form, episodes)

    def controller(self, compiled: bool = True) -> Controller:
        """The receiver's rules for one process, for real codes and their abstractions alike."""
        rules = self.rules if compiled else self._listed_rules
        return Controller(self.combining, rules, self.reports, self.uses, self.throttle)
