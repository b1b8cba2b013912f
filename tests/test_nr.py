import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st

from ems_phy import Decoder, NrCode, Segmentation
from ems_phy.ldpc.crc import CRC16, CRC24A, CRC24B
from ems_phy.ldpc.nr.code import LIFTINGS

CASES = json.loads((Path(__file__).parent / "data/nr-rate-matching.json").read_text())


def bits_of(text, count):
    return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8), count=count)


@pytest.mark.parametrize("case", CASES, ids=lambda case: str(case["k"]))
def test_reference_vectors(case):
    code = NrCode(case["k"], case["sent"])
    assert (code.base_graph, code.graph.lifting) == (case["base_graph"], case["lifting"])
    word = code.encode(bits_of(case["message"], case["k"]))
    for version, expected in enumerate(case["rv"]):
        assert np.array_equal(code.rate_match(word, version), bits_of(expected, case["sent"]))


@pytest.mark.parametrize(
    ("k", "sent", "base_graph"),
    [(3840, 7680, 2), (3841, 7680, 1), (304, 400, 2), (308, 400, 2), (309, 400, 1), (686, 1000, 2), (687, 1000, 1)],
)
def test_the_base_graph_follows_the_payload_without_its_crc(k, sent, base_graph):
    assert NrCode(k, sent).base_graph == base_graph


@pytest.mark.parametrize(("base_graph", "columns"), [(1, 22), (2, 10)])
def test_every_lifting_encodes(base_graph, columns):
    assert len(LIFTINGS) == 51
    for lifting in LIFTINGS:
        code = NrCode(columns * lifting - 1, 100, base_graph, lifting)
        message = np.random.default_rng(lifting).integers(2, size=code.k)
        word = code.encode(message)
        assert np.array_equal(word[: code.k], message) and not (code.graph.matrix() @ word % 2).any()


@given(k=st.integers(20, 3000), times=st.floats(1.4, 30), seed=st.integers(0, 99))
def test_round_trip_at_any_rate(k, times, seed):
    code, message = NrCode(k, int(k * times)), np.random.default_rng(seed).integers(2, size=k)
    found, decoded = code.recover(8 - 16.0 * code.rate_match(code.encode(message))).decode(Decoder())
    assert decoded.solved[0] and np.array_equal(found[0], message)


def test_wrapped_llrs_add_up():
    code = NrCode(100, 2000)
    counts = code.recover(np.ones(2000)).llrs[0, code.buffer]
    assert counts.sum() == 2000 and set(counts) == {2, 3} and counts[0] == 3


def test_a_transmission_that_ends_before_the_fillers():
    code, message = NrCode(1000, 500), np.arange(1000) % 3 == 0
    word = code.encode(message)
    assert np.array_equal(code.rate_match(word), message[2 * code.graph.lifting :][:500])
    soft = code.recover(8 - 16.0 * code.rate_match(word))
    assert not soft.decode(Decoder())[1].solved[0]
    for version in (1, 2, 3):
        soft.add(8 - 16.0 * code.rate_match(word, version), code.start_of(version))
    assert np.array_equal(soft.decode(Decoder())[0][0], message)


@pytest.mark.parametrize(("crc", "check"), [(CRC16, 0x31C3), (CRC24A, 0xCDE703), (CRC24B, 0x23EF52)])
def test_crc_check_values(crc, check):
    """Those of CRC-16/XMODEM, CRC-24/LTE-A and CRC-24/LTE-B for the string 123456789."""
    assert int("".join(map(str, crc.attach(bits_of(b"123456789".hex(), 72))[72:])), 2) == check


@given(size=st.integers(1, 40_000), base_graph=st.sampled_from([1, 2]), flipped=st.integers(0, 10**6))
def test_segmentation(size, base_graph, flipped):
    parts = Segmentation.nr(size, base_graph)
    assert size - parts.blocks < parts.payload_bits <= size
    payload = np.random.default_rng(size).integers(2, size=parts.payload_bits)
    messages = parts.split(payload)
    assert parts.nr_code(base_graph, 100).k == messages.shape[1] and np.array_equal(parts.join(messages), payload)
    messages.flat[flipped % messages.size] ^= 1
    assert parts.join(messages) is None
