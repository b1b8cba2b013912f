"""`ber`."""

import warnings
from typing import Any

from ems_phy.campaign.ber_job import BerJob
from ems_phy.campaign.jobs import settings_of
from ems_phy.channel.processes import marginal
from ems_phy.commands.inputs.channels import law_of
from ems_phy.commands.inputs.codes import sized_code
from ems_phy.commands.inputs.decoders import decoders_of
from ems_phy.commands.options.code import BerOptions
from ems_phy.commands.running import Folder, run_points
from ems_phy.ldpc.decoder.native import Decoder
from ems_phy.link.frames import FrameLink
from ems_phy.modem.pam import Pam
from ems_phy.results.records import BerResult
from ems_phy.support.validation import validated


def ber_jobs(options: BerOptions) -> list[BerJob]:
    decoder, channel = decoders_of(options, Decoder())[1], law_of(options.channel)
    code, appends, order = sized_code(options)
    link = FrameLink(
        code, appends, Pam(order, options.shaping), marginal(channel.fading), decoder, options.demapper == "max-log"
    )
    if link.k > link.sent:
        warnings.warn(f"k = {link.k} is more than the {link.sent} bits sent, so no frame can decode", stacklevel=2)
    axis = "ebn0_db" if options.ebn0_db else "snr_db"
    return [
        BerJob(settings_of(options, **{axis: value}), link, channel) for value in dict.fromkeys(getattr(options, axis))
    ]


def ber(
    code: Any,
    *,
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **options: Any,
) -> list[BerResult]:
    """Bit and frame error rates of a code. The options are those of `ems-phy ber`.

    >>> [result] = ber("uncoded", ebn0_db=0, frame_errors=1000, workers=1)
    >>> round(result.ber, 2), result.stopped_by
    (0.08, 'frame_errors')
    """
    return run_points(ber_jobs(validated(BerOptions, options | {"code": code})), out, workers, scheduler, progress)
