"""What can stand on an axis."""

from ems_phy.options.point import SHOWN
from ems_phy.reporting.units import Units

CONDITIONS = {name: option.axis for name, option in SHOWN.items() if option.axis}
"""The labels of what a sweep sets."""
CONDITIONS |= {"ebn0_db": "Eb/N0 (dB)", "doppler": "Doppler shift (cycles a slot)"}
_MEASURED = {
    "throughput": "Throughput (bit per {use})",
    "share": "Share of the matched limit (%)",
    "rate": "Rate of the first slot (bit per {use})",
    "delay": "Mean delay (slots)",
    "mean_delay": "Mean delay (slots)",
    "latency": "Mean latency of a bit (slots)",
    "latency_p99": "Latency of 99% of the bits (slots)",
    "packet_latency": "Mean packet latency (slots)",
    "packet_latency_p95": "Latency of 95% of the packets (slots)",
    "packet_latency_p99": "Latency of 99% of the packets (slots)",
    "ideal_packet_latency": "Mean packet latency with ideal codes (slots)",
    "packet_loss": "Share of packets lost",
    "outage": "Outage",
    "first_bler": "Error rate of first transmissions",
    "iterations_per_slot": "Iterations a slot",
    "soft_buffer_peak": "Peak of the soft buffer (LLRs)",
    "fer": "Frame error rate",
    "ber": "Bit error rate",
    "residual_bits": "Wrong bits of a failed frame (median)",
}
LOGARITHMIC = {"doppler", "outage", "fer", "ber"}
PACKET_LATENCIES = {name for name in _MEASURED if "packet_latency" in name}
LOGARITHMIC |= PACKET_LATENCIES | {name for name, option in SHOWN.items() if option.log}


def label_of(name: str, units: Units) -> str:
    return (CONDITIONS | _MEASURED).get(name, name.replace("_", " ").capitalize()).format(use=units.use)
