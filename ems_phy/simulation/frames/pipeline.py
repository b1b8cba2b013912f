"""Many frames from coded bits to LLRs in one compiled call. Each goes the whole way while it is in the CPU's cache."""

from typing import NamedTuple

import numpy as np

from ems_phy.channel.noise import carry_into, draw_noise, room_for_noise
from ems_phy.modem.demapper import LLR_LIMIT, MOST_GAIN, NO_FLOOR, demap_into, room_for_tiles
from ems_phy.modem.pam import Pam, map_into
from ems_phy.support.arrays import Array, Bits, Floats, Llrs
from ems_phy.support.jit import kernel
from ems_phy.support.randomness import seed_of


class _Room(NamedTuple):
    """The scratch arrays of one frame. The `tiles` are the demapper's."""

    labels: Bits
    symbols: Floats
    noise: Array
    received: Floats
    tiles: Llrs


def pass_frames(rows: Bits, gains: Floats, pam: Pam, max_log: bool, rng: np.random.Generator) -> Llrs:
    """The LLRs of rows of coded bits after the channel. Each row fills whole symbols, and has its own gain."""
    count, llrs = rows.shape[1] // pam.bits, np.empty(rows.shape, np.float32)
    rows, noise = np.ascontiguousarray(rows), room_for_noise(count)
    keys = rng.random(len(rows))  # each seeds the noise of a frame
    if pam.order == 2:
        _pass_antipodal(rows, gains, keys, noise, llrs)
    else:
        room = _Room(np.empty(count, np.uint8), np.empty(count), noise, np.empty(count), room_for_tiles(pam.points))
        _pass(rows, gains, keys, pam.points, pam.priors, max_log, room, llrs)
    return llrs


@kernel
def _pass_antipodal(rows: Bits, gains: Floats, keys: Floats, noise: Array, llrs: Llrs) -> None:
    """On the points 1 and -1, the LLR of a sample y is 2 sqrt(h) y."""
    limit = np.float32(LLR_LIMIT)
    for frame in range(len(rows)):
        bits, out, amplitude = rows[frame], llrs[frame], np.float32(np.sqrt(min(gains[frame], MOST_GAIN)))
        draw_noise(seed_of(keys[frame]), noise)
        for i in range(len(bits)):
            sample = (-amplitude if bits[i] else amplitude) + noise[i]
            out[i] = min(max((amplitude + amplitude) * sample, -limit), limit)


@kernel
def _pass(
    rows: Bits, gains: Floats, keys: Floats, points: Floats, priors: Floats, max_log: bool, room: _Room, llrs: Llrs
) -> None:
    levels, no_scrambling = rows.shape[1] // len(room.symbols), rows[0, :0]
    for frame in range(len(rows)):
        gain = gains[frame : frame + 1]
        map_into(rows[frame], points, levels, no_scrambling, room.labels, room.symbols)
        carry_into(room.symbols, gain[0], keys[frame], room.noise, room.received)
        demap_into(
            room.received, gain, NO_FLOOR, points, priors, levels, max_log, no_scrambling, room.tiles, llrs[frame]
        )
