"""The order in which the two ends send a slot's symbols, and the symbols of a probe."""

import zlib
from dataclasses import replace

import numpy as np
import pytest
from harness import Harness
from stored_links import stored

import ems_phy as e
from ems_phy.modem.interleaver import interleaver
from ems_phy.modem.scrambled import gold_sequence


@pytest.mark.parametrize("bands", [3, 4])
def test_any_run_of_the_codes_symbols_meets_all_bands_alike(bands):
    order, places = interleaver(2048)
    assert np.array_equal(order[places], np.arange(2048))
    for band in (places * bands // 2048, places % bands):
        shares = [np.bincount(run) * bands / 256 for run in band.reshape(-1, 256)]
        assert np.abs(np.subtract(shares, 1)).max() < 0.15
        assert max(np.mean(band == np.roll(band, shift)) for shift in range(1, 512)) < 1 / bands + 0.12


@pytest.mark.parametrize("name", ["harq-nr-mcs", "harq-inr"])
def test_only_nr_sends_its_symbols_in_the_codes_order(name):
    run, other = Harness(stored(name)).connect(), e.Transmitter(stored(name))
    for tx in (run.tx, other):
        tx.write(bytes(5000))
    in_order = other.send_queued(0).symbols.view(complex) / np.sqrt(2)
    assert np.allclose(run.tx.send()[1], in_order if name == "harq-nr-mcs" else in_order[interleaver(2048)[0]])


@pytest.mark.slow
def test_bands_side_by_side_serve_as_the_built_in_ones():
    class SideBySide:
        def carry(self, symbols, rng):
            variances = 1 / (10**1.5 * rng.exponential(size=3))[np.arange(len(symbols)) * 3 // len(symbols)]
            return symbols + np.sqrt(variances / 2) * rng.standard_normal(2 * len(symbols)).view(complex), variances

    link = e.tune("brq", snr_db=15, subbands=3)
    own = e.measure(replace(link, radio=replace(link.radio, subbands=1)), None, 6000, channel=SideBySide())
    assert own.delay().value == pytest.approx(e.measure(link, 15, 6000).delay().value, rel=0.08)


def test_a_probe_follows_its_specification():
    """It is written from docs/air-interface.md, and so is the interleaver that the probe passes through."""
    link, uses = stored("brq-short"), stored("brq-short").n
    keys = [int("".join(map(str, bits)), 2) for bits in gold_sequence(24301, 32 * uses).reshape(-1, 32)]
    s = sorted(range(uses // 2), key=lambda i: (i // 32, keys[i]))
    t, summed = sorted(range(uses), key=keys.__getitem__), np.cumsum(link.pam.probabilities)
    real = np.array([link.pam.points[np.argmax(summed > (t[i] + 0.5) / uses)] for i in range(uses)])
    order = sorted(range(uses // 2), key=lambda i: 2654435769 * s[i] % 2**32)
    header, symbols = e.Transmitter(link).send()
    fields = b"\xb0" + bytes(12)
    assert header == fields + (zlib.crc32(fields) % 2**24).to_bytes(3)
    assert np.allclose(symbols, (real[0::2] + 1j * real[1::2])[order] / np.sqrt(2))
    assert np.mean(np.abs(symbols) ** 2) == pytest.approx(1, abs=0.01)
