import importlib.metadata
import json
import runpy
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from tiers import slow

import ems_phy as e
from ems_phy.channel.tdl import Tdl
from ems_phy.commands.channels import channel_of
from ems_phy.commands.links import link_jobs
from ems_phy.harq.signalling import Header
from ems_phy.ldpc.decoder.sionna import SionnaDecoder
from ems_phy.ldpc.nr.mcs import MCS_TABLES, transport_block_size
from ems_phy.modem.qam import QamModem
from ems_phy.modem.scrambled import gold_sequence
from ems_phy.options.declaration import checked
from ems_phy.options.point import ChannelOptions, Point
from ems_phy.simulation.phy.handle import PhyHandle
from ems_phy.simulation.phy.sounding import sounded
from ems_phy.streaming.transport import TransportCode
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


@pytest.mark.slow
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


@pytest.mark.slow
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
    with pytest.raises(e.InputError, match=r'pip install "sionna-no-rt>=1'):
        SionnaDecoder()


def test_an_upgrade_of_sionna_mixes_no_batches(monkeypatch):
    link = e.tune("arq", channel="tdl:A:0.1", code="ideal", rate=1)
    channel, decoder = channel_of(ChannelOptions(channel="tdl:A:0.1")), SionnaDecoder()
    monkeypatch.setattr(importlib.metadata, "version", lambda _: "2.99.0")
    assert channel_of(ChannelOptions(channel="tdl:A:0.1")).key != channel.key and repr(SionnaDecoder()) != repr(decoder)
    assert not link_jobs(checked(Point, {"link": link}))[0].remark, "a link is still tuned for that model"
    with pytest.raises(e.InputError, match=r"a worker has Sionna 2\.99"):
        channel.fading.draw(0, 1, 1)


def test_mcs_tables_and_transport_block_sizes():
    theirs = import_sionna("sionna.phy.nr.utils")
    for table, entries in MCS_TABLES.items():
        bits, rates = (np.array(x) for x in theirs.decode_mcs_index(np.arange(len(entries)), table, is_pusch=False))
        assert list(zip(bits.tolist(), (1024 * rates).tolist(), strict=True)) == list(entries)
    elements = np.unique(np.geomspace(64, 40_000, 250).astype(int))
    for mcs in (*MCS_TABLES[2][::4], MCS_TABLES[1][28]):
        each = np.ones(len(elements), np.int32)
        coded_bits = (mcs.bits * elements).astype(np.int32)
        sizes = theirs.calculate_tb_size(mcs.bits * each, np.float32(mcs.code_rate * each), num_coded_bits=coded_bits)
        assert [transport_block_size(mcs, count) for count in elements.tolist()] == np.array(sizes[0]).tolist()


@pytest.mark.parametrize(("table", "index", "n"), [(1, 6, 600), (1, 15, 4096), (2, 21, 6202), (4, 23, 2400)])
def test_the_symbols_of_a_transport_block(table, index, n):
    link = e.tune("harq-nr", mcs=index, mcs_table=table, n=n, code="ideal")
    codec = TransportCode(table, index, n)
    payload = np.random.default_rng(0).integers(2, size=codec.first_bits, dtype=np.uint8)
    (sending := codec.encoder()).begin(0)
    ours = QamModem(codec.pam, n, codec.symbols).modulate(sending.send(Header(0), lambda _: payload), 0)
    bits = codec.mcs.bits
    encoder = import_sionna("sionna.phy.nr").TBEncoder(codec.first_bits, n // 2 * bits, codec.mcs.code_rate, bits)
    theirs = import_sionna("sionna.phy.mapping").Mapper("qam", bits)(encoder(np.float32(payload)))
    assert link.rate == int(encoder.tb_size) / n
    assert np.allclose(ours.view(complex) / np.sqrt(2), theirs.numpy(), atol=1e-5)


@pytest.mark.parametrize("index", [slow(8), 13, slow(25)])
def test_first_transmissions_fail_as_in_sionnas_pdsch_tables(index):
    """Its blocks of 1000 bits have exactly the MCS's rate. The standard's sizes make ours up to 1% higher."""
    path = Path(import_sionna("sionna").__file__).parent / "sys/bler_tables/PDSCH_table1.json"
    entry = json.loads(path.read_text())["category"]["1"]["index"]["1"]["MCS"][str(index)]
    snr_db, theirs = min(zip(entry["SNR_db"], entry["CBS"]["1000"]["BLER"], strict=True), key=lambda x: abs(x[1] - 0.5))
    mcs = MCS_TABLES[1][index]
    n, decoder = 2 * int(991.9 / (mcs.code_rate * mcs.bits)), {"rule": "spa", "schedule": "flooding", "iterations": 20}
    options = {"channel": "awgn", "arithmetic": "float", "workers": 1, **decoder}
    easier, harder = e.simulate("harq-nr", mcs=index, n=n, snr_db=[snr_db + 0.25, snr_db - 0.05], slots=500, **options)
    assert easier.rate * n == 984 and easier.first_bler_ci[0] < theirs < harder.first_bler_ci[1]
    assert 0.03 < theirs < 0.97


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*the PHY claims")
def test_the_ofdm_example():
    """Its receiver claims more than it delivers. The sounding is short, so the delay is only roughly met."""
    import_sionna("sionna.phy")
    example = runpy.run_path(str(Path(__file__).parents[1] / "examples/sionna_ofdm.py"))
    example["SionnaOfdm"].sounding_slots = 1024
    assert sounded(PhyHandle(example["SionnaOfdm"]()), example["N"]).sounding.memoryless
    brq, harq = example["compare"]("brq,harq-inr", slots=1000)
    assert brq.claimed_information > 1.03 * brq.delivered_information and "the PHY claims" in brq.note
    assert 1.05 < harq.throughput < 1.15 < brq.throughput < brq.limit
    assert brq.delay < 3 and brq.dropped_bits == 0
