"""A user's protocol, checked once and given the form that the link runs."""

import math
import numbers
from typing import Any, Protocol

import numpy as np

from ems_phy.harq.rules import Progress
from ems_phy.harq.schemes import SCHEMES, SchemeName
from ems_phy.support.errors import InputError, require, unknown

_SCHEMES = [name for name, scheme in SCHEMES.items() if not scheme.side_by_side]
_METHODS = ("information", "feedback", "append", "power")


class HarqProtocol(Protocol):
    """The rules of one protocol at one rate. Rates and information are in bits per real channel use."""

    @property
    def scheme(self) -> SchemeName: ...

    @property
    def rate(self) -> float:
        """R, the rate of an episode's first slot."""

    def information(self, gain: float) -> float:
        """What a slot of this gain counts for."""

    def feedback(self, unresolved: float, gain: float) -> float:
        """The receiver's message after a slot that did not end the episode."""

    def append(self, message: float) -> float:
        """The rate that the transmitter appends on that message."""

    def power(self, message: float | None) -> float:
        """The power of the next slot; `message` is None before the first."""


def check_protocol(protocol: Any) -> None:
    """Refuse an object that is no `HarqProtocol`, and name what it lacks."""
    require(not isinstance(protocol, type), "a protocol must be an instance, not a class")
    missing = [name for name in ("scheme", "rate") if not hasattr(protocol, name)]
    missing += [name for name in _METHODS if not callable(getattr(protocol, name, None))]
    require(not missing, f"a protocol is a name or a HarqProtocol, and this lacks {', '.join(missing)}")
    if not isinstance(protocol.scheme, str) or protocol.scheme not in _SCHEMES:
        raise unknown("scheme", protocol.scheme, _SCHEMES)
    require(_checked(protocol.rate, "rate") > 0, "the protocol's rate must be above 0")


def _checked(value: object, member: str, least: float = 0.0) -> float:
    if not isinstance(value, numbers.Real) or not least <= float(value) < math.inf:
        raise InputError(f"the protocol's {member} gave {value!r}, not a finite number" + " from 0 up" * (least == 0))
    return float(value)


class OwnRules:
    """A user's protocol as the link runs it. It runs in Python, so runs without bits are a hundred times slower."""

    power_levels = np.arange(0x7C00, dtype=np.uint16).view(np.float16).astype(np.float64)
    """The powers that a header can name, which are all the half-precision numbers."""

    def __init__(self, protocol: HarqProtocol) -> None:
        self._protocol, self.rate = protocol, float(protocol.rate)

    def information(self, gain: float) -> float:
        return _checked(self._protocol.information(gain), "information", -math.inf)

    def message_for(self, progress: Progress, unresolved: float, gain: float) -> float:
        return self._protocol.feedback(unresolved, gain)

    def append(self, message: float) -> float:
        return _checked(self._protocol.append(message), "append")

    def power(self, message: float | None) -> float:
        return _checked(self._protocol.power(message), "power")
