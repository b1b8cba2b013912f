"""A second look at the modulations next to the best one, from its tuned setting and at any rate.

The first look has untuned parameters, and only the rates that the library lists. Those suit flat Rayleigh slots, where
sub-bands, for one, do better on more points at a lower code rate.
"""

import math
from dataclasses import replace
from operator import itemgetter

from ems_phy.modem.pam import ORDERS, Pam
from ems_phy.tuning.candidates import RealCodes
from ems_phy.tuning.objective import Entry, Objective, Outcome
from ems_phy.tuning.policy import Policy
from ems_phy.tuning.real_candidates import real_candidates, with_its_rate
from ems_phy.tuning.samples import Sample
from ems_phy.tuning.search import best_rate_near
from ems_phy.tuning.target import Target

_SHAPINGS = (0.85, 0.95)  # those that the library finds best
_STEP, _PRECISION = 0.02, 0.002  # of the rate
_WORTH_A_TRY, _WORTH_A_CALIBRATION = 0.003, 0.007  # the least gain that a calibration or a guess must promise
_WITHIN_REACH = 0.04  # that another modulation may lag, and still win with parameters of its own


def _neighbours_of(target: Target, pam: Pam) -> list[RealCodes]:
    """What fixing this order or the next would offer, where the order is free."""
    if target.modulation or target.boltzmann or not isinstance(target.code, str):
        return []
    shapings = _SHAPINGS if target.shaping is None else [target.shaping]
    orders = [order for order in ORDERS[1:] if order in (pam.order, 2 * pam.order)]
    fixed = (replace(target, modulation=order, shaping=shaping) for order in orders for shaping in shapings)
    listed = [codes for codes in real_candidates(target) if codes.pam.order in orders]
    return with_its_rate(target, [*listed, *(codes for each in fixed for codes in real_candidates(each))])


def promising_neighbour(policy: Policy, sample: Sample, tried: list[Entry]) -> Entry | None:
    """The one that is most likely to beat the best of those tried, if any is.

    Guesses are off alike, so a neighbour with no calibration is held against the guess for that best one.
    """
    best = max(tried, key=lambda entry: entry.outcome.merit)
    setting, merit = best.outcome.setting, best.outcome.merit

    def near(codes: RealCodes, rate: float = setting.rate) -> Outcome:
        return best_rate_near(Objective(policy, codes, sample), setting._replace(rate=rate), _STEP, _PRECISION)

    def spare_gain(codes: RealCodes) -> tuple[float, Entry]:
        if rate := next(filter(codes.knows, (setting.rate * (1 + by) for by in (0, _STEP, -_STEP))), None):
            known = near(codes, rate)
            may_catch_up = policy.parameters() and all(entry.codes.pam != codes.pam for entry in tried)
            return known.merit / merit - 1 + (_WITHIN_REACH if may_catch_up else -_WORTH_A_TRY), Entry(codes, known)
        guessed = near(codes.guessing())
        return guessed.merit / guessed_merit - 1 - _WORTH_A_CALIBRATION, Entry(codes, guessed)

    done = [entry.codes.identity for entry in tried]
    untried = [codes for codes in _neighbours_of(policy.target, best.codes.pam) if codes.identity not in done]
    if not untried or merit <= 0:
        return None
    low, high = best.codes.rates  # by a guess, the best may need a lower rate than it is listed at
    own_guess = near(replace(best.codes.guessing(), rates=(low / 2, high))).merit
    guessed_merit = own_guess if own_guess > 0 else math.inf
    shifted = (replace(codes, shift=replace(best.codes.shift)) for codes in untried)
    gain, entry = max(map(spare_gain, shifted), key=itemgetter(0))
    return entry if gain > 0 else None
