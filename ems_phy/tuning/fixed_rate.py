"""Tuning a link with one rate: its family of codes, its modulation, that rate, and the protocol's parameters."""

import math
from collections import Counter
from dataclasses import replace
from functools import cached_property
from itertools import takewhile

from ems_phy.harq.definition import Setting
from ems_phy.link.calibration import Shift
from ems_phy.link.links import IdealLink, Link
from ems_phy.tuning.candidates import Candidate, IdealCodes, RealCodes
from ems_phy.tuning.levels import highest_rate
from ems_phy.tuning.neighbours import promising_neighbour
from ems_phy.tuning.objective import Entry, Objective, Outcome
from ems_phy.tuning.real_candidates import real_candidates
from ems_phy.tuning.real_outage import OutageCheck
from ems_phy.tuning.search import best_rate_near, scan, settle, tune_parameters
from ems_phy.tuning.tuner import Tuner, UnvalidatedLink

_SCOUTING, _ROUGH, _FINE = 0.01, 0.002, 0.0005  # precisions of the rate
_PARAMETER_STEP, _FINE_STEP = 0.008, 0.004
_FINALISTS, _BEHIND = 2, 0.02
_LONG_SLOT = 8192  # above it, calibrating a second modulation takes longer than it is worth
_LOSS_A_BIT = 0.004  # before calibration: real codes lose a little more on a larger modulation
_WIDEST_GAP = 1.15  # between the rates of two modulations
_MOST_CALIBRATIONS = 5


def _merit(entry: Entry) -> float:
    return entry.outcome.merit


def _promise(entry: Entry) -> float:
    discount = 0.0 if entry.codes.knows(entry.outcome.setting.rate) else _LOSS_A_BIT * entry.codes.pam.bits
    return entry.outcome.merit * (1 - discount)


def _design(entry: Entry) -> tuple[str, int, float]:
    return entry.codes.code_family.family, entry.codes.pam.order, entry.codes.pam.boltzmann


def _next_order(scouted: list[Entry], tried: list[Entry]) -> Entry | None:
    """An order next to the best of its family, of which there is only a guess. Guesses can rank the orders wrongly."""
    least = (1 - _BEHIND) * max(map(_merit, tried))
    for entry in scouted:
        kin = [other for other in tried if other.codes.code_family.family == entry.codes.code_family.family]
        if not kin or entry.codes.knows(entry.outcome.setting.rate) or _merit(entry) < least:
            continue
        bits, best = entry.codes.pam.bits, max(kin, key=_merit)
        if abs(bits - best.codes.pam.bits) == 1 and all(other.codes.pam.bits != bits for other in kin):
            return entry
    return None


class FixedRateTuner(Tuner):
    _missed_by = 0.0

    def _starts(self, candidate: Candidate) -> list[Setting]:
        """Theory's rate for BRQ, or Wald's for a protocol that never appends, with the usual parameters."""
        target, slots = self.target, self.target.slots(candidate.pam)
        delay = min(target.planned_delay, (1 + target.cap) / 2 + 0.1)
        rate = slots.quantile(1 - 1 / delay)
        if target.scheme.one_message:
            rate = max(rate, (delay - 0.6) * slots.quantile(0.5) * (delay > 2))
        return self.policy.starts(rate)

    def _scout(self, candidate: Candidate, start: Setting | None = None) -> Outcome:
        objective, starts = Objective(self.policy, candidate, self.rough), [start] if start else self._starts(candidate)
        return max((scan(objective, each, _SCOUTING) for each in starts), key=lambda outcome: outcome.merit)

    def _improved(self, candidate: Candidate, setting: Setting) -> Outcome:
        objective = Objective(self.policy, candidate, self.rough)
        best = best_rate_near(objective, setting, _PARAMETER_STEP, _ROUGH)
        return tune_parameters(objective, best, self.policy.parameters(), _PARAMETER_STEP, _ROUGH)

    def _finished(self, candidate: Candidate, setting: Setting) -> Outcome:
        return settle(Objective(self.policy, candidate, self.fine), setting, _FINE_STEP, _FINE)

    @cached_property
    def _candidates(self) -> list[RealCodes]:
        return real_candidates(self.target)

    @cached_property
    def leader(self) -> Entry | None:
        return self._search()

    @property
    def merit(self) -> float:
        """The leader's merit. Any variant whose real bits meet the outage target beats one whose bits miss it."""
        if self._missed_by:
            return -self._missed_by
        return _merit(self.leader) if self.leader else -math.inf

    def unvalidated(self) -> UnvalidatedLink:
        assert self.leader
        codes, outcome = self.leader
        self._real_link = codes.real_link(self.policy, outcome.setting)
        return UnvalidatedLink(self._real_link, self.fine, codes.code_family.ships(self._real_link.model.size))

    def correct(self, shift: Shift) -> None:
        assert self.leader
        self.leader.codes.shift.add(shift)
        self.leader = self._tuned_again(self.leader.codes, self.leader.outcome.setting)

    def _tuned_again(self, codes: RealCodes, setting: Setting) -> Entry | None:
        outcome = self._scout(codes, setting)  # on a steady channel, the old rate may now be past a cliff
        outcome = self._settled(codes, self._calibrated(Entry(codes, outcome)).outcome.setting)
        if outcome.excess <= 0:
            return Entry(codes, outcome)
        self._candidates = [replace(other, shift=replace(codes.shift)) for other in self._candidates]
        return self._search()  # the rates of this modulation may not reach low enough

    def _validated(self) -> str:
        return "; ".join(filter(None, [super()._validated(), self._outage_validated()]))

    def _outage_validated(self) -> str:
        """Correct the calibration's rare outage by that of real bits, either way. Gives a caveat if they miss."""
        target, check = self.target, OutageCheck()
        entry = self.leader
        if not (target.outage and target.weighs and target.can_hurry and entry):
            return ""
        while entry and (not check.trials or check.is_worth_a_run(entry)):
            self.leader = entry
            check.run(self.policy, entry, self.unvalidated().link)
            entry = None if check.is_spent else self._next_to_check(check, entry)
        self.policy, self.leader, found = check.sound or check.trials[-1]
        self.unvalidated()
        if check.sound:
            return ""
        self._missed_by = math.log(found.value / target.outage)
        return f"real bits miss the outage target, with {found.value:.2g} in a validation run: the code has a floor"

    def _next_to_check(self, check: OutageCheck, last: Entry) -> Entry | None:
        if between := check.between(self.fine):
            self.policy, entry = between
            return entry
        if not (policy := check.corrected()):
            return None
        self.policy = policy
        return self._tuned_again(last.codes, last.outcome.setting)

    def best(self) -> tuple[Link | IdealLink, Outcome]:
        if self.policy.real and self.leader:
            return self._real_link, self.leader.outcome
        codes = IdealCodes(self.target.fixed_pam)
        if self.target.traffic:  # above some rate a queue never fills a block, so a search would find no end
            codes = replace(codes, rates=(codes.rates[0], max(highest_rate(self.target), self.target.rate or 0.0)))
        outcome = self._finished(codes, self._improved(codes, self._scout(codes).setting).setting)
        return codes.link(self.policy, outcome.setting), outcome

    def _search(self) -> Entry | None:
        """The best of the real codes, by their calibrations alone; None if none fits."""
        scouted = sorted((Entry(codes, self._scout(codes)) for codes in self._candidates), key=_promise, reverse=True)
        if not scouted:
            return None
        tried = list(map(self._calibrated, self._finalists(scouted)))
        while self.target.n <= _LONG_SLOT and (guessed := _next_order(scouted, tried)):
            tried.append(self._calibrated(guessed))
        if higher := self._higher_rates(max(tried, key=_merit)):
            tried.append(self._calibrated(higher))
        while neighbour := promising_neighbour(self.policy, self.rough, tried):
            tried.append(self._calibrated(neighbour))
        codes, outcome = max(tried, key=_merit)
        return Entry(codes, self._settled(codes, outcome.setting))

    def _higher_rates(self, best: Entry) -> Entry | None:
        """Another modulation that may go on from the best one's highest rate, if tuning has reached that."""
        setting, top = best.outcome.setting, best.codes.rates[1]
        if self.target.rate or setting.rate < top * (1 - _BEHIND):
            return None
        least = (1 - 2 * _BEHIND) * _merit(best)
        others = [codes for codes in self._candidates if codes.rates[0] / _WIDEST_GAP < top < codes.rates[1]]
        entries = [Entry(codes, self._scout(codes, setting)) for codes in others]
        return max((entry for entry in entries if _merit(entry) > least), key=_merit, default=None)

    def _finalists(self, entries: list[Entry]) -> list[Entry]:
        """The most promising modulations of each family of codes, by the calibrations at hand.

        The spacings of one order share a design, so a guess ranks them well, and only the best is worth calibrating.
        """
        least = _promise(entries[0]) - _BEHIND * abs(_promise(entries[0]))
        finalists, taken = list[Entry](), Counter[str]()
        for entry in takewhile(lambda entry: _promise(entry) >= least, entries):
            if not entry.codes.knows(entry.outcome.setting.rate) and _design(entry) in map(_design, finalists):
                continue
            taken[entry.codes.code_family.family] += 1
            if taken[entry.codes.code_family.family] <= (1 if self.target.n > _LONG_SLOT else _FINALISTS):
                finalists.append(entry)
        return finalists

    def _calibrated(self, entry: Entry) -> Entry:
        """The best setting, by a calibration that was made at its rate or close to it."""
        codes, outcome = entry
        if not codes.knows(outcome.setting.rate):  # the scan rested on a guess
            codes.learn(outcome.setting.rate)
            outcome = self._scout(codes, outcome.setting)
        for _ in range(_MOST_CALIBRATIONS):
            codes.learn(learnt := outcome.setting.rate)
            outcome = self._improved(codes, outcome.setting)
            if codes.knows(outcome.setting.rate) or math.isclose(outcome.setting.rate, learnt, rel_tol=_SCOUTING):
                break
        return Entry(codes, outcome)

    def _settled(self, codes: RealCodes, setting: Setting) -> Outcome:
        """The best setting on the fine sample, on a known step. Where each rate is a step, only parameters move."""
        outcome = self._finished(codes, setting)
        for _ in range(_MOST_CALIBRATIONS):
            if codes.knows(rate := outcome.setting.rate):
                break
            codes.learn(rate)
            step_codes = codes.on_step_of(rate)
            outcome = self._finished(step_codes, self._improved(step_codes, outcome.setting).setting)
            if outcome.excess > 0 and step_codes.rates[0] > codes.rates[0]:
                codes = replace(
                    codes, rates=(codes.rates[0], max(step_codes.rates[0] * (1 - _FINE_STEP), codes.rates[0]))
                )
                outcome = self._finished(codes, outcome.setting)
        codes.learn(outcome.setting.rate)
        return outcome
