"""Test vectors replay through the decoder and demapper that are written from the specification."""

import numpy as np
import oracle
import pytest
import stored_links

import ems_phy as e
from ems_phy.link.header import header_format
from ems_phy.link.report import report_format

OF_A_TAP = ("samples", "centres", "biases", "turns", "places")


def replay(stored, call):
    part = {name[8:]: stored[name].astype(np.int64) for name in stored if name.startswith(call)}
    words, again = tuple(stored["word_lengths"]), None
    if "taps" in part:
        taps = [[part[f"tap{tap:03d}_{name}"].ravel() for name in OF_A_TAP] for tap in range(part["taps"][0])]
        again = oracle.demapping_again(part["sums"][0], taps, words)
    rows = oracle.rows_of(part["starts"], part["columns"], part["shifts"])
    settings = str(stored["rule"]), str(stored["schedule"]), int(stored["most_iterations"]), words, stored["min_sum"]
    total, used, solved = oracle.decode(
        rows, part["lifting"][0], part["input"][0], *settings, stored["patience"], again
    )
    assert np.array_equal(total, part["posteriors"][0]) and np.array_equal(total < 0, part["bits"][0])
    assert (used, solved) == (part["iterations"][0], part["solved"][0])
    return used


@pytest.mark.parametrize(("link", "version"), [("brq-plain", 1), ("brq-ems", 2), ("harq-inr", 2), ("ems-3-min-sum", 2)])
def test_vectors_replay(tmp_path, link, version):
    most, seeds = 0, [2, 1, 0]
    while seeds and most <= 12:  # until a decoding is long
        seed = seeds.pop()
        stored = np.load(e.vectors(link=stored_links.stored(link), out=tmp_path, min_slots=3, seed=seed))
        most = max(most, *(replay(stored, call) for call in {name[:7] for name in stored if name.startswith("call")}))
    assert stored["format"] == version and "slot002_coded" in stored and most > 12
    bits = stored["word_lengths"][0]
    from_hex = np.array([int(line, 16) for line in (tmp_path / "slot000_llrs.hex").read_text().split()])
    assert np.array_equal(from_hex - (from_hex >> bits - 1 << bits), stored["slot000_llrs"])


def test_vectors_hold_the_headers_and_reports_of_the_two_ends(tmp_path):
    link = stored_links.stored("brq-plain")
    stored = np.load(e.vectors(link=link, out=tmp_path, min_slots=3))
    for turn in range(3):
        sent = header_format(link).unpack(stored[f"slot{turn:03d}_header"].tobytes())
        report = report_format(link).unpack(bytes.fromhex((tmp_path / f"slot{turn:03d}_report.hex").read_text()), 0)
        ack, message, _ = stored[f"slot{turn:03d}_feedback"]
        assert (sent.turn, sent.header.bits) == (turn, len(stored[f"slot{turn:03d}_payload"]))
        assert (report.ack, np.float32(report.message)) == (ack, message.view(np.float32))
