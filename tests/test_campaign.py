import contextlib
import csv
import html
import json
import re
import resource
import shutil
import signal
import socket
import subprocess
import sys
import time
import tomllib
from dataclasses import replace
from pathlib import Path

import pandas
import pytest
from stored_links import stored

import ems_phy as e
from ems_phy.campaign.experiment import read_experiment, shipped_experiments
from ems_phy.campaign.workers import noticing_interrupts
from ems_phy.commands import running as commands
from ems_phy.commands.run import experiment_jobs
from ems_phy.reporting.outputs import write_outputs

OPTIONS = {"protocol": ["brq", "ems-3"], "code": "ideal", "slots": 150_000, "seed": 4}


@pytest.fixture(autouse=True)
def no_plots(monkeypatch, request):
    """Drawing takes longer than these runs."""
    if "text" not in request.node.name:
        monkeypatch.setattr(commands, "write_outputs", lambda *_, **__: None)


@pytest.fixture(scope="module")
def undisturbed():
    return e.simulate(**OPTIONS, workers=1)


@pytest.fixture
def experiment(tmp_path):
    path = tmp_path / "experiment.toml"
    path.write_text("[simulate]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in OPTIONS.items()))
    return path


def start(experiment, out, *words, **options):
    command = [
        sys.executable,
        "-m",
        "ems_phy",
        "run",
        experiment,
        "--out",
        out,
        "--json",
        *(words or ("--workers", "1")),
    ]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def lines(folder):
    path = folder / "results.jsonl"
    return path.read_bytes().splitlines(keepends=True) if path.exists() else []


def wait_for_lines(folder, count):
    deadline = time.monotonic() + 120
    while len(lines(folder)) < count:
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.parametrize(("how", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130), ("full disk", 1)])
@pytest.mark.filterwarnings("ignore:.*half written")
def test_a_rerun_after_a_disturbance(tmp_path, experiment, undisturbed, how, status):
    def prepare():
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        if how == "full disk":
            resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))

    process = start(experiment, tmp_path, preexec_fn=prepare)
    if how != "full disk":
        wait_for_lines(tmp_path, 6)
        process.send_signal(how)
    assert "Traceback" not in process.communicate()[1] and process.returncode == status
    kept = [line for line in lines(tmp_path) if line.endswith(b"\n")]
    assert e.run(experiment, out=tmp_path, workers=1) == undisturbed
    assert len(kept) > 3 and lines(tmp_path)[: len(kept)] == kept and len(lines(tmp_path)) == 64


@pytest.mark.slow
def test_two_runs_on_one_folder(tmp_path, experiment, undisturbed):
    other = start(experiment, tmp_path)
    wait_for_lines(tmp_path, 2)
    with pytest.warns(UserWarning, match="another run"):
        assert e.run(experiment, out=tmp_path, workers=1) == undisturbed
    assert json.loads(other.communicate()[0])[0]["slots"] == undisturbed[0].slots and len(lines(tmp_path)) == 64


def test_any_number_of_workers_gives_the_same_counts():
    for run in (
        lambda workers: e.simulate(link=stored("arq-short"), precision=0.05, workers=workers),
        lambda workers: e.ber("nr:520:1040", ebn0_db=[1, 2], frame_errors=30, workers=workers),
    ):
        assert run(1) == run(2)


@pytest.mark.slow
def test_dask_gives_the_same_counts_though_a_worker_is_killed(tmp_path, experiment, undisturbed, monkeypatch):
    from distributed import Client, LocalCluster

    with LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, processes=True, scheduler_kwargs={"dashboard": False}
    ) as cluster:
        workers = []
        for name in ("a", "b"):  # each with a folder and a cache of its own
            (tmp_path / name).mkdir()
            command = [
                sys.executable,
                "-m",
                "distributed.cli.dask_worker",
                cluster.scheduler_address,
                "--host",
                "127.0.0.1",
            ]
            with monkeypatch.context() as patch:
                patch.setenv("EMS_PHY_CACHE", str(tmp_path / name))
                flags = ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
                workers.append(subprocess.Popen([*command, *flags], cwd=tmp_path / name, stderr=subprocess.DEVNULL))
        try:
            with Client(cluster) as client:
                client.wait_for_workers(2, timeout=90)
            process = start(experiment, tmp_path / "out", "--scheduler", cluster.scheduler_address)
            wait_for_lines(tmp_path / "out", 6)
            workers[0].kill()
            assert process.communicate(timeout=120)[0] and e.load_results(tmp_path / "out") == undisturbed
            real = {"protocol": "arq", "snr_db": 0, "slots": 500}
            assert e.simulate(scheduler=cluster.scheduler_address, **real) == e.simulate(workers=1, **real)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.slow
def test_a_scheduler_without_workers_and_one_that_dies_get_a_message(tmp_path, experiment):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"tcp://127.0.0.1:{free.getsockname()[1]}"

    def dask(program, *flags):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *flags, "--no-dashboard"]
        return subprocess.Popen([*command, "--dashboard-address", "127.0.0.1:0"], stderr=subprocess.DEVNULL)

    experiment.write_text("[simulate]\ncode = 'ideal'\nprotocol = 'brq'\nslots = 1e9")
    started = [dask("scheduler", "--host", address), start(experiment, tmp_path, "--scheduler", address)]
    try:
        assert "has no workers" in started[1].stderr.readline()
        started.append(dask("worker", address, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny"))
        wait_for_lines(tmp_path, 6)
        started[0].kill()
        message = started[1].communicate(timeout=60)[1]
    finally:
        for process in started:
            process.kill()
            process.wait()
    assert started[1].returncode == 1 and "is gone" in message and "Traceback" not in message
    assert e.load_results(tmp_path)[0].slots >= 5000


def test_more_slots_extend_and_other_settings_never_mix(tmp_path):
    def run(**options):
        return e.simulate("brq", **{"code": "ideal", "slots": 10_000, "workers": 1} | options)

    short = run(out=tmp_path)
    before = lines(tmp_path)
    assert run(out=tmp_path) == short and lines(tmp_path) == before
    assert run(out=tmp_path, slots=20_000) == run(slots=20_000) and len(lines(tmp_path)) == len(before) + 4
    assert run(out=tmp_path) == short
    assert run(out=tmp_path, delay=3) == run(delay=3) and len(e.load_results(tmp_path)) == 2


def test_counts_are_keyed_by_a_files_contents(tmp_path):
    found = []
    for table in ("4 1 8\n0 1 2 3\n", "4 2 8\n0 1 2 3\n0 2 4 7\n"):
        (tmp_path / "code.qc").write_text(table)
        found += e.ber(tmp_path / "code.qc", snr_db=3, out=tmp_path, workers=1)
    assert found[0].fer > found[1].fer and len(e.load_results(tmp_path)) == 2


def test_merging_counts_each_batch_once(tmp_path, undrawn):
    def run(name, **options):
        return e.simulate("brq", code="ideal", out=tmp_path / name, workers=1, **options)[0]

    run("a", slots=5000)
    longer, other_seed = run("b", slots=15_000), run("c", slots=5000, seed=9)
    [merged] = e.merge(*(tmp_path / name for name in "abcb"), out=tmp_path / "all")
    assert merged.slots == longer.slots + other_seed.slots and merged.seeds == [0, 9]
    assert e.merge(tmp_path / "a", out=tmp_path / "all") == [merged]
    assert pandas.DataFrame([merged]).loc[0, "throughput"] == merged.throughput


@pytest.mark.parametrize(
    "damage", [lambda line: line[:40] + b"\n", lambda line: line.replace(b'"episodes": ', b'"episodes": 1')]
)
def test_damage_in_the_middle_is_reported(tmp_path, damage):
    options = {"code": "ideal", "slots": 15_000, "out": tmp_path, "workers": 1}
    whole = e.simulate("brq", **options)
    first, second, *rest = lines(tmp_path)
    (tmp_path / "results.jsonl").write_bytes(damaged := b"".join([first, damage(second), *rest]))
    with pytest.raises(e.InputError, match="line 2 is damaged"):
        e.simulate("brq", **options)
    assert (tmp_path / "results.jsonl").read_bytes() == damaged
    (tmp_path / "results.jsonl").write_bytes(b"".join([first, *rest]))
    assert e.simulate("brq", **options) == whole


def test_a_precision_stops_a_point():
    [result] = e.simulate("brq", code="ideal", precision=0.002, workers=1)
    assert result.stopped_by == "precision" and 0.0018 < result.throughput_ci[1] / result.throughput - 1 <= 0.002


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[simulate]\nsnr_bd = 10", "'snr_bd' (did you mean 'snr_db'?)"),
        ("[simulte]", "did you mean 'simulate'"),
        ("[simulate]\nslots = 'many'", "slots: expected a number"),
        ("[simulate]\ndelay = true", "delay: expected a number"),
        ("[simulate]\nprotocol = 3", "protocol"),
        ("[limits]\n[simulate]", "one of the tables"),
        ("version = 2\n[limits]", "version"),
        ("[simulate", "not valid TOML"),
    ],
)
def test_a_bad_experiment_names_the_key(tmp_path, cli, text, message):
    (tmp_path / "bad.toml").write_text(text)
    assert message in cli("run", tmp_path / "bad.toml", status=2)


def test_shipped_experiments_are_valid():
    assert len(shipped_experiments()) >= 10
    for name in shipped_experiments():
        assert experiment_jobs(read_experiment(name))


@pytest.mark.parametrize(("title", "cell"), [("<b>A</b>", "<b>A</b>"), ("=1+1", "'=1+1"), ("@A1", "'@A1")])
def test_a_spreadsheet_runs_no_title(tmp_path, undrawn, undisturbed, title, cell):
    write_outputs([replace(undisturbed[0], title=title)], tmp_path)
    with (tmp_path / "simulate.csv").open() as file:
        assert next(csv.DictReader(file))["title"] == cell


def test_a_title_stays_text(tmp_path, cli):
    title = "=1+1 $x_ $\\bad{$ <script>alert(1)</script>"
    (tmp_path / "e.toml").write_text(
        f"title = '{title}'\n[simulate]\ncode = 'ideal'\nsnr_db = [0, 10]\nslots = 1", "utf-16"
    )
    first = cli("run", tmp_path / "e.toml", "--out", tmp_path, "--json")
    page = Path(cli("report", tmp_path, "--json")["file"]).read_text()
    assert "<script" not in page and html.escape(title) in page and not re.search(r'(src|href)="(?!data:)', page)
    with (tmp_path / "simulate.csv").open() as file:
        assert next(csv.DictReader(file))["title"] == "'" + title
    assert (tmp_path / "throughput.pdf").read_bytes().startswith(b"%PDF")
    settings = tomllib.loads(html.unescape(re.search(r"<pre>(.*?)</pre>", page, re.DOTALL)[1]))
    assert sorted(r.delivered_bits for r in e.simulate(**settings["simulate"])) == sorted(
        r["delivered_bits"] for r in first
    )


def test_format_1_results_open_whole(tmp_path):
    shutil.copy(Path(__file__).parent / "data/results-format-1.jsonl", tmp_path / "results.jsonl")
    stored, (rates, limit, simulated) = [json.loads(line) for line in lines(tmp_path)], e.load_results(tmp_path)
    assert (
        simulated.delivered_bits
        == round(sum(line["counts"].get("delivered_bits", 0) for line in stored if "counts" in line))
        > 0
    )
    assert (rates.frame_errors, limit.throughput) == (5, pytest.approx(1.2831, abs=1e-4))
    assert e.report(tmp_path).read_text().count("<img") == 7


@pytest.mark.parametrize("disguise", [TypeError, None])
def test_an_interrupt_that_a_library_hides_still_ends_the_run(disguise):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), noticing_interrupts() as check:
            check()
            with contextlib.suppress(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)
            if disguise:
                raise disguise
            check()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


def test_tables_share_what_is_common_and_may_list_channels(tmp_path):
    text = '[common]\nsnr_db = 5\ndelay = 3\n[[limits]]\nchannel = ["awgn", "rayleigh"]\n[[limits]]\nsnr_db = 7\n'
    (path := tmp_path / "two.toml").write_text(text)
    sweeps = read_experiment(path).sweeps
    assert [(sweep["snr_db"], sweep.get("channel")) for sweep in sweeps] == [
        ([5], "awgn"),
        ([5], "rayleigh"),
        ([7], None),
    ]
