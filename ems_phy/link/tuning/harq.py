"""Tuning ARQ and HARQ: the ideal protocol on the real modulation, corrected by pilot runs of the real code."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ems_phy.channel.information import pam_information
from ems_phy.channel.pam import Pam
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.nr import choose_base_graph
from ems_phy.ldpc.transport import Segmentation
from ems_phy.link.setup import Link
from ems_phy.link.tuning.blocks import code_name, describe, designed_blocks, own_blocks, own_code, rebuild
from ems_phy.link.tuning.pilot import Pilot, level_of_equal_length, matching_level
from ems_phy.link.tuning.target import LEAST_K, TOO_SHORT, Target
from ems_phy.link.tuning.window import tune_without_appending, window_link
from ems_phy.protocols.names import scheme_of
from ems_phy.protocols.rules import Discounted, Harq, PowerAdaptedHarq
from ems_phy.streaming.block_design import design_pattern, designed_code, resized
from ems_phy.streaming.blocks import SlotShape
from ems_phy.streaming.incremental import IncrementalCode
from ems_phy.streaming.protograph import Pattern
from ems_phy.theory.limits import at_rate, limit
from ems_phy.theory.power import power_policy
from ems_phy.theory.renewal import Performance, best_rate
from ems_phy.theory.slots import Slots

_FINALISTS = 3
_POWER_SHARE = 0.992  # the policy knows nothing of the floor under its powers, nor of the code's scatter


@dataclass(frozen=True)
class _Option:
    """A modulation and code. The real code of rate `efficiency * need` decodes when an ideal one of `need` does."""

    pam: Pam
    need: float
    efficiency: float
    throughput: float = 0.0
    pattern: Pattern | None = None


class _Tuner:
    def __init__(self, target: Target) -> None:
        self.target, self._pilots = target, 0
        self._scheme = scheme_of(target.protocol)

    def _slots(self, pam: Pam) -> Slots:
        return Slots(self.target.model_law, self.target.snr, pam_information(pam).bitwise)

    def ideal(self, pam: Pam, efficiency: float, protocol: str) -> Performance:
        """The best `need`, with a first slot that a code can serve."""
        target, slots = self.target, self._slots(pam)
        if target.rate:
            return at_rate(protocol, slots)(target.rate / efficiency)
        if protocol == "harq-inr-p":
            return limit(protocol, slots, target.aim)
        most = np.inf if self._scheme == "incremental" else 0.9 * pam.bits / efficiency
        performance = at_rate(protocol, slots)
        return best_rate(
            lambda rate: performance(rate) if rate <= most else Performance(0.0, np.inf, rate),
            target.aim,
            slots.mean(),
            scan=30,
        )

    def candidates(self) -> list[_Option]:
        """The most promising shaping of each of the most promising orders."""
        best: dict[int, _Option] = {}
        for pam in self.target.pams():
            if self.target.rate and not self.target.modulation and pam.bits < min(self.target.rate, 7):
                continue
            found = self.ideal(pam, 0.9, self.target.protocol.removesuffix("-p"))
            option = _Option(pam, found.rate, 0.9, found.throughput)
            if pam.order not in best or option.throughput > best[pam.order].throughput:
                best[pam.order] = option
        ranked = sorted(best.values(), key=lambda option: -option.throughput * (1 - 0.004 * option.pam.bits))
        return [option for option in ranked[:_FINALISTS] if option.throughput >= 0.92 * ranked[0].throughput]

    def _coded_bits(self, option: _Option, shape: SlotShape) -> float:
        """How much of the circular buffer most episodes stay within."""
        slots = option.need / self._slots(option.pam).mean() + 2.5 if self._scheme == "incremental" else 1
        return shape.bits * slots

    def _sized(self, option: _Option) -> tuple[int, SlotShape]:
        bits = (self.target.rate or option.need * option.efficiency) * self.target.n
        blocks = designed_blocks(bits)
        overhead = 24 * (blocks > 1) + (24 if bits > 3824 else 16) / blocks
        return max(int(bits / blocks + overhead), LEAST_K), SlotShape(self.target.n, option.pam.bits, blocks)

    def code(self, option: _Option) -> tuple[BlockCode, SlotShape]:
        target, pam = self.target, option.pam
        rate = target.rate or option.need * option.efficiency
        if own := own_code(target):
            return own, SlotShape(target.n, pam.bits, own_blocks(own, rate, target.n))
        if option.pattern is not None:
            k, shape = self._sized(option)
            return designed_code(resized(option.pattern, k, self._coded_bits(option, shape)), k), shape
        payload = max(round(rate * target.n), LEAST_K - 16)
        base_graph = choose_base_graph(payload, payload / (pam.bits * target.n))
        segmentation = Segmentation.nr(payload, base_graph)
        shape = SlotShape(target.n, pam.bits, segmentation.blocks)
        return segmentation.nr_code(base_graph, shape.bits), shape

    def designed(self, option: _Option, rounds: int) -> _Option:
        """With a protograph designed for the slots that its episodes meet."""
        (k, shape), slots = self._sized(option), self._slots(option.pam)

        def histories(rng: np.random.Generator) -> list[list[float]]:
            gains = slots.snr * slots.law.sample(rng, 8 * 64).reshape(8, 64)
            return [row[: (np.cumsum(slots.curve(row)) < option.need).sum()].tolist() for row in gains]

        several = self._scheme == "incremental"
        information, bits = pam_information(option.pam), self._coded_bits(option, shape)
        return replace(
            option, pattern=design_pattern(k, bits, shape, information, histories if several else None, rounds)
        )

    def describe(self, option: _Option) -> dict[str, Any]:
        found = describe(*self.code(option), option.pam)
        if self.target.protocol == "harq-inr-p":
            rate = harq_link(found, self.target).protocol.rate
            policy = power_policy(self._slots(option.pam), rate / option.efficiency)
            # The real threshold scatters about the model's, so the last scrap of u is never starved of power.
            powers = np.maximum(policy.powers, policy.powers[len(policy.powers) // 25]) * _POWER_SHARE
            found["power"] = [option.efficiency, policy.first_power * _POWER_SHARE, powers.tolist()]
        return found

    def corrected(self, option: _Option, slots: int) -> _Option:
        """After a pilot run: the efficiency that it showed, and the best rate for that."""
        self._pilots += 1
        pilot = Pilot(harq_link(self.describe(option), self.target), self.target, slots, self._pilots)
        if self._scheme == "incremental":
            level = level_of_equal_length(pilot, self._slots(option.pam).mean() / option.need)
        else:
            level = matching_level(pilot.unresolved, int(pilot.acks.sum()))
        counted = option.efficiency if self.target.protocol == "harq-inr-p" else 1.0
        efficiency = option.efficiency * (1.01 if pilot.acks.all() else 0.7) if level is None else counted / (1 - level)
        found = self.ideal(option.pam, efficiency, self.target.protocol)
        return replace(option, need=found.rate, efficiency=efficiency, throughput=found.throughput * efficiency)


def tune_harq(target: Target) -> dict[str, Any]:
    plain = _Tuner(replace(target, protocol=target.protocol.removesuffix("-p")))
    options, tuner = plain.candidates(), _Tuner(target)
    if target.code == "designed":
        options += [plain.designed(option, rounds=0) for option in options]
    if len(options) > 1:
        options = [plain.corrected(option, 500) for option in options]
    best = max(options, key=lambda option: option.throughput)
    if target.code == "designed":
        best = max(
            plain.corrected(best, 1200),
            plain.corrected(plain.designed(best, rounds=16), 1200),
            key=lambda o: o.throughput,
        )
    if not target.rate or target.protocol == "harq-inr-p":
        best = tuner.corrected(best, 600)
        # Each rate has a lifting of its own, so a rate stands only once a pilot has run on that very code.
        for slots in (2500, 1500, 1500):
            tried, best = best, tuner.corrected(best, slots)
            change = best.need * best.efficiency / (tried.need * tried.efficiency or 1) - 1
            if -0.004 < change < 0.012:
                best = tried
                break
    short = not target.rate and best.need * best.efficiency * target.n < 0.9 * (LEAST_K - 16)
    if (
        target.protocol == "harq-inr"
        and target.code == "designed"
        and (found := tune_without_appending(target, best.throughput))
    ):
        return found
    return tuner.describe(best) | {"note": TOO_SHORT if short else ""}


def harq_link(found: dict[str, Any], target: Target) -> Link:
    if "design" in found:
        return window_link(found, target)
    code, shape, pam = rebuild(found, target)
    scheme, curve = scheme_of(target.protocol), pam_information(pam).bitwise.at
    codec = IncrementalCode(code, shape, repeat=scheme != "incremental")
    protocol = Harq(codec.first_bits / target.n, scheme, curve)
    if "power" in found:
        efficiency, first, powers = found["power"]
        protocol = PowerAdaptedHarq(protocol.rate, scheme, Discounted(curve, efficiency), first, tuple(powers))
    return Link(protocol=protocol, n=target.n, codec=codec, pam=pam, code_name=code_name(found))
