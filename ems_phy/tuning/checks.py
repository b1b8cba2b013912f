"""What cannot be tuned."""

from ems_phy.design.window.exit import MESSAGE_COLUMNS, UNIT_COLUMNS
from ems_phy.ldpc.block import BlockCode
from ems_phy.modem.pam import Pam
from ems_phy.protocols.base import CHAINS
from ems_phy.protocols.names import messages_of, scheme_of
from ems_phy.streaming.window.design import WindowDesign
from ems_phy.support.errors import InputError, require
from ems_phy.tuning.chain_model import HIGHEST_CODE_RATE
from ems_phy.tuning.target import LEAST_K, Target


def check(target: Target) -> None:
    """Refuse, at once, a code or a rate that does not fit the protocol or the modulation."""
    name, code, messages = target.protocol, target.code, messages_of(target.protocol)
    orders = [pam.order for pam in target.pams()]
    highest = HIGHEST_CODE_RATE if scheme_of(name) in CHAINS else 1.0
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
        require(k > LEAST_K, f"a code with k = {k} has no room beside a CRC")
        require(k <= 0.97 * room, f"the code has k = {k}, but a slot of n = {target.n} holds at most {room} coded bits")
