"""Filling in what the stored points of earlier releases lack. The stored lines stay as they are."""

from ems_phy.options.defaults import fixed_code
from ems_phy.results.records import Json
from ems_phy.theory.converse import NORMAL_APPROXIMATION

_STOP: dict[str, Json] = {
    "simulate": {"trace_slots": 0, "batches_a_pass": 0, "unbroken": False, "same_slots": False, "precisions": {}},
    "ber": {"estimate": "plain"},
    "limits": {},
}
"""The parts of each command's stopping rule that earlier releases did not store."""
_STATUS_BITS = 8  # what a status report was counted for, before its size was stored
_RESTRICTED_LIMITS = ("deadline_limit", "reports_limit", "rate_limit", "matched_limit")
_RESTRICTIONS = ("deadline", "gain_error_db", "gain_step_db", "gain_backoff_db", "rate", "modulation")


def upgrade(point: Json) -> Json:
    """A stored point in today's form. A field that is still missing takes the default of its result."""
    fields, settings = point["fields"], point["settings"]
    if point["command"] == "simulate":
        if precision := point["stop"].get("precision"):
            figure = "packet_latency" if settings.get("load") else "throughput"
            point = point | {"stop": point["stop"] | {"precisions": {figure: precision}}}
        method = None if fields["finite_length_estimate"] is None else NORMAL_APPROXIMATION
        code = None if settings.get("link") else fixed_code(settings["code"])
        fields = {"status_bits": _STATUS_BITS, "finite_length_method": method, "fixed_code": code} | fields
        if "matched_limit" not in fields:  # it is the plain limit unless an option restricts the link, and else unknown
            limit = None if any(settings[name] for name in _RESTRICTIONS) else fields["limit"]
            fields |= {"fixed_rate": settings["rate"], "fixed_modulation": settings["modulation"]}
            fields |= dict.fromkeys(_RESTRICTED_LIMITS, limit)
    return point | {"fields": fields, "stop": _STOP[point["command"]] | point["stop"]}
