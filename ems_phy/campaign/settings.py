"""The options of each command. Python calls, flags and experiment files all pass through these models.

Nothing heavy is imported here, so that `--help` and complaints about bad input come at once.
"""

import math
import numbers
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

MAX_POINTS = 10_000


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {value}")
    if isinstance(value, str):
        try:
            return float(value) if any(c in value.lower() for c in ".ein") else int(value)
        except ValueError:
            hint = "; this option takes no sweep" if "," in value or ":" in value else ""
            raise ValueError(f"expected a number, not {value!r}{hint}") from None
    return int(value) if isinstance(value, numbers.Integral) else value


def _items(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    return list(value) if isinstance(value, Iterable) and not isinstance(value, dict) else [value]


def _sweep(value: Any) -> list[Any]:
    """One value, a list, `10,20,30`, or the inclusive range `0:30:5`."""
    values = []
    for item in _items(value):
        if not (isinstance(item, str) and ":" in item):
            values.append(_number(item))
            continue
        parts = [_number(part) for part in item.split(":")]
        if (
            len(parts) != 3
            or not all(map(math.isfinite, parts))
            or not parts[2]
            or (parts[1] - parts[0]) * parts[2] < 0
        ):
            raise ValueError(f"{item!r} is not a range START:STOP:STEP whose step leads to its stop")
        if 0 < abs(parts[1] - parts[0]) < abs(parts[2]):
            raise ValueError(f"the step of {item!r} is longer than its range; the order is START:STOP:STEP")
        if (count := (parts[1] - parts[0]) / parts[2] + 1e-9) >= MAX_POINTS:
            raise ValueError(f"the range {item!r} has more than {MAX_POINTS} values")
        values += [round(parts[0] + i * parts[2], 10) for i in range(int(count) + 1)]
    if not values:
        raise ValueError("give at least one value")
    return values


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _name_or_object(value: Any) -> Any:
    if isinstance(value, numbers.Number | list | dict):
        raise ValueError(f"expected a name or a file, not {value!r}")
    return str(value) if isinstance(value, Path) else value


Real = Annotated[float, BeforeValidator(_number), Field(allow_inf_nan=False)]
Whole = Annotated[int, BeforeValidator(_number)]
Sweep, Lower = BeforeValidator(_sweep), BeforeValidator(_lower)
Named = Annotated[Any, BeforeValidator(_name_or_object)]
Names = Annotated[list[Annotated[str, Lower]], BeforeValidator(_items), Field(min_length=1)]
Decibels = Annotated[list[Annotated[Real, Field(ge=-100, le=400)]], Sweep]
Delays = Annotated[list[Annotated[Real, Field(gt=1, le=100)]], Sweep]
Deadlines = Annotated[list[Annotated[Whole, Field(ge=1, le=4096)]], Sweep]
Blur = Annotated[list[Annotated[Real, Field(ge=0, le=30)]], Sweep]
Length = Annotated[Whole, Field(ge=64, le=1 << 20)]
Order = Annotated[Literal[2, 4, 8, 16, 32, 64, 128], BeforeValidator(_number)]
Share = Annotated[Real, Field(ge=0, le=1)]
Rate = Annotated[Real, Field(ge=1e-4, le=1000)]
Seed = Annotated[Whole, Field(ge=0, lt=1 << 63)]


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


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


class DecoderOptions(Options):
    decoder: Annotated[Literal["native", "sionna"], Lower] = Field("native", description="native or sionna.")
    rule: Annotated[Literal["spa", "min-star", "min-sum"], Lower] | None = Field(
        None, description="spa, min-star (the default) or min-sum."
    )
    schedule: Annotated[Literal["layered", "flooding"], Lower] | None = Field(
        None, description="layered (the default) or flooding."
    )
    iterations: Annotated[Whole, Field(ge=1, le=10_000)] | None = Field(
        None, description="Most iterations; by default 150 in a link and 50 in ber."
    )
    arithmetic: Annotated[str, Lower] | None = Field(
        None, description="float, int16, int8, or the word lengths CHANNEL,MESSAGE,POSTERIOR,FRACTION."
    )
    scale: Real | None = Field(None, description="Factor on min-sum's messages.")
    offset: Real | None = Field(None, description="Offset of min-sum, in LLR units.")
    demapper: Annotated[Literal["exact", "max-log"], Lower] = Field("exact", description="exact or max-log.")


class LinkOptions(DecoderOptions, ChannelOptions):
    protocol: Names = Field(
        ["harq-inr", "brq"], description="arq, harq-cc, harq-inr, harq-inr-p, brq, brq-ems or ems-N (sweep)."
    )
    snr_db: Decibels | None = Field(None, description="Mean SNR per real channel use (sweep); 10, or a trace's own.")
    delay: Delays = Field([2.5], description="Most slots in an episode, on average (sweep).")
    n: Annotated[list[Length], Sweep] = Field([4096], description="Real channel uses in a slot (sweep).")
    code: Named = Field("auto", description="auto, ideal, nr, the name of a design, or a matrix or design file.")
    lifting: Whole | None = Field(None, description="Of a bare shift table.")
    rate: Rate | None = Field(None, description="Fix the first slot's payload bits per use; the delay then follows.")
    modulation: Order | None = Field(None, description="Fix the PAM order, 2 to 128.")
    shaping: Share | None = Field(None, description="Fix the spacing of the points: 0 even, to 1 Gaussian.")
    deadline: Deadlines | None = Field(None, description="Drop an episode after this many slots (sweep); else 256.")
    gain_error_db: Blur = Field([0.0], description="Standard deviation of the gain reports' error (sweep).")
    gain_step_db: Blur = Field([0.0], description="Gain reports are rounded down to this step (sweep).")
    gain_backoff_db: Annotated[Real, Field(ge=0, le=100)] | None = Field(
        None, description="Taken off each report; by default 2.3 times its error."
    )
    seed: Seed = Field(0, description="The same seed gives the same counts.")


class SimulateOptions(LinkOptions):
    slots: Annotated[Whole, Field(ge=1, le=10**10)] | None = Field(
        None, description="At least this many a point; 20000, or 2000 with a precision, or one pass of a longer trace."
    )
    precision: Annotated[Real, Field(ge=1e-5, lt=1)] | None = Field(
        None, description="Go on until the throughput's interval is within this share of it."
    )
    max_slots: Annotated[Whole, Field(ge=1, le=10**10)] = Field(10**7, description="Give up on the precision here.")
    trace: Annotated[Whole, Field(ge=0, le=100_000)] = Field(
        0, description="Also give the first this many slots, one by one."
    )


class VectorOptions(LinkOptions):
    protocol: Names = Field(["brq"], description="As in simulate.")
    min_slots: Annotated[Whole, Field(ge=1, le=64)] = Field(
        2, description="Take the first episode with at least this many slots."
    )


class LimitsOptions(ChannelOptions):
    protocol: Names | None = Field(
        None, description="As in simulate (sweep); by default all. With a deadline: harq-inr or ems."
    )
    snr_db: Decibels | None = Field(None, description="Mean SNR per real channel use (sweep); 10, or a trace's own.")
    delay: Delays = Field([2.5], description="Most slots in an episode, on average (sweep).")
    modulation: Order | None = Field(None, description="PAM order; by default the input is Gaussian.")
    shaping: Share = Field(0.0, description="Spacing of the points: 0 even, to 1 Gaussian.")
    metric: Annotated[Literal["bitwise", "symbolwise"], Lower] = Field(
        "bitwise", description="Information of the modulation: bitwise or symbolwise."
    )
    n: Length | None = Field(None, description="Give the normal approximation at this slot length.")
    error: Annotated[Real, Field(gt=0, le=0.5)] = Field(
        0.01, description="Error probability of the normal approximation."
    )
    deadline: Deadlines | None = Field(
        None, description="A strict deadline in slots, in place of a mean delay (sweep)."
    )
    outage: Annotated[Real, Field(ge=0, lt=1)] | None = Field(
        None, description="Share of episodes that may miss the deadline; 0.01."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.deadline and (self.n or "delay" in self.model_fields_set):
            raise ValueError("deadline replaces delay, and has no finite-length approximation; leave out delay and n")
        if self.outage is not None and not self.deadline:
            raise ValueError("outage needs a deadline")
        return self


class CodeOptions(Options):
    code: Named = Field(
        description="nr:K:SENT[:BASE_GRAPH], uncoded[:BITS], a matrix file, or a window design's name or file."
    )
    lifting: Whole | None = Field(None, description="Of a bare shift table or a window design.")
    appends: Annotated[list[Annotated[Whole, Field(ge=0)]], Sweep, Field(max_length=64)] | None = Field(
        None, description="Of a window design: the units that each slot appends, such as 2,1,0."
    )
    n: Length = Field(4096, description="Of a window design: channel uses in a slot.")
    modulation: Order | None = Field(None, description="PAM order; 2, or a window design's own.")


class BerOptions(DecoderOptions, CodeOptions):
    ebn0_db: Decibels | None = Field(None, description="Eb/N0, for the true k and the bits sent (sweep).")
    snr_db: Decibels | None = Field(None, description="SNR per real channel use, in place of Eb/N0 (sweep).")
    channel: Named = Field("awgn", description="awgn, or a law for the gain of each frame or slot, as in simulate.")
    shaping: Share = Field(0.0, description="Spacing of the points: 0 even, to 1 Gaussian.")
    frame_errors: Annotated[Whole, Field(ge=1, le=10**12)] = Field(
        100, description="Stop a point at this many frame errors."
    )
    max_frames: Annotated[Whole, Field(ge=1, le=10**12)] = Field(100_000, description="Or else at this many frames.")
    seed: Seed = Field(0, description="The same seed gives the same counts.")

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
    iterations: Annotated[Whole, Field(ge=10, le=300)] = Field(56, description="Thresholds are taken at this many.")
    steps: Annotated[Whole, Field(ge=0, le=10**7)] = Field(20_000, description="Changes to try.")
    seed: Seed = Field(0, description="The same seed gives the same design.")
