"""The `rules` of a link file: the fields of the protocol's rules, but for those that follow from the code."""

from dataclasses import field, fields, make_dataclass
from functools import cache
from typing import Any

from ems_phy.harq.rules import Harq, Positive
from ems_phy.support.records import Record, from_json, to_json


@cache
def _record_of(kind: type) -> Any:
    keys: list[Any] = [("scheme", str), ("rate", Positive), ("efficiency", Positive | None, field(default=None))]
    keys += [(each.name, each.type) for each in fields(kind)[len(fields(Harq)) :]]
    return make_dataclass("rules", keys, bases=(Record,), frozen=True, kw_only=True)


def rules_part(rules: Harq) -> Any:
    kind: type = type(rules)
    record = _record_of(kind)
    values = {each.name: getattr(rules, each.name, None) for each in fields(record)}
    return to_json(record(**values | {"efficiency": getattr(rules.curve, "efficiency", None)}))


def checked_rules(kind: type, part: dict[str, Any]) -> dict[str, Any]:
    """The values of a file's part, for rules of that kind."""
    return dict(vars(from_json(_record_of(kind), part, within="rules")))
