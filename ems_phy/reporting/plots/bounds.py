"""The normal approximation beside a curve of frame error rates."""

from collections.abc import Sequence

import numpy as np

from ems_phy.channel.decibels import from_db
from ems_phy.modem.information import pam_information
from ems_phy.modem.pam import Pam
from ems_phy.results.records import BerResult
from ems_phy.support.arrays import Floats
from ems_phy.theory.converse import normal_error_rate

_REACH_DB, _POINTS, _HIGHEST = (-15.0, 5.0), 2000, 0.9


def normal_curve(line: Sequence[BerResult], axis: str, floor: float) -> tuple[Floats, Floats] | None:
    """Down to `floor`. On AWGN it is far steeper than a code's curve, so it is drawn where it lies."""
    first = line[0]
    if first.channel == "awgn" and first.normal_fer is not None:
        shift_db = np.linspace(*_REACH_DB, _POINTS)
        uses, pam = (
            round(2 * first.k / from_db(first.snr_db - first.ebn0_db)),
            Pam(first.modulation, first.shaping or 0.0, first.boltzmann),
        )
        gains = 10 ** ((first.snr_db + shift_db) / 10)
        places, rates = (
            getattr(first, axis) + shift_db,
            normal_error_rate(first.k, uses, gains, pam_information(pam).symbolwise),
        )
    else:
        places, rates = np.array([(getattr(result, axis), result.normal_fer or 0.0) for result in line]).T
    within = (rates >= floor) & (rates <= _HIGHEST)
    return (places[within], rates[within]) if within.sum() > 1 else None
