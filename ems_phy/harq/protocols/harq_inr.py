"""`harq-inr`: incremental redundancy. Each slot sends new parity of one codeword."""

from ems_phy.harq.definition import Definition
from ems_phy.harq.rules import Harq


class HarqInr(Definition):
    name = "harq-inr"
    scheme = "incremental"
    limit = "harq-inr"
    rules = Harq
    adapts_rate = True
