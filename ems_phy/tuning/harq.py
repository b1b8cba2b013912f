"""Tuning ARQ and HARQ: the ideal protocol on the real modulation, corrected by pilot runs of the real code."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ems_phy.design.block.search import base_graph_of, design_pattern, designed_code, resized
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.nr.code import choose_base_graph
from ems_phy.ldpc.nr.transport import Segmentation
from ems_phy.link.setup import Link
from ems_phy.modem.information import pam_information
from ems_phy.modem.pam import Pam
from ems_phy.protocols.names import scheme_of
from ems_phy.protocols.rules import Discounted, Harq, PowerAdaptedHarq
from ems_phy.streaming.blocks import SlotShape
from ems_phy.streaming.codec import Codec
from ems_phy.streaming.incremental import IncrementalCode
from ems_phy.streaming.protograph import Pattern
from ems_phy.theory.limits import at_rate, limit
from ems_phy.theory.power import power_policy
from ems_phy.theory.renewal import Performance, best_rate
from ems_phy.theory.slots import Slots
from ems_phy.tuning.block_codes import code_name, describe, designed_blocks, own_blocks, own_code, rebuild
from ems_phy.tuning.pilot import Pilot, level_of_equal_length, matching_level
from ems_phy.tuning.target import LEAST_K, TOO_SHORT, Target, promise
from ems_phy.tuning.window_codes import WindowFamily, rebuild_window

_FINALISTS = 3
_RACE = ((500, 0.04), (1200, 0.015), (2500, 0.0))  # slots, and how far behind an option may be to go on
_USUAL_EFFICIENCY = 0.93
_POWER_SHARE = 0.992  # the policy knows nothing of the floor under its powers, nor of the code's scatter


@dataclass(frozen=True)
class _Option:
    """A modulation and code. The real code of rate `efficiency * need` decodes when an ideal one of `need` does.

    Without a designed `pattern` or a `window` code, the code is NR or the user's.
    """

    pam: Pam
    need: float = 0.0
    efficiency: float = 0.0
    throughput: float = 0.0
    pattern: Pattern | None = None
    window: WindowFamily | None = None

    @property
    def rate(self) -> float:
        return self.need * self.efficiency


class _Tuner:
    def __init__(self, target: Target) -> None:
        self.target, self._scheme = target, scheme_of(target.protocol)

    def _slots(self, pam: Pam) -> Slots:
        return Slots(self.target.model_law, self.target.snr, pam_information(pam).bitwise)

    def at_best_rate(self, option: _Option, efficiency: float) -> _Option:
        """The option with this efficiency and the best `need` whose first slot the code can serve."""
        target, slots = self.target, self._slots(option.pam)
        performance, most = at_rate(target.protocol, slots), np.inf
        if option.window:
            most = option.window.top / efficiency
        elif self._scheme != "incremental":
            most = 0.9 * option.pam.bits / efficiency

        def allowed(rate: float) -> Performance:
            return performance(rate) if rate <= most else Performance(0.0, np.inf, rate)

        if target.rate:
            found = performance(target.rate / efficiency)
        elif target.protocol == "harq-inr-p":
            found = limit(target.protocol, slots, target.aim)
            found = found if found.rate <= most else performance(most)
        else:
            found = best_rate(allowed, target.aim, slots.mean(), scan=30)
        return replace(option, need=found.rate, efficiency=efficiency, throughput=found.throughput * efficiency)

    def shapings(self) -> list[_Option]:
        """The most promising shaping of each order."""
        target, best = self.target, dict[int, _Option]()
        for pam in target.pams():
            if target.rate and not target.modulation and pam.bits < min(target.rate, 7):
                continue
            option = self.at_best_rate(_Option(pam), _USUAL_EFFICIENCY)
            if pam.order not in best or option.throughput > best[pam.order].throughput:
                best[pam.order] = option
        return list(best.values())

    def on_window_codes(self, options: list[_Option]) -> list[_Option]:
        """The same on the library's window codes that never append, where there is one."""
        if self._scheme != "incremental" or self.target.rate:
            return []
        families = [WindowFamily(self.target, option.pam) for option in options]
        return [self.at_best_rate(_Option(f.pam, window=f), _USUAL_EFFICIENCY) for f in families if not f.on_demand]

    def _coded_bits(self, option: _Option, shape: SlotShape) -> float:
        """How much of the circular buffer most episodes stay within."""
        slots = option.need / self._slots(option.pam).mean() + 2.5 if self._scheme == "incremental" else 1
        return shape.bits * slots

    def _sized(self, option: _Option) -> tuple[int, SlotShape]:
        bits = (self.target.rate or option.rate) * self.target.n
        blocks = designed_blocks(bits)
        overhead = 24 * (blocks > 1) + (24 if bits > 3824 else 16) / blocks
        return max(int(bits / blocks + overhead), LEAST_K), SlotShape(self.target.n, option.pam.bits, blocks)

    def code(self, option: _Option) -> tuple[BlockCode, SlotShape]:
        target, pam = self.target, option.pam
        rate = target.rate or option.rate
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

    def designed(self, option: _Option, base_graph: int | None = None) -> _Option:
        """With a protograph designed for the slots that its episodes meet."""
        (k, shape), slots = self._sized(option), self._slots(option.pam)

        def histories(rng: np.random.Generator) -> list[list[float]]:
            gains = slots.snr * slots.law.sample(rng, 8 * 64).reshape(8, 64)
            return [row[: (np.cumsum(slots.curve(row)) < option.need).sum()].tolist() for row in gains]

        several = self._scheme == "incremental"
        information, bits = pam_information(option.pam), self._coded_bits(option, shape)
        pattern = design_pattern(k, bits, shape, information, histories if several else None, base_graph)
        return replace(option, pattern=pattern)

    def describe(self, option: _Option) -> dict[str, Any]:
        found = option.window.describe(option.rate) if option.window else describe(*self.code(option), option.pam)
        if self.target.protocol == "harq-inr-p":
            rate = harq_link(found, self.target).protocol.rate
            policy = power_policy(self._slots(option.pam), rate / option.efficiency)
            # The real threshold scatters about the model's, so the last scrap of u is never starved of power.
            powers = np.maximum(policy.powers, policy.powers[len(policy.powers) // 25]) * _POWER_SHARE
            found["power"] = [option.efficiency, policy.first_power * _POWER_SHARE, powers.tolist()]
        return found

    def corrected(self, option: _Option, slots: int, index: int) -> _Option:
        """After a pilot run: the efficiency that it showed, and the best rate for that."""
        pilot = Pilot(harq_link(self.describe(option), self.target), self.target, slots, index)
        if self._scheme == "incremental":
            level = level_of_equal_length(pilot, self._slots(option.pam).mean() / option.need)
        else:
            level = matching_level(pilot.unresolved, int(pilot.acks.sum()))
        counted = option.efficiency if self.target.protocol == "harq-inr-p" else 1.0
        efficiency = option.efficiency * (1.01 if pilot.acks.all() else 0.7) if level is None else counted / (1 - level)
        return self.at_best_rate(option, efficiency)


def _promise(option: _Option) -> float:
    return promise(option.throughput, option.pam)


def _best_code(tuner: _Tuner) -> _Option:
    """A race over ever longer pilot runs, each on the same gains for all who are left."""
    shapings = sorted(tuner.shapings(), key=_promise, reverse=True)
    least = 0.92 * shapings[0].throughput
    options = [option for option in shapings[:_FINALISTS] if option.throughput >= least]
    if tuner.target.code == "designed":
        windows = sorted(tuner.on_window_codes(shapings), key=_promise, reverse=True)
        options += [tuner.designed(option) for option in options]
        options += [option for option in windows[:1] if option.throughput >= least]
    for index, (slots, margin) in enumerate(_RACE):
        if index == 1:  # either base graph can be the better start, by a percent or two
            leaders = [(option, base_graph_of(option.pattern)) for option in options[:2] if option.pattern is not None]
            options += [tuner.designed(option, 3 - base_graph) for option, base_graph in leaders]
        if len(options) > 1:
            options = [tuner.corrected(option, slots, index) for option in options]
            options.sort(key=lambda option: -option.throughput)
            options = [option for option in options[:4] if option.throughput >= (1 - margin) * options[0].throughput]
    return options[0]


def _at_piloted_rate(tuner: _Tuner, option: _Option) -> _Option:
    """Each rate has a lifting of its own, so a rate stands only once a pilot has run on that very code."""
    option, in_time = tuner.corrected(option, 600, len(_RACE)), []
    for index, slots in enumerate((3000, 2000, 2000), len(_RACE) + 1):
        tried, option = option, tuner.corrected(option, slots, index)
        room = option.rate / (tried.rate or 1) - 1
        if room > -0.004:
            in_time.append(tried)
            if room < 0.012:
                break
    return max(in_time, key=lambda tried: tried.rate, default=option)


def tune_harq(target: Target) -> dict[str, Any]:
    """The code is chosen at constant power."""
    best, tuner = _best_code(_Tuner(replace(target, protocol=target.protocol.removesuffix("-p")))), _Tuner(target)
    if not target.rate or target.protocol == "harq-inr-p":
        best = _at_piloted_rate(tuner, best)
    short = not target.rate and best.rate * target.n < 0.9 * (LEAST_K - 16)
    return tuner.describe(best) | {"note": TOO_SHORT if short else ""}


def harq_link(found: dict[str, Any], target: Target) -> Link:
    scheme = scheme_of(target.protocol)
    codec: Codec
    if "design" in found:
        (codec, pam), name = rebuild_window(found, target.n), found["name"]
    else:
        code, shape, pam = rebuild(found, target)
        codec, name = IncrementalCode(code, shape, repeat=scheme != "incremental"), code_name(found)
    curve = pam_information(pam).bitwise.at
    protocol = Harq(codec.first_bits / target.n, scheme, curve)
    if "power" in found:
        efficiency, first, powers = found["power"]
        protocol = PowerAdaptedHarq(protocol.rate, scheme, Discounted(curve, efficiency), first, tuple(powers))
    return Link(protocol=protocol, scheme=protocol.scheme, n=target.n, codec=codec, pam=pam, code_name=name)
