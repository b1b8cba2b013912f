"""`tune`: the link of one point, and its file."""

import warnings
from pathlib import Path

from ems_phy.campaign.progress import showing_progress
from ems_phy.commands.links import link_jobs
from ems_phy.link.file.store import check_destination, save_link
from ems_phy.link.links import IdealLink, Link
from ems_phy.options.commands import TuneOptions
from ems_phy.options.declaration import Given, command, first_of
from ems_phy.support.errors import require


@command(TuneOptions)
def tune(given: Given) -> Link | IdealLink:
    """The link that `simulate` would run at one point; with `out`, also its file.

    The options are those of `ems-phy tune`.

    >>> link = tune("brq", snr_db=20, code="ideal", deadline=2)
    >>> round(link.protocol.rate, 1), link.deadline
    (2.6, 2)
    """
    options = first_of(TuneOptions, given)
    if options.out is not None:
        check_destination(Path(options.out))
    with showing_progress(1, options.progress):
        jobs = link_jobs(given, TuneOptions)
        require(len(jobs) == 1, "a link is tuned for one point, not a sweep")
        link = jobs[0].link()
    if link.notes:
        warnings.warn(link.note, stacklevel=3)
    if options.out is not None:
        save_link(link, options.out)
    return link
