"""`harq-cc`: Chase combining. A failed slot is sent again, and the receiver adds the copies."""

from ems_phy.harq.definition import Definition
from ems_phy.harq.rules import Harq


class HarqCc(Definition):
    name = "harq-cc"
    scheme = "chase"
    limit = "harq-cc"
    rules = Harq
