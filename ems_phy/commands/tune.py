"""`tune`."""

import warnings
from pathlib import Path

from ems_phy.campaign.progress import Progress
from ems_phy.commands.inputs.channels import ChannelSpec, Where
from ems_phy.commands.inputs.codes import CodeSpec
from ems_phy.commands.inputs.links import link_jobs
from ems_phy.commands.options.link import TuneOptions
from ems_phy.commands.signatures import Reals, command, given
from ems_phy.link.file.store import check_destination, save_link
from ems_phy.link.links import IdealLink, Link
from ems_phy.support.errors import require
from ems_phy.support.progress import listening


@command
def tune(
    protocol: str = "brq",
    out: str | Path | None = None,
    *,
    snr_db: float | None = None,
    delay: float = 2.5,
    n: int = 4096,
    code: CodeSpec = "auto",
    lifting: int | None = None,
    format: str | None = None,
    rate: float | None = None,
    modulation: int | str | None = None,
    shaping: float | None = None,
    boltzmann: float | None = None,
    crc: int | None = None,
    deadline: int | None = None,
    outage: float | None = None,
    gain_error_db: float = 0.0,
    gain_step_db: float = 0.0,
    gain_backoff_db: float | None = None,
    adapt: bool = False,
    processes: int = 1,
    feedback_bits: int | None = None,
    feedback_loss: float = 0.0,
    feedback_error: float = 0.0,
    pilots: int = 0,
    subbands: int = 1,
    buffer: int | None = None,
    latency: float | None = None,
    layer_share: float | None = None,
    mcs: int | None = None,
    mcs_table: int | None = None,
    target_bler: float | str | None = None,
    channel: ChannelSpec = "rayleigh",
    snr_column: str | int | None = None,
    where: Where | None = None,
    snr_unit: str | None = None,
    missing: Reals | None = None,
    hold: int | None = None,
    fading: str | None = None,
    decoder: str = "native",
    rule: str | None = None,
    schedule: str | None = None,
    iterations: int | None = None,
    arithmetic: str | None = None,
    scale: float | None = None,
    offset: float | None = None,
    demapper: str = "auto",
    seed: int = 0,
    progress: bool = False,
) -> Link | IdealLink:
    """The link that `simulate` would run at one point; with `out`, also its file.

    The options are those of `ems-phy tune`.

    >>> link = tune("brq", snr_db=20, code="ideal", deadline=2)
    >>> round(link.protocol.rate, 1), link.deadline
    (2.6, 2)
    """
    jobs = link_jobs(given(TuneOptions, locals()))
    require(len(jobs) == 1, "a link is tuned for one point, not a sweep")
    if out is not None:
        check_destination(Path(out))
    with Progress(1, progress) as bar, listening(bar.say):
        link = jobs[0].link()
        bar.show(1, 1, 1.0)
    if link.note:
        warnings.warn(link.note, stacklevel=3)
    if out is not None:
        save_link(link, out)
    return link


make_link = tune
