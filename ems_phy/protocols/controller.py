"""The receiver's count of unresolved information, and the feedback that follows from it."""

from ems_phy.protocols.base import HarqProtocol

LEAST_UNRESOLVED = 0.04
"""As a share of R: what is taken to be left when the count says 0 and the decoder still fails."""


class Controller:
    """Follows one episode."""

    __slots__ = ("_combined", "_protocol", "_scheme", "unresolved")

    def __init__(self, protocol: HarqProtocol) -> None:
        self._protocol, self._scheme, self._combined = protocol, protocol.scheme, 0.0
        self.unresolved = protocol.rate
        """u: the rate appended so far, less the information counted."""

    def count(self, gain: float) -> float:
        """Count a slot that arrived with this gain, transmit power included, and give u."""
        protocol = self._protocol
        if self._scheme in ("last-slot", "chase"):
            self._combined = gain + self._combined * (self._scheme == "chase")
            self.unresolved = protocol.rate - protocol.information(self._combined)
        else:
            self.unresolved -= protocol.information(gain)
        return self.unresolved

    def nack(self, gain: float, hold: bool = False) -> float:
        """The message for a slot that failed. With `hold`, u counts as so high that nothing is appended."""
        protocol = self._protocol
        if hold:
            self.unresolved = protocol.rate
        left = self.unresolved if self.unresolved > 0 else LEAST_UNRESOLVED * protocol.rate
        if self._scheme != "incremental":  # whose one codeword keeps all the information that it was given
            self.unresolved = left
        message = protocol.feedback(left, gain)
        self.unresolved += protocol.append(message)
        return message
