"""From rows of float LLRs into the decoder's memory, and from there to rows of posteriors.

Frames are interleaved a tile at a time. Zipping the two halves of a tile log2(width) times transposes it.
"""

from typing import Any

import numpy as np

from ems_phy.ldpc.decoder.layout import Memory, Plan, Routes, copy_over
from ems_phy.support import simd as v
from ems_phy.support.arrays import Array, Llrs
from ems_phy.support.jit import inline, subroutine
from ems_phy.support.simd import FLOAT_LANES


@inline
def _quantise(llrs: Llrs, start: int, count: int, plan: Plan, target: Array, to: int) -> int:
    """Quantise `count` LLRs into `target`, and up to a vector more. Gives nonzero if there is a NaN."""
    steps, faults = v.splat(llrs, plan.steps or 1.0), 0
    whole = min(count + FLOAT_LANES - 1, llrs.size - start) // FLOAT_LANES * FLOAT_LANES
    for i in range(0, whole, FLOAT_LANES):
        given = v.load(llrs, start + i)
        faults |= v.nan_lanes(given)
        v.store_rounded(target, to + i, v.clip(v.multiply(given, steps), plan.channel_limit))
    for i in range(whole, count):  # at the very end of the input
        given = v.splat(llrs, llrs[start + i])
        faults |= v.nan_lanes(given)
        v.store_rounded(target, to + i, v.clip(v.multiply(given, steps), plan.channel_limit))
    return faults


@inline
def _transposed(memory: Memory, zipping: bool) -> Any:
    """Interleave the rows of the stage's first tile, or part them. Gives where the result starts."""
    stage, step, half = memory.stage, v.lanes(memory.stage), memory.width * memory.pitch // 2
    source, target, rounds = 0, len(stage) // 2, memory.width
    while rounds > 1:
        for i in range(0, half * zipping, step):
            first, second = v.load(stage, source + i), v.load(stage, source + half + i)
            v.store(stage, target + 2 * i, v.zip_low(first, second))
            v.store(stage, target + 2 * i + step, v.zip_high(first, second))
        for i in range(0, half * (not zipping), step):
            first, second = v.load(stage, source + 2 * i), v.load(stage, source + 2 * i + step)
            v.store(stage, target + i, v.evens(first, second))
            v.store(stage, target + half + i, v.odds(first, second))
        source, target, rounds = target, source, rounds >> 1
    return source


@subroutine
def read_in(llrs: Llrs, frames: int, routes: Routes, memory: Memory, plan: Plan) -> bool:
    """Quantise that many frames, which follow one another in `llrs`. False if there is a NaN."""
    columns, lifting, faults = len(routes.rest), routes.lifting, 0
    if memory.width == 1:
        for column in range(columns):
            faults |= _quantise(llrs, column * lifting, lifting, plan, memory.channel, column * memory.stride)
        return not faults
    at_once = memory.pitch // lifting
    for first in range(0, columns, at_once):
        count = min(at_once, columns - first)
        for frame in range(memory.width):  # the last frame stands in for any that are missing
            start = (min(frame, frames - 1) * columns + first) * lifting
            faults |= _quantise(llrs, start, count * lifting, plan, memory.stage, frame * memory.pitch)
        tile = _transposed(memory, True)
        for i in range(count):
            copy_over(memory.stage, tile + i * memory.size, memory.size, memory.channel, (first + i) * memory.stride)
    return not faults


@inline
def keep(routes: Routes, memory: Memory, frames: int) -> None:
    """Put aside the posteriors of the interleaved frames in this mask."""
    step, chosen = v.lanes(memory.stage), memory.stage
    period = max(memory.width, step)
    for lane in range(period):
        chosen[np.uint64(lane)] = frames >> (lane & memory.width - 1) & 1
    for base in range(0, len(routes.rest) * memory.stride, memory.stride):
        for z in range(0, memory.span, step):
            old, new = v.load(memory.answers, base + z), v.load(memory.posteriors, base + z)
            v.store(memory.answers, base + z, v.where_equal(v.load(chosen, z & period - 1), v.splat(old, 0), old, new))


@subroutine
def read_out(routes: Routes, memory: Memory, found: Array, out: Array) -> None:
    """Write a row for each frame. `found` is the posteriors, or what was put aside of frames as they ended."""
    columns, lifting, size = len(routes.rest), routes.lifting, memory.size
    if memory.width == 1:
        for column in range(columns):
            source, target, turn = found[column * memory.stride :], out[0, column * size :], routes.rest[column]
            v.copy(source[size - turn : size], target)
            v.copy(source[: size - turn], target[turn:])
        return
    at_once = memory.pitch // lifting
    for first in range(0, columns, at_once):
        count = min(at_once, columns - first)
        for i in range(count):
            base, turn = (first + i) * memory.stride, routes.rest[first + i]
            copy_over(found, base + size - turn, turn, memory.stage, i * size)
            copy_over(found, base, size - turn, memory.stage, i * size + turn)
        tile = _transposed(memory, False)
        for frame in range(len(out)):
            start = tile + frame * memory.pitch
            v.copy(memory.stage[start : start + count * lifting], out[frame, first * lifting :])
