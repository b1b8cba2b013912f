"""`brq-ems`: the reports and appends of BRQ, with a receiver that decodes the newest blocks jointly."""

from ems_phy.harq.protocols.brq import Brq


class BrqEms(Brq):
    name = "brq-ems"
    scheme = "joint-chain"
