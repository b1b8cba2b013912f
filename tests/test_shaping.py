"""The matcher, shaped constellations, and the links that use them."""

import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from stored_links import stored

import ems_phy as e
from ems_phy.modem.rings import random_labels, rings_of

COMPOSITIONS = st.lists(st.integers(0, 400), min_size=1, max_size=9).filter(any)


@settings(max_examples=200)
@given(COMPOSITIONS, st.integers(0, 99), st.sampled_from([0, 0.02, 0.5, 0.98, 1]))
def test_the_matcher_round_trips_any_input(composition, seed, ones):
    matcher = e.DistributionMatcher(composition)
    bits = np.random.default_rng(seed).random(matcher.bits) < ones
    symbols = matcher.match(bits)
    assert np.bincount(symbols, minlength=len(composition)).tolist() == composition
    assert np.array_equal(matcher.unmatch(symbols), bits)
    sequences = math.factorial(sum(composition)) // math.prod(map(math.factorial, composition))
    assert 1 <= sequences / 2**matcher.bits < 2.001


@settings(max_examples=200)
@given(COMPOSITIONS, st.integers(0, 99), st.integers(-2, 300))
def test_a_wrong_sequence_fails_cleanly(composition, seed, intruder):
    matcher, rng = e.DistributionMatcher(composition), np.random.default_rng(seed)
    symbols = rng.permutation(np.repeat(np.arange(len(composition)), composition))
    bits = matcher.unmatch(symbols)
    assert bits is None or np.array_equal(matcher.match(bits), symbols)
    if symbols[0] != intruder:
        assert matcher.unmatch([intruder, *symbols[1:]]) is None


def plainly_matched(composition, bits):
    """The matcher's arithmetic with divisions and branches. Two ends of different releases must agree on it."""
    left, digits, symbols = list(composition), iter(np.packbits(bits).tolist()), []
    width, offset = 1 << 56, int.from_bytes(bytes(next(digits, 0) for _ in range(7)))
    while sum(left):
        unit, present = width // sum(left), [symbol for symbol, count in enumerate(left) if count]
        symbol = max(symbol for symbol in present if unit * sum(left[:symbol]) <= offset)
        start = unit * sum(left[:symbol])
        width, offset = width - start if symbol == present[-1] else unit * left[symbol], offset - start
        left[symbol] -= 1
        symbols.append(symbol)
        while width <= 1 << 48:
            width, offset = width << 8, offset << 8 | next(digits, 0)
    return symbols


@settings(max_examples=40)
@given(COMPOSITIONS, st.integers(0, 99), st.sampled_from([0, 0.5, 1]))
def test_the_matcher_keeps_to_its_arithmetic(composition, seed, ones):
    matcher = e.DistributionMatcher(composition)
    bits = np.random.default_rng(seed).random(matcher.bits) < ones
    assert matcher.match(bits).tolist() == plainly_matched(composition, bits)


def test_exactly_the_matchers_own_sequences_unmatch():
    matcher = e.DistributionMatcher([3, 0, 2, 2])
    found = [matcher.unmatch(symbols) for symbols in set(itertools.permutations([0, 0, 0, 2, 2, 3, 3]))]
    inputs = sorted(tuple(bits) for bits in found if bits is not None)
    assert len(found) == 210 and inputs == list(itertools.product([0, 1], repeat=7))


def test_the_longest_matcher():
    matcher = e.DistributionMatcher([65_000, 500, 35, 1])
    for bits in (np.ones(matcher.bits), np.random.default_rng(0).integers(2, size=matcher.bits)):
        assert np.array_equal(matcher.unmatch(matcher.match(bits)), bits)
    assert 0 < matcher.rate_loss < 0.0003


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: e.DistributionMatcher([0.5, 0.5]), "whole numbers"),
        (lambda: e.DistributionMatcher([3, -1]), "negative"),
        (lambda: e.DistributionMatcher([10**9, 1]), "65536"),
        (lambda: e.DistributionMatcher([4, 2]).match([1]), "takes 3 bits"),
        (lambda: e.DistributionMatcher([4, 2]).unmatch([1]), "have 6 symbols"),
        (lambda: e.Pam(2, boltzmann=1), "above 2-PAM"),
        (lambda: e.limits(boltzmann=3), "needs a modulation"),
        (lambda: e.tune("harq-inr", boltzmann=3), "parity"),
        (lambda: e.tune("brq", boltzmann=3, code="nr"), "code auto"),
        (lambda: e.tune("brq", boltzmann=5, modulation=8, rate=0.5), r"it can be 1\.\d+ to"),
        (lambda: e.ber("nr:1000:3000", modulation=8, boltzmann=5, snr_db=9), "that is 2000 bits"),
        (lambda: e.ber("ems-3-pam8", boltzmann=5, snr_db=9), "block code"),
    ],
)
def test_what_shaping_cannot_do_is_named(build, message):
    with pytest.raises(e.InputError, match=message):
        build()


@pytest.mark.parametrize("pam", [e.Pam(4, 0, 2), e.Pam(8, 0, 5), e.Pam(64, 0.5, 5)], ids=str)
def test_the_information_is_that_of_matched_symbols_through_noise(pam):
    rng, symbols, gain = np.random.default_rng(0), 60_000, pam.order**2 / 6
    bits = random_labels(pam, symbols, rng)
    sent = pam.modulate(bits)
    llrs = pam.demodulate(e.add_noise(sent, gain, rng), gain)
    density = (1 - np.logaddexp(0, -llrs * (1 - 2.0 * bits)) / math.log(2)).reshape(pam.bits, -1).sum(axis=0)
    information = e.pam_information(pam)
    assert np.mean(sent**2) == pytest.approx(1, abs=0.01)
    assert density.mean() - pam.redundancy == pytest.approx(information.bitwise(gain), abs=0.015)
    assert information.bitwise(gain) < information.symbolwise(gain) < e.capacity(gain)
    rings, priors = rings_of(pam, symbols), pam.demodulate(np.zeros(symbols), 0)
    assert priors[: rings.width] == pytest.approx(rings.priors, abs=1e-4) and np.abs(priors[rings.width :]).max() < 1e-4


@given(st.sampled_from([4, 8, 128]), st.floats(0.1, 20), st.integers(1, 3000))
def test_a_composition_never_raises_the_power(order, boltzmann, symbols):
    pam = e.Pam(order, 0, boltzmann)
    by_ring = np.sort((pam.points**2).reshape(1 << pam.shaped_levels, -1).mean(axis=1))
    assert by_ring @ rings_of(pam, symbols).matcher.composition <= symbols * (1 + 1e-9)


@pytest.mark.parametrize(("snr_db", "order", "boltzmann", "best"), [(10, 8, 5, 1.258), (20, 16, 3, 2.715)])
def test_limits_on_shaped_constellations(snr_db, order, boltzmann, best):
    """The values were computed independently."""
    [result] = e.limits("brq", snr_db=snr_db, modulation=order, boltzmann=boltzmann)
    assert result.throughput == pytest.approx(best, abs=0.003) and "Boltzmann" in result.input


def test_shaping_lowers_the_error_rate_at_equal_payload():
    options = {"modulation": 8, "snr_db": 11.2, "max_frames": 60, "workers": 1}
    [shaped] = e.ber("nr:4928:6144", boltzmann=4, **options)
    [even] = e.ber(f"nr:{shaped.k}:6144", **options)
    assert shaped.k < 4928 - 2048 * e.Pam(8, 0, 4).redundancy and shaped.ebn0_db == pytest.approx(even.ebn0_db)
    assert shaped.fer_ci[1] < even.fer_ci[0]


@pytest.mark.parametrize("protocol", ["harq-cc", "brq-ems"])
def test_a_shaped_link_delivers_every_bit_and_is_kept_whole(tmp_path, protocol):
    link, seen = stored(f"{protocol}-shaped"), []
    counts = e.measure(link, 10, 600, observe=seen.append)
    sent, delivered = (np.concatenate([getattr(slot, name) for slot in seen]) for name in ("payload", "delivered"))
    assert np.array_equal(sent, delivered) and counts.delivered_bits == len(sent)
    assert 0.93 < counts.energy / counts.slots <= 1
    modelled = e.measure(replace(link, calibrated=True), 10, 600, observe=id)
    assert modelled.throughput(256).value == pytest.approx(counts.throughput(256).value, rel=0.04)
    path = e.save_link(link, tmp_path / "link.json")
    assert e.measure(e.load_link(path), 10, 600) == counts
    file = json.loads(path.read_text())
    file["code"]["block"]["composition"][0] += 1
    path.write_text(json.dumps(file))
    with pytest.raises(e.InputError, match=r"code\.block\.composition"):
        e.load_link(path)


def test_a_block_that_was_sent_many_times_counts_its_prior_once():
    link, fades = stored("brq"), e.Trace(10 ** (np.array([-20, -20, -20, -20, 7, 20]) / 10))
    counts = e.measure(link, None, 120, channel=fades)
    assert link.pam.boltzmann and link.demapper == "iterative"
    assert counts.status_reports <= 1 and counts.episode_delays[6] >= 18
