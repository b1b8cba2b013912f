"""A protocol at the point that it is tuned for: which parameters are worth turning, and its rules at each setting."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ems_phy.harq.codebook import Quantiser
from ems_phy.harq.controller import GainReports
from ems_phy.harq.curves import Curve, Steps
from ems_phy.harq.definition import CAUTION, Parameter, Setting
from ems_phy.harq.rules import Harq
from ems_phy.link.conditions import PAPER
from ems_phy.support.arrays import Floats
from ems_phy.support.cache import cached
from ems_phy.theory.deadline import best_ems
from ems_phy.theory.limits import at_rate
from ems_phy.theory.power import power_policy
from ems_phy.theory.renewal import best_rate
from ems_phy.tuning.target import Target

_QUANTISER = [Parameter("top", 1.0, 0.1, 0.2, 4.0), Parameter("bend", 1.0, 0.2, 0.3, 3.0)]
_APPENDING_LESS = Parameter("caution", 1.0, 0.2, 0.01, 1.0)
"""The caution in wide steps, by which old bits wait less."""
_MARGINS = {False: Parameter("margin", 0.0, 0.8, -4.0, 8.0), True: Parameter("margin", 2.0, 0.4, 0.0, 8.0)}
"""The margin of random codes, by whether they backtrack."""
_POWER_FLOOR = 0.04  # of R; the theory starves the last scrap of u, which a real code or a wrong report cannot bear


@dataclass(frozen=True)
class Policy:
    """A protocol at its target. It is also the `TuningContext` that the protocol's definition is given."""

    target: Target
    outage_factor: float = 1.0
    """The outage of real bits over that of their calibration, as a validation run found it."""

    @property
    def real(self) -> bool:
        return self.target.code != "ideal"

    @property
    def as_in_theory(self) -> bool:
        target = self.target
        return target.exact_reports and target.channel.independent and target.radio == PAPER and not target.error

    def with_outage_times(self, factor: float) -> "Policy":
        return replace(self, outage_factor=self.outage_factor * factor)

    def option(self, name: str) -> Any:
        return getattr(self.target, name)

    def parameters(self) -> list[Parameter]:
        target, protocol, error_db = self.target, self.target.definition, self.target.report_error_db
        shared = _QUANTISER * bool(target.radio.feedback_bits and (protocol.hears_reports or target.adapt))
        if protocol.hears_reports and ((target.latency and not self.real) or self._appends_risk_the_outage):
            shared.append(_APPENDING_LESS)
        if protocol.hears_reports and error_db and target.gain_backoff_db is None:
            shared.append(Parameter("backoff_db", protocol.usual_backoff * error_db, 0.5 * error_db, 0.0, 6 * error_db))
        if protocol.hears_reports and target.error and not protocol.messages:  # `ems-N` keeps the paper's rule
            shared.append(_MARGINS[target.scheme.backtracks])
        return shared + protocol.parameters(self)

    @property
    def _appends_risk_the_outage(self) -> bool:
        """Whether new bits make it harder to decode the old ones in time, and the rules take no heed of that."""
        target, scheme = self.target, self.target.scheme
        counts_freely = scheme.in_units or (scheme.block_per_slot and scheme.adds_information and not self.real)
        return bool(target.outage) and counts_freely and not target.definition.needs_deadline

    def usual(self, rate: float) -> Setting:
        """The setting with each parameter at its start."""
        starts = {parameter.name: parameter.start for parameter in self.parameters()}
        return Setting(rate, backoff_db=self.target.gain_backoff_db or 0.0).changed(**starts)

    def starts(self, rate: float) -> list[Setting]:
        """The settings of a first look at a candidate. Under an outage target, appending nothing may be a peak."""
        usual = self.usual(rate)
        return [usual, *[usual._replace(caution=CAUTION.low)] * self._appends_risk_the_outage]

    def rules(self, setting: Setting, counted: Curve | Steps, units: int) -> Harq:
        protocol = self.target.definition
        return protocol.rules_with(setting.rate, counted, units, protocol.tuned(self, setting, counted))

    def agreed(self, setting: Setting) -> dict[str, Any]:
        """What a link takes from the target and the setting, whatever its code."""
        target = self.target
        return {
            "n": target.n,
            "deadline": target.cap,
            "reports": GainReports(float(target.gain_error_db), float(target.gain_step_db), float(setting.backoff_db)),
            "radio": target.radio,
            "quantiser": Quantiser(setting.top, setting.bend),
            "qam": target.qam,
            "phy": target.sounded.sounding.profile if target.sounded and self.real else None,
        }

    def best_backlogs(self) -> tuple[Floats, float]:
        return self._backlogs

    def best_powers(self) -> tuple[float, Floats]:
        return self._powers

    @cached_property
    def _backlogs(self) -> tuple[Floats, float]:
        target = self.target
        slots, delay = target.slots(target.fixed_pam), np.inf if target.rate else target.delay

        def solve() -> tuple[list[list[float]], float]:
            policy = best_ems(slots, target.cap, target.outage or 1.0, delay)
            return np.round(policy.backlogs() / policy.rate, 4).tolist(), round(policy.step / policy.rate, 6) or 1.0

        key = ["ems", target.law_key, target.cap, target.outage, str(delay)]
        backlogs, step = cached(key, solve)
        return np.array(backlogs or np.zeros((0, 0)), np.float64), step

    @cached_property
    def _powers(self) -> tuple[float, Floats]:
        target = self.target
        slots = target.slots(target.fixed_pam)
        delay = min(target.planned_delay, (1 + target.cap) / 2 + 0.01)

        def solve() -> tuple[float, list[float]]:
            rate = target.rate or best_rate(at_rate("harq-inr", slots), delay, slots.mean(), scan=6).rate
            policy = power_policy(slots, rate or slots.mean())
            powers = np.maximum(policy.powers, np.interp(_POWER_FLOOR * policy.rate, policy.unresolved, policy.powers))
            return round(policy.first_power, 5), np.round(powers, 5).tolist()

        first, powers = cached(["power", target.law_key, target.rate, delay], solve)
        return first, np.array(powers)
