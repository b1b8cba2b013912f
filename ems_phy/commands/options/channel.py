"""The options that name a channel."""

import math
import numbers
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from ems_phy.commands.options.values import Lower, Named, Sweep, Whole
from ems_phy.support.validation import Options


def _column(value: Any) -> Any:
    return str(value) if isinstance(value, numbers.Integral) and not isinstance(value, bool) else value


def _marker(value: Any) -> float | str:
    """JSON has no infinity, so that is kept as text."""
    if not isinstance(value, numbers.Real):
        raise ValueError(f"expected a number, not {value!r}")
    return float(value) if math.isfinite(value) else str(float(value))


def _conditions(value: Any) -> list[str]:
    """From `cc=0,mode=5G`, a list of such texts, or a mapping from columns to a value or a list of them."""
    if isinstance(value, Mapping):
        choices = {column: held if isinstance(held, list | tuple) else [held] for column, held in value.items()}
        return [f"{column}={one}" for column, held in choices.items() for one in held]
    texts = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(text, str) and re.match(r"[^=]+=", text) for text in texts):
        raise ValueError(f"expected COLUMN=VALUE, such as cc=0, not {value!r}")
    return [condition.strip() for text in texts for condition in re.split(r",(?=[^,=]+=)", text)]


class ChannelOptions(Options):
    channel: Named = Field(
        "rayleigh",
        description="The fading: rayleigh, awgn, rician:K, nakagami:M, lognormal:SIGMA_DB, doppler:CYCLES[:K], "
        "tdl:MODEL:CYCLES[:SPREAD], a profile's name or file, or a trace of measured SNRs (.csv, .npy).",
    )
    snr_column: Annotated[str, BeforeValidator(_column)] | None = Field(
        None,
        description="The column of the trace to read, by its name or its number from 1. With --subbands, give several.",
    )
    where: Annotated[list[str], BeforeValidator(_conditions)] | None = Field(
        None, description="The rows of the trace to use, as COLUMN=VALUE. Join several conditions by commas."
    )
    snr_unit: Annotated[Literal["db", "linear"], Lower] | None = Field(
        None, description="The unit of the trace: db or linear."
    )
    missing: Annotated[list[Annotated[Any, AfterValidator(_marker)]], Sweep] | None = Field(
        None, description="Values that mark a missing reading in the trace, such as 0 or -inf."
    )
    hold: Annotated[Whole, Field(ge=1, le=10**9)] | None = Field(
        None, description="The slots that each sample of the trace lasts."
    )
    fading: str | None = Field(None, description="Take the trace for the mean SNR under this fading law.")
