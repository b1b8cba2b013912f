"""The options of the commands that tune or run a link."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ems_phy.commands.options.channel import ChannelOptions
from ems_phy.commands.options.code import FORMAT_HELP
from ems_phy.commands.options.decoder import DecoderOptions, DemapperName
from ems_phy.commands.options.radio import RadioSweeps
from ems_phy.commands.options.reception import Antennas, Interference, ReceptionSweeps
from ems_phy.commands.options.traffic import Load, PacketBytes, TrafficSweeps
from ems_phy.commands.options.values import (
    BOLTZMANN_HELP,
    DELAY_HELP,
    ERROR_HELP,
    SHAPING_HELP,
    SNR_HELP,
    Blur,
    Boltzmann,
    CrcBits,
    Deadlines,
    Decibels,
    Delays,
    ErrorProbability,
    Length,
    Modulations,
    Named,
    Protocols,
    Rate,
    Real,
    SamplingName,
    Seed,
    Share,
    Sweep,
    Whole,
)
from ems_phy.link.durations import USUAL_DELAY
from ems_phy.link.options import LEAST_OUTAGE

_ShownSlots = Annotated[Whole, Field(ge=0, le=100_000)]


class LinkOptions(TrafficSweeps, RadioSweeps, ReceptionSweeps, DecoderOptions, ChannelOptions):
    protocol: Protocols = Field(["harq-inr", "brq"], description="Any of the protocols below (sweep).")
    snr_db: Decibels | None = Field(None, description=SNR_HELP)
    delay: Delays = Field(
        [USUAL_DELAY],
        description=f"{DELAY_HELP} It also holds under a deadline. Under a load it holds only if it is given.",
    )
    latency: Annotated[list[Annotated[Real, Field(gt=1, le=10_000)]], Sweep] | None = Field(
        None,
        description="Limit on the mean latency, which is the slots from a bit's first sending to its delivery (sweep).",
    )
    layer_share: Annotated[list[Annotated[Real, Field(gt=0, le=1)]], Sweep] | None = Field(
        None,
        description="For ems-layers, fix the redundancy's share of the power (sweep). By default it follows the "
        "report.",
    )
    n: Annotated[list[Length], Sweep] = Field([4096], description="Real channel uses in a slot (sweep).")
    code: Named = Field(
        "auto",
        description="auto for our LDPC codes, nr for those of 5G, the name of a design, or a matrix or design file. "
        "Three more send no bits: calibrated, a fast PHY abstraction of auto; random; and ideal.",
    )
    error: ErrorProbability | None = Field(None, description=f"With --code random, {ERROR_HELP}")
    lifting: Whole | None = Field(None, description="The lifting size Z of a shift table whose file does not give it.")
    format: str | None = Field(None, description=FORMAT_HELP)
    rate: Annotated[list[Rate], Sweep] | None = Field(
        None, description="Fix the first slot's payload bits per real use (sweep). The delay is then whatever follows."
    )
    modulation: Modulations | None = Field(
        None, description="Fix the PAM order, 2 to 128, or a QAM from qpsk and 16qam to 1024qam (sweep)."
    )
    shaping: Share | None = Field(
        None, description=f"{SHAPING_HELP} By default it is tuned. Given alone, it turns probabilistic shaping off."
    )
    boltzmann: Boltzmann | None = Field(None, description=BOLTZMANN_HELP + " 0 turns it off. By default it is tuned.")
    crc: CrcBits | None = Field(None, description="Bits of each CRC: 6, 8, 11 or 16. By default short slots get fewer.")
    deadline: Deadlines | None = Field(
        None,
        description="Drop an episode after this many transmissions (sweep). By default that is 256, or 4 in harq-nr.",
    )
    outage: Annotated[list[Annotated[Real, Field(ge=LEAST_OUTAGE, lt=1)]], Sweep] | None = Field(
        None, description="The share of episodes that may miss the deadline, down to 1e-9 (sweep). By default any may."
    )
    sampling: SamplingName = Field(
        "auto",
        description="How the fading is drawn: plain, or importance, which favours deep fades and weighs each episode. "
        "auto takes importance for an outage target of 1e-3 or less, where slots are independent.",
    )
    gain_error_db: Blur = Field(
        [0.0],
        description="Standard deviation of the gain reports' error (sweep). Only the report is off: "
        "the demapper, the skipping of decoding attempts and status reports go by the true gain.",
    )
    gain_step_db: Blur = Field([0.0], description="Gain reports are rounded down to this step (sweep).")
    gain_backoff_db: Annotated[Real, Field(ge=0, le=100)] | None = Field(
        None, description="A safety margin that is taken off each gain report. By default it is tuned."
    )
    seed: Seed = Field(0, description="The same seed gives the same counts.")


class TuneOptions(LinkOptions):
    protocol: Protocols = Field(["brq"], description="One of the protocols below.")


class RunOptions(LinkOptions):
    link: Named = Field(None, description="Run this link file unchanged. The command tune writes one.")


class SimulateOptions(RunOptions):
    slots: Annotated[Whole, Field(ge=1, le=10**10)] | None = Field(
        None,
        description="Run each point for at least this many slots. By default that is 20000, or 2000 with --precision, "
        "or one pass of a longer trace.",
    )
    precision: Annotated[Real, Field(ge=1e-5, lt=1)] | None = Field(
        None,
        description="Go on until the throughput's interval is within this share of it. Under a load, that holds for "
        "the mean packet latency.",
    )
    max_slots: Annotated[Whole, Field(ge=1, le=10**10)] = Field(
        10**7, description="Give up on the precision after this many slots."
    )
    show_slots: _ShownSlots = Field(
        0, description="Also list this many of the first slots, one by one. With --out, they are drawn in slots.png."
    )
    trace: _ShownSlots = Field(0, description="Another name for --show-slots. For a trace of SNRs, see --channel.")

    @model_validator(mode="after")
    def _one_name(self) -> Self:
        if self.trace and self.show_slots and self.trace != self.show_slots:
            raise ValueError("trace is another name for show_slots, so give only one of them")
        return self


class VectorOptions(RunOptions):
    protocol: Protocols = Field(["brq"], description="One of the protocols below.")
    demapper: DemapperName = Field(
        "exact", description="exact, max-log, iterative, or auto for the one that simulate takes."
    )
    min_slots: Annotated[Whole, Field(ge=1, le=64)] = Field(
        2, description="Take the first episode with at least this many slots."
    )


class MeasureOptions(ChannelOptions):
    snr_db: Annotated[Real, Field(ge=-300, le=400)] | None = None
    slots: Annotated[Whole, Field(ge=1, le=10**10)]
    seed: Seed = 0
    sampling: SamplingName = "plain"
    antennas: Antennas = 1
    interference: Interference = None
    load: Load | None = None
    packet_bytes: PacketBytes | None = None
