"""Logs as loggers and libraries write them, the choice of rows and columns, and the warnings."""

import io
import warnings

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
FRAME = pd.DataFrame({"time": [0, 1, 2], "snr_db": VALUES, "cqi": [9, 2, 11]})
CARRIERS = "time,cc,mode,snr_db\n0,0,5G,20\n0,1,5G,3\n1,0.0,LTE,21\n1,1,LTE,4\n"


def read(folder, text, **options):
    """The values in dB, and the warnings."""
    (folder / "log.csv").write_bytes(text.encode() if isinstance(text, str) else text)
    with warnings.catch_warnings(record=True, action="always") as said:
        log = read_trace(folder / "log.csv", **options)
    return (10 * np.log10(log.snrs)).round(9).tolist(), " ".join(str(warning.message) for warning in said)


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
    "units-in-a-column": "t snr unit\n0 12.5 dB\n1 -3 dB\n2 14.25 dB\n",
    "unit-in-a-name": "snr,10dB\n12.5,1\n-3,1\n14.25,1\n",
    "blank-extra-cell": "t;snr;ok\n0;12,5; ;1\n1;-3;0\n2;14,25;;1\n",
    "console": "--DL--|--UL--\nnok (%) | snr mcs\n0 0% | 12.5 9\n1 5% | -3 2\nnok (%) | snr mcs\n0 0% |14.25 11\n",
    "bars-and-dates": "local time | snr\n1 May 2022 | 12.5\n2 May 2022 | -3\n3 May 2022 | 14.25\n",
    "no-break-spaces": "t,snr\xa0(dB)\n1\xa0000,12.5\xa0\n1\xa0001,\xa0-3\n1\xa0002,14.25\n",
    "web-page": "t \xa0 snr cqi\n0\xa0 12.5 9\n1 \xa0 -3 2\n# gap\n2\xa0\xa014.25 11\n",
    "colours": "t,snr\n0,\x1b[32m12.5\x1b[0m\n1,\x1b[1;31m-3\x1b[0m\n2,14.25\n",
    "coloured-header": "\x1b[1m t snr cqi \x1b[0m\n0 12.5 9\n1 -3 2\n2 14.25 11\n",
    "bars-and-a-list": "in use|snr\n1|12.5\n1 2|-3\n2|14.25\n",
    "nuls-at-the-end": "snr\n12.5\n-3\n14.25\n" + "\0" * 300,
    "utf-16-unmarked": "snr\n12.5\n-3\n14.25\n".encode("utf-16-be"),
    "legacy": "t,°C,snr\n0,1,12.5\n1,2,-3\n2,3,14.25\n".encode("cp1252"),
}


@pytest.mark.parametrize("name", LOGS)
def test_each_layout_gives_the_same_values(tmp_path, name):
    assert read(tmp_path, LOGS[name]) == (VALUES, "")


@pytest.mark.parametrize(
    "content",
    [FRAME.to_csv(index=False), FRAME.to_csv(index=False, header=False), saved(FRAME), "a,b\n0,12.5\n1,-3\n2,14.25"],
)
def test_a_column_by_number(tmp_path, content):
    assert read(tmp_path, content, column=2) == (VALUES, "")


def test_a_column_of_an_array(tmp_path):
    np.save(file := io.BytesIO(), FRAME.to_numpy())
    assert read(tmp_path, file.getvalue(), column=2) == (VALUES, "")


@pytest.mark.parametrize(
    ("where", "values"),
    [(["cc=0"], [20, 21]), (["2=1"], [3, 4]), (["CC=1", "mode=lte"], [4]), (["time=0", "time=1", "cc=1"], [3, 4])],
)
def test_where(tmp_path, where, values):
    assert read(tmp_path, CARRIERS, where=where) == (values, "")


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


@pytest.mark.parametrize(
    ("text", "values", "warning"),
    [
        (CARRIERS.replace("0.0", "0"), [20, 3, 21, 4], "--where cc=0"),
        ("TimeStamp,snr_db\n0,1\n1,2\n0,3\n1,4\n", [1, 2, 3, 4], "2 of 4 rows repeat an earlier time"),
        ("snr_db\n7\n-20\n-20\n9\n-20\n", [7, -20, -20, 9, -20], "--missing -20"),
        ("snr_db\n7\n0\n0\n0\n", [7, 0, 0, 0], "--missing 0"),
        ("snr_dBm\n-90\n0\n-85\n-101\n", [-90, 0, -85, -101], "--missing 0"),
        ("snr_dBm\n-90\n-200\n-85\n", [-90, -200, -85], "--missing -200"),
        ("-71\n-55\n-80\n", [-71, -55, -80], "as powers in dBm do"),
        ("t,snr_db,cqi\n0,25,1\n1,24,2\n2,2\n", [25, 24], "line 4 has fewer cells"),
        ("t,snr_db\n0,25.5\n1,4.0\n2,2", [25.5, 4, 2], "line 4 has no line end"),
        ("t,snr_db,cqi\n0,25,1\n1,2\n2,23,1\n", [25, 2, 23], "from line 3 on, are short"),
        ("snr_db\n1,12\n2,9\n", [1.12, 2.9], "decimal comma"),
        (pd.Series(VALUES).to_csv(index=False), VALUES, "left out as a header"),
        (pd.Series(VALUES).to_csv(), VALUES, "left out as a header"),
        ("0\n12\n-3\n", [0, 12, -3], "line 1 is read as a sample"),
    ],
)
def test_a_doubt_draws_a_warning(tmp_path, text, values, warning):
    found, said = read(tmp_path, text)
    assert found == values and warning in said


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("snr_db", [15, 15, 4.5, 15]),
        ("snr_db", [-10, -10, -10, 15]),
        ("snr_db", [30, 30, 21, 30, 28]),
        ("snr_db", [12, 12, 13, 12, 14]),
        ("rssi", [-71, -58, -104]),
        ("level (dBm)", [-25, -30, -70]),
    ],
)
def test_real_readings_are_not_taken_for_markers(tmp_path, name, values):
    assert read(tmp_path, "".join(f"{cell}\n" for cell in [name, *values]), column=1) == (values, "")


def test_nuls_that_leave_the_snr_whole_are_passed_over(tmp_path):
    text = "node,snr_db\n" + "ue,2.5\nue,3.5\n" * 400 + "u\0\0ue,4.5\0\n\0ue,5.5\n"
    assert read(tmp_path, text) == ([2.5, 3.5] * 400 + [4.5, 5.5], "")


def test_an_infinite_marker_can_be_stored_as_json():
    assert checked(ChannelOptions, {"missing": "0,-inf"})["missing"] == [0, "-inf"]


def test_a_long_log_with_a_few_odd_lines(tmp_path):
    values = np.random.default_rng(0).normal(10, 5, 15_000).round(2)
    lines = [f"{time}, {time % 2}, {value}" for time, value in enumerate(values)]
    lines[9000:9000] = ["# restarted", "", "time, cc, snr_db", "9000, 1, N/A"]
    text = "\n".join(["time,cc,snr_db", *lines, ""])
    assert read(tmp_path, text, where=["cc=1"]) == (values[1::2].tolist(), "")
    with pytest.raises(e.InputError, match="line 14006: 'oops'"):
        read(tmp_path, text.replace(f"14000, 0, {values[14000]}", "14000, 0, oops"))


def test_a_date_and_a_time_are_one_time(tmp_path):
    assert read(tmp_path, "Date,Time,snr_db\n1 May,10:00,3\n1 May,10:01,4\n2 May,10:00,5\n") == ([3, 4, 5], "")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CARRIERS, {"where": ["cc=2"]}, "no row has cc=2; cc holds '0', '1'"),
        (CARRIERS, {"where": ["mod=5G"]}, "did you mean 'mode'"),
        (CARRIERS, {"column": 5}, "numbered 1 to 4"),
        ("0,12.5\n1,9.5\n", {}, "2 columns and no header"),
        ("snr_db\n3\n-Inf\n", {}, "--missing=-inf"),
        ("snr_db\n3\n#DIV/0!\n", {}, "line 3: '#DIV/0!'"),
        ("snr_db\n3\n1_0\n", {}, "line 3: '1_0'"),
        ("node,snr_db\na,3\nb,4\nMax,4\n", {}, "line 4: 'Max' starts a summary row"),
        ("t,snr_db\n" + "1,2\n" * 999 + "snr_db,t\n3,4\n", {}, "line 1001: 't'"),
        ("t,snr\n0,3 dB\n1,-70 dBm\n", {}, "in db and in dbm"),
        ("t,snr\n0,3 dB\n", {"unit": "linear"}, "says that it is db"),
        ("t,snr_db,a,b\n0,10,5,,3\n", {}, "line 2: there are more cells"),
        ("t;a;snr_db\n0;;14;5\n", {}, "line 2: there are more cells"),
        ("h_re,h_im\n0.5,-1\n-0.2,1\n", {"column": 1}, "one part of complex"),
        ("1+2j\n", {"unit": "db"}, "never in dB"),
        ("t,snr_db\n0,3\n1,1\xa02.5\n", {}, "line 3: it holds a no-break space"),
        ("t\xa0snr_db\n0\xa03\n1\xa04\n", {}, "line 2: it holds a no-break space"),
        ("0\xa03.5\n1\xa04.5\n", {"column": 2}, "line 1: it holds a no-break space"),
        ("t snr_db a\n0 3 1\n# gap\n1\u202f4 1\n2 5 1\n", {}, "line 4: it holds a narrow no-break space"),
        ("snr_db\r3\r4\0\r5\r", {}, r"^\S+, line 3: it holds a NUL"),
        ("t\xa0a snr_db\n5 1 3\n7 1 4\n", {}, "line 1: it holds a no-break space"),
        ("snr_db\n" + "12.5\n" * 999 + "1\0\0" + "14.5\n", {}, "line 1001: it holds a NUL"),
        ("t,snr_db\n" + "1,2.5\n" * 999 + "1,\0\0" + "2,14.5\n", {}, "line 1001: it holds a NUL"),
        (b"PK\x03\x04 xl/workbook.xml", {}, ".xlsx.*CSV"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_fault_is_named(tmp_path, text, options, message):
    with pytest.raises(e.InputError, match=message):
        read(tmp_path, text, **options)


@given(st.lists(st.sampled_from([*'0123-.,,;\t "#\n\n\n', "snr", "time", "dB", "max", "inf"]), max_size=30))
def test_any_text_is_read_or_refused(tmp_path_factory, pieces):
    folder = tmp_path_factory.mktemp("log")
    for options in ({}, {"column": 2}, {"where": ["1=0"]}):
        try:
            with np.errstate(divide="ignore"):
                values, _ = read(folder, "".join(pieces), unit="db", **options)
        except e.InputError as error:
            assert "log.csv" in str(error)
        else:
            assert values and not np.isnan(values).any()
