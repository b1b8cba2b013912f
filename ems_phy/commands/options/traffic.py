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
        description="Packets arrive at random, and offer this many bits per real use (sweep). Tuning then seeks the "
        "least mean packet latency. By default, or with none, the queue is always full.",
    )
    packet_bytes: Annotated[list[PacketBytes], Sweep] | None = Field(
        None, description=f"The size of each packet under a load (sweep). By default it is {USUAL_PACKET}."
    )
