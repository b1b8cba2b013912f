"""The meta-converse and the random-coding union bound, against published figures and sums done another way."""

import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import optimize, signal, special, stats
from tiers import slow

import ems_phy as e
from ems_phy.theory.block_bounds import BlockBounds

BPSK = e.Pam(2)


def ebn0_db_where(bound, k, n, error):
    def excess(ebn0_db):
        return math.log(getattr(BlockBounds(k, n, 2 * k / n * 10 ** (ebn0_db / 10), BPSK), bound)() / error)

    return optimize.brentq(excess, 0.0, 3.5)


@pytest.mark.parametrize(
    ("bound", "n", "error", "published_db", "within_db"),
    [
        ("converse", 1000, 1e-2, 0.86345, 0.01),  # SPECTRE
        ("converse", 1000, 1e-4, 1.28011, 0.01),
        ("converse", 128, 1e-4, 2.80, 0.05),  # gdurisi/fbl-notes
        ("rcu", 128, 1e-4, 2.97, 0.05),
    ],
)
def test_the_published_figures(bound, n, error, published_db, within_db):
    assert ebn0_db_where(bound, n // 2, n, error) == pytest.approx(published_db, abs=within_db)


def converse_by_convolution(k, n, gain, step=0.002):
    """For BPSK and the output law of capacity: the information density's law is convolved n times."""
    edges = np.arange(-round(30 / step), round(math.log(2) / step) + 2) * step - step / 2
    with np.errstate(divide="ignore"):
        llrs = -np.log(np.maximum(2 * np.exp(-edges) - 1, 0.0))
    one = np.diff(stats.norm(2 * gain, 2 * math.sqrt(gain)).cdf(llrs))
    values, law = (edges[:-1] + step / 2), np.ones(1)
    for _ in range(n):
        law = np.maximum(signal.fftconvolve(law, one), 0.0)
    sums = n * values[0] + step * np.arange(len(law))
    law, sums = law[sums > -10], sums[sums > -10]
    false_alarms = np.cumsum((law * np.exp(-sums))[::-1])[::-1]
    return 1 - law[false_alarms <= 2.0**-k].sum()


def test_the_converse_is_that_of_an_exact_test():
    assert BlockBounds(16, 32, 1.5, BPSK)._converse_with(1.0) == pytest.approx(
        converse_by_convolution(16, 32, 1.5), 0.03
    )


@pytest.mark.parametrize(("order", "k", "n", "gain"), [(2, 6, 14, 1.0), (4, 10, 10, 6.0)])
def test_the_union_bound_is_that_of_random_words(order, k, n, gain):
    """So short that the chance of a likelier word can be counted among random ones."""
    rng, points = np.random.default_rng(0), math.sqrt(gain) * e.Pam(order).points
    sent, others = rng.choice(points, (2000, n)), rng.choice(points, (20_000, n))
    received = sent + rng.standard_normal(sent.shape)
    own = (received * sent - sent**2 / 2).sum(axis=1, keepdims=True)
    likelier = (received @ others.T - (others**2).sum(axis=1) / 2 >= own - 1e-9).mean(axis=1)
    counted = np.minimum((2**k - 1) * likelier, 1).mean()
    assert BlockBounds(k, n, gain, e.Pam(order)).rcu() == pytest.approx(counted, rel=0.15)


@pytest.mark.parametrize("error", [1e-2, 1e-9])
@pytest.mark.parametrize(
    ("k", "n", "pam", "within_db"),
    [
        (32, 128, BPSK, 1.0),
        (100_000, 200_000, BPSK, 0.002),
        (500, 250, e.Pam(8, 0.9), 0.4),
        slow(30_000, 10_000, e.Pam(32, 0, 4), 0.15),
    ],
)
def test_the_normal_approximation_lies_near_both(k, n, pam, within_db, error):
    def snr_db_where(bound):
        def excess(snr_db):
            return math.log(max(getattr(BlockBounds(k, n, 10 ** (snr_db / 10), pam), bound)(), 1e-300) / error)

        return optimize.brentq(excess, normal - 3, normal + 3, xtol=1e-6)

    normal = e.normal_snr_db(k, n, error, e.pam_information(pam).symbolwise)
    converse, rcu = snr_db_where("converse"), snr_db_where("rcu")
    assert converse < rcu and max(abs(normal - converse), abs(normal - rcu)) < within_db


@given(st.integers(32, 100_000), st.floats(0.05, 1.2), st.floats(-30, 60), st.sampled_from([2, 4, 16]))
def test_the_bounds_are_ordered_and_fall_with_the_snr(k, code_rate, snr_db, order):
    n = math.ceil(k / code_rate / math.log2(order))
    worse, better = (BlockBounds(k, n, 10 ** (db / 10), e.Pam(order)).both() for db in (snr_db, snr_db + 1))
    assert 0 <= worse[0] <= worse[1] <= 1
    assert all(low <= 1.001 * high + 1e-15 for low, high in zip(better, worse, strict=True))


def test_uncoded_bits_keep_to_the_converse():
    for gain in (1.0, 4.0, 10.0):
        uncoded = 1 - special.ndtr(math.sqrt(gain)) ** 64
        assert BlockBounds(64, 64, gain, BPSK).converse() <= uncoded


def test_ber_gives_and_draws_the_bounds_of_its_own_code(cli):
    results = e.ber("nr:64:128", ebn0_db=[1, 2.8], frame_errors=20, max_frames=2000, workers=1)
    assert all(result.converse_fer < result.rcu_fer < result.fer for result in results)
    assert results[1].converse_fer == pytest.approx(1e-4, rel=0.3)
    legend = " ".join(text.get_text() for text in e.plot(results).legends[0].get_texts())
    assert "meta-converse" in legend and "random-coding union" in legend
    [on_4_pam] = e.ber("nr:64:128", ebn0_db=2.8, modulation=4, max_frames=10, workers=1)
    assert on_4_pam.rcu_fer == pytest.approx(BlockBounds(64, 64, 2 * 10**0.28, e.Pam(4)).rcu())
    [fading] = cli("ber", "nr:64:128", "--ebn0-db", 2, "--channel", "rayleigh", "--max-frames", 10, "--json")
    assert fading["converse_fer"] is None and fading["rcu_fer"] is None
