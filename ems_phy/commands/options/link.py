"""The options of the commands that tune or run a link."""

from typing import Annotated

from pydantic import Field

from ems_phy.commands.options.channel import ChannelOptions
from ems_phy.commands.options.code import FORMAT_HELP
from ems_phy.commands.options.decoder import DecoderOptions, DemapperName
from ems_phy.commands.options.radio import RadioSweeps
from ems_phy.commands.options.reception import Antennas, Interference, ReceptionSweeps
from ems_phy.commands.options.traffic import Load, PacketBytes, TrafficSweeps
from ems_phy.commands.options.values import (
    BOLTZMANN_HELP,
    ERROR_HELP,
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
from ems_phy.harq.registry import PROTOCOLS
from ems_phy.link.durations import USUAL_DELAY
from ems_phy.link.options import LEAST_OUTAGE


class LinkOptions(TrafficSweeps, RadioSweeps, ReceptionSweeps, DecoderOptions, ChannelOptions):
    protocol: Protocols = Field(["harq-inr", "brq"], description=f"Any of {', '.join(PROTOCOLS)} (sweep).")
    snr_db: Decibels | None = Field(None, description="Mean SNR per real channel use (sweep); 10, or a trace's own.")
    delay: Delays = Field([USUAL_DELAY], description="Most slots in an episode, on average (sweep).")
    latency: Annotated[list[Annotated[Real, Field(gt=1, le=10_000)]], Sweep] | None = Field(
        None, description="Also: most slots from a bit's first sending to its delivery, on average (sweep)."
    )
    layer_share: Annotated[list[Annotated[Real, Field(gt=0, le=1)]], Sweep] | None = Field(
        None, description="Of ems-layers: fix the redundancy's share of the power (sweep); else it follows the report."
    )
    n: Annotated[list[Length], Sweep] = Field([4096], description="Real channel uses in a slot (sweep).")
    code: Named = Field(
        "auto", description="auto, ideal, random, calibrated, nr, the name of a design, or a matrix or design file."
    )
    error: ErrorProbability | None = Field(None, description=f"Of the code random: {ERROR_HELP}")
    lifting: Whole | None = Field(None, description="Of a bare shift table.")
    format: str | None = Field(None, description=FORMAT_HELP)
    rate: Annotated[list[Rate], Sweep] | None = Field(
        None, description="Fix the first slot's payload bits per use (sweep); the delay then follows."
    )
    modulation: Modulations | None = Field(
        None, description="Fix the PAM order, 2 to 128, or a QAM from qpsk and 16qam to 1024qam (sweep)."
    )
    shaping: Share | None = Field(None, description="Fix the spacing of the points: 0 even, to 1 Gaussian.")
    boltzmann: Boltzmann | None = Field(None, description=BOLTZMANN_HELP + " 0 is none; by default it is tuned.")
    crc: CrcBits | None = Field(None, description="Bits of each CRC: 6, 8, 11 or 16; by default fewer in short slots.")
    deadline: Deadlines | None = Field(
        None, description="Drop an episode after this many slots (sweep); else 256, or 4 in harq-nr."
    )
    outage: Annotated[list[Annotated[Real, Field(ge=LEAST_OUTAGE, lt=1)]], Sweep] | None = Field(
        None, description="With a deadline: the share of episodes that may miss it (sweep); else any."
    )
    sampling: SamplingName = Field(
        "auto",
        description="Of the fading: plain, or importance, which favours deep fades and weighs each episode. "
        "auto takes importance for an outage target of 1e-3 or less, where slots are independent.",
    )
    gain_error_db: Blur = Field(
        [0.0],
        description="Standard deviation of the gain reports' error (sweep). The demapper, the skipping of attempts "
        "and status reports still go by the true gain.",
    )
    gain_step_db: Blur = Field([0.0], description="Gain reports are rounded down to this step (sweep).")
    gain_backoff_db: Annotated[Real, Field(ge=0, le=100)] | None = Field(
        None, description="Taken off each report; by default it is tuned."
    )
    seed: Seed = Field(0, description="The same seed gives the same counts.")


class TuneOptions(LinkOptions):
    protocol: Protocols = Field(["brq"], description="As in simulate.")


class RunOptions(LinkOptions):
    link: Named = Field(None, description="Run this link file, from tune, unchanged.")


class SimulateOptions(RunOptions):
    slots: Annotated[Whole, Field(ge=1, le=10**10)] | None = Field(
        None, description="At least this many a point; 20000, or 2000 with a precision, or one pass of a longer trace."
    )
    precision: Annotated[Real, Field(ge=1e-5, lt=1)] | None = Field(
        None,
        description="Go on until the throughput's interval is within this share of it; under load, the packet "
        "latency's.",
    )
    max_slots: Annotated[Whole, Field(ge=1, le=10**10)] = Field(10**7, description="Give up on the precision here.")
    trace: Annotated[Whole, Field(ge=0, le=100_000)] = Field(
        0, description="Also give the first this many slots, one by one."
    )


class VectorOptions(RunOptions):
    protocol: Protocols = Field(["brq"], description="As in simulate.")
    demapper: DemapperName = Field("exact", description="exact, max-log or iterative; auto is that of simulate.")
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
