"""The search for a candidate's best setting: a scan of the rates, then a pattern search of each parameter."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ems_phy.harq.definition import Parameter, Setting
from ems_phy.tuning.objective import Objective, Outcome

_SCAN_STEP, _SCAN_DEPTH = 1.12, 0.5  # a peak more than a step wide, and above half the best throughput, is found
_LOOK_BACK = 0.02  # from the highest rate allowed, to see whether the peak lies lower
_COARSE = 0.01  # rates are few where asking for this much more gives the same code
_MOST_MOVES, _PEAKS = 40, 4
_PARAMETER_HALVINGS = 2


def _merit(outcome: Outcome) -> float:
    return outcome.merit


def _climb(best: Outcome, moved: Callable[[Outcome, float], Outcome], step: float, least_step: float) -> Outcome:
    """Step either way while that helps, then halve the step."""
    for _ in range(_MOST_MOVES):
        if abs(step) < least_step:
            break
        if (ahead := moved(best, step)).merit > best.merit:
            best = ahead
        elif (back := moved(best, -step)).merit > best.merit:
            best, step = back, -step
        else:
            step /= 2
    return best


def _edge(objective: Objective, within: Outcome, beyond: Outcome, precision: float) -> Outcome:
    """The highest rate between two that meets the constraints, by false position with a bisection's safeguard."""
    while (span := math.log(beyond.setting.rate / within.setting.rate)) > precision:
        share = within.excess / (within.excess - beyond.excess) if math.isfinite(within.excess) else 0.5
        offset = min(max(share * span, precision / 2, span / 8), span - max(precision / 2, span / 8))
        middle = objective(within.setting._replace(rate=within.setting.rate * math.exp(offset)))
        if not within.setting.rate < middle.setting.rate < beyond.setting.rate:
            middle = objective(within.setting._replace(rate=within.setting.rate * math.exp(span / 2)))
        if not within.setting.rate < middle.setting.rate < beyond.setting.rate:
            break
        within, beyond = (middle, beyond) if middle.excess <= 0 else (within, middle)
    return within


def best_rate_near(objective: Objective, setting: Setting, step: float, precision: float) -> Outcome:
    """The best rate near a setting, by steps in its logarithm. Mostly it is the highest that meets the limits."""
    best = objective(setting)
    if objective.policy.target.rate:
        return best

    def moved(outcome: Outcome, by: float) -> Outcome:
        return objective(outcome.setting._replace(rate=outcome.setting.rate * math.exp(by)))

    stride, above = step, None
    while best.excess > 0 and best.setting.rate * math.exp(-stride / 2) > objective.candidate.rates[0] * math.exp(
        -step
    ):
        best, above, stride = moved(best, -stride), best, 2 * stride
    if best.excess > 0:
        return best
    while above is None and (higher := moved(best, stride)).merit != best.merit:
        if higher.excess > 0:
            above = higher
        elif higher.merit > best.merit:
            best, stride = higher, 2 * stride
        else:
            break
    if above:
        best = max(best, _edge(objective, best, above, precision), key=_merit)
        if moved(best, -min(step, _LOOK_BACK)).merit <= best.merit:
            return best
    return _climb(best, moved, step, 4 * precision)


def scan(objective: Objective, start: Setting, precision: float) -> Outcome:
    """The best rate of all, from `start` up to the constraints, and down until the rate itself is too low to win."""
    if objective.policy.target.rate:
        return objective(start)
    low, high = objective.candidate.rates
    found, first = [objective(start)], min(max(start.rate, low), high)
    rate = first
    while rate < high and found[-1].excess <= 0 and found[-1].worth >= _SCAN_DEPTH * max(map(_merit, found)):
        found.append(objective(start._replace(rate=(rate := rate * _SCAN_STEP))))
    rate = first
    while rate > max(low, *(min(each.merit, each.throughput) for each in found)):  # no throughput is above its rate
        rate /= _SCAN_STEP if max(map(_merit, found)) > 0 else _SCAN_STEP**3
        found.append(objective(start._replace(rate=rate)))
    peaks = [max(found, key=_merit)]
    if allowed := [outcome for outcome in found if outcome.excess <= 0]:
        peaks.append(max(allowed, key=lambda outcome: outcome.setting.rate))
    step = math.log(_SCAN_STEP)
    return max((best_rate_near(objective, peak.setting, step, precision) for peak in peaks), key=_merit)


def best_peak(objective: Objective, start: Setting, rates: Sequence[float], precision: float) -> Outcome:
    """The best rate where cliffs make several narrow peaks. Each of `rates` is tried, and the best climbed."""
    found = [objective(start._replace(rate=rate)) for rate in rates]
    peaks = [each for at, each in enumerate(found) if each.merit >= max(map(_merit, found[max(at - 1, 0) : at + 2]))]
    best = sorted(peaks, key=_merit)[-_PEAKS:]
    return max((best_rate_near(objective, peak.setting, _LOOK_BACK, precision) for peak in best), key=_merit)


def tune_parameters(
    objective: Objective, best: Outcome, parameters: list[Parameter], step: float, precision: float
) -> Outcome:
    """Each parameter in turn, with the best rate for each of its values; twice over if there are several."""
    return _turn(best, parameters, lambda setting: best_rate_near(objective, setting, step, precision))


def steer(objective: Objective, starts: list[Setting], parameters: list[Parameter]) -> Outcome:
    """The best of `starts`, and then each parameter in turn, with no search of the rate."""
    return _turn(max(map(objective, starts), key=_merit), parameters, objective)


def settle(objective: Objective, setting: Setting, step: float, precision: float) -> Outcome:
    """The best rate near a setting. If a short block's few rates make it give one up, parameters may win it back.

    They may also meet a constraint that the candidate's lowest rate just misses.
    """
    best = best_rate_near(objective, setting, step, precision)
    if best.excess > 0:
        return steer(objective, [best.setting], objective.policy.parameters())
    rate = best.setting.rate
    if rate < setting.rate and objective.candidate.nearest(rate * (1 + _COARSE)) == rate:
        return max(best, steer(objective, [setting], objective.policy.parameters()), key=_merit)
    return best


def _turn(best: Outcome, parameters: list[Parameter], best_with: Callable[[Setting], Outcome]) -> Outcome:
    for parameter in parameters * min(len(parameters), 2):

        def moved(outcome: Outcome, by: float, parameter: Parameter = parameter) -> Outcome:
            value = float(np.clip(round(outcome.setting.value(parameter.name) + by, 6), parameter.low, parameter.high))
            return best_with(outcome.setting.changed(**{parameter.name: value}))

        best = _climb(best, moved, parameter.step, parameter.step / 2**_PARAMETER_HALVINGS)
    return best


def within_limits(objective: Objective, setting: Setting, aim: Parameter) -> Outcome:
    """Lower the aim, in ever longer steps, until the constraints are met."""
    outcome, step = objective(setting), aim.step / 32
    while outcome.excess > 0 and (value := outcome.setting.value(aim.name)) > aim.low:
        outcome, step = objective(outcome.setting.changed(**{aim.name: max(value - step, aim.low)})), 2 * step
    return outcome
