"""Links as files, and users' protocols in `simulate`."""

import json
import lzma
from dataclasses import dataclass, replace
from functools import cache, reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
import stored_links
from hypothesis import given, settings, strategies as st

import ems_phy as e
from ems_phy.link.file.link import described, link_from

DATA = Path(__file__).parent / "data"
POINTS = {
    "chain": ("brq-ems", {"gain_error_db": 1}),
    "block": ("harq-inr", {"channel": "rician:4"}),
    "window": ("ems", {"deadline": 2}),
    "ideal": ("ems-3", {"code": "ideal", "modulation": 4}),
}
"""The tests of tuning tune the real ones too, so the cache serves one of the two."""
STORED = {"chain": "brq-ems", "block": "harq-inr-p-short", "window": "ems", "ideal": "ems-3-ideal"}


@cache
def stored(kind):
    return json.dumps(described(stored_links.stored(STORED[kind])))


@pytest.mark.parametrize("name", stored_links.RECIPES)
def test_a_link_is_saved_as_it_was_loaded(name):
    def parsed(text):
        """Loading checks a modulation's points, whose last bit depends on the CPU."""
        return json.loads(text, object_hook=lambda part: part | {"points": len(part.get("points", ()))})

    text = lzma.decompress((stored_links.FOLDER / f"{name}.json.xz").read_bytes())
    assert parsed(json.dumps(described(stored_links.stored(name)))) == parsed(text)


@pytest.mark.parametrize("kind", POINTS)
def test_a_saved_link_gives_the_counts_of_the_run_that_tuned_it(tmp_path, cli, kind):
    protocol, options = POINTS[kind]
    flags = [word for name, value in options.items() for word in (f"--{name.replace('_', '-')}", value)]
    cli("tune", "--protocol", protocol, "--snr-db", 5, *flags, "--out", tmp_path / "link.json")
    [tuned] = e.simulate(protocol, snr_db=5, slots=250, workers=1, **options)
    [saved] = e.simulate(link=tmp_path / "link.json", slots=250, workers=1)
    assert replace(saved, link_file=tuned.link_file) == tuned
    e.save_link(e.load_link(tmp_path / "link.json"), tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (tmp_path / "link.json").read_text()


def test_a_link_runs_unchanged_elsewhere_and_a_folder_keeps_it(tmp_path, undrawn):
    [home] = e.simulate("brq", code="calibrated", out=tmp_path / "a", workers=1)
    [merged] = e.merge(tmp_path / "a", out=tmp_path / "b")
    [away] = e.simulate(link=tmp_path / "b" / merged.link_file, snr_db=17, channel="rician:3", workers=1)
    assert (
        (away.rate, away.code) == (home.rate, "calibrated") and away.delay < 1.5 and "tuned for rayleigh" in away.note
    )
    assert 0.9 < away.throughput / away.matched_limit < 1


def test_a_window_codes_shifts_come_from_the_file():
    file = json.loads(stored("window"))
    edge = file["code"]["window"]["slots"][0]["rows"][0][-1]
    edge[1] = (edge[1] + 1) % file["code"]["window"]["lifting"]
    coded = []
    for link in (link_from(json.loads(stored("window")), ""), link_from(file, "")):
        assert e.measure(link, 15, 1, observe=lambda slot: coded.append(slot.coded)).delivered_bits
    assert not np.array_equal(coded[0], coded[-1])


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("n", 4095),
        ("protocol", "brq"),
        ("rate", 0.1),
        ("modulation", 64),
        ("deadline", 4),
        ("delay", 3),
        ("gain-error-db", 1),
        ("iterations", 20),
        ("arithmetic", "int8"),
        ("code", "ideal"),
        ("demapper", "max-log"),
    ],
)
def test_an_option_that_contradicts_the_link_is_named(tmp_path, cli, option, value):
    (tmp_path / "link.json").write_text(stored("chain"), "utf-16")
    message = cli("simulate", "--link", tmp_path / "link.json", f"--{option}", value, status=2)
    assert f"{option.replace('-', '_')}: " in message and "contradicts the link" in message


def test_options_that_agree_with_the_link_are_taken():
    link = replace(stored_links.stored("brq"), calibrated=True)
    assert e.simulate("brq", link=link, n=4096, delay=2.5, arithmetic="int16", workers=1) == e.simulate(
        link=link, workers=1
    )


@pytest.mark.parametrize(
    ("kind", "field", "value"),
    [
        ("chain", "version", 2),
        ("chain", "n", "many"),
        ("chain", "rules.rate", 0.3),
        ("chain", "modulation.points", [1, 2, 3, 4]),
        ("chain", "code.block.rows", [[[0, 10**6]]]),
        ("chain", "code.block.buffer", [[0, 10**6]]),
        ("chain", "code.chain.table.counts", [1.5]),
        ("chain", "code.decoder", None),
        ("block", "rules.powers", [1]),
        ("block", "code.calibration", None),
        ("window", "code.window.core", [[[99, 0]]]),
        ("ideal", "rules.messages", 5),
    ],
)
def test_a_damaged_field_is_named(tmp_path, kind, field, value):
    file, (*path, last) = json.loads(stored(kind)), field.split(".")
    reduce(getitem, path, file)[last] = value
    (tmp_path / "link.json").write_text(json.dumps(file))
    with pytest.raises(e.InputError, match=f"link.json: .*{field}"):
        e.load_link(tmp_path / "link.json")


@settings(max_examples=120)
@given(
    st.sampled_from(list(POINTS)),
    st.randoms(use_true_random=False),
    st.sampled_from([-1, 0, 1, 3, 10**5, 0.5, "", [], None]),
)
def test_any_damage_is_refused_or_runs(kind, random, value):
    file = part = json.loads(stored(kind))
    while True:
        key = random.choice(
            list(part) + ["code"] * 12 * ("code" in part) if isinstance(part, dict) else range(len(part))
        )
        if not isinstance(part[key], dict | list) or not part[key] or random.random() < 0.15:
            break
        part = part[key]
    part[key] = value
    try:
        link = link_from(file, "link.json")
    except e.InputError as error:
        assert str(error).startswith("link.json: ")
    else:
        assert e.measure(link, 8, 3, observe=lambda slot: None).slots >= 3


def test_a_cut_off_file_and_another_file_are_told_apart(tmp_path):
    path = e.save_link(link_from(json.loads(stored("block")), ""), tmp_path / "link.json")
    path.write_text(path.read_text()[:-900])
    with pytest.raises(e.InputError, match=r"line \d+, in \w+: the file is cut off"):
        e.load_link(path)
    path.write_text("[simulate]")
    with pytest.raises(e.InputError, match="not a link file"):
        e.load_link(path)
    with pytest.raises(e.InputError, match="not overwritten"):
        e.tune("brq", path)


def test_the_code_commands_and_vectors_take_a_link(tmp_path):
    for kind in ("chain", "window"):
        link = link_from(json.loads(stored(kind)), "")
        path = e.save_link(link, tmp_path / f"{kind}.json")
        info = e.code_info(path)
        assert info.sent == 4096 * link.pam.bits and 0 <= link.model.size.message_bits - info.k <= 48
        assert e.code_info(e.code_export(path, tmp_path / "code.alist")).ones == info.ones
        vectors = np.load(e.vectors(out=tmp_path / kind, link=path))
        assert len(vectors["slot000_payload"]) == round(link.protocol.rate * 4096)


@pytest.mark.parametrize("path", sorted(DATA.glob("link-version-1-*.json")), ids=lambda path: path.stem)
def test_version_1_links_open_whole(tmp_path, path):
    link = e.load_link(path)
    assert json.loads(e.save_link(link, tmp_path / "again.json").read_text()) == json.loads(path.read_text())
    assert e.measure(link, 10, 200).throughput(link.n).value > 0.6


@dataclass
class Halving:
    rate: float
    scheme: str = "backtrack"
    share: float = 0.4

    def information(self, gain):
        return e.capacity.at(gain)

    def feedback(self, unresolved, gain):
        return gain

    def append(self, message):
        return min(self.share * self.information(message), self.rate)

    def power(self, message):
        return 1.0


@pytest.mark.slow
def test_a_users_protocol_runs_through_simulate(tmp_path):
    options = {"snr_db": 5, "slots": 2000, "out": tmp_path}
    own, builtin = e.simulate([Halving(0.8), "brq"], workers=2, **options)
    lines = (tmp_path / "results.jsonl").read_text()
    assert (own.protocol, own.dropped_bits) == ("Halving", 0) and 0.6 < own.throughput / builtin.throughput < 0.9
    assert e.simulate(Halving(0.8), workers=1, **options) == [own] and (tmp_path / "results.jsonl").read_text() == lines
    [bolder] = e.simulate(Halving(0.8, share=0.6), workers=1, **options)
    assert bolder.throughput > own.throughput and (tmp_path / "throughput.png").exists()


def test_what_is_wrong_with_a_users_protocol_is_named(tmp_path):
    class Mute:
        scheme, rate = "window", 1.0
        information = append = abs

    with pytest.raises(e.InputError, match="lacks feedback, power"):
        e.simulate(Mute())
    with pytest.raises(e.InputError, match="append gave nan"):
        e.simulate(Halving(1.0, share=float("nan")), code="ideal", workers=1)
    with pytest.warns(UserWarning, match="must round"):
        [result] = e.simulate(Halving(0.9, "window"), snr_db=5, code="calibrated", slots=1, workers=1)
    assert "must round" in result.note
    with pytest.raises(e.InputError, match="program"):
        e.save_link(replace(e.tune("brq", code="ideal"), protocol=Halving(1.0)), tmp_path / "link.json")
