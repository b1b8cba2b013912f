import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st

import ems_phy as e
from ems_phy.design.window.probe import episode_decodes
from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.ldpc.girth import girth
from ems_phy.modem.scrambled import Demapped
from ems_phy.streaming.codec import Meter, MutualInformation
from ems_phy.streaming.slot_shape import SlotShape
from ems_phy.streaming.window.codec import MOST_HOLDS, WindowCodec
from ems_phy.streaming.window.design import library

PAM = e.Pam(8, 0.9)
SMALL = e.WindowCode(e.load_code("ems-4-pam8"), lifting=23, slot_bits=1500)
schedules = st.tuples(st.integers(1, 3), st.lists(st.integers(0, 3), max_size=6)).map(lambda s: [s[0], *s[1]])


def encoded(appends, seed=0, code=SMALL):
    rng, encoder = np.random.default_rng(seed), e.StreamEncoder(code)
    payloads = [rng.integers(2, size=units * code.unit_bits) for units in appends]
    return payloads, [encoder.append(payload) for payload in payloads]


def joint(appends, slots, code=SMALL):
    decoder = e.StreamDecoder(code)
    for units, bits in zip(appends, slots, strict=True):
        decoder.add(1 - 2.0 * bits, units, decode=False)
    return decoder.graph()


@given(schedules, st.integers(0, 99))
def test_the_codeword_satisfies_every_check(appends, seed):
    payloads, slots = encoded(appends, seed)
    graph, llrs = joint(appends, slots)
    word, sent = (llrs[0] < 0).astype(np.uint8), llrs[0] != 0
    # The unsent bits are the first column of each unit, and the tail of each slot's last check.
    units = word[: sum(appends) * 14 * 23].reshape(sum(appends), -1)
    units[:, :23] = np.concatenate(payloads).reshape(sum(appends), -1)[:, :23]
    sent[: units.size] = True
    whole = graph.matrix() @ ~sent == 0
    assert whole.mean() > 0.95 and not graph.syndrome(word)[whole].any()


@given(schedules, st.integers(0, 6))
def test_a_slot_depends_on_no_later_bit(appends, split):
    payloads, slots = encoded(appends)
    encoder = e.StreamEncoder(SMALL)
    changed = [encoder.append(payload if slot < split else 1 - payload) for slot, payload in enumerate(payloads)]
    assert all(np.array_equal(a, b) for a, b in zip(slots[:split], changed[:split], strict=True))
    assert split >= len(appends) or not appends[split] or not np.array_equal(slots[split], changed[split])


@given(schedules, st.booleans())
def test_a_noiseless_stream_round_trips_and_empties_the_graph(appends, at_once):
    (payloads, slots), decoder = encoded(appends), e.StreamDecoder(SMALL)
    found = [
        unit
        for units, bits in zip(appends, slots, strict=True)
        for unit in decoder.add(20 - 40.0 * bits, units, decode=at_once)
    ]
    found += decoder.decode()
    assert [unit.number for unit in found] == list(range(sum(appends)))
    assert np.array_equal(np.concatenate([unit.bits for unit in found]), np.concatenate(payloads))
    assert not decoder.pending


def test_erased_slots_are_no_zero_word():
    assert e.StreamDecoder(SMALL).add(np.zeros(1500), 3) == []


def test_a_repair_slot_recovers_a_unit_that_left_the_window():
    payloads, encoder, decoder = encoded([1, 3, 3])[0], e.StreamEncoder(SMALL), e.StreamDecoder(SMALL)
    for slot, (units, payload) in enumerate(zip([1, 3, 3], payloads, strict=True)):
        decoder.add((20 - 40.0 * encoder.append(payload)) * (slot == 2), units)
    assert 0 in decoder.pending
    found = decoder.add(20 - 40.0 * encoder.append(rewind=0), 0, rewind=0)
    assert found[0].number == 0 and np.array_equal(found[0].bits, payloads[0])


def test_shifts_are_the_same_for_any_history_and_avoid_4_cycles():
    code = e.WindowCode(e.load_code("ems-3-pam8"), 330, 12288)
    assert not np.array_equal(code.graphs.checks(1, 0).shifts, code.graphs.checks(2, 0).shifts)
    for appends in ([2, 1, 0], [2, 0, 0], [2, 1, 1]):
        assert girth(joint(appends, encoded(appends, code=code)[1], code)[0]) >= 6
    assert np.array_equal(encoded([2, 0, 1], code=code)[1][0], encoded([2, 1, 1], code=code)[1][0])


def test_only_joint_decoding_succeeds():
    """Each slot brings 1.7 units' worth. The first holds 2 units, and the second mixes them with a third."""
    code = e.WindowCode(e.load_code("ems-3-pam8"), 330, 12288)
    rng, gain = np.random.default_rng(0), float(e.pam_information(PAM).bitwise.gain_for(1.7 * code.unit_bits / 4096))
    payloads, slots = encoded([2, 1], code=code)
    first, second = (PAM.demodulate(e.add_noise(PAM.modulate(bits), gain, rng), gain) for bits in slots)

    def decoded(one, two):
        decoder = e.StreamDecoder(code)
        return decoder.add(one, 2) + decoder.add(two, 1)

    # With nothing from either slot alone, there is no unit to hand on to the other, in either order.
    assert decoded(first, 0 * second) == [] and decoded(0 * first, second) == []
    assert np.array_equal(np.concatenate([unit.bits for unit in decoded(first, second)]), np.concatenate(payloads))


@pytest.mark.parametrize(("first", "appends"), [(0.3, 0), (0.9, 0), (1.4, 1), (1.7, 1)])
def test_the_sloped_edge_is_within_12_percent(first, appends):
    code, rng = e.WindowCode(e.load_code("ems-3-pam8"), 330, 12288), np.random.default_rng(2)
    unit = code.unit_bits / 4096

    def successes(excess):
        return sum(
            episode_decodes(
                code, PAM, "iterative", [2, appends], [first * unit, (excess * (2 + appends) - first) * unit], rng
            )
            for _ in range(7)
        )

    assert successes(1.12) >= 4 and successes(0.99) == 0


@pytest.mark.parametrize(("turns_left", "holds"), [(100, MOST_HOLDS), (3, 0)])
def test_units_that_ample_checks_leave_undecoded_are_sent_again(turns_left, holds):
    codec = WindowCodec(e.WindowCode(e.load_code("ems-3-pam8"), 23, 1500), SlotShape(500, 3))
    encoder, decoder, header = codec.encoder(), codec.decoder(e.Decoder(), Meter()), Header(codec.first_bits)
    payload = np.random.default_rng(0).integers(2, size=codec.first_bits, dtype=np.uint8)
    encoder.begin(0)
    decoder.begin(0)
    decoder.turns_left = turns_left
    for _ in range(2 + holds):
        assert header.status == NO_STATUS
        encoder.send(header, lambda count: payload[:count])
        outcome = decoder.receive(header, Demapped(np.zeros(1500, np.float32)), MutualInformation(1e4, 0))
        header = Header(0, status=outcome.status)
    assert header.status == 1
    llrs = 8 - 16 * encoder.send(header, lambda count: payload[:count]).astype(np.float32)
    assert np.array_equal(
        np.concatenate(decoder.receive(header, Demapped(llrs), MutualInformation(1e4, 0)).payloads), payload
    )


@pytest.mark.slow
def test_design_repeats_exactly_and_runs(tmp_path, cli):
    found = cli("code", "design", "--steps", 300, "--rate", 1.8, "--out", tmp_path / "a.toml", "--json")
    cli(*shlex.split(found["command"])[1:], "--out", tmp_path / "b.toml")
    assert (tmp_path / "a.toml").read_bytes() == (tmp_path / "b.toml").read_bytes()
    assert Path(found["picture"]).read_bytes().startswith(b"\x89PNG")
    alone = found["thresholds"][0]
    assert alone["converse"] < alone["measured"] == pytest.approx(alone["predicted"], rel=0.05)
    [result] = e.simulate("ems-3", code=tmp_path / "a.toml", n=512, slots=200)
    assert result.throughput > 0.5 and result.code == "a.toml"


def test_design_overwrites_no_other_file(tmp_path, cli):
    (tmp_path / "mine.toml").write_text("[simulate]")
    assert "not a design" in cli("code", "design", "--out", tmp_path / "mine.toml", status=2)
    assert (tmp_path / "mine.toml").read_text() == "[simulate]"


def test_the_boundary_refuses_appends_that_it_would_not_use():
    with pytest.raises(e.InputError, match="leave out appends"):
        e.code_boundary("ems-3-pam8", appends=[2, 1])


def test_the_library_covers_every_modulation():
    for messages in (3, 4):
        designs = [design for design in library().values() if design.messages == messages]
        assert sorted(order for design in designs for order in design.modulations) == [2, 4, 8, 16, 32, 64, 128]
        assert all(design.command.startswith(f"ems-phy code design --protocol ems-{messages}") for design in designs)


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ("version = 1", "version = 2", (), "version"),
        ("messages = 3", "messages = 2", (), "slot must have"),
        ("window = 3", "window = 2", (), "window must"),
        ("message_columns", "mesage_columns", (), "did you mean 'message_columns'"),
        ('checks = [\n  "', 'checks = [\n  "1', (), r"slot[0].checks[0]"),
        ("ranks = [", "ranks = [0, ", (), r"slot[0].ranks"),
        ("units = 1", 'units = "one"', (), r"slot[1].units"),
        ("[[slot]]", "[[slot", (), "not valid TOML"),
        ("", "", ("--protocol", "ems-4"), "messages = 3"),
        ("", "", ("--protocol", "brq"), "messages = 3"),
        ("", "", ("--modulation", 16), "modulations = [8]"),
    ],
)
def test_a_design_that_is_damaged_or_does_not_fit(tmp_path, cli, old, new, options, message):
    text = (Path(__file__).parent / "data/design-version-1.toml").read_text()
    (tmp_path / "design.toml").write_text(text.replace(old, new, 1))
    assert message in cli("simulate", "--protocol", "ems-3", "--code", tmp_path / "design.toml", *options, status=2)


def test_a_version_1_design_opens_whole(tmp_path):
    stored = Path(__file__).parent / "data/design-version-1.toml"
    e.load_code(stored).save(tmp_path / "again.toml")
    assert tomllib.loads((tmp_path / "again.toml").read_text()) == tomllib.loads(stored.read_text())
