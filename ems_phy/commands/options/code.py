"""The options of the commands that take a code."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ems_phy.commands.options.decoder import DecoderOptions
from ems_phy.commands.options.values import (
    BOLTZMANN_HELP,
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
    "Of a matrix file whose content cannot tell: alist, qc, shifts, dense, rows, pairs, dvb-s2:LENGTH, mat:VARIABLE "
    "or npz:ARRAY, with details such as :transposed or :header."
)


class CodeOptions(Options):
    code: Named = Field(
        description="nr:K:SENT[:BASE_GRAPH], uncoded[:BITS], a matrix file, or a window design's name or file."
    )
    lifting: Whole | None = Field(None, description="Of a bare shift table or a window design.")
    format: str | None = Field(None, description=FORMAT_HELP)
    appends: Annotated[list[Annotated[Whole, Field(ge=0)]], Sweep, Field(max_length=64)] | None = Field(
        None, description="Of a window design: the units that each slot appends, such as 2,1,0."
    )
    n: Length = Field(4096, description="Of a window design: channel uses in a slot.")
    modulation: Order | None = Field(None, description="PAM order; 2, or a window design's own.")


class BoundaryOptions(CodeOptions):
    demapper: Annotated[Literal["exact", "iterative"], Lower] = Field("iterative", description="exact or iterative.")


class BerOptions(DecoderOptions, CodeOptions):
    modulation: Modulations | None = Field(
        None, description="PAM order, or a QAM from qpsk and 16qam to 1024qam (sweep); 2, or a window design's own."
    )  # type: ignore[assignment]
    versions: Annotated[list[Annotated[Whole, Field(ge=0, le=3)]], Sweep, Field(max_length=16)] | None = Field(
        None, description="Of an NR code: the redundancy versions that a frame combines, such as 0,2,3,1."
    )
    ebn0_db: Decibels | None = Field(None, description="Eb/N0, for the true k and the bits sent (sweep).")
    snr_db: Decibels | None = Field(None, description="SNR per real channel use, in place of Eb/N0 (sweep).")
    channel: Named = Field("awgn", description="awgn, or a law for the gain of each frame or slot, as in simulate.")
    shaping: Share = Field(0.0, description="Spacing of the points: 0 even, to 1 Gaussian.")
    boltzmann: Boltzmann = Field(0.0, description=BOLTZMANN_HELP)
    frame_errors: Annotated[Whole, Field(ge=1, le=10**12)] = Field(
        100, description="Stop a point at this many frame errors."
    )
    max_frames: Annotated[Whole, Field(ge=1, le=10**12)] = Field(100_000, description="Or else at this many frames.")
    seed: Seed = Field(0, description="The same seed gives the same counts.")
    save_failures: Named = Field(None, description="Write the failing frames to this .npz file, for replay.")

    @model_validator(mode="after")
    def _one_axis(self) -> Self:
        if (self.ebn0_db is None) == (self.snr_db is None):
            raise ValueError("give either ebn0_db (--ebn0-db) or snr_db (--snr-db)")
        return self


class DesignOptions(Options):
    protocol: Annotated[str, Lower] = Field("ems-3", description="ems-N, for N feedback messages; ems-2 never appends.")
    modulation: Order = Field(8, description="PAM order.")
    shaping: Share = Field(0.9, description="Spacing of the points: 0 even, to 1 Gaussian.")
    rate: Annotated[list[Rate], Sweep] | None = Field(
        None, description="First-slot rates that the design must serve (sweep); 0.6 of the modulation's."
    )
    snr_db: Decibels = Field([10.0], description="Mean SNRs that it must serve (sweep).")
    channel: Named = Field("rayleigh", description="A fading law, as in simulate.")
    demapper: Annotated[Literal["exact", "iterative"], Lower] = Field("iterative", description="exact or iterative.")
    iterations: Annotated[Whole, Field(ge=10, le=300)] = Field(56, description="Thresholds are taken at this many.")
    steps: Annotated[Whole, Field(ge=0, le=10**7)] = Field(20_000, description="Changes to try.")
    seed: Seed = Field(0, description="The same seed gives the same design.")
