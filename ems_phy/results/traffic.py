"""What a run under load adds to its result: the fields of its packets, and their caveats."""

from collections.abc import Iterator

from ems_phy.results.tally import Json
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.traffic.packets import PacketCounts

_ENOUGH_STRETCHES, _ENOUGH_PACKETS = 10, 100
_PERCENTILES = (95, 99)


def is_overloaded(counts: Counts, fields: Json) -> bool:
    """By what was known beforehand of the link, or by what the run showed."""
    return bool(counts.packets and (fields["overloaded"] or counts.packets.backlogged))


def packet_figures(counts: Counts, fields: Json) -> Json:
    if not (packets := counts.packets):
        return {}
    figures: Json = {
        "overloaded": is_overloaded(counts, fields),
        "packets": packets.delivered,
        "delivered_bits": packets.delivered * packets.packet_bits,
        "packet_loss": packets.loss(),
        "idle_share": max(1 - counts.slots / packets.slots, 0.0),
    }
    estimates = {"packet_latency": packets.latency()}
    estimates |= {f"packet_latency_p{percent}": packets.percentile(percent) for percent in _PERCENTILES}
    for name, estimate in estimates.items():
        figures |= {name: estimate.value, f"{name}_ci": estimate[1:]} if estimate and not figures["overloaded"] else {}
    return figures


def of_the_packets(packets: PacketCounts | None, fields: Json) -> Iterator[str]:
    """A link that is known to be overloaded has its note already."""
    if not packets or fields["overloaded"]:
        return
    if packets.backlogged:
        yield "the queue did not empty, so there is no packet latency: the link carries this load barely or not at all"
        return
    if packets.delivered < _ENOUGH_PACKETS:
        yield f"too few packets were delivered for a good estimate of their latency, only {packets.delivered}"
    elif len(packets.stretches) < _ENOUGH_STRETCHES:
        yield "the queue emptied too seldom for a good estimate of the packet latency; give more slots"
    if packets.lost:
        share = packets.lost / packets.arrived
        lost = f"{share:.1%}" if share >= 0.001 else "under 0.1%"
        yield f"{lost} of the packets were lost, and the packet latency leaves them out"
