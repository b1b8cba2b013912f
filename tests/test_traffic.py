"""Links under load: the queue, the packets' latency and its intervals, and tuning for it."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from harness import Harness
from hypothesis import given, settings, strategies as st
from phys import Flat
from stored_links import stored
from tiers import quick_only, slow

import ems_phy as e
from ems_phy.commands.links import link_jobs
from ems_phy.harq.adaptation.chooser import Shortening
from ems_phy.link.conditions import Impairments
from ems_phy.link.file.link import described, link_from
from ems_phy.link.framing import frame_of, longest_frame, mean_frame
from ems_phy.link.parameters import Adaptation
from ems_phy.options.declaration import checked
from ems_phy.options.point import Point
from ems_phy.simulation import batches
from ems_phy.simulation.traffic.packets import PacketCounts, PacketLog

PACKET = 12_000 / 4096
"""In bits per use."""
BLOCKED = {"channel": "awgn", "interference": "0.3:90"}
"""A slot is either clear or lost, so real and calibrated codes decode alike."""


def one_packet_a_slot():
    """On a clear channel its queue is M/D/1 in discrete time."""
    link = stored("harq-inr-ideal")
    return replace(link, protocol=replace(link.protocol, rate=PACKET))


def on_a_clear_channel(share, **options):
    options = {"channel": "awgn", "snr_db": 30, "load": share * PACKET, "workers": 1} | options
    return e.simulate(link=one_packet_a_slot(), **options)


def shortened(name):
    """An adaptive link's levels up to its typical one."""
    link = stored(name)
    levels = tuple(level for level in link.mcs_levels if level.rate <= link.rate)
    return replace(levels[-1], adaptation=Adaptation(levels, Shortening()))


def latencies(packets):
    return sum((Counter(dict(enumerate(stretch.by_latency))) for stretch in packets.stretches), Counter())


@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 4), st.booleans()), min_size=1, max_size=30), st.data())
def test_the_log_gives_each_packet_its_latency(slots, data):
    arrived, settled = np.cumsum([slot[0] for slot in slots]), [0]
    for total, (_, served, _) in zip(arrived, slots, strict=True):
        settled.append(min(settled[-1] + served, total))
    settled = np.array([*settled[1:], data.draw(st.integers(settled[-1], arrived[-1]))])
    firsts = sorted(data.draw(st.lists(st.integers(0, arrived[-1]), max_size=5)))
    lost, emptied = np.array(firsts, np.int64)[:, None] + [0, 2], np.array([*(slot[2] for slot in slots[1:]), True])
    kept = [k for k in range(settled[-1]) if not any(first <= k < end for first, end in lost)]
    counts = PacketLog(arrived, emptied, settled, lost).counts(8, 4)
    assert latencies(counts) == Counter(int((settled <= k).sum() - (arrived <= k).sum()) + 1 for k in kept)
    assert (counts.slots, counts.delivered, counts.lost) == (len(slots), len(kept), arrived[-1] - len(kept))
    assert all(emptied[end - 1] for end in np.cumsum([stretch.slots for stretch in counts.stretches]))
    assert PacketCounts.from_json(json.loads(json.dumps(counts.to_json()))) == counts


@pytest.mark.parametrize("size", [1, 245, 246, 1500, 9000])
def test_the_abstraction_pays_for_the_real_framing(size):
    rng = np.random.default_rng(0)
    lengths = [len(frame_of(number, rng.bytes(size))) for number in range(1000)]
    assert np.mean(lengths) == pytest.approx(mean_frame(size), abs=0.5) and max(lengths) <= longest_frame(size)


@pytest.mark.parametrize(("share", "slots"), [(0.5, 4000), (0.9, 20_000)])
def test_the_latency_is_that_of_queueing_theory_and_its_intervals_cover_it(share, slots):
    link, truth = one_packet_a_slot(), 1 + share / (2 * (1 - share))
    runs = [e.measure(link, 30, slots, channel="awgn", load=share * PACKET, seed=seed).packets for seed in range(150)]
    pooled, means = sum(runs[1:], runs[0]), [run.latency() for run in runs]
    assert pooled.latency().value == pytest.approx(truth, rel=0.02)
    assert pooled.throughput(4096).value == pytest.approx(share * PACKET, rel=0.005)
    assert np.mean([low <= truth <= high for _, low, high in means]) >= 0.93
    assert np.median([high - low for _, low, high in means]) < 2 * 3.92 * np.std([mean.value for mean in means])
    tail = pooled.percentile(99).value
    assert np.mean([low <= tail <= high for _, low, high in (run.percentile(99) for run in runs)]) >= 0.93


@pytest.mark.slow
@pytest.mark.parametrize(
    ("share", "slots"), [(0.5, 2000), (0.8, 3000), (0.9, 2500), (0.9, 20_000), (0.9, 100_000), (0.95, 20_000)]
)
def test_the_coverage_of_packet_latency_up_to_saturation(share, slots):
    link, options = one_packet_a_slot(), {"channel": "awgn", "load": share * PACKET}
    runs = [e.measure(link, 30, slots, seed=seed, **options).packets for seed in range(600)]
    mean, tail = 1 + share / (2 * (1 - share)), sum(runs[1:], runs[0]).percentile(99).value
    covered = [
        [low <= truth <= high for truth, (_, low, high) in ((mean, run.latency()), (tail, run.percentile(99)))]
        for run in runs
    ]
    print(share, slots, np.mean(covered, axis=0))
    assert np.mean(covered, axis=0).min() >= 0.93


LOSSES = {"processes": 3, "header_loss": 0.1, "feedback_loss": 0.1, "feedback_error": 0.05}
ALIKE = {"harq-cc-plain": stored, "brq-plain": stored, "brq-adapted": shortened}


@pytest.mark.parametrize("name", quick_only(["brq-plain"], ALIKE))
@pytest.mark.parametrize("radio", [{}, LOSSES], ids=["clean", "losses"])
def test_the_two_ends_deliver_each_packet_when_their_abstraction_does(name, radio):
    link = replace(ALIKE[name](name), radio=Impairments(**radio), deadline=3)
    options = BLOCKED | {"load": 0.35, "packet_bytes": 200, "observe": id}
    real, modelled = (e.measure(replace(link, calibrated=on), 30, 500, **options).packets for on in (False, True))
    assert real == modelled and 0 < real.lost < real.delivered / 4 and real.latency().value > 1


@pytest.mark.parametrize("name", quick_only([], ["ems-3", "brq-ems", "harq-vl", "harq-nr-sized", "harq-inr-adapted"]))
def test_real_and_calibrated_codes_agree_on_a_fading_channel(name):
    link, load = replace(stored(name), radio=Impairments(processes=2)), 0.2 if name.endswith("adapted") else 0.5
    real, modelled = (e.measure(replace(link, calibrated=on), 10, 6000, load=load).packets for on in (False, True))
    assert real.latency().value == pytest.approx(modelled.latency().value, rel=0.06) and not real.lost


def test_the_compiled_loop_counts_as_the_one_in_python():
    options = {"load": 0.8, "packet_bytes": 300}
    assert e.measure(one_packet_a_slot(), 10, 2000, **options) == e.measure(
        one_packet_a_slot(), 10, 2000, **options, observe=id
    )


def test_a_short_queue_takes_a_lower_level_and_the_link_file_keeps_them():
    link = shortened("brq-adapted")
    link = link_from(json.loads(json.dumps(described(link, every_shift=False))), "")
    seen = []
    e.measure(link, 30, 60, channel="awgn", load=0.3, packet_bytes=100, observe=seen.append)
    assert not link.adapts and all(0 < slot.new_bits < link.rate * link.n for slot in seen)
    assert min(slot.new_bits for slot in seen) < 1.3 * 8 * longest_frame(100)
    run = Harness(link)
    run.write(40, 3000, 200)
    run.drain()
    assert run.read == run.written


def test_an_overloaded_link_gets_a_note_and_no_latency():
    light, heavy, absurd = on_a_clear_channel(1, load=[2, 3, 1000], slots=3000, precision=0.2)
    assert light.packet_latency_ci[0] < light.packet_latency <= light.packet_latency_p95 <= light.packet_latency_p99
    assert (light.overloaded, light.packet_loss, light.stopped_by) == (False, 0, "precision")
    assert light.throughput == pytest.approx(light.delivered_bits / light.slots / 4096)
    assert light.throughput == pytest.approx(2, rel=0.06)
    assert light.idle_share == pytest.approx(1 - 2 / PACKET, abs=0.04)
    for result in (heavy, absurd):
        assert result.overloaded and result.packet_latency is result.packet_latency_p99 is None
        assert "cannot carry this load" in result.note and "2.93" in result.note
        assert (result.slots, result.stopped_by) == (3000, "overload")
    assert absurd.throughput == pytest.approx(PACKET)


def test_real_ends_hold_no_more_of_a_long_queue_than_a_slot_takes():
    counts = e.measure(stored("arq-short"), 20, 30, load=1000, packet_bytes=50)
    assert counts.packets.backlogged and counts.packets.latency() is None and counts.packets.arrived > 5_000_000
    assert 0 < counts.throughput(1024).value < stored("arq-short").rate


def test_a_link_runs_with_a_full_queue_beside_a_load():
    full, rare = on_a_clear_channel(1, load="None,0.001", packet_bytes=1000, slots=100)
    assert (full.load, full.packet_bytes, full.packets, full.throughput) == (None, None, None, pytest.approx(PACKET))
    assert "too few packets" in rare.note and rare.throughput_ci[0] < 0.001 < rare.throughput_ci[1]


def test_a_run_with_no_packet_waits_for_one():
    assert e.measure(one_packet_a_slot(), 30, 1, channel="awgn", load=0.001).packets.delivered > 0


def test_batches_add_resume_and_are_plotted(tmp_path, monkeypatch, undrawn):
    monkeypatch.setattr(batches, "_QUICK_LOADED_BATCH", 2000)
    on_a_clear_channel(1, load=2, slots=1500, out=tmp_path)
    more = on_a_clear_channel(1, load=[2, 3], slots=6000, out=tmp_path)
    assert (tmp_path / "results.jsonl").read_text().count('"type": "batch"') == 4 and e.load_results(tmp_path) == more
    assert more[0].packets == on_a_clear_channel(1, load=2, slots=6000)[0].packets > 4000
    assert (tmp_path / "packet-latency.png").exists() and (tmp_path / "packet-latency-p99.png").exists()
    axes = e.plot(more, x="load", y="packet_latency", complex=True).axes[0]
    assert axes.get_xlabel() == "Offered load (bit per complex symbol)" and list(axes.lines[0].get_xdata()) == [4]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--packet-bytes 100", "packet_bytes needs a load"),
        ("--load 0", "load"),
        ("--load 1e-9", "at least 0.000293"),
        ("--load 1 --packet-bytes 2000000", "packet_bytes"),
    ],
)
def test_refusals(cli, options, message):
    assert message in cli("simulate", *options.split(), status=2)


FADING, BURSTS = {"snr_db": 15}, {"snr_db": 20, "channel": "awgn", "interference": "0.3:15"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "harq", "brq"),
    [
        (FADING | {"load": 1.0}, 3.54, 3.44),
        (FADING | {"load": 1.5}, 6.21, 5.36),
        (FADING | {"load": 1.7}, 9.14, 7.37),
        (FADING | {"load": 1.5, "processes": 4}, 13.9, 11.4),
        (BURSTS | {"load": 1.5, "processes": 4}, 5.63, 5.22),
        (BURSTS | {"load": 2.2, "processes": 4}, 16.6, 8.36),
    ],
)
def test_ideal_codes_meet_an_independent_model_of_the_queue(options, harq, brq):
    results = e.simulate("harq-inr,brq", code="ideal", slots=2_000_000, workers=1, **options)
    assert [result.packet_latency for result in results] == pytest.approx([harq, brq], rel=0.05)
    assert all(result.max_delay is None and result.ideal_packet_latency for result in results)


@pytest.mark.slow
def test_tuning_finds_the_least_latency_and_keeps_to_a_given_delay(tmp_path):
    options = {"snr_db": 15, "load": 1.4, "code": "calibrated", "slots": 500_000, "workers": 1}
    [free], [held] = e.simulate("brq", **options, out=tmp_path), e.simulate("brq", delay=1.8, **options)
    fixed = e.simulate("brq", rate=[2.1, 2.8], **options)
    assert held.delay < 1.81 < free.delay and free.packet_latency > free.ideal_packet_latency
    assert all(free.packet_latency < other.packet_latency for other in (held, *fixed))
    [again] = e.simulate(link=tmp_path / free.link_file, slots=500_000, workers=1)
    assert (again.load, again.packet_latency, again.note) == (1.4, free.packet_latency, "")
    real, modelled = (e.simulate(link=tmp_path / free.link_file, code=code, slots=8000)[0] for code in ("auto", None))
    assert real.packet_latency == pytest.approx(modelled.packet_latency, rel=0.06) and not real.packet_loss


@pytest.mark.slow
def test_tuning_does_not_buy_latency_with_lost_packets():
    [result] = e.simulate("harq-inr", snr_db=20, load=0.3, deadline=2, code="ideal", slots=200_000, workers=1)
    assert 0 < result.packet_loss < 0.01 and "packets were lost" in result.note


@pytest.mark.parametrize("run", ["measure", slow("simulate")])
def test_a_users_phy_runs_under_load(run):
    link, options = stored("brq-short"), {"channel": Flat(), "load": 0.4, "packet_bytes": 200}
    if run == "measure":
        assert 1 < e.measure(link, None, 200, **options).packets.latency().value < 15
    else:
        assert 1 < e.simulate("brq", n=1024, slots=2000, workers=1, **options)[0].packet_latency < 15


def test_only_the_loaded_points_of_a_sweep_have_a_free_delay():
    jobs = link_jobs(checked(Point, {"protocol": "brq", "load": "0.5,none"}))
    assert [job.target.delay for job in jobs] == [100, 2.5]
