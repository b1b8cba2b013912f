"""Many frames from coded bits to LLRs in one compiled call. Each goes the whole way while it is in the CPU's cache."""

from typing import NamedTuple

import numpy as np

from ems_phy.channel.noise import carry_into, room_for_noise
from ems_phy.modem.demapper import demap_into, room_for_tiles
from ems_phy.modem.pam import Pam, map_into
from ems_phy.support.arrays import Array, Bits, Floats, Llrs
from ems_phy.support.jit import spanning_kernel


class _Room(NamedTuple):
    labels: Bits
    symbols: Floats
    noise: Array
    received: Floats
    tiles: Llrs


def pass_frames(rows: Bits, gains: Floats, pam: Pam, max_log: bool, rng: np.random.Generator) -> Llrs:
    """Each row fills whole symbols, and has its own gain."""
    count, llrs = rows.shape[1] // pam.bits, np.empty(rows.shape, np.float32)
    symbols, received = np.empty((2, count))
    room = _Room(np.empty(count, np.uint8), symbols, room_for_noise(count), received, room_for_tiles(pam.points))
    _pass(np.ascontiguousarray(rows), gains, rng.random(len(rows)), pam.points, pam.priors, max_log, room, llrs)
    return llrs


@spanning_kernel
def _pass(
    rows: Bits, gains: Floats, keys: Floats, points: Floats, priors: Floats, max_log: bool, room: _Room, llrs: Llrs
) -> None:
    levels, unscrambled = rows.shape[1] // len(room.symbols), rows[0, :0]
    for frame in range(len(rows)):
        gain = gains[frame : frame + 1]
        map_into(rows[frame], points, levels, unscrambled, room.labels, room.symbols)
        carry_into(room.symbols, gain[0], keys[frame], room.noise, room.received)
        demap_into(room.received, gain, points, priors, levels, max_log, unscrambled, room.tiles, llrs[frame])
