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
    if default is None:
        return sweep | None, Field(None, description=f"{option.help} (sweep).")
    return sweep, Field([default], description=f"{option.help} (sweep).")


if TYPE_CHECKING:
    _Impairments = Options
else:
    _Impairments = create_model("Impairments", __base__=Options, **{name: _sweep_of(name) for name in RADIO})


class RadioSweeps(_Impairments):
    adapt: StrictBool = Field(
        False, description="The rate follows a prediction from the reports; for harq-inr, harq-nr, brq and brq-ems."
    )
    mcs: Annotated[list[Whole], Sweep] | None = Field(
        None, description="Of harq-nr: fix the MCS index (sweep); else an outer loop picks it."
    )
    mcs_table: Annotated[list[Annotated[Whole, Field(ge=1, le=4)]], Sweep] | None = Field(
        None, description="Of harq-nr: 1 (the default; up to 64-QAM), 2 (256-QAM), 3 (low rates), 4 (1024-QAM) (sweep)."
    )
    target_bler: ErrorRates | None = Field(
        None, description="Of harq-nr: the share of first transmissions that may fail, or best (sweep); 0.1."
    )
    retransmissions: Annotated[list[Annotated[Literal["whole", "sized"], Lower]], Items] | None = Field(
        None,
        description="Of harq-nr: whole (the default) slots, or sized by the CQI with new data in the rest (sweep).",
    )
