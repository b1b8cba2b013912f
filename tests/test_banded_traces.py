"""Traces with a column for each sub-band."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import ems_phy as e
from ems_phy.channel.traces.read import read_trace

RNG = np.random.default_rng(0)
DB = RNG.normal(8, 6, (8, 4)).round(2)
SNRS = 10 ** (DB / 10)
H = (RNG.normal(size=(8, 4)) + 1j * RNG.normal(size=(8, 4))).round(3)
PARTS = H.view(float)
SLOTS = np.arange(8)
NAMES = "snr_db_1,snr_db_2,snr_db_3,snr_db_4"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def table(header, *columns):
    rows = np.column_stack([np.asarray(column).astype(object) for column in columns]).tolist()
    return "".join(f"{line}\n" for line in [header, *(",".join(map(str, row)) for row in rows)] if line)


def numbered(*patterns):
    return ",".join(pattern.replace("#", str(band)) for band in range(1, 5) for pattern in patterns)


def saved(array, **options):
    np.savetxt(text := io.StringIO(), array, **options)
    return text.getvalue()


def changed(array, index, value):
    array = array.astype(object)
    array[index] = value
    return array


def read(folder, content, bands=4, **options):
    with (folder / "log").open("wb") as file:
        if isinstance(content, np.ndarray):
            np.save(file, content)
        else:
            file.write(content.encode() if isinstance(content, str) else content)
    return read_trace(folder / "log", bands=bands, **options)


CLEAN = table(f"time,{NAMES}", SLOTS, DB)
BARE = table("", DB)
IN_DB = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16-tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "blank-lines": CLEAN.replace("\n", "\r\n\r\n"),
    "decimal-commas": CLEAN.replace(",", ";").replace(".", ","),
    "title": "SNR of run 3\n" + CLEAN.upper(),
    "joined": table(NAMES, DB[:4]) + table(NAMES, DB[4:]),
    "spaced": table(numbered("SNR# (dB)"), DB).replace(",", "  "),
    "row-of-units": table("t," + numbered("sc#") + "\ns,dB,dB,dB,dB", SLOTS, DB),
    "subcarriers": table("sc_-28 (dB),sc_-1 (dB),sc_1 (dB),sc_28 (dB)", DB),
    "file-order": table("snr_9,snr_10,snr_2,snr_1", DB),
    "same-names": table("snr,snr,snr,snr", DB),
    "extras": table(f"mac,snr_db,{NAMES},{numbered('cqi#')}", ["a4:5e:60:01:02:03"] * 8, DB[:, 0], DB, DB + 1),
    "antennas-beside": table(f"snr_a1,snr_a2,{NAMES}", DB[:, :2] + 1, DB),
    "savetxt": saved(DB, header=NAMES.replace(",", " ")),
    "bare": BARE,
    "bare-title": "Run 3\n" + table("", SLOTS, DB),
    "bare-final-comma": BARE.replace("\n", ",\n"),
    "bare-uneven-times": table("", SLOTS**2 / 7, DB),
    "bare-dates": table("", [f"2024-05-01 10:00:0{slot}" for slot in SLOTS], DB),
    "r": table(numbered("V#"), DB),
    "frequencies": table("time,2412,2417,2422,2427", SLOTS, DB),
    "pandas": pd.DataFrame(DB).to_csv(),
    "subcarrier-numbers": table("-2,-1,1,2", DB),
    "hertz": table("2.412e9,2.417e9,2.422e9,2.427e9", DB),
    "bands": table(numbered("csi_#"), DB),
    "npy": DB,
    "npy-extra-axes": DB[:, None, :, None],
    "npy-index": np.column_stack([SLOTS, DB]),
}
COEFFICIENTS = {
    "python": table("t," + numbered("H#"), SLOTS, H),
    "matlab": table("", H).replace("j", "i").replace("(", "").replace(")", ""),
    "savetxt": saved(H),
    "pairs": table(numbered("re_#", "im_#"), PARTS),
    "suffixes": table("snr," + numbered("h#_real", "h#_imag"), SLOTS, PARTS),
    "halves": table(numbered("ImH#") + "," + numbered("ReH#"), H.imag, H.real),
    "iq": table(numbered("I", "Q"), PARTS),
    "polar": table(numbered("mag_db_#") + "," + numbered("phase_#"), 20 * np.log10(abs(H)), np.angle(H)),
    "npy": H,
}


@pytest.mark.parametrize("name", IN_DB)
def test_snrs(tmp_path, name):
    log = read(tmp_path, IN_DB[name])
    assert log.snrs == pytest.approx(SNRS) and (log.unit, log.missing, log.relative) == ("dB", 0, "")


@pytest.mark.parametrize("name", COEFFICIENTS)
def test_coefficients(tmp_path, name):
    log = read(tmp_path, COEFFICIENTS[name])
    assert log.snrs == pytest.approx(abs(H) ** 2) and "coefficients" in log.relative


def test_linear_magnitudes_are_squared_and_linear_snrs_are_not(tmp_path):
    assert read(tmp_path, table(numbered("amp#"), SNRS), unit="linear").snrs == pytest.approx(SNRS**2)
    assert read(tmp_path, table(numbered("snr#"), SNRS), unit="linear").snrs == pytest.approx(SNRS)


@pytest.mark.parametrize("column", ["3-6", "6,3..5", "A_1 - a_4", "a_1..4", "a", "a_", "a_*", "a_1,a_2,5:6"])
def test_columns_are_chosen(tmp_path, column):
    text = table(f"t,ab_1,{numbered('a_#')},{NAMES}", SLOTS, SLOTS, DB, DB + 1)
    assert read(tmp_path, text, column=column).snrs == pytest.approx(SNRS)


@pytest.mark.parametrize(
    ("content", "column"),
    [
        (table("snr_db," + numbered("cqi_sb#"), DB[:, 0], DB), None),
        (table("snr_db", DB[:, 0]).replace(".", ","), None),
        (table(f"snr_db,{NAMES}", DB[:, 0], DB + 1), "snr_db"),
        (CLEAN, 2),
        (DB[:, 0], None),
        (DB, 1),
    ],
    ids=range(6),
)
def test_a_single_column_stays_one(tmp_path, content, column):
    log = read(tmp_path, content, column=column, unit="db")
    assert log.snrs.shape == (8,) and log.snrs == pytest.approx(SNRS[:, 0])


def test_a_row_that_lacks_a_band_is_left_out(tmp_path):
    cells = changed(changed(DB, (1, 2), ""), (5, 0), -999)
    log = read(tmp_path, table(f"{NAMES},rx", cells, SLOTS // 7), missing=[-999], where=["rx=0"])
    assert log.snrs == pytest.approx(SNRS[[0, 2, 3, 4, 6]])
    assert str(log) == (
        "5 samples of 4 sub-bands from columns snr_db_1-snr_db_4 where rx=0, read as dB; 2 missing rows left out"
    )
    assert read(tmp_path, saved(changed(H, (3, 1), np.nan).astype(complex))).missing == 1
    assert read(tmp_path, CLEAN + "8,1.5,2").missing == 1


def test_one_part_of_a_coefficient_is_no_marker(tmp_path):
    cells = changed(changed(PARTS, (0, 0), 0), (1, slice(2, 4)), 0)
    assert read(tmp_path, table(numbered("i#", "q#"), cells), missing=[0]).missing == 1


def test_the_advice_for_a_null_subcarrier_works(tmp_path):
    text = table("t," + numbered("re#", "im#"), SLOTS, changed(PARTS, np.s_[:, 2:4], 0))
    with pytest.raises(e.InputError, match=r"re2 .* only 0.*--snr-column 2-3,6-9 --subbands 3.*--keep 0"):
        read(tmp_path, text)
    assert read(tmp_path, text, 3, column="2-3,6-9").snrs == pytest.approx(abs(H[:, [0, 2, 3]]) ** 2)
    assert not read(tmp_path, text, keep=[0]).snrs[:, 1].any()


REFUSED = [
    (CLEAN, {"bands": 3}, "it has 4 band columns .*not 3; give --subbands 4"),
    (CLEAN, {"column": "2-4"}, "has 3 band columns"),
    (CLEAN, {"column": "2-9"}, "numbered 1 to 5"),
    (CLEAN, {"column": "2-4,4"}, "twice"),
    (CLEAN, {"column": "sinr"}, "unknown column"),
    (CLEAN, {"bands": 1}, "--subbands S"),
    (BARE, {"bands": 1}, "--subbands S"),
    (DB, {"bands": 1}, "--subbands S"),
    (COEFFICIENTS["python"], {"bands": 1}, "--subbands S"),
    (table("", SLOTS, DB[:, :3]), {}, r"3 band columns \(2-4\)"),
    (table("", DB[:, :3], SLOTS), {}, "column 4 counts like an index"),
    (table("", DB, DB[:, 0]), {}, "5 band columns"),
    (table("", PARTS), {}, "8 band columns.*re_1,im_1"),
    ("12,5\n9,7\n", {"bands": 2}, "decimal comma, or be two cells"),
    (table(numbered("snr_ul#", "snr_dl#"), PARTS), {}, "could each be the bands"),
    (table("snr_rx1_b1,snr_rx1_b2,snr_rx2_b1,snr_rx2_b2", DB), {}, "count two things"),
    (table("snr_min,snr_max,snr_avg,snr_std", DB), {}, "no numbered series"),
    (table(numbered("snr#"), SNRS), {}, "dB or linear"),
    (table("a_db,b_db,c_db,d_linear", SNRS), {"column": "1-4"}, "differ in unit"),
    (table(numbered("snr#") + "\ndB,dB,dBm,dB", DB), {}, "differ in unit"),
    (COEFFICIENTS["pairs"], {"column": "re"}, "needs a real and an imaginary part"),
    (COEFFICIENTS["polar"], {"column": "phase"}, "are phases"),
    (table(NAMES, changed(DB, np.s_[:, 2], "NaN")), {}, "snr_db_3 holds no reading.* 1-2,4 --subbands 3"),
    (table(NAMES, changed(DB, (SLOTS, SLOTS % 4), "")), {}, "every row .* lacks a band"),
    (table(NAMES, changed(DB, (2, 3), "ten")), {}, "line 4: 'ten' in column 'snr_db_4'"),
    (NAMES + "\n", {}, "no number"),
    (DB.T, {}, "save the transpose"),
    (np.ones((8, 4, 2)), {}, r"\(8, 4, 2\).*antennas"),
]


@pytest.mark.parametrize(("content", "options", "message"), REFUSED, ids=[case[2][:20] for case in REFUSED])
def test_a_fault_is_named(tmp_path, content, options, message):
    with pytest.raises(e.InputError, match=message):
        read(tmp_path, content, **options)


@given(st.integers(2, 9), st.integers(1, 20), st.sampled_from(",;\t "), st.booleans(), st.integers(0, 2**32))
def test_values_round_trip(tmp_path_factory, bands, rows, delimiter, is_complex, seed):
    values = np.random.default_rng(seed).normal(0, 10, (rows, 2 * bands))
    values = values.view(complex) if is_complex else values[:, :bands]
    names = [f"h{band}" if is_complex else f"sinr_dB_{band}" for band in range(bands)]
    text = table(",".join(["slot", *names]), np.arange(rows), values).replace(",", delimiter)
    log = read(tmp_path_factory.mktemp("log"), text, bands)
    assert log.snrs == pytest.approx(abs(values) ** 2 if is_complex else 10 ** (values / 10))


def test_four_bands(shared):
    snrs = read_trace(shared / "inputs/traces/four-bands.csv", bands=4).snrs
    assert 10 * np.log10(snrs.mean()) == pytest.approx(11.905, abs=5e-4)
    assert np.log2(1 + snrs).mean() / 2 == pytest.approx(1.798, abs=5e-4)
