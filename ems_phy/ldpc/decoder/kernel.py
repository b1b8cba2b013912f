"""Belief propagation on a quasi-cyclic graph: schedule and stopping."""

from typing import Any

import numpy as np

from ems_phy.ldpc.decoder.layout import Memory, Plan, Routes, copy_over, live, seen, wrap, wrap_row
from ems_phy.ldpc.decoder.rules import update_row
from ems_phy.ldpc.decoder.transfer import keep, read_in, read_out
from ems_phy.support import simd as v
from ems_phy.support.arrays import Array, Floats, Ints, Llrs, entry
from ems_phy.support.jit import inline, long_kernel, subroutine

FINISHED, PAUSED, NOT_A_NUMBER = range(3)


@inline
def _restart(routes: Routes, memory: Memory) -> None:
    """Set the posteriors to the channel's LLRs."""
    if routes.lifting == 1:
        copy_over(memory.channel, 0, len(memory.posteriors), memory.posteriors, 0)
        return
    for column in range(len(routes.rest)):
        base, turn = column * memory.stride, entry(routes.rest, column)
        copy_over(memory.channel, base + turn, memory.size - turn, memory.posteriors, base)
        copy_over(memory.channel, base, turn, memory.posteriors, base + memory.size - turn)
        wrap(memory, base)


@inline
def _add_messages(routes: Routes, memory: Memory, plan: Plan) -> None:
    """Add each check's messages to the posteriors, in row order."""
    step = v.lanes(memory.posteriors)
    vectors = memory.span // step
    for row in range(len(routes.starts) - 1):
        first, last = entry(routes.starts, row), entry(routes.starts, row + 1)
        for edge in range(first, last):
            at = first * vectors + edge - first
            for z in range(0, memory.span, step):  # a column must be read whole before it is written
                total = v.add(seen(memory, routes.moving, at), v.load(memory.messages, at * step))
                v.store(memory.scratch, z, v.clip(total, plan.posterior_limit) if plan.posterior_limit else total)
                at += last - first
            copy_over(memory.scratch, 0, memory.span, memory.posteriors, entry(routes.bases, edge))
        wrap_row(routes, memory, first, last)


@inline
def _frames_of(lanes: int, width: int) -> int:
    """Fold a mask of lanes into a mask of frames."""
    half = 32
    while half >= width:
        lanes = (lanes | lanes >> half) & ((1 << half) - 1)
        half >>= 1
    return lanes


@inline
def _solved(routes: Routes, memory: Memory, frames: int) -> int:
    """The mask of the `frames` that satisfy every check, with no posterior of a checked bit at zero."""
    at = 0
    for row in range(len(routes.starts) - 1):
        degree, bad = entry(routes.starts, row + 1) - entry(routes.starts, row), 0
        for z in range(0, memory.span, v.lanes(memory.posteriors)):
            sign, least = v.splat(memory.posteriors, 0), v.splat(memory.posteriors, 1)
            for _ in range(degree):
                posterior, at = seen(memory, routes.resting, at), at + 1
                sign, least = v.xor(sign, posterior), v.smaller(least, v.magnitude(posterior))
            bad |= ((v.negative_lanes(sign) | v.zero_lanes(least)) & live(memory, z)) << (z & memory.width - 1)
            if bad and memory.width == 1:
                return 0
        frames &= ~_frames_of(bad, memory.width)
        if not frames:
            break
    return frames


@inline
def _update_rows(rule: Any, routes: Routes, memory: Memory, plan: Plan) -> int:
    failed = 0
    for row in range(len(routes.starts) - 1):
        first, last = entry(routes.starts, row), entry(routes.starts, row + 1)
        if first < last:
            failed += update_row(rule, routes, memory, plan, first, last)
            if not plan.flooding:
                wrap_row(routes, memory, first, last)
    return failed


@subroutine
def _iterate(rule: Any, routes: Routes, memory: Memory, plan: Plan) -> int:
    """One iteration. The three calls are alike, but each gets a compiled copy without the tests settled here."""
    if plan.flooding or plan.posterior_limit:
        return _update_rows(rule, routes, memory, plan)
    if routes.lifting == 1 and memory.span == v.lanes(memory.messages):
        return _update_rows(rule, routes, memory, plan)
    return _update_rows(rule, routes, memory, plan)


@subroutine
def _renew(routes: Routes, memory: Memory, plan: Plan, with_messages: bool) -> None:
    """Set each posterior to the channel's LLR plus its messages, or else clear those."""
    _restart(routes, memory)
    if with_messages:
        _add_messages(routes, memory, plan)
    else:
        for at in range(0, len(memory.messages), v.lanes(memory.messages)):
            v.store(memory.messages, at, v.splat(memory.messages, 0))


@long_kernel
def decode(
    rule: Any,
    routes: Routes,
    memory: Memory,
    plan: Plan,
    llrs: Llrs,
    out: Array,
    used: Ints,
    solved: Array,
    run: Floats,
) -> int:
    """Decode the frames in `llrs` into rows of posteriors, iterations used and success. Gives how it ended.

    A frame that pauses leaves in `run` its iteration, its fewest failed checks and when it had those; else the
    iteration there is 0. The next call goes on from that and from the messages in `memory`, with its own LLRs.
    """
    frames, bits = out.shape
    for start in range(0, frames, memory.width):
        count = min(memory.width, frames - start)
        if not read_in(llrs[start * bits :], count, routes, memory, plan):
            return NOT_A_NUMBER
        before, fewest, progress_at = int(run[0]), run[1] if run[0] else np.inf, int(run[2])
        _renew(routes, memory, plan, before > 0)
        everyone = waiting = ended = -1 if count == 64 else (1 << count) - 1
        run[0] = 0
        for iteration in range(before + 1, plan.iterations + 1):
            failed = _iterate(rule, routes, memory, plan)
            if plan.flooding:
                _renew(routes, memory, plan, plan.flooding)
            if failed < 0.99 * fewest:
                fewest, progress_at = failed, iteration
            last = iteration == plan.iterations or (memory.width == 1 and 0 < plan.patience <= iteration - progress_at)
            pausing = iteration - before == plan.pause and not last
            done = _solved(routes, memory, waiting) if plan.early_stop or last else 0
            if ended := waiting if last or pausing else done:
                for frame in range(count):
                    if ended >> frame & 1:
                        used[start + frame], solved[start + frame] = iteration, done >> frame & 1
                if ended != everyone:
                    keep(routes, memory, ended)
            waiting &= ~done
            if pausing and waiting:
                run[0], run[1], run[2] = iteration, fewest, progress_at
            if last or pausing or not waiting:
                break
        read_out(routes, memory, memory.posteriors if ended == everyone else memory.answers, out[start : start + count])
    return PAUSED if run[0] else FINISHED
