"""`harq-nr`: the HARQ of 5G NR. Each slot sends the next redundancy version of a transport block."""

from ems_phy.harq.definition import Definition
from ems_phy.harq.rules import Harq


class HarqNr(Definition):
    name = "harq-nr"
    scheme = "incremental"
    limit = "harq-inr"
    rules = Harq
    stand_in = "harq-inr"
    options = ("mcs", "mcs_table", "target_bler")
    standard = True
