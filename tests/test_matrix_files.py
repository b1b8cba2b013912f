import csv
import re

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import sparse

import ems_phy as e
from ems_phy.ldpc.girth import girth
from ems_phy.ldpc.matrices.write import write_matrix

ALIST = "4 2\n2 3\n1 2 1 1\n2 3\n1 0\n1 2\n2 0\n2 0\n1 2 0\n2 3 4\n"
MATRIX = [[1, 1, 0, 0], [0, 1, 1, 1]]


def loaded(tmp_path, content, **options):
    (tmp_path / "code").write_bytes(content.encode() if isinstance(content, str) else content)
    return e.load_code(tmp_path / "code", **options)


def gf2_rank(matrix):
    rows, rank = [int("".join(map(str, row)), 2) for row in matrix], 0
    while rows := [row for row in rows if row]:
        pivot, rank = rows.pop(), rank + 1
        rows = [min(row, row ^ pivot) for row in rows]
    return rank


@given(
    seed=st.integers(0, 10**6),
    rows=st.integers(1, 7),
    lifting=st.integers(1, 9),
    suffix=st.sampled_from([".alist", ".qc", ".npz"]),
)
def test_any_matrix_round_trips_and_encodes(tmp_path_factory, seed, rows, lifting, suffix):
    rng, path = np.random.default_rng(seed), tmp_path_factory.mktemp("matrix") / f"code{suffix}"
    table = np.where(rng.random((rows, 9)) < 0.5, rng.integers(lifting, size=(rows, 9)), -1)
    table[0, 0] = 0
    graph = e.Graph.from_shifts(np.vstack([table, table[:1]]), lifting)  # never of full rank
    write_matrix(graph, path)
    code, matrix = e.load_code(path.rename(path.with_suffix(".dat"))), graph.matrix().toarray()
    assert np.array_equal(code.graph.matrix().toarray(), matrix) and code.k == graph.bits - gf2_rank(matrix)
    messages = rng.integers(2, size=(3, code.k))
    words = code.encode(messages)
    assert not (words @ matrix.T % 2).any() and np.array_equal(words[:, code.positions], messages)


@given(
    st.lists(st.sampled_from(["0", "1", "2", "3", "-1", "x", "9" * 30, " ", " ", "\n", "\n", ",", "#"]), max_size=60),
    st.booleans(),
)
def test_any_text_is_read_or_refused(tmp_path_factory, words, headed):
    folder = tmp_path_factory.mktemp("text")
    try:
        code = loaded(folder, ALIST[:12] * headed + "".join(words))
    except e.InputError as error:
        assert str(folder / "code") in str(error) and len(str(error).replace(str(folder / "code"), "").split()) > 2
    else:
        assert code.graph.matrix().nnz


@pytest.mark.parametrize(
    "content",
    [
        ALIST.encode("utf-16"),
        ALIST.encode("utf-8-sig"),
        ALIST.replace("\n", "\r\n\r\n"),
        ALIST.replace(" ", "\t"),
        ALIST.replace(" ", ";"),
        "My code, version 2\n" + ALIST.replace(" 0", ""),
        "1 1 0 0\n0 1 1 1",
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    assert loaded(tmp_path, content).graph.matrix().toarray().tolist() == MATRIX


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ALIST[:-12], "line 8: the file ends before"),
        (ALIST.replace("2 3 4", "2 3 5"), "line 10: index 5 is out of range"),
        (ALIST.replace("1 2 0", "1 3 0"), "line 9: the row and column lists disagree"),
        (ALIST.replace("1 0", "1 2"), "line 5: column 1 has degree 1"),
        (ALIST + "1 2\n", "line 11: there are more"),
        ("1000000000 500\n3 6\n", "a matrix has 1 to 1,000,000"),
        ("4 2 1000000000\n", "a matrix has"),
        ("4 1 5\n0 1 2 -7\n", "line 2: shift -7 is out of range"),
        ("4 2 5\n0 1 2 3\n", "1 of 2 rows"),
        ("0 1 -1 3\n2 2 1 0\n", "--lifting"),
        ("4 1 5\n0,,2,3\n", "line 2: a cell is empty"),
        ("4 1 5\n0 1.5 2 3\n", "line 2: '1.5'"),
        (b"PK\x03\x04 torn", "save_npz"),
        ("", "no numbers"),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(e.InputError, match=message):
        loaded(tmp_path, content)


def test_npz_must_be_binary_and_is_never_unpickled(tmp_path):
    sparse.save_npz(tmp_path / "two.npz", sparse.csr_matrix([[2, 1]]))
    np.savez(tmp_path / "object.npz", format=np.array([{}], object))
    for name, message in (("two.npz", "only 0 and 1"), ("object.npz", "pickle")):
        with pytest.raises(e.InputError, match=message):
            e.load_code(tmp_path / name)


def test_girth():
    assert girth(e.Graph.from_shifts([[0, 0], [0, 0]], 5)) == 4
    assert girth(e.Graph.from_shifts([[0, 0], [0, 1]], 5)) == 20
    assert girth(e.Graph.from_rows([[0, 1], [1, 2]], 3)) is None


def test_published_matrices(shared):
    with (shared / "matrices/SOURCES.tsv").open() as file:
        sources = list(csv.DictReader(file, delimiter="\t"))
    assert len(sources) >= 16
    for source in sources:
        code = e.load_code(shared / "matrices" / source["file"], 52 if "no header" in source["quirks"] else None)
        sent = 8192 if "8192 sent" in source["quirks"] else int(source["cols"])
        expected = (int(source["rows"]), int(source["cols"]), int(re.search(r"k=(\d+)", source["quirks"])[1]), sent)
        assert (code.graph.checks, code.graph.bits, code.k, code.sent) == expected
        word = code.encode(np.random.default_rng(0).integers(2, size=code.k))
        assert word.any() and not (code.graph.matrix() @ word % 2).any()
    compact, expanded = (
        e.load_code(shared / "matrices" / name).graph.matrix() for name in ("N648_R56.qc", "WIFI_540_648.alist")
    )
    assert not (compact != expanded).nnz


def test_ar4ja_has_its_published_threshold(shared, cli):
    info = cli("code", "info", shared / "matrices/AR4JA_4096_8192.qc", "--json")
    assert (info["columns"], info["rows"], info["k"], info["sent"]) == (10240, 6144, 4096, 8192)
    assert info["threshold_ebn0_db"] == pytest.approx(0.63, abs=0.03)


def test_an_episodes_joint_graph_exports(tmp_path, cli):
    options = ("ems-3-pam8", "--appends", "2,1,0", "--n", 1024, "--lifting", 96)
    cli("code", "export", *options, "--out", tmp_path / "episode.qc")
    design, exported = cli("code", "info", *options, "--json"), cli("code", "info", tmp_path / "episode.qc", "--json")
    assert design["sent"] == exported["sent"] == 3 * 3072
    assert exported["k"] == 3 * 11 * 96 == design["k"] + 3 * 16
