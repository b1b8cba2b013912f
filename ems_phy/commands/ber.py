"""`ber`: the error rates of a code over a sweep of SNRs."""

import warnings
from dataclasses import replace
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any, cast

from ems_phy.campaign.ber_job import BerJob
from ems_phy.campaign.jobs import with_names
from ems_phy.channel.fading import FadingLaw
from ems_phy.channel.processes import marginal
from ems_phy.commands.channels import law_of
from ems_phy.commands.codes import check_names_differ, decoders_of, sized_code
from ems_phy.commands.running import run_points
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.decoder.native import Decoder
from ems_phy.ldpc.nr.code import NrCode
from ems_phy.modem.pam import Pam
from ems_phy.options.commands import BerOptions, BerPoint, Running
from ems_phy.options.declaration import Given, command, first_of, points_of
from ems_phy.options.defaults import QAMS, check_unshaped, order_of
from ems_phy.results.failures import MOST_LLRS, check_destination
from ems_phy.results.records import BerResult
from ems_phy.simulation.frames.link import FrameLink
from ems_phy.support.errors import InputError, require


def _starts(code: object, versions: list[int] | None) -> tuple[int, ...]:
    """Where each transmission starts in the circular buffer."""
    if versions is None:
        return (0,)
    if not isinstance(code, NrCode):
        raise InputError("versions only applies to an NR code, such as nr:8448:16896")
    return tuple(map(code.start_of, versions))


def _frame_link(point: BerPoint, law: FadingLaw) -> FrameLink:
    code, appends, order = sized_code(replace(point, modulation=cast(Any, order_of(point.modulation))))
    demapper = "exact" if point.demapper == "auto" or order == 2 else point.demapper
    pam, starts = Pam(order, point.shaping, point.boltzmann), _starts(code, point.versions)
    if pam.boltzmann and (appends or starts != (0,)):
        raise InputError("boltzmann needs a block code that is sent once, since no matcher can shape parity")
    link = FrameLink(
        code, appends, pam, law, decoders_of(point, Decoder())[1], demapper, starts, point.modulation in QAMS
    )
    check_unshaped(point.modulation, pam.shaping, pam.boltzmann)
    if link.k > link.sent:
        warnings.warn(f"k = {link.k} is more than the {link.sent} bits sent, so no frame can decode", stacklevel=2)
    return link


def ber_jobs(given: Given) -> list[BerJob]:
    """A job for each point of the sweep. Whatever is wrong with any of them is refused now."""
    require(("ebn0_db" in given) != ("snr_db" in given), "give either ebn0_db (--ebn0-db) or snr_db (--snr-db)")
    points, jobs = points_of(BerPoint, given), list[BerJob]()
    channel = law_of(points[0].channel)
    check_names_differ(given["code"])
    for _, (first, *others) in groupby(points, attrgetter("code", "modulation", "iterations", "arithmetic")):
        link = _frame_link(first, marginal(channel.fading))
        jobs += [BerJob(with_names(point), link, channel) for point in (first, *others)]
    if points[0].save_failures is not None:
        _check_saving(jobs, points[0], Path(points[0].save_failures))
    return jobs


def _check_saving(jobs: list[BerJob], point: BerPoint, path: Path) -> None:
    check_destination(path)
    link = jobs[0].link
    require(all(job.link is link for job in jobs), "save_failures takes a sweep of the SNR alone")
    require(link.demapper != "iterative", "save_failures keeps LLRs, so it needs a demapper that runs once")
    if not isinstance(link.code, BlockCode) or not link.code.graph.block_rows:
        raise InputError("save_failures needs a block code")
    most = MOST_LLRS // (len(jobs) * link.code.graph.bits)
    require(
        min(point.frame_errors, point.max_frames) <= most,
        f"save_failures holds {most} of these frames a point; lower frame_errors",
    )


@command(BerOptions)
def ber(given: Given) -> list[BerResult]:
    """Bit and frame error rates of a code. The options are those of `ems-phy ber`.

    >>> [result] = ber("uncoded", ebn0_db=0, frame_errors=1000, workers=1)
    >>> round(result.ber, 2), result.stopped_by
    (0.08, 'frame_errors')
    """
    return run_points(ber_jobs(given), first_of(Running, given))
