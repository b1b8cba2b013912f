"""The options that say how a channel is received: by how many antennas, and beside what interference."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ems_phy.commands.options.values import Items, Sweep, Whole
from ems_phy.link.options import MOST_ANTENNAS
from ems_phy.support.validation import Options


def _interferer(value: Any) -> str | None:
    if value is not None and not isinstance(value, str):
        raise ValueError(f"expected text such as 0.3:15, not {value!r}")
    return None if value is None or value.strip().lower() == "none" else value


Antennas = Annotated[Whole, Field(ge=1, le=MOST_ANTENNAS)]
Interference = Annotated[str | None, BeforeValidator(_interferer)]


class ReceptionSweeps(Options):
    antennas: Annotated[list[Antennas], Sweep] = Field(
        [1], description="Receive antennas, up to 64, combined by maximum ratio (sweep). The SNR is that of each."
    )
    interference: Annotated[list[Interference], Items] | None = Field(
        None,
        description="ACTIVITY:INR_DB[:SLOTS], or none (sweep). An interferer is on in that share of the slots, that "
        "far above the noise. With SLOTS it comes in bursts of that mean length. The SNR is that without it.",
    )
