"""A point of `simulate`: its link, its batches, and the fields of its result that are known before any count."""

from contextlib import nullcontext
from dataclasses import asdict, dataclass, replace
from functools import partial

from ems_phy.campaign.jobs import Prepared, name_of
from ems_phy.channel.bands import trace_slots
from ems_phy.channel.processes import marginal
from ems_phy.harq.adaptation.outer_loop import CqiFollowing
from ems_phy.harq.own import HarqProtocol
from ems_phy.harq.rules import Harq
from ems_phy.ldpc.decoder.native import LINK_DECODER, GraphDecoder
from ems_phy.link.file.link import described
from ems_phy.link.file.store import can_be_saved, link_text
from ems_phy.link.header import header_format
from ems_phy.link.links import AnyLink, IdealLink, Link, sends_bits
from ems_phy.link.report import report_format
from ems_phy.options.declaration import declared
from ems_phy.options.defaults import FREE_DELAY, USUAL_SLOTS, fixed_code
from ems_phy.options.point import Point
from ems_phy.results.notes import in_one_line, of_overload, of_the_link
from ems_phy.results.records import Json
from ems_phy.simulation.batches import Batches, mixture_for
from ems_phy.simulation.own_protocol import behaviour_of_protocol, rounding_of
from ems_phy.simulation.pairing import obstacle_to_pairing
from ems_phy.support.cache import cached, digest, source_of
from ems_phy.support.compilable import is_compilable
from ems_phy.support.locks import GLOBAL_GENERATORS
from ems_phy.support.progress import announce
from ems_phy.tuning.losses import limits_of, matched_limit_by_gap
from ems_phy.tuning.target import Target
from ems_phy.tuning.tune import tuned_link
from ems_phy.tuning.validation import is_refuted

_SLOTS_BEFORE_A_PRECISION, _MOST_SLOTS = 2000, 10**7
_USUAL_PRECISIONS = {"throughput": 0.002, "delay": 0.02, "packet_latency": 0.02}
_FIXED_CHOICES = {"shaping": "shaping {:g}", "boltzmann": "Boltzmann {:g}", "demapper": "{} demapper", "crc": "CRC {}"}


@dataclass(frozen=True)
class LinkJob:
    """A point of `simulate`. Its link is tuned unless it is `given`, and an `own_protocol` replaces the tuned one."""

    point: Point
    target: Target
    decoder: GraphDecoder
    given: Link | IdealLink | None = None
    own_protocol: HarqProtocol | None = None
    remark: str = ""
    keeps_link: bool = False
    command: str = "simulate"

    @property
    def calibrated(self) -> bool:
        return self.target.code == "designed" and bool(self.point.code.lower() == "calibrated")

    @property
    def meets_phy(self) -> bool:
        """Whether real ends run on a user's PHY."""
        return bool(self.target.sounded) and self.target.code != "ideal" and not self.calibrated

    @property
    def in_one_piece(self) -> bool:
        """Whether real ends run on a user's PHY in one batch, since it has memory or the link was not tuned on it."""
        if not (self.meets_phy and (sounded := self.target.sounded)):
            return False
        tuned_on = self.given.purpose.channel_key if self.given and self.given.purpose else sounded.key
        return tuned_on != sounded.key or not sounded.sounding.memoryless

    @property
    def unpicklable(self) -> str:
        """The reason why the job cannot go to a worker, or "" if it can."""
        return self.target.sounded.phy.unpicklable if self.target.sounded else ""

    def link(self) -> Link | IdealLink:
        link = self.given or tuned_link(self.target)
        code_name = link.code_name if isinstance(self.target.code, str) else name_of(self.point.code)
        link = replace(link, protocol=self.own_protocol or link.protocol, code_name=code_name)
        return replace(link, decoder=self.decoder, calibrated=self.calibrated) if isinstance(link, Link) else link

    def batches(self, link: Link | IdealLink, overloaded: bool = False) -> Batches:
        """The batches of its run, which is plain unless it samples by importance."""
        point, target, fading = self.point, self.target, self.target.channel.fading
        short = not target.traffic if point.precision else self._precisions(link, overloaded)
        one_pass = 0 if self.in_one_piece and not target.traffic else trace_slots(fading)
        usual = max(_SLOTS_BEFORE_A_PRECISION if short else USUAL_SLOTS, min(one_pass, point.max_slots or _MOST_SLOTS))
        return Batches(
            *(link, fading, target.snr, point.seed, point.slots or usual, target.traffic),
            mixture=mixture_for(link, marginal(fading), target.snr) if target.weighs else None,
            phy=target.sounded.live if target.sounded and self.meets_phy else None,
            unbroken=self.in_one_piece,
            overloaded=overloaded,
            settles_on_bits=self._settles_on_bits(link),
        )

    def _settles_on_bits(self, link: Link | IdealLink) -> bool:
        """Whether real bits refute the abstraction of a link that adapts. Tuning has corrected any but NR's."""
        if not (sends_bits(link) and link.adapts and (self.given or self.target.nr)) or self.target.sounded:
            return False
        key = ["refuted", self.target.key(), _fingerprint(link, self.target.snr)]
        return bool(cached(key, partial(is_refuted, link, self.target)))

    def _precisions(self, link: AnyLink, overloaded: bool) -> dict[str, float]:
        """The share of itself to which each figure must be known. Without any, the run stops on its slots.

        So does by default one that is a single batch, or that is there for its outage, which no pairing helps.
        """
        point, target = self.point, self.target
        if point.precision:
            return {"packet_latency" if target.traffic else "throughput": point.precision}
        one_batch = self.in_one_piece or (target.traffic and (overloaded or not target.channel.independent))
        fixed = point.slots or not sends_bits(link) or one_batch or target.outage or target.weighs
        return {} if fixed else _USUAL_PRECISIONS

    def prepare(self) -> Prepared:
        target = self.target
        has_memory = bool(target.sounded and not target.sounded.sounding.memoryless)  # perhaps in a global generator
        with GLOBAL_GENERATORS if has_memory else nullcontext():
            link = self.link()
        overload = of_overload(target, link)
        batches, unpaired = self._paired(self.batches(link, bool(overload)))
        caveats = [*link.notes, rounding_of(link, target.snr), target.sounded.caveat if target.sounded else ""]
        notes = [overload, unpaired, self.remark, *caveats, *of_the_link(link, target, self.meets_phy)]
        fields = self._fields(link) | {"note": in_one_line(notes), "overloaded": target.traffic and bool(overload)}
        fields["sampling"] = "importance" if batches.mixture else "paired" if batches.control else "plain"
        sampling = [
            batches.cuts,
            batches.mixture and batches.mixture.outage,
            fields["sampling"],
            batches.settles_on_bits,
        ]
        return Prepared(
            identity=[target.key(), _fingerprint(link, target.snr), self.calibrated, sampling],
            fields=fields,
            stop=self._stop(batches),
            batch=partial(_stored_counts, batches, self.meets_phy and has_memory),
            warnings=[f"{target}: {caveat}" for caveat in caveats if caveat],
            link_text=(link_text(link) if self.keeps_link else "") if can_be_saved(link) else None,
            stays_here=bool(self.unpicklable),
            limit_at=matched_limit_by_gap(target, link),
        )

    def _paired(self, batches: Batches) -> tuple[Batches, str]:
        """The batches, paired where that applies and may be chosen, and a note if it was asked for in vain."""
        asked, on_phy = self.point.sampling, bool(self.target.sounded)
        obstacle = obstacle_to_pairing(batches.link, batches.fading, on_phy=on_phy, overloaded=batches.overloaded)
        if obstacle or batches.mixture or asked == "plain":
            return batches, f"the run is plain, since {obstacle}" * (asked == "paired")
        return replace(batches, control=batches.link), ""

    def _stop(self, batches: Batches) -> Json:
        """The rule by which the point has enough batches."""
        whole = batches.unbroken and not batches.traffic
        return {
            "trace_slots": 0 if whole else trace_slots(batches.fading),
            "slots": 1 if whole else batches.slots,
            "precisions": self._precisions(batches.link, batches.overloaded),
            "max_slots": self.point.max_slots or (_MOST_SLOTS if self.point.precision else USUAL_SLOTS),
            "batch": batches.cuts.length,
            "batches_a_pass": batches.cuts.a_pass,
            "independent": batches.independent,
            "same_slots": bool(self.target.sounded and self.target.sounded.caveat),
            "unbroken": batches.unbroken or bool(batches.traffic),
        }

    def _fields(self, link: Link | IdealLink) -> Json:
        """The result's fields that precede any count: the options, and what the link has where they left it open."""
        point, target = self.point, self.target
        repeated = {name: each for name, each in declared(Point).items() if name in declared(Target)}
        fields = {each.result or name: getattr(target, name) for name, each in repeated.items()}
        fixed = {name: getattr(point, name) for name in _FIXED_CHOICES if getattr(point, name) not in (None, "auto")}
        announce(f"computing the limits of {target}")
        fields |= {
            "protocol": point.protocol,
            "max_delay": None if target.traffic and target.delay == FREE_DELAY else target.delay,
            "channel": target.channel.name,
            "antennas": target.channel.antennas,
            "interference": target.channel.interference,
            "code": "calibrated" if self.calibrated else link.code_name,
            "fixed_code": None if self.given else fixed_code(point.code),
            "fixed_rate": target.rate and round(target.rate * (link.uses / link.n), 12),
            "fixed_choices": "" if self.given else ", ".join(_FIXED_CHOICES[k].format(v) for k, v in fixed.items()),
            "prediction": target.predicts_cqi if target.nr else link.adapts,
            "tuned_bler": target.target_bler == "best",
            "decoder": "threshold" if target.error else "ideal",
            **_of_the_link(link),
            **asdict(limits_of(target, link)),
        }
        if isinstance(link, Link):
            fields["decoder"] = "calibrated " * self.calibrated + str(self.decoder)
            fields["max_iterations"] = getattr(self.decoder, "iterations", None)
        if sounded := target.sounded:
            fields["snr_db"] = round(sounded.snr_db, 2) if sounded.phy.snr_db is None else sounded.phy.snr_db
            fields["claimed_information"] = float(sounded.sounding.claimed.mean())
            fields["delivered_information"] = float(sounded.sounding.delivered.mean())
        return fields


def _stored_counts(batches: Batches, undisturbed: bool, index: int) -> Json:
    """The counts of a batch. An `undisturbed` one keeps other threads off the global generators throughout."""
    with GLOBAL_GENERATORS if undisturbed else nullcontext():
        return batches.counts(index).to_json()


def _of_the_link(link: Link | IdealLink) -> Json:
    pam, reports, steering = link.common_pam, report_format(link), link.adaptation and link.adaptation.steering
    return {
        "rate": link.rate,
        "deadline": link.deadline,
        "modulation": pam.order if pam else None,
        "shaping": pam.shaping if pam else None,
        "boltzmann": pam.boltzmann if pam else 0.0,
        "qam": link.qam,
        "demapper": link.pam and ("exact" if link.pam.bits == 1 and not link.adaptation else link.demapper),
        "crc": link.codec.crc if isinstance(link, Link) else None,
        "gain_backoff_db": link.reports.backoff_db,
        "adapt": link.adapts,
        "target_bler": steering.target if isinstance(steering, CqiFollowing) else None,
        "feedback_bits_per_slot": reports.bits,
        "status_bits": reports.status_bits,
        "header_bits_per_slot": header_format(link).bits,
    }


def _fingerprint(link: Link | IdealLink, snr: float) -> str:
    """A hash of the link's file. What a file cannot hold counts by its source and what it does."""
    own: list[str] = []
    if not is_compilable(link.protocol):
        own += [source_of(type(link.protocol)), behaviour_of_protocol(link, snr)]
        link = replace(link, protocol=Harq(float(link.protocol.rate), link.protocol.scheme))
    if isinstance(link, Link):
        kind = type(link.decoder)
        own.append(
            repr(link.decoder) if kind.__module__.startswith("ems_phy.") else source_of(kind) + str(link.decoder)
        )
        link = replace(link, decoder=LINK_DECODER)
    stored = described(link, every_shift=False)
    return digest([own, {name: value for name, value in stored.items() if name not in ("tuned_for", "code_name")}])
