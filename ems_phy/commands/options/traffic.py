"""The options that put a link under load."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from ems_phy.commands.options.values import Real, Sweep, Whole, sweep_with
from ems_phy.link.options import MAX_PACKET, MOST_LOAD, USUAL_PACKET
from ems_phy.support.validation import Options

Load = Annotated[Real, Field(gt=0, le=MOST_LOAD)]
PacketBytes = Annotated[Whole, Field(ge=1, le=MAX_PACKET)]


def _or_full(load: object) -> object:
    return None if load == "none" else load


class TrafficSweeps(Options):
    load: Annotated[list[Annotated[Load | None, BeforeValidator(_or_full)]], sweep_with("none")] | None = Field(
        None,
        description="Poisson packets offer this many bits per real use (sweep); with none, the queue is always full. "
        "Under load, tuning seeks the least mean packet latency, and the delay is free unless it is given.",
    )
    packet_bytes: Annotated[list[PacketBytes], Sweep] | None = Field(
        None, description=f"With a load: the size of each packet (sweep); {USUAL_PACKET}."
    )
