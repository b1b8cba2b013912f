"""Logs as loggers and libraries write them, the choice of rows and columns, and those with two readings."""

import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import ems_phy as e
from ems_phy.campaign.experiment import read_experiment
from ems_phy.channel.traces.read import read_trace
from ems_phy.commands.run import experiment_jobs
from ems_phy.options.declaration import checked
from ems_phy.options.point import ChannelOptions

VALUES = [12.5, -3.0, 14.25]
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::ems_phy.support.errors.Notice")
FADING = (10 * np.log10(20 * np.random.default_rng(0).exponential(size=200))).round(1)
FRAME = pd.DataFrame({"time": [0, 1, 2], "snr_db": VALUES, "cqi": [9, 2, 11]})
CARRIERS = "time,cc,mode,snr_db\n0,0,5G,20\n0,1,5G,3\n1,0.0,LTE,21\n1,1,LTE,4\n"


def read(folder, text, **options):
    """The values in dB."""
    (folder / "log.csv").write_bytes(text.encode() if isinstance(text, str) else text)
    return (10 * np.log10(read_trace(folder / "log.csv", **options).snrs)).round(9).tolist()


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def saved(table, **options):
    np.savetxt(text := io.StringIO(), table, **options)
    return text.getvalue()


LOGS = {
    "savetxt": saved(FRAME, header="time snr_db cqi"),
    "savetxt-commas": saved(FRAME, header="A drive\ntime,snr_db,cqi", delimiter=","),
    "savetxt-mixed": saved(FRAME, header="time, snr_db, cqi"),
    "savetxt-one": saved(VALUES, header="snr_db"),
    "pandas": FRAME.to_csv(),
    "pandas-series": FRAME["snr_db"].to_csv(),
    "pandas-prints": FRAME.to_string() + "\n",
    "r-table": '"time" "snr"\n"1" 0 12.5\n"2" 1 -3\n"3" 2 14.25\n',
    "aligned": "  time   SNR (dB)\n     0   12,5\n     1   -3\n     2   14,25\n",
    "markdown": "| t | snr |\n|---|--:|\n| 0 | 12.5 |\n| 1 | -3 |\n| 2 | 14.25 |\n",
    "settings": 'A 7" tablet\nsnr_unit,dB\nmetric,snr\nposition,51.2,7.1\nrate,10\n\n' + FRAME.to_csv(index=False),
    "settings-other-mark": "device: modem7, rev 2\nrate: 10\n" + FRAME.to_csv(index=False, sep=";", decimal=","),
    "joined": "t,snr\ns,dB\n0,12.5\n1,-3\nt,snr\ns,dB\n2,14.25\n,\n# end\n",
    "names": "node,snr\nMax,12.5\nmin-2,-3\ncount3,14.25\n",
    "failed-time": "t,snr\n0,12.5\n#REF!,-3\n2,14.25\n\x1a",
    "units": "t,snr\n0,12.5dB\n1,-3 DB\n2,14.25\n",
    "units-alone": "12,5 dB\n-3 dB\n14,25 dB\n",
    "units-one-column": "snr\n12.5 dB\n-3 dB\n14.25 dB\n",
    "units-spaced": "t rsrp snr\n0 -90 dBm 12.5 dB\n1 -91 dBm -3 dB\n2 -92 dBm 14.25 dB\n",
    "quarters": "t,SNR (1/4 dB)\n0,50\n1,-12\n2,57\n",
    "hundredths-in-a-row": "t;snr\ns;0,01 dB\n0;1250\n1;-300\n2;1425\n",
    "resolution": "t,SNR (0.1 dB)\n0,12.5\n1,-3\n2,14.25\n",
    "pandas-unnamed": pd.Series(VALUES).to_csv(index=False),
    "pandas-unnamed-index": pd.Series(VALUES).to_csv(),
    "cut-off": "t,snr,cqi\n0,12.5,1\n1,-3,1\n2,14.25,1\n3,1",
    "messages": "t,cqi,snr\n0,1,12.5\nlink lost\n1,1,-3\n2,1\n3,1,14.25\nEnd of log\n",
    "settings-like-samples": "rate,10\nnode,snr\nue,12.5\nue,-3\nue,14.25\n",
    "note-over-lines": 't,snr,note\n0,12.5,"a\nb"\n1,-3,\n2,14.25,c\n',
    "title-with-a-digit": "5G SNR log, 2 May\n\n" + FRAME.to_csv(index=False),
    "spaced-by-no-breaks": "t\xa0snr\n0\xa012.5\n1\xa0-3\n2\xa014.25\n".encode("cp1252"),
    "unit-in-a-name": "snr,10dB\n12.5,1\n-3,1\n14.25,1\n",
    "blank-extra-cell": "t;snr;ok\n0;12,5; ;1\n1;-3;0\n2;14,25;;1\n",
    "console": "--DL--|--UL--\nnok (%) | snr mcs\n0 0% | 12.5 9\n1 5% | -3 2\nnok (%) | snr mcs\n0 0% |14.25 11\n",
    "bars-and-dates": "local time | snr\n1 May 2022 | 12.5\n2 May 2022 | -3\n3 May 2022 | 14.25\n",
    "no-break-spaces": "t,snr\xa0(dB)\n1\xa0000,12.5\xa0\n1\xa0001,\xa0-3\n1\xa0002,14.25\n",
    "web-page": "t \xa0 snr cqi\n0\xa0 12.5 9\n1 \xa0 -3 2\n# gap\n2\xa0\xa014.25 11\n",
    "colours": "t,snr\n0,\x1b[32m12.5\x1b[0m\n1,\x1b[1;31m-3\x1b[0m\n2,14.25\n",
    "coloured-header": "\x1b[1m t snr cqi \x1b[0m\n0 12.5 9\n1 -3 2\n2 14.25 11\n",
    "nuls-at-the-end": "snr\n12.5\n-3\n14.25\n" + "\0" * 300,
    "utf-16-unmarked": "snr\n12.5\n-3\n14.25\n".encode("utf-16-be"),
    "legacy": "t,°C,snr\n0,1,12.5\n1,2,-3\n2,3,14.25\n".encode("cp1252"),
}


@pytest.mark.parametrize("name", LOGS)
def test_each_layout_gives_the_same_values(tmp_path, name):
    assert read(tmp_path, LOGS[name]) == VALUES


@pytest.mark.parametrize(
    "content",
    [FRAME.to_csv(index=False), FRAME.to_csv(index=False, header=False), saved(FRAME), "a,b\n0,12.5\n1,-3\n2,14.25"],
)
def test_a_column_by_number(tmp_path, content):
    assert read(tmp_path, content, column=2) == VALUES


def test_whole_numbers_beside_an_index_have_no_decimal_comma(tmp_path):
    assert read(tmp_path, pd.Series([12, 9, 14], [2, 0, 1], name="snr_db").to_csv()) == [12, 9, 14]


def test_a_column_of_an_array(tmp_path):
    np.save(file := io.BytesIO(), FRAME.to_numpy())
    assert read(tmp_path, file.getvalue(), column=2) == VALUES


@pytest.mark.parametrize(
    ("where", "values"),
    [(["cc=0"], [20, 21]), (["2=1"], [3, 4]), (["CC=1", "mode=lte"], [4]), (["time=0", "time=1", "cc=1"], [3, 4])],
)
def test_where(tmp_path, where, values):
    assert read(tmp_path, CARRIERS, where=where) == values


@pytest.mark.filterwarnings("ignore:.*samples from")
def test_where_is_an_argument_a_profile_key_and_an_experiment_key(tmp_path, monkeypatch):
    monkeypatch.setattr("ems_phy.commands.limits.run_points", lambda jobs, *_: jobs)  # a trace's limit takes seconds
    (tmp_path / "log.csv").write_text(CARRIERS + "2,1,LTE,-inf\n")
    (tmp_path / "profile.toml").write_text("channel = 'log.csv'\nwhere = {cc = 1, mode = 'LTE'}\nmissing = -inf")
    keys = "channel = 'log.csv'\nwhere = ['cc=1', 'mode=LTE']\nsnr_column = 4\nmissing = '-inf'"
    (tmp_path / "run.toml").write_text(f"[limits]\nprotocol = 'arq'\n{keys}")
    for [job] in (
        e.limits("arq", channel=tmp_path / "log.csv", where="cc=1,mode=LTE", missing=-np.inf),
        e.limits("arq", channel=tmp_path / "profile.toml"),
        experiment_jobs(read_experiment(tmp_path / "run.toml")),
    ):
        assert (job.point.snr_db, job.channel.name) == (4, "log.csv where cc=1,mode=LTE")


def advised(folder, text, **options):
    """The options that a refusal names, as `read_trace` takes them."""
    with pytest.raises(e.InputError) as refusal:
        read(folder, text, **options)
    found = re.findall(r"--(missing|keep|where)[ =]('[^']*'|\S+?)(?:,? |$)", str(refusal.value))
    values = [(name, shlex.split(value)[0]) for name, value in found]
    return [{name: [value] if name == "where" else list(map(float, value.split(",")))} for name, value in values]


@pytest.mark.parametrize(
    ("marker", "every"),
    [
        *((marker, 10) for marker in (0, -1, -50, 63, 99, 99.9, 127, -128, 255, -999, -327.68, 65535, 2147483647)),
        *((marker, 500) for marker in (99, -125, -999.9, 3.4028235e38, -1.7976931348623157e308, 2**63 - 1)),
        (255, 1.1),
    ],
)
def test_a_marker_is_refused_and_the_advice_leaves_out_just_that(tmp_path, marker, every):
    readings = FADING[~np.isin(FADING, marker)]
    cells = np.insert(readings.astype(object), np.arange(0, len(readings), every - 1).astype(int), marker)
    leave_out, keep = advised(tmp_path, text := lines("t,snr_db", *(f"{t},{cell}" for t, cell in enumerate(cells))))
    assert read(tmp_path, text, **leave_out) == readings.tolist() and keep["keep"] == leave_out["missing"]
    if abs(marker) < 300:
        assert read(tmp_path, text, **keep) == cells.tolist()


@pytest.mark.parametrize(
    ("name", "values", "markers"),
    [
        ("snr_db", [7, -20, -20, 9, -20], [-20]),
        ("snr_db", [7, 255, 9, -999, 8], [-999, 255]),
        ("snr_db", [0, 0, 0], [0]),
        ("rssi", [-90, 0, -85, -101], [0]),
        ("rssi", [-70, -128, -65, -71], [-128]),
        ("snr_linear", [3.5, -1, 20], [-1]),
        ("snr_linear", [3.5, 9999, 20, 9999, 0.4, 9999], [9999]),
    ],
)
def test_markers_in_each_kind_of_column(tmp_path, name, values, markers):
    assert advised(tmp_path, lines(name, *values), column=1)[0] == {"missing": markers}


def test_a_marker_matches_in_single_precision(tmp_path):
    np.save(file := io.BytesIO(), np.array([12.5, 99.9, -3], np.float32))
    assert read(tmp_path, file.getvalue(), missing=[99.9]) == [12.5, -3]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("snr_db", [15, 15, 4.5, 15]),
        ("snr_db", [-10, -10, -10, 15]),
        ("snr_db", [30, 30, 21, 30, 28]),
        ("snr_db", [12, 12, 13, 12, 14]),
        ("snr_db", [0, 5, 10, 15, 20] * 9),
        ("snr_db", [12.5, -47.3, 9.1, -3.0]),
        ("snr_db", FADING.clip(-5, 15).round().tolist()),
        ("rssi", [-71, -58, -104]),
        ("level (dBm)", [-25, -30, -70]),
    ],
)
def test_real_readings_are_not_taken_for_markers(tmp_path, name, values):
    assert read(tmp_path, lines(name, *values), column=1) == values


@pytest.mark.parametrize(("mean_db", "decimals", "rows"), [(0, 0, 100_000), (-5, 1, 100_000), (5, 0, 300), (30, 2, 50)])
def test_nor_are_deep_fades(tmp_path, mean_db, decimals, rows):
    for seed in range(5):
        values = (mean_db + 10 * np.log10(np.random.default_rng(seed).exponential(size=rows))).round(decimals)
        np.save(file := io.BytesIO(), values)
        assert read(tmp_path, file.getvalue(), unit="db") == values.tolist()


@pytest.mark.parametrize("name", ["snr_x10", "SNR (dB*10)", "snr [dB/10]", "sinr_tenths_db", "10*SNR", "snr_db10"])
def test_a_scaled_unit_needs_its_step(tmp_path, name):
    with pytest.raises(e.InputError, match=r"0\.1db for tenths"):
        read(tmp_path, text := lines(name, 75, -30, 42), unit="db")
    assert read(tmp_path, text, unit="0.1db") == [7.5, -3, 4.2] and read(tmp_path, lines(name, 7, 3), unit="1db") == [
        7,
        3,
    ]


@pytest.mark.parametrize("name", ["10*log10(snr)", "snr_rx10", "snr_2x2", "snr_10db", "SNR in decibels"])
def test_other_numbers_in_a_name_are_no_scale(tmp_path, name):
    assert read(tmp_path, lines(name, 7, -3, 12)) == [7, -3, 12]


def log_of(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def test_interleaved_streams_are_refused_until_each_key_is_settled(tmp_path):
    row, rsrq = np.arange(200), np.repeat([-9, -12], 100)
    text = log_of(seq=row, time=row // 4, quality=rsrq, cc=row % 2, ue=np.where(row // 2 % 2, "b", "a"), snr_db=FADING)
    one, every = advised(tmp_path, text)
    assert (one, every) == ({"where": ["cc=0"]}, {"where": ["cc=*"]})
    assert advised(tmp_path, text, **one)[0] == {"where": ["ue=a"]}
    assert read(tmp_path, text, where=["cc=0", "ue=a"]) == FADING[::4].tolist()
    assert read(tmp_path, text, where=["cc=*", "ue=*"]) == FADING.tolist()


@pytest.mark.parametrize("apart_db", [0, 15])
def test_devices_that_take_turns_are_refused_if_their_channels_differ(tmp_path, apart_db):
    row = np.arange(200)
    text = log_of(time=row, rnti=17921 + row % 2, snr_db=FADING + apart_db * (row % 2))
    options = advised(tmp_path, text)[0] if apart_db else {}
    assert read(tmp_path, text, **options) == FADING[:: 2 if apart_db else 1].tolist()


@given(st.integers(0, 2**32), st.sampled_from([1.01, 1.2, 2, 10]), st.sampled_from([0.0, 0.1, 3.0]))
def test_a_measured_column_is_never_advised_as_a_filter(tmp_path_factory, seed, rows_a_tick, jitter):
    rng = np.random.default_rng(seed)
    measured = (FADING / 4 + jitter * rng.normal(size=200)).round()
    text = log_of(time=np.arange(200) // rows_a_tick, quality=measured, los=FADING > 10, snr_db=FADING)
    assert read(tmp_path_factory.mktemp("log"), text) == FADING.tolist()


def test_an_index_and_a_decimal_comma_are_told_apart_by_the_column(tmp_path):
    with pytest.raises(e.InputError, match=r"decimal comma.*--snr-column 2.*--snr-column 1"):
        read(tmp_path, text := "snr_db\n1,12\n2,9\n")
    assert (read(tmp_path, text, column=2), read(tmp_path, text, column=1)) == ([12, 9], [1.12, 2.9])


def test_an_infinite_marker_can_be_stored_as_json():
    assert checked(ChannelOptions, {"missing": "0,-inf"})["missing"] == [0, "-inf"]


def test_a_long_log_with_a_few_odd_lines(tmp_path):
    values = np.random.default_rng(0).normal(10, 5, 15_000).round(2)
    lines = [f"{time}, {time % 2}, {value}" for time, value in enumerate(values)]
    lines[9000:9000] = ["# restarted", "", "time,cc,snr_db", "9000, 1, N/A"]
    text = "\n".join(["time,cc,snr_db", *lines, ""])
    assert read(tmp_path, text, where=["cc=1"]) == values[1::2].tolist()
    with pytest.raises(e.InputError, match="line 14006: 'oops'"):
        read(tmp_path, text.replace(f"14000, 0, {values[14000]}", "14000, 0, oops"))


def test_a_date_and_a_time_are_one_time(tmp_path):
    assert read(tmp_path, "Date,Time,snr_db\n1 May,10:00,3\n1 May,10:01,4\n2 May,10:00,5\n") == [3, 4, 5]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CARRIERS, {"where": ["cc=2"]}, "no row meets --where; a typical one has cc=1"),
        (CARRIERS, {"where": ["mod=5G"]}, "did you mean 'mode'"),
        (CARRIERS, {"column": 5}, "numbered 1 to 4"),
        ("0,12.5\n1,9.5\n", {}, "no header fits its 2 columns"),
        ("snr_db\n3\n-Inf\n", {}, "--missing=-inf"),
        ("snr_db\n3\n#DIV/0!\n", {}, "line 3: '#DIV/0!'"),
        ("snr_db\n3\n1_0\n", {}, "line 3: '1_0'"),
        ("node,snr_db\na,3\nb,4\nMax,4\n", {}, "line 4: 'Max' starts a summary row"),
        ("t,snr_db\n" + "1,2\n" * 999 + "snr_db,t\n3,4\n", {}, "line 1001: 't'"),
        ("t,snr\n0,3 dB\n1,-70 dBm\n", {}, "in db and in dbm"),
        ("t,snr\n0,3 dB\n", {"unit": "linear"}, "says that it is db"),
        ("t,snr_db,a,b\n0,10,5,,3\n", {}, "line 2: it has more cells"),
        ("t;a;snr_db\n0;;14;5\n", {}, "line 2: it has more cells"),
        ("h_re,h_im\n0.5,-1\n-0.2,1\n", {"column": 1}, "a real and an imaginary part"),
        ("1+2j\n", {"unit": "db"}, "never in dB"),
        ("t,snr_db\n0,3\n1,1\xa02.5\n", {}, "line 3: '1 2.5'"),
        ("t,snr_db,cqi\n0,25,1\n1,2\n2,23,1\n", {}, "line 3: it has fewer cells"),
        ("t snr_db cqi\n0 25 1\n1 2\n2 23 1\n", {}, "line 3: it has fewer cells"),
        ("t,snr_db\n0,25\n1;2\n2,23\n3,9\n", {}, "line 3: it has fewer cells"),
        ("t,snr_db\n0,25.5\n1,4.0\n2,2", {}, "line 4: it may be cut off"),
        ("t,snr_db\n0,3\n1,4\nMittel,3.5\n", {}, "line 4: 'Mittel' starts a summary row"),
        ("t\tsnr_linear\n0\t987\n1\t1,234\n", {}, "line 3: .* decimals or thousands"),
        ("12,5\n9,7\n", {"column": 1}, "decimal comma.*put a name"),
        ("0\n12\n-3\n", {}, "pandas' header or a sample"),
        ("snr\n3\n-1\n", {}, "dB or linear"),
        ("snr\n3.2\n-9\n7.4\n-9\n", {}, "dB or linear"),
        ("14.1," * 200_000, {}, "limit of 500,000 characters"),
        ("14.1,16.9,-4.0,4.2\n", {"column": 1}, "save the transpose"),
        ("t,pathloss_db\n0,101.5\n1,98.2\n", {"column": 2}, "holds a loss"),
        ("rnti,snr_db\n0460,3\n", {"where": ["rnti=46e1"]}, "no row meets"),
        (lines("snr_db", *range(-20, 80, 3)), {}, "many values over 60 dB.*tenths"),
        (lines("snr_db", *np.arange(50.5, 250)), {}, "many values over 90 dB.*tenths"),
        ('{"t": 0, "snr": 3}\n{"t": 1, "snr": 4}\n', {"column": "snr"}, "this is JSON Lines"),
        ('[\n {"t": 0,\n  "snr": 3\n }\n]', {}, "this is JSON,"),
        ("# drive\n- t: 0\n  snr: 3\n- t: 1\n  snr: 4\n", {}, "this is YAML"),
        ("snr_db:\n- 3.5\n- 4\n", {}, "this is YAML"),
        ("snr_db\r3\r4\0\r5\r", {}, r"^\S+, line 3: it holds a NUL"),
        ("snr_db\n" + "12.5\n" * 999 + "1\0\0" + "14.5\n", {}, "line 1001: it holds a NUL"),
        ("t,snr_db\n" + "1,2.5\n" * 999 + "1,\0\0" + "2,14.5\n", {}, "line 1001: it holds a NUL"),
        (b"PK\x03\x04 xl/workbook.xml", {}, ".xlsx.*CSV"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_fault_is_named(tmp_path, text, options, message):
    with pytest.raises(e.InputError, match=message):
        read(tmp_path, text, **options)


@given(st.lists(st.sampled_from([*'0123-.,,;\t "#|\n\n\n', "12,5", "snr", "time", "dB", "max", "inf"]), max_size=30))
def test_any_text_is_read_or_refused(tmp_path_factory, pieces):
    folder = tmp_path_factory.mktemp("log")
    for options in ({}, {"column": 2}, {"where": ["1=0"]}, {"bands": 2}):
        try:
            with np.errstate(divide="ignore"):
                values = read(folder, "".join(pieces), unit="db", **options)
        except e.InputError as error:
            assert "log.csv" in str(error)
        else:
            assert values and not np.isnan(values).any()
