"""Running a link under load on given draws. The run is unbroken, and starts on an empty queue."""

from dataclasses import dataclass, replace

import numpy as np

from ems_phy.link.links import AnyLink, sends_bits
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.draws import Draws
from ems_phy.simulation.ends import modelled_ends
from ems_phy.simulation.intervals import GROUPS, Stretch, Stretches
from ems_phy.simulation.ledger import counts_of, new_ledger
from ems_phy.simulation.run import path_of, reach_of
from ems_phy.simulation.standing import Standing
from ems_phy.simulation.traffic.arrivals import Traffic
from ems_phy.simulation.traffic.log import PacketLog
from ems_phy.simulation.traffic.loop import LAST_ROUNDS, QueueLoop, serve_compiled
from ems_phy.simulation.traffic.modelled import lost_packets, modelled_queue
from ems_phy.simulation.traffic.real import RealQueueEnds
from ems_phy.simulation.uplink import uplink_of
from ems_phy.simulation.watch import Observer, Unwatched, Watcher
from ems_phy.support.arrays import Ints
from ems_phy.support.compilable import compiled_copy, is_compilable


@dataclass(frozen=True, eq=False)
class Offer:
    """The packets that arrive in each slot. After `slots`, more are admitted only until the queue is empty."""

    traffic: Traffic
    arrivals: Ints
    slots: int

    def draws_needed(self, deadline: int, processes: int) -> int:
        return len(self.arrivals) + (deadline + LAST_ROUNDS + 1) * processes


def run_loaded(
    link: AnyLink,
    draws: Draws,
    offer: Offer,
    standing: Standing,
    rng: np.random.Generator | None = None,
    observe: Observer | None = None,
) -> Counts:
    """A real link needs `rng` for its signals, or else runs calibrated. An observer sees no idle slot."""
    needed = offer.draws_needed(link.deadline, link.radio.processes)
    path, arrived = path_of(link, draws, needed - reach_of(link)), offer.arrivals.cumsum()
    least = max(offer.slots, int(np.argmax(arrived > 0)) + 1)
    real = RealQueueEnds(link, standing, path, rng, offer.traffic) if sends_bits(link) and rng else None
    ends = real or modelled_queue(
        modelled_ends(link, standing.chooser, path.effective_snr(path)), link, offer.traffic, path
    )
    watcher = Watcher(observe, draws.gains, real) if observe else Unwatched()
    notes = np.zeros(needed, np.int64), np.zeros(needed, np.bool_), np.zeros((min(GROUPS, least), 4), np.int64)
    loop = QueueLoop(ends, uplink_of(path), new_ledger(link, real), watcher, arrived, *notes)
    if all(map(is_compilable, (link.protocol, ends, watcher))):
        admitted, slots = serve_compiled(loop := compiled_copy(loop), least, len(arrived))
    else:
        admitted, slots = loop.serve(least, len(arrived))
    lost = ends.lost_packets() if isinstance(ends, RealQueueEnds) else lost_packets(ends)
    log = PacketLog(arrived[:admitted], loop.emptied[:admitted], loop.settled[:slots], lost)
    stretches = [Stretch(0, *row) for row in np.diff(loop.marks, axis=0, prepend=0).tolist()]
    counts = replace(
        counts_of(loop.ledger), stretches=Stretches([stretches]), packets=log.counts(offer.traffic.packet_bits, GROUPS)
    )
    return real.added_to(counts) if real else counts
