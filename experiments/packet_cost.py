"""What framing, and lost headers and reports, cost packets of 1500 bytes.

    python experiments/packet_cost.py [RUNS] [SLOTS]

Each run measures a link in the simulator, and then sends packets between its two ends over the same gains.
"""

import sys
from typing import Any

import numpy as np
from scipy import stats

import ems_phy

PACKET_BYTES, QUEUED_BYTES, SNR_DB, LOSS = 1500, 1 << 17, 15, 0.02
LINKS: dict[str, dict[str, Any]] = {
    "brq": {"protocol": "brq"},
    "brq-ems": {"protocol": "brq-ems"},
    "ems-3": {"protocol": "ems-3"},
    "harq-inr": {"protocol": "harq-inr"},
    "harq-nr, MCS 20": {"protocol": "harq-nr", "mcs": 20},
}


def packet_bits(link: Any, gains: list[float], loss: float, rng: np.random.Generator) -> int:
    """Of the packets that arrive over these gains, where that share of the headers and of the reports is lost."""
    tx, rx, written, arrived = ems_phy.Transmitter(link), ems_phy.Receiver(link), set(), 0
    for gain in gains:
        while tx.pending < QUEUED_BYTES:
            written.add(packet := rng.bytes(PACKET_BYTES))
            tx.write(packet)
        header, symbols = tx.send()
        noise = np.sqrt(0.5 / gain) * rng.standard_normal(2 * len(symbols)).view(complex)
        report = rx.receive(None if rng.random() < loss else header, symbols + noise, 1 / gain)
        tx.hear(None if rng.random() < loss else report)
        arrived += sum(packet in written for packet in rx.read())
    return 8 * PACKET_BYTES * arrived


def shares(link: Any, slots: int, seed: int) -> list[float]:
    """Of the simulator's throughput: without losses, and with them."""
    gains: list[float] = []
    counts = ems_phy.measure(link, SNR_DB, slots, seed=seed, observe=lambda slot: gains.append(slot.gain))
    rng = np.random.default_rng(seed)
    return [packet_bits(link, gains, loss, rng) / counts.delivered_bits for loss in (0.0, LOSS)]


def main(runs: int = 8, slots: int = 3000) -> None:
    print(f"{'':18}{'no losses':18}{LOSS:.0%} of each lost")
    for name, options in LINKS.items():
        link = ems_phy.tune(snr_db=SNR_DB, **options)
        found = np.array([shares(link, slots, seed) for seed in range(runs)])
        errors = np.maximum(stats.t.ppf(0.975, runs - 1) * stats.sem(found), 0.001)  # the last digit shown
        cells = (f"{mean:.3f} ± {error:.3f}" for mean, error in zip(found.mean(axis=0), errors, strict=True))
        print("".join(f"{cell:18}" for cell in (name, *cells)), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
