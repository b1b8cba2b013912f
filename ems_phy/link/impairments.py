"""The flaws of a real radio. Without any, the model is the paper's."""

from dataclasses import dataclass

from ems_phy.support.errors import require
from ems_phy.support.records import Record

MOST_PROCESSES, MOST_FEEDBACK_BITS, MOST_SUBBANDS = 32, 12, 512
LEAST_USES = 64


@dataclass(frozen=True, kw_only=True)
class Impairments(Record):
    """`docs/radio.md` describes each."""

    processes: int = 1
    feedback_bits: int | None = None
    feedback_loss: float = 0.0
    feedback_error: float = 0.0
    pilots: int = 0
    subbands: int = 1
    buffer: int | None = None

    def __post_init__(self) -> None:
        require(1 <= self.processes <= MOST_PROCESSES, f"processes must be 1 to {MOST_PROCESSES}")
        require(1 <= self.subbands <= MOST_SUBBANDS, f"subbands must be 1 to {MOST_SUBBANDS}")
        bits = self.feedback_bits
        require(bits is None or 1 <= bits <= MOST_FEEDBACK_BITS, f"feedback_bits must be 1 to {MOST_FEEDBACK_BITS}")
        require(0 <= self.feedback_loss < 1, "feedback_loss is a probability below 1")
        require(0 <= self.feedback_error < 1, "feedback_error is a probability below 1")
        require(self.pilots >= 0, "pilots cannot be negative")
        require(
            self.buffer is None or self.buffer >= LEAST_USES * self.processes,
            f"buffer must hold at least {LEAST_USES} LLRs for each process",
        )

    @property
    def reliable(self) -> bool:
        """Whether every report arrives as it was sent."""
        return not (self.feedback_loss or self.feedback_error)

    @property
    def flat(self) -> bool:
        """Whether a slot has one gain, which the receiver knows."""
        return not self.pilots and self.subbands == 1

    def check_slot(self, n: int) -> None:
        """Refuse a slot of n real uses that cannot hold the pilots and sub-bands."""
        pilots, bands, uses = self.pilots, self.subbands, n - self.pilots
        require(uses >= LEAST_USES, f"pilots: {pilots} must leave at least {LEAST_USES} of the n = {n} uses for data")
        require(2 * bands <= uses, f"subbands: {bands} are more than the {uses // 2} complex symbols of a slot's data")
        require(self.flat or n % 2 == 0, f"n must be even with pilots or subbands, which take complex symbols, not {n}")
        require(pilots % 2 == 0, f"pilots are complex symbols of two uses each, so {pilots} must be even")
        require(not 0 < pilots < 2 * bands, f"pilots: {bands} subbands need at least {2 * bands}, two uses in each")


PAPER = Impairments()
