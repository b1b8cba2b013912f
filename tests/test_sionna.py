import importlib.metadata
import runpy
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import ems_phy as e
from ems_phy.channel.tdl import Tdl
from ems_phy.ldpc.decoder.sionna import SionnaDecoder
from ems_phy.modem.scrambled import gold_sequence
from ems_phy.support.sionna import import_sionna


def interleave(bits, bits_per_symbol):
    """The bit interleaver of TS 38.212, 5.4.2.2, which Sionna's encoder includes and our mapper has built in."""
    return bits.reshape(*bits.shape[:-1], bits_per_symbol, -1).swapaxes(-1, -2).reshape(bits.shape)


@pytest.mark.parametrize(
    ("k", "sent", "bits"), [(30, 120, 2), (500, 1002, 6), (2000, 2400, 4), (3000, 9000, 2), (8448, 12672, 8)]
)
def test_nr_encoder_and_interleaver(k, sent, bits):
    messages, code = np.random.default_rng(k).integers(2, size=(2, k)), e.NrCode(k, sent)
    theirs = import_sionna("sionna.phy.fec.ldpc").LDPC5GEncoder(k, sent, num_bits_per_symbol=bits)(np.float32(messages))
    ours = code.rate_match(code.encode(messages))
    assert np.array_equal(interleave(ours, bits), theirs.numpy())
    if bits < 8:  # the mapper has that interleaver built in
        labels = theirs.numpy()[0].astype(int).reshape(-1, bits) @ (1 << np.arange(bits))[::-1]
        assert np.array_equal(e.Pam(1 << bits).modulate(ours[0]), e.Pam(1 << bits).points[labels])


def test_segmented_transport_block():
    encoder = import_sionna("sionna.phy.nr").TBEncoder(19_968, 36_000, 0.55, 2, use_scrambler=False)
    payload, parts = (
        np.random.default_rng(0).integers(2, size=encoder.tb_size),
        e.Segmentation.nr(int(encoder.tb_size), 1),
    )
    code = parts.nr_code(1, 36_000 // parts.blocks)
    ours = interleave(code.rate_match(code.encode(parts.split(payload))), 2)
    assert parts.blocks == 3 and np.array_equal(ours.ravel(), encoder(np.float32(payload)).numpy())


def test_gold_sequence():
    assert np.array_equal(gold_sequence(12345, 200), import_sionna("sionna.phy.nr.utils").generate_prng_seq(200, 12345))


@pytest.mark.parametrize(
    "code",
    [{"code": "nr:520:1040", "ebn0_db": 1.3}, {"code": "ems-3-pam8", "appends": "2,1,0", "n": 512, "snr_db": 7.6}],
    ids=["nr", "ems"],
)
def test_same_error_rate_on_the_same_noise(code):
    options = code | {"iterations": 20, "max_frames": 200, "frame_errors": 200, "workers": 1}
    [ours], [theirs] = e.ber(rule="spa", schedule="flooding", **options), e.ber(decoder="sionna", **options)
    assert 10 < ours.frame_errors < 190 and abs(ours.frame_errors - theirs.frame_errors) <= 2
    assert ours.bit_errors == pytest.approx(theirs.bit_errors, rel=0.02)


def test_the_closed_loop_on_sionnas_decoder():
    options = {"code": "nr", "n": 256, "rate": 1.2, "modulation": 4, "iterations": 30, "slots": 100, "workers": 1}
    [ours], [theirs] = (
        e.simulate("arq", rule="spa", schedule="flooding", **options),
        e.simulate("arq", decoder="sionna", **options),
    )
    assert theirs.throughput == pytest.approx(ours.throughput, rel=0.03) and theirs.decoder.startswith("Sionna")


def test_the_example_link(capsys):
    runpy.run_path(str(Path(__file__).parent.parent / "experiments/sionna_link.py"), run_name="__main__")
    assert "all bits correct" in capsys.readouterr().out


def test_tdl_gains():
    first, again = (next(Tdl("C", 0.02, 0.3).gains(np.random.default_rng(1), 0)) for _ in range(2))
    assert np.array_equal(first, again) and first.mean() == pytest.approx(1, abs=0.2)
    assert np.corrcoef(first[1:], first[:-1])[0, 1] > 0.95 > 0.3 > np.corrcoef(first[19:], first[:-19])[0, 1]
    assert Tdl("D", 0.1).marginal.quantile(np.array(0.05)) > 5 * Tdl("A", 0.1).marginal.quantile(np.array(0.05))


def test_tdl_gains_depend_only_on_the_seed_under_threads():
    tdl, seeds = Tdl("A", 0.05), range(8)

    def gains(seed):
        return next(tdl.gains(np.random.default_rng(seed), 0))

    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(gains, seeds))
    assert all(np.array_equal(gains(seed), together[seed]) for seed in seeds)
    assert not np.array_equal(*together[:2])


def test_tdl_leaves_sionnas_generator_alone():
    phy, draws = import_sionna("sionna.phy"), []
    for disturbed in (False, True):
        phy.config.seed = 5
        if disturbed:
            next(Tdl("D", 0.05).gains(np.random.default_rng(0), 0))
        draws.append(phy.mapping.BinarySource()([64]).numpy())
    assert np.array_equal(*draws)


def test_empty_columns_and_rows():
    graph, llrs = e.Graph.from_rows([[1, 2, 3], [], [2, 4], []], 6), [[-7, 3, 2, -1, 4, -5], [1, 2, 3, 4, 5, 0]]
    theirs, ours = SionnaDecoder().decode(graph, llrs), e.Decoder("spa", "flooding", 10, early_stop=False)
    assert theirs.llrs == pytest.approx(ours.decode(graph, llrs).llrs, abs=1e-3) and theirs.solved.all()


@pytest.mark.parametrize("installed", [None, "0.19.2", "3.0.0"])
def test_a_missing_or_unusable_sionna_says_what_to_install(monkeypatch, installed):
    def version(name):
        if installed is None:
            raise importlib.metadata.PackageNotFoundError(name)
        return installed

    monkeypatch.setattr(importlib.metadata, "version", version)
    with pytest.raises(e.InputError, match=r'pip install "\.\[sionna\]"'):
        SionnaDecoder()
