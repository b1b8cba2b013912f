"""`simulate`."""

from ems_phy.commands.inputs.channels import ChannelSpec
from ems_phy.commands.inputs.codes import CodeSpec
from ems_phy.commands.inputs.links import link_jobs
from ems_phy.commands.options.link import SimulateOptions
from ems_phy.commands.running import run_points
from ems_phy.commands.signatures import Folder, Reals, Wholes, Words, command, given
from ems_phy.results.records import SimulateResult


@command
def simulate(
    protocol: Words = ("harq-inr", "brq"),
    *,
    snr_db: Reals | None = None,
    delay: Reals = 2.5,
    n: Wholes = 4096,
    code: CodeSpec = "auto",
    lifting: int | None = None,
    rate: Reals | None = None,
    modulation: Wholes | None = None,
    shaping: float | None = None,
    deadline: Wholes | None = None,
    gain_error_db: Reals = 0.0,
    gain_step_db: Reals = 0.0,
    gain_backoff_db: float | None = None,
    channel: ChannelSpec = "rayleigh",
    snr_column: str | None = None,
    snr_unit: str | None = None,
    missing: Reals | None = None,
    hold: int | None = None,
    fading: str | None = None,
    decoder: str = "native",
    rule: str | None = None,
    schedule: str | None = None,
    iterations: Wholes | None = None,
    arithmetic: Words | None = None,
    scale: float | None = None,
    offset: float | None = None,
    demapper: str = "exact",
    seed: int = 0,
    slots: int | None = None,
    precision: float | None = None,
    max_slots: int = 10**7,
    trace: int = 0,
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> list[SimulateResult]:
    """Run the closed loop at each point of a sweep. The options are those of `ems-phy simulate`.

    With `out`, the counts are kept in that folder, beside a table and plots, and a rerun resumes.

    >>> [result] = simulate("brq", snr_db=10, delay=2.5, code="ideal", slots=50_000)
    >>> round(result.limit, 3), abs(result.throughput - result.limit) < 0.01
    (1.283, True)
    """
    return run_points(link_jobs(given(SimulateOptions, locals())), out, workers, scheduler, progress)
