"""Failing frames, and the Verilog test bench."""

import shutil
import subprocess

import numpy as np
import pytest

import ems_phy as e

POOR = {"rule": "min-sum", "arithmetic": "4,4,5,0", "iterations": 6}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("failures") / "failures.npz"
    return path, e.ber("nr:200:400", ebn0_db=[2.5, 3.5], frame_errors=12, save_failures=path, workers=1, **POOR)


def test_saved_frames_fail_again_and_a_better_decoder_mends_most(saved):
    path, results = saved
    for result, again, better in zip(results, e.replay(path, **POOR), e.replay(path, rule="spa"), strict=True):
        assert again.frames == len(again.still_failing) == result.frame_errors == 12
        assert again.residuals == result.residuals and sum(frames for *_, frames in result.residuals) == 12
        assert len(better.still_failing) < 6 and better.saved_by == result.decoder


def test_residual_patterns_tell_a_floor_from_a_waterfall():
    shifts = [[0, 0, 0, 0, 0, 0], [0, 1, 3, 9, 20, 31]]  # columns of degree 2 make light codewords
    weak = e.LdpcCode(e.Graph.from_shifts(shifts, 67))
    [floor] = e.ber(weak, ebn0_db=5, frame_errors=20, workers=1)
    [waterfall] = e.ber("nr:268:402", ebn0_db=1, frame_errors=20, workers=1)
    assert floor.residual_bits <= 6 and floor.residual_checks <= 2 and waterfall.residual_bits > 20


def test_a_wrong_file_of_frames_is_named_and_never_overwritten(saved, tmp_path, cli):
    (cut := tmp_path / "cut.npz").write_bytes(saved[0].read_bytes()[:-200])
    np.savez(other := tmp_path / "other.npz", x=[1])
    np.savez(short := tmp_path / "short.npz", **dict(np.load(saved[0])) | {"llrs": np.zeros((2, 3))})
    assert "is damaged" in cli("replay", cut, status=2) and "not a file from" in cli("replay", other, status=2)
    assert "must have a row of" in cli("replay", short, status=2)
    assert "does not overwrite" in cli("ber", "nr:200:400", "--ebn0-db", 1, "--save-failures", other, status=2)
    assert "still failing" in cli("replay", saved[0], "--iterations", "5,50")


def test_a_block_code_alone_gives_one_frame(tmp_path, cli):
    stored = np.load(e.vectors(code="nr:1024:2048", out=tmp_path, snr_db=3))
    code = e.NrCode(1024, 2048)
    assert (stored["format"], stored["protocol"]) == (3, "none")
    assert np.array_equal(stored["slot000_coded"], code.rate_match(code.encode(stored["slot000_payload"])))
    assert np.array_equal(stored["slot000_delivered"], stored["slot000_payload"]) and stored["call000_solved"].all()
    assert "also give a protocol" in cli("vectors", "--code", "nr:100:200", "--delay", 3, "--out", tmp_path, status=2)


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
@pytest.mark.parametrize(
    ("flipped", "verdict"),
    [
        (None, "PASS"),
        ("slot000_coded", "0 checks are unsatisfied, and 1 coded"),
        ("code_word", "checks are unsatisfied"),
    ],
)
def test_the_verilog_bench(tmp_path, flipped, verdict):
    e.vectors(code="nr:1024:2048", out=tmp_path)
    if flipped:
        bits = (path := tmp_path / f"{flipped}.hex").read_text().split()
        bits[77] = str(1 - int(bits[77]))
        path.write_text("\n".join(bits))
    subprocess.run(["iverilog", "-o", "bench", "check_codeword.v"], cwd=tmp_path, check=True)
    done = subprocess.run(["vvp", "bench"], cwd=tmp_path, capture_output=True, text=True)
    assert verdict in done.stdout and (done.returncode == 0) == (flipped is None)
