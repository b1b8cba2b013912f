"""`arq`, `harq-cc` and `harq-inr`: the protocols that report only ACK or NACK, and append nothing."""

from ems_phy.harq.definition import Definition
from ems_phy.harq.rules import Harq


class Arq(Definition):
    name = "arq"
    scheme = "last-slot"
    limit = "arq"
    rules = Harq


class HarqCc(Definition):
    name = "harq-cc"
    scheme = "chase"
    limit = "harq-cc"
    rules = Harq


class HarqInr(Definition):
    name = "harq-inr"
    scheme = "incremental"
    limit = "harq-inr"
    rules = Harq
    adapts_rate = True
