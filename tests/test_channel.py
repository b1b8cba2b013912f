from itertools import islice

import numba
import numpy as np
import pytest
from scipy import special, stats

import ems_phy as e
from ems_phy.modem.pam import ORDERS
from ems_phy.modem.scrambled import Modem, demapped
from ems_phy.support.randomness import random_bits, word

LAWS = [
    e.Rayleigh(),
    e.Rician(3),
    e.Nakagami(0.7),
    e.LogNormal(5),
    e.Distribution(stats.weibull_min(1.5)),
    e.Empirical(np.arange(1000.0)),
]


@pytest.mark.parametrize("shaping", [0, 0.9])
@pytest.mark.parametrize("order", ORDERS)
def test_demapper_against_its_definition(order, shaping):
    pam, rng = e.Pam(order, shaping), np.random.default_rng(order)
    labels = np.argsort(pam.points)
    assert np.mean(pam.points**2) == pytest.approx(1) and set(np.bitwise_count(labels[1:] ^ labels[:-1])) == {1}
    ones = np.arange(order) >> np.arange(pam.bits)[::-1, None] & 1 > 0
    for gain in (1e-3, 1, 100, 1e4):
        signal = e.add_noise(pam.modulate(rng.integers(2, size=137 * pam.bits)), gain, rng)
        metric = -0.5 * (signal[:, None] - np.sqrt(gain) * pam.points) ** 2
        for max_log, merge in ((False, special.logsumexp), (True, np.max)):
            wanted = [merge(metric[:, ~one], axis=1) - merge(metric[:, one], axis=1) for one in ones]
            assert pam.demodulate(signal, gain, max_log=max_log) == pytest.approx(
                np.clip(wanted, -60, 60).ravel(), abs=2e-3
            )


@pytest.mark.parametrize("pam", [e.Pam(2), e.Pam(4), e.Pam(8, 0, 5)], ids=str)
@pytest.mark.parametrize("demapper", ["exact", "iterative"])
def test_a_floor_under_the_log_likelihood(pam, demapper):
    signal, unscrambled = np.linspace(-20, 20, 201), np.zeros(201 * pam.bits, np.uint8)
    ones = np.arange(pam.order) >> np.arange(pam.bits)[::-1, None] & 1 > 0
    metric = np.maximum(-0.5 * (signal[:, None] - 5 * pam.points) ** 2, -6) + pam.priors
    wanted = [special.logsumexp(metric[:, ~one], axis=1) - special.logsumexp(metric[:, one], axis=1) for one in ones]
    found = demapped(signal, 25.0, pam, demapper, unscrambled, -6.0).llrs
    assert found == pytest.approx(np.ravel(wanted), abs=2e-3 if demapper == "exact" else 0.25)


@pytest.mark.parametrize("snr_db", [-400, -100, 60, 400])
def test_demapper_is_finite_at_any_snr(snr_db):
    pam, rng, gain = e.Pam(128), np.random.default_rng(0), 10 ** (snr_db / 10)
    bits = rng.integers(2, size=703)  # no multiple of 7
    llrs = pam.demodulate(e.add_noise(pam.modulate(bits), gain, rng), gain)
    assert np.isfinite(llrs).all()
    assert np.array_equal(llrs[:703] < 0, bits) if snr_db > 0 else abs(llrs).max() < 1e-3


def test_nan_is_refused():
    with pytest.raises(e.InputError, match="NaN"):
        e.Pam(4).demodulate([0.0, np.nan], 1.0)


def test_noise_is_standard_normal():
    noise = e.add_noise(np.ones(2_000_001), 4.0, np.random.default_rng(0)) - 2
    assert stats.kstest(noise, "norm").pvalue > 0.01
    assert np.mean(noise > 3.5) == pytest.approx(special.ndtr(-3.5), rel=0.15)
    assert abs(np.corrcoef(noise[:1_000_000] ** 2, noise[1_000_001:] ** 2)[0, 1]) < 0.004


@pytest.mark.parametrize(("order", "gain"), [(2, 0.5), (16, 30), (128, 3000)])
def test_information_is_what_the_demapper_delivers(order, gain):
    pam, rng = e.Pam(order, 0.8), np.random.default_rng(1)
    bits = rng.integers(2, size=200_000 * pam.bits)
    llrs = pam.demodulate(e.add_noise(pam.modulate(bits), gain, rng), gain) * (1 - 2 * bits)
    density = (1 - np.logaddexp(0, -llrs) / np.log(2)).reshape(pam.bits, -1).sum(axis=0)
    curves = e.pam_information(pam)
    assert density.mean() == pytest.approx(curves.bitwise.at(gain), abs=0.01)
    assert density.var() == pytest.approx(curves.bitwise.dispersion(gain), rel=0.03)
    assert curves.bitwise(gain) - 1e-9 <= curves.symbolwise(gain) < e.capacity(gain)
    assert curves.bitwise.gain_for(curves.bitwise(gain)) == pytest.approx(gain)


def test_short_draws_of_noise_are_independent():
    rng = np.random.default_rng(0)
    slots = np.array([e.add_noise(np.zeros(64), 0.0, rng) for _ in range(20_000)])
    assert stats.kstest(slots.sum(axis=1) / 8, "norm").pvalue > 0.01
    assert stats.kstest((slots**2).sum(axis=1), stats.chi2(64).cdf).pvalue > 0.01
    assert abs(np.corrcoef(np.hstack([slots[1:], slots[:-1]]).T) - np.eye(128)).max() < 4.7 / np.sqrt(len(slots))


def test_random_words_are_splitmix64():
    """The values are those of its reference implementation for the seed 1234567."""
    compiled = numba.njit(lambda seed, index: word(seed, index))
    found = [int(compiled(np.uint64(1234567), index)) for index in range(3)]
    assert found == [6457827717110365317, 3203168211198807973, 9817491932198370423]


def test_random_bits_are_fair_and_independent():
    rng = np.random.default_rng(0)
    signs = 1 - 2.0 * np.array([random_bits(rng, 77) for _ in range(20_000)])
    signs = np.column_stack([np.ones(len(signs)), signs])
    assert abs(signs.T @ signs / len(signs) - np.eye(78)).max() < 4.7 / np.sqrt(len(signs))


@pytest.mark.parametrize("order", [2, 8])
def test_the_modem_scrambles_each_slot_its_own_way(order):
    pam, rng = e.Pam(order), np.random.default_rng(0)
    modem, bits = Modem(pam, 20_001 * pam.bits), random_bits(rng, 20_001 * pam.bits)
    first, second = (modem.modulate(0 * bits, slot) for slot in (0, 1))
    assert abs(first.mean()) < 0.03 and abs((first * second).mean()) < 0.03 and abs(first.var() - 1) < 0.03
    assert np.array_equal(modem.demodulate(100 * modem.modulate(bits, 5), 1e4, 5).llrs < 0, bits)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_fading_law_contract(law):
    gains, levels = law.sample(np.random.default_rng(0), 200_000), np.array([0.01, 0.3, 0.5, 0.95])
    assert isinstance(law, e.FadingLaw) and gains.mean() == pytest.approx(1, abs=0.02)
    assert law.below(law.quantile(levels)) == pytest.approx(levels, abs=2e-3)
    assert (gains[:, None] < law.quantile(levels)).mean(axis=0) == pytest.approx(levels, abs=5e-3)


def test_doppler_has_clarkes_correlation():
    rng = np.random.default_rng(0)
    gains = np.array([np.concatenate(list(islice(e.Doppler(0.05).gains(rng, 0), 4))) for _ in range(150)])
    assert gains.mean() == pytest.approx(1, abs=0.04)
    for lag in (1, 4, 8):
        measured = np.corrcoef(gains[:, lag:].ravel(), gains[:, :-lag].ravel())[0, 1]
        assert measured == pytest.approx(special.j0(2 * np.pi * 0.05 * lag) ** 2, abs=0.04)


def test_negative_support_is_refused():
    for build in (lambda: e.limits("brq", channel=stats.norm(5, 1)), lambda: e.Empirical([3, -1])):
        with pytest.raises(e.InputError, match="negative support"):
            build()


@pytest.mark.parametrize("pam", [e.Pam(2), e.Pam(8, boltzmann=4)], ids=str)
@pytest.mark.parametrize("max_log", [False, True])
def test_a_gain_for_each_symbol_is_each_symbol_on_its_own(pam, max_log):
    rng = np.random.default_rng(0)
    signal, gains = 3 * rng.standard_normal((3, 50)), np.append(0, 20 * rng.exponential(size=149)).reshape(3, 50)
    alone = [pam.demodulate([y], gain, max_log=max_log) for y, gain in zip(signal.flat, gains.flat, strict=True)]
    assert np.allclose(pam.demodulate(signal, gains, max_log=max_log), np.transpose(alone).ravel(), atol=1e-4)
