"""Results as tables of text, for the terminal and the report alike."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ems_phy.results.records import BerResult, Interval, LimitResult, Result, SimulateResult

STAGES = (
    "lost to the protocol's delay limit",
    "lost to the constellation",
    "lost to finite length (approximation)",
    "lost to the code",
    "measured throughput",
)
_NAMES = {
    "snr_db": "{:g} dB",
    "max_delay": "delay {:g}",
    "delay": "delay {:g}",
    "n": "n = {}",
    "deadline": "deadline {}",
    "gain_error_db": "error {:g} dB",
    "gain_step_db": "step {:g} dB",
    "k": "k = {}",
    "sent": "{} sent",
    "modulation": "{}-PAM",
}
_SWEPT = {
    "max_delay": "max delay",
    "n": "n",
    "deadline": "deadline",
    "gain_error_db": "error dB",
    "gain_step_db": "step dB",
    "channel": "channel",
}

Columns = dict[str, Callable[[Any], object]]


@dataclass(frozen=True)
class Table:
    caption: str
    header: list[str]
    rows: list[list[str]]

    def __str__(self) -> str:
        widths = [max(map(len, column)) for column in zip(self.header, *self.rows, strict=True)]
        lines = [
            "  ".join(map(str.ljust, row, widths)).rstrip()
            for row in (self.header, ["-" * w for w in widths], *self.rows)
        ]
        return "\n".join([self.caption, *lines] if self.caption else lines)


def table(caption: str, records: Sequence[object], columns: Columns) -> Table:
    def text(value: object) -> str:
        return "-" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)

    return Table(caption, list(columns), [[text(cell(record)) for cell in columns.values()] for record in records])


def varying(results: Sequence[object], names: Sequence[str]) -> list[str]:
    """Those of the fields that differ among the results."""
    return [name for name in names if len({getattr(result, name) for result in results}) > 1]


def point_name(result: object, names: Sequence[str]) -> str:
    return ", ".join(
        _NAMES.get(name, "{}").format(value) for name in names if (value := getattr(result, name)) is not None
    )


def stages(result: SimulateResult) -> list[float]:
    """From the ergodic capacity down to the measurement. A stage that does not apply loses nothing."""
    constellation = result.limit if result.constellation_limit is None else result.constellation_limit
    finite = constellation if result.finite_length_estimate is None else result.finite_length_estimate
    return [result.ergodic, result.limit, constellation, finite, result.throughput]


def _within(value: float, interval: Interval, form: str) -> str:
    return f"{value:{form}} [{interval[0]:{form}}, {interval[1]:{form}}]"


def _field(name: str) -> Callable[[Any], object]:
    return lambda record: getattr(record, name)


def _shared(results: Sequence[object], names: Sequence[str]) -> str:
    return point_name(results[0], [name for name in names if name not in varying(results, names)])


def _simulated(results: Sequence[SimulateResult], details: bool) -> Iterator[Table]:
    point: Columns = {"protocol": _field("protocol"), "SNR dB": _field("snr_db")}
    point |= {_SWEPT[name]: _field(name) for name in varying(results, list(_SWEPT))}
    columns: Columns = {
        "code": _field("code"),
        "PAM": _field("modulation"),
        "rate": lambda r: f"{r.rate:.3f}",
        "throughput [95%]": lambda r: _within(r.throughput, r.throughput_ci, ".3f"),
        "limit": lambda r: f"{r.limit:.3f}",
        "share": lambda r: f"{r.throughput / r.limit:.0%}" if r.limit else None,
        "delay [95%]": lambda r: _within(r.delay, r.delay_ci, ".2f"),
        "slots": _field("slots"),
        "dropped": _field("dropped_bits"),
        "undetected": _field("undetected_errors"),
    }
    if any(result.status_reports for result in results):
        columns["status reports"] = lambda r: f"{r.status_reports / (r.units or r.slots):.2%}"
    if any(result.protocol == "harq-inr-p" for result in results):
        columns["power"] = lambda r: f"{r.mean_power:.3f}"
    if any(result.outage for result in results):
        columns["outage [95%]"] = lambda r: (
            _within(r.outage, r.outage_ci, ".2g") if r.outage else f"< {r.outage_ci[1]:.2g}"
        )
    if any(result.stopped_by != "slots" for result in results):
        columns["stopped by"] = _field("stopped_by")
    shared = _shared(results, ("channel", "n", "max_delay"))
    yield table(f"Throughput in bits per real channel use ({shared})".removesuffix(" ()"), results, point | columns)
    if details:
        names = ("ergodic", "limit", "constellation_limit", "finite_length_estimate", "throughput")
        heads = ("ergodic", "protocol limit", "on the constellation", "at finite n (approximation)", "measured")
        yield table("Where the bits are lost", results, point | dict(zip(heads, map(_field, names), strict=True)))
        if real := [result for result in results if result.code != "ideal"]:
            costs = {
                "iterations a slot": "iterations_per_slot",
                "edge updates a bit": "edge_updates_per_bit",
                "soft buffer peak (LLRs)": "soft_buffer_peak",
                "decoder": "decoder",
            }
            yield table("Hardware cost", real, point | {head: _field(name) for head, name in costs.items()})
    for result in results:
        if result.trace:
            shown: Columns = {
                "episode": _field("episode"),
                "slot": _field("slot"),
                "gain dB": lambda s: f"{s.gain_db:.1f}",
                "power": lambda s: f"{s.power:.2f}",
            }
            shown |= {
                "new bits": lambda s: round(s.new_bits),
                "unresolved": lambda s: f"{s.unresolved:.3f}",
                "feedback": _field("feedback"),
                "iterations": _field("iterations"),
            }
            yield table(f"Slot by slot: {point_name(result, ('protocol', 'snr_db'))}", result.trace, shown)
    if noted := [result for result in results if result.note]:
        yield table("Notes", noted, point | {"note": _field("note")})


def _limits(results: Sequence[LimitResult]) -> Table:
    columns: Columns = {"protocol": _field("protocol"), "SNR dB": _field("snr_db")}
    columns |= (
        {"deadline": _field("deadline"), "outage": _field("outage")}
        if any(r.deadline for r in results)
        else {"max delay": _field("delay")}
    )
    columns |= {name: lambda r, name=name: f"{getattr(r, name):.4f}" for name in ("throughput", "ergodic", "rate")}
    columns |= {"mean delay": _field("mean_delay")} | {
        name: _field(name) for name in varying(results, ("channel", "input", "method", "n"))
    }
    if any(result.brq_optimal is not None for result in results):
        columns["optimality condition"] = lambda r: {True: "holds", False: "fails"}.get(r.brq_optimal)
    return table(
        f"Limits in bits per real channel use ({_shared(results, ('channel', 'input', 'method', 'n'))})",
        results,
        columns,
    )


def _error_rates(results: Sequence[BerResult]) -> Table:
    names = ("code", "k", "sent", "modulation", "channel", "decoder")
    columns: Columns = {name: _field(name) for name in varying(results, names)}
    columns |= {
        "Eb/N0 dB": _field("ebn0_db"),
        "SNR dB": lambda r: f"{r.snr_db:.2f}",
        "frames": _field("frames"),
        "errors": _field("frame_errors"),
        "FER [95%]": lambda r: f"< {r.fer_ci[1]:.2e}" if r.upper_bound else _within(r.fer, r.fer_ci, ".2e"),
        "BER [95%]": lambda r: f"< {r.ber_ci[1]:.2e}" if r.upper_bound else _within(r.ber, r.ber_ci, ".2e"),
        "iterations": lambda r: f"{r.iterations_per_frame:.1f}",
        "edge updates a bit": lambda r: f"{r.edge_updates_per_bit:.0f}",
        "stopped by": _field("stopped_by"),
    }
    return table(f"Error rates ({_shared(results, names)})", results, columns)


def tables_of(results: Sequence[Result], details: bool = False) -> Iterator[Table]:
    """With `details`, also the loss breakdown and the hardware cost."""
    if simulated := [result for result in results if isinstance(result, SimulateResult)]:
        yield from _simulated(simulated, details)
    if limits := [result for result in results if isinstance(result, LimitResult)]:
        yield _limits(limits)
    if rates := [result for result in results if isinstance(result, BerResult)]:
        yield _error_rates(rates)
