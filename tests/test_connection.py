"""What the two ends promise whatever befalls their headers, slots and reports."""

import random
from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from harness import Harness, with_radio
from hypothesis import settings, strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test
from stored_links import REAL, stored
from tiers import quick_only, slow

import ems_phy as e

CLEAR = 1e5
EVERY_PROTOCOL = [
    *("arq-short", "harq-cc-short", "harq-inr-short", "harq-inr-p-short", "harq-nr", "harq-nr-sized", "harq-vl"),
    *("brq-short", "brq-ems-short", "brq-adapted", "ems-3-short", "ems", "ems-layers"),
]
SHORT_DEADLINES = {"harq-nr", "harq-nr-mcs", "harq-nr-sized", "ems"}
FATES = st.lists(st.sampled_from(["arrives", "no header", "no report", "late"]), min_size=1, max_size=6)
pytestmark = pytest.mark.filterwarnings("ignore:the transmitter has heard no report")


class Radio(RuleBasedStateMachine):
    """The channel always decodes. A packet is *excused* if it was in flight when an end restarted."""

    def __init__(self, name):
        super().__init__()
        self.name, self.rng = name, np.random.default_rng(0)
        self.sizes, self.got, self.excused, self.may_repeat = [], [], set(), set()
        self.slots, self.reports, self.first_of_tx, self.first_of_rx = [], deque(), 0, 0
        self.frames, self.begun = [], 0
        """The length of each packet's frame, and how many packets the transmitters have begun to send."""
        self.restarted = set()
        """The ends that have restarted since a packet was last delivered."""

    @initialize(processes=st.sampled_from([1, 2, 3, 8]), feedback_bits=st.sampled_from([None, 5]))
    def start(self, processes, feedback_bits):
        self.link = replace(with_radio(self.name, processes=processes, feedback_bits=feedback_bits), deadline=256)
        self.tx, self.rx = e.Transmitter(self.link), e.Receiver(self.link)
        self.write([0.5] * 20)

    @rule(slots=st.lists(st.sampled_from([0.01, 0.3, 0.5, 4.0]), min_size=1, max_size=12))
    def write(self, slots):
        for share in slots:
            self.sizes.append(4 + int(share * self.link.rate * self.link.n / 8))
            waiting = self.tx.waiting
            self.tx.write(self.packet(len(self.sizes) - 1))
            self.frames.append(self.tx.waiting - waiting)

    @rule(fates=FATES, times=st.sampled_from([1, 1, 3, 10]))
    def send(self, fates, times):
        for fate in fates * times:
            self.slot(fate)

    @rule(fate=st.sampled_from(["no header", "no report"]), rounds=st.sampled_from([5, 14, 15, 16, 20, 40]))
    def blackout(self, fate, rounds):
        for _ in range(rounds * self.link.radio.processes):
            self.slot(fate)

    @rule(ages=st.lists(st.integers(0, 4) | st.integers(0, 400), min_size=1, max_size=20))
    def repeat(self, ages):
        for age in ages:
            if age < len(self.slots):
                self.may_repeat |= self.excused if "rx" in self.restarted else set()
                self.receive(*self.slots[-1 - age])

    @rule(hears_old_reports=st.booleans())
    def restart_transmitter(self, hears_old_reports):
        self.restart("tx")
        self.tx, self.first_of_tx = e.Transmitter(self.link), len(self.sizes)
        for _ in self.reports if hears_old_reports else ():
            self.tx.send()
        self.reports = self.reports if hears_old_reports else deque()
        self.write([0.5] * 4)

    @rule()
    def restart_receiver(self):
        self.restart("rx")
        self.rx, self.first_of_rx = e.Receiver(self.link), len(self.got)

    def restart(self, end):
        pending, number = self.tx.pending, len(self.sizes)
        while pending:
            number -= 1
            pending -= self.sizes[number]
            self.excused |= {number} if end == "tx" or number < self.begun else set()
        self.restarted.add(end)
        if len(self.restarted) == 2:  # nothing then remembers the old slots' rounds
            self.slots.clear()

    def packet(self, number):
        return number.to_bytes(4) + random.Random(number).randbytes(self.sizes[number] - 4)

    def receive(self, header, symbols):
        report = self.rx.receive(header, symbols, 1 / CLEAR)
        for packet in self.rx.read():
            self.got.append(number := int.from_bytes(packet[:4]))
            assert packet == self.packet(number)
            if number >= self.first_of_tx:
                self.restarted.clear()
        return report

    def slot(self, fate="arrives"):
        header, symbols = self.tx.send()
        unsent = np.count_nonzero(np.cumsum(self.frames[::-1]) <= self.tx.waiting)
        self.begun = max(self.begun, len(self.sizes) - unsent)
        noise = np.sqrt(0.5 / CLEAR) * self.rng.standard_normal(2 * len(symbols)).view(complex)
        report = self.receive(header if fate in ("arrives", "no report") else None, symbols + noise)
        self.slots += [(header, symbols + noise)] * (fate != "no header")
        self.reports.append(report if fate == "arrives" else None)
        if len(self.reports) == self.link.radio.processes:
            self.tx.hear(self.reports.popleft())

    @invariant()
    def packets_come_in_order_and_once(self):
        """A slot that reaches both an old receiver and the new one may give its packets to both."""
        for numbers in (self.got[self.first_of_rx :], [n for n in self.got if n not in self.may_repeat]):
            assert numbers == sorted(set(numbers))

    @invariant()
    def no_packet_is_counted_as_lost(self):
        assert self.rx.lost == 0

    def teardown(self):
        if self.sizes:
            for _ in range(2000):
                if self.tx.pending:
                    self.slot()
            assert not self.tx.pending and set(self.got) >= set(range(len(self.sizes))) - self.excused
            self.packets_come_in_order_and_once()
            self.no_packet_is_counted_as_lost()


@pytest.mark.parametrize(
    ("name", "runs"), [*((name, 4) for name in EVERY_PROTOCOL), *(slow(name, 40) for name in REAL)]
)
def test_only_a_restart_loses_packets_and_only_those_in_flight(name, runs):
    run_state_machine_as_test(lambda: Radio(name), settings=settings(max_examples=runs, stateful_step_count=20))


PATTERNS = {
    "90% of the headers": lambda slot: (0.9, 0),
    "90% of the reports": lambda slot: (0, 0.9),
    "all but one slot in 20": lambda slot: (slot % 20 > 0, 0),
    "two blackouts": lambda slot: (10 <= slot < 51 and slot != 30, 0),
    "every slot of one process": lambda slot: (slot % 2, 0),
}


@pytest.mark.parametrize("name", quick_only(["brq-short", "ems-layers"], sorted(set(REAL) - SHORT_DEADLINES)))
@pytest.mark.parametrize("lost", PATTERNS)
def test_no_pattern_of_losses_loses_a_packet_on_fading(name, lost):
    run = Harness(with_radio(name, processes=2))
    run.write(*[run.link.n // 20] * 30)
    while run.tx.pending and run.slots < 30_000:
        run.slot(*PATTERNS[lost](run.slots))
    assert run.read == run.written and run.rx.lost == 0


@pytest.mark.parametrize("name", ["brq-short", "ems-3-short", "harq-nr-mcs"])
@pytest.mark.parametrize("processes", [1, 4])
def test_a_slot_that_comes_again_costs_nothing_and_one_that_comes_late_a_slot(name, processes):
    def slots_taken(age=0, late=False):
        run, slots = Harness(with_radio(name, processes=processes), gain=CLEAR).connect(), []
        run.write(*[run.link.n // 20] * 400)
        while run.tx.pending:
            header, symbols = run.tx.send()
            slots.append((header, *run.carry(symbols)))
            run.answer(None if late and len(slots) == 11 else run.rx.receive(*slots[-1]))
            if len(slots) == 11 + age:
                run.rx.receive(*slots[10])
        assert run.read == run.written and len(slots) > 11 + age
        return len(slots)

    clean = slots_taken()
    for age in (1, 2, 17, 32, 64):
        assert slots_taken(age) == clean and slots_taken(age, late=True) <= clean + processes


@pytest.mark.parametrize("end", ["tx", "rx"])
@pytest.mark.parametrize("processes", [1, 4])
def test_a_restart_between_packets_loses_none_and_counts_none(end, processes):
    """The reports on the first slots after it are lost too, so the transmitter is slow to learn of a new receiver."""
    run = Harness(with_radio("brq-short", processes=processes), gain=CLEAR)
    for _ in range(3):
        run.write(*[30] * 40)
        for losses in ((1, 0), (0, 1), (1, 0)):
            run.slot(*losses)
        run.drain()
        assert run.read == run.written and run.rx.lost == 0
        setattr(run, end, type(getattr(run, end))(run.link))
        run.reports = deque() if end == "tx" else run.reports


def test_packets_that_were_not_read_outlast_their_connection():
    link = stored("harq-nr-mcs")
    rx = e.Receiver(link)
    for packet in (b"first", b"second"):
        (tx := e.Transmitter(link)).write(packet)
        while tx.pending:
            tx.hear(rx.receive(*tx.send(), 1e-3))
    assert rx.read() == [b"first", b"second"]


def test_a_new_receiver_counts_only_what_its_own_connection_loses():
    run = Harness(stored("harq-nr-mcs"), gain=CLEAR)
    run.write(*[100] * 50)
    run.drain()
    run.rx = e.Receiver(run.link)
    run.idle()
    run.write(10, 10)
    for _ in range(run.link.deadline):
        run.slot(header_loss=1)
    run.idle()
    assert run.rx.lost == 2 and run.read == run.written[:50]
