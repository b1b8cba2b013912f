"""The options of the commands that take a code."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ems_phy.commands.options.decoder import DecoderOptions
from ems_phy.commands.options.values import (
    BOLTZMANN_HELP,
    SHAPING_HELP,
    Boltzmann,
    Decibels,
    Length,
    Lower,
    Modulations,
    Named,
    Order,
    Rate,
    Seed,
    Share,
    Sweep,
    Whole,
)
from ems_phy.support.validation import Options

FORMAT_HELP = (
    "The layout of a matrix file, if its content does not show it: alist, qc, shifts, dense, rows, pairs, "
    "dvb-s2:LENGTH, mat:VARIABLE or npz:ARRAY. Details such as :transposed or :header may follow."
)


class CodeOptions(Options):
    code: Named = Field(
        description="nr:K:SENT[:BASE_GRAPH], uncoded[:BITS], a matrix file, or a window design's name or file."
    )
    lifting: Whole | None = Field(
        None, description="The lifting size Z of a window design, or of a shift table whose file does not give it."
    )
    format: str | None = Field(None, description=FORMAT_HELP)
    appends: Annotated[list[Annotated[Whole, Field(ge=0)]], Sweep, Field(max_length=64)] | None = Field(
        None, description="For a window design, the units that each slot appends, such as 2,1,0."
    )
    n: Length = Field(4096, description="For a window design, the real channel uses in a slot.")
    modulation: Order | None = Field(None, description="The PAM order. By default it is 2, or a window design's own.")


class BoundaryOptions(CodeOptions):
    demapper: Annotated[Literal["exact", "iterative"], Lower] = Field(
        "iterative", description="The demapper: exact or iterative."
    )


class BerOptions(DecoderOptions, CodeOptions):
    modulation: Modulations | None = Field(
        None,
        description="A PAM order, or a QAM from qpsk and 16qam to 1024qam (sweep). By default it is 2, which is BPSK, "
        "or a window design's own.",
    )  # type: ignore[assignment]
    versions: Annotated[list[Annotated[Whole, Field(ge=0, le=3)]], Sweep, Field(max_length=16)] | None = Field(
        None, description="For an NR code, the redundancy versions that a frame combines, such as 0,2,3,1."
    )
    ebn0_db: Decibels | None = Field(None, description="Eb/N0, for the true k and the bits sent (sweep).")
    snr_db: Decibels | None = Field(None, description="SNR per real channel use, in place of Eb/N0 (sweep).")
    channel: Named = Field(
        "awgn", description="awgn, or a fading law for the gain of each frame or slot, such as rayleigh or rician:4."
    )
    shaping: Share = Field(0.0, description=SHAPING_HELP)
    boltzmann: Boltzmann = Field(0.0, description=BOLTZMANN_HELP)
    frame_errors: Annotated[Whole, Field(ge=1, le=10**12)] = Field(
        100, description="Stop a point at this many frame errors."
    )
    max_frames: Annotated[Whole, Field(ge=1, le=10**12)] = Field(
        100_000, description="Stop a point at this many frames, even with fewer errors."
    )
    seed: Seed = Field(0, description="The same seed gives the same counts.")
    save_failures: Named = Field(None, description="Write the failing frames to this .npz file, for replay.")

    @model_validator(mode="after")
    def _one_axis(self) -> Self:
        if (self.ebn0_db is None) == (self.snr_db is None):
            raise ValueError("give either ebn0_db (--ebn0-db) or snr_db (--snr-db)")
        return self


class DesignOptions(Options):
    protocol: Annotated[str, Lower] = Field(
        "ems-3", description="Only ems-N, for N feedback messages. ems-2 never appends."
    )
    modulation: Order = Field(8, description="PAM order.")
    shaping: Share = Field(0.9, description=SHAPING_HELP)
    rate: Annotated[list[Rate], Sweep] | None = Field(
        None,
        description="First-slot rates that the design must serve (sweep). By default that is 0.6 of the modulation's.",
    )
    snr_db: Decibels = Field([10.0], description="Mean SNRs that it must serve (sweep).")
    channel: Named = Field("rayleigh", description="A fading law, as in simulate.")
    demapper: Annotated[Literal["exact", "iterative"], Lower] = Field(
        "iterative", description="The demapper: exact or iterative."
    )
    iterations: Annotated[Whole, Field(ge=10, le=300)] = Field(
        56, description="The decoder iterations at which thresholds are taken."
    )
    steps: Annotated[Whole, Field(ge=0, le=10**7)] = Field(20_000, description="How many changes the search tries.")
    seed: Seed = Field(0, description="The same seed gives the same design.")
