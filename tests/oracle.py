"""A plain NumPy decoder, written from docs/fixed-point.md. It shares no code with the package."""

from itertools import pairwise

import numpy as np


def quantise(llrs, words):
    channel, _, _, fraction = words
    top = 2 ** (channel - 1) - 1
    return np.clip(np.rint(np.float32(llrs) * 2**fraction), -top, top).astype(np.int64)


def _magnitudes(sizes, rule, top, knee, min_sum):
    """The magnitude for the weakest inputs, and the one for the others."""
    quarter = (lambda x: x / 4) if sizes.dtype.kind == "f" else (lambda x: x // 4)

    def box_plus(a, b):
        raised = np.minimum(np.minimum(a, b) + quarter(np.maximum(knee - a - b, 0)), top)
        return np.maximum(raised - quarter(np.maximum(knee - abs(a - b), 0)), 0)

    least = rest = np.full(sizes.shape[1], top, sizes.dtype)
    for index, size in enumerate(np.minimum(sizes, top)):
        loser = np.maximum(least, size)
        rest = box_plus(rest, loser) if rule == "min-star" and index >= 2 else np.minimum(rest, loser)
        least = np.minimum(least, size)
    if rule == "min-star":
        return least, rest, box_plus(least, rest)
    sixteenths, offset = min_sum
    scaled = [m * sixteenths / 16 if sizes.dtype.kind == "f" else m * sixteenths // 16 for m in (rest, least)]
    return least, *(np.maximum(m - offset, 0) for m in scaled)


def _sum_product(sizes):
    halves = np.tanh(np.minimum(sizes, 30) / 2)
    return np.array([2 * np.arctanh(np.delete(halves, i, 0).prod(0)) for i in range(len(sizes))])


def decode(rows, lifting, channel, rule, schedule, iterations, words=None, min_sum=(16, 0), patience=0, again=None):
    """Posteriors, iterations used and success. `rows` lists the (column, shift) edges of each block row.

    `again` gives the next round's input, from the sum of the messages.
    """
    lane = np.arange(lifting)
    places = [np.array([c * lifting + (lane + s) % lifting for c, s in row]) for row in rows]
    if words:
        _, message, posterior, fraction = words
        register = 8 if rule == "min-sum" and posterior <= 8 else 16
        top, limit, knee = 2 ** (register - 1) - 1, 2 ** (message - 1) - 1, int(2.5 * 2**fraction)
        saturate = lambda x: np.clip(x, -top - 1, top)  # noqa: E731
        most = 2 ** (posterior - 1) - 1
        store = saturate if posterior == register else lambda x: np.clip(x, -most, most)
    else:
        top, limit, knee = np.inf, 40.0 if rule == "spa" else np.inf, 2.5
        saturate = store = lambda x: x
    total, messages = channel.copy(), [np.zeros(place.shape, channel.dtype) for place in places]
    fewest, progress_at = np.inf, 0

    def flooded():
        total = channel.copy()
        for place, message in zip(places, messages, strict=True):
            total[place] = store(total[place] + message)
        return total

    for iteration in range(1, iterations + 1):
        odd = 0
        for index, place in enumerate(places):
            inputs = saturate(total[place] - messages[index])
            parity = (inputs < 0).sum(0) % 2
            odd += parity.sum()
            if rule == "spa":
                sizes = _sum_product(abs(inputs))
            else:
                least, weakest, others = _magnitudes(abs(inputs), rule, top, knee, min_sum)
                sizes = np.where(abs(inputs) == least, weakest, others)
            messages[index] = np.minimum(sizes, limit) * (1 - 2 * (parity ^ (inputs < 0)))
            if schedule == "layered":
                total[place] = store(inputs + messages[index])
        if schedule == "flooding":
            total = flooded()
        if all(total[place].all() and not ((total[place] < 0).sum(0) % 2).any() for place in places):
            return total, iteration, True
        if odd < 0.99 * fewest:
            fewest, progress_at = odd, iteration
        if 0 < patience <= iteration - progress_at:
            break
        if again and iteration % 6 == 0 and iteration < iterations:
            channel = again(total - channel)
            total = flooded()
    return total, iteration, False


def _max_star(a, b):
    return np.maximum(a, b) + np.maximum(107 - abs(a - b), 0) ** 2 // 512


def demap(samples, centres, biases, priors):
    """The iterative demapper's LLRs. They and the priors have a row for each level."""
    levels, found = len(priors), np.empty_like(priors)
    bits = np.arange(len(centres))[:, None] >> np.arange(levels)[::-1] & 1
    metrics = biases[:, None] - np.minimum(abs(samples - centres[:, None]), 1023) ** 2 // 256 - bits @ priors
    for level in reversed(range(levels)):
        folded = metrics
        while len(folded) > 2:
            folded = _max_star(*np.split(folded, 2))
        found[level] = folded[0] - folded[1] - priors[level]
        metrics = _max_star(metrics[0::2], metrics[1::2])
    return found.clip(-1920, 1920)


def demapping_again(sums, taps, words):
    """The `again` of one frame. Each tap has its samples, centres, biases, turns and places."""

    def answer(tap, priors):
        return demap(*tap[:3], priors.reshape(-1, len(tap[0]))).ravel()

    sums, latest = sums.copy(), [answer(tap, np.zeros_like(tap[3])) for tap in taps]

    def again(messages):
        beliefs = np.rint(messages * 2.0 ** (5 - words[3])).astype(int) + sums
        for index, tap in enumerate(taps):
            signs, places = 1 - 2 * tap[3], tap[4]
            priors = np.where(places < 0, signs * 1920, (signs * beliefs[places] - latest[index]).clip(-1920, 1920))
            fresh = answer(tap, priors)
            np.add.at(sums, places[places >= 0], (signs * (fresh - latest[index]))[places >= 0])
            latest[index] = fresh
        return quantise(sums / 32, words)

    return again


def rows_of(starts, columns, shifts):
    return [list(zip(columns[a:b], shifts[a:b], strict=True)) for a, b in pairwise(starts)]
