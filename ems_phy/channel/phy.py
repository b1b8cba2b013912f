"""A user's own PHY, in place of a fading model."""

from typing import Any, Protocol, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Phy(Protocol):
    """All that lies between the two ends. It sets its own SNR; `docs/own-phy.md` has the rest.

    It may also have a `name` and an `snr_db`, which label its results, and a number of `sounding_slots`.
    """

    def carry(self, symbols: NDArray[np.complex128], rng: np.random.Generator) -> tuple[ArrayLike, ArrayLike]:
        """One slot's symbols after the equaliser, and the variance of the noise on them: one, or one for each."""


def is_phy(channel: Any) -> TypeGuard[Phy]:
    return hasattr(channel, "carry")
