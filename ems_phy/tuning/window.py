"""Tuning EMS: a design from the library, and the rate and caution that pilot runs call for."""

import math
from typing import Any

from ems_phy.ldpc.crc import CRC16
from ems_phy.link.setup import Link
from ems_phy.modem.information import pam_information
from ems_phy.protocols.rules import Discounted, Ems
from ems_phy.streaming.window.design import WindowDesign
from ems_phy.tuning.pilot import Pilot
from ems_phy.tuning.target import TOO_SHORT, Target
from ems_phy.tuning.window_codes import WindowFamily, rebuild_window
from ems_phy.tuning.window_model import USUAL_CAUTION, Decoding, WindowModel

_MOST_REPORTS = 0.0028  # of units, in a pilot run; the promise is 0.005


def _first_caution(codes: WindowFamily, rate: float, n: int) -> float:
    """Short units and many streams scatter more, and the count is of payload, without the CRCs."""
    streams, bits = codes.size(rate)[1], rate * n
    caution = (0.92 if codes.units > 2 else 0.9) - 2.5 * math.sqrt(streams / bits) - 0.02 * math.log2(streams)
    return max(caution, 0.6) / (1 + min(CRC16.length * streams * codes.units / bits, 1))


def _refine(target: Target, model: WindowModel) -> dict[str, Any]:
    """The tuning on one modulation, with the throughput that the fitted model expects of it."""
    codes, decoding = model.codes, Decoding()
    rate = min(model.best(decoding, USUAL_CAUTION).rate, codes.top) or 1e-3
    caution = _first_caution(codes, rate, target.n)
    pilots: list[Pilot] = []
    for index, slots in enumerate((600, 1200, 1200, 1200, 1200, 1200)):
        pilots.append(Pilot(window_link(codes.describe(rate) | {"caution": caution}, target), target, slots, index))
        reports, units = (sum(getattr(pilot.counts, name) for pilot in pilots) for name in ("status_reports", "units"))
        informative = any(pilot.acks.any() for pilot in pilots)
        decoding = model.fit(pilots) if informative else Decoding(decoding.efficiency * 0.7)
        allowed = _MOST_REPORTS * units + (2 if len(pilots) == 1 else 0.5)
        if reports > allowed:
            caution, pilots = caution * (0.92 if reports > 2.5 * allowed else 0.965), []
        best = model.best(decoding, caution)
        rate = min(best.rate, codes.top) or 1e-3
        if index >= 2 and len(pilots) >= 2:
            break
    found = codes.describe(rate) | {"caution": caution, "throughput": best.throughput, "note": ""}
    if not target.rate and codes.size(rate) == codes.size(0):
        least = rebuild_window(found, target.n)[0].first_bits / target.n
        found["note"] = TOO_SHORT if model.at_rate(decoding, caution, least).delay > 1.03 * target.delay else ""
    return found


def tune_window(target: Target) -> dict[str, Any]:
    own = target.code.modulations if isinstance(target.code, WindowDesign) else None
    models = [WindowModel(target, pam) for pam in target.pams() if own is None or pam.order in own]
    models = [model for model in models if not target.rate or target.rate <= model.codes.top] or models[-1:]
    first, *others = sorted(models, key=lambda model: -model.guess.throughput)
    finalists, codes = [first], first.codes
    # Near its highest rate a modulation does worse than the model says, so the next one is tried as well.
    if first.guess.rate > 0.93 * codes.top and not target.rate and not codes.on_demand:
        finalists += [model for model in others if model.codes.pam.order == 2 * codes.pam.order][:1]
    return max((_refine(target, model) for model in finalists), key=lambda found: found["throughput"])


def window_link(found: dict[str, Any], target: Target) -> Link:
    codec, pam = rebuild_window(found, target.n)
    curve = Discounted(pam_information(pam).bitwise.at, found["caution"])
    protocol = Ems(codec.first_bits / target.n, curve=curve, messages=codec.code.design.messages)
    return Link(protocol=protocol, scheme=protocol.scheme, n=target.n, codec=codec, pam=pam, code_name=found["name"])
