"""The margin of `harq-nr` on a base station's conformance test. Usage: python experiments/conformance.py

It is the PUSCH test of TS 38.104 with the reference channel G-FR1-A5-13, and needs the `sionna` extra for its fading.
"""

from dataclasses import replace
from typing import Any

from scipy import optimize

import ems_phy
from ems_phy.link.links import Link
from ems_phy.simulation.intervals import Estimate

REQUIRED_SNR_DB = {2: 12.4, 4: 8.5, 8: 5.4}
"""By antennas: the SNR at which a base station must reach `SHARE` of the peak throughput."""
SHARE = 0.7
_SUBCARRIERS, _DATA_SYMBOLS, _SPACING_HZ, _SLOT_S = 106 * 12, 12, 30e3, 0.5e-3
_DOPPLER_HZ, _DELAY_SPREAD_S = 10, 30e-9
CHANNEL = f"tdl:A:{_DOPPLER_HZ * _SLOT_S:g}:{_DELAY_SPREAD_S * _SUBCARRIERS * _SPACING_HZ:.3f}"
_LINK: dict[str, Any] = {"mcs": 20, "n": 2 * _SUBCARRIERS * _DATA_SYMBOLS, "subbands": 12, "processes": 8}
_CALIBRATED_SLOTS, _REAL_SLOTS = 100_000, 8000


def conformance_link() -> Link:
    link = ems_phy.tune("harq-nr", channel=CHANNEL, antennas=2, snr_db=REQUIRED_SNR_DB[2], **_LINK)
    assert isinstance(link, Link)
    return link


def share_of_peak(link: Link, antennas: int, snr_db: float, slots: int) -> Estimate:
    counts = ems_phy.measure(link, snr_db, slots, channel=CHANNEL, antennas=antennas, seed=1)
    return Estimate(*(bound / link.rate for bound in counts.throughput(link.n)))


def needed_snr_db(link: Link, antennas: int) -> float:
    """On the link's calibration."""
    calibrated, most = replace(link, calibrated=True), REQUIRED_SNR_DB[antennas]

    def surplus(snr_db: float) -> float:
        return share_of_peak(calibrated, antennas, snr_db, _CALIBRATED_SLOTS).value - SHARE

    return float(optimize.brentq(surplus, most - 6, most, xtol=0.02))


def main() -> None:
    link = conformance_link()
    print(f"A transport block of {round(link.rate * link.n)} bits on {CHANNEL}")
    print("| Antennas | Required SNR | Share there | SNR for 70% | Share there | Margin |\n|---|---|---|---|---|---|")
    for antennas, required in REQUIRED_SNR_DB.items():
        needed = needed_snr_db(link, antennas)
        shares = (share_of_peak(link, antennas, snr_db, _REAL_SLOTS) for snr_db in (required, needed))
        first, second = (f"{100 * value:.0f} ± {100 * (high - value):.0f}%" for value, _, high in shares)
        cells = antennas, f"{required} dB", first, f"{needed:.1f} dB", second, f"{required - needed:.1f} dB"
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
