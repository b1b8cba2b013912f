"""What the shipped library covers: for each codec and PAM order, one shaping and the code rates at which it is of use.

Those are where the order has the best limit, or nearly, on Rayleigh fading from -5 to 35 dB at delays from 1.2 to 10.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ems_phy.design.block.families import DesignedBlocks
from ems_phy.design.block.single_slot import HIGHEST_CODE_RATE
from ems_phy.design.block.standard import calibration_of
from ems_phy.design.chain.families import DesignedChains
from ems_phy.design.code_library import LIBRARY_N, CodeLibrary, LibraryInProgress
from ems_phy.design.family import CodeFamily, Step
from ems_phy.design.trial_link import TrialSetup
from ems_phy.design.window.family import WindowFamily
from ems_phy.ldpc.nr.mcs import MCS_TABLES
from ems_phy.modem.delivery import Demapper
from ems_phy.modem.pam import Pam
from ems_phy.streaming.transport import TransportCode


class Range(NamedTuple):
    """A modulation, and the code rates between which it is of use."""

    pam: Pam
    low: float
    high: float


ONE_SLOT = (
    Range(Pam(2), 0.028, 0.73),
    Range(Pam(4, 0.85), 0.37, 0.879),
    Range(Pam(8, 0.85), 0.565, 0.879),
    Range(Pam(16, 0.9), 0.648, 0.879),
    Range(Pam(32, 0.95), 0.69, 0.915),
    Range(Pam(64, 0.95), 0.71, 0.915),
    Range(Pam(128, 0.95), 0.734, 0.915),
)
"""The ranges of the chain code, ARQ and Chase combining, without a matcher."""
SHAPED = (
    Range(Pam(4, 0, 3), 0.58, 0.666),
    Range(Pam(4, 0, 2), 0.58, 0.814),
    Range(Pam(8, 0, 6.5), 0.734, 0.814),
    Range(Pam(8, 0, 5), 0.759, 0.879),
    Range(Pam(8, 0, 3), 0.759, 0.879),
    Range(Pam(8, 0, 1.5), 0.786, 0.879),
    Range(Pam(16, 0, 6.5), 0.826, 0.915),
    Range(Pam(16, 0, 4), 0.826, 0.915),
    Range(Pam(16, 0, 3), 0.847, 0.915),
    Range(Pam(32, 0, 6.5), 0.786, 0.879),
    Range(Pam(32, 0, 4), 0.815, 0.915),
    Range(Pam(64, 0, 6.5), 0.786, 0.879),
    Range(Pam(64, 0, 4), 0.815, 0.915),
    Range(Pam(128, 0, 5), 0.786, 0.915),
    Range(Pam(128, 0, 2), 0.847, 0.915),
)
"""The ranges of the chain code, ARQ and Chase combining, with a matcher."""
INCREMENTAL = (
    Range(Pam(2), 0.029, 3.8),
    Range(Pam(4, 0.85), 0.41, 3.8),
    Range(Pam(8, 0.85), 0.513, 4.76),
    Range(Pam(16, 0.95), 0.513, 5.96),
    Range(Pam(32, 0.95), 0.641, 7.45),
    Range(Pam(64, 0.95), 0.641, 7.45),
    Range(Pam(128, 0.95), 0.641, 7.45),
)
WINDOW = (
    Range(Pam(2), 0.018, 0.846),
    Range(Pam(4, 0.85), 0.39, 0.922),
    Range(Pam(8, 0.95), 0.475, 0.922),
    Range(Pam(16, 0.95), 0.56, 0.922),
    Range(Pam(32, 0.95), 0.644, 0.922),
    Range(Pam(64, 0.95), 0.644, 0.922),
    Range(Pam(128, 0.95), 0.644, 1.05),
)
_FAMILIES: tuple[tuple[str, Demapper, tuple[Range, ...]], ...] = (
    ("chain", "iterative", SHAPED),
    ("chain", "exact", ONE_SLOT),
    ("incremental", "iterative", INCREMENTAL[1:]),
    ("incremental", "exact", INCREMENTAL),
    ("ems-3", "iterative", WINDOW),
    ("ems-4", "iterative", WINDOW),
    ("ems-2", "iterative", (*WINDOW[1:5], WINDOW[2]._replace(pam=INCREMENTAL[2].pam))),  # the last at HARQ's shaping
    ("repeated", "iterative", SHAPED),
    ("repeated", "exact", ONE_SLOT),
)
"""Each family with its demapper and its ranges. On 2-PAM the demappers are one."""
_DESIGNS_ALONE = (("chain", ONE_SLOT[1:]), ("incremental", INCREMENTAL[1:]))
_LOWEST_DESIGNED = 0.3
"""The code rate from which `_DESIGNS_ALONE` also have designs outside their ranges.

Those are for sub-bands and a fixed modulation. A design serves any slot length and spacing, and takes most of the time.
Its calibration is made on demand.
"""


class Part(NamedTuple):
    """One step of the library, by a rate that lies on it."""

    family: str
    setup: TrialSetup
    rate: float
    mcs: tuple[int, int] | None = None
    """The table and the index of an MCS, for standard NR."""
    calibrated: bool = True


def _code_family(family: str, setup: TrialSetup, code_library: CodeLibrary) -> CodeFamily:
    if family == "chain":
        return DesignedChains(setup, code_library, joint=True)
    if family.startswith("ems-"):
        return WindowFamily(setup, code_library, int(family.removeprefix("ems-")))
    return DesignedBlocks(setup, code_library, repeat=family == "repeated")


def _steps(family: str, setup: TrialSetup, low: float, high: float) -> dict[Step, float]:
    """The steps between two code rates, each with a rate that lies on it."""
    code_family = _code_family(family, setup, CodeLibrary())
    rates = np.geomspace(code_family.rate_at(low), code_family.rate_at(min(high, code_family.top)), 400).tolist()
    return {code_family.step(code_family.size(rate)): rate for rate in rates}


def parts() -> Iterator[Part]:
    for family, demapper, ranges in _FAMILIES:
        for pam, low, high in ranges:
            setup = TrialSetup(pam, LIBRARY_N, demapper=demapper)
            yield from (Part(family, setup, rate) for rate in _steps(family, setup, low, high).values())
    for family, ranges in _DESIGNS_ALONE:
        for pam, low, high in ranges:
            setup = TrialSetup(pam, LIBRARY_N, demapper="iterative")
            listed = _steps(family, setup, low, high)
            steps = _steps(family, setup, _LOWEST_DESIGNED, max(high, HIGHEST_CODE_RATE)).items()
            yield from (Part(family, setup, rate, calibrated=False) for step, rate in steps if step not in listed)
    for table, entries in MCS_TABLES.items():
        for index, mcs in enumerate(entries):
            yield Part("nr", TrialSetup(Pam(1 << mcs.bits // 2), LIBRARY_N), mcs.efficiency, (table, index))


def build(part: Part, folder: Path) -> None:
    """Add a step to the library in `folder`, unless it is there."""
    if part.mcs:
        calibration_of(TransportCode(*part.mcs, LIBRARY_N), part.setup, LibraryInProgress(folder))
        return
    code_family = _code_family(part.family, part.setup, LibraryInProgress(folder))
    (code_family.learn if part.calibrated else code_family.design)(code_family.size(part.rate))
