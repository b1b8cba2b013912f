"""The options that make the radio a real one, and those of standard NR."""

from typing import Annotated

from pydantic import Field, StrictBool

from ems_phy.commands.options.values import Chances, ErrorRates, Sweep, Whole
from ems_phy.support.validation import Options


class RadioOptions(Options):
    adapt: StrictBool = Field(False, description="The rate follows the reports; for harq-inr, brq and brq-ems.")
    processes: Annotated[list[Annotated[Whole, Field(ge=1, le=32)]], Sweep] = Field(
        [1], description="Feedback arrives this many slots later, so as many processes take turns (sweep)."
    )
    feedback_bits: Annotated[list[Annotated[Whole, Field(ge=1, le=12)]], Sweep] | None = Field(
        None, description="Bits of a report, its ACK included (sweep); else as many as it needs."
    )
    feedback_loss: Chances = Field([0.0], description="Chance that a report is lost (sweep).")
    feedback_error: Chances = Field([0.0], description="Chance that a report is read as another (sweep).")
    pilots: Annotated[list[Annotated[Whole, Field(ge=0)]], Sweep] = Field(
        [0], description="Uses of a slot from which the receiver estimates the gain (sweep); with 0 it knows it."
    )
    subbands: Annotated[list[Annotated[Whole, Field(ge=1)]], Sweep] = Field(
        [1], description="Gains in a slot, up to 512 (sweep)."
    )
    buffer: Annotated[list[Annotated[Whole, Field(ge=64, le=10**12)]], Sweep] | None = Field(
        None, description="The most LLRs that the receiver may hold (sweep). It then has no matcher, and demaps once."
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
