"""The throttle on appends: an episode that does not resolve appends less, and then nothing, whatever the reports claim.

A *setback* is a slot after which the episode should have ended and did not. True reports bring a few of them too.
"""

import math
from dataclasses import dataclass

from ems_phy.harq.rules import Rules
from ems_phy.harq.signalling import NO_STATUS
from ems_phy.support.compilable import compilable
from ems_phy.support.jit import plain_or_compiled

_FORGIVEN, _SLOTS_TO_FORGIVE = 5, 16  # setbacks in any episode, and one more for so many of its slots
_SETBACKS_TO_NOTHING = 6
_TAPER = 0.5  # of the patience
_AMPLE_GAIN = 1e12


@plain_or_compiled
def unforgiven(setbacks: int, slots: int) -> int:
    """The setbacks of an episode beyond those that true reports would bring in that many slots."""
    return max(setbacks - _FORGIVEN - slots // _SLOTS_TO_FORGIVE, 0)


@compilable
@dataclass(frozen=True)
class AppendThrottle:
    """Scales down the information that a report tells. Its two flags are those of the link's `Scheme`."""

    patience: float
    """The slots after which an episode appends less even without a setback. If infinite, nothing is throttled."""
    block_per_slot: bool = False
    side_by_side: bool = False

    def is_setback(self, rules: Rules, status: int, unresolved: float, gain: float) -> bool:
        """Whether a failed slot is a setback: older bits are stuck, or the count says that it should have decoded.

        A chain never counts a slot for all of R, so there the slot must count for as much as any can.
        """
        if self.side_by_side:  # where each message doubles its own share of the slot as it goes on failing
            return False
        if status != NO_STATUS:
            return True
        if self.block_per_slot:
            return rules.information(gain) >= rules.information(_AMPLE_GAIN)
        return unresolved <= 0

    def share(self, setbacks: int, slots: int) -> float:
        """How much of a slot's information the report still tells, when the oldest undecoded bits are that old.

        >>> [AppendThrottle(128.0).share(setbacks, slots) for setbacks, slots in ((6, 20), (9, 20), (12, 20), (0, 160))]
        [1.0, 0.5, 0.0, 0.5]
        """
        if self.patience == math.inf:
            return 1.0
        overdue = (slots / self.patience - 1) / _TAPER
        return max(1 - max(unforgiven(setbacks, slots) / _SETBACKS_TO_NOTHING, overdue), 0.0)
