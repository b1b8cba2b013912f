"""The seeded counts of the stored links. A change that is not meant to move a number must leave them all.

After one that is meant to, `python tests/test_pinned.py` writes them again, and the diff shows what moved.
"""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from stored_links import REAL, RECIPES, stored
from tiers import quick_only, slow

import ems_phy as e
from ems_phy.link.conditions import Impairments

PINS = Path(__file__).parent / "data/pinned-counts.json"
COUNTED = "slots episodes delivered_bits dropped_bits outages false_acks status_reports iterations buffer_peak"
REAL_SLOTS, MODELLED_SLOTS = 30, 200
REPORTS = {"processes": 2, "feedback_bits": 4, "feedback_loss": 0.05, "feedback_error": 0.05}
ESTIMATES = {"pilots": 64, "subbands": 4}
IMPAIRMENTS = {"none": {}, "reports": REPORTS, "estimates": ESTIMATES, "buffer": {"buffer": 18_000}}
IMPAIRMENTS["headers"] = {"header_loss": 0.1, "feedback_loss": 0.05}
ONLY_FOR = {"buffer": "-plain", "headers": "-short"}
EVEN = [name for name in RECIPES if not name.endswith("-odd")]  # pilots need an even n
CASES = [
    (name, impairments) for name in EVEN for impairments in IMPAIRMENTS if name.endswith(ONLY_FOR.get(impairments, ""))
]


def impaired(name, **impairments):
    """With pilots, its reports are also off, and backed off. A short deadline ends any episode that runs away."""
    link, radio = stored(name), Impairments(**impairments)
    reports = replace(link.reports, error_db=0.3, backoff_db=1.0) if radio.pilots else link.reports
    deadline = min(link.deadline, 12) if impairments else link.deadline
    return replace(link, radio=radio, n=link.n + radio.pilots, reports=reports, deadline=deadline)


def in_python(link, slots):
    """An observer keeps the loop from being compiled."""
    return e.measure(link, link.purpose.snr_db, slots, seed=3, observe=id)


def counts_of(name, impairments):
    link = impaired(name, **IMPAIRMENTS[impairments])
    runs = {"ideal": (link, MODELLED_SLOTS)}
    if name in REAL:
        runs = {"real": (link, REAL_SLOTS), "calibrated": (replace(link, calibrated=True), MODELLED_SLOTS)}
    found = {f"{name}, {impairments}, {kind}": in_python(*run) for kind, run in runs.items()}
    return {key: [round(getattr(counts, field)) for field in COUNTED.split()] for key, counts in found.items()}


@pytest.mark.parametrize(
    ("name", "impairments"), [slow(*case) if case[0] == "harq-inr-adapted" else case for case in CASES]
)
def test_seeded_counts(name, impairments):
    pins, found = json.loads(PINS.read_text()), counts_of(name, impairments)
    assert found == {key: pins[key] for key in found}


QUICK = ["brq-adapted", "harq-nr", "ems-3"]


@pytest.mark.parametrize("name", quick_only(QUICK, EVEN))
def test_the_compiled_loop_counts_as_the_one_in_python_on_an_impaired_link(name):
    link = impaired(name, **REPORTS, **ESTIMATES, header_loss=0.05, buffer=36_000 if name.endswith("-plain") else None)
    link = replace(link, calibrated=True) if name in REAL else link
    compiled = e.measure(link, link.purpose.snr_db, 1000, seed=3)
    assert compiled == in_python(link, 1000)
    assert compiled.false_acks > 0 or name not in QUICK  # a cautious link may have none in so few slots


if __name__ == "__main__":
    lines = [f'"{key}": {counts}' for case in CASES for key, counts in counts_of(*case).items()]
    PINS.write_text(f'{{\n"columns": "{COUNTED}",\n' + ",\n".join(lines) + "\n}\n")
