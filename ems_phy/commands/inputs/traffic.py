"""From the options of one point to its traffic."""

from typing import Any

from ems_phy.link.options import USUAL_PACKET
from ems_phy.simulation.traffic.arrivals import Traffic
from ems_phy.support.errors import require


def traffic_of(point: Any, n: int) -> Traffic | None:
    """None stands for a queue that is always full."""
    if point.load is None:
        require(point.packet_bytes is None, "packet_bytes needs a load")
        return None
    traffic = Traffic(point.load, point.packet_bytes or USUAL_PACKET)
    traffic.check(n)
    return traffic
