"""Each argument of the public classes and functions answers a value of the wrong type with an InputError."""

import inspect

import numpy as np
import pytest
from scipy import stats

import ems_phy as e

GRAPH = e.Graph.from_rows([[0, 1], [1, 2]], 3)
NR, PARTS, PAM = e.NrCode(40, 100), e.Segmentation.nr(24, 2), e.Pam(4)
WINDOW = e.WindowCode(e.load_code("ems-3-pam8"), 30, 1200)
SLOTS, RNG = e.Slots(e.Rayleigh(), 10), np.random.default_rng(0)
LAWS = [e.Rayleigh(), e.Rician(2), e.Nakagami(2), e.LogNormal(3), e.Awgn(), e.Distribution(stats.expon())]
JUNK = ["1", b"1", None, {1: 2}, object(), 1j, [[1], [1, [0]]], ["a", "b"], np.array([1j, 0]), e.Decoder]


def decoder_with_a_slot():
    decoder = e.StreamDecoder(WINDOW)
    decoder.add(np.zeros(1200), 1, decode=False)
    return decoder


CALLS = [
    (e.Doppler, [0.1, 1]),
    (e.Trace, [[1, 2], 2, e.Rayleigh()]),
    (e.pam_information, [PAM]),
    (e.truncated_harq, [SLOTS, 2, 0.1, 3]),
    (e.best_ems, [SLOTS, 1, 1, 3]),
    (e.Graph, [[0, 1], [0], [0], 2, 4]),
    (e.Graph.from_shifts, [[[0, 1]], 2]),
    (e.Graph.from_rows, [[[0, 1]], 2]),
    (e.Graph.from_matrix, [[[0, 1]]]),
    (GRAPH.syndrome, [[0, 0, 0]]),
    (e.LdpcCode, [GRAPH, [0, 1], "name", 0, [0]]),
    (e.load_code, ["nr:40:100", 7, None]),
    (e.Decoder, ["min-sum", "layered", 5, "float", 0.5, 0.5, True, 0]),
    (e.Decoder().decode, [GRAPH, [1, 2, 3], ()]),
    (e.NrCode, [40, 100, 2, 7]),
    (NR.encode, [[0] * 40]),
    (NR.start_of, [1]),
    (NR.rate_match, [[0] * NR.graph.bits, 1]),
    (NR.recover, [[1] * 100, 1]),
    (NR.recover([1] * 100).add, [[1] * 100, 1]),
    (NR.recover([1] * 100).decode, [e.Decoder()]),
    (e.Segmentation, [1, 40]),
    (e.Segmentation.nr, [24, 2]),
    (PARTS.nr_code, [2, 100]),
    (PARTS.split, [[0] * 24]),
    (PARTS.join, [[0] * 40]),
    (e.WindowCode, [WINDOW.design, 30, 1200, 1, 16]),
    (e.StreamEncoder, [WINDOW]),
    (e.StreamEncoder(WINDOW).append, [[0] * WINDOW.unit_bits, None]),
    (e.StreamDecoder, [WINDOW, e.Decoder()]),
    (decoder_with_a_slot().add, [np.zeros(1200), 0, 0, False]),
    (decoder_with_a_slot().graph, [[0]]),
    (e.Pam, [4, 0.5, 1.0]),
    (e.DistributionMatcher, [[4, 2]]),
    (PAM.modulate, [[0, 1]]),
    (PAM.demodulate, [[0.5], 2, True]),
    (e.add_noise, [[1], 2, RNG]),
    *((law, [2]) for law in (e.Rician, e.Nakagami, e.LogNormal, e.Empirical)),
    (e.Distribution, [stats.expon()]),
    *((method, [0.5]) for law in LAWS for method in (law.below, law.quantile)),
    *((law.sample, [RNG, 2]) for law in LAWS),
    (e.Slots, [e.Rayleigh(), 10, e.capacity]),
    (SLOTS.below, [1, 1]),
    (SLOTS.quantile, [0.5]),
    (SLOTS.capped_mean, [2]),
    (e.limit, ["brq", SLOTS, 2.5, 500, 0.01]),
    (e.power_policy, [SLOTS, 2]),
    (e.brq_condition_holds, [e.Rayleigh(), 10]),
    (e.bellman_policy, [SLOTS, 2]),
    *((function, [[1], [2], e.capacity, 100, 0.1]) for function in (e.unresolved, e.decodable)),
    (e.normal_error_rate, [50, 100, 2, e.capacity]),
    (e.normal_snr_db, [50, 100, 0.1, e.capacity]),
]


@pytest.mark.parametrize(("function", "values"), CALLS, ids=[function.__qualname__ for function, _ in CALLS])
def test_a_wrong_type_is_an_input_error(function, values):
    parameters = inspect.signature(function).parameters
    sound = dict(zip(parameters, values, strict=True))
    if function not in (e.power_policy, e.bellman_policy):  # which take seconds
        function(**sound)
    for name, parameter in parameters.items():
        for junk in JUNK:
            if (junk is None and parameter.default is None) or (name, type(junk)) == ("name", str):
                continue
            with pytest.raises(e.InputError):
                function(**sound | {name: junk})
                pytest.fail(f"{name}={junk!r} was taken")


def test_numpys_numbers_are_taken():
    assert e.Pam(np.array(4), np.float32(0.5)) == e.Pam(4, 0.5)
    assert e.NrCode(np.int16(40), 100.0, np.int64(2), 7.0).start_of(np.uint8(2)) == NR.start_of(2)
    assert e.Graph.from_matrix(np.array([[1, 0]], object)).matrix().toarray().tolist() == [[1, 0]]
