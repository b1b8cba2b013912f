"""The options that make the radio a real one, each described once.

A field here becomes a flag, a Python argument, an experiment key, a part of the link file, a field of the results, and
a column and an axis of tables and plots. `--help` reads this file, so it imports nothing heavy.
"""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

LEAST_USES = 64
MOST_ANTENNAS = 64
MOST_LOAD = 1000
USUAL_PACKET, MAX_PACKET = 1500, 1 << 20
"""In bytes."""
LEAST_OUTAGE, LEAST_ERROR = 1e-9, 1e-15
_USUAL_ERROR, _ERRORS_AN_OUTAGE = 1e-4, 0.1


def usual_error(outage: float | None) -> float:
    """Of random codes. It is kept under an outage target, which would mean little beside more frequent errors."""
    return min(_USUAL_ERROR, float(f"{_ERRORS_AN_OUTAGE * (outage or 1.0):.12g}"))


class Option(NamedTuple):
    help: str
    least: float
    most: float
    """A whole number may reach it, and a real one must stay below it."""
    label: str
    """How a value is named in a legend."""
    axis: str
    condition: str = ""
    """The file in `simulation/conditions/` that simulates it, unless it is a setting of the two ends themselves."""
    log: bool = False
    """Whether its axis is logarithmic."""


def option(default: float | None, *described: Any, **more: Any) -> Any:
    """A field with that default. The other arguments are those of `Option`."""
    return field(default=default, metadata={"option": Option(*described, **more)})


@dataclass(frozen=True, kw_only=True)
class RadioOptions:
    """The defaults are the paper's model. `docs/radio.md` describes each."""

    processes: int = option(
        1,
        "HARQ processes, up to 32. A report arrives this many slots later",
        1,
        32,
        "{} processes",
        "Feedback delay (slots)",
    )
    feedback_bits: int | None = option(
        None,
        "Bits of a report, the ACK included, up to 12. By default a report is not quantised",
        1,
        12,
        "{} feedback bits",
        "Bits of a report",
    )
    feedback_loss: float = option(
        0.0, "Chance that a report is lost", 0, 1, "feedback loss {:g}", "Share of reports lost", "feedback"
    )
    feedback_error: float = option(
        0.0,
        "Chance that a report is read as another. Its status report is then lost, and never misread",
        0,
        1,
        "feedback error {:g}",
        "Share of reports misread",
        "feedback",
    )
    pilots: int = option(
        0,
        "Real uses of a slot that are pilots for the gain. The noise variance is still known exactly",
        0,
        1 << 20,
        "{} pilots",
        "Pilots (real channel uses)",
        "pilots",
    )
    subbands: int = option(
        1, "Sub-bands of a slot, up to 512, each with a gain of its own", 1, 512, "{} sub-bands", "Sub-bands", log=True
    )
    buffer: int | None = option(
        None,
        "Size of the soft buffer in LLRs, for all processes together",
        LEAST_USES,
        10**12,
        "buffer {}",
        "Soft buffer (LLRs)",
        log=True,
    )
    header_loss: float = option(
        0.0, "Chance that a slot's header is missed", 0, 1, "header loss {:g}", "Share of headers lost", "header_loss"
    )


RADIO: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(RadioOptions)}
DEFAULTS: dict[str, Any] = vars(RadioOptions())


def is_whole(name: str) -> bool:
    return not isinstance(DEFAULTS[name], float)
