"""The `code` commands."""

from typing import Any

import click

import ems_phy
from ems_phy.cli.options import as_json, flags, given, in_complex
from ems_phy.cli.printing import print_json, print_thresholds
from ems_phy.commands.options.code import BoundaryOptions, CodeOptions, DesignOptions

CODE_HELP = f"CODE is {CodeOptions.model_fields['code'].description}"


@click.group("code")
def code_group() -> None:
    """Inspect, design and export codes."""


@code_group.command(epilog=f"{CODE_HELP} It may also be a link file.")
@click.argument("code")
@flags(CodeOptions, without=("code",))
@as_json
def info(as_json: bool, **options: Any) -> None:
    """Size, rank, degrees, girth and EXIT threshold."""
    found = ems_phy.code_info(**given(options))
    if as_json:
        print_json(found)
        return
    for name, value in vars(found).items():
        text = (
            ", ".join(f"{count} of degree {degree}" for degree, count in value.items())
            if isinstance(value, dict)
            else value
        )
        click.echo(f"{name:<18} {'-' if text is None else text}")


@code_group.command(epilog=f"{CODE_HELP} It may also be a link file.")
@click.argument("code")
@flags(CodeOptions, without=("code",))
@click.option("--out", metavar="FILE", required=True, help="Ending in .alist, .qc, .npz, or .png for a picture.")
@as_json
def export(as_json: bool, **options: Any) -> None:
    """Write a code's matrix, or an episode's joint graph."""
    path = ems_phy.code_export(**given(options))
    print_json({"file": str(path)}) if as_json else click.echo(f"Wrote {path}")


@code_group.command()
@flags(DesignOptions)
@click.option("--out", metavar="FILE", help="The design file; by default named after protocol and modulation.")
@as_json
@in_complex
def design(as_json: bool, complex: bool, **options: Any) -> None:
    """Search for a cross-packet protograph."""
    chosen = given(options, DesignOptions)
    found = ems_phy.code_design(**chosen, progress=True)
    if as_json:
        print_json(found)
    else:
        print_thresholds(found.thresholds, complex)
        click.echo(f"\nMeasured at n = 4096. Wrote {found.file} and {found.picture}")


@code_group.command(epilog="CODE is a window design's name or file.")
@click.argument("code")
@flags(BoundaryOptions, without=("code", "appends", "format"))
@click.option("--shaping", type=float, help="Spacing of the points: 0 even, to 1 Gaussian.  [default: 0.9]")
@click.option("--seed", type=int, help="Of the payloads and the noise.  [default: 1]")
@click.option("--out", metavar="FILE", help="Plot the boundary, as PNG and PDF.")
@as_json
@in_complex
def boundary(as_json: bool, **options: Any) -> None:
    """Measure a window code's two-slot decoding boundary."""
    found = ems_phy.code_boundary(**given(options))
    print_json(found) if as_json else print_thresholds(found, options["complex"])
