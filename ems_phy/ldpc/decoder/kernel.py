"""Belief propagation on a quasi-cyclic graph: input, schedule, stopping and output."""

from typing import Any

import numpy as np

from ems_phy.ldpc.decoder.layout import Edges, Memory, Plan, aim, entry, live, rotated, turn_columns, wrap
from ems_phy.ldpc.decoder.rules import update_row
from ems_phy.support import simd as v
from ems_phy.support.arrays import Array, Floats, Ints, Llrs
from ems_phy.support.jit import inline, kernel, long_kernel


@inline
def _restart(memory: Memory) -> None:
    """Set the posteriors to the channel's LLRs."""
    for at in range(0, len(memory.rotation) * memory.stride, v.lanes(memory.posteriors)):
        v.store(memory.posteriors, at, v.load(memory.channel, at))
    for column in range(len(memory.rotation)):
        memory.rotation[column] = 0
        if memory.stride > memory.span:
            wrap(memory, column * memory.stride)


@kernel
def _flood(edges: Edges, memory: Memory, plan: Plan) -> None:
    """Set each posterior to the channel's LLR plus its messages, added in row order."""
    step = v.lanes(memory.posteriors)
    _restart(memory)
    for row in range(len(edges.starts) - 1):
        first, last = edges.starts[row], edges.starts[row + 1]
        aim(edges, memory, first, last)
        for i in range(last - first):
            # Without shifts a column is added to in place; with them it must be read whole first.
            base, shifted = entry(memory.bases, i), edges.lifting > 1
            for z in range(0, memory.span, step):
                message = v.load(memory.messages, first * memory.span + z * (last - first) + i * step)
                total = v.add(rotated(memory, i, z), message)
                total = v.clip(total, plan.posterior_limit) if plan.posterior_limit else total
                if shifted:
                    v.store(memory.scratch, z, total)
                else:
                    v.store(memory.posteriors, base + z, total)
            for z in range(0, memory.span * shifted, step):
                v.store(memory.posteriors, base + z, v.load(memory.scratch, z))
        turn_columns(edges, memory, first, last)


@inline
def _frames_of(lanes: int, width: int) -> int:
    """Fold a mask of lanes into a mask of frames."""
    half = 32
    while half >= width:
        lanes = (lanes | lanes >> half) & ((1 << half) - 1)
        half >>= 1
    return lanes


@inline
def _solved(edges: Edges, memory: Memory, frames: int) -> int:
    """Those of `frames` that satisfy every check, with no posterior of a checked bit at zero."""
    for row in range(len(edges.starts) - 1):
        first, last = edges.starts[row], edges.starts[row + 1]
        aim(edges, memory, first, last)
        bad = 0
        for z in range(0, memory.span, v.lanes(memory.posteriors)):
            sign, least = v.splat(memory.posteriors, 0), v.splat(memory.posteriors, 1)
            for i in range(last - first):
                posterior = rotated(memory, i, z)
                sign, least = v.xor(sign, posterior), v.smaller(least, v.magnitude(posterior))
            bad |= ((v.negative_lanes(sign) | v.zero_lanes(least)) & live(memory, z)) << (z & memory.width - 1)
        frames &= ~_frames_of(bad, memory.width)
        if not frames:
            break
    return frames


@inline
def _quantised(llr: Any, steps: Any, limit: Any) -> Any:
    scaled = np.rint(llr * steps) if steps else llr
    scaled = limit if scaled > limit else scaled
    return -limit if scaled < -limit else scaled


@kernel
def _read_in(llrs: Llrs, memory: Memory, plan: Plan, lifting: int) -> bool:
    """Quantise and interleave. False if there is a NaN."""
    steps, limit, width, faults = np.float32(plan.steps), np.float32(plan.channel_limit), memory.width, 0
    for at in range(0, len(memory.rotation) * memory.stride, v.lanes(memory.channel)):
        v.store(memory.channel, at, v.splat(memory.channel, 0))
    for column in range(len(memory.rotation)):
        for frame in range(len(llrs)):
            source = llrs[frame, column * lifting : (column + 1) * lifting]
            target = memory.channel[column * memory.stride + frame :]
            if width == 1:  # a loop of its own, so that it is vectorised
                for z in range(lifting):
                    faults |= source[z] != source[z]
                    target[z] = _quantised(source[z], steps, limit)
            else:
                for z in range(lifting):
                    faults |= source[z] != source[z]
                    target[z * width] = _quantised(source[z], steps, limit)
    return not faults


@kernel
def _read_out(memory: Memory, lifting: int, frame: int, out: Array) -> None:
    width = memory.width
    for column in range(len(memory.rotation)):
        source = memory.posteriors[column * memory.stride + frame :]
        target = out[column * lifting : (column + 1) * lifting]
        turn = memory.rotation[column] // width
        late, rest = target[turn:], source[(lifting - turn) * width :]
        if width == 1:
            for z in range(lifting - turn):
                late[z] = source[z]
            for z in range(turn):
                target[z] = rest[z]
        else:
            for z in range(lifting - turn):
                late[z] = source[z * width]
            for z in range(turn):
                target[z] = rest[z * width]


@inline
def _iterate(rule: Any, edges: Edges, memory: Memory, plan: Plan) -> int:
    failed = 0
    for row in range(len(edges.starts) - 1):
        first, last = edges.starts[row], edges.starts[row + 1]
        if first == last:
            continue
        aim(edges, memory, first, last)
        failed += update_row(rule, memory, plan, first, last)
        if not plan.flooding:
            turn_columns(edges, memory, first, last)
    if plan.flooding:
        _flood(edges, memory, plan)
    return failed


@long_kernel
def decode(
    rule: Any, edges: Edges, memory: Memory, plan: Plan, llrs: Llrs, out: Array, used: Ints, solved: Array, run: Floats
) -> bool:
    """Decode each row of `llrs` into posteriors, iterations used and success. False if there is a NaN.

    A frame that pauses leaves in `run` its iteration, its fewest failed checks and when it had those; else the
    iteration there is 0. The next call goes on from that and from the messages in `memory`, with its own LLRs.
    """
    for start in range(0, len(llrs), memory.width):
        count = min(memory.width, len(llrs) - start)
        if not _read_in(llrs[start : start + count], memory, plan, edges.lifting):
            return False
        before, fewest, progress_at = int(run[0]), run[1] if run[0] else np.inf, int(run[2])
        if before:
            _flood(edges, memory, plan)
        else:
            _restart(memory)
            for at in range(0, len(edges.columns) * memory.span, v.lanes(memory.messages)):
                v.store(memory.messages, at, v.splat(memory.messages, 0))
        waiting, run[0] = -1 if count == 64 else (1 << count) - 1, 0
        for iteration in range(before + 1, plan.iterations + 1):
            failed = _iterate(rule, edges, memory, plan)
            if failed < 0.99 * fewest:
                fewest, progress_at = failed, iteration
            last = iteration == plan.iterations or (memory.width == 1 and 0 < plan.patience <= iteration - progress_at)
            pausing = iteration - before == plan.pause and not last
            done = _solved(edges, memory, waiting) if plan.early_stop or last else 0
            for frame in range(count):
                if (waiting if last or pausing else done) >> frame & 1:
                    _read_out(memory, edges.lifting, frame, out[start + frame])
                    used[start + frame], solved[start + frame] = iteration, done >> frame & 1
            waiting &= ~done
            if pausing and waiting:
                run[0], run[1], run[2] = iteration, fewest, progress_at
            if last or pausing or not waiting:
                break
    return True
