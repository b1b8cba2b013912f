"""Users' own codes, laws and protocols, and the values that they pass."""

from dataclasses import replace

import numpy as np
import pytest

import ems_phy as e

INNER = e.NrCode(160, 400, 2, 16)
GRAPH = INNER.graph.up_to(30 * 16)


class Backwards:
    """The message stands in reverse but for its last bit, and the words are floats in Fortran order."""

    graph, fillers, sent = GRAPH, (), np.int64(400)
    positions, buffer = (*range(158, -1, -1), 159), range(32, 432)

    def __init__(self):
        self.calls = 0

    def encode(self, messages):
        self.calls += 1
        return np.asfortranarray(INNER.encode(messages[..., self.positions])[..., : GRAPH.bits], float)


@pytest.mark.slow
def test_an_encoder_of_ones_own_is_used():
    [point] = e.ber(Backwards(), ebn0_db=4, max_frames=200, workers=1)
    assert (point.frames, point.bit_errors, point.code) == (200, 0, "Backwards")
    for protocol in ("harq-inr", "brq-ems"):
        code = Backwards()
        link = e.tune(protocol, code=code, n=200, modulation=4, shaping=0, iterations=15)
        code.calls = 0
        counts = e.measure(link, 10, 100)
        assert code.calls >= counts.episodes and counts.throughput(200).value > 0.4 and not counts.dropped_bits


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"encode": lambda m: np.pad(m[:, Backwards.positions], ((0, 0), (0, 320)))}, "fail the checks"),
        ({"encode": lambda m: INNER.encode(m)[:, :480]}, "positions"),
        ({"encode": lambda m: m}, "shape"),
        ({"fillers": [200]}, "fillers"),
        ({"buffer": [480]}, "buffer"),
        ({"graph": np.eye(3)}, "Graph"),
    ],
)
def test_a_code_that_is_wrong_is_refused(change, message):
    code = Backwards()
    vars(code).update(change)
    with pytest.raises(e.InputError, match=message):
        e.ber(code, ebn0_db=4)


@pytest.mark.parametrize("scale", [0.9, 4])
def test_a_law_must_have_mean_one(scale):
    class Scaled(e.Rayleigh):
        def sample(self, rng, count):
            return scale * super().sample(rng, count)

    with pytest.raises(e.InputError, match="mean"):
        e.limits("brq", channel=Scaled())
    assert e.limits("brq", channel=e.LogNormal(20))[0].throughput > 0


def test_a_process_must_not_end():
    class TuningContext:
        marginal = e.Rayleigh()

        def gains(self, rng, start):
            yield rng.exponential(size=4000)

    with pytest.raises(e.InputError, match="without end"):
        e.simulate("brq", channel=TuningContext(), code="ideal", workers=1)


def test_numpys_integers_and_any_matrix_serve():
    assert [e.Pam(order).bits for order in 2 ** np.arange(1, 4)] == [1, 2, 3]
    for matrix in (GRAPH.matrix(), GRAPH.matrix().toarray().astype(bool).tolist()):
        assert (e.Graph.from_matrix(matrix).matrix() != GRAPH.matrix()).nnz == 0
    parts = e.Segmentation.nr(np.int64(100), 2)
    assert parts.join(parts.split([1] * 100).astype(float).tolist()).tolist() == [1] * 100


def with_scheme(scheme):
    link = e.tune("brq", code="ideal")
    return replace(link, protocol=replace(link.protocol, scheme=scheme))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: e.LdpcCode(GRAPH, buffer=np.ones(480, bool)), "mask"),
        (lambda: e.LdpcCode(np.eye(3)), "from_matrix"),
        (lambda: e.Graph.from_matrix([[1, 2]]), "only 0 and 1"),
        (lambda: e.Graph.from_shifts([[0.5, 1]], 4), "whole numbers"),
        (lambda: e.NrCode(100.5, 200), "whole number"),
        (lambda: e.Segmentation.nr(1000, 3), "base graph"),
        (lambda: e.Segmentation.nr(100, 2).join([1, 0]), "116 bits"),
        (lambda: e.WindowCode("ems-3-pam8", 330, 12288), "load_code"),
        (lambda: e.StreamDecoder(e.WindowCode(e.load_code("ems-3-pam8"), 30, 1200)).graph(), "pending"),
        (lambda: e.Pam(4).demodulate([1, 2], np.ones(3)), "the signal's shape"),
        (lambda: e.Pam(4).demodulate([1, 2], [1, -1]), "not negative"),
        (lambda: e.Slots(e.Rayleigh(), 10, e.pam_information(e.Pam(4))), "bitwise"),
        (lambda: e.power_policy(e.Slots(e.Rayleigh(), 10), -1), "positive"),
        (lambda: e.Decoder(arithmetic=(6, 5, 8, 1)), "string"),
        (lambda: e.limits(snr_db="0:5:30"), "START:STOP:STEP"),
        (lambda: e.limits(snr=10), "did you mean 'snr_db'"),
        (lambda: e.ber(object(), ebn0_db=1), "lacks graph"),
        (lambda: with_scheme("joint"), "joint-chain"),
    ],
)
def test_a_bad_value_is_named(build, message):
    with pytest.raises(e.InputError, match=message):
        build()
