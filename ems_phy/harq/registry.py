"""The protocols by name. `--help` reads this list, so a protocol's own file is imported only when it is used."""

import importlib
import re
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from ems_phy.support.errors import require, unknown

if TYPE_CHECKING:
    from ems_phy.harq.definition import Definition


class Listing(NamedTuple):
    home: str
    """The file in `protocols/` and the class that define the protocol. A class whose name has an N is given it."""
    summary: str
    """The protocol's line in `--help`."""


PROTOCOLS = {
    "arq": Listing("plain.Arq", "Repeats a failed slot, and decodes each copy alone."),
    "harq-cc": Listing("plain.HarqCc", "Chase combining: repeats a failed slot, and adds the copies."),
    "harq-inr": Listing("plain.HarqInr", "Incremental redundancy: sends new parity until it decodes."),
    "harq-inr-p": Listing("harq_inr_p.HarqInrP", "Incremental redundancy, at a power that suits what is missing."),
    "harq-nr": Listing("harq_nr.HarqNr", "The HARQ of 5G NR, with its codes, MCS tables and CQI."),
    "harq-vl": Listing("harq_vl.HarqVl", "Shortens a retransmission, and fills the slot with a new message."),
    "brq": Listing("brq.Brq", "Backtrack retransmission: appends as many bits as the failed slot carried."),
    "brq-ems": Listing("brq.BrqEms", "BRQ with a receiver that decodes several slots jointly."),
    "ems-N": Listing("ems_n.EmsN", "Expandable message space: appends by one of N reports, as in ems-3."),
    "ems": Listing("ems.Ems", "Cross-packet HARQ: appends what is best under a --deadline."),
    "ems-layers": Listing("ems_layers.EmsLayers", "Superposes a new message on the retransmission."),
}
MOST_MESSAGES = 16


@cache
def definition_of(name: str) -> "Definition":
    """The protocol of that name, refusing an unknown one."""
    numbered = re.fullmatch(r"(.*-)([1-9][0-9]{0,5})", name)
    listed, messages = (f"{numbered[1]}N", [int(numbered[2])]) if numbered else (name, [])
    if listed not in PROTOCOLS or name.endswith("N"):
        raise unknown("protocol", name, [*PROTOCOLS, "ems-3", "ems-4"])
    allowed = all(2 <= count <= MOST_MESSAGES for count in messages)
    require(allowed, f"protocol {name}: {listed} takes 2 to {MOST_MESSAGES} messages")
    module, kind = PROTOCOLS[listed].home.split(".")
    definition: Definition = getattr(importlib.import_module(f"ems_phy.harq.protocols.{module}"), kind)(*messages)
    return definition


def definitions() -> list["Definition"]:
    """Every protocol, with 3 for any N."""
    return [definition_of(name.replace("-N", "-3")) for name in PROTOCOLS]
