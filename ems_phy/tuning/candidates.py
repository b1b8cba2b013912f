"""What the search chooses among: a family of codes on a modulation, which gives a quick link for any setting."""

from dataclasses import dataclass, field, replace
from typing import Protocol, Self

import numpy as np

from ems_phy.design.chain.table import reveal_table
from ems_phy.design.family import CodeFamily
from ems_phy.harq.curves import curve_of
from ems_phy.harq.definition import Setting
from ems_phy.harq.registry import definition_of
from ems_phy.link.calibrated_code import CalibratedCode, fresh_shares_of
from ems_phy.link.calibration import ChainCalibration, Shift
from ems_phy.link.links import AnyLink, CalibratedLink, IdealLink, Link
from ems_phy.link.random_codes import RandomCodes
from ems_phy.modem.pam import Pam
from ems_phy.tuning.policy import Policy


class Candidate(Protocol):
    @property
    def pam(self) -> Pam | None: ...

    @property
    def rates(self) -> tuple[float, float]:
        """The least and the greatest rate that it offers."""

    def nearest(self, rate: float) -> float:
        """The rate of the code that it has for this one."""

    def link(self, policy: Policy, setting: Setting) -> AnyLink: ...


@dataclass(frozen=True)
class IdealCodes:
    pam: Pam | None
    rates: tuple[float, float] = (1e-4, 1e4)

    def nearest(self, rate: float) -> float:
        return float(f"{rate:.6g}")

    def link(self, policy: Policy, setting: Setting) -> IdealLink:
        target = policy.target
        curve, common = target.slots(self.pam).curve, policy.agreed(setting)
        counted = curve_of(curve, setting.caution)
        if target.error:
            codes = RandomCodes(target.error, setting.margin)
            counted = codes.counted(curve, target.uses, setting.caution, target.scheme.backtracks)
            common |= {"random": codes, "code_name": "random"}
        return IdealLink(protocol=policy.rules(setting, counted, 0), pam=self.pam, demapper=target.demapper, **common)


@dataclass(frozen=True)
class RealCodes:
    code_family: CodeFamily
    rates: tuple[float, float]
    shift: Shift = field(default_factory=Shift)

    @property
    def pam(self) -> Pam:
        return self.code_family.setup.pam

    @property
    def identity(self) -> tuple[str, Pam, tuple[float, float]]:
        return self.code_family.family, self.pam, self.rates

    def nearest(self, rate: float) -> float:
        return self.code_family.size(rate).payload_bits / self.code_family.setup.n

    def knows(self, rate: float) -> bool:
        return self.code_family.knows(self.code_family.size(rate))

    def learn(self, rate: float) -> None:
        self.code_family.learn(self.code_family.size(rate))

    def guessing(self) -> Self:
        return replace(self, code_family=self.code_family.guessing(), shift=Shift())

    def on_step_of(self, rate: float) -> Self:
        """Only the rates that share a step of the family with this one."""
        step = self.code_family.step(self.code_family.size(rate))
        around = np.geomspace(rate * step.low / step.high, rate * step.high / step.low, 201).clip(*self.rates).tolist()
        shared = [rate, *(other for other in around if self.code_family.step(self.code_family.size(other)) == step)]
        return replace(self, rates=(min(shared), max(shared)))

    def link(self, policy: Policy, setting: Setting) -> CalibratedLink:
        size, table = self.code_family.size(setting.rate), None
        calibration = self.code_family.calibration(size).shifted(self.shift)
        if isinstance(calibration, ChainCalibration):
            table = reveal_table(calibration, size, self.code_family.setup.delivery.coded, setting.margin)
        code = CalibratedCode(self.pam, size, calibration, table, self.code_family.setup.demapper)
        if policy.target.radio.buffer and self.code_family.knows(size):
            code = replace(code, fresh_shares=self.code_family.fresh_shares(size, table))
        rules = policy.rules(setting._replace(rate=code.rate), code.counted(setting.caution), size.units)
        return CalibratedLink(protocol=rules, model=code, **policy.agreed(setting))

    def real_link(self, policy: Policy, setting: Setting) -> Link:
        target, model = policy.target, (unvalidated := self.link(policy, setting)).model
        codec = self.code_family.codec(model.size, model.table, not target.scheme.backtracks)
        return Link(
            protocol=unvalidated.protocol,
            model=replace(model, fresh_shares=fresh_shares_of(codec)),
            codec=codec,
            code_name=self.code_family.name + " chain" * (target.scheme_name != definition_of(target.protocol).scheme),
            scheme=target.scheme_name,
            decoder=target.decoder,
            **policy.agreed(setting),
        )
