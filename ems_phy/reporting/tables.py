"""The tables of each kind of result, for the terminal and the report alike."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from tabulate import tabulate

from ems_phy.options.declaration import declared
from ems_phy.options.point import SHOWN, RadioOptions
from ems_phy.reporting.losses import CAUSES, losses
from ems_phy.reporting.names import code_in_words, modulation_name, point_name, shared_name, value_of, varying
from ems_phy.reporting.units import Units
from ems_phy.results.records import BerResult, Interval, LimitResult, ReplayResult, Result, SimulateResult

Columns = dict[str, Callable[[Any], object]]


@dataclass(frozen=True)
class Table:
    caption: str
    header: list[str]
    rows: list[list[str]]

    def __str__(self) -> str:
        # Given the header as such, tabulate would make each of its columns two characters wider.
        rule, header, *rows, _ = tabulate([self.header, *self.rows], disable_numparse=True).splitlines()
        return "\n".join([self.caption, header, rule, *rows])

    def html(self) -> str:
        """The table without its caption, with every cell escaped."""
        return tabulate(self.rows, self.header, "html", disable_numparse=True)


def table(caption: str, records: Sequence[object], columns: Columns) -> Table:
    def text(value: object) -> str:
        return "-" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)

    return Table(caption, list(columns), [[text(cell(record)) for cell in columns.values()] for record in records])


def within(value: float, interval: Interval, form: str) -> str:
    return f"{value:{form}} [{interval[0]:{form}}, {interval[1]:{form}}]"


def field_of(name: str) -> Callable[[Any], object]:
    return lambda record: value_of(record, name)


_SWEPT = {
    name: name.replace("_", " ").replace(" db", " dB").replace("mcs", "MCS") for name in SHOWN if name != "snr_db"
}
"""The heading of each condition that can get a column."""
_SWEPT |= {"own_error": "error probability", "fixed_pam": "fixed", "decoding": "decoder", "channel": "channel"}
_RECEPTION = ("channel", "antennas", "interference")
_SHOWN_IF_USUAL = ("deadline", "mcs_table")
_LEAST_SHOWN = 1e-12  # of the bounds on a frame error rate
_MOST_CONDITIONS = 3  # that get a column each
_VISIBLY_UNDER = 0.97  # of the limit; random codes that reach more get a column only with the details
_SKIPPING = (
    "hopeless attempts are skipped, judged by the calibration; trying them all takes about 3 times the iterations"
)
_COSTS = {
    "iterations a slot": "iterations_per_slot",
    "edge updates a bit": "edge_updates_per_bit",
    "soft buffer peak (LLRs)": "soft_buffer_peak",
    "decoder": "decoder",
    "demapper": "demapper",
    "CRC bits": "crc",
}
_OF_A_SLOT: Columns = {
    "episode": field_of("episode"),
    "slot": field_of("slot"),
    "gain dB": lambda s: f"{s.gain_db:.1f}",
    "power": lambda s: f"{s.power:.2f}",
    "new bits": lambda s: round(s.new_bits),
    "unresolved": lambda s: f"{s.unresolved:.3f}",
    "feedback": field_of("feedback"),
    "iterations": field_of("iterations"),
}


def _losses(results: Sequence[SimulateResult], point: Columns) -> Table:
    def lost_to(cause: str) -> Callable[[SimulateResult], object]:
        return lambda result: f"{lost[cause]:.3f}" if cause in (lost := losses(result)) else None

    causes = [cause for cause in CAUSES if any(cause in losses(result) for result in results)]
    columns: Columns = {"ergodic": lambda r: f"{r.ergodic:.3f}", **{f"- {cause}": lost_to(cause) for cause in causes}}
    columns["= measured"] = lambda r: f"{r.throughput:.3f}"
    caption, methods = "Where the bits are lost", {result.finite_length_method for result in results} - {None}
    if len(methods) > 1:
        columns["finite length by"] = field_of("finite_length_method")
    return table(
        caption + (f" (finite length by {methods.pop()})" if len(methods) == 1 else ""), results, point | columns
    )


def _control(results: Sequence[SimulateResult], point: Columns) -> Table:
    columns: Columns = {
        "latency [95%]": lambda r: within(r.latency, r.latency_ci, ".2f") if r.latency_ci else r.latency,
        "50%, 95%, 99%": lambda r: r.latency and f"{r.latency_p50}, {r.latency_p95}, {r.latency_p99}",
        "first BLER [95%]": lambda r: r.first_bler_ci and within(r.first_bler, r.first_bler_ci, ".3f"),
        "feedback bits": lambda r: f"{r.feedback_bits_per_slot:.3g}" if r.feedback_bits_per_slot else "unquantised",
        "header bits": field_of("header_bits_per_slot"),
        "false ACKs": field_of("false_acks"),
    }
    caption = "Latency of delivered bits in slots, and control bits a slot (not taken off the throughput)"
    return table(
        caption, results, point | {f"{head} sent" if head in point else head: cell for head, cell in columns.items()}
    )


def _packets(results: Sequence[SimulateResult], point: Columns) -> Table:
    def with_interval(name: str, form: str) -> Callable[[SimulateResult], object]:
        return lambda r: getattr(r, name) and within(getattr(r, name), getattr(r, f"{name}_ci"), form)

    columns: Columns = {
        "mean [95%]": with_interval("packet_latency", ".2f"),
        "95th percentile": with_interval("packet_latency_p95", ".0f"),
        "99th percentile": with_interval("packet_latency_p99", ".0f"),
        "mean with ideal codes": lambda r: r.ideal_packet_latency and f"{r.ideal_packet_latency:.2f}",
        "packets": field_of("packets"),
        "lost": lambda r: r.packet_loss and f"{100 * r.packet_loss:.3g}%",
        "idle slots": lambda r: f"{r.idle_share:.0%}",
    }
    return table("Packet latency in slots, from arrival to delivery in order", results, point | columns)


def _notes(results: Sequence[SimulateResult | LimitResult], point: Columns) -> Iterator[Table]:
    """The table of notes. Where the points of each protocol share their note, it stands once."""
    by_protocol = {(result.protocol, result.note): result for result in results}
    if len(results) > len(by_protocol) == len({result.protocol for result in results}):
        results, point = list(by_protocol.values()), {"every point of": field_of("protocol")}
    if noted := [result for result in results if result.note]:
        yield table("Notes", noted, point | {"note": field_of("note")})


def _dropped(result: SimulateResult) -> str:
    return f"{100 * result.dropped_share:.3g}%" if result.dropped_share else "0"


def _simulated(results: Sequence[SimulateResult], details: bool, units: Units) -> Iterator[Table]:
    point: Columns = {"protocol": field_of("scheme"), "SNR dB": field_of("snr_db")}
    swept = varying(results, list(_SWEPT))
    if len(swept) > _MOST_CONDITIONS:
        point["conditions"] = lambda result: point_name(result, swept) or None
    else:
        point |= {_SWEPT[name]: attrgetter(name) if name in _SHOWN_IF_USUAL else field_of(name) for name in swept}
    code: Columns = {"code": lambda r: code_in_words(r.code, r.protocol)}
    point |= code if varying(results, ["kind"]) else {}
    paired = any(result.sampling == "paired" for result in results)
    columns: Columns = {
        **code,
        "modulation": lambda r: modulation_name(r) or ("by MCS" if r.demapper else "Gaussian"),
        "rate": lambda r: "up to " * bool(r.load and not r.adapt) + f"{r.rate:.3f}",
        "throughput [95%]": lambda r: within(r.throughput, r.throughput_ci, ".4f" if paired else ".3f"),
        "matched limit": lambda r: None if r.matched_limit is None else f"{r.matched_limit:.3f}",
        "share": lambda r: f"{r.throughput / r.matched_limit:.0%}" if r.matched_limit else None,
        "gap dB [95%]": lambda r: r.gap_db_ci and within(r.gap_db, r.gap_db_ci, ".2f"),
        "delay [95%]": lambda r: within(r.delay, r.delay_ci, ".2f") + " (--delay binds)" * r.default_delay_binds,
        "slots": field_of("slots"),
        "dropped bits": _dropped,
        "undetected": field_of("undetected_errors"),
    }
    visibly_under = any((r.random_coding_bound or math.inf) < _VISIBLY_UNDER * (r.matched_limit or 0) for r in results)
    if visibly_under or (details and any(result.random_coding_bound for result in results)):
        columns["random codes"] = lambda r: r.random_coding_bound and f"{r.random_coding_bound:.3f}"
    if any(result.status_reports for result in results):
        columns["status reports"] = lambda r: f"{r.status_reports / (r.units or r.slots):.2%}"
    if any(result.protocol == "harq-inr-p" for result in results):
        columns["power"] = lambda r: f"{r.mean_power:.3f}"
    if any(result.buffer for result in results):
        columns["peak LLRs"] = lambda r: r.soft_buffer_peak or None
    if any(result.outage or result.max_outage for result in results):
        columns["outage [95%]"] = lambda r: (
            within(r.outage, r.outage_ci, ".2g") if r.outage else f"< {r.outage_ci[1]:.2g}"
        )
    if any(result.sampling != "plain" or result.max_outage for result in results):
        columns["sampling"] = field_of("sampling")
    if any(result.stopped_by != "slots" for result in results):
        columns["stopped by"] = field_of("stopped_by")
    if any(result.gain_backoff_db for result in results):
        columns["back-off dB"] = field_of("gain_backoff_db")
    conditions = (name for name in SHOWN if name not in ("snr_db", "fixed_rate", "max_iterations"))
    shared = shared_name(results, [*dict.fromkeys([*_RECEPTION, "n", *conditions, "error"])])
    yield table(f"Throughput in bits per {units.use} ({shared})".removesuffix(" ()"), results, point | columns)
    if loaded := [result for result in results if result.load]:
        yield _packets(loaded, point)
    if details or any(
        r.adapt or r.mcs_table or r.max_latency or point_name(r, list(declared(RadioOptions))) for r in results
    ):
        yield _control(results, point)
    if details:
        yield _losses(results, point)
        if real := [result for result in results if not result.kind]:
            costs = {heading: field_of(name) for heading, name in _COSTS.items()}
            yield table(f"Hardware cost ({_SKIPPING})", real, point | costs)
    for result in filter(attrgetter("trace"), results):
        yield table(f"Slot by slot: {point_name(result, ('protocol', 'snr_db'))}", result.trace, _OF_A_SLOT)
    yield from _notes(results, point)


def _limits(results: Sequence[LimitResult], units: Units) -> Iterator[Table]:
    columns: Columns = {"protocol": field_of("protocol"), "SNR dB": field_of("snr_db")}
    columns |= (
        {"deadline": field_of("deadline"), "max outage": field_of("max_outage"), "outage": field_of("outage")}
        if any(r.deadline for r in results)
        else {"max delay": field_of("delay")}
    )
    names = (*_RECEPTION, "subbands", "input", "shaping", "method", "n", "error")
    columns |= {name: field_of(name) for name in varying(results, names)}
    columns["throughput"] = lambda r: f"{r.throughput:.4f}"
    if any(result.n for result in results):
        columns["95%"] = lambda r: r.throughput_ci and "[{:.4f}, {:.4f}]".format(*r.throughput_ci)
        columns["at endless length"] = lambda r: r.limit and f"{r.limit:.4f}"
    columns |= {"ergodic": lambda r: f"{r.ergodic:.4f}", "rate": lambda r: f"{r.rate:.4f}"}
    columns["mean delay"] = field_of("mean_delay")
    if any(result.brq_optimal is not None for result in results):
        columns["optimality condition"] = lambda r: {True: "holds", False: "fails"}.get(r.brq_optimal)
    what = "Throughput at finite length" if all(result.n for result in results) else "Limits"
    yield table(f"{what} in bits per {units.use} ({shared_name(results, names)})", results, columns)
    swept = varying(results, ("snr_db", "deadline", "max_outage", *names))
    yield from _notes(results, {name.replace("_", " "): field_of(name) for name in ("protocol", *swept)})


_RESIDUALS: Columns = {
    "residual bits [least, most]": lambda r: (
        f"{r.residual_bits} [{r.residuals[0][0]}, {r.residuals[-1][0]}]" if r.residuals else None
    ),
    "unsatisfied checks": field_of("residual_checks"),
}


def replay_table(results: Sequence[ReplayResult]) -> Table:
    columns: Columns = {"decoder": field_of("decoder"), "Eb/N0 dB": field_of("ebn0_db"), "frames": field_of("frames")}
    columns |= {
        "still failing": lambda r: len(r.still_failing),
        "iterations": lambda r: f"{r.iterations_per_frame:.1f}",
    }
    caption = f"Frames of {results[0].code} that failed under {results[0].saved_by} (no error rate follows from these)"
    return table(caption, results, columns | _RESIDUALS)


def _bound(rate: float | None) -> str | None:
    return None if rate is None else f"{rate:.1e}" if rate >= _LEAST_SHOWN else f"< {_LEAST_SHOWN:g}"


def _error_rates(results: Sequence[BerResult]) -> Table:
    names = ("code", "k", "sent", "pam", "channel", "decoder", "demapper")
    columns: Columns = {name: field_of(name) for name in varying(results, names)}
    columns |= {
        "Eb/N0 dB": field_of("ebn0_db"),
        "SNR dB": lambda r: f"{r.snr_db:.2f}",
        "frames": field_of("frames"),
        "errors": field_of("frame_errors"),
        "FER [95%]": lambda r: f"< {r.fer_ci[1]:.2e}" if r.upper_bound else within(r.fer, r.fer_ci, ".2e"),
        "BER [95%]": lambda r: f"< {r.ber_ci[1]:.2e}" if r.upper_bound else within(r.ber, r.ber_ci, ".2e"),
        "iterations": lambda r: f"{r.iterations_per_frame:.1f}",
        "edge updates a bit": lambda r: f"{r.edge_updates_per_bit:.0f}",
        **_RESIDUALS,
        "stopped by": field_of("stopped_by"),
    }
    if any(result.rcu_fer is not None for result in results):
        columns["converse"] = lambda r: _bound(r.converse_fer)
        columns["RCU"] = lambda r: _bound(r.rcu_fer)
    return table(f"Error rates ({shared_name(results, names)})", results, columns)


def tables_of(results: Sequence[Result], details: bool = False, complex: bool = False) -> Iterator[Table]:
    """The tables of these results. With `details`, they include the loss breakdown and the hardware cost."""
    units = Units(complex)
    results = list(map(units.scaled, results))
    if simulated := [result for result in results if isinstance(result, SimulateResult)]:
        yield from _simulated(simulated, details, units)
    if limits := [result for result in results if isinstance(result, LimitResult)]:
        yield from _limits(limits, units)
    if rates := [result for result in results if isinstance(result, BerResult)]:
        yield _error_rates(rates)
