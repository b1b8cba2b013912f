"""`arq`, `harq-cc` and `harq-inr`: the protocols that report only ACK or NACK, and append nothing."""

from ems_phy.harq.definition import Definition
from ems_phy.harq.rules import Harq


class Arq(Definition):
    """A failed slot is sent again, and the receiver decodes the last copy alone. It succeeds once C(h) >= R."""

    name = "arq"
    scheme = "last-slot"
    limit = "arq"
    rules = Harq


class HarqCc(Definition):
    """Chase combining: the receiver adds the copies of a slot. It succeeds once C(h_1 + ... + h_t) >= R."""

    name = "harq-cc"
    scheme = "chase"
    limit = "harq-cc"
    rules = Harq


class HarqInr(Definition):
    """Incremental redundancy: each slot sends new parity of one codeword, until C(h_1) + ... + C(h_t) >= R.

    It is the baseline of the paper's Section VI.
    """

    name = "harq-inr"
    scheme = "incremental"
    limit = "harq-inr"
    rules = Harq
    adapts_rate = True
