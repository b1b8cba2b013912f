"""Tuning BRQ: a model picks modulation, rate and margin, and trial decodings set the code's real thresholds."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ems_phy.channel.fading import even_quantiles
from ems_phy.channel.information import pam_information
from ems_phy.channel.pam import Pam
from ems_phy.ldpc.block import BlockCode, LdpcCode
from ems_phy.ldpc.crc import CRC16
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.nr import LARGEST_BLOCK, NrCode, choose_base_graph
from ems_phy.link.setup import Link
from ems_phy.link.tuning.blocks import code_name, describe, designed_blocks, own_blocks, own_code, rebuild
from ems_phy.link.tuning.target import LEAST_K, TOO_SHORT, Target, graph_to_json
from ems_phy.protocols.rules import Brq
from ems_phy.streaming.block_design import design_pattern, designed_code, resized
from ems_phy.streaming.blocks import SlotShape
from ems_phy.streaming.chain import ChainCode
from ems_phy.streaming.chain_design import PROBED_FAILURES, PlanDesigner, base_of, plain_plans, reveal_table
from ems_phy.streaming.probe import Probe
from ems_phy.streaming.reveal import RevealPlan, RevealTable
from ems_phy.support.arrays import Floats

HIGHEST_CODE_RATE = 0.9
_FAILURE_CHOICES = (0.05, 0.03, 0.02, 0.012, 0.007, 0.004, 0.002, 0.001)
_CHECKS = 1400


@dataclass(frozen=True)
class _Choice:
    throughput: float
    delay: float
    pam: Pam
    threshold: float
    """The information, in bits per use, at which half of the blocks decode alone."""
    gap: float
    """From the code's rate up to `threshold`."""
    failures: float
    """The share of backtracks allowed to fail."""


def _blocks(target: Target, rate: float) -> int:
    if code := own_code(target):
        return own_blocks(code, rate, target.n)
    return (
        math.ceil(rate * target.n / LARGEST_BLOCK[1])
        if target.code == "nr"
        else designed_blocks(rate * target.n)
    )


def _delay(success: Floats | float, failures: float) -> Floats:
    """Each failed slot may get stuck, and each top-up starts a chain of its own."""
    return np.asarray(1 / np.maximum(success - failures * (1 - success), 1e-9))


class _Model:
    """Throughput and delay on one modulation, with losses that grow with the dispersion V, as measured ones do."""

    def __init__(self, target: Target, pam: Pam) -> None:
        self._target, self._pam, self._curve = target, pam, pam_information(pam).bitwise
        self.information = self._curve(target.snr * even_quantiles(target.law, 400))

    def _dispersion(self, information: Floats) -> Floats:
        return self._curve.dispersion(self._curve.gain_for(np.minimum(information, self._pam.bits - 1e-3)))

    def success(self, thresholds: Floats, blocks: int) -> Floats:
        """By threshold and by quantile of the gain: the chance that all blocks of a slot decode alone."""
        spread = 1.1 * np.sqrt((self._dispersion(thresholds) + 1e-3) * blocks / self._target.n)
        return np.asarray(special.ndtr((self.information - thresholds[:, None]) / spread[:, None]) ** blocks)

    def choose(self, gap: float | None = None) -> _Choice:
        """The best threshold and margin. `gap` is the code's measured one, once there is a code."""
        target, bits = self._target, self._pam.bits
        rates = np.linspace(
            LEAST_K / target.n, min(HIGHEST_CODE_RATE * bits, self.information[-1] + 0.1), 400
        )
        if target.rate:
            rates = np.array([target.rate + CRC16.length / target.n])
        elif code := own_code(target):
            rates = (
                np.arange(1, max(int(0.97 * bits * target.n / len(code.positions)), 1) + 1)
                * len(code.positions)
                / target.n
            )
            rates = rates[:: len(rates) // 400 + 1]
        blocks = _blocks(
            target, float(min(rates[-1], np.quantile(self.information, 1 - 1 / target.delay))) or 1e-3
        )
        guess = (0.04 + 1.5 / np.sqrt(rates * target.n / blocks)) * self._dispersion(rates)
        gaps = guess if gap is None else np.full(len(rates), gap)
        success, dispersion = self.success(rates + gaps, blocks), self._dispersion(self.information)
        options = []
        for failures in _FAILURE_CHOICES:
            if failures * (target.delay - 1) > 0.04 and failures != _FAILURE_CHOICES[-1]:
                continue  # the delay would hang on a rate that trials cannot measure well enough
            margin = -special.ndtri(failures / blocks) * 1.1 * np.sqrt(dispersion * blocks / target.n)
            saved = np.clip(self.information - 0.07 * dispersion - margin, 0, 0.99 * rates[:, None])
            throughputs = (
                success * rates[:, None] + (1 - success) * (saved - failures * 0.03 * rates[:, None])
            ).mean(axis=1)
            delays = _delay(success.mean(axis=1), failures)
            best = int(np.where(delays <= target.aim, throughputs, -delays).argmax())
            options.append(
                _Choice(
                    throughputs[best], delays[best], self._pam, rates[best] + gaps[best], gaps[best], failures
                )
            )
        return max(options, key=lambda option: _merit(option, target))


def _merit(choice: _Choice, target: Target) -> float:
    return choice.throughput if choice.delay <= target.aim or target.rate else -choice.delay


def _first_choice(target: Target) -> _Choice:
    pams = [pam for pam in target.pams() if not target.rate or target.rate <= HIGHEST_CODE_RATE * pam.bits]
    if code := own_code(target):  # it has no rates beyond its own
        pams = [pam for pam in pams if pam.bits * target.n >= code.sent] or pams
    options = [_Model(target, pam).choose() for pam in pams or list(target.pams())[-1:]]
    return max(options, key=lambda option: _merit(option, target))


def tune_chain(target: Target) -> dict[str, Any]:
    choice, rng = _first_choice(target), np.random.default_rng(np.random.SeedSequence(0, spawn_key=(1,)))
    pam, own = choice.pam, own_code(target)
    model, information = _Model(target, pam), pam_information(pam)

    def sized(rate: float) -> tuple[int, SlotShape]:
        blocks = _blocks(target, rate)
        k = (
            round(target.rate * target.n / blocks) + CRC16.length
            if target.rate
            else int(rate * target.n / blocks + 1e-6)
        )
        return max(k, LEAST_K), SlotShape(target.n, pam.bits, blocks)

    k, shape = sized(choice.threshold - choice.gap)
    pattern = design_pattern(k, shape.bits, shape, information) if target.code == "designed" else None
    for last in (False, False, True):
        k, shape = sized(choice.threshold - choice.gap)
        if own:
            code = _lane_aligned(own)
        elif pattern is not None:
            code = designed_code(resized(pattern, k, shape.bits), k)
        else:
            k = min(k, LARGEST_BLOCK[1])
            code = NrCode(k, shape.bits, 1 if k > LARGEST_BLOCK[2] else choose_base_graph(k, k / shape.bits))
        probe = Probe(code, shape, pam, target.decoder, target.max_log, rng)
        threshold = probe.threshold(0.5, 150)
        if not last:
            choice = model.choose(gap=threshold - len(code.positions) * shape.blocks / target.n)

    plans = (
        plain_plans(code, shape, probe)
        if own
        else list(PlanDesigner(code, shape, information, pattern is not None).plans(probe))
    )
    success = model.success(np.array([threshold]), shape.blocks)[0]
    # The failures that the delay can bear, now that the threshold is known.
    bearable = (success.mean() - 1 / target.aim) / max(1 - success.mean(), 1e-9)
    allowed = (
        choice.failures if target.rate else float(np.clip(bearable, 0.4 * choice.failures, choice.failures))
    )
    table = _checked_table(
        plans, probe, model.information, 1 - success, allowed / shape.blocks, len(code.positions), rng
    )
    slow = not target.rate and _delay(success.mean(), allowed) > 1.03 * target.delay
    return describe(code, shape, pam) | {
        "plans": [graph_to_json(plan.rows) for plan in table.plans],
        "table": [table.gains, table.choices, table.counts],
        "note": TOO_SHORT if slow else "",
    }


def _checked_table(
    plans: list[Any],
    probe: Probe,
    information: Floats,
    weights: Floats,
    allowed: float,
    k: int,
    rng: np.random.Generator,
) -> RevealTable:
    """The table for a share `allowed` of failed backtracks, tried on slots like those that will fail.

    A plan that fails far more often than its share has an error floor, and is dropped. The margin is
    then corrected as if the failures were the tail of a normal law.
    """
    margin = float(special.ndtri(PROBED_FAILURES) - special.ndtri(allowed))
    table = reveal_table(plans, probe, margin, max(k // 200, 1))
    if weights.sum() < 1e-6:
        return table
    tried, failed = np.zeros(len(plans)), np.zeros(len(plans))
    index = {id(entry.plan): i for i, entry in enumerate(plans)}
    for bits in rng.choice(information, _CHECKS, p=weights / weights.sum()):
        if entry := table.look_up(float(probe.curve.gain_for(min(bits, probe.top)))):
            tried[index[id(entry[0])]] += 1
            failed[index[id(entry[0])]] += not probe.decodes(bits, *entry)
    typical = max(allowed, np.median(failed / np.maximum(tried, 1)))
    sound = (
        special.bdtrc(failed - 1, tried.astype(int), typical) > 1e-4 if len(plans) > 1 else np.array([True])
    )
    # The plan counts as a prior of three failures, so that a count of none or one does not swing the margin.
    seen = (failed[sound].sum() + 3) / (_CHECKS - tried[~sound].sum() + 3 / allowed)
    margin += float(special.ndtri(seen) - special.ndtri(allowed))
    return reveal_table(
        [plan for plan, good in zip(plans, sound, strict=True) if good], probe, margin, max(k // 200, 1)
    )


def _lane_aligned(code: BlockCode) -> BlockCode:
    """Joint decoding ties whole message columns, so a code whose message lies elsewhere is given lifting 1."""
    if code.graph.lifting == 1 or code.positions[-1] == len(code.positions) - 1:
        return code
    return LdpcCode(code.graph.expanded(), code.buffer, fillers=len(code.fillers))


def chain_link(found: dict[str, Any], target: Target) -> Link:
    joint = target.protocol == "brq-ems"
    code, shape, pam = rebuild(
        found, replace(target, code=_lane_aligned(own)) if (own := own_code(target)) else target
    )
    plans = [RevealPlan(base_of(code, shape), Graph(*rows)) for rows in found["plans"]]
    chain = ChainCode(code, shape, RevealTable(plans, *found["table"]), joint)
    protocol = Brq(chain.first_bits / target.n, "joint-chain" if joint else "backtrack", chain.worth)
    return Link(protocol=protocol, n=target.n, codec=chain, pam=pam, code_name=code_name(found))
