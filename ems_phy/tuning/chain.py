"""Tuning BRQ: the code and its plans from trial decodings, then the margin from pilot runs."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ems_phy.design.block.search import design_pattern, designed_code, resized
from ems_phy.design.chain.plans import PROBED_FAILURES, PlanDesigner, plain_plans
from ems_phy.design.chain.probe import Probe
from ems_phy.design.chain.table import Calibrated, reveal_table
from ems_phy.ldpc.block import BlockCode, message_first
from ems_phy.ldpc.checked_code import CheckedCode
from ems_phy.ldpc.crc import CRC16
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.nr.code import LARGEST_BLOCK, NrCode, choose_base_graph
from ems_phy.link.batch import TUNING
from ems_phy.link.setup import Link
from ems_phy.modem.information import pam_information
from ems_phy.modem.pam import Pam
from ems_phy.protocols.rules import Brq
from ems_phy.streaming.blocks import SlotShape
from ems_phy.streaming.chain.block import base_of
from ems_phy.streaming.chain.codec import ChainCode
from ems_phy.streaming.chain.reveal import RevealPlan
from ems_phy.support.cache import cached
from ems_phy.tuning.block_codes import code_name, describe, own_code, rebuild
from ems_phy.tuning.chain_model import ChainModel, blocks_for, first_choice
from ems_phy.tuning.pilot import Pilot
from ems_phy.tuning.target import LEAST_K, TOO_SHORT, Target, graph_to_json

_MOST_REPORTS = 0.06  # of slots; beyond that, top-ups cost more than the margin saves


def _calibrate(target: Target) -> dict[str, Any]:
    """The code, its threshold, and its reveal plans with theirs."""
    choice, rng = first_choice(target), np.random.default_rng(np.random.SeedSequence(0, spawn_key=(TUNING,)))
    pam, own = choice.pam, own_code(target)
    model, information = ChainModel(target, pam), pam_information(pam)
    pattern = None
    for last in (False, False, True):
        rate = choice.threshold - choice.gap
        shape = SlotShape(target.n, pam.bits, blocks_for(target, rate))
        k = max(int(rate * target.n / shape.blocks + 1e-6), LEAST_K)
        if target.rate:
            k = max(round(target.rate * target.n / shape.blocks), 1) + CRC16.length
        if own:
            code = _lane_aligned(own)
        elif target.code == "designed":
            pattern = design_pattern(k, shape.bits, shape, information) if pattern is None else pattern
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
        else PlanDesigner(code, shape, information, pattern is not None).plans(probe)
    )
    return describe(code, shape, pam) | {
        "threshold": threshold,
        "failures": choice.failures,
        "plans": [[graph_to_json(entry.plan.rows), entry.counts.tolist(), entry.needs.tolist()] for entry in plans],
    }


def tune_chain(target: Target) -> dict[str, Any]:
    """Backtracking and joint decoding share a code. Each gets the least margin that its delay can bear.

    Every slot whose newest block decodes ends an episode, unless it draws a status report. So the mean
    delay is 1 / (successes - reports), both as shares of the slots.
    """
    shared = replace(target, protocol="brq")
    found: dict[str, Any] = cached(["chain", shared.key()], lambda: _calibrate(shared))
    pam, blocks, threshold = Pam(*found["pam"]), found["blocks"], found["threshold"]
    model = ChainModel(target, pam)
    expected = float(model.success(model.information, np.array([threshold]), blocks).mean())
    margin = float(special.ndtri(PROBED_FAILURES) - special.ndtri(found["failures"] / blocks))
    if target.rate or expected > 0.999:
        return found | {"margin": margin, "note": ""}
    slots, surplus, success = 0, 0.0, expected
    for index, length in enumerate((1500, 3000)):
        pilot = Pilot(chain_link(found | {"margin": margin}, target), target, length, index)
        # The model's successes on the pilot's own gains take out most of the sampling error.
        alone = model.success(pam_information(pam).bitwise(pilot.gains), np.array([threshold]), blocks).sum()
        slots, surplus = slots + pilot.counts.slots, surplus + pilot.acks.sum() + pilot.counts.status_reports - alone
        success = min(expected + surplus / slots, 0.999)
        planned = found["failures"] * (1 - expected)
        bearable = float(np.clip(success - 1 / target.aim, 0.25 * planned, min(_MOST_REPORTS, 0.3 * (1 - success))))
        # Two reports at the bearable rate serve as a prior, so that a count of none does not swing the margin.
        seen = (pilot.counts.status_reports + 2) / (pilot.counts.slots + 2 / bearable)
        tails = special.ndtri(np.clip(np.array([seen, bearable]) / (1 - success) / blocks, 1e-9, 0.5))
        margin += float(np.clip(tails[0] - tails[1], -0.8 if index == 0 else -0.25, 1.5))
    return found | {"margin": margin, "note": TOO_SHORT if success * target.delay < 0.95 else ""}


def _lane_aligned(code: BlockCode) -> BlockCode:
    """Joint decoding ties whole message columns, so a code whose message lies elsewhere is given lifting 1."""
    return code if code.graph.lifting == 1 or message_first(code) else CheckedCode(code, code.graph.expanded())


def chain_link(found: dict[str, Any], target: Target) -> Link:
    joint = target.protocol == "brq-ems"
    code, shape, pam = rebuild(found, replace(target, code=_lane_aligned(own)) if (own := own_code(target)) else target)
    base = base_of(code, shape)
    plans = [
        Calibrated(RevealPlan(base, Graph(*rows)), np.array(counts), np.array(needs))
        for rows, counts, needs in found["plans"]
    ]
    table = reveal_table(
        plans, pam_information(pam).bitwise, shape.symbols, found["margin"], max(len(code.positions) // 200, 1)
    )
    chain = ChainCode(code, shape, table, joint)
    protocol = Brq(chain.first_bits / target.n, "joint-chain" if joint else "backtrack", chain.worth)
    return Link(protocol=protocol, scheme=protocol.scheme, n=target.n, codec=chain, pam=pam, code_name=code_name(found))
