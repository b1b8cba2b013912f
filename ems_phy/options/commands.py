"""The arguments of each command. Those before `KW_ONLY` may be given by position."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, MISSING
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator, Field

from ems_phy.options.declaration import Swept, Topic, declaration, like, option
from ems_phy.options.defaults import MAX_WORKERS, USUAL_SLOTS
from ems_phy.options.point import (
    ChannelOptions,
    DecoderOptions,
    Modulation,
    PamOrder,
    Point,
    ReceptionOptions,
    Sampling,
    TrafficOptions,
    TuningOptions,
)
from ems_phy.options.values import codes_of, labels_of, lower, name_or_object, numbers_of, paths_of

File: TypeAlias = str | Path
_Whole: TypeAlias = Annotated[int, Field(ge=0)]
_Version: TypeAlias = Annotated[int, Field(ge=0, le=3)]


@declaration(kw_only=True)
class Running:
    """Where the points of a sweep are computed, and where their counts are kept."""

    out: File | None = option(None, Topic.MAIN, metavar="DIR")
    """Keep the counts, CSV files and plots in this folder. A rerun resumes."""
    workers: int | None = option(None, Topic.RUNNING, ge=1, le=MAX_WORKERS)
    """Worker processes. By default there is one for each core."""
    scheduler: str | None = option(None, Topic.RUNNING, metavar="ADDRESS")
    """Run on this Dask scheduler."""
    progress: bool = False
    complex: bool = option(False, Topic.OUTPUT)
    """Show rates in bits per complex symbol. JSON and CSV stay per real use."""


@declaration()
class SimulateOptions(Running, Point):
    """The points of `simulate`, and where they run."""


@declaration()
class TuneOptions(TuningOptions):
    out: File | None = option(None, Topic.MAIN, metavar="FILE")
    """The link file, such as link.json."""
    _: KW_ONLY
    progress: bool = False


@declaration()
class VectorOptions(TuningOptions):
    out: File = option("vectors", Topic.MAIN, metavar="DIR")
    """Where the files go."""
    _: KW_ONLY
    link: Any = like(Point, "link")
    demapper: Literal["auto", "exact", "max-log", "iterative"] = like(Point, "demapper", "exact")
    """exact, max-log, iterative, or auto for the one that simulate takes."""
    min_slots: int = option(2, Topic.RUNNING, ge=1, le=64)
    """Take the first episode with at least this many slots."""
    progress: bool = False


@declaration()
class MeasureOptions(TrafficOptions, ReceptionOptions, ChannelOptions):
    link: Any
    snr_db: float | None = option(None, ge=-300, le=400)
    slots: int = like(Point, "slots", USUAL_SLOTS)
    _: KW_ONLY
    seed: int = like(Point, "seed")
    sampling: Sampling = like(Point, "sampling", "plain")
    observe: Callable[[Any], object] | None = None


@declaration()
class LimitPoint(ChannelOptions):
    """One point of `limits`."""

    protocol: Swept[str | None] = like(Point, "protocol", None)
    """Any of the protocols below. By default those of the paper are given. With a deadline and no --n, only harq-inr
    and ems have a limit."""
    _: KW_ONLY
    modulation: Swept[Modulation | None] = like(Point, "modulation")
    """A PAM order, or a QAM from qpsk and 16qam to 1024qam. By default the input is Gaussian."""
    antennas: Swept[int] = like(Point, "antennas")
    interference: Swept[str | None] = like(Point, "interference")
    subbands: Swept[int] = like(Point, "subbands")
    snr_db: Swept[float | None] = like(Point, "snr_db")
    delay: Swept[float | None] = like(Point, "delay")
    """Limit on the mean delay, which is the mean number of transmissions in an episode."""
    deadline: Swept[int | None] = like(Point, "deadline")
    """A strict deadline in slots, in place of a mean delay."""
    outage: Swept[float | None] = option(None, Topic.LIMITS, ge=0, lt=1)
    """The share of episodes that may miss the deadline. By default it is 0.01."""
    n: Swept[int | None] = like(Point, "n", None)
    """Real channel uses in a slot. By default slots are endless."""
    shaping: float = like(Point, "shaping", 0.0)
    """Geometric shaping, from 0 for evenly spaced points to 1 for Gaussian spacing."""
    boltzmann: float = like(Point, "boltzmann", 0.0)
    """Probabilistic shaping: a point x is sent as often as exp(-v (x / x_max)^2) says, for this v, such as 4."""
    metric: Literal["bitwise", "symbolwise"] = option("bitwise", Topic.RATE)
    """The mutual information of the modulation: bitwise, as in BICM, or symbolwise."""
    bound: Literal["random-coding", "normal"] | None = option(None, Topic.RARE)
    """With --n, random-coding (the default) gives what some code reaches, and normal an approximation."""
    error: float | None = option(None, Topic.RARE, gt=0, le=0.5)
    """With random codes, the chance of a wrong decoding, for each slot that appends bits. By default it is 1e-4, or a
    tenth of a lower outage target. It needs --n, and is 0.01 in the normal approximation."""


@declaration()
class LimitsOptions(Running, LimitPoint):
    """The points of `limits`, and where they run."""


@declaration()
class CodeOptions:
    """A code, and its size."""

    code: Annotated[Any, BeforeValidator(name_or_object)]
    _: KW_ONLY
    lifting: int | None = like(Point, "lifting")
    """The lifting size Z of a window design, or of a shift table whose file does not give it."""
    format: str | None = like(Point, "format")
    appends: Annotated[list[_Whole], Field(min_length=1, max_length=64)] | None = option(
        None, Topic.FILES, read=numbers_of
    )
    """For a window design, the units that each slot appends, such as 2,1,0."""
    n: int = like(Point, "n")
    """For a window design, the real channel uses in a slot."""
    modulation: PamOrder | None = like(Point, "modulation")
    """The PAM order. By default it is 2, or a window design's own."""


@declaration()
class ExportOptions(CodeOptions):
    out: File = option(MISSING, Topic.MAIN, metavar="FILE")
    """A file that ends in .alist, .qc or .npz, or in .png for a picture."""


@declaration()
class BoundaryOptions(CodeOptions):
    out: File | None = option(None, Topic.MAIN, metavar="FILE")
    """Plot the boundary, as PNG and PDF."""
    _: KW_ONLY
    shaping: float = like(LimitPoint, "shaping", 0.9)
    demapper: Literal["exact", "iterative"] = like(Point, "demapper", "iterative")
    """The demapper: exact or iterative."""
    seed: int = like(Point, "seed", 1)
    complex: bool = like(Running, "complex")


@declaration()
class BerPoint(DecoderOptions, CodeOptions):
    """One point of `ber`."""

    code: Swept[Any] = option(MISSING, read=codes_of)
    _: KW_ONLY
    modulation: Swept[Modulation | None] = like(Point, "modulation")  # type: ignore[assignment]
    """A PAM order, or a QAM from qpsk and 16qam to 1024qam. By default it is 2, which is BPSK, or a window design's
    own."""
    ebn0_db: Swept[float | None] = like(Point, "snr_db")
    """Eb/N0, for the true k and the bits sent."""
    snr_db: Swept[float | None] = like(Point, "snr_db")
    """SNR per real channel use, in place of Eb/N0."""
    channel: Any = like(Point, "channel", "awgn")
    """awgn, or a fading law for the gain of each frame or slot, such as rayleigh or rician:4."""
    versions: Annotated[list[_Version], Field(min_length=1, max_length=16)] | None = option(
        None, Topic.NR, read=numbers_of
    )
    """For an NR code, the redundancy versions that a frame combines, such as 0,2,3,1."""
    shaping: float = like(LimitPoint, "shaping")
    boltzmann: float = like(LimitPoint, "boltzmann")
    demapper: Literal["auto", "exact", "max-log", "iterative"] = like(Point, "demapper")
    frame_errors: int = option(100, Topic.RUNNING, ge=1, le=10**12)
    """Stop a point at this many frame errors."""
    max_frames: int = option(100_000, Topic.RUNNING, ge=1, le=10**12)
    """Stop a point at this many frames, even with fewer errors."""
    seed: int = like(Point, "seed")
    save_failures: File | None = option(None, Topic.OUTPUT)
    """Write the failing frames to this .npz file, for replay."""


@declaration()
class BerOptions(Running, BerPoint):
    """The points of `ber`, and where they run."""


@declaration()
class ReplayOptions(DecoderOptions):
    failures: File


@declaration()
class RunOptions(Running):
    experiment: File


@declaration()
class DesignOptions:
    out: File | None = option(None, Topic.MAIN, metavar="FILE")
    """The design file. By default it is named after the protocol and the modulation."""
    _: KW_ONLY
    protocol: str = option("ems-3", Topic.MAIN, read=lower)
    """Only ems-N, for N feedback messages. ems-2 never appends."""
    modulation: PamOrder = like(Point, "modulation", 8)
    """PAM order."""
    shaping: float = like(BoundaryOptions, "shaping")
    rate: Swept[float | None] = like(Point, "rate")
    """First-slot rates that the design must serve. By default that is 0.6 of the modulation's."""
    snr_db: Swept[float] = like(Point, "snr_db", 10.0)
    """Mean SNRs that it must serve."""
    channel: Any = like(Point, "channel")
    """A fading law, as in simulate."""
    demapper: Literal["exact", "iterative"] = like(BoundaryOptions, "demapper")
    iterations: int = option(56, Topic.DECODER, ge=10, le=300)
    """The decoder iterations at which thresholds are taken."""
    steps: int = option(20_000, Topic.RUNNING, ge=0, le=10**7)
    """How many changes the search tries."""
    seed: int = like(Point, "seed")
    progress: bool = False


@declaration()
class LibraryOptions:
    out: File = option(MISSING, Topic.MAIN, metavar="DIR")
    """The library's folder. A rerun resumes."""
    _: KW_ONLY
    only: str = option("", Topic.MAIN)
    """Build only the parts whose names start with this, such as chain or ems-3-pam8."""
    workers: int | None = like(Running, "workers")
    progress: bool = False


@declaration()
class FiguresOptions:
    out: File = option("figures", Topic.MAIN, metavar="DIR")
    """Where the files go."""
    _: KW_ONLY
    measured: Sequence[File] | File = option((), Topic.MAIN, read=paths_of, metavar="DIR")
    """Lay this folder's results over the figures. This may be repeated."""
    channel: Any = like(DesignOptions, "channel")
    workers: int | None = like(Running, "workers")
    progress: bool = False
    complex: bool = like(Running, "complex")


@declaration()
class PlotOptions:
    results: Any
    x: str | None = option(None, Topic.MAIN)
    """A numeric field of the results, such as snr_db. By default each sweep has a panel."""
    y: str | None = option(None, Topic.MAIN)
    """Such a field. By default it is the throughput, or the frame error rate."""
    _: KW_ONLY
    complex: bool = like(Running, "complex")
    title: str | None = option(None, Topic.FIGURE)
    """By default it is the experiment's. An empty title gives no heading."""
    out: File | None = option(None, Topic.MAIN, metavar="FILE")
    """A file that ends in .png, .pdf, .svg or .eps."""
    style: Literal["screen", "ieee"] = option("screen", Topic.FIGURE)
    """screen, or ieee for one column of 3.5 inches with text of 8 points and no heading."""
    xlabel: str | None = option(None, Topic.FIGURE)
    """Your own words for the horizontal axis."""
    ylabel: str | None = option(None, Topic.FIGURE)
    """Your own words for the quantity of --y."""
    labels: Sequence[str] | Mapping[str, str] | str | None = option(None, Topic.FIGURE, read=labels_of)
    """A name for each series in the legend's order, or pairs such as brq=BRQ. Separate them by commas, or by semicolons
    if a name has a comma."""
    ax: Any = None
