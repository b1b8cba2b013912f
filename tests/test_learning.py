"""What a receiver learns of its PHY, and how an episode is restrained."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from harness import Harness
from phys import Bursty, Changing, Clipping, Flat, Hollow, Impulsive, Scaled, Selective
from stored_links import REAL, stored
from tiers import quick_only, slow

import ems_phy as e
from ems_phy.link.episodes import encoder_of
from ems_phy.link.learning.learner import Learner
from ems_phy.link.learning.model import PhyModel
from ems_phy.link.learning.profile import KNOTS_DB
from ems_phy.modem.measures import carried_information, claimed_information, excess_energy, luck_of
from ems_phy.simulation.draws import streams_of
from ems_phy.simulation.phy.channel import PhyChannel, profile_of
from ems_phy.simulation.phy.handle import PhyHandle, carried_by
from ems_phy.simulation.phy.sounding import sounded
from ems_phy.simulation.run import Run

pytestmark = pytest.mark.filterwarnings("ignore:.*the PHY claims")
PAM = e.Pam(8, shaping=0.85)


def known_slots(phy, count, uses=1024):
    rng = np.random.default_rng(0)
    sent = PAM.points[rng.integers(PAM.order, size=(count, uses))]
    return [(carried_by(phy, row, rng), row) for row in sent]


def throughput(name, phy, slots):
    return e.measure(stored(name), None, slots, channel=phy).throughput(stored(name).n).value


@pytest.mark.parametrize("phy", [Flat(), Selective()], ids=["flat", "selective"])
def test_true_claims_are_carried_within_the_dispersion(phy):
    slots = known_slots(phy, 300)
    surprises = [(carried_information(got, x) - claimed_information(got)) / luck_of(got) ** 0.5 for got, x in slots]
    assert abs(np.mean(surprises)) < 0.2 and 0.85 < np.std(surprises) < 1.15
    energies = [np.divide(*excess_energy(got)) for got, _ in slots]
    assert abs(np.mean(energies)) < 0.2 and 0.6 < np.std(energies) < 1.1


def test_the_model_finds_the_amplitude_and_the_noise():
    model = PhyModel()
    measurements = [model.learn(*slot) for slot in known_slots(Flat(error_db=-3, amplitude=0.9), 150)]
    profile = profile_of(model)
    usual = profile.symbols > 0.05
    assert np.allclose(profile.amplitude[usual], 0.9, atol=0.02) and np.allclose(profile.noise[usual], 2, rtol=0.05)
    assert np.std([each.surprise for each in measurements]) < 1.3


def test_the_model_finds_a_floor_of_noise():
    model = PhyModel()
    for slot in known_slots(Selective(floor=0.03), 150):
        model.learn(*slot)
    profile = profile_of(model)
    usual = profile.symbols > 0.05
    assert np.allclose(profile.noise[usual], 1 + 0.03 * 10 ** (KNOTS_DB[usual] / 10), rtol=0.06)


@pytest.mark.parametrize("name", quick_only(["brq-short", "ems-3-short"], REAL))
def test_encoding_again_gives_the_symbols_that_were_sent(name):
    """Lost headers and reports make the two ends see an episode differently."""

    class Watching(Learner):
        def learn(self, slots, setbacks):
            powers.extend(np.mean((got.signal - np.sqrt(got.gain) * sent) ** 2) for got, sent in slots)

    link, powers = stored(name), []
    link = replace(link, radio=replace(link.radio, header_loss=0.1, feedback_loss=0.1))
    run = Run(link, e.Rayleigh(), 10 ** (link.purpose.snr_db / 10), streams := streams_of(0, 0))
    run.state.learner = Watching(link)
    run.until(30, streams.signals)
    assert len(powers) > 10 and np.allclose(powers, 1, atol=6 * (2 / link.n) ** 0.5)


@pytest.mark.parametrize("name", quick_only(["brq-short"], ["brq-short", "brq", "ems-3", "harq-vl", "brq-adapted"]))
def test_true_claims_are_left_alone_and_seldom_checked(name, monkeypatch):
    def counts(learner):
        run = Run(stored(name), e.Rayleigh(), 10.0, streams := streams_of(0, 0))
        run.state.learner = learner
        return run.until(300, streams.signals)

    checks = []
    monkeypatch.setattr("ems_phy.link.incoming.encoder_of", lambda *a: checks.append(a) or encoder_of(*a))
    learning = counts(Learner(stored(name)))
    assert learning.episode_delays == counts(None).episode_delays
    assert 0 < len(checks) < learning.episodes / 8


@pytest.mark.parametrize(
    ("name", "phy"),
    [
        ("brq-short", Flat(error_db=-2)),
        slow("ems-3-short", Flat(error_db=6)),
        *(slow(name, Flat(db)) for name in ("brq", "brq-ems", "ems-3", "harq-vl", "harq-nr") for db in (-6, 2)),
        slow("brq", Changing(error_db=-4)),
    ],
    ids=str,
)
def test_wrong_variances_cost_little(name, phy):
    slots = 300 if name.endswith("-short") else 1000
    assert throughput(name, phy, slots) > 0.95 * throughput(name, Flat(), slots)


@pytest.mark.slow
def test_brq_stays_above_harq_under_bursts_that_the_phy_does_not_know_of():
    assert throughput("brq", Bursty(), 2000) > 1.1 * throughput("harq-inr", Bursty(), 2000)


def through(name, phy, slots, change=None):
    """The packets that the two ends deliver in so many slots after the first 20. At the middle, `change` takes over."""
    run, counts, draws = Harness(stored(name)), [], np.random.default_rng(1).integers(1 << 32, size=slots + 20)
    for slot, draw in enumerate(draws):
        run.write(*[100] * 100 * (run.tx.pending < 50_000))
        header, symbols = run.tx.send()
        radio = change if change and slot > slots // 2 else phy
        run.answer(run.rx.receive(header, *radio.carry(symbols, np.random.default_rng(draw))))
        counts.append(len(run.read))
    assert run.in_order() and (run.rx.lost == 0 or run.link.deadline < 256)
    return counts[-1] - counts[20]


@pytest.mark.parametrize("name", quick_only(["brq-short"], ["brq-short", "brq", "ems-3", "harq-inr", "harq-nr-mcs"]))
def test_the_scale_of_the_symbols_costs_nothing_once_the_link_has_started(name):
    slots = 300 if name.endswith("-short") else 1500
    clean = through(name, Flat(), slots)
    for scale in (0.1, 0.8, 1.1, 10):
        assert through(name, Scaled(scale=scale), slots) > 0.98 * clean


@pytest.mark.parametrize("name", quick_only(["brq-short", "harq-cc-short"], REAL))
def test_impulses_cost_little(name):
    slots = 250 if name.endswith("-short") else 600
    assert through(name, Impulsive(), slots) > 0.85 * through(name, Flat(), slots)


def test_sounding_finds_the_impulses_and_none_in_gaussian_noise():
    for phy, share in ((Impulsive(), 0.0069), (Impulsive(impulse_db=60), 0.01), (Selective(), 0)):
        model = PhyModel()
        for slot in known_slots(phy, 150):
            model.learn(*slot)
        profile, floor = profile_of(model), model.symbols.corrected(slot[0]).floor
        assert profile.impulse_share == pytest.approx(share, abs=0.001) and (floor > -8 if share else floor == -np.inf)
        assert np.allclose(profile.noise[profile.symbols > 0.05], 1, atol=0.05)


@pytest.mark.parametrize("name", quick_only(["brq-short"], ["brq-short", "brq", "ems-3", "harq-inr"]))
def test_a_change_of_scale_costs_some_slots_and_no_packet(name):
    assert through(name, Flat(), 400, change=Scaled(scale=0.2)) > 0.8 * through(name, Flat(), 400)


@pytest.mark.parametrize("name", quick_only(["harq-cc-short"], ["harq-cc-short", "brq-short", "ems-3-short"]))
@pytest.mark.parametrize(("first", "length", "amplitude"), [(0, 5, 0), (30, 10, 0), (30, 25, -1), (30, 60, 0.03)])
def test_a_link_comes_back_after_a_dropout_that_the_phy_does_not_know_of(name, first, length, amplitude):
    run = Harness(stored(name), gain=100.0)
    run.write(*[200] * 100)
    while run.tx.pending and run.slots < 350:
        header, symbols = run.tx.send()
        faded = amplitude if first <= run.slots < first + length else 1
        run.answer(run.rx.receive(header, *run.carry(faded * symbols)))
    assert run.read == run.written


@pytest.mark.parametrize("name", ["brq-short", slow("brq")])
def test_light_clipping_costs_what_it_costs_a_sounded_link(name):
    link, phy = stored(name), Clipping(level=1.4, sounding_slots=512)
    knowing = replace(link, phy=sounded(PhyHandle(phy), link.n).sounding.profile)
    unsounded, of_sounded = (e.measure(one, None, 600, channel=phy).throughput(link.n).value for one in (link, knowing))
    assert unsounded > 0.94 * of_sounded > 0.75 * throughput(name, Flat(), 600)


@pytest.mark.parametrize(
    ("name", "phy", "cause"),
    [
        ("brq-short", Clipping(level=0.3), "distorts"),
        ("harq-nr-mcs", Flat(amplitude=1j), "in order and in phase"),
        ("brq-short", Flat(snr_db=-20), "too low"),
    ],
    ids=["clipped", "turned", "weak"],
)
def test_a_phy_that_cannot_carry_the_link_is_named_once(name, phy, cause):
    with pytest.warns(UserWarning, match=f"decoded nothing .*{cause}") as told:
        assert through(name, phy, 190) == 0
    assert len(told) == 1 and told[0].filename == __file__


APPENDING = ["brq-short", "brq-ems-short", "ems-3-short", "ems-4", "ems-16", "brq-adapted"]


@pytest.mark.parametrize("name", quick_only(["brq-short", "ems-3-short"], APPENDING))
def test_an_episode_that_should_have_ended_soon_appends_nothing(name):
    slots = []
    link = stored(name)
    link = replace(link, deadline=30, adaptation=None)
    run = Run(link, e.Awgn(), 1.0, streams := streams_of(0, 0))
    run.state.phy = PhyChannel(Hollow(40), streams.gains)
    run.until(1, streams.signals, slots.append)
    appended = [slot.new_bits for slot in slots]
    assert len(appended) == 30 and appended[1] > 0 and not any(appended[12:16])
    assert sum(appended[12:]) < 0.05 * sum(appended)


@pytest.mark.parametrize("name", quick_only(["brq-short", "brq-ideal"], ["brq-short", "brq-ideal", "brq-ems"]))
def test_a_long_episode_appends_less_and_then_decodes_what_it_has(name):
    """No slot of this steady channel decodes alone, and all its reports are true."""
    slots = []
    counts = e.measure(stored(name), 7, 1, channel="awgn", observe=slots.append)
    appended = np.array([slot.new_bits for slot in slots])
    assert appended[140:].mean() < 0.8 * appended[10:128].mean()
    assert counts.outages == 0 and counts.delivered_bits == pytest.approx(appended.sum())


def test_a_chain_that_keeps_sticking_sends_its_blocks_again():
    """Without the learning, reports that are 2 dB too high leave every block short."""
    link, slots = stored("brq-short"), []
    run = Run(link, e.Awgn(), 1.0, streams := streams_of(0, 0))
    run.state.phy = PhyChannel(Flat(error_db=-2), streams.gains)
    counts = run.until(300, streams.signals, slots.append)
    repairs = [slot for before, slot in pairwise(slots) if before.feedback.stuck is not None]
    assert counts.outages == 0 and any(slot.new_bits == 0 for slot in repairs)
    assert counts.throughput(link.n).value > 0.6
