"""The options of a link's point.

A field here is a flag, a Python argument and an experiment key. Tuning is given it, and a result repeats it. With a
`legend` and an `axis` it is also a column of the tables and an axis of the plots. A sweep takes the options in the
order of this file, and the last runs fastest.
"""

from dataclasses import KW_ONLY
from functools import partial
from typing import Any, Literal, TypeAlias

from ems_phy.options.declaration import Swept, Topic, declaration, declared, like, option
from ems_phy.options.defaults import FREE_DELAY, LEAST_ERROR, LEAST_OUTAGE, LEAST_USES, MAX_PACKET, USUAL_DELAY
from ems_phy.options.values import (
    arithmetics_of,
    codes_of,
    column_of,
    error_rates_of,
    interferers_of,
    markers_of,
    name_or_object,
    numbers_or,
    row_filters_of,
    snr_unit_of,
)

PamOrder: TypeAlias = Literal[2, 4, 8, 16, 32, 64, 128]
Modulation: TypeAlias = Literal[PamOrder, "qpsk", "16qam", "64qam", "256qam", "1024qam"]
Sampling: TypeAlias = Literal["auto", "plain", "paired", "importance"]


@declaration()
class Requirements:
    """Which protocol runs at which SNR, and the limits that it must keep to."""

    protocol: Swept[Any] = option("brq", Topic.MAIN)
    """Any of the protocols below."""
    _: KW_ONLY
    snr_db: Swept[float | None] = option(None, Topic.MAIN, "{:g} dB", "Mean SNR per {use} (dB)", ge=-100, le=400)
    """Mean SNR per real channel use, which is Es/N0. By default it is 10, or a trace's own."""
    delay: Swept[float] = option(
        USUAL_DELAY, Topic.MAIN, "delay {:g}", "Limit on mean delay (slots)", result="max_delay", gt=1, le=FREE_DELAY
    )
    """Limit on the mean delay, which is the mean number of transmissions in an episode. It also holds under a deadline.
    Under a load it holds only if it is given."""
    latency: Swept[float | None] = option(
        None, Topic.LIMITS, "latency {:g}", "Limit on mean latency (slots)", result="max_latency", gt=1, le=10_000
    )
    """Limit on the mean latency, which is the slots from a bit's first sending to its delivery."""
    n: Swept[int] = option(
        4096, Topic.MAIN, "n = {}", "Slot length n (real channel uses)", log=True, ge=LEAST_USES, le=1 << 20
    )
    """Real channel uses in a slot."""
    deadline: Swept[int | None] = option(None, Topic.LIMITS, "deadline {}", "Deadline (slots)", ge=1, le=4096)
    """Drop an episode after this many transmissions. By default that is 256, or 4 in harq-nr."""
    outage: Swept[float | None] = option(
        None, Topic.LIMITS, "outage {:g}", "Limit on outage", log=True, result="max_outage", ge=LEAST_OUTAGE, lt=1
    )
    """The share of episodes that may miss the deadline, down to 1e-9. By default any may."""


@declaration(kw_only=True)
class ReportOptions:
    """The errors of the gain that a receiver reports."""

    gain_error_db: Swept[float] = option(
        0.0, Topic.RADIO, "error {:g} dB", "Error of the gain reports (dB)", ge=0, le=30
    )
    """Standard deviation of the gain reports' error. Only the report is off: the demapper, the skipping of decoding
    attempts and status reports go by the true gain."""
    gain_step_db: Swept[float] = option(0.0, Topic.RADIO, "step {:g} dB", "Step of the gain reports (dB)", ge=0, le=30)
    """Gain reports are rounded down to this step."""


@declaration(kw_only=True)
class LinkOptions(ReportOptions, Requirements):
    """The requirements, and the choices that make a link. A choice that is None is left to tuning."""

    rate: Swept[float | None] = option(
        None, Topic.RATE, "rate {:g}", "Rate of the first slot (bit per {use})", result="fixed_rate", ge=1e-4, le=1000
    )
    """Fix the first slot's payload bits per real use. The delay is then whatever follows."""
    modulation: Swept[Modulation | None] = option(None, Topic.MAIN, result="fixed_modulation")
    """Fix the PAM order, 2 to 128, or a QAM from qpsk and 16qam to 1024qam."""
    code: Swept[Any] = option("auto", Topic.MAIN, "code {}", result="fixed_code", read=codes_of)
    """auto for our LDPC codes, nr for those of 5G, the name of a design, or a matrix or design file. Three more send no
    bits: calibrated, a fast PHY abstraction of auto; random; and ideal."""
    shaping: float | None = option(None, Topic.RATE, ge=0, le=1)
    """Geometric shaping, from 0 for evenly spaced points to 1 for Gaussian spacing. By default a link's is tuned. Given
    alone, it turns probabilistic shaping off."""
    boltzmann: float | None = option(None, Topic.RATE, ge=0, le=20)
    """Probabilistic shaping: a point x is sent as often as exp(-v (x / x_max)^2) says, for this v, such as 4. 0 turns
    it off. By default a link's is tuned."""
    crc: Literal[6, 8, 11, 16] | None = option(None, Topic.RATE)
    """Bits of each CRC: 6, 8, 11 or 16. By default short slots get fewer."""
    gain_backoff_db: float | None = option(None, Topic.RATE, ge=0, le=100)
    """A safety margin that is taken off each gain report. By default it is tuned."""
    demapper: Literal["auto", "exact", "max-log", "iterative"] = option("auto", Topic.DECODER)
    """exact, max-log or iterative. auto is iterative where that pays in a link, and exact in ber."""
    sampling: Sampling = option("auto", Topic.RUNNING)
    """paired also runs the PHY abstraction on the same gains, which takes their luck out of the estimates. importance
    favours deep fades, and weighs each episode. plain does neither. auto takes importance for an outage target of 1e-3
    or less, and else paired, each where it applies."""


@declaration(kw_only=True)
class ChannelOptions:
    """The options that name a channel."""

    channel: Any = option("rayleigh", Topic.MAIN, read=name_or_object)
    """The fading: rayleigh, awgn, rician:K, nakagami:M, lognormal:SIGMA_DB, doppler:CYCLES[:K],
    tdl:MODEL:CYCLES[:SPREAD], a profile's name or file, or a trace of measured SNRs (.csv, .npy)."""
    snr_column: str | None = option(None, Topic.TRACES, read=column_of)
    """The column of the trace to read, by its name or its number from 1. With --subbands, give several."""
    where: Any = option(None, Topic.TRACES, read=row_filters_of)
    """The rows of the trace to use, as COLUMN=VALUE, where * is any value. Join several conditions by commas."""
    snr_unit: str | None = option(None, Topic.TRACES, read=snr_unit_of)
    """The unit of the trace: db, linear, amplitude for |h|, or a step such as 0.1db for tenths of a dB."""
    missing: Any = option(None, Topic.TRACES, read=markers_of)
    """Values that mark a missing reading in the trace, such as 0 or -inf."""
    keep: Any = option(None, Topic.TRACES, read=markers_of)
    """Values in the trace that look like such markers, and are readings."""
    hold: int | None = option(None, Topic.TRACES, ge=1, le=10**9)
    """The slots that each sample of the trace lasts."""
    fading: str | None = option(None, Topic.TRACES)
    """Take the trace for the mean SNR under this fading law."""


@declaration(kw_only=True)
class DecoderOptions:
    """The options that set up a decoder."""

    decoder: Literal["native", "sionna"] = option("native", Topic.DECODER)
    """native for our decoder, or sionna for Sionna's."""
    rule: Literal["spa", "min-star", "min-sum"] | None = option(None, Topic.DECODER)
    """The check-node rule: spa (sum-product), min-star (the default) or min-sum."""
    schedule: Literal["layered", "flooding"] | None = option(None, Topic.DECODER)
    """The schedule: layered (the default) or flooding."""
    iterations: Swept[int | None] = option(
        None, Topic.DECODER, "{} iterations", "Most iterations", log=True, result="max_iterations", ge=1, le=10_000
    )
    """Limit on the iterations. By default it is 150 in a link and 50 in ber."""
    arithmetic: Swept[str | None] = option(None, Topic.DECODER, read=arithmetics_of)
    """float, int16, int8, or the word lengths CHANNEL,MESSAGE,POSTERIOR,FRACTION."""
    scale: float | None = option(None, Topic.DECODER)
    """Factor on min-sum's messages."""
    offset: float | None = option(None, Topic.DECODER)
    """Offset of min-sum, in LLR units."""


@declaration(kw_only=True)
class RadioOptions:
    """The impairments of a real radio, which a link file keeps. The defaults are the paper's model."""

    processes: Swept[int] = option(1, Topic.RADIO, "{} processes", "Feedback delay (slots)", ge=1, le=32)
    """HARQ processes, up to 32. A report arrives this many slots later."""
    feedback_bits: Swept[int | None] = option(None, Topic.RADIO, "{} feedback bits", "Bits of a report", ge=1, le=12)
    """Bits of a report, the ACK included, up to 12. By default a report is not quantised."""
    feedback_loss: Swept[float] = option(
        0.0, Topic.RADIO, "feedback loss {:g}", "Share of reports lost", condition="feedback", ge=0, lt=1
    )
    """Chance that a report is lost."""
    feedback_error: Swept[float] = option(
        0.0, Topic.RADIO, "feedback error {:g}", "Share of reports misread", condition="feedback", ge=0, lt=1
    )
    """Chance that a report is read as another. Its status report is then lost, and never misread."""
    pilots: Swept[int] = option(
        0, Topic.RADIO, "{} pilots", "Pilots (real channel uses)", condition="pilots", ge=0, le=1 << 20
    )
    """Real uses of a slot that are pilots for the gain. The noise variance is still known exactly."""
    subbands: Swept[int] = option(1, Topic.RADIO, "{} sub-bands", "Sub-bands", log=True, ge=1, le=512)
    """Sub-bands of a slot, up to 512, each with a gain of its own."""
    buffer: Swept[int | None] = option(
        None, Topic.RADIO, "buffer {}", "Soft buffer (LLRs)", log=True, ge=LEAST_USES, le=10**12
    )
    """Size of the soft buffer in LLRs, for all processes together."""
    header_loss: Swept[float] = option(
        0.0, Topic.RADIO, "header loss {:g}", "Share of headers lost", condition="header_loss", ge=0, lt=1
    )
    """Chance that a slot's header is missed."""


@declaration(kw_only=True)
class SchemeOptions:
    """The options that only some protocols or codes take."""

    adapt: bool = option(False, Topic.RADIO)
    """Link adaptation: the MCS follows a prediction from the reports. It is for harq-inr, harq-nr, brq and brq-ems."""
    mcs_table: Swept[int | None] = option(None, Topic.NR, "table {}", ge=1, le=4)
    """For harq-nr, the MCS table: 1 (the default, up to 64-QAM), 2 (256-QAM), 3 (low rates) or 4 (1024-QAM)."""
    mcs: Swept[int | None] = option(None, Topic.NR, "MCS {}", "MCS index")
    """For harq-nr, fix the MCS index. By default an outer loop picks it."""
    target_bler: Swept[float | Literal["best"] | None] = option(None, Topic.NR, read=error_rates_of)
    """For harq-nr, the share of first transmissions that may fail, or best to tune it. By default it is 0.1."""
    layer_share: Swept[float | None] = option(
        None, Topic.RATE, "share {:g}", "Share of the power on the redundancy", gt=0, le=1
    )
    """For ems-layers, fix the redundancy's share of the power. By default it follows the report."""
    retransmissions: Swept[Literal["whole", "sized"] | None] = option(None, Topic.NR)
    """For harq-nr, whole (the default) gives a retransmission a whole slot. sized gives it what the CQI calls for, and
    new data the rest."""
    error: float | None = option(None, Topic.RARE, ge=LEAST_ERROR, le=0.5)
    """With random codes, the chance of a wrong decoding, for each slot that appends bits. By default it is 1e-4, or a
    tenth of a lower outage target."""


@declaration(kw_only=True)
class ReceptionOptions:
    """How a channel is received."""

    antennas: Swept[int] = option(1, Topic.TRAFFIC, "{} antennas", "Receive antennas", ge=1, le=64)
    """Receive antennas, up to 64, combined by maximum ratio. The SNR is that of each."""
    interference: Swept[str | None] = option(None, Topic.TRAFFIC, "interference {}", read=interferers_of)
    """ACTIVITY:INR_DB[:SLOTS], or none. An interferer is on in that share of the slots, that far above the noise. With
    SLOTS it comes in bursts of that mean length. The SNR is that without it."""


@declaration(kw_only=True)
class TrafficOptions:
    """The packets that a link is offered."""

    packet_bytes: Swept[int | None] = option(
        None, Topic.TRAFFIC, "{}-byte packets", "Packet size (bytes)", log=True, ge=1, le=MAX_PACKET
    )
    """The size of each packet under a load. By default it is 1500."""
    load: Swept[float | None] = option(
        None,
        Topic.TRAFFIC,
        "load {:g}",
        "Offered load (bit per {use})",
        read=partial(numbers_or, ["none"]),
        gt=0,
        le=1000,
    )
    """Packets arrive at random, and offer this many bits per real use. Tuning then seeks the least mean packet latency.
    By default, or with none, the queue is always full."""


@declaration(kw_only=True)
class TuningOptions(
    TrafficOptions, ReceptionOptions, SchemeOptions, RadioOptions, DecoderOptions, ChannelOptions, LinkOptions
):
    """All that a link is tuned from."""

    lifting: int | None = option(None, Topic.FILES)
    """The lifting size Z of a shift table whose file does not give it."""
    format: str | None = option(None, Topic.FILES)
    """The layout of a matrix file, if its content does not show it: alist, qc, shifts, dense, rows, pairs,
    dvb-s2:LENGTH, mat:VARIABLE or npz:ARRAY. Details such as :transposed or :header may follow."""
    seed: int = option(0, Topic.RUNNING, ge=0, lt=1 << 63)
    """The same seed gives the same numbers."""


@declaration()
class Point(TuningOptions):
    """One point of `simulate`, with one value for each option."""

    protocol: Swept[Any] = like(LinkOptions, "protocol", ("harq-inr", "brq"))
    _: KW_ONLY
    link: Any = option(None, Topic.MAIN, read=name_or_object)
    """Run this link file unchanged. The command tune writes one."""
    slots: int | None = option(None, Topic.MAIN, ge=1, le=10**10)
    """Run each point for at least this many slots. By default real bits run for 2000 to 20000, until the throughput is
    known to 0.2 percent and the delay to 2. Other codes run for 20000, and any for one pass of a longer trace."""
    precision: float | None = option(None, Topic.RUNNING, ge=1e-5, lt=1)
    """Go on until the throughput's interval is within this share of it. Under a load, that holds for the mean packet
    latency."""
    max_slots: int | None = option(None, Topic.RUNNING, ge=1, le=10**10)
    """Give up on the precision after this many slots. By default that is 20000, or 10 million with --precision."""
    show_slots: int = option(0, Topic.OUTPUT, ge=0, le=100_000)
    """Also list this many of the first slots, one by one. With --out, they are drawn in slots.png."""


SHOWN = {each.result or name: each for name, each in declared(Point).items() if each.legend}
"""The options that tell results apart, by the field of the result that repeats each."""
