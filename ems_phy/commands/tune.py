"""`tune`."""

import warnings
from pathlib import Path
from typing import Any

from ems_phy.campaign.progress import Progress
from ems_phy.commands.inputs.links import link_jobs
from ems_phy.commands.options.link import TuneOptions
from ems_phy.commands.signatures import given, taking
from ems_phy.link.file.store import check_destination, save_link
from ems_phy.link.links import IdealLink, Link
from ems_phy.support.errors import require
from ems_phy.support.progress import listening
from ems_phy.tuning.effort import preparing_for


@taking(TuneOptions)
def tune(
    protocol: str = "brq", out: str | Path | None = None, *, progress: bool = False, **options: Any
) -> Link | IdealLink:
    """The link that `simulate` would run at one point; with `out`, also its file.

    The options are those of `ems-phy tune`.

    >>> link = tune("brq", snr_db=20, code="ideal", deadline=2)
    >>> round(link.protocol.rate, 1), link.deadline
    (2.6, 2)
    """
    settings = given(TuneOptions, locals() | options)
    if out is not None:
        check_destination(Path(out))
    with Progress(1, progress) as bar, listening(bar.hear):
        jobs = link_jobs(settings)
        require(len(jobs) == 1, "a link is tuned for one point, not a sweep")
        with preparing_for(jobs[0].target):
            link = jobs[0].link()
        bar.show(1, 1, 1.0)
    if link.note:
        warnings.warn(link.note, stacklevel=3)
    if out is not None:
        save_link(link, out)
    return link


make_link = tune
