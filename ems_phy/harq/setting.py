"""What the search turns."""

from typing import NamedTuple


class Setting(NamedTuple):
    """One point of the search."""

    rate: float
    margin: float = 0.0
    """Standard deviations that a chain's revealed bits have to spare."""
    caution: float = 1.0
    """The share of a slot's information that the controller counts."""
    backoff_db: float = 0.0
    depth: float = 1.0
    """The exponent on the powers of the theory's policy; at 0 the power is constant."""
    power: float = 1.0
    """The factor on them that meets the constraint."""
    top: float = 1.0
    bend: float = 1.0
    """This and `top` are the quantiser's."""
    old: float = 0.0
    new: float = 0.0
    """This and `old` are log2 of those of `Layers`."""
    aim: float = 0.0
    """This and the rest steer a link that adapts its rate. Its candidate says what they mean."""
    reach: float = 0.0
    pace: float = 0.0


class Parameter(NamedTuple):
    """A field of `Setting`, with the first step and the bounds of its search."""

    name: str
    start: float
    step: float
    low: float
    high: float
