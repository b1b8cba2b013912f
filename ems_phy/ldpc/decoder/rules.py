"""The check-node rules, each updating a block row a vector of checks at a time."""

from typing import Any, NamedTuple

from numba.extending import overload

from ems_phy.ldpc.decoder.layout import Memory, Plan, Routes, live, seen
from ems_phy.support import simd as v
from ems_phy.support.arrays import Array, entry
from ems_phy.support.jit import HOT, inline


class MinSum(NamedTuple):
    """Magnitude `min(max(floor(m sixteenths / 16) - offset, 0), limit)` from the least other input m."""

    offset: float
    sixteenths: float
    limit: float
    top: float  # the largest magnitude of an input


class MinStar(NamedTuple):
    """Approximate min-star: exact in form for the weakest input, one shared value for the rest."""

    knee: float
    limit: float
    top: float


class SumProduct(NamedTuple):
    """The exact rule, on error probabilities."""

    limit: float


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
    magnitude = v.smaller(magnitude, v.splat(rest, rule.top))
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
def _post(memory: Memory, plan: Plan, place: int, extrinsic: Any, message: Any) -> None:
    if not plan.flooding:
        posterior = v.add(extrinsic, message)
        if plan.posterior_limit:
            posterior = v.clip(posterior, plan.posterior_limit)
        v.store(memory.posteriors, place, posterior)


@inline
def _take(memory: Memory, table: Array, vector: int) -> Any:
    """The input behind a vector of messages. It stands in for those until the new ones are known."""
    at = vector * v.lanes(memory.messages)
    extrinsic = v.subtract(seen(memory, table, vector), v.load(memory.messages, at))
    v.store(memory.messages, at, extrinsic)
    return extrinsic


def _two_magnitudes(absorb: Any, answer: Any) -> Any:
    """The row update of a rule that sends one magnitude to its weakest input and one to all others."""

    def update(rule, routes, memory, plan, first, last):  # type: ignore[no-untyped-def]
        messages, scratch, step = memory.messages, memory.scratch, v.lanes(memory.messages)
        table, degree, failed = routes.resting if plan.flooding else routes.moving, last - first, 0
        top, limit = v.splat(messages, rule.top), v.splat(messages, rule.limit)
        start = vector = first * (memory.span // step)
        for z in range(0, memory.span, step):
            sign = _take(memory, table, vector)
            least, rest = v.smaller(v.magnitude(sign), top), top
            if degree > 1:
                extrinsic = _take(memory, table, vector + 1)
                sign = v.xor(sign, extrinsic)
                least, rest = _absorb_min_sum(rule, least, rest, v.magnitude(extrinsic))
            for i in range(2, degree):
                extrinsic = _take(memory, table, vector + i)
                sign = v.xor(sign, extrinsic)
                least, rest = absorb(rule, least, rest, v.magnitude(extrinsic))
            weakest, others = answer(rule, least, rest)
            v.store(scratch, 3 * z, least)
            v.store(scratch, 3 * z + step, v.flip(v.smaller(weakest, limit), sign))
            v.store(scratch, 3 * z + 2 * step, v.flip(v.smaller(others, limit), sign))
            if plan.patience:
                failed += v.count_ones(v.negative_lanes(sign) & live(memory, z))
            vector += degree
        at = start * step
        for z in range(0, memory.span, step):
            least = v.load(scratch, 3 * z)
            weakest, others = v.load(scratch, 3 * z + step), v.load(scratch, 3 * z + 2 * step)
            for edge in range(first, last):
                extrinsic = v.load(messages, at)
                message = v.flip(v.where_equal(v.magnitude(extrinsic), least, weakest, others), extrinsic)
                v.store(messages, at, message)
                _post(memory, plan, entry(routes.bases, edge) + z, extrinsic, message)
                at += step
        return failed

    return update


@inline
def _either(p: Any, q: Any) -> Any:
    """The probability that exactly one of two independent bits is wrong."""
    return v.multiply_add(q, v.multiply_add(p, v.splat(p, -2), v.splat(p, 1)), p)


def _sum_product(rule, routes, memory, plan, first, last):  # type: ignore[no-untyped-def]
    messages, scratch, step = memory.messages, memory.scratch, v.lanes(memory.messages)
    degree, failed = last - first, 0
    zero, one, limit = v.splat(messages, 0), v.splat(messages, 1), v.splat(messages, rule.limit)
    floor = v.exp(v.subtract(zero, limit))
    # One loop for each stage: short loops let the CPU overlap the long chains of exp, divide and log.
    start, size = first * memory.span, degree * memory.span
    table = routes.resting if plan.flooding else routes.moving
    for at in range(0, size, step):
        v.store(scratch, at, v.exp(v.smaller(v.magnitude(_take(memory, table, (start + at) // step)), limit)))
    for at in range(0, size, step):
        v.store(scratch, at, v.divide(one, v.add(one, v.load(scratch, at))))
    for at in range(0, size, degree * step):
        before, after = floor, zero
        for i in range(at, at + degree * step, step):
            v.store(scratch, size + i, before)
            before = _either(v.load(scratch, i), before)
        for i in range(at + (degree - 1) * step, at - 1, -step):
            v.store(scratch, size + i, _either(v.load(scratch, size + i), after))
            after = _either(v.load(scratch, i), after)
    for at in range(0, size, step):
        wrong = v.load(scratch, size + at)
        v.store(scratch, at, v.log_ratio(v.subtract(one, wrong), wrong))
    for z in range(0, memory.span, step):
        at, sign = z * degree, zero
        for i in range(degree):
            sign = v.xor(sign, v.load(messages, start + at + i * step))
        failed += v.count_ones(v.negative_lanes(sign) & live(memory, z))
        for i in range(degree):
            extrinsic = v.load(messages, start + at + i * step)
            message = v.flip(v.load(scratch, at + i * step), v.xor(sign, extrinsic))
            v.store(messages, start + at + i * step, message)
            _post(memory, plan, entry(routes.bases, first + i) + z, extrinsic, message)
    return failed


def update_row(rule: Any, routes: Routes, memory: Memory, plan: Plan, first: int, last: int) -> int:
    """Renew one block row's messages, and count its checks whose inputs have odd parity.

    Compiled code only: the type of `rule` picks the body.
    """
    raise NotImplementedError


def _body_for(rule, routes, memory, plan, first, last):  # type: ignore[no-untyped-def]
    return {
        MinSum: _two_magnitudes(_absorb_min_sum, _answer_min_sum),
        MinStar: _two_magnitudes(_absorb_min_star, _answer_min_star),
        SumProduct: _sum_product,
    }[rule.instance_class]


overload(update_row, jit_options=HOT)(_body_for)
