"""An outer loop on the reports, for a loss that a slot's noise power does not show, such as that of impulsive noise."""

from ems_phy.harq.signalling import NO_STATUS
from ems_phy.streaming.codec import Outcome

_STEP = 0.01  # of a slot's information, for each status report
_STUCK_AN_EPISODE = 0.25  # the most status reports that it lets pass
_SLACK, _MOST = 0.03, 0.6


class ReportMargin:
    """The share of a slot's information that a report leaves out. It is 0 while older bits are seldom stuck."""

    def __init__(self) -> None:
        self._sum = -_SLACK

    @property
    def share(self) -> float:
        return max(self._sum, 0.0)

    def note(self, outcome: Outcome) -> None:
        change = (outcome.status != NO_STATUS) - _STUCK_AN_EPISODE * outcome.decoded
        self._sum = min(max(self._sum + _STEP * change, -_SLACK), _MOST)
