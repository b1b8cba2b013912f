"""`simulate`."""

from collections.abc import Iterable
from pathlib import Path

from ems_phy.commands.inputs.channels import ChannelSpec, Where
from ems_phy.commands.inputs.codes import CodeSpec
from ems_phy.commands.inputs.links import link_jobs
from ems_phy.commands.options.link import SimulateOptions
from ems_phy.commands.running import run_points
from ems_phy.commands.signatures import Folder, Reals, Wholes, Words, command, default, given
from ems_phy.harq.signalling import HarqProtocol
from ems_phy.link.links import IdealLink, Link
from ems_phy.results.records import SimulateResult


@command
def simulate(
    protocol: Words | HarqProtocol | Iterable[str | HarqProtocol] = default(("harq-inr", "brq")),
    *,
    link: str | Path | Link | IdealLink | None = None,
    snr_db: Reals | None = None,
    delay: Reals = default(2.5),
    n: Wholes = default(4096),
    code: CodeSpec = default("auto"),
    lifting: int | None = None,
    format: str | None = None,
    rate: Reals | None = None,
    modulation: Wholes | None = None,
    shaping: float | None = None,
    boltzmann: float | None = None,
    crc: int | None = None,
    deadline: Wholes | None = None,
    outage: Reals | None = None,
    gain_error_db: Reals = default(0.0),
    gain_step_db: Reals = default(0.0),
    gain_backoff_db: float | None = None,
    adapt: bool = False,
    processes: Wholes = default(1),
    feedback_bits: Wholes | None = None,
    feedback_loss: Reals = default(0.0),
    feedback_error: Reals = default(0.0),
    pilots: Wholes = default(0),
    subbands: Wholes = default(1),
    buffer: Wholes | None = None,
    latency: Reals | None = None,
    layer_share: Reals | None = None,
    mcs: Wholes | None = None,
    mcs_table: Wholes | None = None,
    target_bler: Reals | None = None,
    channel: ChannelSpec = default("rayleigh"),
    snr_column: str | int | None = None,
    where: Where | None = None,
    snr_unit: str | None = None,
    missing: Reals | None = None,
    hold: int | None = None,
    fading: str | None = None,
    decoder: str = default("native"),
    rule: str | None = None,
    schedule: str | None = None,
    iterations: Wholes | None = None,
    arithmetic: Words | None = None,
    scale: float | None = None,
    offset: float | None = None,
    demapper: str = default("auto"),
    seed: int = 0,
    slots: int | None = None,
    precision: float | None = None,
    max_slots: int = 10**7,
    trace: int = 0,
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    complex: bool = False,
) -> list[SimulateResult]:
    """Run the closed loop at each point of a sweep. The options are those of `ems-phy simulate`.

    A protocol is a name or a `HarqProtocol` of your own. A `link` runs unchanged, and settles the options it holds.
    With `out`, the counts are kept in that folder, beside a table, plots and the links, and a rerun resumes.

    >>> [result] = simulate("brq", snr_db=10, delay=2.5, code="ideal", slots=50_000)
    >>> round(result.limit, 3), abs(result.throughput - result.limit) < 0.01
    (1.283, True)
    """
    return run_points(link_jobs(given(SimulateOptions, locals())), out, workers, scheduler, progress, complex)
