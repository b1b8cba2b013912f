"""From the options of one point to its traffic."""

from typing import Any

from ems_phy.link.options import USUAL_PACKET
from ems_phy.simulation.traffic.arrivals import Traffic
from ems_phy.support.errors import require


def check_traffic(options: Any) -> None:
    require(options.load or not options.packet_bytes, "packet_bytes needs a load")


def traffic_of(point: Any, n: int) -> Traffic | None:
    """None stands for a queue that is always full."""
    if point.load is None:
        return None
    traffic = Traffic(point.load, point.packet_bytes or USUAL_PACKET)
    traffic.check(n)
    return traffic
