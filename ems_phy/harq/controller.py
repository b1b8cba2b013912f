"""The receiver's count of unresolved information, and the feedback that follows from it."""

from dataclasses import dataclass, field

from ems_phy.harq.signalling import NO_STATUS, Progress, Report, Rules
from ems_phy.harq.schemes import Scheme
from ems_phy.support.compilable import compilable

LEAST_UNRESOLVED = 0.04
"""As a share of R: what is taken to be left when the count says 0 and the decoder still fails."""


@compilable
@dataclass(frozen=True)
class Controller:
    """Follows one episode after another."""

    scheme: Scheme
    now: Progress = field(default_factory=Progress)

    def begin(self) -> None:
        now = self.now
        now.slots = 0
        now.gain = now.appended = now.unresolved = 0.0

    def take_on(self, appended: float) -> None:
        """Count the rate that a slot's header asks to append."""
        self.now.appended += appended
        self.now.unresolved += appended

    def count(self, protocol: Rules, gain: float) -> float:
        """Count a slot that was reported with this gain, transmit power included, and give u."""
        now = self.now
        now.slots += 1
        now.gain = self.scheme.combined(now.gain, gain)
        before = self.scheme.open_before(now.unresolved, protocol.rate)
        now.unresolved = before - protocol.information(now.gain)
        return now.unresolved

    def answer(self, protocol: Rules, gain: float, decoded: bool, hold: bool, status: int) -> Report:
        """The feedback for the slot just counted. With `hold`, u counts as so high that nothing is appended."""
        now = self.now
        if decoded:
            now.unresolved = 0.0
            return Report(True, 0.0, NO_STATUS, gain)
        if hold:
            now.unresolved = protocol.rate
        left = now.unresolved if now.unresolved > 0 else LEAST_UNRESOLVED * protocol.rate
        message = protocol.message_for(now, left, 0.0 if hold and self.scheme.reports_gain else gain)
        if not self.scheme.one_message:
            now.unresolved = left
        return Report(False, message, status, gain)
