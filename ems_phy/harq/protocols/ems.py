"""`ems`: cross-packet HARQ with full reports, and the best appends under a deadline."""

from dataclasses import dataclass
from typing import Any

from ems_phy.harq.curves import Curve, Steps
from ems_phy.harq.definition import CAUTION, Definition, Parameter, Setting, TuningContext
from ems_phy.harq.protocols.ems_n import units_to_append
from ems_phy.harq.rules import Harq, Positive, Progress
from ems_phy.support.compilable import compilable
from ems_phy.support.errors import require
from ems_phy.support.records import Table


@compilable
@dataclass(frozen=True, eq=False, kw_only=True)
class DeadlineRules(Harq):
    """Full reports, and the best appends under a deadline. The message is the rate to append.

    After t slots that brought `i * step` of information, u is raised to `backlogs[t - 1, i]`. Both are in shares
    of R. A window code takes that in whole `units` of R / f, and never more of them than `ems-N` would give.
    """

    backlogs: Table
    step: Positive

    def message_for(self, progress: Progress, unresolved: float, gain: float) -> float:
        return self.append_after(progress.slots, progress.appended, unresolved)

    def feedback(self, unresolved: float, gain: float) -> float:
        """The message after an episode's first slot."""
        return self.append_after(1, self.rate, unresolved)

    def typical_message(self, unresolved: float, gain: float) -> float:
        if self.units:
            return units_to_append(unresolved, self.rate, self.units) / self.units * self.rate
        return self.rate - unresolved

    def append_after(self, slots: int, appended: float, unresolved: float) -> float:
        if slots > len(self.backlogs):
            return 0.0
        received = max(appended - unresolved, 0.0) / self.rate
        cell = min(round(received / self.step), self.backlogs.shape[1] - 1)
        wanted = max(float(self.backlogs[slots - 1, cell]) - unresolved / self.rate, 0.0)
        if self.units:
            wanted = min(round(wanted * self.units), units_to_append(unresolved, self.rate, self.units)) / self.units
        return wanted * self.rate

    def append(self, message: float) -> float:
        return message

    @property
    def reports_real_number(self) -> bool:  # type: ignore[override]
        return not self.units


class Ems(Definition):
    """The policy of `theory/deadline.py` for the marginal law, scaled to the rate."""

    name = "ems"
    scheme = "window"
    limit = "brq"
    stand_in = "brq-ems"
    falls_back_on = "harq-inr"
    rules = DeadlineRules
    hears_reports = needs_deadline = True

    def parameters(self, context: TuningContext) -> list[Parameter]:
        """The caution. Where theory's assumptions fail, its policy may be too bold or shy even for an ideal code."""
        if context.real:
            return [CAUTION]
        return [] if context.as_in_theory else [CAUTION._replace(start=1.0, high=1.5)]

    def tuned(self, context: TuningContext, setting: Setting, counted: Curve | Steps) -> dict[str, Any]:
        backlogs, step = context.best_backlogs()
        return {"backlogs": backlogs, "step": step}

    def check(self, rules: DeadlineRules) -> None:
        require(rules.backlogs.size or not len(rules.backlogs), "rules.backlogs has an empty row")
