"""From a target to a link."""

from dataclasses import replace

from ems_phy.channel.information import capacity, pam_information
from ems_phy.channel.pam import Pam
from ems_phy.ldpc.block import BlockCode
from ems_phy.link.setup import IdealLink, Link
from ems_phy.link.tuning.chain import chain_link, tune_chain
from ems_phy.link.tuning.chain_model import HIGHEST_CODE_RATE
from ems_phy.link.tuning.harq import harq_link, tune_harq
from ems_phy.link.tuning.target import Target
from ems_phy.link.tuning.window import tune_window, window_link
from ems_phy.protocols.base import HarqProtocol
from ems_phy.protocols.names import messages_of, scheme_of
from ems_phy.protocols.rules import Brq, Ems, Harq, PowerAdaptedHarq
from ems_phy.streaming.window_design import WindowDesign
from ems_phy.streaming.window_exit import MESSAGE_COLUMNS, UNIT_COLUMNS
from ems_phy.support.cache import cached, digest
from ems_phy.support.errors import InputError, require
from ems_phy.theory.limits import limit
from ems_phy.theory.power import power_policy
from ems_phy.theory.slots import Slots


def check(target: Target) -> None:
    """Refuse, at once, a code or a rate that does not fit the protocol or the modulation."""
    name, code, messages = target.protocol, target.code, messages_of(target.protocol)
    orders = [pam.order for pam in target.pams()]
    highest = HIGHEST_CODE_RATE if scheme_of(name) in ("backtrack", "joint-chain") else 1.0
    if isinstance(code, WindowDesign):
        require(
            messages == code.messages,
            f"the design has messages = {code.messages}, so it fits ems-{code.messages} and not {name}",
        )
        orders = [order for order in orders if order in code.modulations]
        require(
            orders, f"the design has modulations = {list(code.modulations)}, which leaves out {target.modulation}-PAM"
        )
        highest = code.highest_code_rate
    elif code == "ideal":
        if target.modulation is None:
            return
        highest = 1.0
    elif messages:
        if code != "designed":
            raise InputError(
                f"{name} needs a window code (auto, ideal, or a file from `ems-phy code design`), not a block code"
            )
        highest = MESSAGE_COLUMNS / (UNIT_COLUMNS - 1)
    most = highest * Pam(max(orders)).bits
    if target.rate and target.rate > most:
        raise InputError(
            f"rate {target.rate:g} is above the {most:.3g} bits per use that {name} can send "
            f"on the modulation {max(orders)}-PAM"
        )
    if isinstance(code, BlockCode):
        k, room = len(code.positions), target.n * Pam(max(orders)).bits
        require(k > 24, f"a code with k = {k} has no room beside a CRC")
        require(k <= 0.97 * room, f"the code has k = {k}, but a slot of n = {target.n} holds at most {room} coded bits")


def tuned_link(target: Target) -> Link | IdealLink:
    """The link with the best throughput whose mean delay is at most the target's. Real links are cached on disk."""
    check(target)
    scheme = scheme_of(target.protocol)
    if target.code == "ideal":
        return _ideal_link(target)
    tune, build = (
        (tune_window, window_link)
        if scheme == "window"
        else (tune_chain, chain_link)
        if scheme in ("backtrack", "joint-chain")
        else (tune_harq, harq_link)
    )
    found = cached(target.key(), lambda: tune(target))
    link = build(found, target)
    return replace(link, decoder=target.decoder, max_log=target.max_log, fingerprint=digest(found), note=found["note"])


def ideal_protocol(name: str, slots: Slots, rate: float) -> HarqProtocol:
    """A protocol that counts the information of `slots` in full."""
    scheme, curve = scheme_of(name), slots.curve.at
    if scheme in ("backtrack", "joint-chain"):
        return Brq(rate, scheme, curve)
    if messages := messages_of(name):
        return Ems(rate, curve=curve, messages=messages)
    if name == "harq-inr-p":
        policy = power_policy(slots, rate)
        return PowerAdaptedHarq(rate, scheme, curve, policy.first_power, tuple(policy.powers.tolist()))
    return Harq(rate, scheme, curve)


def _ideal_link(target: Target) -> IdealLink:
    pam = Pam(target.modulation, target.shaping or 0.0) if target.modulation else None
    slots = Slots(target.law, target.snr, pam_information(pam).bitwise if pam else capacity)
    # Rounded down, so that every machine finds the same rate and none steps over an atom of the law.
    rate = target.rate or float(f"{limit(target.protocol, slots, target.delay).rate * (1 - 1e-7):.8g}")
    require(rate > 0, f"no positive rate has a mean delay of {target.delay:g} on this channel")
    return IdealLink(
        protocol=ideal_protocol(target.protocol, slots, rate), n=target.n, curve=slots.curve, fingerprint=repr(rate)
    )
