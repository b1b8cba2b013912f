"""The calibrations of standard NR transport blocks."""

import numpy as np
from scipy import special

from ems_phy.design.code_library import CodeLibrary
from ems_phy.design.summing.trials import calibrate_sum
from ems_phy.design.trial_link import TrialSetup
from ems_phy.link.calibration import KNOTS, SumCalibration, deviation
from ems_phy.streaming.transport import TransportCode

_ATTEMPTS = 800


def name_of(codec: TransportCode, setup: TrialSetup) -> str:
    buffer = f" in the buffer of table {codec.table}" * codec.limited
    return f"nr rate {codec.mcs.rate_1024:g}{buffer} on {setup}"


def calibration_of(codec: TransportCode, setup: TrialSetup, code_library: CodeLibrary) -> SumCalibration:
    def calibrate() -> SumCalibration:
        return calibrate_sum(codec, setup, codec.size.load, 1, round(_ATTEMPTS * code_library.effort))

    return code_library.get(
        name_of(codec, setup), SumCalibration, calibrate, f"calibrating MCS {codec.index} of table {codec.table}"
    )


def threshold_of(codec: TransportCode, setup: TrialSetup, calibration: SumCalibration, error_rate: float) -> float:
    """The gain at which that share of first transmissions fails, if the information needed has a normal tail."""
    curve, load = setup.delivery.coded, codec.size.load
    knots, worth = np.linspace(0, calibration.reach, KNOTS), np.maximum.accumulate(calibration.worth[0])
    median = min(float(np.interp(1 + calibration.level_after(1), worth, knots)) * load, 0.99 * setup.pam.bits)
    spread = calibration.scatter * deviation(float(curve.dispersion(curve.gain_for(median))), codec.shape.n)
    return float(curve.gain_for(min(median - special.ndtri(error_rate) * spread, 0.995 * setup.pam.bits)))
