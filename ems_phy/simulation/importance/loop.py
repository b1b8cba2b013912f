"""The loop of a link under importance sampling.

Episodes run one at a time. Each draws its slots from a *law*, or proposal distribution, and they take the laws of
`CYCLE` in turn.
"""

from dataclasses import dataclass

from ems_phy.simulation.importance.laws import CYCLE, SHARES
from ems_phy.simulation.loop import Loop
from ems_phy.support.arrays import Floats, Ints
from ems_phy.support.compilable import compilable
from ems_phy.support.jit import kernel

_PROCESS = 0  # episodes are independent here, so one process runs them all


@compilable
@dataclass(frozen=True)
class WeightedLoop(Loop):
    """The loop that weighs each episode by its likelihood ratio.

    The ledger's sums are those of the open episode alone. `episode` is the same memory, as a row of numbers.
    """

    densities: Floats
    """The density of each slot's draws under each law, over their true density."""
    cursors: Ints
    """The next unused slot of each law."""
    episode: Floats
    totals: Floats
    """The sums of all episodes: as drawn, times the weight, and times its square."""
    delays: Floats
    """The ledger's histograms of episodes and of bits, weighted."""

    def serve(self, slots: int, reach: int) -> None:
        """Run whole cycles of episodes, until `slots` are sent or a law has fewer left than a cycle's `reach`."""
        sent, rows = 0, len(self.densities) // len(self.cursors)
        while sent < slots:
            for law in range(len(self.cursors)):
                if self.cursors[law] + reach > (law + 1) * rows:
                    return
            for law in CYCLE:
                sent += self.run_episode(law)

    def run_episode(self, law: int) -> int:
        """Run an episode on that law's next slots, and give how many it took."""
        first, going_on = int(self.cursors[law]), True
        while going_on:
            going_on = self.take_turn(_PROCESS, int(self.cursors[law]))
            self.cursors[law] += 1
        end = int(self.cursors[law])
        self.book(self.weight_of(first, end), end - first)
        return end - first

    def weight_of(self, first: int, end: int) -> float:
        """The true likelihood of these slots' draws, over that under the mixture of the laws."""
        mixture = 0.0
        for law in range(len(SHARES)):
            likelihood = SHARES[law]
            for slot in range(first, end):
                likelihood *= self.densities[slot, law]
            mixture += likelihood
        return 1 / mixture

    def book(self, weight: float, turns: int) -> None:
        """Move the episode from the ledger into the totals."""
        for index in range(len(self.episode)):
            self.totals[0, index] += self.episode[index]
            self.totals[1, index] += self.episode[index] * weight
            self.totals[2, index] += self.episode[index] * weight * weight
            self.episode[index] = 0.0
        self.delays[0, turns] += weight
        for turn in range(turns + 1):
            self.delays[1, turn] += weight * self.ledger.bit_delays[turn]
            self.ledger.bit_delays[turn] = 0.0


weigh_compiled = kernel(WeightedLoop.serve)
"""`WeightedLoop.serve`, for a loop's compiled copy."""
