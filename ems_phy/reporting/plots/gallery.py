"""The plots that a run leaves in its folder, and that a report shows."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

from ems_phy.options.declaration import declared
from ems_phy.options.point import RadioOptions, ReportOptions
from ems_phy.reporting.names import target_of, varying
from ems_phy.reporting.plots.breakdowns import delay_plot, loss_plot
from ems_phy.reporting.plots.curves import curve_plot
from ems_phy.reporting.plots.slots import slot_plot
from ems_phy.reporting.series import Words, panels_of, title_of
from ems_phy.reporting.units import Units
from ems_phy.results.records import BerResult, LimitResult, Result, SimulateResult

_BARS = "Bars are 95% intervals."
_CAPTIONS = {
    "throughput": f"Payload that was delivered intact. {_BARS} The limits are those of ideal, endless codes.",
    "against-latency": f"Throughput against the mean latency that was measured. {_BARS}",
    "shares": f"Throughput over the protocol's own limit at endless slot length. {_BARS}",
    "gaps": f"How much less SNR the matched limit needs for the measured throughput. {_BARS}",
    "outage": f"The share of episodes that the deadline stopped. {_BARS}",
    "mean-delay": f"Transmissions in an episode, on average. {_BARS}",
    "latency": f"Slots from a delivered bit's first sending to its delivery, on average. {_BARS}",
    "first-bler": f"The share of first transmissions that fail. {_BARS}",
    "packet-latency": f"Slots from a packet's arrival to its delivery in order, on average. {_BARS}",
    "packet-latency-p99": f"The same latency, which 99 of 100 delivered packets keep to. {_BARS}",
    "losses": "Each bar is the ergodic capacity, cut into the measured throughput and what each cause takes.",
    "delays": "How often an episode, and a bit, takes at least that long.",
    "slots": "The first slots of the run: the bits that wait to be decoded, beside what each slot could carry.",
    "limits": "The best throughput with ideal codes, or at a slot length n by the method that is named.",
    "error-rates": f"The share of frames with a wrong message bit. {_BARS}",
    "bit-error-rates": f"The share of message bits that are wrong. {_BARS}",
}
_MOVE_THE_DELAY = ("fixed_rate", *declared(ReportOptions))
_OF_PACKETS = {"packet-latency": "packet_latency", "packet-latency-p99": "packet_latency_p99"}


class Shown(NamedTuple):
    name: str
    figure: Figure
    caption: str


def _quantities(results: Sequence[SimulateResult]) -> dict[str, str]:
    """The fields that are worth a plot, by the plot's name."""

    def targeted(figure: str) -> bool:
        return any(target_of(result, figure) and getattr(result, figure) is not None for result in results)

    swept_latency = varying(results, ("adapt", *declared(RadioOptions))) and any(result.latency for result in results)
    worth = {
        ("shares", "share"): panels_of(results)[0].axis and any(result.matched_limit for result in results),
        ("gaps", "gap_db"): any(result.gap_db is not None for result in results),
        ("outage", "outage"): targeted("outage") or varying(results, ["deadline"]),
        ("mean-delay", "delay"): targeted("delay") or varying(results, _MOVE_THE_DELAY),
        ("latency", "latency"): targeted("latency") or swept_latency,
        ("first-bler", "first_bler"): targeted("first_bler"),
    }
    return dict([("throughput", "throughput"), *(names for names, shown in worth.items() if shown)])


def plots_of(
    results: Sequence[Result], complex: bool = False, traced: Sequence[SimulateResult] = ()
) -> Iterator[Shown]:
    simulated = [result for result in results if isinstance(result, SimulateResult)]
    limits, rates = ([result for result in results if isinstance(result, kind)] for kind in (LimitResult, BerResult))
    loaded = [result for result in simulated if result.load]
    words = Words(title_of(results) or None)
    curves: list[tuple[Sequence[Result], dict[str, str]]] = [
        (simulated, _quantities(simulated) if simulated else {}),
        (loaded, _OF_PACKETS if any(result.packet_latency for result in loaded) else {}),
        (limits, {"limits": "throughput"}),
        (rates, {"error-rates": "fer", "bit-error-rates": "ber"}),
    ]
    if simulated and panels_of(simulated)[0].axis == "max_latency" and any(result.latency for result in simulated):
        figure = curve_plot(simulated, "latency", "throughput", Units(complex), words)
        yield Shown("against-latency", figure, _CAPTIONS["against-latency"])
    for some, quantities in curves:
        for name, y in quantities.items() if some else ():
            yield Shown(name, curve_plot(some, None, y, Units(complex), words), _CAPTIONS[name])
    for name, draw in {"losses": loss_plot, "delays": delay_plot}.items() if simulated else ():
        yield Shown(name, draw(list(map(Units(complex).scaled, simulated)), title_of(results)), _CAPTIONS[name])
    if traced:
        yield Shown("slots", slot_plot(traced, Units(complex)), _CAPTIONS["slots"])
