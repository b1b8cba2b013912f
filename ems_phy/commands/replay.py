"""`replay`: saved failing frames, decoded again by other decoders."""

from collections import Counter
from pathlib import Path

import numpy as np

from ems_phy.commands.codes import decoders_of
from ems_phy.ldpc.decoder.native import Decoder, GraphDecoder
from ems_phy.options.commands import ReplayOptions
from ems_phy.options.declaration import Given, command, points_of
from ems_phy.options.point import DecoderOptions
from ems_phy.results.ber_tally import residual_fields
from ems_phy.results.failures import Failures, read_failures
from ems_phy.results.records import ReplayResult
from ems_phy.simulation.frames.errors import residuals_of
from ems_phy.support.errors import require


def _replayed(saved: Failures, ebn0_db: float, decoder: GraphDecoder) -> ReplayResult:
    rows = np.flatnonzero(saved.ebn0_db == ebn0_db)
    decoded, codewords = decoder.decode(saved.graph, saved.llrs[rows]), saved.codewords[rows]
    failing = ((decoded.bits != codewords) | (decoded.posteriors == 0))[:, saved.positions].any(axis=1)
    patterns = residuals_of(saved.graph, codewords[failing], decoded.posteriors[failing])
    return ReplayResult(
        ebn0_db=ebn0_db,
        code=saved.code,
        saved_by=saved.decoder,
        decoder=str(decoder),
        frames=len(rows),
        still_failing=rows[failing].tolist(),
        iterations_per_frame=float(decoded.iterations.mean()),
        **residual_fields(Counter((bits, checks) for bits, checks in patterns)),
    )


@command(ReplayOptions)
def replay(given: Given) -> list[ReplayResult]:
    """Decode the frames that `ber(save_failures=...)` wrote, under each decoder of a sweep. Defaults are `ber`'s."""
    decoders = [decoders_of(setup, Decoder())[1] for setup in points_of(DecoderOptions, given)]
    saved = read_failures(Path(given["failures"]))
    require(len(saved.llrs), f"{given['failures']} holds no frames, since none failed")
    return [_replayed(saved, ebn0_db, one) for one in decoders for ebn0_db in np.unique(saved.ebn0_db).tolist()]
