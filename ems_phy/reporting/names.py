"""The quantities of a result, and how they are named in tables and plots."""

import re
from collections.abc import Sequence
from typing import Any

from ems_phy.options.defaults import EPISODE_CAP, FREE_DELAY, NR_DEADLINE, qam_name, usual_error
from ems_phy.options.point import SHOWN, Point
from ems_phy.reporting.units import Units
from ems_phy.results.records import LimitResult, SimulateResult
from ems_phy.theory.converse import ERROR, NORMAL_APPROXIMATION

_FORMS = {name: option.legend for name, option in SHOWN.items()} | {
    "delay": SHOWN["max_delay"].legend,
    "error": "error probability {:g}",
    "own_error": "error probability {:g}",
    "shaping": "shaping {:g}",
    "demapper": "{} demapper",
    "doppler": "Doppler {:g}",
    "k": "k = {}",
    "sent": "{} sent",
}


_DOPPLER = re.compile(r"^(doppler:|tdl:[a-e]:)(\d*\.?\d+(?:e-?\d+)?)")
_OUR_CODE = re.compile(r"(designed|nr)( chain)?|ems-\d+(-pam\d+)?")
WITHOUT_DECODER = ("ideal", "random")
_UNSAID = {name: value for name, value in vars(Point()).items() if name in SHOWN and name != "n"}
"""The defaults of options, which a name leaves out."""


def modulation_name(result: Any) -> str | None:
    if result.modulation is None:
        return None
    if getattr(result, "qam", False):
        return qam_name(result.modulation)
    shaping = result.shaping if result.modulation > 2 else None
    spacing = "" if shaping is None or (result.boltzmann and not shaping) else f", shaping {shaping:g}"
    return f"{result.modulation}-PAM{spacing}" + (f", Boltzmann {result.boltzmann:g}" if result.boltzmann else "")


def code_in_words(code: str, protocol: str) -> str:
    """A code's family in words. A design's name is that of an `ems-N`, which says little beside another protocol.

    >>> code_in_words("ems-2-pam16", "harq-inr"), code_in_words("ems-4-pam8", "ems-8"), code_in_words("nr", "brq")
    ('rateless LDPC', 'window LDPC for 4 messages', '5G NR LDPC chain')
    """
    if not all(map(_OUR_CODE.fullmatch, parts := code.split("/"))):
        return code
    return " or ".join(dict.fromkeys(_family_in_words(part, protocol) for part in parts))


def _family_in_words(code: str, protocol: str) -> str:
    if not code.startswith("ems-"):
        chained = code.endswith(" chain") or protocol in ("brq", "brq-ems")
        return ("5G NR LDPC" if code.startswith("nr") else "designed LDPC") + " chain" * chained
    messages = code.split("-")[1]
    if protocol == f"ems-{messages}":
        return "window LDPC"
    return "rateless LDPC" if messages == "2" else f"window LDPC for {messages} messages"


def _fixed_name(result: Any) -> str | None:
    """What the options fixed of the modulation, the demapper and the CRC. It is the same along a sweep."""
    order, choices = result.fixed_modulation, result.fixed_choices
    if not order:
        return choices or None
    if result.demapper is None or result.qam:  # the first was stored before the choices were
        return modulation_name(result)
    unsaid = "shaping 0" if result.code in WITHOUT_DECODER else "shaping tuned"
    spacing = "" if order == 2 or "shaping" in choices or (result.boltzmann and "Boltzmann" in choices) else unsaid
    return ", ".join(filter(None, [f"{order}-PAM", spacing, choices]))


def _scheme_name(result: Any) -> str:
    """The name of a result's protocol, with how it chooses its rate."""
    if getattr(result, "target_bler", None):
        scheduler = " adapted" * bool(result.prediction) + " sized" * (result.retransmissions == "sized")
        target = "best target" if result.tuned_bler else f"{100 * result.target_bler:g}% target"
        return f"{result.protocol}{scheduler} {target}"
    return str(result.protocol) + " adapted" * getattr(result, "adapt", False)


def value_of(result: Any, name: str) -> Any:
    """A result's field, or a quantity derived from its fields. A default that needs no mention is None.

    The derived ones are `scheme`; `pam`, with its shaping; `fixed_pam`; `decoding`, without the iterations; `doppler`,
    and `fading` for the rest of the channel; `share`, in percent; `endless_limit`, of a figure at finite length;
    `bound`, the method of such a limit; and `own_error`, unless it is the usual one.
    """
    if name == "scheme":
        return _scheme_name(result)
    if name == "deadline":
        whole_nr = getattr(result, "mcs_table", None) and result.retransmissions != "sized"
        usual = NR_DEADLINE if whole_nr else EPISODE_CAP
        return None if result.deadline == usual else result.deadline
    if name == "mcs_table":
        return None if (table := getattr(result, name, None)) == 1 else table
    if name == "doppler":
        return float(found[2]) if (found := _DOPPLER.match(result.channel)) else None
    if name == "fading":
        rest = _DOPPLER.sub(r"\1", result.channel).replace("::", ":").strip(":")
        return "rayleigh" if rest == "doppler" else rest
    if name == "share":
        return 100 * result.throughput / result.matched_limit if result.matched_limit else None
    if name == "endless_limit":
        return getattr(result, "matched_limit", result.limit if result.n else None)
    if name == "bound":
        return result.method if result.n else None
    if name == "own_error":
        approximated = getattr(result, "method", "") == NORMAL_APPROXIMATION
        return None if result.error == (ERROR if approximated else usual_error(result.max_outage)) else result.error
    if name == "pam":
        return modulation_name(result)
    if name == "fixed_pam":
        return _fixed_name(result)
    if name == "decoding":
        return None if result.code in WITHOUT_DECODER else re.sub(r"^calibrated |, \d+ iterations$", "", result.decoder)
    return getattr(result, name, None)


def varying(results: Sequence[object], names: Sequence[str]) -> list[str]:
    """The names whose values differ among the results. Ideal codes have no decoder to differ in."""

    def values(name: str) -> set[object]:
        found = {value_of(result, name) for result in results}
        return found - {None} if name in ("decoding", "max_iterations") else found

    return [name for name in names if len(values(name)) > 1]


def point_name(result: object, names: Sequence[str]) -> str:
    values = ((name, value_of(result, name)) for name in names)
    return ", ".join(
        _FORMS.get(name, "{}").format(value) for name, value in values if value not in (None, "", _UNSAID.get(name))
    )


def setting_name(result: object, name: str) -> str:
    """One condition of a result in words, even where it has its default."""
    value = value_of(result, name)
    return "the default" if value is None else _FORMS.get(name, "{}").format(value)


def shared_name(results: Sequence[object], names: Sequence[str]) -> str:
    """The values of these names that all the results have in common, in words."""
    return point_name(results[0], [name for name in names if name not in varying(results, names)])


def _of_the_delay(result: SimulateResult) -> float | None:
    """The delay that a link is held to. One with a given rate or error rate, or a shorter deadline, has none."""
    given = result.fixed_rate or result.mcs is not None or (result.target_bler and not result.tuned_bler)
    return None if given or (result.max_delay or FREE_DELAY) >= min(result.deadline, FREE_DELAY) else result.max_delay


def target_of(result: Any, figure: str) -> float | None:
    """What was asked of the result's field `figure`, if anything."""
    if isinstance(result, LimitResult):
        return {"outage": result.max_outage, "mean_delay": None if result.deadline else result.delay}.get(figure)
    if not isinstance(result, SimulateResult):
        return None
    targets = {"outage": result.max_outage, "latency": result.max_latency, "first_bler": result.target_bler}
    return _of_the_delay(result) if figure == "delay" else targets.get(figure)


CONDITIONS = {name: option.axis for name, option in SHOWN.items() if option.axis}
"""The labels of what a sweep sets."""
CONDITIONS |= {"ebn0_db": "Eb/N0 (dB)", "doppler": "Doppler shift (cycles a slot)"}
_MEASURED = {
    "throughput": "Throughput (bit per {use})",
    "share": "Share of the matched limit (%)",
    "gap_db": "Gap to the matched limit (dB)",
    "rate": "Rate of the first slot (bit per {use})",
    "delay": "Mean delay (slots)",
    "mean_delay": "Mean delay (slots)",
    "latency": "Mean latency of a bit (slots)",
    "latency_p99": "Latency of 99% of the bits (slots)",
    "packet_latency": "Mean packet latency (slots)",
    "packet_latency_p95": "Latency of 95% of the packets (slots)",
    "packet_latency_p99": "Latency of 99% of the packets (slots)",
    "ideal_packet_latency": "Mean packet latency with ideal codes (slots)",
    "packet_loss": "Share of packets lost",
    "outage": "Outage",
    "first_bler": "Error rate of first transmissions",
    "iterations_per_slot": "Iterations a slot",
    "soft_buffer_peak": "Peak of the soft buffer (LLRs)",
    "fer": "Frame error rate",
    "ber": "Bit error rate",
    "residual_bits": "Wrong bits of a failed frame (median)",
}
LOGARITHMIC = {"doppler", "outage", "fer", "ber"}
PACKET_LATENCIES = {name for name in _MEASURED if "packet_latency" in name}
LOGARITHMIC |= PACKET_LATENCIES | {name for name, option in SHOWN.items() if option.log}


def label_of(name: str, units: Units) -> str:
    return (CONDITIONS | _MEASURED).get(name, name.replace("_", " ").capitalize()).format(use=units.use)
