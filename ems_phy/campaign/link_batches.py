"""How the run of a point of `simulate` is cut into batches."""

from dataclasses import dataclass

from ems_phy.channel.bands import trace_slots
from ems_phy.channel.fading import FadingLaw
from ems_phy.channel.processes import Fading
from ems_phy.link.links import AnyLink
from ems_phy.results.tally import Json
from ems_phy.simulation.batch import batches_of, independent_episodes, run_batch, run_on_phy
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.draws import OWN_PHY, streams_of
from ems_phy.simulation.importance.mixture import Mixture
from ems_phy.simulation.importance.run import run_weighted_batch
from ems_phy.simulation.phy.channel import PhyChannel
from ems_phy.simulation.phy.sounding import SoundedChannel
from ems_phy.simulation.traffic.arrivals import Traffic
from ems_phy.simulation.traffic.batch import LoadedBatches, Span, span_of, unbroken_span, usual_span
from ems_phy.simulation.watch import Observer

DEFAULT_SLOTS, _SLOTS_BEFORE_A_PRECISION = 20_000, 2000


@dataclass(frozen=True)
class InBatches:
    """Real ends meet the PHY of any `sounded` channel in place of the fading."""

    link: AnyLink
    fading: Fading
    snr: float
    settings: Json
    sounded: SoundedChannel | None = None

    @property
    def identity(self) -> list[object]:
        """What the counts depend on, beside the link, the channel and the seed."""
        return []

    def stop(self) -> Json:
        """When the point has enough batches."""
        settings, batches = self.settings, batches_of(self.link, self.fading)
        one_pass = trace_slots(self.fading)
        usual = _SLOTS_BEFORE_A_PRECISION if settings["precision"] else DEFAULT_SLOTS
        return {
            "trace_slots": one_pass,
            "slots": settings["slots"] or max(usual, min(one_pass, settings["max_slots"])),
            "precision": settings["precision"],
            "max_slots": settings["max_slots"],
            "batch": batches.length,
            "batches_a_pass": batches.a_pass,
            "independent": independent_episodes(self.link, self.fading),
        }

    def counts(self, index: int, observe: Observer | None = None) -> Counts:
        point = self.link, self.fading, self.snr, self.settings["seed"]
        return run_batch(*point, index, batches_of(self.link, self.fading), observe, self._phy(index))

    def batch(self, index: int) -> Json:
        return self.counts(index).to_json()

    def _phy(self, index: int) -> PhyChannel | None:
        return self.sounded.live(streams_of(self.settings["seed"], index, OWN_PHY).gains) if self.sounded else None


@dataclass(frozen=True, kw_only=True)
class Weighted(InBatches):
    """Under importance sampling."""

    mixture: Mixture

    @property
    def identity(self) -> list[object]:
        return ["importance", self.mixture.outage]

    def counts(self, index: int, observe: Observer | None = None) -> Counts:
        slots = round(batches_of(self.link, self.fading).length)
        return run_weighted_batch(self.link, self.mixture, self.settings["seed"], index, slots, observe)


@dataclass(frozen=True, kw_only=True)
class UnderLoad(InBatches):
    """Short batches need a channel without memory and a queue that empties. Else they are as long as the run."""

    traffic: Traffic
    most_load: float
    """That the link takes from a full queue."""
    in_one_piece: bool

    @property
    def overloaded(self) -> bool:
        """Whether the queue is known never to empty."""
        return self.traffic.load >= self.most_load

    @property
    def _slots(self) -> int:
        settings = self.settings
        return int(settings["slots"] or max(DEFAULT_SLOTS, min(trace_slots(self.fading), settings["max_slots"])))

    @property
    def _span(self) -> Span:
        if isinstance(self.fading, FadingLaw) and not (self.in_one_piece or self.overloaded):
            return usual_span(self.link)
        span = span_of(self._slots) if self.in_one_piece else unbroken_span(self.link, self.fading, self._slots)
        return span._replace(overtime=0) if self.overloaded else span

    @property
    def identity(self) -> list[object]:
        return list(self._span)

    def stop(self) -> Json:
        own = {"slots": self._slots, "batch": self._span.length, "batches_a_pass": 0}
        return super().stop() | own | {"independent": False, "unbroken": True}

    def counts(self, index: int, observe: Observer | None = None) -> Counts:
        batches = LoadedBatches(self.link, self.fading, self.snr, self.settings["seed"], self.traffic, self._span)
        return batches.counts(index, observe, self._phy(index))


class InOnePiece(InBatches):
    """For a PHY with memory, or a receiver that has yet to learn it. Each batch would only show their start again."""

    @property
    def _slots(self) -> int:
        return int(self.settings["slots"] or DEFAULT_SLOTS)

    @property
    def identity(self) -> list[object]:
        return [self._slots]

    def stop(self) -> Json:
        return {"slots": 1, "batch": self._slots, "precision": None, "independent": False, "unbroken": True}

    def counts(self, index: int, observe: Observer | None = None) -> Counts:
        phy = self._phy(index)
        assert phy
        return run_on_phy(self.link, phy, self.settings["seed"], self._slots, observe)
