"""The limited soft buffer: what it holds, what it gives up, and its model in a calibrated link."""

from dataclasses import replace

import numpy as np
import pytest
from stored_links import REAL, stored
from tiers import quick_only, slow

import ems_phy as e
from ems_phy.link.conditions import Impairments
from ems_phy.link.soft_buffer import SharedBuffer
from ems_phy.modem.scrambled import Demapped
from ems_phy.simulation.draws import draws_for, streams_of
from ems_phy.simulation.run import run_link
from ems_phy.streaming.codec import Meter, Part
from ems_phy.streaming.slot_shape import SlotShape

CELL_EDGE = {"mcs": 0, "snr_db": -10, "channel": "awgn"}
WITH_A_BUFFER = [name for name in REAL if name not in ("harq-vl", "ems-layers", "harq-nr-sized")]


class Circle:
    """A decoder of one codeword with 6 places, whose slots have 2 levels of 2 symbols and follow one another."""

    def __init__(self, buffer):
        self.buffer, self.sums, self.turns = buffer, np.zeros(6), 0

    def parts(self, turn):
        return [Part(0, SlotShape(2, 2), 6, 4 * turn)]

    def amend(self, turn, change):
        self.sums[(4 * turn + np.arange(4)) % 6] += change

    def receive(self, llrs, by_level):
        kept = self.buffer.admit(self, self.turns, Demapped(np.float32(llrs)), np.array(by_level), None)
        self.amend(self.turns, kept.llrs)
        self.turns += 1
        return self.sums.tolist()


def circles(capacity, processes=1):
    return [Circle(buffer) for buffer in SharedBuffer(capacity, processes, 2, Meter()).processes]


def test_a_repeated_bit_is_summed_and_takes_no_room():
    [circle] = circles(6)
    circle.receive([1, 2, 3, 4], [0.5, 0.1])
    assert circle.receive([5, 6, 7, 8], [0.9, 0.8]) == [8, 10, 3, 4, 5, 6]


def test_the_least_informative_places_go_first():
    [circle] = circles(3)
    assert circle.receive([1, 2, 3, 4], [0.5, 0.1]) == [1, 2, 3, 0, 0, 0]
    assert circle.receive([5, 6, 7, 8], [0.9, 0.8]) == [8, 10, 0, 0, 5, 0]


def test_a_process_borrows_room_until_another_needs_its_share():
    first, second = circles(8, processes=2)
    first.receive([1, 2, 3, 4], [0.5, 0.1])
    assert first.receive([5, 6, 7, 8], [0.9, 0.8]) == [8, 10, 3, 4, 5, 6]
    assert second.receive([1, 1, 1, 1], [0.01, 0.01]) == [1, 1, 1, 1, 0, 0] and first.buffer.held == 4


def behind(link, buffer, processes=1):
    return replace(link, radio=Impairments(buffer=buffer, processes=processes))


@pytest.mark.parametrize("processes", [1, 3])
@pytest.mark.parametrize("name", quick_only(["brq-short", "ems-3-short", "harq-inr-short"], WITH_A_BUFFER))
def test_a_buffer_at_the_peak_of_an_unlimited_run_costs_nothing(name, processes):
    """The links run 3 dB below their SNR, so that episodes are long enough for bits to repeat."""
    link = replace(stored(name), deadline=12)

    def run(buffer):
        limited, streams = behind(link, buffer, processes), streams_of(0, 0)
        gains = 10 ** (link.purpose.snr_db / 10) / 2 * streams.gains.exponential(size=(100, 1))
        return run_link(limited, draws_for(gains, limited.radio, streams), 60, streams.signals)

    free, ample = run(None), run(10**9)
    held = run(free.buffer_peak)
    assert held == ample and 0.5 * free.buffer_peak < held.buffer_peak <= free.buffer_peak
    assert ample.throughput(link.n).value == pytest.approx(free.throughput(link.n).value, rel=0.01)  # by rounding


def test_a_codeword_that_fits_may_be_sent_any_number_of_times():
    """At MCS 0 a slot has 4096 LLRs, and the circular buffer only 3056 places."""
    link = e.tune("harq-nr", **CELL_EDGE)
    for calibrated, slots in ((False, 60), (True, 600)):
        free, held, short = (
            e.measure(replace(behind(link, size), calibrated=calibrated), -10, slots, channel="awgn", observe=id)
            for size in (None, 3056, 1500)
        )
        assert held.throughput(4096).value == pytest.approx(free.throughput(4096).value, rel=0.04)
        assert held.throughput(4096).value == pytest.approx(0.04, abs=0.004) and short.throughput(4096).value < 0.005


@pytest.mark.parametrize(
    "name", ["brq-plain", "harq-inr-plain", *map(slow, ["brq", "ems-3-plain", "harq-cc-plain", "harq-nr-mcs"])]
)
def test_a_small_buffer_is_never_overfilled_and_costs_throughput_but_no_bit(name):
    link, slots = replace(stored(name), deadline=12), 4096 * stored(name).pam.bits
    sizes = (int(0.9 * slots), int(2.2 * slots), None)
    small, middling, free = (e.measure(behind(link, size), 10, 100) for size in sizes)
    assert small.buffer_peak == sizes[0] and middling.buffer_peak <= sizes[1]
    assert small.throughput(4096).value < middling.throughput(4096).value <= free.throughput(4096).value
    assert middling.delivered_bits > 0.6 * free.delivered_bits
    assert small.undetected_errors == middling.undetected_errors == 0


@pytest.mark.slow
@pytest.mark.parametrize(("protocol", "buffer"), [("brq", 49_152), ("harq-inr", 49_152), ("harq-nr", 12_288)])
def test_a_calibrated_link_shares_a_small_buffer_as_the_real_one(protocol, buffer):
    """In a long run the calibrated `harq-inr` is 2.9% above the real one, and a run this short scatters by 0.4%."""
    link = e.tune(protocol, snr_db=10, processes=4, buffer=buffer)
    real, modelled = (e.measure(replace(link, calibrated=flag), 10, 3000) for flag in (False, True))
    assert real.buffer_peak == buffer
    assert real.throughput(4096).value == pytest.approx(modelled.throughput(4096).value, rel=0.04)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "buffer"), [("ems", 30_000), ("ems-3", 49_152), ("harq-inr", 40_000)])
def test_a_calibrated_link_loses_the_iterative_demappers_gain_as_the_real_one(name, buffer):
    links = (replace(behind(stored(name), buffer), calibrated=flag) for flag in (False, True))
    real, modelled = (e.measure(link, 10, 2500).throughput(4096).value for link in links)
    assert modelled == pytest.approx(real, rel=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["harq-inr", "brq", "ems-3"])
def test_an_ample_buffer_gets_the_link_of_an_unlimited_run(protocol):
    [free] = e.simulate(protocol, snr_db=10, slots=200, sampling="plain", workers=1)
    [held] = e.simulate(protocol, snr_db=10, slots=200, sampling="plain", workers=1, buffer=free.soft_buffer_peak)
    assert (held.throughput, held.demapper) == (free.throughput, "iterative")


@pytest.mark.slow
def test_a_small_buffer_says_what_it_rules_out(cli):
    [result] = e.simulate("brq", buffer=20_000, code="calibrated", workers=1)
    assert (result.demapper, result.boltzmann) == ("exact", 0) and "no matcher and demaps once" in result.note
    words = ["simulate", "--buffer", 9000, "--workers", 1, "--protocol"]
    assert "needs the symbols" in cli(*words, "brq", "--demapper", "iterative", status=2)
    assert "leave out boltzmann" in cli(*words, "brq", "--boltzmann", 5, status=2)
    assert "window code needs 12288" in cli(*words, "ems-3", status=2)
