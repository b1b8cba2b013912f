"""The formats other than pasted tables, their limits, and those that are only recognised."""

import gzip
import io
import pickle
import struct
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
from scipy import io as scipy_io, sparse

import ems_phy as e
from ems_phy.ldpc.matrices import formats
from ems_phy.ldpc.matrices.write import write_matrix

INPUTS = Path(__file__).parent / "data/inputs/matrices"
HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
MARKET = "%%MatrixMarket matrix coordinate integer general\n"
pytestmark = pytest.mark.filterwarnings("ignore::ems_phy.support.errors.Notice", "error::DeprecationWarning")


def written(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def zipped(name, content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return file.getvalue()


def npy_header(shape):
    return written(np.lib.format.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": shape})


def loaded(folder, content, **options):
    (folder / "code.mat").write_bytes(content.encode() if isinstance(content, str) else content)
    return e.load_code(folder / "code.mat", **options)


def dense(code):
    return code.graph.matrix().toarray().tolist()


def alist_of(folder, matrix):
    write_matrix(e.Graph.from_matrix(matrix), folder / "written.alist")
    return (folder / "written.alist").read_text()


SAME = {
    "npy": (written(np.save, np.asfortranarray(HAMMING > 0)), None),
    "npy-transposed": (written(np.save, HAMMING.T.astype(">f4")), "npy:transposed"),
    "npz": (written(np.savez_compressed, pcm=HAMMING, k=4), None),
    "npz-h": (written(np.savez, G=1 - HAMMING, H=HAMMING), None),
    "npz-named": (written(np.savez, H=1 - HAMMING, Hx=HAMMING), "npz:Hx"),
    "mat": (written(scipy_io.savemat, {"name": "x", "n": 7, "pcm": HAMMING * 1.0}), None),
    "mat-sparse": (written(scipy_io.savemat, {"k": 4, "H": sparse.csc_matrix(HAMMING > 0)}, do_compression=True), None),
    "mat-4": (written(scipy_io.savemat, {"H": sparse.csc_matrix(HAMMING * 1.0)}, format="4"), None),
    "mtx-array": (written(scipy_io.mmwrite, HAMMING), None),
    "mtx-pattern": (written(scipy_io.mmwrite, sparse.coo_matrix(HAMMING), field="pattern"), None),
    "mtx-pasted": ("The code\n```\n" + written(scipy_io.mmwrite, HAMMING).decode() + "```\n", None),
    "header-under-a-title": ("Hamming\n1 2 3 4 5 6 7\n1 1 0 1 1 0 0\n1 0 1 1 0 1 0\n0 1 1 1 0 0 1", "dense:header"),
    "rows": ("1 2 4 5\n1 3 4 6\n2 3 4 7", "rows"),
    "rows-from-0": ("[[0, 1, 3, 4], [5, 3, 2, 0], [1, 2, 3, 6]]", "rows"),
    "rows-padded": ("7 3\n1 2 4 5 0\n1 3 4 6 0\n2 3 4 7 0", "rows"),
    "column-lists": ("0 1\n0 2\n1 2\n0 1 2\n0\n1\n2", "rows:from-0:transposed"),
    "pairs": ("\n".join(f"{row} {column} 1" for row, column in np.argwhere(HAMMING) + 1), "pairs"),
}


@pytest.mark.parametrize("name", SAME)
def test_each_format_gives_the_same_matrix(tmp_path, name):
    content, format = SAME[name]
    assert dense(loaded(tmp_path, content, format=format)) == HAMMING.tolist()


def test_an_array_of_shifts_takes_a_lifting(tmp_path):
    content = written(scipy_io.savemat, {"P": np.loadtxt(INPUTS / "shifts.txt")})
    assert dense(loaded(tmp_path, content, lifting=5)) == dense(e.load_code(INPUTS / "shifts.txt", 5))
    with pytest.raises(e.InputError, match="--lifting"):
        loaded(tmp_path, content)


def test_an_alist_with_its_rows_first(tmp_path):
    text = alist_of(tmp_path, HAMMING.T)
    with pytest.raises(e.InputError, match=r"--format alist:transposed.*--format alist"):
        loaded(tmp_path, text)
    assert dense(loaded(tmp_path, text, format="alist:transposed")) == HAMMING.tolist()
    assert dense(loaded(tmp_path, text, format="alist")) == HAMMING.T.tolist()


def test_an_alist_with_its_information_bits(tmp_path):
    head = alist_of(tmp_path, HAMMING) + "\n# Positions of the information bits in the codewords:\n4\n"
    code, messages = loaded(tmp_path, head + "6 4 5 0\n"), np.eye(4, dtype=int)
    words = code.encode(messages)
    assert np.array_equal(words[:, [6, 4, 5, 0]], messages) and not (words @ HAMMING.T % 2).any()
    with pytest.raises(e.InputError, match=r"information bits.*not all free"):
        loaded(tmp_path, head + "0 1 3 4\n")
    generator = alist_of(tmp_path, np.hstack([np.eye(4), HAMMING[:, :4].T]))
    with pytest.raises(e.InputError, match="generator matrix"):
        loaded(tmp_path, generator + "4\n0 1 2 3\n")


@pytest.mark.parametrize(("reader", "file"), [("loadmat", "h.mat"), ("mmread", "h.mtx")])
def test_scipy_is_told_which_sparse_type_to_give(monkeypatch, reader, file):
    """From 1.18 on, leaving that to the default is deprecated. This holds the earlier versions to the same."""
    real = getattr(scipy_io, reader)
    monkeypatch.setattr(scipy_io, reader, lambda *given, spmatrix, **rest: real(*given, spmatrix=spmatrix, **rest))
    assert dense(e.load_code(INPUTS / file)) == dense(e.load_code(INPUTS / "dense.npy"))


def test_an_address_table_encodes_as_the_standard_describes(tmp_path):
    table, checks = [[3, 500, 1000], [7, 1079], [0, 541]], 1080
    code = loaded(tmp_path, "\n".join("\t".join(map(str, row)) for row in table), format="dvb-s2:2160")
    message, sums = np.random.default_rng(0).integers(2, size=1080), np.zeros(checks, int)
    for bit in np.flatnonzero(message):
        sums[(np.array(table[bit // 360]) + bit % 360 * 3) % checks] += 1
    assert code.encode(message).tolist() == [*message, *np.cumsum(sums) % 2]


@pytest.mark.parametrize(
    ("format", "text", "plain", "detail"),
    [
        ("dvb-s2:40:8", "{{3, 1, 7, 20}, {2, 9, 0, 0}}", "1 7 20\n0 9", ":counted"),
        ("dvb-s2:40:8", "3 1 7 20\n2 9 16", "1 7 20\n9 16", ":counted"),
        ("dvb-s2:40:8", "4 7 9 20\n5 16 0 0", "4 7 9 20\n5 16", ":padded"),
        ("dvb-s2:48:8", "2 7 20\n2 9 16\n3 5 8", "7 2 20\n9 2 16\n5 3 8", ":uncounted"),
        ("rows", "3 1 2 5\n2 4 6 0\n3 3 5 6", "1 2 5\n4 6\n3 5 6", ":counted"),
        ("rows", "5 3 0\n4 2 1", "0 3 5\n1 2 4", ":from-0"),
    ],
)
def test_counts_and_padding_have_to_be_named(tmp_path, format, text, plain, detail):
    with pytest.raises(e.InputError, match=detail):
        loaded(tmp_path, text, format=format)
    assert dense(loaded(tmp_path, text, format=format + detail)) == dense(loaded(tmp_path, plain, format=format))


def test_addresses_that_reach_few_checks_show_a_wrong_length(tmp_path):
    table = "\n".join(f"{row + 20} {row + 300} {row + 900}" for row in range(12))
    assert loaded(tmp_path, table, format="dvb-s2:5400").k == 4320
    with pytest.raises(e.InputError, match="length 16200 is too great"):
        loaded(tmp_path, table, format="dvb-s2:16200")


def test_the_other_reading_of_a_count_or_a_zero(tmp_path):
    assert dense(loaded(tmp_path, "1 3\n2 3 4", format="rows:uncounted")) == [[1, 0, 1, 0], [0, 1, 1, 1]]
    padded = dense(loaded(tmp_path, "4 7 20\n5 0 -1", format="dvb-s2:40:8"))
    assert padded == dense(loaded(tmp_path, "4 7 20\n0 5", format="dvb-s2:40:8"))


def test_format_is_a_flag_an_argument_and_an_experiment_key(tmp_path, cli):
    assert cli("code", "info", INPUTS / "address-table.txt", "--format", "dvb-s2:35:5", "--json")["k"] == 20
    assert e.code_info(INPUTS / "row-lists.txt", format="rows:8").columns == 8
    (tmp_path / "run.toml").write_text(f"[ber]\ncode = '{INPUTS}/row-lists.txt'\nformat = 'rows'\nebn0_db = 0")
    assert e.run(tmp_path / "run.toml", workers=1)[0].k == 4


REFUSED = {
    "7.3 file.*-v7": b"MATLAB 7.3 MAT-file, Platform" + bytes(600),
    ".xlsx.*CSV": zipped("[Content_Types].xml", "<Types/>"),
    "gzip.*unpack": gzip.compress(b"1 0 1"),
    "zip archive.*unpack": zipped("h.alist", "4 2"),
    "pickle.*numpy.save": pickle.dumps([[1, 0]]),
    r"GF\(64\)": "4 2 64\n1 1 1 1\n2 2\n1 7 2 9\n3 1 4 33",
    "nonbinary code": "2 1\n1 2\n1 1\n2\n1 3\n1 2\n1 3 2 2",
    "only 0 and 1; only binary": MARKET + "1 2 2\n1 1 1\n1 2 1.5",
    "sound Matrix Market": MARKET + "2 3 4\n1 1 1\n",
    "sound MATLAB": SAME["mat"][0][:-40],
    "A, B; name .* --format mat:NAME": written(scipy_io.savemat, {"A": HAMMING, "B": HAMMING}),
    "two axes": written(np.save, np.ones((2, 2, 2))),
    "not 2,000,000 rows": MARKET + "2000000 5 1\n1 1 1",
    "at most 10,000,000 ones": MARKET + "9000 9000 20000000\n1 1 1",
    "not an array of numbers": npy_header((5, 2_000_000)),
    "not an archive of numbers": zipped("H.npy", npy_header((100_000, 100_000))),
    "this is YAML.*--lifting": "H:\n- - 0\n  - 1\n- - 2\n  - -1\n",
    "this is YAML.*table": "H:\n  - [0, 1, 3]\n  - [2, -1, 0]\n",
    "this is JSON Lines": '{"row": 0, "col": 1, "shift": 3}\n{"row": 0, "col": 2, "shift": 1}\n',
    "and 3,000,000 columns": written(scipy_io.savemat, {"H": np.zeros((2, 3_000_000), bool)}, do_compression=True),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_not_read_is_named(tmp_path, message):
    with pytest.raises(e.InputError, match=message):
        loaded(tmp_path, REFUSED[message])


def test_a_packed_file_is_measured_before_it_is_loaded(tmp_path, monkeypatch):
    plain = SAME["mat-sparse"][0][:128], written(scipy_io.savemat, {"H": HAMMING})[128:]
    packed = zlib.compress(plain[1] + bytes(2 * 10**6))
    monkeypatch.setattr(formats, "MAX_UNPACKED_MB", 1)
    with pytest.raises(e.InputError, match="unpacks to more"):
        loaded(tmp_path, plain[0] + struct.pack("=II", 15, len(packed)) + packed)
    with pytest.raises(e.InputError, match="unpacks to more"):
        loaded(tmp_path, written(np.savez_compressed, H=np.zeros((1000, 2000), bool)))


@pytest.mark.parametrize(
    ("code", "format", "message"),
    [
        ("row-lists.txt", "row", "did you mean 'rows'"),
        ("row-lists.txt", "rows:6", "line 3: index 7 is out of range 1 to 6"),
        ("row-lists.txt", "dvb-s2", "needs the code's length"),
        ("row-lists.txt", "dvb-s2:2000", "no whole groups"),
        ("row-lists.txt", "dvb-s2:3600000", "a matrix has 1 to"),
        ("h.mat", "mat:G", "unknown variable 'G'"),
        ("h.mtx", "dense", "its format is mtx"),
    ],
)
def test_a_wrong_format_is_named(code, format, message):
    with pytest.raises(e.InputError, match=message):
        e.load_code(INPUTS / code, format=format)


@pytest.mark.parametrize("table", ["0 0 0 0", "0 1 0 -1 -1\n0 2 -1 0 0", "0 1 2 -1\n0 2 4 -1", "0 1 2 3 4 5\n" * 4])
def test_no_threshold_is_given_for_a_code_that_has_none(tmp_path, table):
    (tmp_path / "code.txt").write_text(table)
    assert e.code_info(tmp_path / "code.txt", lifting=7, format="shifts").threshold_ebn0_db is None
