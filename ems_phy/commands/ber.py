"""`ber`."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from ems_phy.campaign.ber_job import BerJob
from ems_phy.campaign.jobs import settings_of
from ems_phy.channel.processes import marginal
from ems_phy.commands.inputs.channels import law_of
from ems_phy.commands.inputs.codes import CodeSpec, sized_code
from ems_phy.commands.inputs.decoders import decoders_of
from ems_phy.commands.inputs.sweeps import points_of
from ems_phy.commands.options.code import BerOptions
from ems_phy.commands.options.values import QAMS, order_of
from ems_phy.commands.running import run_points
from ems_phy.commands.signatures import Folder, given, taking
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.decoder.native import Decoder
from ems_phy.ldpc.nr.code import NrCode
from ems_phy.modem.pam import Pam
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


def ber_jobs(options: BerOptions) -> list[BerJob]:
    """A job for each point of the sweep. Whatever is wrong with any of them is refused now."""
    channel, jobs = law_of(options.channel), []
    for setup in points_of(options, ("modulation", "iterations", "arithmetic")):
        code, appends, order = sized_code(setup.model_copy(update={"modulation": order_of(setup.modulation)}))
        decoder = decoders_of(setup, Decoder())[1]
        demapper = "exact" if options.demapper == "auto" or order == 2 else options.demapper
        pam, starts = Pam(order, options.shaping, options.boltzmann), _starts(code, options.versions)
        if pam.boltzmann and (appends or starts != (0,)):
            raise InputError("boltzmann needs a block code that is sent once, since no matcher can shape parity")
        link = FrameLink(
            code, appends, pam, marginal(channel.fading), decoder, demapper, starts, str(setup.modulation) in QAMS
        )
        require(
            not link.qam or not (pam.shaping or pam.boltzmann), f"{setup.modulation} is unshaped; use PAM for shaping"
        )
        if link.k > link.sent:
            warnings.warn(f"k = {link.k} is more than the {link.sent} bits sent, so no frame can decode", stacklevel=2)
        jobs += [BerJob(settings_of(point), link, channel) for point in points_of(setup, ("ebn0_db", "snr_db"))]
    return _saving(jobs, options) if options.save_failures is not None else jobs


def _saving(jobs: list[BerJob], options: BerOptions) -> list[BerJob]:
    require(isinstance(options.save_failures, str), f"save_failures names a file, not {options.save_failures!r}")
    check_destination(path := Path(options.save_failures))
    link = jobs[0].link
    require(all(job.link is link for job in jobs), "save_failures takes a sweep of the SNR alone")
    require(link.demapper != "iterative", "save_failures keeps LLRs, so it needs a demapper that runs once")
    if not isinstance(link.code, BlockCode) or not link.code.graph.block_rows:
        raise InputError("save_failures needs a block code")
    most = MOST_LLRS // (len(jobs) * link.code.graph.bits)
    require(
        min(options.frame_errors, options.max_frames) <= most,
        f"save_failures holds {most} of these frames a point; lower frame_errors",
    )
    return [replace(job, failures_to=path) for job in jobs]


@taking(BerOptions)
def ber(
    code: CodeSpec,
    *,
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    complex: bool = False,
    **options: Any,
) -> list[BerResult]:
    """Bit and frame error rates of a code. The options are those of `ems-phy ber`.

    >>> [result] = ber("uncoded", ebn0_db=0, frame_errors=1000, workers=1)
    >>> round(result.ber, 2), result.stopped_by
    (0.08, 'frame_errors')
    """
    return run_points(ber_jobs(given(BerOptions, locals() | options)), out, workers, scheduler, progress, complex)
