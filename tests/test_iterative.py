"""The demapper that hears the decoder."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import oracle
import pytest
from hypothesis import given, strategies as st
from scipy import special
from stored_links import stored

import ems_phy as e
from ems_phy.channel.fading import Awgn
from ems_phy.design.window.exit import Episode, OperatingPoint, Protographs
from ems_phy.design.window.probe import measured_threshold
from ems_phy.modem.iterative import LANES, demap_with_priors, symbols_of, tree_words
from ems_phy.modem.rings import random_labels
from ems_phy.modem.scrambled import Modem
from ems_phy.streaming.codec import Meter
from ems_phy.streaming.slot_shape import SlotShape
from ems_phy.streaming.window.decoder import LinkStreamDecoder

PAMS = [e.Pam(4), e.Pam(8, 0, 5), e.Pam(32, 0.95), e.Pam(128, 0.95)]


def received(pam, gain, count, rng):
    bits = random_labels(pam, count, rng)
    signal = e.add_noise(pam.modulate(bits), gain, rng)
    return signal, symbols_of(signal, gain, pam, bits)


def with_priors(symbols, priors):
    padded = np.append(priors, np.zeros(LANES)).astype(np.int16)
    demap_with_priors(
        symbols.samples,
        symbols.weights,
        *symbols[1:3],
        padded,
        np.empty(tree_words(symbols.centres), np.int16),
        out := np.empty_like(padded),
    )
    return out[:-LANES].reshape(priors.shape)


@given(st.sampled_from(PAMS), st.floats(-30, 90), st.integers(1, 100), st.sampled_from([0, 60, 1920]))
def test_it_follows_its_specification(pam, gain_db, count, most):
    rng = np.random.default_rng(count)
    _, symbols = received(pam, 10 ** (gain_db / 10), count, rng)
    priors, (samples, centres, biases) = rng.integers(-most, most + 1, (pam.bits, count)), map(np.int64, symbols[:3])
    assert np.array_equal(with_priors(symbols, priors), oracle.demap(samples[:-LANES], centres, biases, priors))


@pytest.mark.parametrize("pam", PAMS, ids=str)
def test_it_is_close_to_the_exact_demapper(pam):
    rng, gain = np.random.default_rng(0), pam.order**2 / 20
    signal, symbols = received(pam, gain, 500, rng)
    priors, bits = (
        rng.integers(-64, 65, (pam.bits, 500)),
        np.arange(pam.order)[:, None] >> np.arange(pam.bits)[::-1] & 1,
    )
    metrics = pam.priors[:, None] - (signal - np.sqrt(gain) * pam.points[:, None]) ** 2 / 2 - bits @ priors / 32
    exact = [
        special.logsumexp(metrics[b == 0], 0) - special.logsumexp(metrics[b == 1], 0) for b in bits.T
    ] - priors / 32
    assert np.abs(with_priors(symbols, priors) / 32 - exact)[np.abs(exact) < 5].max() < 0.25


@pytest.mark.parametrize("schedule", ["layered", "flooding"])
def test_rounds_keep_the_messages(schedule):
    code, decoder, pauses = e.NrCode(440, 880), e.Decoder(schedule=schedule, iterations=20), []
    graph, llrs = code.recover(np.random.default_rng(0).normal(1, 2**0.5, 880)).needed()
    llrs[llrs > 100] = 100  # no posterior saturates
    llrs = np.rint(4 * llrs) / 4  # nor is any LLR rounded, so that the beliefs are the posteriors
    silent = SimpleNamespace(pass_of=lambda _, __, beliefs, *rest: lambda: pauses.append(beliefs / 32))
    paused = decoder.decode(graph, llrs, [silent])
    for iterations, beliefs in zip([6, 12, 18, 20], [*pauses, paused.llrs[0]], strict=True):
        whole = e.Decoder(schedule=schedule, iterations=iterations).decode(graph, llrs)
        assert np.array_equal(whole.llrs[0], beliefs)


@pytest.mark.parametrize("channel", ["awgn", "nakagami:1000"])
def test_it_lowers_the_error_rate(channel):
    options = {"modulation": 16, "snr_db": 9.9, "max_frames": 40, "channel": channel, "workers": 1}
    [once], [again] = (e.ber("nr:3000:8190", demapper=name, **options) for name in ("exact", "iterative"))
    assert again.fer_ci[1] < once.fer_ci[0] and (once.demapper, again.demapper) == ("exact", "iterative")


@pytest.mark.slow
def test_the_analysis_predicts_what_it_saves():
    pam, code, found = e.Pam(32, 0.95), e.WindowCode(e.load_code("ems-3-pam32"), 660, 20_480), {}
    for demapper in ("exact", "iterative"):
        episode = Episode(OperatingPoint(pam, 3.5, 1.0, Awgn(), demapper=demapper), 31, [2, 0], [1.8, 0.0])
        assert episode.settle(Protographs.of(code.design))
        measured, _, _ = measured_threshold(code, pam, demapper, [2, 0], [1.8], np.random.default_rng(0))
        assert measured == pytest.approx(episode.information[-1], abs=0.06)
        found[demapper] = episode.point.delivery.net.gain_for(measured)
    assert found["iterative"] < 0.85 * found["exact"]


def test_decoded_units_are_known_to_the_demapper():
    """With two streams, and units that leave the graph while their slot stays in it."""
    pam, rng, shape = e.Pam(8, 0.95), np.random.default_rng(0), SlotShape(1001, 3, 2)
    code = e.WindowCode(e.load_code("ems-3-pam8"), 40, shape.bits, 2)
    encoder, decoder, modem = (
        e.StreamEncoder(code),
        LinkStreamDecoder(code, e.Decoder(), Meter()),
        Modem(pam, 3003, "iterative"),
    )
    for slot, (units, gain) in enumerate([(2, 0.01), (2, 0.01), (2, 1e4), (1, 3)]):
        coded = encoder.append(rng.integers(2, size=units * code.unit_bits))
        llrs, symbols = modem.demodulate(e.add_noise(modem.modulate(shape.merge(coded), slot), gain, rng), gain, slot)
        decoder.take(shape.part(llrs), units, symbols=symbols)
        decoder.decode()
        if slot == 2:
            _, _, [strong, *_] = decoder.problem()
            outside = np.ones(shape.bits, bool)
            for first, _, length in strong.runs:
                outside[first : first + length] = False
            assert outside.sum() >= 2 * 13 * 40 and np.array_equal(strong.flips[:, outside], coded[:, outside])


def test_a_decoder_that_cannot_be_paused():
    class Mine:
        decode = staticmethod(e.Decoder().decode)

    with pytest.warns(UserWarning, match="tuned for iterative demapping"):
        link = replace(stored("brq"), decoder=Mine())
    assert e.measure(link, 10, 50).delivered_bits
    with pytest.raises(e.InputError, match="native"):
        e.simulate("brq", decoder="sionna", demapper="iterative")
