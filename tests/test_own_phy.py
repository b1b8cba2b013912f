"""A user's PHY as the channel of `simulate`, `tune` and `measure`."""

import json
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pytest
from harness import Harness
from phys import Changing, Flat, Selective, noise
from stored_links import stored

import ems_phy as e
from ems_phy.commands.links import link_jobs
from ems_phy.link.learning.model import PhyModel
from ems_phy.options.declaration import checked
from ems_phy.options.point import Point
from ems_phy.simulation.phy.channel import profile_of
from ems_phy.simulation.phy.handle import PhyHandle
from ems_phy.simulation.phy.sounding import sounded

pytestmark = pytest.mark.filterwarnings("ignore:.*the PHY claims")
N = 1024
IDEAL = {"n": N, "code": "ideal", "slots": 5000}


@dataclass
class Giving:
    answer: object

    def carry(self, symbols, rng):
        return self.answer(symbols)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda x: x, r"must give \(symbols, noise_variance\)"),
        (lambda x: None, r"must give \(symbols, noise_variance\), not None"),
        (lambda x: (x[1:], 0.1), r"512 complex symbols, not the shape \(511,\)"),
        (lambda x: (x[None], 0.1), r"not the shape \(1, 512\)"),
        (lambda x: (x, np.ones(7)), "one for each of 512 symbols"),
        (lambda x: (x * np.nan, 0.1), "symbols contain NaN"),
        (lambda x: (x, np.nan), "variance contains NaN"),
        (lambda x: (x, -1), "cannot be negative"),
        (lambda x: x.reshape(7), r"raised ValueError on a slot of 512 complex symbols \(n = 1024\): cannot reshape"),
    ],
)
def test_a_faulty_phy_is_named(answer, message):
    with pytest.raises(e.InputError, match=f"the PHY Giving .*{message}"):
        e.simulate("brq", channel=Giving(answer), n=N)
    with pytest.raises(e.InputError, match=f"the PHY Giving .*{message}"):
        e.measure(stored("brq-short"), None, 10, channel=Giving(answer))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: e.simulate("brq", channel=Flat), r"an instance, such as Flat\(\)"),
        (lambda: e.simulate("brq", channel=Flat(), snr_db=10), "sets its own SNR"),
        (lambda: e.measure(stored("brq"), 10, 10, channel=Flat()), "sets its own SNR"),
        (lambda: e.tune("brq", channel=Flat(), pilots=64), "pilots and subbands"),
        (lambda: e.tune("brq", channel=Flat(), hold=2), "hold only applies to a trace"),
        (lambda: e.tune("brq", channel=Flat(sounding_slots=3)), "sounding_slots must be"),
        (lambda: e.tune("brq", channel=Flat(snr_db=-60), n=N), "delivers next to no information"),
        (lambda: e.limits("brq", channel=Flat()), "is for simulate, tune and measure"),
        (lambda: e.vectors("brq", channel=Flat()), "built-in channels"),
        (lambda: e.simulate(link=stored("brq-short"), channel=Flat(), precision=0.1), "runs in one piece"),
    ],
)
def test_what_a_phy_settles_is_refused(call, message):
    with pytest.raises(e.InputError, match=message):
        call()


def test_sounding_finds_the_information_that_is_delivered_whatever_is_claimed():
    true, bold = (sounded(PhyHandle(Flat(error_db)), N).sounding for error_db in (0, -2))
    assert np.std(true.delivered - true.claimed) < 0.015
    assert np.std(bold.delivered - true.claimed) < 0.015 and abs(np.mean(bold.delivered - true.claimed)) < 0.004
    assert np.mean(bold.claimed - bold.delivered) > 0.2 and true.memoryless


def test_the_limits_are_those_of_what_is_delivered_and_say_so():
    with pytest.warns(UserWarning, match="Flat: the PHY claims"):
        [bold] = e.simulate("brq", channel=Flat(error_db=-2), **IDEAL)
    [true] = e.simulate("brq", channel=Flat(), **IDEAL)
    assert bold.limit == pytest.approx(true.limit, rel=0.01) and bold.ergodic == pytest.approx(true.ergodic, rel=0.005)
    assert "the limits are those of the information that the PHY delivered in 256 sounded slots" in true.note
    assert "the PHY claims" in bold.note and "the PHY claims" not in true.note
    assert (bold.channel, bold.snr_db) == ("Flat", 10)


class OwnGenerator(Flat):
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def carry(self, symbols, rng):
        return super().carry(symbols, self.rng)


class Unseeded(Flat):
    def carry(self, symbols, rng):
        return symbols + 0.3 * noise(np.random.default_rng(), len(symbols)), 0.09


class OwnGains(OwnGenerator):
    def carry(self, symbols, rng):
        variance = 0.1 / self.rng.exponential()
        return symbols + np.sqrt(variance) * noise(rng, len(symbols)), variance


@pytest.mark.parametrize(
    ("phy", "caveat"),
    [
        (Changing(after=10**6), ""),
        (OwnGenerator(1), "meet the same slots"),
        (OwnGains(1), "meet the same slots"),
        (Unseeded(), "cannot be repeated"),
    ],
    ids=["a count", "its own generator", "its own gains", "unseeded"],
)
def test_memory_is_noticed(phy, caveat):
    channel = sounded(PhyHandle(phy), 128)
    assert not channel.sounding.memoryless and not channel.independent
    assert caveat in channel.caveat and bool(caveat) == bool(channel.caveat)


@pytest.mark.filterwarnings("ignore:.*meet the same slots")
@pytest.mark.parametrize(("phy", "narrows"), [(OwnGains(1), False), (Changing(after=10**6), True)])
def test_pooled_seeds_narrow_the_intervals_only_if_they_meet_other_slots(phy, narrows, tmp_path, undrawn):
    for seed in range(3):
        [one] = e.simulate(link=stored("brq-short"), channel=phy, slots=150, seed=seed, out=tmp_path)
    [pooled] = e.load_results(tmp_path)
    assert pooled.seeds == [0, 1, 2] and (pooled.outage_ci[1] < 0.6 * one.outage_ci[1]) == narrows


class SeedsAGlobal(Flat):
    """It draws as Sionna's blocks do, and lets other threads run in between."""

    def carry(self, symbols, rng):
        random.seed(int(rng.integers(1 << 31)))
        time.sleep(1e-4)
        return super().carry(symbols, np.random.default_rng(random.getrandbits(32)))


class SeedsAGlobalOnce(Flat):
    seeded = False

    def carry(self, symbols, rng):
        if not self.seeded:
            self.seeded = random.seed(int(rng.integers(1 << 31))) is None
        time.sleep(1e-4)
        return super().carry(symbols, np.random.default_rng(random.getrandbits(32)))


@pytest.mark.parametrize("phy", [SeedsAGlobal(), SeedsAGlobalOnce()], ids=["in each slot", "once"])
def test_a_phy_on_a_global_generator_repeats_on_threaded_workers(phy):
    [job] = link_jobs(checked(Point, {"link": stored("brq-short"), "channel": phy, "slots": 40}))
    batch = job.prepare().batch
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(batch, range(3))) == list(map(batch, range(3)))


@pytest.mark.parametrize("phy", [SeedsAGlobal(), SeedsAGlobalOnce(), Flat()], ids=["in each slot", "once", "never"])
def test_a_phy_that_seeds_pythons_random_is_refused_on_dask(phy, monkeypatch):
    def open_workers(*_):
        raise e.InputError("reached the workers")

    monkeypatch.setattr("ems_phy.commands.running.open_workers", open_workers)
    with pytest.raises(e.InputError, match="reached the workers" if type(phy) is Flat else "seeds Python's module"):
        e.simulate(link=stored("brq-short"), channel=phy, slots=40, scheduler="unused")


LATE_ERROR_DB, CALLS = 0, []


class Late(Flat):
    def __init__(self, settings=None):
        self.settings, self.slots = settings, 0

    def carry(self, symbols, rng):
        CALLS.append(1)
        self.slots += 1
        return Flat((LATE_ERROR_DB + getattr(self.settings, "error_db", 0)) * (self.slots > 100)).carry(symbols, rng)


def rarely(error_db):
    return SimpleNamespace(
        carry=lambda x, rng: Flat(error_db * (rng.random() < 1e-4)).carry(x, rng), sounding_slots=256
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda error_db, _: Changing(error_db),
        lambda error_db, _: Late(SimpleNamespace(error_db=error_db)),
        lambda error_db, _: rarely(error_db),
        lambda error_db, patch: patch.setitem(globals(), "LATE_ERROR_DB", error_db) or Late(),
    ],
    ids=["attribute", "namespace", "closure", "global"],
)
def test_phys_that_differ_only_after_their_first_slots_are_told_apart(make, monkeypatch):
    first, other, again = (sounded(PhyHandle(make(error_db, monkeypatch)), 64).key for error_db in (2, 3, 2))
    assert first == again != other


@pytest.mark.slow
def test_a_link_runs_unbroken_on_a_phy_that_it_was_not_tuned_on(tmp_path, undrawn, monkeypatch):
    """The claims go wrong only after the sounding, and after a first batch would have ended."""
    phy, link = Changing(error_db=-3, after=270), stored("brq-short")
    options = {"link": link, "channel": phy, "slots": 400, "out": tmp_path}
    [result] = e.simulate(**options)
    assert phy.slots == 0, "the user's own object is left as it was"
    counts = e.measure(link, None, 400, channel=phy)
    assert (
        (result.slots, result.delivered_bits)
        == (counts.slots, counts.delivered_bits)
        == (phy.slots, counts.delivered_bits)
    )
    assert result.throughput_ci == pytest.approx(counts.throughput(N)[1:]) and "the PHY claims" in result.note
    assert "Changing" in e.report(tmp_path, out=tmp_path / "report.html").read_text()
    monkeypatch.setattr("ems_phy.simulation.batches.Batches.counts", pytest.fail)
    assert e.simulate(**options | {"channel": replace(phy, slots=0)}) == [result] == e.load_results(tmp_path)


def test_a_phy_that_cannot_be_pickled_stays_in_this_process():
    phy, options = Flat(), {"link": stored("brq-short"), "slots": 40}
    phy.lock = threading.Lock()
    with pytest.warns(UserWarning, match="running on one core"):
        [result] = e.simulate(channel=phy, **options)
    assert result.delivered_bits == e.simulate(channel=Flat(), **options)[0].delivered_bits > 0
    with pytest.raises(e.InputError, match=r"workers: the PHY cannot be pickled .*lock"):
        e.simulate(channel=phy, workers=2, **options)


def test_an_observer_sees_the_gain_that_was_delivered():
    class Steady:
        def carry(self, symbols, rng):
            return symbols + 0.25 * noise(rng, len(symbols)), 1 / 32

    slots = []
    e.measure(stored("brq-short"), None, 20, channel=Steady(), observe=slots.append)
    assert np.allclose([slot.gain for slot in slots], 16, rtol=0.15)


def test_a_link_file_keeps_the_profile_and_the_built_in_channels_leave_it_aside(tmp_path):
    plain = stored("brq-short")
    link = replace(plain, phy=sounded(PhyHandle(Flat(error_db=-4)), N).sounding.profile)
    again = e.load_link(path := e.save_link(link, tmp_path / "link.json"))
    first = [e.measure(one, None, 12, channel=Flat(error_db=-4)) for one in (link, again, plain)]
    assert first[0] == first[1] != first[2]
    assert e.measure(again, 10, 20, channel="rayleigh") == e.measure(plain, 10, 20)
    with pytest.raises(e.InputError, match="tuned on a PHY of your own, so give the channel"):
        e.measure(again, None, 20)
    file = json.loads(path.read_text())
    file["phy"]["noise"][3] = -1
    path.write_text(json.dumps(file))
    with pytest.raises(e.InputError, match=r"phy.*noise must be from 0"):
        e.load_link(path)


def test_the_two_ends_learn_through_their_public_methods():
    ends = Harness(stored("brq-short"))
    ends.carry = lambda symbols: Flat(error_db=-3).carry(symbols, ends.rng)
    ends.write(*[1500] * 10)
    ends.drain(most=150)
    assert ends.read == ends.written


def test_a_profile_of_nothing_changes_nothing():
    link = stored("brq-short")
    blank = replace(link, phy=profile_of(PhyModel()))
    assert e.measure(blank, None, 60, channel=Flat()).throughput(N).value > 0.9


@pytest.mark.slow
def test_a_sounded_link_meets_its_delay_with_any_workers_and_resumes(tmp_path, monkeypatch):
    options = {"channel": Flat(error_db=-2, sounding_slots=8192), "n": 4096}
    alone = e.simulate("brq,harq-inr", slots=3000, workers=1, **options)
    assert e.simulate("brq,harq-inr", slots=3000, workers=2, out=tmp_path, **options) == alone
    brq, harq = alone
    assert harq.throughput < brq.throughput < brq.limit and brq.delay == pytest.approx(2.5, rel=0.1)
    assert e.load_link(tmp_path / brq.link_file).phy and (tmp_path / "throughput.png").stat().st_size
    [calibrated] = e.simulate("brq", code="calibrated", **options)
    assert calibrated.throughput == pytest.approx(brq.throughput, rel=0.02)
    monkeypatch.setattr("ems_phy.simulation.batches.Batches.counts", pytest.fail)
    assert e.simulate("brq,harq-inr", slots=3000, workers=1, out=tmp_path, **options) == alone


@pytest.mark.slow
def test_a_tuning_that_misses_its_delay_on_a_very_selective_phy_says_so():
    with pytest.warns(UserWarning, match="calibration does not hold here.*of its delay"):
        e.tune("brq", channel=Selective(snr_db=14, floor=0.02, sounding_slots=8192))


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"protocol": "harq-nr"},
        {"protocol": "harq-inr-p"},
        {"protocol": "harq-cc", "header_loss": 0.05},
        {"protocol": "brq-ems", "adapt": True, "processes": 2, "feedback_bits": 5},
        {"protocol": "ems-3", "gain_error_db": 0.5},
    ],
    ids=lambda options: options["protocol"],
)
def test_other_links_are_tuned_on_a_phy(options):
    phy = Flat(error_db=-2, sounding_slots=4096)
    [own], [built_in] = (e.simulate(channel=channel, slots=2500, **options) for channel in (phy, "rayleigh"))
    assert own.throughput == pytest.approx(built_in.throughput, rel=0.08) and own.throughput < own.ergodic
