"""Trial decodings of a window code: how much information a slot must bring after given earlier ones."""

from functools import partial

import numpy as np

from ems_phy.design.trial_link import TrialLink, TrialSetup
from ems_phy.harq.signalling import Header
from ems_phy.modem.delivery import Demapper
from ems_phy.modem.pam import Pam
from ems_phy.streaming.slot_shape import SlotShape
from ems_phy.streaming.window.code import WindowCode
from ems_phy.streaming.window.codec import WindowCodec
from ems_phy.support.bisection import bracket

_REPEATS = 7


def episode_decodes(
    code: WindowCode,
    pam: Pam,
    demapper: Demapper,
    appends: list[int],
    information: list[float],
    rng: np.random.Generator,
) -> bool:
    """Whether random units all come through slots of this many bits per use."""
    shape = SlotShape(code.slot_bits // pam.bits, pam.bits)
    trial_link = TrialLink(WindowCodec(code, shape), TrialSetup(pam, shape.n, demapper=demapper), rng)
    trial_link.begin()
    for slot, (units, brought) in enumerate(zip(appends, information, strict=True), 1):
        outcome = trial_link.slot(Header(units * code.unit_bits), brought, attempt=slot == len(appends))
    return outcome.decoded and np.array_equal(np.concatenate(outcome.payloads), np.concatenate(trial_link.sent))


def measured_threshold(
    code: WindowCode, pam: Pam, demapper: Demapper, appends: list[int], earlier: list[float], rng: np.random.Generator
) -> tuple[float, float, float] | None:
    """The information of the last slot at which half of the episodes decode, with the least and greatest found.

    Each repeat is a bisection on one payload and noise. None if any of them never decodes.
    """

    def decodes(seed: int, last: float) -> bool:
        return episode_decodes(code, pam, demapper, appends, [*earlier, last], np.random.default_rng(seed))

    found, top = [], pam.bits - 0.02
    for seed in rng.integers(1 << 62, size=_REPEATS).tolist():
        low, high = bracket(partial(decodes, seed), 0.0, top, 10)
        if high == top:
            return None
        found.append((low + high) / 2)
    # The least and greatest of 7 enclose the median with probability 98%.
    return float(np.median(found)), min(found), max(found)
