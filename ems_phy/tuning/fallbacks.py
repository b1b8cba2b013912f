"""Some protocols can run another's link as their own. Each such choice is tuned, and the best is taken."""

from dataclasses import replace

from ems_phy.link.links import IdealLink, Link
from ems_phy.support.errors import InputError
from ems_phy.tuning.fixed_rate import FixedRateTuner
from ems_phy.tuning.objective import verdict_on
from ems_phy.tuning.real_candidates import EMS_MESSAGES
from ems_phy.tuning.shortening import ShorteningTuner
from ems_phy.tuning.target import Target

_WORTH_VALIDATING = 0.1  # of the best merit
_SURELY_BETTER = 0.01  # than the protocol that it falls back on; about the error of a calibration


def fallbacks_of(target: Target) -> list[Target]:
    """The target of the simpler protocol, if there is one, and the code and the rules are not the user's own."""
    fallback = target.definition.falls_back_on
    return (
        [replace(target, protocol=fallback)] if fallback and isinstance(target.code, str) and not target.runs_on else []
    )


def variants_of(target: Target) -> list[Target]:
    """The targets whose links the protocol can run as its own.

    `ems-N` need not use all its messages, and with many of them the chain code does better than a window code.
    """
    most = target.definition.messages or 0
    if target.code != "designed" or target.runs_on or most <= min(EMS_MESSAGES):
        return [*fallbacks_of(target), target]
    windows = [replace(target, protocol=f"ems-{messages}") for messages in EMS_MESSAGES if messages <= most]
    return windows + [replace(target, runs_on="joint-chain")] * (most > max(EMS_MESSAGES))


def tuner_of(target: Target) -> FixedRateTuner | ShorteningTuner:
    """The tuner of a link whose rate does not follow the channel."""
    return ShorteningTuner(target) if target.shortens else FixedRateTuner(target)


def real_link(target: Target) -> Link | IdealLink:
    """The best of the links that the target can run, once those that are close have been validated."""

    def merit(tuner: FixedRateTuner | ShorteningTuner) -> float:
        return tuner.merit + _SURELY_BETTER * abs(tuner.merit) * (tuner.target.protocol == fallback)

    def best_of(tuners: list[FixedRateTuner | ShorteningTuner]) -> FixedRateTuner | ShorteningTuner:
        """The tuner with the best merit. What cannot be met is refused, before any more time goes into it."""
        if (best := max(tuners, key=merit)).leader is None:
            raise InputError(f"no code for {target.protocol} fits a slot of n = {target.n}")
        verdict_on(target, best.leader.outcome)
        return best

    tuners, fallback = list(map(tuner_of, variants_of(target))), target.definition.falls_back_on
    validated: list[FixedRateTuner | ShorteningTuner] = []
    while (best := best_of(tuners)) not in validated:  # a validation may put another variant in the lead
        validated += [tuner for tuner in tuners if tuner.merit >= best.merit - _WORTH_VALIDATING * abs(best.merit)]
        for tuner in validated:
            tuner.validate()
    return best.tuned()
