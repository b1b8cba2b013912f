"""Sub-bands as one effective SNR a slot, worked out beforehand. Tuning runs hundreds of links on the same gains."""

import weakref

from ems_phy.link.links import AnyLink, is_random
from ems_phy.modem.information import Information
from ems_phy.support.arrays import Floats

_KNOWN: dict[int, dict[Information, Floats]] = {}
"""By the identity of an array of gains, for as long as that lives."""


def can_flatten(link: AnyLink) -> bool:
    """Whether one curve, at one power, tells all that the link gets of a slot, whatever the slots before it were."""
    scheme = link.combining
    varies = link.adaptation or len(link.rules[0].power_levels) > 1
    return not (varies or scheme.adds_signals or scheme.side_by_side or is_random(link))


def flattened(gains: Floats, curve: Information) -> Floats:
    """In one column: the gain of a flat slot that carries as much as each row of sub-bands. Neither may be changed."""
    if id(gains) not in _KNOWN:
        weakref.finalize(gains, _KNOWN.pop, id(gains))
    by_curve = _KNOWN.setdefault(id(gains), {})
    if curve not in by_curve:
        effective = curve.gain_for(curve(gains).mean(axis=1))
        by_curve[curve] = effective.clip(gains.min(axis=1), gains.max(axis=1))[:, None].copy()
    return by_curve[curve]
