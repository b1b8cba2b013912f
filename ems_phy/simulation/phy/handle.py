"""The simulator's hold on a user's PHY: copies of it, and calls whose faults are named."""

import numbers
import pickle
import reprlib
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np

from ems_phy.channel.phy import Phy
from ems_phy.modem.reception import Reception
from ems_phy.modem.symbols import complex_symbols, reception_of
from ems_phy.support.arrays import Floats
from ems_phy.support.errors import InputError
from ems_phy.support.locks import GLOBAL_GENERATORS


def name_of_phy(phy: object) -> str:
    return str(getattr(phy, "name", type(phy).__name__))


def carried_by(phy: Phy, symbols: Floats, rng: np.random.Generator, interleaved: bool = False) -> Reception:
    """What the PHY makes of a slot's real symbols."""
    sent, name = complex_symbols(symbols, interleaved), name_of_phy(phy)
    try:
        with GLOBAL_GENERATORS:
            given = phy.carry(sent, rng)
    except Exception as error:
        slot = f"a slot of {len(sent)} complex symbols (n = {len(symbols)})"
        raise InputError(f"the PHY {name} raised {type(error).__name__} on {slot}: {error}") from error
    if not (isinstance(given, tuple | list) and len(given) == 2):
        raise InputError(f"the PHY {name} must give (symbols, noise_variance), not {reprlib.repr(given)}")
    try:
        return reception_of(given[0], given[1], len(symbols), interleaved)
    except (InputError, RuntimeError) as error:  # the second of a tensor that NumPy cannot take
        raise InputError(f"the PHY {name} gave a slot that cannot be used: {error}") from None


class PhyHandle:
    """A user's PHY, of which each run takes a copy as it was given, so that no run depends on another.

    One that cannot be pickled is used itself, and so stays in this process.
    """

    def __init__(self, phy: Phy) -> None:
        self.name, snr_db = name_of_phy(phy), getattr(phy, "snr_db", None)
        self.snr_db = float(snr_db) if isinstance(snr_db, numbers.Real) and np.isfinite(float(snr_db)) else None
        """The SNR by which the PHY labels itself, if it has one."""
        self.unpicklable = ""
        """The reason why the PHY cannot be copied, or "" if it can."""
        self._pickled = b""
        try:
            self._pickled = cloudpickle.dumps(phy)
            self.shared = self.fresh()
        except Exception as error:
            self.unpicklable, self.shared = f"{type(error).__name__}: {error}", phy

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "shared"}

    def fresh(self) -> Phy:
        """A copy of the PHY as it was given."""
        with GLOBAL_GENERATORS:  # which its constructor may seed
            phy: Phy = self.shared if self.unpicklable else pickle.loads(self._pickled)  # made above, never a file
        return phy

    @cached_property
    def shared(self) -> Phy:
        """One copy for this process, which serves all runs of a PHY without memory."""
        return self.fresh()
