"""The test for skipping a decoding attempt: one that the calibration puts too many standard deviations short."""

from ems_phy.harq.curves import curve_of
from ems_phy.harq.schemes import Scheme
from ems_phy.harq.signalling import Header
from ems_phy.link.calibrated_code import CalibratedCode
from ems_phy.link.calibration import SumCalibration, kind_of
from ems_phy.streaming.codec import USUAL_DEVIATIONS, Evidence
from ems_phy.streaming.window.codec import whole_units
from ems_phy.support.arrays import Floats

_LEAST_WORTH = 0.88  # of a slot's information, so that a better decoder than the one tuned for can show it
_DEVIATIONS_BEFORE_AN_APPEND = (
    2.0  # a success that is missed then costs only the few bits that the next slot leaves out
)


class AttemptTest:
    """Of one code."""

    def __init__(self, model: CalibratedCode, scheme: Scheme, deadline: int) -> None:
        self.curve, self._model, self._adds = curve_of(model.delivery.coded).listed(), model, scheme.adds_information
        self._uses, self._load = model.size.shape.n, model.size.load
        self._turns_before_an_append = deadline - 1 if scheme.appends else 0

    def evidence(self, turn: int, header: Header, bands: Floats) -> Evidence:
        """What a slot is worth to the code, in message bits."""
        information, dispersion = self.curve.moments(self.curve.effective_snr(bands))
        calibration, size = self._model.calibration, self._model.size
        deviations = _DEVIATIONS_BEFORE_AN_APPEND if turn < self._turns_before_an_append else USUAL_DEVIATIONS
        if not isinstance(calibration, SumCalibration):
            return Evidence(self._uses * information / calibration.threshold, self._uses * dispersion, deviations)
        turn *= self._adds
        appended = whole_units(header.bits, self._model.unit_bits, size.units) if size.units > 1 else 0
        worth = calibration.worth_of(kind_of(turn, appended, size.units), information / self._load)
        worth -= calibration.level_after(turn + 1) - (calibration.level_after(turn) if turn else 0.0)
        bits = max(worth * self._load, _LEAST_WORTH * information)
        return Evidence(self._uses * bits, self._uses * dispersion * calibration.scatter**2, deviations)
