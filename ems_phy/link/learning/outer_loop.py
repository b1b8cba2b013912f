"""An outer loop on the reports, for a loss that a slot's noise power does not show, such as that of clipping."""

from ems_phy.harq.controller import Verdict
from ems_phy.harq.signalling import NO_STATUS

_STEP = 0.015  # of a slot's information, for each block or unit that gets stuck
_STUCK_AN_EPISODE = 0.2  # the most that it lets pass
_SLACK, _MOST = 0.04, 0.6


class ReportMargin:
    """The share of a slot's information that a report leaves out. It is 0 while older bits are seldom stuck."""

    def __init__(self) -> None:
        self._sum, self._stuck = -_SLACK, NO_STATUS

    @property
    def share(self) -> float:
        return max(self._sum, 0.0)

    def note(self, verdict: Verdict) -> None:
        """One spoilt slot can draw the same status report many times, and counts once."""
        change = (verdict.status not in (NO_STATUS, self._stuck)) - _STUCK_AN_EPISODE * verdict.decoded
        self._sum = min(max(self._sum + _STEP * change, -_SLACK), _MOST)
        if verdict.decoded or verdict.status != NO_STATUS:
            self._stuck = verdict.status
