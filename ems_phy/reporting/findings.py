"""What a set of results shows, in a few sentences."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ems_phy.reporting.names import point_name, setting_name, target_of, value_of, varying
from ems_phy.reporting.series import conditions_of, grouped, in_common
from ems_phy.reporting.units import Units
from ems_phy.results.records import BerResult, LimitResult, Result, SimulateResult

_OF_A_SCHEME = (
    "fixed_code",
    "mcs",
    "mcs_table",
    "fixed_rate",
    "fixed_pam",
    "layer_share",
    "decoding",
    "max_iterations",
)
"""The conditions that are a link's own choice. Points that differ in no others are rivals."""
_NR = "harq-nr"
_SET_APART_FOR_NR = ("max_delay", "max_latency", "feedback_bits")
"""The conditions in which NR may differ from its rivals: it has its own report, and is often left free."""
_TARGETED = {
    "outage": "outage",
    "delay": "mean delay",
    "latency": "mean latency",
    "first_bler": "error rate of first transmissions",
}
_MOST_NAMED = 3
_PRECISE = 0.005  # a half-width that calls for a second decimal
_FAR_APART = 1.5  # a ratio of latencies


def _points(count: int) -> str:
    return "1 point" if count == 1 else f"{count} points"


def _listed(words: Iterable[str]) -> str:
    *rest, last = words
    return f"{', '.join(rest)} and {last}" if rest else last


def _range(values: Iterable[float], form: str) -> str:
    found = list(values)
    return " to ".join(dict.fromkeys(format(end, form) for end in (min(found), max(found))))


def _name(result: Any, among: Sequence[Any]) -> str:
    return point_name(result, ["scheme", *varying(among, conditions_of(among))])


class _Gain(NamedTuple):
    """A link's gain over a rival, as shares. The interval takes the two runs as independent, which is cautious."""

    value: float
    half_width: float
    of_limits: float | None
    where: str

    def __str__(self) -> str:
        digits = 2 if 0 < self.half_width < _PRECISE else 1
        interval = f" \u00b1 {100 * self.half_width:.{digits}f}" * bool(self.half_width)
        return f"{100 * self.value:+.{digits}f}{interval}%" + f" ({self.where})" * bool(self.where)


def _gain(leader: Any, rival: Any, where: str) -> _Gain:
    spreads = [max(abs(end / r.throughput - 1) for end in r.throughput_ci or [r.throughput]) for r in (leader, rival)]
    ratio, limits = leader.throughput / rival.throughput, [getattr(r, "matched_limit", None) for r in (leader, rival)]
    of_limits = limits[0] / limits[1] - 1 if limits[0] and limits[1] and leader.code != "ideal" else None
    return _Gain(ratio - 1, ratio * math.hypot(*spreads), of_limits, where)


def _difference(opening: str, gains: list[_Gain]) -> str:
    ends = dict.fromkeys(pick(gains, key=lambda gain: gain.value) for pick in (min, max))
    sentence = f"{opening} throughput is {' to '.join(map(str, ends))}"
    if all(abs(gain.value) <= gain.half_width for gain in gains):
        return f"{sentence}, which does not tell the two apart."
    if of_limits := [100 * gain.of_limits for gain in gains if gain.of_limits is not None]:
        return f"{sentence}, where their matched limits differ by {_range(of_limits, '+.1f')}%."
    return f"{sentence}."


def _own_choices(results: Sequence[Any], differing: Sequence[str]) -> list[str]:
    """Those of the conditions that go into a link's name, and do not part it from its rivals."""

    def values(name: str, of_nr: bool) -> set[object]:
        return {value_of(result, name) for result in results if (result.protocol == _NR) == of_nr}

    def is_set_apart(name: str) -> bool:
        nrs, others = values(name, of_nr=True), values(name, of_nr=False)
        return name in _SET_APART_FOR_NR and len(nrs) == len(others) == 1

    return ["scheme", *(name for name in differing if name in _OF_A_SCHEME or is_set_apart(name))]


def _worth_naming(ranked: list[str]) -> list[str]:
    """The rivals to name, from the best down. Among many, those are the best, the best NR and the worst."""
    best_nr = [name for name in ranked if name.startswith(_NR)][:1]
    return [name for name in ranked if len(ranked) <= _MOST_NAMED or name in (ranked[0], *best_nr, ranked[-1])]


def _comparison(results: Sequence[Any], units: Units) -> Iterator[str]:
    """The leader against the best and the worst of its rivals, under equal conditions alone."""
    differing = varying(results, conditions_of(results))
    own = _own_choices(results, differing)
    by_conditions = defaultdict[str, dict[str, Any]](dict)
    for result in results:
        by_conditions[point_name(result, [n for n in differing if n not in own])][point_name(result, own)] = result
    if not (contests := {where: rivals for where, rivals in by_conditions.items() if len(rivals) > 1}):
        yield f"The throughput is {_range((result.throughput for result in results), '.3f')} bits per {units.use}."
        if varying(results, ["scheme"]):
            yield "No two protocols ran under the same conditions, so they are not ranked."
        return
    wins = Counter(max(rivals, key=lambda name: rivals[name].throughput) for rivals in contests.values())
    [(leader, won)] = wins.most_common(1)
    share = "all" if won == len(contests) else f"{won} of the"
    how_often = f" in {share} {len(contests)} comparisons" * (len(contests) > 1)
    reached = _range((rivals[leader].throughput for rivals in contests.values() if leader in rivals), ".3f")
    yield f"The highest throughput{how_often} is that of {leader}, with {reached} bits per {units.use}."
    gains = defaultdict[str, list[_Gain]](list)
    for where, rivals in contests.items():
        for name in rivals.keys() - {leader} if leader in rivals else ():
            gains[name].append(_gain(rivals[leader], rivals[name], where))
    ranked = sorted(gains, key=lambda name: (sum(gain.value for gain in gains[name]) / len(gains[name]), name))
    yield from (_difference(f"Against {name}, its", gains[name]) for name in _worth_naming(ranked))
    if len(contests) == 1:
        yield from _of_latencies(*contests.values())


def _of_settings(results: Sequence[Any]) -> Iterator[str]:
    """What each other condition but the SNR changes from its first value to its last, where all else is equal."""
    differing = varying(results, conditions_of(results))
    for name in [name for name in differing if name not in ("snr_db", *_own_choices(results, differing))]:
        gains, others = defaultdict[tuple[str, str], list[_Gain]](list), [each for each in differing if each != name]
        for where, line in grouped(results, others).items():
            first, last = (pick(line, key=lambda result: _rank(value_of(result, name))) for pick in (min, max))
            if first is not last:
                gains[setting_name(last, name), setting_name(first, name)].append(_gain(last, first, where))
        for (new, old), found in list(gains.items())[:_MOST_NAMED]:
            yield _difference(f"With {new} in place of {old}, the", found)


def _rank(value: Any) -> tuple[bool, Any]:
    """The key that sorts the values of a condition, with an unset one first."""
    return value is not None, value


def _of_latencies(rivals: dict[str, Any]) -> Iterator[str]:
    """A sentence on latencies that lie far apart, since a gain in throughput then reads differently."""
    timed = sorted((rival.latency, name) for name, rival in rivals.items() if getattr(rival, "latency", None))
    if timed and timed[-1][0] > _FAR_APART * timed[0][0]:
        (least, quickest), (most, slowest) = timed[0], timed[-1]
        yield f"The mean latency of a bit runs from {least:.3g} slots ({quickest}) to {most:.3g} ({slowest})."


def _of_a_target(results: Sequence[SimulateResult], figure: str) -> Iterator[str]:
    aimed = [(r, target) for r in results if (target := target_of(r, figure)) and getattr(r, figure) is not None]
    ends = [getattr(result, f"{figure}_ci", None) or [getattr(result, figure)] * 2 for result, _ in aimed]
    above = [pair for pair, (low, _) in zip(aimed, ends, strict=True) if low > pair[1]]
    under = sum(high <= target for (_, target), (_, high) in zip(aimed, ends, strict=True))
    counts = {"met": under, "within the interval": len(aimed) - under - len(above), "missed": len(above)}
    if aimed:
        verdicts = _listed(f"{verdict} at {_points(count)}" for verdict, count in counts.items() if count)
        yield f"The target for the {_TARGETED[figure]} is {_range((t for _, t in aimed), '.3g')}. It is {verdicts}."
    if above:
        worst, target = max(above, key=lambda pair: getattr(pair[0], figure) / pair[1])
        yield f"The worst miss is that of {_name(worst, results)}, with {getattr(worst, figure):.3g} for {target:g}."


def _of_packets(results: Sequence[SimulateResult]) -> Iterator[str]:
    for name, line in list(grouped(results, varying(results, ["kind"])).items())[: 2 * _MOST_NAMED]:
        carried = {(r.load or 0.0, r.packet_latency) for r in line if r.packet_latency}
        if carried:
            loads, latencies = _range((load for load, _ in carried), "g"), _range((t for _, t in carried), ".3g")
            yield f"Under a load of {loads}, the mean packet latency of {name} is {latencies} slots."
        if overloaded := [result.load or 0.0 for result in line if result.overloaded]:
            yield f"A load of {min(overloaded):g} overloads {name}."


def _of_errors(results: Sequence[SimulateResult]) -> Iterator[str]:
    if dropped := [100 * result.dropped_share for result in results if result.dropped_share]:
        yield f"At {_points(len(dropped))}, {_range(dropped, '.2g')}% of the bits were dropped."
    if undetected := sum(result.undetected_errors for result in results):
        yield f"Undetected errors: {undetected} in all."


def _of_links(results: Sequence[SimulateResult], units: Units) -> Iterator[str]:
    """The findings on links. Real codes are compared if there are any, since the others only stand for them."""
    kind = min(result.kind for result in results)
    full = [result for result in results if result.kind == kind and not result.load and result.throughput]
    if kind:
        yield f"These figures are those of {kind}s, which send no bits."
    elif varying(results, ["kind"]):
        yield "The throughputs that follow are those of real codes."
    if full:
        yield from (compared := [*_comparison(full, units), *_of_settings(full)])
        if any("\u00b1" in sentence for sentence in compared):
            yield "These intervals take the runs as independent, so they are too wide for runs that share a seed."
    if shares := [100 * result.throughput / result.matched_limit for result in full if result.matched_limit]:
        yield f"The links reach {_range(shares, '.0f')}% of their matched limits."
    yield from _of_packets([result for result in results if result.load])
    for figure in _TARGETED:
        yield from _of_a_target(results, figure)
    yield from _of_errors(results)


def _of_limits(results: Sequence[LimitResult], units: Units) -> Iterator[str]:
    yield "These throughputs are worked out by theory, and not measured."
    if reached := [result for result in results if result.throughput]:
        yield from _comparison(reached, units)


def _error_rate(result: BerResult) -> str:
    low, high = result.fer_ci
    rate = f"under {high:.1e}" if result.upper_bound else f"{result.fer:.1e} [{low:.1e}, {high:.1e}]"
    return f"{rate} at an Eb/N0 of {result.ebn0_db:.3g} dB"


def _of_frames(results: Sequence[BerResult], units: Units) -> Iterator[str]:
    curves = grouped(results, varying(results, [name for name in conditions_of(results) if name != "ebn0_db"]))
    for name, curve in list(curves.items())[: 2 * _MOST_NAMED]:
        ends = dict.fromkeys(_error_rate(pick(curve, key=lambda result: result.ebn0_db)) for pick in (min, max))
        yield f"The frame error rate of {name} is {', and '.join(ends)}."


_READERS: dict[type, Any] = {SimulateResult: _of_links, LimitResult: _of_limits, BerResult: _of_frames}


def findings(results: Sequence[Result], units: Units) -> Iterator[str]:
    """A paragraph for the results of each command."""
    for kind, read in _READERS.items():
        if found := [units.scaled(result) for result in results if isinstance(result, kind)]:
            noted = sum(bool(getattr(result, "note", "")) for result in found)
            sentences = [*read(found, units), f"The conditions are: {in_common(found) or 'as in the tables'}."]
            yield " ".join(sentences + [f"The table of notes has a caveat on {_points(noted)}."] * bool(noted))
