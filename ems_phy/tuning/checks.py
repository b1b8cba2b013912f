"""What cannot be tuned."""

from ems_phy.channel.bands import check_bands
from ems_phy.design.block.single_slot import HIGHEST_CODE_RATE
from ems_phy.design.family import LEAST_K
from ems_phy.design.window.exit import highest_code_rate
from ems_phy.harq.definition import Definition
from ems_phy.harq.registry import definitions
from ems_phy.harq.scheduler import HARQ_IDS, most_blocks
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.crc import CRC16
from ems_phy.ldpc.nr.mcs import mcs_of
from ems_phy.link.conditions import NrChoices
from ems_phy.modem.pam import ORDERS, Pam
from ems_phy.simulation.importance.scope import weighs_episodes
from ems_phy.streaming.window.design import WindowDesign
from ems_phy.support.errors import InputError, require
from ems_phy.theory.deadline import MAX_DEADLINE
from ems_phy.tuning.target import Target


def check(target: Target) -> None:
    """Refuse, at once, a code, a rate or a deadline that does not fit the protocol or the modulation."""
    _check_radio(target)
    check_sampling(target)
    if target.error:
        check_random_codes(target.definition)
    if target.nr:
        _check_nr(target, target.nr)
        return
    if target.adapt:
        adapting = ", ".join(protocol.name for protocol in definitions() if protocol.adapts_rate)
        adapts = target.definition.adapts_rate and not target.runs_on
        require(adapts, f"adapt is for {adapting}, not for {'your own' if target.runs_on else target.protocol}")
        require(not target.rate, "adapt chooses the rate, so leave out rate")
    if target.scheme.side_by_side:
        fits = target.code in ("designed", "ideal")
        require(
            fits, f"{target.protocol} needs a code at every length and rate, so its code is auto, calibrated or ideal"
        )
        require(not target.radio.buffer, f"buffer: {target.protocol} has no limited buffer")
        require(not target.qam, f"{target.protocol} sends pieces of any length, so its modulation is a PAM order")
    if target.definition.needs_deadline:
        name, other = target.protocol, target.definition.stand_in
        require(target.deadline, f"{name} is the best policy under a deadline, so give one; without, that is {other}")
        require(
            target.cap <= MAX_DEADLINE, f"{name} takes a deadline of at most {MAX_DEADLINE} slots, not {target.cap}"
        )
    if target.boltzmann:
        _check_matcher(target)
    if target.crc:
        own = target.code == "designed" or isinstance(target.code, WindowDesign)
        require(target.code != "ideal", "crc: random and ideal codes have none")
        require(own or target.crc == CRC16.length, "crc: a shorter one needs the code auto or calibrated, or a design")
    if target.code == "ideal":
        require(target.modulation or not target.shaping, "with ideal codes, shaping needs a modulation")
        if not target.modulation:
            return
    order = max(orders_of(target))
    most = _highest_code_rate(target) * Pam(order).bits
    if target.rate and target.rate > most:
        raise InputError(
            f"rate {target.rate:g} is above the {most:.3g} bits per use that {target.protocol} can send "
            f"on the modulation {order}-PAM"
        )
    if isinstance(target.code, BlockCode):
        k, room = len(target.code.positions), target.uses * Pam(order).bits
        require(k > LEAST_K, f"a code with k = {k} has no room beside a CRC")
        require(k <= 0.97 * room, f"the code has k = {k}, but a slot of n = {target.n} holds at most {room} coded bits")


def check_sampling(target: Target) -> None:
    weighs_episodes(target.sampling, target.outage, bool(target.deadline), target.obstacle)


def check_random_codes(protocol: Definition) -> None:
    served = ", ".join(each.name.replace("-3", "-N") for each in definitions() if each.has_random_codes)
    require(protocol.has_random_codes, f"{protocol.name} has no random-coding bound yet; there is one for {served}")


def _check_radio(target: Target) -> None:
    target.radio.check_slot(target.n)
    if target.radio.buffer:
        require(target.code != "ideal", "buffer: random and ideal codes have no LLRs to hold; use the code calibrated")
    check_bands(target.channel.fading, target.radio.subbands)
    require(not target.qam or target.n % 2 == 0, f"QAM takes two real uses a symbol, so n must be even, not {target.n}")
    require(
        not target.adapt or target.radio.feedback_bits != 1,
        "feedback_bits: a rate that follows the channel needs at least 2, one of them for the ACK",
    )


def _check_nr(target: Target, choices: NrChoices) -> None:
    settled = {"rate": target.rate, "modulation": target.modulation, "crc": target.crc}
    for name, value in (settled | {"shaping": target.shaping, "boltzmann": target.boltzmann}).items():
        require(not value, f"{name}: in harq-nr the standard settles this; see mcs and mcs_table")
    standard = isinstance(target.code, str)
    require(standard, "code: harq-nr has the standard's codes; a code of your own runs in harq-inr")
    if choices.mcs is not None:
        mcs_of(choices.mcs_table, choices.mcs)
    if choices.retransmissions:
        require(choices.mcs is None, "retransmissions: they are sized by the CQI, and a fixed mcs reports none")
        require(not target.radio.buffer, "buffer: sized retransmissions have no limited buffer")
        require(target.deadline or not target.outage, "outage: sized retransmissions have no deadline unless given one")
        require(
            most_blocks(target.radio.processes) > 1,
            f"processes: each block of a slot takes one of NR's {HARQ_IDS} HARQ process numbers, "
            f"so sized retransmissions allow at most {HARQ_IDS // 2}",
        )


def _check_matcher(target: Target) -> None:
    Pam(target.modulation or max(ORDERS), boltzmann=target.boltzmann or 0.0)  # refuses 2-PAM
    if target.code == "ideal":
        require(target.modulation, "with ideal codes, boltzmann needs a modulation")
        return
    require(
        target.scheme.takes_matcher,
        f"boltzmann: the later slots of {target.protocol} are parity, which no matcher can shape; "
        "it is for arq, harq-cc, brq and brq-ems, or for ideal codes",
    )
    require(target.code == "designed", "boltzmann needs the code auto, calibrated or ideal")


def orders_of(target: Target) -> list[int]:
    orders, code = [target.modulation] if target.modulation else list(ORDERS), target.code
    if isinstance(code, WindowDesign):
        orders = [order for order in orders if order in code.modulations]
        require(
            orders, f"the design has modulations = {list(code.modulations)}, which leaves out {target.modulation}-PAM"
        )
    return orders


def _highest_code_rate(target: Target) -> float:
    """The highest code rate of a first slot. Incremental redundancy makes up for any, up to the deadline."""
    name, code = target.protocol, target.code
    if isinstance(code, WindowDesign):
        require(
            target.scheme.in_units and target.definition.messages in (None, code.messages),
            f"the design has messages = {code.messages}, so it fits ems-{code.messages} and not {name}",
        )
        return code.highest_code_rate
    if code == "ideal":
        return target.cap if target.scheme.one_message or target.scheme.in_units else 1.0
    if target.scheme.in_units:
        require(
            code == "designed",
            f"{name} needs a window code (auto, ideal, or a file from `ems-phy code design`), not a block code",
        )
        return highest_code_rate(min(target.definition.messages or 3, 3) - 1)
    if target.scheme.one_message:
        return min(target.cap, 100)
    return HIGHEST_CODE_RATE if target.scheme.block_per_slot else 1.0
