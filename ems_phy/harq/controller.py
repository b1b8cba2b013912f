"""The receiver's side of a protocol: its count of unresolved information, and the report that follows from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ems_phy.harq.rules import Progress, Rules
from ems_phy.harq.schemes import Scheme
from ems_phy.harq.signalling import NO_STATUS, Header, Report
from ems_phy.harq.throttle import AppendThrottle
from ems_phy.support.compilable import compilable

_NEPERS_A_DB = math.log(10) / 10
LEAST_UNRESOLVED = 0.04
"""The share of R that is taken to be left when the count says 0 and the decoder still fails."""


@compilable
@dataclass(frozen=True)
class GainReports:
    """The controller's view of a gain: in dB, plus a normal error, less a back-off, rounded down to a step."""

    error_db: float = 0.0
    step_db: float = 0.0
    backoff_db: float = 0.0

    def seen(self, gain: float, error: float) -> float:
        """The gain as it is reported, given a standard normal draw for its `error`."""
        if self.error_db == self.step_db == self.backoff_db == 0 or gain <= 0:
            return gain
        offset_db = self.error_db * error - self.backoff_db
        if self.step_db == 0:
            return gain * math.exp(offset_db * _NEPERS_A_DB)
        steps = math.floor((10 * math.log10(gain) + offset_db) / self.step_db)
        return math.exp(steps * self.step_db * _NEPERS_A_DB)


class Verdict(NamedTuple):
    """What the receiver's code made of a slot."""

    gain: float
    """The effective SNR as the receiver judges it, transmit power included."""
    mcs_level: int
    decoded: bool
    """Whether all that the episode appended is decoded."""
    hold: bool
    """Whether to append nothing: the newest bits decoded and older ones did not, or the buffer is full."""
    status: int
    cleared: int
    """The first turns whose bits are decoded, where a code delivers before its episode ends."""


class Answer(NamedTuple):
    """What the receiver made of a slot, and what it says."""

    verdict: Verdict
    unresolved: float
    """The unresolved information u after the slot, before any append."""
    report: Report


@compilable
@dataclass(frozen=True)
class Controller:
    """The receiver's rules for one process. It counts u = the rate appended - the sum of C(h), and reports by it.

    That is u_{1,t} of the paper's Section III. With ideal codes an episode ends once it falls to 0.
    """

    scheme: Scheme
    rules: Sequence[Rules]
    """The protocol's rules for each MCS level."""
    gain_reports: GainReports
    uses: int
    throttle: AppendThrottle
    now: Progress = field(default_factory=Progress)

    def begin(self) -> None:
        now = self.now
        now.slots = now.setbacks = 0
        now.gain = now.appended = now.unresolved = 0.0

    def answer(self, header: Header, verdict: Verdict, gain_error: float) -> Answer:
        """Count a slot and report on it. The reported gain is off by `gain_error` standard deviations."""
        rules, gain = self.rules[verdict.mcs_level], self.gain_reports.seen(verdict.gain, gain_error)
        unresolved = self.count(rules, header.bits / self.uses, gain)
        return Answer(verdict, unresolved, self.report(rules, verdict, gain))

    def count(self, rules: Rules, appended: float, gain: float) -> float:
        """Count a slot that was to append this rate, and give u."""
        now = self.now
        now.slots += 1
        now.appended += appended
        now.gain = self.scheme.combined(now.gain, gain)
        before = self.scheme.open_before(now.unresolved + appended, rules.rate)
        now.unresolved = before - rules.information(now.gain)
        return now.unresolved

    def report(self, rules: Rules, verdict: Verdict, gain: float) -> Report:
        """The report on a slot. A hold makes u so high that nothing is appended, and the throttle moves it that way."""
        now = self.now
        if verdict.decoded:
            now.unresolved = 0.0
            return Report(True, 0.0, NO_STATUS, gain, False)
        now.setbacks += self.throttle.is_setback(rules, verdict.status, now.unresolved, gain)
        if verdict.hold:
            now.unresolved = rules.rate
        left = now.unresolved if now.unresolved > 0 else LEAST_UNRESOLVED * rules.rate
        share = self.throttle.share(now.setbacks, now.slots - verdict.cleared)
        told = gain if share == 1 else (1 + gain) ** share - 1
        left += (1 - share) * max(rules.rate - left, 0.0)
        message = rules.message_for(now, left, 0.0 if verdict.hold and self.scheme.reports_gain else told)
        if not self.scheme.one_message:
            now.unresolved = left
        return Report(False, message, verdict.status, told, False)
