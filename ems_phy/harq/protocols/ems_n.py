"""`ems-N`: expandable message space with N feedback messages, which append whole units."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from ems_phy.harq.curves import Curve, Steps
from ems_phy.harq.definition import CAUTION, MARGIN, Definition, Parameter, Setting, TuningContext
from ems_phy.harq.rules import Harq
from ems_phy.harq.schemes import SchemeName
from ems_phy.support.compilable import compilable
from ems_phy.support.errors import require
from ems_phy.support.jit import plain_or_compiled


@plain_or_compiled
def units_to_append(unresolved: float, rate: float, units: int) -> int:
    """The units that EMS appends with f = `units`: floor(f - u / r), from 0 to f - 1 (the paper's Section V)."""
    return max(min(math.floor(units - units * unresolved / rate), units - 1), 0)


@compilable
@dataclass(frozen=True, eq=False)
class EmsRules(Harq):
    """The receiver sends one of `messages` = f + 1 messages: ACK, or floor(f - u / r) units of r = R / f to append.

    This is the protocol of the paper's Section V. Its Theorem 4 gives the throughput and the delay.

    >>> ems = EmsRules(rate=2.0, messages=3)
    >>> [ems.feedback(unresolved, gain=0.0) for unresolved in (0.1, 1.0, 1.1, 2.0)]
    [1, 1, 0, 0]
    """

    messages: Annotated[int, Field(strict=True, ge=2)] = 3

    def feedback(self, unresolved: float, gain: float) -> float:
        return units_to_append(unresolved, self.rate, self.messages - 1)

    def append(self, message: float) -> float:
        return message * self.rate / (self.messages - 1)


@compilable
@dataclass(frozen=True, eq=False)
class EmsOnChainRules(EmsRules):
    """The messages and appends of EMS on a chain code. Each block stands alone, so no surplus is carried over."""

    def feedback(self, unresolved: float, gain: float) -> float:
        return units_to_append(self.rate - self.curve.at(gain), self.rate, self.messages - 1)


class EmsN(Definition):
    scheme: SchemeName = "window"
    limit = "ems-N"
    rules = EmsRules
    messages: int

    def __init__(self, messages: int) -> None:
        self.name, self.messages = f"ems-{messages}", messages
        self.hears_reports = messages > 2  # `ems-2` never appends

    def on(self, scheme: SchemeName) -> Definition:
        return _OnChain(self.messages) if scheme == _OnChain.scheme else super().on(scheme)

    def parameters(self, context: TuningContext) -> list[Parameter]:
        return [CAUTION] * (context.real and self.hears_reports)

    def tuned(self, context: TuningContext, setting: Setting, counted: Curve | Steps) -> dict[str, Any]:
        return {"messages": self.messages}

    def check(self, rules: EmsRules) -> None:
        messages, most = rules.messages, self.messages
        require(messages <= most, f"rules.messages must be at most {most}, as tuned_for.protocol is {self.name}")
        fitting = self.rules is EmsOnChainRules or rules.units in (0, messages - 1)
        require(fitting, f"code.window.design.messages must be {messages}, as rules.messages is")


class _OnChain(EmsN):
    """`ems-N` on the chain code, which with many messages does better than a window code."""

    scheme = "joint-chain"
    rules = EmsOnChainRules
    usual_backoff = 1.5

    def parameters(self, context: TuningContext) -> list[Parameter]:
        return [MARGIN] * context.real
