"""How results fall into panels and series, and how a user renames those."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from ems_phy.options.point import SHOWN
from ems_phy.reporting.names import CONDITIONS, WITHOUT_DECODER, point_name, shared_name, value_of, varying
from ems_phy.results.records import BerResult, LimitResult
from ems_phy.support.errors import require, unknown

_OF_LINKS = ["fading", "doppler", *(name for name in SHOWN if name != "max_iterations")]
_OF_LINKS += ["fixed_pam", "decoding", "max_iterations", "kind", "own_error"]
_OF_LIMITS = ["fading", "interference", "doppler", "antennas", "subbands", "snr_db", "delay", "deadline", "input", "n"]
_OF_LIMITS += ["max_outage", "bound", "own_error"]
_OF_FRAMES = ("ebn0_db", "code", "k", "sent", "pam", "channel", "decoder", "demapper")
_FAIR_POWER = 1.1


class Panel(NamedTuple):
    """The results of one sweep, and its axis. Without an axis, they are listed one below the other."""

    axis: str | None
    results: list[Any]


def conditions_of(results: Sequence[Any]) -> list[str]:
    """All that tells these results apart, beside their protocol."""
    if isinstance(results[0], LimitResult):  # under a deadline, the delay is an outcome
        return [name for name in _OF_LIMITS if name != "delay" or not any(result.deadline for result in results)]
    return list(_OF_FRAMES if isinstance(results[0], BerResult) else _OF_LINKS)


def place_of(result: Any, axis: str) -> Any:
    """A result's place on an axis, where a default is a value like any other."""
    return result.deadline if axis == "deadline" else value_of(result, axis)


def grouped(results: Sequence[Any], names: Sequence[str]) -> dict[str, list[Any]]:
    """The results in groups, named by their protocol and those conditions."""
    groups = defaultdict(list)
    for result in results:
        leading = ["code"] if isinstance(result, BerResult) else ["scheme"]
        groups[point_name(result, list(dict.fromkeys([*leading, *names])))].append(result)
    return groups


def _on_sweeps(results: Sequence[Any], axis: str) -> list[Any]:
    """The results that have a neighbour which differs in this condition alone."""
    placed = [result for result in results if place_of(result, axis) is not None]
    lines = grouped(placed, [name for name in conditions_of(results) if name != axis]).values()
    return [result for line in lines if len({place_of(other, axis) for other in line}) > 1 for result in line]


def panels_of(results: Sequence[Any]) -> list[Panel]:
    """A panel for each sweep, the largest first, and one for any results that lie on none."""
    axes = [name for name in conditions_of(results) if name in (*CONDITIONS, "delay")]
    sweeps, left, panels = {axis: _on_sweeps(results, axis) for axis in axes}, set(map(id, results)), []

    def merit(axis: str) -> tuple[int, int]:
        return len(left & set(map(id, sweeps[axis]))), len({place_of(result, axis) for result in sweeps[axis]})

    while merit(axis := max(sweeps, key=merit))[0]:
        panels.append(Panel(axis, sweeps[axis]))
        left -= set(map(id, sweeps[axis]))
    alone = [result for result in results if id(result) in left]
    if alone and isinstance(alone[0], BerResult):
        return [Panel("ebn0_db", list(results))]
    return panels + [Panel(None, alone)] * bool(alone)


def _modulations(results: Sequence[Any]) -> str:
    """The modulations and demappers in words, where tuning chose them."""
    if not (links := [result for result in results if getattr(result, "demapper", None) and hasattr(result, "rate")]):
        return "Gaussian input" if hasattr(results[0], "kind") and not results[0].modulation else ""
    names, demappers = ({value_of(link, name) for link in links} for name in ("pam", "demapper"))
    orders = sorted({link.modulation for link in links if link.modulation and not link.qam})
    if len(names) == 1 and None not in names:
        modulation = "" if links[0].fixed_modulation else names.pop()
    elif orders and not any(link.adapt or link.qam for link in links):
        modulation = f"{orders[0]}-" + f" to {orders[-1]}-" * (len(orders) > 1) + "PAM as tuned"
    else:
        modulation = " or ".join(sorted({"QAM" if link.qam else "PAM" for link in links})) + " as tuned or adapted"
    return ", ".join(filter(None, [modulation, " or ".join(sorted(demappers)) + " demapper"]))


def excess_power(results: Sequence[Any]) -> str:
    """A caveat if a user's protocol spends more power than the limits and the SNR assume, or ""."""
    powers = [(result.mean_power, result.protocol) for result in results if hasattr(result, "mean_power")]
    power, protocol = max(powers, default=(1.0, ""))
    return f"{protocol} has a mean power of up to {power:.2f}" * (power > _FAIR_POWER)


def title_of(results: Sequence[Any]) -> str:
    return " / ".join(dict.fromkeys(result.title for result in results if result.title))


def in_common(results: Sequence[Any]) -> str:
    """The conditions that all share, with the channel, the modulation and the decoder."""
    names = conditions_of(results)
    named = sorted(results, key=lambda result: getattr(result, "code", "") in WITHOUT_DECODER)
    return "; ".join(filter(None, [shared_name(named, names), _modulations(results), excess_power(results)]))


def series_of(panel: Panel) -> dict[str, list[Any]]:
    """A panel's series, each in the order of the axis. Real codes come first, and so get the plainest looks."""
    names = varying(panel.results, [name for name in conditions_of(panel.results) if name != panel.axis])
    axis, groups = panel.axis, grouped(sorted(panel.results, key=lambda r: getattr(r, "kind", "")), names)
    return {label: sorted(line, key=lambda r: place_of(r, axis)) for label, line in groups.items()} if axis else groups


Labels: TypeAlias = Sequence[str] | Mapping[str, str] | str
"""A name for each series in the legend's order, or new words for whole names, parts between commas or protocols.

As text they are separated by semicolons, or by commas if there is none, and new words are given as `OLD=NEW`.
"""


class Words(NamedTuple):
    """A user's own texts for a plot. None leaves a text to the plot, and an empty text gives none."""

    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    labels: Labels | None = None


def _replaceable(names: Sequence[str], protocols: Collection[str]) -> list[str]:
    leading = [word for name in names if (word := name.partition(" ")[0]) in protocols]
    return list(dict.fromkeys([*leading, *(part for name in names for part in name.split(", ")), *names]))


def _parsed(text: str, known: Sequence[str]) -> Sequence[str] | Mapping[str, str]:
    """Labels from their text. `n=512` is a name and no pair, since the plot has no words `n` to replace."""
    parts = [part.strip() for part in text.strip().removesuffix(";").split(";" if ";" in text else ",")]
    pairs = {old.strip(): new.strip() for old, _, new in (part.rpartition("=") for part in parts)}
    return pairs if pairs.keys() & known else parts


def _new_part(part: str, words: Mapping[str, str]) -> str:
    first, space, rest = part.partition(" ")
    return words.get(part, (words.get(first, first) + space + rest).strip())


def _replaced(names: Sequence[str], words: Mapping[str, str], known: Sequence[str]) -> list[str]:
    for old in words:
        if old not in known:
            raise unknown("label", old, known)
    by_parts = [", ".join(filter(None, (_new_part(part, words) for part in name.split(", ")))) for name in names]
    return [words.get(name, otherwise) for name, otherwise in zip(names, by_parts, strict=True)]


def renamed(names: Sequence[str], labels: Labels | None, protocols: Collection[str] = ()) -> dict[str, str]:
    """The label of each series, by its name.

    >>> renamed(["brq, n = 512", "arq, n = 512"], {"brq": "BRQ"})
    {'brq, n = 512': 'BRQ, n = 512', 'arq, n = 512': 'arq, n = 512'}
    >>> renamed(["brq adapted", "brq-ems"], "brq=BRQ", protocols=["brq", "brq-ems"])
    {'brq adapted': 'BRQ adapted', 'brq-ems': 'brq-ems'}
    """
    if labels is None:
        return dict(zip(names, names, strict=True))
    known = _replaceable(names, protocols)
    labels = _parsed(labels, known) if isinstance(labels, str) else labels
    new = _replaced(names, labels, known) if isinstance(labels, Mapping) else list(labels)
    require(len(new) == len(names), f"labels has {len(new)} names for these {len(names)} series: {'; '.join(names)}")
    require(all(label and not label.startswith("_") for label in new), "a label cannot be empty, or start with _")
    require(len(set(new)) == len(new), "labels gives two series the same name")
    return dict(zip(names, new, strict=True))
