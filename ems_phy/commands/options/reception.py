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
        [1], description="Receive antennas, combined by maximum ratio; the SNR is that of each (sweep)."
    )
    interference: Annotated[list[Interference], Items] | None = Field(
        None,
        description="ACTIVITY:INR_DB[:SLOTS]: an interferer that far above the noise is on in that share of the "
        "slots, independently or in bursts of that mean length; or none (sweep). The SNR is that without it.",
    )
