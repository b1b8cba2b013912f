"""A user's own words for a plot."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from ems_phy.support.errors import require, unknown

Labels: TypeAlias = Sequence[str] | Mapping[str, str] | str
"""A name for each series in the legend's order, or new words for whole names, parts between commas or protocols.

As text they are separated by semicolons, or by commas if there is none, and new words are given as `OLD=NEW`.
"""


class Words(NamedTuple):
    """None leaves a text to the plot, and an empty text gives none."""

    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    labels: Labels | None = None


def _replaceable(names: Sequence[str], protocols: Collection[str]) -> list[str]:
    leading = [word for name in names if (word := name.partition(" ")[0]) in protocols]
    return list(dict.fromkeys([*leading, *(part for name in names for part in name.split(", ")), *names]))


def _parsed(text: str, known: Sequence[str]) -> Sequence[str] | Mapping[str, str]:
    """`n=512` is a name, since the plot has no words `n` to replace."""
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
