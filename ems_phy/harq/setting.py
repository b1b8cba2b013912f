"""What tuning turns: the parameters of a link, and one setting of them all."""

from typing import NamedTuple, Self


class Parameter(NamedTuple):
    """A number of a `Setting`, with the start, the first step and the bounds of its search."""

    name: str
    start: float
    step: float
    low: float
    high: float


class Setting(NamedTuple):
    """One point of the search."""

    rate: float
    margin: float = 0.0
    """Standard deviations that a chain's revealed bits have to spare."""
    caution: float = 1.0
    """The share of a slot's information that the controller counts."""
    backoff_db: float = 0.0
    power: float = 1.0
    """The factor on a protocol's powers that meets the constraint on their mean."""
    top: float = 1.0
    bend: float = 1.0
    """This and `top` are the quantiser's."""
    others: tuple[tuple[str, float], ...] = ()
    """By name, the parameters that only one protocol or one way of adapting the rate has."""

    def value(self, name: str) -> float:
        """A parameter that was never set is 0."""
        return float(getattr(self, name) if name in self._fields else dict(self.others).get(name, 0.0))

    def changed(self, **values: float) -> Self:
        shared = {name: values.pop(name) for name in self._fields if name in values}
        return self._replace(**shared, others=tuple(sorted((dict(self.others) | values).items())))


USUAL_CAUTION = 0.85
"""About the share of a slot's information that EMS counts on a real code."""
MARGIN = Parameter("margin", 2.0, 0.4, 0.6, 6.0)
CAUTION = Parameter("caution", USUAL_CAUTION, 0.03, 0.3, 1.05)
