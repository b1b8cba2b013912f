"""`arq`: a failed slot is sent again, and the receiver decodes the last copy alone."""

from ems_phy.harq.definition import Definition
from ems_phy.harq.rules import Harq


class Arq(Definition):
    name = "arq"
    scheme = "last-slot"
    limit = "arq"
    rules = Harq
