"""The protocols by name. `--help` reads this list, so a protocol's own file is imported only when it is used."""

import importlib
import re
from functools import cache
from typing import TYPE_CHECKING

from ems_phy.support.errors import require, unknown

if TYPE_CHECKING:
    from ems_phy.harq.definition import Definition

PROTOCOLS = {
    "arq": "arq.Arq",
    "harq-cc": "harq_cc.HarqCc",
    "harq-inr": "harq_inr.HarqInr",
    "harq-inr-p": "harq_inr_p.HarqInrP",
    "harq-nr": "harq_nr.HarqNr",
    "harq-vl": "harq_vl.HarqVl",
    "brq": "brq.Brq",
    "brq-ems": "brq_ems.BrqEms",
    "ems-N": "ems_n.EmsN",
    "ems": "ems.Ems",
    "ems-layers": "ems_layers.EmsLayers",
}
"""Each name, with the file in `protocols/` and the class that define it. A class whose name has an N is given it."""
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
    module, kind = PROTOCOLS[listed].split(".")
    definition: Definition = getattr(importlib.import_module(f"ems_phy.harq.protocols.{module}"), kind)(*messages)
    return definition


def definitions() -> list["Definition"]:
    """Every protocol, with 3 for any N."""
    return [definition_of(name.replace("-N", "-3")) for name in PROTOCOLS]
