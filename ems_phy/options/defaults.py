"""The usual values of options, and the limits on them, that other packages need too."""

from ems_phy.support.errors import require

EPISODE_CAP = 256
"""Unless a deadline is set, an episode stops after this many slots and its bits count as dropped."""
NR_DEADLINE = 4
"""The transmissions of a transport block in `harq-nr`, unless a deadline is set."""
USUAL_DELAY = 2.5
"""The limit on an episode's mean slots, unless one is given."""
FREE_DELAY = 100.0
"""The highest limit on the mean delay. It stands for none, as under a load."""
USUAL_SLOTS = 20_000
LEAST_USES = 64
"""The fewest real channel uses that a slot may have for data."""
USUAL_PACKET, MAX_PACKET = 1500, 1 << 20  # bytes
LEAST_OUTAGE, LEAST_ERROR = 1e-9, 1e-15
MAX_POINTS, MAX_WORKERS = 10_000, 1024
QAMS = {"qpsk": 2, "16qam": 4, "64qam": 8, "256qam": 16, "1024qam": 32}
"""The PAM order of each QAM's two axes."""
_USUAL_ERROR, _ERRORS_AN_OUTAGE = 1e-4, 0.1


def usual_error(outage: float | None) -> float:
    """The error probability of random codes. It stays under an outage target, which would else mean little."""
    return min(_USUAL_ERROR, float(f"{_ERRORS_AN_OUTAGE * (outage or 1.0):.12g}"))


def fixed_code(name: str) -> str | None:
    """The name of a code that a user chose among the real ones, or None if it only says what kind of code to tune."""
    return None if name.lower() in ("auto", "calibrated", "ideal", "random") else name


def order_of(modulation: int | str | None) -> int | None:
    """The order of a PAM, or of each axis of a QAM."""
    return QAMS[modulation] if isinstance(modulation, str) else modulation


def qam_name(order: int) -> str:
    """The name of the QAM whose axes have this order."""
    return "QPSK" if order == 2 else f"{order**2}-QAM"


def check_unshaped(modulation: int | str | None, shaping: float | None, boltzmann: float | None) -> None:
    require(modulation not in QAMS or not (shaping or boltzmann), f"{modulation} is unshaped; use PAM for shaping")
