"""Each protocol's rules for a `Setting`, and which of its parameters are worth turning."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ems_phy.harq.codebook import Quantiser, gains_for
from ems_phy.harq.curves import Curve, Steps
from ems_phy.harq.gain_reports import GainReports
from ems_phy.harq.protocols.ems_layers import TUNED, Layers
from ems_phy.harq.protocols.harq_vl import VariableLength
from ems_phy.harq.registry import messages_of, scheme_of
from ems_phy.harq.rules import USUAL_CAUTION, Brq, DeadlineEms, Ems, EmsOnChain, Harq, PowerAdaptedHarq
from ems_phy.link.impairments import PAPER
from ems_phy.support.arrays import Floats
from ems_phy.support.cache import cached
from ems_phy.theory.deadline import best_ems
from ems_phy.theory.limits import at_rate
from ems_phy.theory.power import power_policy
from ems_phy.theory.renewal import best_rate
from ems_phy.harq.setting import Parameter, Setting
from ems_phy.tuning.target import Target

MARGIN = Parameter("margin", 2.0, 0.4, 0.6, 6.0)
CAUTION = Parameter("caution", USUAL_CAUTION, 0.03, 0.3, 1.05)
DEPTH = Parameter("depth", 1.0, 0.25, 0.0, 1.5)
QUANTISER = [Parameter("top", 1.0, 0.1, 0.2, 4.0), Parameter("bend", 1.0, 0.2, 0.3, 3.0)]
_POWER_FLOOR = 0.04  # of R; the theory starves the last scrap of u, which a real code or a wrong report cannot bear


@dataclass(frozen=True)
class Policy:
    """ACK or NACK. The other protocols derive from this."""

    target: Target
    hears_reports = False
    adapts_power = False

    @property
    def real(self) -> bool:
        return self.target.code != "ideal"

    def parameters(self) -> list[Parameter]:
        target, error_db = self.target, self.target.report_error_db
        parameters = QUANTISER * bool(target.radio.feedback_bits and (self.hears_reports or target.adapt))
        if self.hears_reports and target.latency and not self.real:  # appending less makes the old bits wait less
            parameters.append(Parameter("caution", 1.0, 0.2, 0.01, 1.0))
        if self.hears_reports and error_db and target.backoff_db is None:
            parameters.append(
                Parameter("backoff_db", self._usual_backoff() * error_db, 0.5 * error_db, 0.0, 6 * error_db)
            )
        return parameters

    def usual(self, rate: float) -> Setting:
        """With each parameter at its start."""
        starts = {parameter.name: parameter.start for parameter in self.parameters()}
        return Setting(rate, backoff_db=self.target.backoff_db or 0.0)._replace(**starts)

    def agreed(self, setting: Setting) -> dict[str, Any]:
        """What a link takes from the target and the setting, whatever its code."""
        target = self.target
        return {
            "n": target.n,
            "deadline": target.cap,
            "reports": GainReports(float(target.error_db), float(target.step_db), float(setting.backoff_db)),
            "radio": target.radio,
            "quantiser": Quantiser(setting.top, setting.bend),
            "qam": target.qam,
        }

    def _usual_backoff(self) -> float:
        """In standard deviations of the reports."""
        return 0.5

    def rules(self, setting: Setting, counted: Curve | Steps, units: int) -> Harq:
        """`counted` is what the code makes of a slot, and `units` its f; 0 for an ideal code."""
        return Harq(setting.rate, scheme_of(self.target.protocol), counted)


class BrqPolicy(Policy):
    hears_reports = True

    def parameters(self) -> list[Parameter]:
        return [*super().parameters(), *[MARGIN] * self.real]

    def _usual_backoff(self) -> float:
        return 1.5

    def rules(self, setting: Setting, counted: Curve | Steps, units: int) -> Harq:
        return Brq(setting.rate, scheme_of(self.target.protocol), counted)


class EmsOnChainPolicy(BrqPolicy):
    def rules(self, setting: Setting, counted: Curve | Steps, units: int) -> Harq:
        return EmsOnChain(setting.rate, curve=counted, messages=messages_of(self.target.protocol) or 2)


class VariableLengthPolicy(BrqPolicy):
    def parameters(self) -> list[Parameter]:
        """A short message is made shorter by `margin` standard deviations."""
        own = [CAUTION._replace(start=0.9), MARGIN._replace(start=1.0, low=-2.0)] * self.real
        return [*Policy.parameters(self), *own]

    def rules(self, setting: Setting, counted: Curve | Steps, units: int) -> Harq:
        return VariableLength(setting.rate, curve=counted)


class LayersPolicy(BrqPolicy):
    def parameters(self) -> list[Parameter]:
        old = [Parameter("old", -0.25 * self.real, 0.25, -8.0, 2.0)] * (self.target.layer_share is None)
        new = [Parameter("new", -0.25 * self.real, 0.25, -8.0, 4.0)] * (self.target.layer_share != 1)
        return [*Policy.parameters(self), *old, *new, *[CAUTION._replace(start=0.9)] * self.real]

    def rules(self, setting: Setting, counted: Curve | Steps, units: int) -> Harq:
        threshold, share = (
            float(gains_for(Brq(setting.rate, curve=counted), np.array(setting.rate))),
            self.target.layer_share,
        )
        levels: dict[str, Any] = {"old": round(2**setting.old, 6), "new": round(2**setting.new, 6)}
        return Layers(
            setting.rate, curve=counted, threshold=threshold, share=TUNED if share is None else share, **levels
        )


class EmsPolicy(Policy):
    hears_reports = True

    def parameters(self) -> list[Parameter]:
        if messages_of(self.target.protocol) == 2:  # never appends
            return []
        return [*super().parameters(), *[CAUTION] * self.real]

    def rules(self, setting: Setting, counted: Curve | Steps, units: int) -> Harq:
        return Ems(setting.rate, curve=counted, messages=messages_of(self.target.protocol) or 2)


class DeadlinePolicy(EmsPolicy):
    """The dynamic program's policy for the marginal law, scaled to the rate."""

    def parameters(self) -> list[Parameter]:
        # Where the theory's assumptions fail, its policy may be too bold or too shy even for an ideal code.
        plain = self.real or (
            self.target.exact_reports and self.target.channel.independent and self.target.radio == PAPER
        )
        return [*super().parameters(), *[CAUTION._replace(start=1.0, high=1.5)] * (not plain)]

    @cached_property
    def _table(self) -> tuple[Floats, float]:
        target = self.target
        slots, delay = target.slots(target.fixed_pam), np.inf if target.rate else target.delay

        def solve() -> tuple[list[list[float]], float]:
            policy = best_ems(slots, target.cap, target.outage or 1.0, delay)
            return np.round(policy.backlogs() / policy.rate, 4).tolist(), round(policy.step / policy.rate, 6) or 1.0

        key = ["ems", target.law_key, target.cap, target.outage, str(delay)]
        backlogs, step = cached(key, solve)
        return np.array(backlogs or np.zeros((0, 0)), np.float64), step

    def rules(self, setting: Setting, counted: Curve | Steps, units: int) -> Harq:
        return DeadlineEms(setting.rate, curve=counted, backlogs=self._table[0], step=self._table[1], units=units)


class PowerPolicy(Policy):
    """The shape of the theory's policy for the marginal law. Its depth and level are tuned."""

    hears_reports = adapts_power = True

    def parameters(self) -> list[Parameter]:
        return [*super().parameters(), DEPTH, *[CAUTION._replace(start=0.93)] * self.real]

    @cached_property
    def _shape(self) -> tuple[float, Floats]:
        target = self.target
        slots = target.slots(target.fixed_pam)
        delay = min(target.delay, (1 + target.cap) / 2 + 0.01)

        def solve() -> tuple[float, list[float]]:
            rate = target.rate or best_rate(at_rate("harq-inr", slots), delay, slots.mean(), scan=6).rate
            policy = power_policy(slots, rate or slots.mean())
            powers = np.maximum(policy.powers, np.interp(_POWER_FLOOR * policy.rate, policy.unresolved, policy.powers))
            return round(policy.first_power, 5), np.round(powers, 5).tolist()

        first, powers = cached(["power", target.law_key, target.rate, delay], solve)
        return first, np.array(powers)

    def rules(self, setting: Setting, counted: Curve | Steps, units: int) -> Harq:
        first, powers = (np.round(setting.power * np.power(shape, setting.depth), 6) for shape in self._shape)
        return PowerAdaptedHarq(setting.rate, curve=counted, first_power=float(first), powers=powers)


def policy_for(target: Target) -> Policy:
    by_name = {
        "harq-inr-p": PowerPolicy,
        "ems": DeadlinePolicy,
        "harq-vl": VariableLengthPolicy,
        "ems-layers": LayersPolicy,
    }
    on_chain = EmsOnChainPolicy if messages_of(target.protocol) else BrqPolicy
    by_codec = {"incremental": Policy, "chain": on_chain, "window": EmsPolicy}
    return (by_name.get(target.protocol) or by_codec[target.scheme.codec])(target)
