"""The same protocols over ideal codes, which only add up information."""

from collections.abc import Iterator

import numpy as np

from ems_phy.link.counts import Counts
from ems_phy.link.loop import Observer, Slot
from ems_phy.link.setup import IdealLink
from ems_phy.protocols.base import ACK, Feedback
from ems_phy.protocols.controller import Controller

_ROUNDING = 1e-12


def run_ideal_episode(
    link: IdealLink, gains: Iterator[float], rng: np.random.Generator, counts: Counts, observe: Observer | None = None
) -> None:
    """As `run_episode`.

    A joint decoder succeeds once the information reaches the rate appended. A backtracking one needs
    each slot to reach R with what the next revealed of it; where a report was too high, a later
    slot tops it up by exactly what it lacks.
    """
    protocol, scheme, information = link.protocol, link.protocol.scheme, link.curve.at
    controller, exact, rate = Controller(protocol), link.reports.exact, protocol.rate
    append, power, lacking, combined = rate, protocol.power(None), 0.0, 0.0
    appends: list[float] = []
    shortfalls: list[float] = []
    while True:
        drawn = next(gains)
        gain, stuck = drawn * power, None
        appends.append(append)
        counts.energy += power
        if scheme in ("last-slot", "chase", "backtrack"):
            combined = combined + gain if scheme == "chase" else gain
            lacking = rate - information(combined)
        else:
            lacking += append - information(gain)
        if lacking <= _ROUNDING and shortfalls:
            stuck = len(shortfalls)
        reported = gain if exact else link.reports.seen(gain, rng)
        unresolved = controller.count(reported)
        done = lacking <= _ROUNDING and stuck is None
        message = 0.0 if done else controller.nack(reported)
        if observe:
            observe(Slot(drawn, power, append * link.n, unresolved, ACK if done else Feedback(False, message, stuck)))
        if done or len(appends) == link.deadline:
            break
        append, power = protocol.append(message), protocol.power(message)
        if stuck:
            append = rate - shortfalls.pop()
            counts.status_reports += 1
        elif scheme == "backtrack" and lacking - (rate - append) > _ROUNDING:
            shortfalls.append(lacking - (rate - append))
    bits = sum(appends) * link.n
    counts.add_episode(len(appends), bits if done else 0.0)
    if done:
        for age, append in enumerate(reversed(appends), 1):
            if append:
                counts.bit_delays[age] += append * link.n  # type: ignore[assignment]
    else:
        counts.outages += 1
        counts.dropped_bits += bits
