"""The names of the protocols."""

import re

from ems_phy.harq.schemes import SchemeName
from ems_phy.support.errors import require, unknown

MOST_MESSAGES = 16
ADAPTING = ("harq-inr", "brq", "brq-ems")
"""The protocols that take `adapt`."""
_SCHEMES: dict[str, SchemeName] = {
    "arq": "last-slot",
    "harq-cc": "chase",
    "harq-inr": "incremental",
    "harq-inr-p": "incremental",
    "harq-nr": "incremental",
    "harq-vl": "split",
    "brq": "backtrack",
    "brq-ems": "joint-chain",
    "ems": "window",
    "ems-layers": "layers",
}


def messages_of(name: str) -> int | None:
    """The N of `ems-N`; None for any other name."""
    match = re.fullmatch(r"ems-([1-9][0-9]{0,5})", name)
    return int(match[1]) if match else None


def scheme_of(name: str) -> SchemeName:
    """The scheme of a protocol, refusing an unknown name."""
    if name in _SCHEMES:
        return _SCHEMES[name]
    if (messages := messages_of(name)) is None:
        raise unknown("protocol", name, [*_SCHEMES, "ems-3", "ems-4", "ems-N"])
    require(2 <= messages <= MOST_MESSAGES, f"protocol {name}: ems-N takes 2 to {MOST_MESSAGES} messages")
    return "window"
