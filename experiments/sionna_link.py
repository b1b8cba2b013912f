"""The streaming code of ems-phy inside a Sionna link: Sionna's 64-QAM mapper, AWGN channel and demapper.

One episode of three slots. The first fades and fails, the second appends a unit, and the third adds parity.
"""

import numpy as np
import sionna.phy as sionna

import ems_phy

QAM_BITS, SYMBOLS = 6, 2048
SLOTS = ((2, 7.5), (1, 4.0), (0, 7.0))  # units appended, and SNR in dB


def main() -> None:
    sionna.config.seed = 1
    mapper = sionna.mapping.Mapper("qam", QAM_BITS)
    demapper = sionna.mapping.Demapper("app", "qam", QAM_BITS)
    channel = sionna.channel.AWGN()

    design = ems_phy.load_code("ems-3-pam8")
    assert not isinstance(design, ems_phy.BlockCode)
    code = ems_phy.WindowCode(design, lifting=330, slot_bits=QAM_BITS * SYMBOLS)
    encoder, decoder = ems_phy.StreamEncoder(code), ems_phy.StreamDecoder(code)
    rng, sent, found = np.random.default_rng(1), [], []
    for units, snr_db in SLOTS:
        sent.append(rng.integers(2, size=units * code.unit_bits))
        # Our bits come level by level. Sionna takes them symbol by symbol, its most reliable pair first.
        by_symbol = encoder.append(sent[-1]).reshape(QAM_BITS, SYMBOLS).T.ravel()
        noise_power = 10 ** (-snr_db / 10)
        received = channel(mapper(by_symbol.astype(np.float32)), noise_power)
        logits = demapper(received, noise_power).numpy().reshape(SYMBOLS, QAM_BITS).T.ravel()
        found += decoder.add(-logits, units)  # Sionna's LLRs are log P(1)/P(0)
        print(f"appended {units} at {snr_db} dB; units still pending: {decoder.pending}")
    correct = len(found) == decoder.units and all(
        np.array_equal(unit.bits, np.concatenate(sent).reshape(decoder.units, -1)[unit.number]) for unit in found
    )
    print("all bits correct" if correct else "the episode is not decoded")


if __name__ == "__main__":
    main()
