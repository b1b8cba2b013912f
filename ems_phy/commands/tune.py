"""Tuning one point."""

from typing import Any

from ems_phy.commands.inputs.links import link_jobs
from ems_phy.commands.options.link import LinkOptions
from ems_phy.link.setup import IdealLink, Link
from ems_phy.support.errors import require
from ems_phy.support.validation import validated


def make_link(protocol: str, **options: Any) -> Link | IdealLink:
    """The tuned link that `simulate` would run at one point, for `measure` or for a loop of your own."""
    jobs = link_jobs(validated(LinkOptions, options | {"protocol": protocol}))
    require(len(jobs) == 1, "make_link takes one point, not a sweep")
    return jobs[0].link()
