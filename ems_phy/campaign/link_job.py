"""A point of `simulate`."""

from dataclasses import asdict, dataclass, replace

from ems_phy.campaign.identity import fingerprint
from ems_phy.campaign.jobs import KeptLink, Prepared
from ems_phy.campaign.link_batches import InBatches, InOnePiece, UnderLoad, Weighted
from ems_phy.campaign.remarks import of_overload, remarks_on
from ems_phy.channel.processes import marginal
from ems_phy.harq.adaptation.outer_loop import CqiFollowing
from ems_phy.harq.own import HarqProtocol
from ems_phy.ldpc.decoder.native import GraphDecoder
from ems_phy.link.durations import FREE_DELAY
from ems_phy.link.file.store import link_text
from ems_phy.link.file.write import can_be_saved
from ems_phy.link.header import header_format
from ems_phy.link.links import IdealLink, Link
from ems_phy.link.report import report_format
from ems_phy.results.tally import Json
from ems_phy.simulation.behaviour import rounding_of
from ems_phy.simulation.importance.run import mixture_for
from ems_phy.simulation.phy.remarks import of_limits, of_scatter
from ems_phy.simulation.phy.sounding import SoundedChannel
from ems_phy.support.progress import announce
from ems_phy.tuning.effort import preparing_for
from ems_phy.tuning.losses import limits_of, most_load
from ems_phy.tuning.target import Target
from ems_phy.tuning.tune import tuned_link


@dataclass(frozen=True)
class LinkJob:
    """The link is tuned for the target unless it is `given`. An `own_protocol` takes the place of the tuned one."""

    settings: Json
    target: Target
    decoder: GraphDecoder
    calibrated: bool = False
    given: Link | IdealLink | None = None
    own_protocol: HarqProtocol | None = None
    code_name: str | None = None
    """Of a user's code."""
    remark: str = ""
    shown_slots: int = 0
    keeps_link: bool = False
    command: str = "simulate"

    @property
    def meets_phy(self) -> bool:
        """Whether real ends run on a user's PHY."""
        return bool(self.target.sounded) and self.target.code != "ideal" and not self.calibrated

    @property
    def in_one_piece(self) -> bool:
        """Whether they do so in one batch, since the PHY has memory or the link was not tuned on it."""
        if not (self.meets_phy and (sounded := self.target.sounded)):
            return False
        tuned_on = self.given.purpose.channel_key if self.given and self.given.purpose else sounded.key
        return tuned_on != sounded.key or not sounded.sounding.memoryless

    @property
    def unpicklable(self) -> str:
        """Why the job cannot go to a worker, if so."""
        return self.target.sounded.phy.unpicklable if self.target.sounded else ""

    def link(self) -> Link | IdealLink:
        link = self.given or tuned_link(self.target)
        link = replace(link, protocol=self.own_protocol or link.protocol, code_name=self.code_name or link.code_name)
        return replace(link, decoder=self.decoder, calibrated=self.calibrated) if isinstance(link, Link) else link

    def _fields(self, link: Link | IdealLink, notes: list[str]) -> Json:
        target, real = self.target, isinstance(link, Link)
        pam = link.pam if all(mcs_level.pam == link.pam for mcs_level in link.mcs_levels) else None
        without_bits = "threshold" if target.error else "ideal"
        announce(f"computing the limits of {target}")
        notes = [*notes, *remarks_on(link, target)]
        if target.sounded:
            notes = [*notes, of_limits(target.sounded, not self.meets_phy), of_scatter(target.sounded)]
        return {
            "protocol": self.settings["protocol"],
            "snr_db": target.snr_db,
            "n": link.n,
            "max_delay": None if target.traffic and target.delay == FREE_DELAY else target.delay,
            "max_latency": target.latency,
            "layer_share": target.layer_share,
            "max_outage": target.outage,
            "sampling": "importance" if target.weighs else "plain",
            "channel": target.channel.name,
            "antennas": target.channel.antennas,
            "interference": target.channel.interference,
            "code": "calibrated" if self.calibrated else link.code_name,
            "rate": link.rate,
            "fixed_rate": target.rate and round(target.rate * (link.uses / link.n), 12),
            "modulation": pam.order if pam else None,
            "shaping": pam.shaping if pam else None,
            "boltzmann": pam.boltzmann if pam else 0.0,
            "fixed_modulation": target.modulation,
            "demapper": _demapper_of(link),
            "crc": link.codec.crc if isinstance(link, Link) else None,
            "fixed_choices": "" if self.given else _fixed_choices(self.settings),
            "deadline": link.deadline,
            **{f"gain_{name}": value for name, value in asdict(link.reports).items()},
            "decoder": "calibrated " * self.calibrated + str(self.decoder) if real else without_bits,
            "error": target.error,
            "max_iterations": getattr(self.decoder, "iterations", None) if real else None,
            "note": "; ".join(filter(None, notes)),
            **_radio_fields(link, target),
            **(_phy_fields(target.sounded) if target.sounded else {}),
            **asdict(limits_of(target, link)),
        }

    def batches(self, link: Link | IdealLink) -> InBatches:
        target = self.target
        point = link, target.channel.fading, target.snr, self.settings, target.sounded if self.meets_phy else None
        if target.weighs:
            return Weighted(*point, mixture=mixture_for(link, marginal(target.channel.fading), target.snr))
        if not (traffic := target.traffic):
            return InOnePiece(*point) if self.in_one_piece else InBatches(*point)
        return UnderLoad(*point, traffic=traffic, most_load=most_load(target, link), in_one_piece=self.in_one_piece)

    def prepare(self) -> Prepared:
        with preparing_for(self.target):
            return self._prepared()

    def _prepared(self) -> Prepared:
        link, target = self.link(), self.target
        batches, caveats = self.batches(link), [link.note, rounding_of(link, target.snr)]
        caveats.append(target.sounded.caveat if target.sounded else "")
        overload = of_overload(batches.most_load) if isinstance(batches, UnderLoad) and batches.overloaded else ""
        identity = [target.key(), fingerprint(link, target.snr), self.calibrated, *batches.identity]
        warnings = [f"{target}: {caveat}" for caveat in caveats if caveat]
        kept = KeptLink(link_text(link) if self.keeps_link else None) if can_be_saved(link) else None
        fields = self._fields(link, [overload, self.remark, *caveats])
        fields |= asdict(target.traffic) | {"overloaded": bool(overload)} if target.traffic else {}
        return Prepared(identity, fields, batches.stop(), batches.batch, warnings, kept, bool(self.unpicklable))


def _phy_fields(channel: SoundedChannel) -> Json:
    return {
        "snr_db": round(channel.snr_db, 2) if channel.phy.snr_db is None else channel.phy.snr_db,
        "claimed_information": float(channel.sounding.claimed.mean()),
        "delivered_information": float(channel.sounding.delivered.mean()),
    }


def _radio_fields(link: Link | IdealLink, target: Target) -> Json:
    fields: Json = asdict(link.radio) | {"adapt": link.adapts, "prediction": link.adapts, "qam": link.qam}
    reports, headers = report_format(link), header_format(link)
    fields |= {"feedback_bits_per_slot": reports.bits, "status_bits": reports.status_bits}
    fields["header_bits_per_slot"] = headers.bits
    if target.nr:
        fields |= asdict(target.nr) | {"tuned_bler": link.adaptation is not None and not target.nr.target_bler}
        fields |= {"prediction": bool(target.nr.prediction), "retransmissions": target.nr.retransmissions or "whole"}
    if link.adaptation and isinstance(link.adaptation.steering, CqiFollowing):
        fields["target_bler"] = link.adaptation.steering.target
    return fields


def _demapper_of(link: Link | IdealLink) -> str | None:
    if link.pam is None:
        return None
    return "exact" if link.pam.bits == 1 and not link.adaptation else link.demapper


def _fixed_choices(settings: Json) -> str:
    forms = {"shaping": "shaping {:g}", "boltzmann": "Boltzmann {:g}", "demapper": "{} demapper", "crc": "CRC {}"}
    return ", ".join(
        form.format(settings[name]) for name, form in forms.items() if settings[name] not in (None, "auto")
    )
