"""The work that tuning a point and finding its limits usually takes, from which progress tells the time left."""

from contextlib import AbstractContextManager

from ems_phy.design.code_library import LIBRARY_N
from ems_phy.support.progress import preparing
from ems_phy.tuning.policy import Policy
from ems_phy.tuning.samples import for_bands, sample_sizes
from ems_phy.tuning.target import Target

_ROUGH_RUNS, _RUNS_A_PARAMETER, _FINE_RUNS = 40, 60, 20
_REAL_FACTOR = 3  # on the rough runs, for the several modulations
_SECONDS, _SECONDS_TO_CALIBRATE, _SECONDS_TO_CHECK_AN_OUTAGE = 2.0, 8.0, 15.0


def preparing_for(target: Target) -> AbstractContextManager[None]:
    policy, (rough, fine) = Policy(target), (for_bands(size, target.radio.subbands) for size in sample_sizes(target))
    rough_runs = (_ROUGH_RUNS + _RUNS_A_PARAMETER * len(policy.parameters())) * (_REAL_FACTOR if policy.real else 1)
    beyond_library = target.n != LIBRARY_N or target.weighs  # a rare outage takes rates far under a modulation's usual
    of_real_codes = _SECONDS_TO_CALIBRATE * beyond_library + _SECONDS_TO_CHECK_AN_OUTAGE * target.weighs
    return preparing(rough_runs * rough + _FINE_RUNS * fine, _SECONDS + policy.real * of_real_codes)
