import numpy as np
import pytest
from hypothesis import given, strategies as st

import ems_phy as e
from ems_phy.channel.traces.read import read_trace
from ems_phy.support.files import data_folder

LOG = "time,SNR (dB),cqi\n1,10.5,3\n2,-,4\n3,-3,5\n"


def read(tmp_path, content, **options):
    (tmp_path / "log.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_trace(tmp_path / "log.csv", **options)


@pytest.mark.parametrize(
    "content",
    [
        LOG,
        LOG.encode("utf-16"),
        LOG.encode("utf-8-sig"),
        LOG.replace("\n", "\r\n\r\n"),
        LOG.replace(",", "\t"),
        LOG.replace(",", ";").replace(".", ","),
        "SNR of the drive test\n" + LOG.upper(),
        LOG.replace("-3", "\u22123"),
        "snr_db\n10,5\n-\n-3\n",
        LOG.replace("10.5", '"10,5"'),
        LOG.replace(" (dB)", "").replace("cqi\n", "cqi\ns,dB,\n"),
    ],
)
def test_logs_as_people_save_them(tmp_path, content):
    log = read(tmp_path, content)
    assert (10 * np.log10(log.snrs)).tolist() == pytest.approx([10.5, -3]) and log.missing == 1


@given(st.lists(st.floats(-25, 60), min_size=1, max_size=30, unique=True), st.sampled_from(",;\t"))
def test_values_round_trip(tmp_path_factory, values, delimiter):
    text = "".join(f"{i}{delimiter}{value!r}\n" for i, value in enumerate(values))
    log = read(tmp_path_factory.mktemp("log"), f"t{delimiter}sinr_dB\n{text}")
    assert (10 * np.log10(log.snrs)).tolist() == pytest.approx(values, abs=1e-9)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("t,SNR\n1,3\n", {}, "dB or linear"),
        ("t,snr_a,snr_b\n1,3,4\n", {}, "--snr-column"),
        ("t,level\n1,3\n", {}, "no column among"),
        (LOG, {"column": "cqj"}, "did you mean 'cqi'"),
        (LOG, {"unit": "linear"}, "says that it is db"),
        (LOG.replace("10.5", "10,5"), {}, "line 2: it has more cells"),
        (LOG.replace("10.5", "ten"), {}, "line 2: 'ten'"),
        (LOG + "Total,7.5,12\n", {}, "summary row"),
    ],
)
def test_doubt_is_never_settled_silently(tmp_path, content, options, message):
    with pytest.raises(e.InputError, match=message):
        read(tmp_path, content, **options)


def test_measured_logs(shared):
    folder = shared / "traces"
    with pytest.raises(e.InputError, match=r"15 of the 742 .* --missing=-125"):
        read_trace(folder / "mtu-lte.csv")
    assert read_trace(folder / "mtu-lte.csv", missing=[-125]).missing == 15
    drive = read_trace(folder / "ucc-5g-drive.csv")  # its clock is coarse, so 44 times repeat
    assert drive.unit == "dB" and len(drive.snrs) + drive.missing == 384
    with pytest.raises(e.InputError, match="column SNR holds no number"):
        read_trace(folder / "ucc-3g-no-snr.csv")


def test_a_trace_is_replayed_as_it_is(tmp_path):
    np.save(tmp_path / "log.npy", [3.0, 15.0, 9.0])
    with pytest.warns(UserWarning, match="3 samples"):
        [result] = e.simulate(
            "arq",
            code="ideal",
            rate=2,
            channel=tmp_path / "log.npy",
            snr_unit="db",
            hold=2,
            show_slots=7,
            slots=1,
            workers=1,
        )
    assert [slot.gain_db for slot in result.trace] == pytest.approx([3, 3, 15, 15, 9, 9, 3])
    assert result.throughput == pytest.approx(2 / 3, abs=1e-3)


@pytest.mark.filterwarnings("ignore:.*samples from")
def test_every_profile_runs():
    names = [path.stem for path in data_folder("channel").glob("*.toml") if "tdl" not in path.stem]
    assert len(names) >= 6
    for name in names:
        [result] = e.limits("brq", channel=name)
        assert 0.7 * result.ergodic < result.throughput < 1.01 * result.ergodic


def test_a_run_says_what_it_left_out():
    trace = e.Trace([1e-6, 1.0, 1.0], hold=40_000)
    options = {"code": "ideal", "channel": trace, "rate": 0.2, "workers": 1}
    [part], [whole] = e.simulate("brq", slots=1, **options), e.simulate("brq", **options)
    assert f"covers {part.slots / 120_000:.0%} of the trace" in part.note and "dropped at the cap of 256" in part.note
    assert whole.slots >= 120_000 and "covers" not in whole.note
