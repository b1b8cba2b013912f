"""The real codes of `harq-vl` and `ems-layers`: HARQ's own designed codes, one for each kind of message."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from ems_phy.design.block.families import DesignedBlocks
from ems_phy.design.family import GAP_OF_SHORT_BLOCKS, LEAST_K
from ems_phy.harq.definition import Setting
from ems_phy.harq.schemes import SchemeName
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.nr.code import NrCode
from ems_phy.link.calibrated_code import CalibratedCode
from ems_phy.link.calibration import SumCalibration
from ems_phy.link.links import CalibratedLink, Link
from ems_phy.link.mixture import CalibratedMixture, Kinds
from ems_phy.streaming.codec import Size
from ems_phy.streaming.parallel import ParallelCode
from ems_phy.streaming.slot_shape import SlotShape
from ems_phy.tuning.candidates import RealCodes
from ems_phy.tuning.policy import Policy

_LENGTHS, _RATES = 48, 24  # kinds of message

_SHORT_BLOCK = 200  # up to here, plain NR is as good as a design for longer blocks


class _Kind(NamedTuple):
    codes: RealCodes
    rate: float
    """The rate at which its code family has its design and its calibration."""
    uses: int
    k: int
    load: float
    need: float


@dataclass(frozen=True)
class _Mixtures(RealCodes):
    def _kinds(self, setting: Setting) -> list[_Kind]:
        raise NotImplementedError

    def _whole(self, codes: RealCodes, rate: float) -> _Kind:
        """A message that has all of a slot's uses."""
        uses = codes.code_family.setup.n
        k = codes.code_family.size(rate).payload_bits + self.code_family.setup.crc
        return _Kind(codes, rate, uses, k, k, k)

    def _form(self, codes: RealCodes, rate: float) -> CalibratedCode:
        setup, size = codes.code_family.setup, codes.code_family.size(rate)
        whole = Size(SlotShape(setup.n, setup.pam.bits), self._whole(codes, rate).k, size.payload_bits)
        return CalibratedCode(setup.pam, whole, codes.code_family.calibration(size), demapper=setup.demapper)

    def link(self, policy: Policy, setting: Setting) -> CalibratedLink:
        kinds = self._kinds(setting)
        families = {kind.rate: kind.codes for kind in kinds}
        forms = tuple(self._form(codes, rate) for rate, codes in families.items())
        uses, k, loads, needs = np.array([kind[2:] for kind in kinds], np.float64).T.copy()
        places = np.array([list(families).index(kind.rate) for kind in kinds])
        table = Kinds(
            places, uses, k - self.code_family.setup.crc, loads.round(3), np.maximum.accumulate(needs.round(3))
        )
        model = CalibratedMixture(**vars(forms[-1]), kinds=table, forms=forms).shifted(self.shift)
        rules = policy.rules(setting._replace(rate=model.rate), model.counted(setting.caution), 1)
        return CalibratedLink(protocol=rules, model=model, **policy.agreed(setting))

    def _code(self, kind: _Kind) -> BlockCode:
        code_family = cast(DesignedBlocks, kind.codes.code_family)
        if kind.k <= _SHORT_BLOCK:
            return NrCode(kind.k, kind.uses * code_family.setup.pam.bits)
        return code_family.whole_code(code_family.size(kind.rate), kind.k)

    def real_link(self, policy: Policy, setting: Setting) -> Link:
        unvalidated, kinds, setup = self.link(policy, setting), self._kinds(setting), self.code_family.setup
        codec = ParallelCode(list(map(self._code, kinds)), [kind.codes.pam for kind in kinds], setup.n, setup.crc)
        common: dict[str, Any] = {
            "code_name": "designed",
            "scheme": unvalidated.protocol.scheme,
            "decoder": setup.decoder,
        }
        return Link(
            protocol=unvalidated.protocol, model=unvalidated.model, codec=codec, **common | policy.agreed(setting)
        )


@dataclass(frozen=True)
class Lengths(_Mixtures):
    """Messages of every length on one modulation and design. A short one needs more than its share."""

    def _kinds(self, setting: Setting) -> list[_Kind]:
        whole, curve = self._whole(self, setting.rate), self.code_family.setup.delivery.coded
        calibration = cast(SumCalibration, self.code_family.calibration(self.code_family.size(setting.rate)))
        load = whole.k / whole.uses
        dispersion = float(curve.dispersion(curve.gain_for(min(load, 0.8 * self.pam.bits))))
        kinds = []
        for uses in sorted({round(whole.uses * step / _LENGTHS) for step in range(1, _LENGTHS)}):
            share = uses / whole.uses
            shortness = math.sqrt(share) - share
            gap = GAP_OF_SHORT_BLOCKS * dispersion / load * math.sqrt(whole.k) * shortness
            spare = setting.margin * calibration.scatter * math.sqrt(dispersion * whole.uses) * shortness
            if (k := round(share * whole.k - gap - spare)) >= LEAST_K:
                kinds.append(_Kind(self, setting.rate, uses, k, k + gap, share * whole.k))
        return [*kinds, whole]


@dataclass(frozen=True)
class Rates(_Mixtures):
    """Messages as long as a slot, each on the modulation that decodes its rate at the lowest gain."""

    others: tuple[RealCodes, ...] = ()

    def _best_at(self, rate: float) -> RealCodes:
        def threshold(codes: RealCodes) -> float:
            size = codes.code_family.size(rate)
            calibration = cast(SumCalibration, codes.code_family.calibration(size))
            worth = calibration.worth_of(0, 1.0) - calibration.level_after(1)
            return float(codes.code_family.setup.delivery.coded.gain_for(size.load / max(worth, 0.1)))

        return min(
            [codes for codes in self.others if codes.rates[0] <= rate <= codes.rates[1]] or [self], key=threshold
        )

    def _kinds(self, setting: Setting) -> list[_Kind]:
        rates = [setting.rate * step / _RATES for step in range(1, _RATES)]
        lower = [self._whole(self._best_at(rate), rate) for rate in rates if rate * self.code_family.setup.n >= LEAST_K]
        return [*lower, self._whole(self, setting.rate)]

    def learn(self, rate: float) -> None:
        for kind in self._kinds(Setting(rate)):
            RealCodes.learn(kind.codes, kind.rate)


def mixtures_of(scheme: SchemeName, candidates: list[RealCodes], others: list[RealCodes]) -> list[RealCodes]:
    """The candidates, from HARQ's for the message that opens an episode and from `others` at any rate."""
    if scheme == "split":
        return [Lengths(codes.code_family, codes.rates) for codes in candidates]
    return [Rates(codes.code_family, codes.rates, others=tuple(others)) for codes in candidates]
