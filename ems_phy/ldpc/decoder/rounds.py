"""Decoding in rounds. After each, the decoder pauses, and an iterative demapper renews its LLRs."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np

from ems_phy.support.arrays import Array, Llrs
from ems_phy.support.jit import kernel

ROUND = 6
"""The decoder's iterations between two passes of the demapper."""
STEPS = 32
"""The steps to one unit of LLR in which the demapper works."""


class Listener(Protocol):
    """The demapper of one slot, as the decoder knows it."""

    def pass_of(self, frame: int, frames: int, beliefs: Llrs, llrs: Llrs, rooms: dict[int, Any]) -> Callable[[], None]:
        """A call that reads a frame's `beliefs`, and adds its news to the `llrs`. `rooms` is shared scratch space."""


def passes_of(
    taps: Sequence[Listener], frame: int, frames: int, llrs: Llrs, steps: float, limit: float, posteriors: Array
) -> list[Callable[[], None]]:
    """The compiled calls of each pause: one for the beliefs, and one for each tap. Many frames never need them."""
    rooms: dict[int, Any] = {}
    beliefs = np.empty(len(llrs), np.float32)
    passes: list[Callable[[], None]] = [partial(_believe, posteriors, llrs, steps, limit, beliefs)]
    for tap in taps:
        passes.append(tap.pass_of(frame, frames, beliefs, llrs, rooms))
    return passes


@kernel
def _believe(posteriors: Array, llrs: Llrs, steps: float, limit: float, beliefs: Llrs) -> None:
    """The checks' messages plus the LLRs as they were before the decoder quantised them, in the demapper's steps."""
    scale, top, back = np.float32(steps or 1), np.float32(limit), np.float32(STEPS / (steps or 1))
    for i in range(len(llrs)):
        taken = min(max(np.rint(llrs[i] * scale), -top), top) if steps else llrs[i]
        beliefs[i] = np.rint((np.float32(posteriors[i]) - taken) * back) + llrs[i] * np.float32(STEPS)
