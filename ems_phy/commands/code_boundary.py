"""Measuring where a window code decodes, beside what the analysis predicts and the converse allows."""

from pathlib import Path

import numpy as np

from ems_phy.channel.fading import Awgn
from ems_phy.commands.inputs.codes import CodeSpec, sized_code
from ems_phy.commands.options.code import BoundaryOptions
from ems_phy.commands.signatures import Wholes, command, given
from ems_phy.design.window.exit import Episode, OperatingPoint, Protographs
from ems_phy.design.window.probe import measured_threshold
from ems_phy.harq.setting import USUAL_CAUTION
from ems_phy.ldpc.decoder.native import LINK_DECODER
from ems_phy.modem.delivery import Demapper
from ems_phy.modem.pam import Pam
from ems_phy.reporting.plots.boundary import boundary_plot
from ems_phy.reporting.plots.style import save
from ems_phy.reporting.units import Units
from ems_phy.results.records import Threshold
from ems_phy.streaming.window.code import WindowCode
from ems_phy.support.errors import InputError, require


def slot_threshold(
    code: WindowCode, pam: Pam, demapper: Demapper, first: float | None, rng: np.random.Generator
) -> Threshold:
    """Of the first slot alone, or of the slot that the controller asks for after one that brought `first`."""
    n, most = code.slot_bits / pam.bits, code.most_units
    unit = code.unit_bits / n
    appends, earlier = (
        ([most], []) if first is None else ([most, min(int(USUAL_CAUTION * first / unit), most - 1)], [first])
    )
    point = OperatingPoint(pam, most * unit, 1.0, Awgn(), demapper=demapper)
    episode = Episode(point, round(code.slot_bits / code.lifting), appends, [*earlier, 0.0])
    predicted = episode.information[-1] if episode.settle(Protographs.of(code.design)) else None
    payload, found = sum(appends) * unit, measured_threshold(code, pam, demapper, appends, earlier, rng)
    converse = max(payload - sum(earlier), appends[-1] * unit)
    if found is None:
        return Threshold(appends, earlier, converse, predicted, None, None, None)
    return Threshold(
        appends, earlier, converse, predicted, found[0], found[1:], (sum(earlier) + found[0]) / payload - 1
    )


@command
def code_boundary(
    code: CodeSpec,
    out: str | Path | None = None,
    *,
    lifting: int | None = None,
    appends: Wholes | None = None,
    n: int = 4096,
    modulation: int | None = None,
    shaping: float = 0.9,
    demapper: str = "iterative",
    seed: int = 1,
    complex: bool = False,
) -> list[Threshold]:
    """Measure what the second slot needs after each amount in the first; plot it to `out`, as PNG and PDF."""
    settings = given(BoundaryOptions, locals())
    found, _, order = sized_code(settings)
    if not isinstance(found, WindowCode):
        raise InputError("the two-slot boundary needs a window design, not a block code")
    require(seed >= 0, "seed cannot be negative")
    pam, rng = Pam(order, shaping), np.random.default_rng(seed)
    unit = found.unit_bits * pam.bits / found.slot_bits
    rate = found.most_units * unit
    firsts = np.linspace(0, rate, 21).tolist()
    thresholds = [slot_threshold(found, pam, settings.demapper, first, rng) for first in firsts]
    if out is not None:
        conditions = f"n = {settings.n}, {pam}, {settings.demapper} demapper, {LINK_DECODER}"
        save(boundary_plot(thresholds, found.most_units, unit, conditions, Units(complex)), Path(out).with_suffix(""))
    return thresholds
