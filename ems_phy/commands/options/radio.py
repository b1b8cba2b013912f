"""The options that make the radio a real one, and those of standard NR."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, StrictBool, create_model

from ems_phy.commands.options.values import ErrorRates, Items, Lower, Real, Sweep, Whole
from ems_phy.link.options import DEFAULTS, RADIO, is_whole
from ems_phy.support.validation import Options


def _sweep_of(name: str) -> tuple[Any, Any]:
    option, default = RADIO[name], DEFAULTS[name]
    whole = Annotated[Whole, Field(ge=option.least, le=option.most)]
    value: Any = whole if is_whole(name) else Annotated[Real, Field(ge=option.least, lt=option.most)]
    sweep: Any = Annotated[list[value], Sweep]
    description = f"{option.help}.".replace(".", " (sweep).", 1)
    if default is None:
        return sweep | None, Field(None, description=description)
    return sweep, Field([default], description=description)


if TYPE_CHECKING:
    _Impairments = Options
else:
    _Impairments = create_model("Impairments", __base__=Options, **{name: _sweep_of(name) for name in RADIO})


class RadioSweeps(_Impairments):
    adapt: StrictBool = Field(
        False,
        description="Link adaptation: the MCS follows a prediction from the reports. It is for harq-inr, harq-nr, brq "
        "and brq-ems.",
    )
    mcs: Annotated[list[Whole], Sweep] | None = Field(
        None, description="For harq-nr, fix the MCS index (sweep). By default an outer loop picks it."
    )
    mcs_table: Annotated[list[Annotated[Whole, Field(ge=1, le=4)]], Sweep] | None = Field(
        None,
        description="For harq-nr, the MCS table (sweep): 1 (the default, up to 64-QAM), 2 (256-QAM), 3 (low rates) or "
        "4 (1024-QAM).",
    )
    target_bler: ErrorRates | None = Field(
        None,
        description="For harq-nr, the share of first transmissions that may fail, or best to tune it (sweep). By "
        "default it is 0.1.",
    )
    retransmissions: Annotated[list[Annotated[Literal["whole", "sized"], Lower]], Items] | None = Field(
        None,
        description="For harq-nr, whole (the default) gives a retransmission a whole slot. sized gives it what the CQI "
        "calls for, and new data the rest (sweep).",
    )
