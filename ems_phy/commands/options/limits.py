"""The options of `limits`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ems_phy.commands.options.channel import ChannelOptions
from ems_phy.commands.options.reception import ReceptionSweeps
from ems_phy.commands.options.values import (
    BOLTZMANN_HELP,
    ERROR_HELP,
    Boltzmann,
    Deadlines,
    Decibels,
    Delays,
    Length,
    Lower,
    Names,
    Orders,
    Real,
    Share,
    Sweep,
    Whole,
)
from ems_phy.link.durations import USUAL_DELAY
from ems_phy.link.options import LEAST_OUTAGE, RADIO


class LimitsOptions(ReceptionSweeps, ChannelOptions):
    protocol: Names | None = Field(
        None, description="As in simulate (sweep); by default all. With a deadline and no n: harq-inr or ems."
    )
    snr_db: Decibels | None = Field(None, description="Mean SNR per real channel use (sweep); 10, or a trace's own.")
    delay: Delays = Field([USUAL_DELAY], description="Most slots in an episode, on average (sweep).")
    subbands: Annotated[list[Annotated[Whole, Field(ge=1, le=RADIO["subbands"].most)]], Sweep] = Field(
        [1], description=f"{RADIO['subbands'].help} (sweep)."
    )
    modulation: Orders | None = Field(None, description="PAM order (sweep); by default the input is Gaussian.")
    shaping: Share = Field(0.0, description="Spacing of the points: 0 even, to 1 Gaussian.")
    boltzmann: Boltzmann = Field(0.0, description=BOLTZMANN_HELP)
    metric: Annotated[Literal["bitwise", "symbolwise"], Lower] = Field(
        "bitwise", description="Information of the modulation: bitwise or symbolwise."
    )
    n: Annotated[list[Length], Sweep] | None = Field(
        None, description="Real channel uses in a slot (sweep); by default slots are endless."
    )
    bound: Annotated[Literal["random-coding", "normal"], Lower] | None = Field(
        None, description="With n: random-coding, which codes reach and is the default, or normal, an approximation."
    )
    error: Annotated[Real, Field(gt=0, le=0.5)] | None = Field(
        None, description=f"With n: {ERROR_HELP} It is 0.01 in the normal approximation."
    )
    deadline: Deadlines | None = Field(
        None, description="A strict deadline in slots, in place of a mean delay (sweep)."
    )
    outage: Annotated[list[Annotated[Real, Field(ge=0, lt=1)]], Sweep] | None = Field(
        None, description="Share of episodes that may miss the deadline (sweep); 0.01."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.deadline and "delay" in self.model_fields_set:
            raise ValueError("deadline replaces delay, so leave out delay")
        if self.bound and not self.n:
            raise ValueError("bound needs n, the slot length")
        if self.deadline and self.bound == "normal":
            raise ValueError("the normal approximation takes no deadline; leave out bound")
        if self.deadline and self.n and min(self.outage or [1.0]) < LEAST_OUTAGE:
            raise ValueError(f"with n, outage must be at least {LEAST_OUTAGE:g}")
        if self.outage is not None and not self.deadline:
            raise ValueError("outage needs a deadline")
        if self.boltzmann and not self.modulation:
            raise ValueError("boltzmann needs a modulation")
        return self
