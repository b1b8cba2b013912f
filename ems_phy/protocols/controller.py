"""The receiver's count of unresolved information, and the feedback that follows from it."""

from dataclasses import dataclass, field

from ems_phy.protocols.base import NO_REPORT, Feedback, Progress, Rules
from ems_phy.protocols.schemes import Scheme
from ems_phy.support.twins import compilable

LEAST_UNRESOLVED = 0.04
"""As a share of R: what is taken to be left when the count says 0 and the decoder still fails."""


@compilable
@dataclass(frozen=True)
class Controller:
    """Follows one episode after another."""

    protocol: Rules
    scheme: Scheme
    now: Progress = field(default_factory=Progress)

    def begin(self) -> None:
        now = self.now
        now.slots = 0
        now.gain = 0.0
        now.appended = now.unresolved = self.protocol.rate

    def count(self, gain: float) -> float:
        """Count a slot that was reported with this gain, transmit power included, and give u."""
        now = self.now
        now.slots += 1
        now.gain = self.scheme.combined(now.gain, gain)
        before = self.scheme.open_before(now.unresolved, self.protocol.rate)
        now.unresolved = before - self.protocol.information(now.gain)
        return now.unresolved

    def answer(self, gain: float, decoded: bool, hold: bool, stuck: int) -> Feedback:
        """The feedback for the slot just counted. With `hold`, u counts as so high that nothing is appended."""
        if decoded:
            return Feedback(True, 0.0, NO_REPORT)
        now, rate = self.now, self.protocol.rate
        if hold:
            now.unresolved = rate
        left = now.unresolved if now.unresolved > 0 else LEAST_UNRESOLVED * rate
        message = self.protocol.message_for(now, left, gain)
        append = self.protocol.append(message)
        now.unresolved = (now.unresolved if self.scheme.one_message else left) + append
        now.appended += append
        return Feedback(False, message, stuck)
