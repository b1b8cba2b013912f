"""Standard output: tables or strict JSON."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from types import SimpleNamespace
from typing import Any

import click


def print_json(value: Any) -> None:
    click.echo(json.dumps(value, default=asdict, allow_nan=False))


def print_results(results: Sequence[Any], as_json: bool, details: bool = False) -> None:
    from ems_phy.reporting.tables import tables_of

    if as_json:
        print_json(results)
    else:
        click.echo("\n\n".join(map(str, tables_of(results, details))))


def print_link(link: Any, path: str, as_json: bool) -> None:
    from ems_phy.reporting.names import modulation_name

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
        "rungs": len(link.rungs),
        "gain_backoff_db": link.reports.backoff_db,
        "note": link.note,
    }
    if as_json:
        print_json(summary)
        return
    modulation = modulation_name(SimpleNamespace(**summary)) or "Gaussian input"
    rate = f"rate {link.rate:.3f}, {modulation}"
    if link.adaptation:
        rate = f"{len(link.rungs)} rungs of rates from {link.rungs[0].rate:.3f} to {link.rungs[-1].rate:.3f}"
    click.echo(f"Wrote {path}: {summary['protocol']}, code {summary['code']}, {rate}")


def print_thresholds(thresholds: Sequence[Any]) -> None:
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
    click.echo(table("Information that the last slot needs, in bits per use on the modulation", thresholds, columns))
