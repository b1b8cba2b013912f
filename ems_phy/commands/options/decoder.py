"""The options that set up a decoder."""

from typing import Annotated, Literal

from pydantic import Field

from ems_phy.commands.options.values import Arithmetics, Lower, Real, Sweep, Whole
from ems_phy.support.validation import Options

DemapperName = Annotated[Literal["auto", "exact", "max-log", "iterative"], Lower]


class ReplayOptions(Options):
    decoder: Annotated[Literal["native", "sionna"], Lower] = Field(
        "native", description="native for our decoder, or sionna for Sionna's."
    )
    rule: Annotated[Literal["spa", "min-star", "min-sum"], Lower] | None = Field(
        None, description="The check-node rule: spa (sum-product), min-star (the default) or min-sum."
    )
    schedule: Annotated[Literal["layered", "flooding"], Lower] | None = Field(
        None, description="The schedule: layered (the default) or flooding."
    )
    iterations: Annotated[list[Annotated[Whole, Field(ge=1, le=10_000)]], Sweep] | None = Field(
        None, description="Limit on the iterations (sweep). By default it is 150 in a link and 50 in ber."
    )
    arithmetic: Arithmetics | None = Field(
        None, description="float, int16, int8, or the word lengths CHANNEL,MESSAGE,POSTERIOR,FRACTION (sweep)."
    )
    scale: Real | None = Field(None, description="Factor on min-sum's messages.")
    offset: Real | None = Field(None, description="Offset of min-sum, in LLR units.")


class DecoderOptions(ReplayOptions):
    demapper: DemapperName = Field(
        "auto",
        description="exact, max-log or iterative. auto is iterative where that pays in a link, and exact in ber.",
    )
