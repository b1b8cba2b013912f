"""What can stand on an axis."""

from ems_phy.link.options import RADIO
from ems_phy.reporting.units import Units

CONDITIONS = {
    "snr_db": "Mean SNR per {use} (dB)",
    "ebn0_db": "Eb/N0 (dB)",
    "max_delay": "Limit on mean delay (slots)",
    "max_latency": "Limit on mean latency (slots)",
    "n": "Slot length n (real channel uses)",
    "deadline": "Deadline (slots)",
    "doppler": "Doppler shift (cycles a slot)",
    "antennas": "Receive antennas",
    "load": "Offered load (bit per {use})",
    "packet_bytes": "Packet size (bytes)",
    "gain_error_db": "Error of the gain reports (dB)",
    "gain_step_db": "Step of the gain reports (dB)",
    "max_outage": "Limit on outage",
    "fixed_rate": "Rate of the first slot (bit per {use})",
    "layer_share": "Share of the power on the redundancy",
    "max_iterations": "Most iterations",
    **{name: option.axis for name, option in RADIO.items()},
    "mcs": "MCS index",
}
"""Those that a sweep sets."""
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
LOGARITHMIC = {"n", "max_outage", "max_iterations", "doppler", "outage", "fer", "ber"}
PACKET_LATENCIES = {name for name in _MEASURED if "packet_latency" in name}
LOGARITHMIC |= {"packet_bytes", *PACKET_LATENCIES}
LOGARITHMIC |= {name for name, option in RADIO.items() if option.log}


def label_of(name: str, units: Units) -> str:
    return (CONDITIONS | _MEASURED).get(name, name.replace("_", " ").capitalize()).format(use=units.use)
