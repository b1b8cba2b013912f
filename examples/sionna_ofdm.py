"""BRQ, EMS and HARQ on Sionna's stock OFDM link, as a PHY of your own. It runs on Sionna 1.2 and on Sionna 2.

The channel is CDL-C at 300 ns, with two receive antennas. A slot has 14 OFDM symbols of 156 subcarriers, and two of
the symbols are pilots. The receiver takes least squares, interpolates, and equalises by LMMSE.

    python examples/sionna_ofdm.py results/ofdm
"""

import sys
from typing import Any

import numpy as np
import sionna
from numpy.typing import NDArray
from sionna.phy import channel, config, mimo, ofdm
from sionna.phy.channel.tr38901 import CDL, AntennaArray

import ems_phy

SUBCARRIERS, SYMBOLS, PILOT_SYMBOLS = 156, 14, [2, 11]
SPACING_HZ, CARRIER_HZ, DELAY_SPREAD_S, SPEED_M_S = 30e3, 3.5e9, 300e-9, 10.0
N = 2 * SUBCARRIERS * (SYMBOLS - len(PILOT_SYMBOLS))  # real channel uses for data


class SionnaOfdm:
    """Each slot meets a channel of its own. The SNR is that of one antenna."""

    def __init__(self, snr_db: float = 12.0, interpolation: str = "lin") -> None:
        self.snr_db, self.interpolation = snr_db, interpolation
        config.device = "cpu"  # a GPU gains nothing on one slot
        config.seed = 1  # which draws the pilots
        grid = ofdm.ResourceGrid(
            SYMBOLS, SUBCARRIERS, SPACING_HZ, pilot_pattern="kronecker", pilot_ofdm_symbol_indices=PILOT_SYMBOLS
        )
        handset = AntennaArray(1, 1, "single", "V", "omni", CARRIER_HZ)
        station = AntennaArray(1, 1, "dual", "cross", "omni", CARRIER_HZ)
        model = CDL("C", DELAY_SPREAD_S, CARRIER_HZ, handset, station, "uplink", min_speed=SPEED_M_S)
        mapper, fading = ofdm.ResourceGridMapper(grid), channel.OFDMChannel(model, grid)
        estimator = ofdm.LSChannelEstimator(grid, interpolation_type=interpolation)
        equaliser = ofdm.LMMSEEqualizer(grid, mimo.StreamManagement(np.array([[1]]), 1))
        noise_power = 10 ** (-snr_db / 10)

        def slot(symbols: Any) -> Any:
            received = fading(mapper(symbols), noise_power)
            return equaliser(received, *estimator(received, noise_power), noise_power)

        if sionna.__version__.startswith("1."):
            import tensorflow

            slot = tensorflow.function(slot)  # which is many times as fast
        self._slot = slot

    def __reduce__(self) -> tuple[type, tuple[float, str]]:
        """A worker builds its own blocks."""
        return SionnaOfdm, (self.snr_db, self.interpolation)

    def carry(self, symbols: NDArray[np.complex128], rng: np.random.Generator) -> tuple[Any, Any]:
        config.seed = int(rng.integers(1 << 31))  # Sionna draws from its own generator
        equalised, noise_variance = self._slot(symbols.astype(np.complex64).reshape(1, 1, 1, -1))
        return np.ravel(equalised), np.ravel(noise_variance)


def compare(protocols: str, slots: int, out: str | None = None) -> list[ems_phy.SimulateResult]:
    results = ems_phy.simulate(protocols, channel=SionnaOfdm(), n=N, delay=2.5, slots=slots, out=out, progress=True)
    for result in results:
        low, high = result.throughput_ci
        print(f"{result.protocol}: {result.throughput:.3f} ± {(high - low) / 2:.3f}, delay {result.delay:.2f}")
        print(f"  {result.note}")
    return results


if __name__ == "__main__":
    compare("brq-ems,brq,ems-3,harq-inr,harq-nr", slots=4000, out=sys.argv[1] if sys.argv[1:] else None)
