"""Belief propagation on a quasi-cyclic graph, a vector of checks at a time.

Each column of posteriors is kept rotated as the last row to touch it saw it, followed by a copy of
its first vector. A cyclic shift is then one unaligned load, stores are aligned, and any lifting
works: lanes past the lifting hold junk, which the copy overwrites and the masks ignore.

`width` frames can be interleaved lane by lane. That is the same graph with lifting and shifts
multiplied by `width`. Nothing here checks bounds; `decoder.py` and `workspace.py` see to them.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from ems_phy.support import simd as v
from ems_phy.support.arrays import Array, Ints, Llrs
from ems_phy.support.jit import inline, kernel


class Edges(NamedTuple):
    """The graph, before interleaving."""

    starts: Ints
    columns: Ints
    shifts: Ints
    lifting: int


class Memory(NamedTuple):
    """Working arrays, and the sizes that lay them out."""

    posteriors: Array
    messages: Array
    scratch: Array
    channel: Array  # flooding only: the quantised input, laid out as `posteriors`
    rotation: Ints  # by column
    bases: Ints  # by edge of the current row: where its column starts
    offsets: Ints  # likewise: the rotation that is still to be applied
    width: int  # interleaved frames
    size: int  # lifting * width
    span: int  # size, rounded up to whole vectors
    stride: int  # from one column to the next


class MinSum(NamedTuple):
    """Magnitude `min(max(floor(m sixteenths / 16) - offset, 0), limit)` from the least other input m."""

    offset: float
    sixteenths: float
    limit: float


class MinStar(NamedTuple):
    """Approximate min-star: exact in form for the weakest input, one shared value for the rest."""

    knee: float
    limit: float


class SumProduct(NamedTuple):
    """The exact rule, on error probabilities."""

    limit: float


class Plan(NamedTuple):
    """How to quantise and when to stop."""

    steps: float  # for each unit of LLR; 0 for floating point
    channel_limit: float
    posterior_limit: float  # 0 where the element type's own range serves
    iterations: int
    patience: int  # iterations without progress before giving up; 0 for never
    early_stop: bool
    flooding: bool


@inline
def _at(array: Ints, index: int) -> Any:
    """array[index], without Numba's test for a negative index."""
    return array[np.uint64(index)]


@inline
def _rotated(memory: Memory, i: int, z: int) -> Any:
    """The posteriors that the checks from z on see through edge i of the current row."""
    position = _at(memory.offsets, i) + z
    wrapped = position - memory.size if position >= memory.size else position
    return v.load(memory.posteriors, _at(memory.bases, i) + wrapped)


@inline
def _aim(edges: Edges, memory: Memory, first: int, last: int) -> None:
    """Make a row the current one."""
    for i in range(last - first):
        column = _at(edges.columns, first + i)
        offset = _at(edges.shifts, first + i) * memory.width - _at(memory.rotation, column)
        memory.bases[np.uint64(i)] = column * memory.stride
        memory.offsets[np.uint64(i)] = offset + memory.size if offset < 0 else offset


@inline
def _wrap(memory: Memory, base: int) -> None:
    v.store(memory.posteriors, base + memory.size, v.load(memory.posteriors, base))


@inline
def _live(memory: Memory, z: int) -> int:
    """The mask of the lanes from z on that lie within the lifting."""
    count = memory.size - z
    return -1 if count >= 64 else (1 << count) - 1


@inline
def _box_plus(a: Any, b: Any, knee: Any) -> Any:
    """min(a, b) + c(a + b) - c(|a - b|), with c(x) = max(knee - x, 0) / 4 for log(1 + exp(-x))."""
    low = v.smaller(a, b)
    raised = v.add(low, v.quarter(v.excess(knee, v.add(a, b))))
    return v.excess(raised, v.quarter(v.excess(knee, v.excess(v.larger(a, b), low))))


@inline
def _absorb_min_sum(rule: Any, least: Any, rest: Any, magnitude: Any) -> Any:
    return v.smaller(least, magnitude), v.smaller(rest, v.larger(least, magnitude))


@inline
def _absorb_min_star(rule: MinStar, least: Any, rest: Any, magnitude: Any) -> Any:
    rest = _box_plus(rest, v.larger(least, magnitude), v.splat(rest, rule.knee))
    return v.smaller(least, magnitude), rest


@inline
def _answer_min_sum(rule: MinSum, least: Any, rest: Any) -> Any:
    if rule.sixteenths != 16:
        scale = v.splat(least, rule.sixteenths)
        least, rest = v.fraction(least, scale), v.fraction(rest, scale)
    offset = v.splat(least, rule.offset)
    return v.excess(rest, offset), v.excess(least, offset)


@inline
def _answer_min_star(rule: MinStar, least: Any, rest: Any) -> Any:
    return rest, _box_plus(least, rest, v.splat(least, rule.knee))


@inline
def _post(memory: Memory, plan: Plan, i: int, z: int, extrinsic: Any, message: Any) -> None:
    if not plan.flooding:
        posterior = v.add(extrinsic, message)
        if plan.posterior_limit:
            posterior = _clip(posterior, plan.posterior_limit)
        v.store(memory.posteriors, _at(memory.bases, i) + z, posterior)


@inline
def _clip(x: Any, limit: float) -> Any:
    return v.maximum(v.minimum(x, v.splat(x, limit)), v.splat(x, -limit))


@inline
def _take(memory: Memory, at: int, i: int, z: int) -> Any:
    """The input of edge i of the current row. It stands in for the edge's message until the new one is known."""
    at += i * v.lanes(memory.messages)
    extrinsic = v.subtract(_rotated(memory, i, z), v.load(memory.messages, at))
    v.store(memory.messages, at, extrinsic)
    return extrinsic


def _two_magnitudes(absorb: Any, answer: Any) -> Any:
    """The row update of a rule that sends one magnitude to its weakest input and one to all others."""

    def update(rule, memory, plan, first, last):  # type: ignore[no-untyped-def]
        messages, scratch, step = memory.messages, memory.scratch, v.lanes(memory.messages)
        degree, failed = last - first, 0
        top = v.splat(messages, 127 if step == 64 else 32767)
        for z in range(0, memory.span, step):
            at = first * memory.span + z * degree
            sign = _take(memory, at, 0, z)
            least, rest = v.smaller(v.magnitude(sign), top), top
            if degree > 1:
                extrinsic = _take(memory, at, 1, z)
                sign = v.xor(sign, extrinsic)
                least, rest = _absorb_min_sum(rule, least, rest, v.magnitude(extrinsic))
            for i in range(2, degree):
                extrinsic = _take(memory, at, i, z)
                sign = v.xor(sign, extrinsic)
                least, rest = absorb(rule, least, rest, v.smaller(v.magnitude(extrinsic), top))
            v.store(scratch, 3 * z, least)
            v.store(scratch, 3 * z + step, rest)
            v.store(scratch, 3 * z + 2 * step, sign)
            failed += v.count_ones(v.negative_lanes(sign) & _live(memory, z))
        limit = v.splat(messages, rule.limit)
        for z in range(0, memory.span, step):
            least, sign = v.load(scratch, 3 * z), v.load(scratch, 3 * z + 2 * step)
            weakest, others = answer(rule, least, v.load(scratch, 3 * z + step))
            weakest, others = v.smaller(weakest, limit), v.smaller(others, limit)
            at = first * memory.span + z * degree
            for i in range(degree):
                extrinsic = v.load(messages, at + i * step)
                strength = v.where_equal(v.magnitude(extrinsic), least, weakest, others)
                message = v.flip(strength, v.xor(sign, extrinsic))
                v.store(messages, at + i * step, message)
                _post(memory, plan, i, z, extrinsic, message)
        return failed

    return update


@inline
def _either(p: Any, q: Any) -> Any:
    """The probability that exactly one of two independent bits is wrong."""
    return v.multiply_add(q, v.multiply_add(p, v.splat(p, -2), v.splat(p, 1)), p)


def _sum_product(rule, memory, plan, first, last):  # type: ignore[no-untyped-def]
    messages, scratch, step = memory.messages, memory.scratch, v.lanes(memory.messages)
    degree, failed = last - first, 0
    zero, one, limit = v.splat(messages, 0), v.splat(messages, 1), v.splat(messages, rule.limit)
    floor = v.exp(v.subtract(zero, limit))
    for z in range(0, memory.span, step):
        for i in range(degree):
            _take(memory, first * memory.span + z * degree, i, z)
    # One loop for each stage: short loops let the CPU overlap the long chains of exp, divide and log.
    for z in range(0, memory.span, step):
        at, before, after, sign = first * memory.span + z * degree, floor, zero, zero
        for i in range(0, degree * step, step):
            extrinsic = v.load(messages, at + i)
            v.store(scratch, 2 * i, v.exp(v.smaller(v.magnitude(extrinsic), limit)))
            sign = v.xor(sign, extrinsic)
        failed += v.count_ones(v.negative_lanes(sign) & _live(memory, z))
        for i in range(0, degree * step, step):
            wrong = v.divide(one, v.add(one, v.load(scratch, 2 * i)))
            v.store(scratch, 2 * i, wrong)
            v.store(scratch, 2 * i + step, before)
            before = _either(wrong, before)
        for i in range((degree - 1) * step, -1, -step):
            v.store(scratch, 2 * i + step, _either(v.load(scratch, 2 * i + step), after))
            after = _either(v.load(scratch, 2 * i), after)
        for i in range(0, degree * step, step):
            wrong = v.load(scratch, 2 * i + step)
            v.store(scratch, 2 * i, v.log_ratio(v.subtract(one, wrong), wrong))
        for i in range(degree):
            extrinsic = v.load(messages, at + i * step)
            message = v.flip(v.load(scratch, 2 * i * step), v.xor(sign, extrinsic))
            v.store(messages, at + i * step, message)
            _post(memory, plan, i, z, extrinsic, message)
    return failed


def _update_row(rule: Any, memory: Memory, plan: Plan, first: int, last: int) -> int:
    """Renew one block row's messages, and count its checks whose inputs have odd parity.

    Compiled code only: the type of `rule` picks the body.
    """
    raise NotImplementedError


def _body_for(rule, memory, plan, first, last):  # type: ignore[no-untyped-def]
    return {
        MinSum: _two_magnitudes(_absorb_min_sum, _answer_min_sum),
        MinStar: _two_magnitudes(_absorb_min_star, _answer_min_star),
        SumProduct: _sum_product,
    }[rule.instance_class]


overload(_update_row, jit_options={"_nrt": False, "forceinline": True})(_body_for)


@inline
def _turn(edges: Edges, memory: Memory, first: int, last: int) -> None:
    """Note that the columns of the current row now lie as it sees them."""
    if edges.lifting > 1:
        for i in range(last - first):
            column = np.uint64(_at(edges.columns, first + i))
            memory.rotation[column] = _at(edges.shifts, first + i) * memory.width
            _wrap(memory, _at(memory.bases, i))


@inline
def _restart(memory: Memory) -> None:
    """Set the posteriors to the channel's LLRs."""
    for at in range(0, len(memory.rotation) * memory.stride, v.lanes(memory.posteriors)):
        v.store(memory.posteriors, at, v.load(memory.channel, at))
    for column in range(len(memory.rotation)):
        memory.rotation[column] = 0
        if memory.stride > memory.span:
            _wrap(memory, column * memory.stride)


@inline
def _flood(edges: Edges, memory: Memory, plan: Plan) -> None:
    """Set each posterior to the channel's LLR plus its messages, added in row order."""
    step = v.lanes(memory.posteriors)
    _restart(memory)
    for row in range(len(edges.starts) - 1):
        first, last = edges.starts[row], edges.starts[row + 1]
        _aim(edges, memory, first, last)
        for i in range(last - first):
            for z in range(0, memory.span, step):
                message = v.load(memory.messages, first * memory.span + z * (last - first) + i * step)
                total = v.add(_rotated(memory, i, z), message)
                v.store(memory.scratch, z, _clip(total, plan.posterior_limit) if plan.posterior_limit else total)
            for z in range(0, memory.span, step):
                v.store(memory.posteriors, _at(memory.bases, i) + z, v.load(memory.scratch, z))
        _turn(edges, memory, first, last)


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
        _aim(edges, memory, first, last)
        bad = 0
        for z in range(0, memory.span, v.lanes(memory.posteriors)):
            sign, least = v.splat(memory.posteriors, 0), v.splat(memory.posteriors, 1)
            for i in range(last - first):
                posterior = _rotated(memory, i, z)
                sign, least = v.xor(sign, posterior), v.smaller(least, v.magnitude(posterior))
            bad |= (v.negative_lanes(sign) | v.zero_lanes(least)) & _live(memory, z)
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
        _aim(edges, memory, first, last)
        failed += _update_row(rule, memory, plan, first, last)
        if not plan.flooding:
            _turn(edges, memory, first, last)
    if plan.flooding:
        _flood(edges, memory, plan)
    return failed


@kernel
def decode(
    rule: Any, edges: Edges, memory: Memory, plan: Plan, llrs: Llrs, out: Array, used: Ints, solved: Array
) -> bool:
    """Decode each row of `llrs` into posteriors, iterations used and success. False if there is a NaN."""
    for start in range(0, len(llrs), memory.width):
        count = min(memory.width, len(llrs) - start)
        if not _read_in(llrs[start : start + count], memory, plan, edges.lifting):
            return False
        _restart(memory)
        for at in range(0, len(edges.columns) * memory.span, v.lanes(memory.messages)):
            v.store(memory.messages, at, v.splat(memory.messages, 0))
        waiting, fewest, progress_at = (-1 if count == 64 else (1 << count) - 1), np.inf, 0
        for iteration in range(1, plan.iterations + 1):
            failed = _iterate(rule, edges, memory, plan)
            if failed < 0.99 * fewest:
                fewest, progress_at = failed, iteration
            last = iteration == plan.iterations or (memory.width == 1 and 0 < plan.patience <= iteration - progress_at)
            done = _solved(edges, memory, waiting) if plan.early_stop or last else 0
            for frame in range(count):
                if (waiting if last else done) >> frame & 1:
                    _read_out(memory, edges.lifting, frame, out[start + frame])
                    used[start + frame], solved[start + frame] = iteration, done >> frame & 1
            waiting &= ~done
            if last or not waiting:
                break
    return True
