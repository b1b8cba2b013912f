"""The search for a window code's protographs, by EXIT analysis of sampled episodes."""

from collections.abc import Callable, Sequence

import numpy as np

from ems_phy.channel.fading import FadingLaw
from ems_phy.design.exit import dual_table
from ems_phy.design.window.exit import (
    MESSAGE_COLUMNS,
    Episode,
    OperatingPoint,
    Protographs,
    episode_iterations,
    highest_code_rate,
)
from ems_phy.design.window.guess import first_guess
from ems_phy.modem.delivery import Demapper, delivery_of
from ems_phy.modem.pam import Pam
from ems_phy.streaming.protograph import mutate
from ems_phy.streaming.window.design import CORE_ROWS
from ems_phy.support.arrays import Array, Floats, Ints
from ems_phy.support.errors import require
from ems_phy.support.jit import jit

_EFFICIENCY = 0.92  # of the controller that the sampled episodes follow; bolder than a real one
_ENDINGS, _BACKTRACKS = 48, 24  # episodes of each kind in a round
_SPARE_ITERATIONS = 40  # beyond those of the threshold, before an episode counts as failed
_HOPELESS = 0.012  # a change that loses this much speed on the first episodes is not tried on the others


def operating_points(
    messages: int,
    pam: Pam,
    rates: Sequence[float],
    snrs: Sequence[float],
    law: FadingLaw,
    iterations: int,
    demapper: Demapper,
) -> list[OperatingPoint]:
    """Each rate at each SNR that gives it a delay of about 1.3 to 8, or else at the one that comes closest."""
    points, lowest, highest = [], 0.05 * pam.bits, pam.bits * highest_code_rate(messages - 1)
    for rate in rates:
        require(
            lowest <= rate <= highest,
            f"on the modulation {pam}, a design takes a rate from {lowest:.3g} to {highest:.3g}, not {rate:g}",
        )
        needed = delivery_of(pam, demapper).net.gain_for(rate * (1 - 0.5 / (messages - 1)) / _EFFICIENCY)
        misfit = np.maximum(np.abs(law.below(needed / np.array(snrs)) - 0.55), 0.33)
        points += [
            OperatingPoint(pam, rate, snr, law, iterations, demapper)
            for snr, off in zip(snrs, misfit, strict=True)
            if off == misfit.min()
        ]
    return points


def _draw_episode(point: OperatingPoint, most_units: int, failures: int, rng: np.random.Generator) -> Episode:
    """An episode of that many failed slots, as the paper's controller meets them, and one that should decode."""
    curve, unit = point.delivery.net, point.rate / most_units
    appends, information, unresolved = [most_units], [], point.rate
    for slot in range(failures + 1):
        options = curve(point.snr * point.law.sample(rng, 16))
        fitting = options[(_EFFICIENCY * options < unresolved) == (slot < failures)]
        information.append(
            float(fitting[0]) if len(fitting) else (rng.random() if slot < failures else 1.1) * unresolved
        )
        unresolved -= _EFFICIENCY * information[-1]
        appends.append(min(int(most_units - unresolved / unit), most_units - 1))
        unresolved += appends[-1] * unit
    return Episode(point, point.columns(most_units), appends[:-1], information)


def _draw_round(points: Sequence[OperatingPoint], protographs: Protographs, rng: np.random.Generator) -> list[Episode]:
    """Episodes on the edge of decoding: some by their last slot, some by all the earlier ones.

    The first kind decides when an episode ends. The second kind, picked from those that come closest
    to it, decides whether old units are left behind.
    """

    def draw(failures: list[int]) -> Episode:
        return _draw_episode(
            points[int(rng.integers(len(points)))], len(protographs.rows) - 1, int(rng.choice(failures)), rng
        )

    ending = [draw([0, 0, 1, 1, 1, 2, 2, 3, 3, 4]) for _ in range(_ENDINGS)]
    for episode in ending:
        if not episode.settle(protographs):
            episode.settle_earlier(protographs)
    behind = [draw([1, 2, 2, 3]) for _ in range(_BACKTRACKS * 4 if len(protographs.rows) > 2 else 0)]
    return ending + sorted(behind, key=lambda episode: -episode.settle_earlier(protographs))[:_BACKTRACKS]


def search(
    messages: int, points: Sequence[OperatingPoint], steps: int, seed: int, advance: Callable[[int], object]
) -> Protographs:
    """Try `steps` changes of an edge or a bit level, keeping those that decode sampled episodes sooner."""
    rng, most_units = np.random.default_rng(seed), messages - 1
    columns = max(point.columns(most_units) for point in points)
    protographs = first_guess(most_units, points[0].pam, columns, rng)
    a_round = min(max(steps // 16, 150), 500)
    for done in range(0, steps, a_round):
        episodes = _draw_round(points, protographs, rng)
        sizes = np.array([(len(episode.appends), episode.columns) for episode in episodes])
        appends = np.zeros((len(sizes), sizes[:, 0].max()), np.int64)
        feeds = np.zeros((len(sizes), *sizes.max(axis=0), episodes[0].feeds().shape[2]))
        for index, (slots, columns) in enumerate(sizes):
            appends[index, :slots], feeds[index, :slots, :columns] = episodes[index].appends, episodes[index].feeds()
        draws = rng.random((min(a_round, steps - done), 6))
        # Late changes must gain more: they would otherwise only fit this round's episodes.
        least_gain, most = 2e-4 + 3e-3 * done / steps, points[0].iterations + _SPARE_ITERATIONS
        _improve(dual_table(), protographs, sizes, appends, feeds, draws, least_gain, most)
        advance(len(draws))
    return protographs


@jit
def _change(graphs: Protographs, kind: int, sent: int, draw: Floats) -> bool:
    """Change the core, or the protograph of one kind of slot. False if the change is void or not allowed."""
    move, first, second, third = draw
    width, window = graphs.core.shape[1], graphs.checks.shape[2]
    own = kind * (width - 1)
    if move < 0.03:
        column = int(second * MESSAGE_COLUMNS)
        graphs.core[int(first * CORE_ROWS), column] ^= True
        return bool(graphs.core[:, column].sum() >= 2)
    if move < 0.25:
        ranks, a, b = graphs.ranks[kind], int(first * max(sent, own)), int(second * max(sent, own))
        ranks[a], ranks[b] = ranks[b], ranks[a]
        return a != b
    if sent <= own:
        return False
    row = graphs.checks[kind, int(first * (sent - own))]
    before, low = row.copy(), window - kind * width if kind == len(graphs.rows) - 1 else 0
    column = low + int(third * (window - low))
    if int(third * 9973) % 4 == 0:  # favour the unsent columns
        column -= column % width
    mutate(row, (move - 0.25) / 0.75, second, column)
    return bool((row != before).any() and row[width:].any())


@jit
def _speed(iterations: float, most: int) -> float:
    """The inverse of an episode's iterations. A failure gets 0, since it may be far from decoding."""
    return 1 / iterations if iterations <= most else 0.0


@jit
def _improve(
    table: Array,
    graphs: Protographs,
    sizes: Ints,
    appends: Ints,
    feeds: Floats,
    draws: Floats,
    least_gain: float,
    most: int,
) -> None:
    episodes = [(appends[i, : sizes[i, 0]], feeds[i, : sizes[i, 0], : sizes[i, 1]].copy()) for i in range(len(sizes))]
    speed = np.array([_speed(episode_iterations(table, graphs, *episode, most), most) for episode in episodes])
    for draw in draws:
        # Taking the kind from a sampled slot spends the effort where the episodes are.
        chosen = int(draw[0] * len(sizes))
        slots = sizes[chosen, 0]
        kind = appends[chosen, 0 if slots == 1 else 1 + int(draw[1] * (slots - 1))]
        saved = (graphs.core.copy(), graphs.checks[kind].copy(), graphs.ranks[kind].copy())
        trial, gain = speed.copy(), -1.0
        if _change(graphs, kind, sizes[chosen, 1], draw[2:]):
            gain, tried = 0.0, 0
            for i, episode in enumerate(episodes):
                if draw[2] < 0.03 or (episode[0] == kind).any():
                    trial[i] = _speed(episode_iterations(table, graphs, *episode, most), most)
                    gain, tried = gain + trial[i] - speed[i], tried + 1
                    if tried >= 4 and gain < -_HOPELESS:
                        break
        if gain > least_gain:
            speed = trial
        else:
            graphs.core[:], graphs.checks[kind], graphs.ranks[kind] = saved
