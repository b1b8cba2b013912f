"""Tuning one point."""

from ems_phy.commands.inputs.channels import ChannelSpec
from ems_phy.commands.inputs.codes import CodeSpec
from ems_phy.commands.inputs.links import link_jobs
from ems_phy.commands.options.link import LinkOptions
from ems_phy.commands.signatures import Reals, command, given
from ems_phy.link.setup import IdealLink, Link
from ems_phy.support.errors import require


@command
def make_link(
    protocol: str,
    *,
    snr_db: float | None = None,
    delay: float = 2.5,
    n: int = 4096,
    code: CodeSpec = "auto",
    lifting: int | None = None,
    rate: float | None = None,
    modulation: int | None = None,
    shaping: float | None = None,
    deadline: int | None = None,
    gain_error_db: float = 0.0,
    gain_step_db: float = 0.0,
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
    iterations: int | None = None,
    arithmetic: str | None = None,
    scale: float | None = None,
    offset: float | None = None,
    demapper: str = "exact",
    seed: int = 0,
) -> Link | IdealLink:
    """The tuned link that `simulate` would run at one point, for `measure` or for a loop of your own."""
    jobs = link_jobs(given(LinkOptions, locals()))
    require(len(jobs) == 1, "make_link takes one point, not a sweep")
    return jobs[0].link()
