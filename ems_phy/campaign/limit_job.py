"""The points of `limits`."""

from dataclasses import dataclass

from ems_phy.campaign.jobs import Prepared
from ems_phy.channel.bands import core_of
from ems_phy.channel.decibels import from_db
from ems_phy.channel.fading import Empirical
from ems_phy.channel.named import Channel
from ems_phy.channel.processes import marginal
from ems_phy.harq.registry import definition_of
from ems_phy.link.impairments import Impairments
from ems_phy.modem.information import Information, capacity, pam_information
from ems_phy.modem.pam import Pam
from ems_phy.results.tally import Json
from ems_phy.theory.deadline import best_ems, truncated_harq
from ems_phy.theory.limits import limit
from ems_phy.theory.optimality import brq_condition_holds
from ems_phy.theory.slots import Slots
from ems_phy.tuning.ideal import ideal_limit
from ems_phy.tuning.target import Target

ALL_PROTOCOLS = ("arq", "harq-cc", "harq-inr", "harq-inr-p", "ems-3", "ems-4", "brq")
UNDER_DEADLINE = {"harq-inr": truncated_harq, "ems": best_ems}


@dataclass(frozen=True)
class LimitJob:
    settings: Json
    channel: Channel
    command: str = "limits"

    def prepare(self) -> Prepared:
        settings, law = self.settings, marginal(self.channel.fading)
        protocol, snr, deadline = settings["protocol"], from_db(settings["snr_db"]), settings["deadline"]
        curve: Information = capacity
        source, method, outage = "Gaussian", "normal approximation" if settings["n"] else "exact", None
        if settings["modulation"]:
            pam = Pam(settings["modulation"], settings["shaping"], settings["boltzmann"])
            curve, source = getattr(pam_information(pam), settings["metric"]), f"{pam}, {settings['metric']}"
        slots, radio = Slots(law, snr, curve), Impairments(subbands=settings["subbands"])
        target = Target(protocol, self.channel, settings["snr_db"], settings["delay"], radio=radio)
        as_in_theory = self.channel.independent and radio.flat
        if deadline:
            policy = UNDER_DEADLINE[protocol](
                slots, deadline, 0.01 if settings["outage"] is None else settings["outage"]
            )
            (throughput, delay, rate), outage = (policy.throughput, policy.delay, policy.rate), policy.outage
            method = "best policy on a grid" if protocol == "ems" else method
        elif as_in_theory and definition_of(protocol).limit:
            throughput, delay, rate = limit(protocol, slots, settings["delay"], settings["n"], settings["error"])
        else:
            (throughput, delay, rate), method = ideal_limit(target), "ideal-link estimate"
        testable = (
            not deadline
            and definition_of(protocol).limit == "brq"
            and as_in_theory
            and curve is capacity
            and not isinstance(core_of(law), Empirical)
        )
        fields = {
            "protocol": protocol,
            "snr_db": settings["snr_db"],
            "delay": delay if deadline else settings["delay"],
            "throughput": throughput,
            "ergodic": target.ergodic(),
            "rate": rate,
            "mean_delay": delay if rate else settings["delay"],
            "channel": self.channel.name,
            "antennas": self.channel.antennas,
            "interference": self.channel.interference,
            "subbands": radio.subbands,
            "input": source,
            "modulation": settings["modulation"],
            "shaping": settings["shaping"] if settings["modulation"] else None,
            "boltzmann": settings["boltzmann"],
            "method": method,
            "n": settings["n"],
            "deadline": deadline,
            "outage": outage,
            "brq_optimal": brq_condition_holds(law, snr) if testable else None,
        }
        return Prepared(settings | {"channel": self.channel.key}, fields, {})
