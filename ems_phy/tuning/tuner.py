"""The tuner. It searches on PHY abstractions under the very conditions asked for, and validates with the real code.

What there is to search differs: see `fixed_rate.py`, `adaptive.py` and `standard.py`.
"""

from abc import ABC, abstractmethod
from itertools import count
from typing import NamedTuple

from ems_phy.harq.definition import Parameter, Setting
from ems_phy.link.calibration import Shift
from ems_phy.link.links import AnyLink, IdealLink, Link
from ems_phy.support.progress import announce
from ems_phy.tuning.objective import Objective, Outcome, verdict_on
from ems_phy.tuning.policy import Policy
from ems_phy.tuning.samples import Sample, rough_and_fine
from ems_phy.tuning.search import steer, within_limits
from ems_phy.tuning.target import Target
from ems_phy.tuning.validation import ValidationRun, early_stages, long_stage

_CORRECTIONS = 3


class UnvalidatedLink(NamedTuple):
    """A real link whose calibration is to be validated, and the slots to do that on."""

    link: Link
    sample: Sample
    shipped: bool
    """Whether the library has that calibration."""


class Tuner(ABC):
    def __init__(self, target: Target) -> None:
        self.target, self.policy = target, Policy(target)
        self.rough, self.fine = rough_and_fine(target)
        self._caveat: str | None = None

    @abstractmethod
    def unvalidated(self) -> UnvalidatedLink | None:
        """The real link to validate, by the calibrations as they stand. None if there is nothing to check."""

    @abstractmethod
    def correct(self, shift: Shift) -> None:
        """Move the calibrations by what a validation run found."""

    @abstractmethod
    def best(self) -> tuple[Link | IdealLink, Outcome | None]:
        """The link, and what it achieves if there was anything to choose."""

    def tuned(self) -> Link | IdealLink:
        """The best link, with a note on any constraint that it misses or calibration that does not hold."""
        self.validate()
        link, outcome = self.best()
        return link.noting(outcome and verdict_on(self.target, outcome), self._caveat)

    def validate(self) -> None:
        if self._caveat is None:
            self._caveat = self._validated() if self.policy.real else ""

    def _validated(self) -> str:
        """Correct the calibrations until the real code agrees with them. Gives any caveat that is left."""
        for index in count():
            if (unvalidated := self.unvalidated()) is None:
                return ""
            announce(f"validating {self.target} with the real code")
            early = [] if index else early_stages(self.target, unvalidated.sample, unvalidated.shipped)
            stages, stream = [*early, long_stage(self.target)], 0 if early else index + 1
            run = ValidationRun(unvalidated.link, unvalidated.sample, stages, stream, self.target.sounded)
            if run.confirms or index == _CORRECTIONS:
                break
            self.correct(run.correction())
        return run.caveat()


class SteeringTuner(Tuner):
    """The tuner of a link that picks among MCS levels. It has no rate to search, and is its own candidate."""

    pam = None
    rates = (1.0, 1.0)

    def nearest(self, rate: float) -> float:
        return rate

    @abstractmethod
    def link(self, policy: Policy, setting: Setting) -> AnyLink: ...

    def steered(self, starts: list[Setting], parameters: list[Parameter], aim: Parameter) -> Outcome:
        """The best setting. A lower `aim` makes its episodes shorter."""
        best = steer(Objective(self.policy, self, self.rough), starts, parameters)
        fine = Objective(self.policy, self, self.fine)
        if self.target.traffic and aim in parameters:  # a short sample may miss the rare backlogs of a shy aim
            best = steer(fine, [best.setting], [aim])
        return within_limits(fine, best.setting, aim)
