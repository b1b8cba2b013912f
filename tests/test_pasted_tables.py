"""One table reads the same, wherever it was pasted from or saved by."""

import io
import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import ems_phy as e

TABLE = np.array([[0, 1, -1, 3, 0, -1], [2, -1, 4, 1, 0, 0], [-1, 3, 2, 0, -1, 0]])
HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])


def read(folder, text, **options):
    """The matrix of a text, and all that was said about it."""
    (folder / "code.txt").write_text(text, encoding="utf-8")
    with warnings.catch_warnings(record=True, action="always") as said:
        code = e.load_code(folder / "code.txt", **options)
    return code.graph.matrix().toarray().tolist(), " ".join(str(warning.message) for warning in said)


def lifted(table, lifting):
    def block(shifts):
        return sum(np.roll(np.eye(lifting, dtype=int), shift, 1) * (shift >= 0) for shift in np.ravel(shifts))

    return np.block([[block(shifts) for shifts in row] for row in table]).tolist()


def joined(table, between=" ", rows="\n", each="{}", zero="-1"):
    return rows.join(each.format(between.join(zero if cell == -1 else str(cell) for cell in row)) for row in table)


def saved(table, **options):
    np.savetxt(text := io.StringIO(), table, **options)
    return text.getvalue()


def as_r(table, between, corner):
    names = between.join(f'"V{column + 1}"' for column in range(table.shape[1]))
    return "\n".join([corner + names, *(f'"{i}"{between}{joined([row], between)}' for i, row in enumerate(table, 1))])


WRITERS = {
    "standard": lambda t: "Table F-1\u2014Prototypes (n = 648, Z = 27)\n" + joined(t, zero="\u2013") + "\nEnd of table",
    "paper": lambda t: "H = " + joined(t, each="\u23a2{}\u23a5", zero="\u22121"),
    "latex": lambda t: "\\[H=\\begin{bmatrix}\n" + joined(t, " & ", " \\\\\n") + "\n\\end{bmatrix}\\]",
    "tabular": lambda t: "\\begin{tabular}{|c|c|}\\hline\n" + joined(t, "&", each="{}\\\\ \\hline", zero="$-1$"),
    "markdown": lambda t: "|a" * t.shape[1] + "|\n" + "|---" * t.shape[1] + "|\n" + joined(t, " | ", each="| {} |"),
    "markdown-short": lambda t: "|a" * t.shape[1] + "|\n" + "|-" * t.shape[1] + "|\n" + joined(t, "|", each="|{}|"),
    "matlab": lambda t: "Z = 27; % lifting\nH = [ ...\n" + joined(t, ", ", "; ...\n") + "];\nG = zeros(3, 6);",
    "matlab-lines": lambda t: "H = [" + joined(t) + "]",
    "matlab-one-line": lambda t: joined(t, ",", ";"),
    "matlab-prints": lambda t: (
        f"H =\n\n  Columns 1 through 4\n\n{joined(t[:, :4])}\n\n Columns 5 and 6\n{joined(t[:, 4:])}"
    ),
    "python": lambda t: f"import numpy as np\n\nH = np.array({t.tolist()}, dtype=np.int8)  # [rows][columns]\n",
    "tuples": lambda t: str(tuple(map(tuple, t.tolist()))),
    "rows-of-scalars": lambda t: "\n".join(str(list(row)) for row in t),
    "json": lambda t: json.dumps({"shape": t.shape, "H": t.tolist()}, indent=1),
    "numpy-wrapped": lambda t: np.array2string(t.astype(float), max_line_width=16),
    "numpy-repr": lambda t: np.array_repr(t.astype(np.int8), max_line_width=24),
    "savetxt": lambda t: saved(t, header="a matrix"),
    "c": lambda t: "/* 1 2 3\n4 5 6 */\nconst int H[M][N] = {\n" + joined(t, ", ", each="{{{}}}, // row") + "\n};",
    "pandas": lambda t: pd.DataFrame(t).to_csv(),
    "pandas-tabs": lambda t: pd.DataFrame(t).to_csv(sep="\t"),
    "pandas-prints": lambda t: pd.DataFrame(t).to_string(),
    "pandas-german": lambda t: pd.DataFrame(t * 1.0).to_csv(sep=";", decimal=","),
    "r-csv": lambda t: as_r(t, ",", '"",'),
    "r-table": lambda t: as_r(t, " ", ""),
    "r-rbind": lambda t: "H <- rbind(" + joined(t, ", ", ",\n", "c({})") + ")",
    "sizes-first": lambda t: f"{len(t)} {t.shape[1]}\n{joined(t)}",
}


@pytest.mark.parametrize("writer", WRITERS)
def test_shifts_and_bits_from_anywhere(tmp_path, writer):
    assert read(tmp_path, WRITERS[writer](TABLE), lifting=5)[0] == lifted(TABLE, 5)
    assert read(tmp_path, WRITERS[writer](HAMMING))[0] == HAMMING.tolist()


@given(seed=st.integers(0, 10**6), rows=st.integers(2, 5), lifting=st.integers(2, 40))
def test_any_table_from_anywhere(tmp_path_factory, seed, rows, lifting):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("table")
    table = np.where(rng.random((rows, 8)) < 0.6, rng.integers(lifting, size=(rows, 8)), -1)
    table[0, :2] = -1, 1
    expected = lifted(table, lifting)
    for name in rng.choice(list(WRITERS), 6):
        assert read(folder, WRITERS[name](table), lifting=lifting)[0] == expected, name


@given(st.lists(st.sampled_from([*"01123-+ \n\n,;[]{}()&|#'=x.", "\\\\", "Column 1\n", "[1,]", "[,1]\n"]), max_size=40))
def test_any_markup_is_read_or_refused(tmp_path_factory, pieces):
    folder = tmp_path_factory.mktemp("text")
    for options in ({}, {"lifting": 3}, {"format": "rows"}, {"format": "pairs"}, {"format": "dense:header:index"}):
        try:
            matrix, _ = read(folder, "".join(pieces), **options)
        except e.InputError as error:
            assert "code.txt" in str(error)
        else:
            assert np.any(matrix)


@pytest.mark.parametrize("text", ["1101100\n1011010\n0111001", "1101 100\n1011 010\n0111 001", str(HAMMING > 0)])
def test_other_spellings_of_bits(tmp_path, text):
    assert read(tmp_path, text) == (HAMMING.tolist(), "")


def test_sums_and_unreduced_shifts(tmp_path):
    matrix, said = read(tmp_path, "0+3 11 - 3\n2 0 + 4 + 1 4 1+7", lifting=5)
    assert matrix == lifted([[(0, 3), 1, -1, 3], [2, (0, 4, 1), 4, (1, 2)]], 5) and "modulo" in said


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        ("0,1,2,3\n0,2,4,1\n3,-1,1,0", [[0, 2, 4, 1], [3, -1, 1, 0]], [[0, 1, 2, 3], [0, 2, 4, 1], [3, -1, 1, 0]]),
        ("0,4,-1,1\n1,0,2,2\n2,3,3,0", [[4, -1, 1], [0, 2, 2], [3, 3, 0]], [[0, 4, -1, 1], [1, 0, 2, 2], [2, 3, 3, 0]]),
        (joined(TABLE[:, :5].T), TABLE[:, :5], TABLE[:, :5].T),
    ],
)
def test_two_readings_are_refused_with_the_format_of_each(tmp_path, text, first, second):
    with pytest.raises(e.InputError) as refusal:
        read(tmp_path, text, lifting=5)
    formats = re.findall(r"--format ([\w:]+)", str(refusal.value))
    assert [read(tmp_path, text, lifting=5, format=each)[0] for each in formats] == [
        lifted(first, 5),
        lifted(second, 5),
    ]


@pytest.mark.parametrize(
    "text",
    [
        joined(TABLE, zero="255"),
        joined(np.argwhere(TABLE >= 0), each="{} 3"),
        joined(HAMMING),
        "1 2 4 5\n1 3 4 6",
        "3 0 0 1\n0 0 2 0\n0 4 0 0",
        "0 1 -1 3 2 -1",
    ],
)
def test_what_may_be_no_table_of_shifts_needs_its_format(tmp_path, text):
    with pytest.raises(e.InputError, match="--format"):
        read(tmp_path, text, lifting=7)
    assert read(tmp_path, text, lifting=7, format="shifts")[0] == lifted(np.loadtxt(io.StringIO(text), int, ndmin=2), 7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#DIV/0!,1,2,0\n0,1,-1,3", "line 1: '#DIV/0!' is a spreadsheet's error"),
        ("0;1;-1;#BEZUG!\n0;1;-1;#NV", "line 1: '#BEZUG!'"),
        ("NA NA 1 NA\n0 1 -1 3", "line 1: 'NA'"),
        ("0 1 -1 3\nNaN NaN NaN NaN", "line 2: 'NaN'"),
        ("[[None, 1, 2, 0],\n[0, 1, -1, 3]]", "line 1: 'None'"),
        ("0\t\t1\t3\t2\n0\t1\t\t3\t2", "line 1: a cell is empty"),
        ("0,,1,3,2\n0,,1,3,2", "line 1: a cell is empty"),
        ("0 1 -1 3 4\n2 1 0 3\n1 1 0 2", "line 1: expected 4 entries, found 5"),
        (np.array2string(np.ones((9, 9), int), threshold=5), "line 1: .* this printout leaves entries out"),
        ("H = [0 1 -1 3\n2 1 0 3", "a bracket is never closed"),
        ("H = [0 1 -1 3\n2 1 0 3]';", "line 2: .* changes the matrix"),
        ("H = [1 2 0 4\n3 2 1 4] - 1;", "changes the matrix"),
        ("A = [0 1 2; 1 1 0];\nB = [0 1 2; 1 0 0];", "line 2: a second matrix"),
        ("matrix(c(0, 1, 2, 0,\n1, 1, -1, 2), nrow = 2)", "row by row"),
        ("int H[2][6] = {0, 1, 2, 0,\n1, 1, -1, 2,\n0, 0, 1, 3};", "row by row"),
        ("     [,1] [,2] [,3]\n[1,] 0 1 -1\n[2,] 2 1 0", "row by row"),
        ("r1,0,1,-1,3\nr2,2,1,0,3", "line 1: 'r1' is not a whole number"),
        ("{{0, 1, 2, 0}, x\n{1, 1, 0, 2},\n{0, 2, 2, 1}}", "line 2: a second matrix"),
        ("1+6 1 2 3\n0 0 0 0", "line 1: the sum in column 1 has one shift twice"),
    ],
)
def test_nothing_is_dropped_in_silence(tmp_path, text, message):
    with pytest.raises(e.InputError, match=message):
        read(tmp_path, text, lifting=5)


@pytest.mark.parametrize("text", ["1 2 4 5\n1 3 4 6\n2 3 4 7", "0 1 3\n0 2 3 5\n1 2", "1 2\n2 3 4"])
def test_a_lifting_is_not_advised_for_what_may_be_no_shifts(tmp_path, text):
    with pytest.raises(e.InputError, match="--format") as refusal:
        read(tmp_path, text)
    assert "--lifting" not in str(refusal.value)


def test_numbers_that_may_be_a_fields_elements_get_both_answers(tmp_path):
    with pytest.raises(e.InputError, match=r"only if these are shifts.*--lifting.*only binary codes"):
        read(tmp_path, "1 2 0 3\n2 0 1 1")
