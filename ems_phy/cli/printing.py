"""Standard output: tables or strict JSON."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from types import SimpleNamespace
from typing import Any

import click

from ems_phy.reporting.units import Units


def print_either(as_json: bool, value: Any, text: object) -> None:
    click.echo(json.dumps(value, default=asdict, allow_nan=False) if as_json else text)


def print_results(results: Sequence[Any], as_json: bool, details: bool = False, complex: bool = False) -> None:
    from ems_phy.reporting.tables import tables_of

    print_either(as_json, results, "" if as_json else "\n\n".join(map(str, tables_of(results, details, complex))))


def print_link(link: Any, path: str, as_json: bool, complex: bool) -> None:
    from ems_phy.reporting.names import code_in_words, modulation_name

    pam = link.pam
    summary = {
        "file": path,
        "protocol": link.purpose.protocol,
        "code": "calibrated" if getattr(link, "calibrated", False) else link.code_name,
        "n": link.n,
        "rate": link.rate,
        "modulation": pam.order if pam else None,
        "shaping": pam.shaping if pam else None,
        "boltzmann": pam.boltzmann if pam else 0.0,
        "qam": link.qam,
        "rungs": len(link.mcs_levels),
        "gain_backoff_db": link.reports.backoff_db,
        "note": link.note,
    }
    modulation = modulation_name(SimpleNamespace(**summary)) or "Gaussian input"
    units = Units(complex)
    rates = [f"{units.factor * mcs_level.rate:.3f}" for mcs_level in link.mcs_levels]
    rate = f"rate {rates[0]} bit per {units.use}, {modulation}"
    if link.adaptation:
        rate = f"{len(link.mcs_levels)} MCS levels of rates from {rates[0]} to {rates[-1]} bit per {units.use}"
    code = code_in_words(summary["code"], summary["protocol"])
    print_either(as_json, summary, f"Wrote {path}: {summary['protocol']}, {code} code, {rate}")


def print_code_info(info: Any, as_json: bool) -> None:
    def spelt(value: Any) -> str:
        if isinstance(value, dict):
            return ", ".join(f"{count} of degree {degree}" for degree, count in value.items())
        return "-" if value is None else str(value)

    print_either(as_json, info, "\n".join(f"{name:<18} {spelt(value)}" for name, value in vars(info).items()))


def thresholds_table(thresholds: Sequence[Any], complex: bool) -> object:
    from ems_phy.reporting.tables import table

    columns = {
        "appends": lambda t: ",".join(map(str, t.appends)),
        "slot 1 brought": lambda t: t.earlier[0] if t.earlier else None,
        "converse": lambda t: t.converse,
        "predicted": lambda t: t.predicted,
        "measured [least, greatest of 7]": lambda t: (
            t.measured and f"{t.measured:.3f} [{t.measured_ci[0]:.3f}, {t.measured_ci[1]:.3f}]"
        ),
        "total over message": lambda t: t.excess and f"{t.excess:+.1%}",
    }
    units = Units(complex)
    caption = f"Information that the last slot needs, in bits per {units.use} on the modulation"
    return table(caption, list(map(units.scaled, thresholds)), columns)
