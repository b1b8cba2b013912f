"""The typed records that commands return. A list of them loads straight into `pandas.DataFrame`."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ems_phy.options.declaration import declaration
from ems_phy.options.point import RadioOptions, ReceptionOptions, ReportOptions, SchemeOptions, TrafficOptions

Json: TypeAlias = dict[str, Any]
Interval: TypeAlias = tuple[float, float]
"""The low and the high end of a 95% confidence interval."""


@dataclass(frozen=True)
class TracedSlot:
    """One slot of a run."""

    episode: int
    slot: int
    gain_db: float
    power: float
    new_bits: float
    unresolved: float
    feedback: str
    iterations: int


@declaration(kw_only=True)
class _Measured:
    """What was measured, what the link had, and the limits beside them."""

    protocol: str
    snr_db: float
    n: int
    slots: int
    episodes: int
    throughput: float
    throughput_ci: Interval
    delay: float
    delay_ci: Interval
    limit: float
    delivered_bits: int
    dropped_bits: int
    undetected_errors: int
    max_delay: float | None
    channel: str
    code: str
    rate: float
    modulation: int | None
    shaping: float | None
    deadline: int
    gain_backoff_db: float
    decoder: str
    ergodic: float
    constellation_limit: float | None
    finite_length_estimate: float | None
    mean_power: float
    outage: float
    outage_ci: Interval
    units: int
    status_reports: int
    iterations_per_slot: float
    edge_updates_per_bit: float | None
    soft_buffer_peak: int
    episode_delays: list[tuple[int, float]]
    bit_delays: list[tuple[int, float]]
    stopped_by: str
    seeds: list[int]
    note: str
    title: str
    version: str
    numpy_version: str | None = None
    numba_version: str | None = None
    trace: list[TracedSlot] = field(default_factory=list)
    matched_limit: float | None = None
    gap_db: float | None = None
    gap_db_ci: Interval | None = None
    deadline_limit: float | None = None
    reports_limit: float | None = None
    rate_limit: float | None = None
    max_outage: float | None = None
    fixed_rate: float | None = None
    fixed_code: str | None = None
    fixed_modulation: int | None = None
    max_iterations: int | None = None
    link_file: str | None = None
    boltzmann: float = 0.0
    demapper: str | None = None
    crc: int | None = None
    fixed_choices: str = ""
    qam: bool = False
    max_latency: float | None = None
    tuned_bler: bool = False
    adapted_limit: float | None = None
    radio_limit: float | None = None
    latency_limit: float | None = None
    feedback_bits_per_slot: float | None = None
    header_bits_per_slot: float | None = None
    false_acks: int = 0
    first_bler: float | None = None
    first_bler_ci: Interval | None = None
    latency: float | None = None
    latency_ci: Interval | None = None
    latency_p50: int | None = None
    latency_p95: int | None = None
    latency_p99: int | None = None
    claimed_information: float | None = None
    delivered_information: float | None = None
    prediction: bool | None = None
    overloaded: bool | None = None
    packets: int | None = None
    packet_loss: float | None = None
    packet_latency: float | None = None
    packet_latency_ci: Interval | None = None
    packet_latency_p95: int | None = None
    packet_latency_p95_ci: Interval | None = None
    packet_latency_p99: int | None = None
    packet_latency_p99_ci: Interval | None = None
    ideal_packet_latency: float | None = None
    load_limit: float | None = None
    idle_share: float | None = None
    random_coding_bound: float | None = None
    finite_length_method: str | None = None
    sampling: str = "plain"
    drawn_episodes: int | None = None
    drawn_outages: int | None = None
    unseen_outage: float | None = None
    dropped_share: float | None = None
    free_delay_limit: float | None = None
    default_delay_binds: bool = False


@declaration(kw_only=True)
class SimulateResult(TrafficOptions, ReceptionOptions, SchemeOptions, RadioOptions, ReportOptions, _Measured):
    """One point of `simulate`, with the options that it repeats. `docs/formats.md` describes the fields."""

    target_bler: float | None = None

    @property
    def kind(self) -> str:
        """The label of a run that sent no bits, or "" if it sent them."""
        return f"{self.code} code" if self.code in ("ideal", "random", "calibrated") else ""


@dataclass(frozen=True, kw_only=True)
class LimitResult:
    """One point of `limits`."""

    protocol: str
    snr_db: float
    delay: float
    throughput: float
    ergodic: float
    rate: float
    mean_delay: float
    channel: str
    input: str
    method: str
    n: int | None
    deadline: int | None
    outage: float | None
    brq_optimal: bool | None
    title: str
    version: str
    numpy_version: str | None = None
    numba_version: str | None = None
    modulation: int | None = None
    shaping: float | None = None
    boltzmann: float = 0.0
    antennas: int = 1
    interference: str | None = None
    subbands: int = 1
    error: float | None = None
    max_outage: float | None = None
    limit: float | None = None
    throughput_ci: Interval | None = None
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class BerResult:
    """One point of `ber`. With `upper_bound` there was no error, and only `fer_ci` says anything."""

    ebn0_db: float
    frames: int
    frame_errors: int
    bit_errors: int
    fer: float
    ber: float
    fer_ci: Interval
    ber_ci: Interval
    upper_bound: bool
    snr_db: float
    code: str
    k: int
    sent: int
    modulation: int
    channel: str
    decoder: str
    normal_fer: float | None
    iterations_per_frame: float
    edge_updates_per_bit: float
    stopped_by: str
    seeds: list[int]
    title: str
    version: str
    numpy_version: str | None = None
    numba_version: str | None = None
    shaping: float | None = None
    boltzmann: float = 0.0
    demapper: str | None = None
    qam: bool = False
    residuals: list[tuple[int, int, int]] = field(default_factory=list)
    residual_bits: int | None = None
    residual_checks: int | None = None
    converse_fer: float | None = None
    rcu_fer: float | None = None


@dataclass(frozen=True, kw_only=True)
class ReplayResult:
    """The saved failures of one point under one decoder. They were chosen for failing, so this gives no error rate."""

    ebn0_db: float
    code: str
    saved_by: str
    decoder: str
    frames: int
    still_failing: list[int]
    """The rows in the file of the frames that fail again."""
    iterations_per_frame: float
    residuals: list[tuple[int, int, int]] = field(default_factory=list)
    residual_bits: int | None = None
    residual_checks: int | None = None


@dataclass(frozen=True)
class Threshold:
    """The information that the last slot needs, in bits per use on the modulation. None if no amount serves.

    `converse` is the least that any code could need, and `excess` is how far the measured total lies above
    the payload of all the slots, as a share of it.
    """

    appends: list[int]
    earlier: list[float]
    converse: float
    predicted: float | None
    measured: float | None
    measured_ci: Interval | None
    excess: float | None


@dataclass(frozen=True)
class DesignResult:
    file: str
    picture: str
    command: str
    thresholds: list[Threshold]


Result: TypeAlias = SimulateResult | LimitResult | BerResult


def provenance(points: list[Json], stopped_by: str | None) -> Json:
    """The fields of a result that say which seeds it pools, and why its run stopped."""
    return {"seeds": [point["seed"] for point in points], "stopped_by": stopped_by or "interruption"}
