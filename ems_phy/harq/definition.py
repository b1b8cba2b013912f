"""What the rest of the package asks of a protocol, and the parameters that tuning may turn."""

from typing import Any, Literal, NamedTuple, Protocol, Self

from ems_phy.harq.curves import Curve, Steps
from ems_phy.harq.registry import definition_of
from ems_phy.harq.rules import Harq
from ems_phy.harq.schemes import SCHEMES, SchemeName
from ems_phy.support.arrays import Floats
from ems_phy.support.errors import require

USUAL_CAUTION = 0.85
"""About the share of a slot's information that EMS counts on a real code."""
Formula = Literal["arq", "harq-cc", "harq-inr", "harq-inr-p", "ems-N", "brq"]
"""The limits that `theory/limits.py` can compute."""


class Parameter(NamedTuple):
    """A number of a `Setting`, with the start, the first step and the bounds of its search."""

    name: str
    start: float
    step: float
    low: float
    high: float


class Setting(NamedTuple):
    """The rate and the parameters of a protocol at one step of tuning's search."""

    rate: float
    margin: float = 0.0
    """Standard deviations that a chain's revealed bits have to spare."""
    caution: float = 1.0
    """The share of a slot's information that the controller counts."""
    backoff_db: float = 0.0
    power: float = 1.0
    """The factor on a protocol's powers that meets the constraint on their mean."""
    top: float = 1.0
    """The share of R that the feedback quantiser's levels reach."""
    bend: float = 1.0
    """The exponent that spaces the quantiser's levels."""
    others: tuple[tuple[str, float], ...] = ()
    """The parameters that only one protocol or one way of adapting the rate has, by name."""

    def value(self, name: str) -> float:
        """The value of a parameter, which is 0 if it was never set."""
        return float(getattr(self, name) if name in self._fields else dict(self.others).get(name, 0.0))

    def changed(self, **values: float) -> Self:
        shared = {name: values.pop(name) for name in self._fields if name in values}
        return self._replace(**shared, others=tuple(sorted((dict(self.others) | values).items())))


MARGIN = Parameter("margin", 2.0, 0.4, 0.6, 6.0)
CAUTION = Parameter("caution", USUAL_CAUTION, 0.03, 0.3, 1.05)


class TuningContext(Protocol):
    """What the tuner tells a protocol about the point that it is tuned for."""

    @property
    def real(self) -> bool:
        """Whether the code is a real one, and not ideal."""

    @property
    def as_in_theory(self) -> bool:
        """Whether the slots are independent, the reports exact, the radio without impairments and the codes endless."""

    def option(self, name: str) -> Any:
        """The value of one of the protocol's own `options`."""

    def best_powers(self) -> tuple[float, Floats]:
        """Theory's powers: that of a first slot, and those for evenly spaced u from 0 to R."""

    def best_backlogs(self) -> tuple[Floats, float]:
        """Theory's appends under the deadline: the table of backlogs, and the step of its columns."""


class Definition:
    """A protocol. The first four attributes have no default, so that none can be forgotten."""

    name: str
    scheme: SchemeName
    """How its receiver puts slots together, which also settles its codec."""
    limit: Formula | None
    """The formula of its limit. With None, the limit is estimated by running the protocol on ideal codes."""
    rules: type[Harq]
    """The class of the protocol's rules at one rate. Their fields are its part of the link file."""
    options: tuple[str, ...] = ()
    """The options that apply to it alone."""
    messages: int | None = None
    """The N of `ems-N`."""
    hears_reports = False
    """Whether it acts on more of a report than the ACK. Its back-off and its quantiser are then tuned."""
    usual_backoff = 0.5
    """Where the search for the back-off starts, in standard deviations of the reports."""
    adapts_power = False
    adapts_rate = False
    """Whether it takes the option `adapt`."""
    standard = False
    """Whether 3GPP settles its codes and rates."""
    needs_deadline = False
    stand_in: str | None = None
    """The protocol whose limits it has, or has without its deadline."""
    falls_back_on: str | None = None
    """A simpler protocol that is one of its policies. Where that does as well, its link is taken."""

    @property
    def has_random_codes(self) -> bool:
        """Whether random codes give it a bound at finite length."""
        return SCHEMES[self.scheme].has_random_codes and not self.standard

    def on(self, scheme: SchemeName) -> "Definition":
        """This protocol with the receiver of that scheme, if it can have it."""
        if self.falls_back_on and scheme == (simpler := definition_of(self.falls_back_on)).scheme:
            return simpler
        require(scheme == self.scheme, f"{self.name} does not have the rules.scheme {scheme!r}")
        return self

    def parameters(self, context: TuningContext) -> list[Parameter]:
        """What tuning may turn, beside the rate and what it turns for every protocol."""
        return []

    def tuned(self, context: TuningContext, setting: Setting, counted: Curve | Steps) -> dict[str, Any]:
        """The fields that its rules add to those of `Harq`, at a setting."""
        return {}

    def check(self, rules: Any) -> None:
        """Refuse rules from a link file whose fields do not fit each other, or the code."""

    def rules_with(self, rate: float, counted: Curve | Steps, units: int, own: dict[str, Any]) -> Harq:
        """The rules at one rate. `counted` is what the code makes of a slot, and `units` its f; 0 if it is ideal."""
        return self.rules(rate, self.scheme, counted, units, **own)
