"""The points of `simulate`."""

from dataclasses import asdict, dataclass, replace
from functools import partial

from ems_phy.campaign.jobs import Prepared, name_of
from ems_phy.channel.named import Channel
from ems_phy.channel.processes import Fading, Trace
from ems_phy.ldpc.decoder.native import GraphDecoder
from ems_phy.link.batch import batch_slots, run_batch
from ems_phy.link.setup import EPISODE_CAP, IdealLink, Link
from ems_phy.modem.information import pam_information
from ems_phy.protocols.reports import GainReports
from ems_phy.results.tally import Json
from ems_phy.support.cache import cached
from ems_phy.theory.limits import at_rate, limit
from ems_phy.theory.renewal import Performance
from ems_phy.theory.slots import Slots
from ems_phy.tuning.dependent import ideal_limit
from ems_phy.tuning.target import Target, code_key
from ems_phy.tuning.tune import tuned_link

DEFAULT_SLOTS = 20_000
_BACKOFF_DEVIATIONS = 2.3  # one report in a hundred is then too high


@dataclass(frozen=True)
class LinkJob:
    settings: Json
    target: Target
    channel: Channel
    decoder: GraphDecoder
    trace: int = 0
    command: str = "simulate"

    def _limit(self) -> Performance:
        target, cap = self.target, max(self.settings["deadline"] or 0, EPISODE_CAP)
        if self.channel.independent:
            compute = partial(limit, target.protocol, Slots(target.law, target.snr), target.delay)
        else:
            compute = partial(ideal_limit, target.protocol, self.channel.fading, target.snr, target.delay, cap)
        return Performance(
            *cached(["limit", target.protocol, self.channel.key, target.snr, target.delay, cap], compute)
        )

    def link(self) -> Link | IdealLink:
        target, settings = self.target, self.settings
        if not self.channel.independent and not target.rate:
            # Tuning assumes independent slots. It gets the delay that the best rate here would have on those.
            rate = self._limit().rate
            delay = at_rate(target.protocol, Slots(target.law, target.snr))(rate).delay
            gaussian = target.code == "ideal" and not target.modulation
            target = (
                replace(target, rate=rate) if gaussian else replace(target, delay=round(min(max(delay, 1.01), 100), 4))
            )
        backoff = settings["gain_backoff_db"]
        backoff = _BACKOFF_DEVIATIONS * settings["gain_error_db"] if backoff is None else backoff
        reports = GainReports(settings["gain_error_db"], settings["gain_step_db"], backoff)
        link = replace(tuned_link(target), deadline=settings["deadline"] or EPISODE_CAP, reports=reports)
        return replace(link, decoder=self.decoder) if isinstance(link, Link) else link

    def _losses(self, link: Link | IdealLink) -> list[float | None]:
        """The limit on the link's modulation, and its approximation at the link's length."""
        target = self.target
        if not self.channel.independent or not isinstance(link, Link):
            return [None, None]
        slots = Slots(target.law, target.snr, pam_information(link.pam).bitwise)
        key = ["losses", target.protocol, self.channel.key, target.snr, target.delay, str(link.pam), target.n]
        return list(
            cached(key, lambda: [limit(target.protocol, slots, target.delay, n).throughput for n in (None, target.n)])
        )

    def prepare(self) -> Prepared:
        link, target, settings = self.link(), self.target, self.settings
        pam = link.pam if isinstance(link, Link) else None
        own = not isinstance(target.code, str)
        fields = {
            "protocol": target.protocol,
            "snr_db": settings["snr_db"],
            "n": target.n,
            "max_delay": target.delay,
            "channel": self.channel.name,
            "code": name_of(settings["code"]) if own else link.code_name,
            "rate": link.protocol.rate,
            "modulation": pam.order if pam else target.modulation,
            "shaping": pam.shaping if pam else target.shaping,
            "deadline": link.deadline,
            **{f"gain_{name}": value for name, value in asdict(link.reports).items()},
            "decoder": str(self.decoder) if pam else "ideal",
            "note": link.note,
            "limit": self._limit().throughput,
            "ergodic": Slots(target.law, target.snr).mean(),
            **dict(zip(("constellation_limit", "finite_length_estimate"), self._losses(link), strict=True)),
        }
        fading = self.channel.fading
        one_pass = len(fading.levels) * fading.hold if isinstance(fading, Trace) else 0
        usual = max(2000 if settings["precision"] else DEFAULT_SLOTS, min(one_pass, settings["max_slots"]))
        stop = {
            "trace_slots": one_pass,
            "slots": settings["slots"] or usual,
            "precision": settings["precision"],
            "max_slots": settings["max_slots"],
            "batch": batch_slots(link),
            "independent": self.channel.independent,
        }
        identity = [
            target.key() | {"law": self.channel.key, "code": code_key(target.code)},
            link.fingerprint,
            link.deadline,
            asdict(link.reports),
            repr(self.decoder),
        ]
        return Prepared(
            identity, fields, stop, partial(_batch, link, self.channel.fading, target.snr, settings["seed"])
        )


def _batch(link: Link | IdealLink, fading: Fading, snr: float, seed: int, index: int) -> Json:
    return run_batch(link, fading, snr, seed, index).to_json()
