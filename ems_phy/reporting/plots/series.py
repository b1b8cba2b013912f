"""How results fall into the curves of a plot."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeVar

from ems_phy.reporting.names import point_name, varying
from ems_phy.reporting.plots.style import DELAY, SNR
from ems_phy.results.records import BerResult, LimitResult, SimulateResult

R = TypeVar("R", SimulateResult, LimitResult, BerResult)

AXES = {
    "snr_db": SNR,
    "max_delay": f"Limit on {DELAY.lower()}",
    "n": "Slot length n (real channel uses)",
    "deadline": "Deadline (slots)",
    "gain_error_db": "Error of the gain reports (dB)",
    "gain_step_db": "Step of the gain reports (dB)",
    "max_outage": "Limit on outage",
    "fixed_rate": "Rate of the first slot (bit per real channel use)",
    "max_iterations": "Most iterations",
    "processes": "Feedback delay (slots)",
    "feedback_bits": "Bits of a report",
    "feedback_loss": "Share of reports lost",
    "feedback_error": "Share of reports misread",
    "pilots": "Pilots (real channel uses)",
    "subbands": "Sub-bands",
    "mcs": "MCS index",
}
SERIES = (*AXES, "fixed_pam", "decoding", "channel", "kind")
LOGARITHMIC = ("n", "max_outage", "max_iterations")
DASHES = ("-", "--", ":", "-.")


def curves(results: Sequence[R], axis: str, names: Sequence[str]) -> Iterator[tuple[str, list[R]]]:
    """The results split by whichever of `names` vary, each part sorted along the axis."""
    shown, groups = [names[0], *varying(results, [name for name in names[1:] if name != axis])], defaultdict(list)
    for result in results:
        groups[point_name(result, shown)].append(result)
    for label, group in groups.items():
        yield label, sorted(group, key=lambda result: getattr(result, axis))
