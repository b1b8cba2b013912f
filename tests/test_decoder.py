import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import oracle
import pytest
from hypothesis import given, strategies as st

from ems_phy import Decoder, Graph, InputError, NrCode
from ems_phy.ldpc.decoder.workspace import folded

FIXED = [
    ("min-star", "int16", (15, 11, 16, 5), {}, (16, 0)),
    ("min-sum", "int8", (8, 6, 8, 2), {}, (16, 2)),
    ("min-sum", "4,4,6,1", (4, 4, 6, 1), {"scale": 0.75}, (12, 0)),
    ("min-star", "6,6,9,2", (6, 6, 9, 2), {}, (16, 0)),
]


def random_case(seed, lifting, frames):
    rng = np.random.default_rng(seed)
    table = np.where(rng.random((5, 11)) < 0.55, rng.integers(lifting, size=(5, 11)), -1)
    table[:, :2] = rng.integers(lifting, size=(5, 2))
    llrs = rng.uniform(1, 5, (frames, 1)) + 2.5 * rng.standard_normal((frames, 11 * lifting))
    llrs[rng.random(llrs.shape) < 0.01] *= 1e3
    return Graph.from_shifts(table, lifting), llrs.astype(np.float32)


def assert_bit_exact(case, schedule, graph, llrs):
    rule, arithmetic, words, extra, min_sum = case
    found = Decoder(rule, schedule, 6, arithmetic, **extra).decode(graph, llrs)
    rows = oracle.rows_of(graph.starts, graph.columns, graph.shifts)
    for frame, row in enumerate(llrs):
        total, used, solved = oracle.decode(
            rows, graph.lifting, oracle.quantise(row, words), rule, schedule, 6, words, min_sum
        )
        assert np.array_equal(found.posteriors[frame], total)
        assert (found.iterations[frame], found.solved[frame]) == (used, solved)


@pytest.mark.parametrize("schedule", ["layered", "flooding"])
@pytest.mark.parametrize("case", FIXED, ids=lambda case: case[1])
@given(seed=st.integers(0, 10**6), lifting=st.integers(1, 200), frames=st.sampled_from([1, 1, 3, 9]))
def test_fixed_point_matches_the_oracle(case, schedule, seed, lifting, frames):
    assert_bit_exact(case, schedule, *random_case(seed, lifting, frames))


@pytest.mark.parametrize("lifting", [1, 2, 31, 32, 33, 63, 64, 65, 130])
def test_liftings_around_the_vector_width(lifting):
    for case in FIXED[:2]:
        assert_bit_exact(case, "layered", *random_case(lifting, lifting, 70 if lifting < 3 else 2))


@pytest.mark.parametrize("schedule", ["layered", "flooding"])
@pytest.mark.parametrize(
    ("rule", "extra", "min_sum"),
    [("spa", {}, None), ("min-star", {}, None), ("min-sum", {"scale": 0.825}, (13.2, 0)), ("min-sum", {}, (16, 0.5))],
)
def test_floating_point_matches_the_oracle(rule, extra, min_sum, schedule):
    graph, llrs = random_case(1, 37, 3)
    llrs = llrs.clip(-6, 6)
    found = Decoder(rule, schedule, 2, "float", **extra).decode(graph, llrs)
    rows = oracle.rows_of(graph.starts, graph.columns, graph.shifts)
    for frame, row in enumerate(llrs):
        total = oracle.decode(rows, 37, row.astype(float), rule, schedule, 2, min_sum=min_sum)[0]
        assert found.llrs[frame] == pytest.approx(total, abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("cpu", "features"), [("haswell", "+avx2,+fma"), ("generic", "")])
def test_other_cpus_give_the_same_bits(cpu, features):
    if cpu == "haswell" and "avx2" not in (Path("/proc/cpuinfo").read_text() if sys.platform == "linux" else ""):
        pytest.skip("this CPU cannot run AVX2")
    script = (
        "import numba, numpy as np, test_decoder as t, ems_phy\n"
        "assert 'avx512' not in str(numba.core.registry.cpu_target.target_context.codegen().magic_tuple())\n"
        "for case in t.FIXED[:2]:\n"
        "    for lifting in (5, 97): t.assert_bit_exact(case, 'layered', *t.random_case(3, lifting, 3))\n"
        "assert np.allclose(ems_phy.Pam(2).demodulate([0.3, -2], 4), [1.2, -8], atol=1e-4)"
    )
    environment = os.environ | {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": features}
    subprocess.run([sys.executable, "-c", script], env=environment, cwd=Path(__file__).parent, check=True)


@pytest.mark.parametrize("rule", ["spa", "min-star", "min-sum"])
def test_extreme_llrs(rule):
    code, decoder = NrCode(200, 600), Decoder(rule)
    word = code.encode(np.random.default_rng(0).integers(2, size=200))
    assert not decoder.decode(code.graph, np.zeros(code.graph.bits)).solved[0]
    for size in (1e9, np.inf, 1e300):
        found = decoder.decode(code.graph, size * (1 - 2.0 * word))
        assert found.solved[0] and np.array_equal(found.bits, word) and np.isfinite(found.llrs).all()
    with pytest.raises(InputError, match="NaN"):
        decoder.decode(code.graph, np.where(np.arange(code.graph.bits) == 77, np.nan, 1.0))


@pytest.mark.parametrize("schedule", ["layered", "flooding"])
def test_floating_point_messages_are_not_clipped(schedule):
    graph, llrs = Graph.from_rows([[0, 1, 2]], 3), np.array([200, 200, -50])
    for scale in (1, 1000):
        assert Decoder("min-sum", schedule, scale=1).decode(graph, scale * llrs).llrs.tolist() == [150 * scale] * 3
    assert Decoder("min-star", schedule, arithmetic="float").decode(graph, llrs).llrs == pytest.approx(150, abs=1)


@pytest.mark.parametrize("schedule", ["layered", "flooding"])
@pytest.mark.parametrize("factor", [2.0**-30, 64.0, 2.0**40])
def test_scaled_min_sum_does_not_depend_on_the_scale_of_its_input(schedule, factor):
    (graph, llrs), decoder = random_case(2, 37, 9), Decoder("min-sum", schedule, 20, scale=0.75)
    plain = decoder.decode(graph, llrs)
    for scaled in (decoder.decode(graph, llrs * factor), decoder.decode(graph, llrs.astype(float) * factor)):
        assert np.array_equal(scaled.llrs, plain.llrs * factor) and np.array_equal(scaled.iterations, plain.iterations)


@pytest.mark.parametrize("rule", ["min-sum", "min-star"])
def test_floating_point_messages_grow_without_overflow(rule):
    code = NrCode(200, 600)
    word = code.encode(np.random.default_rng(0).integers(2, size=200))
    decoder = Decoder(rule, iterations=500, arithmetic="float", early_stop=False)
    regular = Graph.from_shifts(np.outer(range(3), range(6)), 7)
    assert np.array_equal(decoder.decode(code.graph, np.inf * (1 - 2.0 * word)).bits, word)
    assert 1e6 < decoder.decode(regular, np.full(42, 5)).llrs.min() < np.inf


@pytest.mark.parametrize(
    ("arithmetic", "wrong", "overturned"),
    [("int8", -23, True), ("int8", -23.25, False), ("int8", -60, False), ("6,6,8,2", -60, True)],
)
def test_three_int8_messages_cannot_overturn_a_strong_wrong_bit(arithmetic, wrong, overturned):
    graph = Graph.from_shifts(np.outer(range(3), range(6)), 7)
    found = Decoder("min-sum", arithmetic=arithmetic).decode(graph, [wrong, *[30] * 41])
    assert found.solved[0] == overturned and (found.llrs[0] > 0) == overturned


def test_a_hopeless_frame_is_given_up():
    code = NrCode(2000, 4000)
    noise = np.random.default_rng(0).standard_normal(code.graph.bits)
    assert Decoder(iterations=500, patience=5).decode(code.graph, noise).iterations[0] < 30


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Graph([0, 1], [5], [0], 2, 4), "column out of range"),
        (lambda: Graph([0, 1], [0], [4], 2, 4), "shift out of range"),
        (lambda: Graph([0, 3], [0], [0], 2, 4), "row starts"),
        (lambda: Graph([0, 2], [1, 1], [0, 1], 2, 4), "twice"),
        (lambda: Decoder().decode(Graph.from_shifts([[0, 1]], 4), np.ones(7)), "8 bits"),
        (lambda: Decoder("spa", arithmetic="int8"), "float"),
        (lambda: Decoder("min-sum", arithmetic="int8", scale=0.825), "1/16"),
        (lambda: Decoder(arithmetic="9,9,4,1"), "posterior"),
    ],
)
def test_bad_input_never_reaches_the_kernel(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize("frames", [1, 3, 70])
def test_circulants_are_found_in_a_plain_matrix_and_change_no_bit(frames):
    graph = NrCode(200, 600).graph
    plain, llrs = graph.expanded(), np.random.default_rng(0).normal(1.5, 2, (frames, graph.bits))
    hidden = Graph.stacked([plain, Graph.from_rows([[]], graph.bits)])  # an empty row spoils the pattern
    assert (folded(plain).lifting, folded(hidden).lifting) == (graph.lifting, 1)
    ours, unfolded = (Decoder(iterations=8).decode(one, llrs) for one in (plain, hidden))
    assert np.array_equal(ours.posteriors, unfolded.posteriors)
    assert np.array_equal(ours.iterations, unfolded.iterations)
