"""The points of `limits`."""

from dataclasses import dataclass, replace
from functools import cached_property

from ems_phy.campaign.jobs import Prepared
from ems_phy.channel.bands import core_of
from ems_phy.channel.fading import Empirical
from ems_phy.channel.named import Channel
from ems_phy.channel.processes import marginal
from ems_phy.harq.registry import definition_of
from ems_phy.modem.information import capacity, pam_information
from ems_phy.modem.pam import Pam
from ems_phy.options.commands import LimitPoint
from ems_phy.options.defaults import FREE_DELAY, QAMS, order_of, qam_name, usual_error
from ems_phy.results.notes import in_one_line, of_random_codes
from ems_phy.results.records import Json
from ems_phy.support.progress import announce
from ems_phy.theory.converse import ERROR, NORMAL_APPROXIMATION
from ems_phy.theory.deadline import best_ems, truncated_harq
from ems_phy.theory.limits import limit
from ems_phy.theory.optimality import brq_condition_holds
from ems_phy.theory.slots import Slots
from ems_phy.tuning.ideal import Reached, ideal_limit, random_coding_bound
from ems_phy.tuning.samples import of_the_sample
from ems_phy.tuning.target import Target

ALL_PROTOCOLS = ("arq", "harq-cc", "harq-inr", "harq-inr-p", "ems-3", "ems-4", "brq")
UNDER_DEADLINE = {"harq-inr": truncated_harq, "ems": best_ems}
_USUAL_OUTAGE = 0.01


def _figures(reached: Reached, method: str) -> Json:
    figures = {"throughput": reached.throughput, "throughput_ci": reached.interval, "rate": reached.rate}
    return figures | {"mean_delay": reached.delay, "outage": reached.outage, "method": method}


@dataclass(frozen=True)
class LimitJob:
    point: LimitPoint
    channel: Channel
    command: str = "limits"

    @property
    def has_random_codes(self) -> bool:
        """Whether the point's figure is what random codes reach."""
        asked = self.point.n and self.point.bound != "normal"
        return bool(asked) and definition_of(str(self.point.protocol)).has_random_codes

    @cached_property
    def target(self) -> Target:
        point = self.point
        given = {name: getattr(point, name) for name in ("protocol", "snr_db", "delay", "subbands")}
        target = Target(channel=self.channel, **{name: value for name, value in given.items() if value is not None})
        if deadline := point.deadline:
            outage = _USUAL_OUTAGE if point.outage is None else point.outage
            target = replace(target, delay=FREE_DELAY, deadline=deadline, outage=outage)
        if order := order_of(point.modulation):
            pam = Pam(order, point.shaping, point.boltzmann)
            target = target.on(pam, "iterative" if point.metric == "symbolwise" else "exact")
        if point.n and self.has_random_codes:
            target = replace(target, n=point.n, error=point.error or usual_error(target.outage))
        return target

    @property
    def _slots(self) -> Slots:
        pam = self.target.fixed_pam
        curve = getattr(pam_information(pam), self.point.metric) if pam else capacity
        return Slots(marginal(self.channel.fading), self.target.snr, curve)

    @property
    def _as_in_theory(self) -> bool:
        return self.channel.independent and self.target.radio.flat

    def _endless(self) -> Json:
        target = self.target
        if self._as_in_theory and target.deadline and target.protocol in UNDER_DEADLINE:
            policy = UNDER_DEADLINE[target.protocol](self._slots, target.deadline, target.outage or 0.0)
            method = "best policy on a grid" if target.protocol == "ems" else "exact"
            return _figures(Reached(policy.throughput, policy.delay, policy.rate, policy.outage), method)
        if self._as_in_theory and not target.deadline and target.definition.limit:
            return _figures(Reached(*limit(target.protocol, self._slots, target.delay)), "exact")
        return _figures(ideal_limit(target), "ideal-link estimate")

    def _by_random_codes(self) -> Json:
        target = self.target
        announce(f"tuning random codes for {target}, n = {target.n}")
        reached = random_coding_bound(target)
        notes = (
            [*of_random_codes(target), of_the_sample(target)] if reached.rate else ["no rate meets these conditions"]
        )
        figures = _figures(reached, "random-coding bound" if target.exact_density else "random-coding estimate")
        return figures | {"error": target.error, "note": in_one_line(notes)}

    def _by_normal_approximation(self) -> Json:
        target, error = self.target, self.point.error or ERROR
        reached = Reached(*limit(target.protocol, self._slots, target.delay, self.point.n, error))
        note = "this is the normal approximation, and no bound"
        if not self.point.bound:
            note = f"{target.protocol} has no random-coding bound yet, so {note}"
        return _figures(reached, NORMAL_APPROXIMATION) | {"error": error, "note": note}

    def _brq_is_optimal(self) -> bool | None:
        target, law = self.target, marginal(self.channel.fading)
        of_brq = target.definition.limit == "brq" and not (target.deadline or target.modulation)
        testable = of_brq and self._as_in_theory and not isinstance(core_of(law), Empirical)
        return brq_condition_holds(law, target.snr) if testable else None

    def prepare(self) -> Prepared:
        point, target, figures = self.point, self.target, self._endless()
        figures["limit"] = figures["throughput"]
        if point.n:
            figures |= self._by_random_codes() if self.has_random_codes else self._by_normal_approximation()
        elif point.error:
            figures["note"] = "slots are endless without n, so the error probability has no effect"
        if not target.deadline:
            figures |= {"outage": None, "mean_delay": figures["mean_delay"] if figures["rate"] else target.delay}
        constellation = qam_name(QAMS[point.modulation]) if isinstance(point.modulation, str) else target.fixed_pam
        fields = {
            "protocol": target.protocol,
            "snr_db": target.snr_db,
            "delay": figures["mean_delay"] if target.deadline else target.delay,
            "ergodic": target.ergodic(),
            "channel": self.channel.name,
            "antennas": self.channel.antennas,
            "interference": self.channel.interference,
            "subbands": target.radio.subbands,
            "input": f"{constellation}, {point.metric}" if target.modulation else "Gaussian",
            "modulation": order_of(point.modulation),
            "shaping": point.shaping if point.modulation else None,
            "boltzmann": point.boltzmann,
            "n": point.n,
            "deadline": target.deadline,
            "max_outage": target.outage,
            "brq_optimal": self._brq_is_optimal(),
        }
        return Prepared(vars(point) | {"channel": self.channel.key}, fields | figures, {})
