"""`harq-vl` and `ems-layers`."""

from dataclasses import replace

import numpy as np
import pytest
from stored_links import stored

import ems_phy as e
from ems_phy.link.conditions import Impairments

RIVALS = ["harq-vl", "ems-layers"]


def ideal(protocol, **options):
    return e.simulate(protocol, code="ideal", slots=100_000, workers=1, **options)[0]


@pytest.mark.parametrize("protocol", RIVALS)
def test_with_ideal_codes_it_is_brq(protocol):
    ours, brq = ideal(protocol), ideal("brq")
    assert ours.limit == brq.limit and ours.throughput == pytest.approx(brq.throughput, rel=5e-4)
    assert ours.delay == pytest.approx(brq.delay, rel=2e-3)


def test_with_all_power_on_the_redundancy_layers_are_harq():
    layers, harq = ideal("ems-layers", layer_share=1, rate=2.7), ideal("harq-inr", rate=2.7)
    assert (layers.episodes, layers.delivered_bits, layers.slots) == (harq.episodes, harq.delivered_bits, harq.slots)


def test_a_limit_on_latency_is_met_and_used():
    found = ideal("brq", delay=100, latency=2)
    assert found.latency == pytest.approx(2, abs=0.03) and found.matched_limit < found.limit


@pytest.mark.parametrize("protocol", RIVALS)
@pytest.mark.parametrize(
    "radio", [Impairments(), Impairments(feedback_loss=0.2, feedback_bits=4, subbands=2)], ids=["paper", "flawed"]
)
def test_real_codes_deliver_every_bit_in_order_as_their_calibration_does(protocol, radio):
    link, slots = replace(stored(protocol), radio=radio), []
    counts = e.measure(link, 10, 300, observe=slots.append)
    sent, delivered = (np.concatenate([getattr(slot, name) for slot in slots]) for name in ("payload", "delivered"))
    assert np.array_equal(sent, delivered) and (counts.delivered_bits, counts.dropped_bits) == (len(sent), 0)
    assert any(len(slot.delivered) and not slot.feedback.ack for slot in slots)
    assert counts.energy / counts.slots == pytest.approx(1, abs=0.01)
    modelled = e.measure(replace(link, calibrated=True), 10, 300, observe=id)
    assert counts.throughput(4096).value == pytest.approx(modelled.throughput(4096).value, rel=0.05)


@pytest.mark.parametrize("protocol", RIVALS)
def test_it_is_the_same_from_its_file(protocol, tmp_path):
    loaded = e.load_link(e.save_link(stored(protocol), tmp_path / "link.json"))
    assert e.measure(loaded, 10, 30) == e.measure(stored(protocol), 10, 30)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--protocol harq-vl --code nr", "a code at every length"),
        ("--protocol ems-layers --boltzmann 3", "no matcher can shape"),
        ("--protocol brq --layer-share 0.5", "only applies to the protocol ems-layers"),
        ("--protocol ems-layers --layer-share 1.5", "layer_share"),
    ],
)
def test_refusals(cli, words, cause):
    assert cause in cli("simulate", *words.split(), status=2)
