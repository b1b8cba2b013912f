"""The options of `limits`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ems_phy.commands.options.channel import ChannelOptions
from ems_phy.commands.options.reception import ReceptionSweeps
from ems_phy.commands.options.values import (
    BOLTZMANN_HELP,
    DELAY_HELP,
    ERROR_HELP,
    SHAPING_HELP,
    SNR_HELP,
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
        None,
        description="Any of the protocols below (sweep). By default those of the paper are given. With a deadline and "
        "no --n, only harq-inr and ems have a limit.",
    )
    snr_db: Decibels | None = Field(None, description=SNR_HELP)
    delay: Delays = Field([USUAL_DELAY], description=DELAY_HELP)
    subbands: Annotated[list[Annotated[Whole, Field(ge=1, le=RADIO["subbands"].most)]], Sweep] = Field(
        [1], description=f"{RADIO['subbands'].help} (sweep)."
    )
    modulation: Orders | None = Field(None, description="A PAM order (sweep). By default the input is Gaussian.")
    shaping: Share = Field(0.0, description=SHAPING_HELP)
    boltzmann: Boltzmann = Field(0.0, description=BOLTZMANN_HELP)
    metric: Annotated[Literal["bitwise", "symbolwise"], Lower] = Field(
        "bitwise", description="The mutual information of the modulation: bitwise, as in BICM, or symbolwise."
    )
    n: Annotated[list[Length], Sweep] | None = Field(
        None, description="Real channel uses in a slot (sweep). By default slots are endless."
    )
    bound: Annotated[Literal["random-coding", "normal"], Lower] | None = Field(
        None,
        description="With --n, random-coding (the default) gives what some code reaches, and normal an approximation.",
    )
    error: Annotated[Real, Field(gt=0, le=0.5)] | None = Field(
        None, description=f"With --n, {ERROR_HELP} It is 0.01 in the normal approximation."
    )
    deadline: Deadlines | None = Field(
        None, description="A strict deadline in slots, in place of a mean delay (sweep)."
    )
    outage: Annotated[list[Annotated[Real, Field(ge=0, lt=1)]], Sweep] | None = Field(
        None, description="The share of episodes that may miss the deadline (sweep). By default it is 0.01."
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
