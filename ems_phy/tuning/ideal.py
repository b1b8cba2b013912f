"""Tuning a link with ideal codes: the rate of its limit."""

from ems_phy.link.setup import IdealLink
from ems_phy.modem.information import capacity, pam_information
from ems_phy.modem.pam import Pam
from ems_phy.protocols.base import CHAINS, HarqProtocol
from ems_phy.protocols.names import messages_of, scheme_of
from ems_phy.protocols.rules import Brq, Ems, Harq, PowerAdaptedHarq
from ems_phy.support.errors import require
from ems_phy.theory.limits import limit
from ems_phy.theory.power import power_policy
from ems_phy.theory.slots import Slots
from ems_phy.tuning.target import Target


def ideal_protocol(name: str, slots: Slots, rate: float) -> HarqProtocol:
    """A protocol that counts the information of `slots` in full."""
    scheme, curve = scheme_of(name), slots.curve.at
    if scheme in CHAINS:
        return Brq(rate, scheme, curve)
    if messages := messages_of(name):
        return Ems(rate, curve=curve, messages=messages)
    if name == "harq-inr-p":
        policy = power_policy(slots, rate)
        return PowerAdaptedHarq(rate, scheme, curve, policy.first_power, tuple(policy.powers.tolist()))
    return Harq(rate, scheme, curve)


def ideal_link(target: Target) -> IdealLink:
    pam = Pam(target.modulation, target.shaping or 0.0) if target.modulation else None
    slots = Slots(target.law, target.snr, pam_information(pam).bitwise if pam else capacity)
    # Rounded down, so that every machine finds the same rate and none steps over an atom of the law.
    rate = target.rate or float(f"{limit(target.protocol, slots, target.delay).rate * (1 - 1e-7):.8g}")
    require(rate > 0, f"no positive rate has a mean delay of {target.delay:g} on this channel")
    return IdealLink(
        protocol=ideal_protocol(target.protocol, slots, rate), n=target.n, curve=slots.curve, fingerprint=repr(rate)
    )
