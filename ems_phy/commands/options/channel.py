"""The options that name a channel."""

from typing import Annotated, Literal

from pydantic import Field

from ems_phy.commands.options.values import Lower, Named, Real, Sweep, Whole
from ems_phy.support.validation import Options


class ChannelOptions(Options):
    channel: Named = Field(
        "rayleigh",
        description="rayleigh, awgn, rician:K, nakagami:M, lognormal:SIGMA_DB, doppler:CYCLES[:K], "
        "tdl:MODEL:CYCLES[:SPREAD], a profile's name or file, or a trace (.csv, .npy).",
    )
    snr_column: str | None = Field(None, description="Of a trace: the column to read.")
    snr_unit: Annotated[Literal["db", "linear"], Lower] | None = Field(None, description="Of a trace: db or linear.")
    missing: Annotated[list[Real], Sweep] | None = Field(None, description="Of a trace: values that mark no reading.")
    hold: Annotated[Whole, Field(ge=1, le=10**9)] | None = Field(
        None, description="Of a trace: slots that each sample lasts."
    )
    fading: str | None = Field(None, description="Of a trace: treat it as the mean SNR under this fading law.")
